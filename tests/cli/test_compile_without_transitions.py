"""PNML and TINA hold only places and transitions, so a net of deadlines leaves them nothing."""

import pytest

from tests.cli.running import tpn
from tests.shared import ROOT


@pytest.mark.parametrize("name", ["x.pnml", "x.net"])
def test_a_net_of_deadlines_is_refused_and_no_file_is_written(name, tmp_path):
    done = tpn("compile", ROOT / "examples/help_desk.tpn", "-o", tmp_path / name)
    assert done.returncode == 2
    assert "it has no transitions" in done.stderr
    assert list(tmp_path.iterdir()) == []
