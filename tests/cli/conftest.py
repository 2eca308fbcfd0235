import pytest

from tests.diagnostics.nets import ORDER

QUICK = """\
trace quick of Order {
  accept @ 1
  "Pack goods" @ 1.25       # early by 15 minutes
  pay @ 3
  ship @ 4
}
"""


@pytest.fixture
def order(tmp_path):
    """A file with a net, and a trace that has one early event."""
    file = tmp_path / "order.tpn"
    file.write_text(f"{ORDER}\n{QUICK}", encoding="utf-8")
    return file
