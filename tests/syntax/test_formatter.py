import subprocess
import sys

import pytest

from tpnlang.syntax.formatter import format_text

UNTIDY = """

# Größe
import   "a.tpn"as A
net   N{ # opens

\tinitial 2 * p,q
      # inside


transition t"a  b"[ 0 ,1h ) :? 2*p ,!q->r # one
silent s:->   # two

}
trace e of N {   }
log "x.csv" of N{case "id"}
trace t of N { a@?
  a@1 } # closes"""

TIDY = """\
# Größe
import "a.tpn" as A
net N {  # opens
  initial 2*p, q
  # inside

  transition t "a  b" [0, 1h): ?2*p, !q -> r  # one
  silent s: ->                                # two
}

trace e of N {}
log "x.csv" of N { case "id" }
trace t of N {
  a @ ?
  a @ 1
}  # closes
"""


def fmt(*args, **options):
    return subprocess.run([sys.executable, "-m", "tpnlang", "fmt", *args], capture_output=True, **options)


def test_layout_keeps_comments_and_is_stable():
    assert format_text(UNTIDY) == TIDY
    assert format_text(TIDY) == TIDY
    assert format_text(" \n\n") == ""


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r"), ("utf-8", "\n")]
)
def test_a_file_keeps_its_encoding_and_line_ends(tmp_path, encoding, newline):
    file = tmp_path / "a.tpn"
    file.write_text(UNTIDY, encoding, newline=newline)
    assert fmt(tmp_path).returncode == 0
    assert file.read_bytes() == TIDY.replace("\n", newline).encode(encoding)
    assert fmt("--check", file).returncode == 0


def test_check_only_tells(tmp_path):
    file = tmp_path / "a.tpn"
    file.write_text(UNTIDY, "utf-8")
    result = fmt("--check", file)
    assert (result.returncode, b"a.tpn" in result.stdout) == (1, True)
    assert file.read_text("utf-8") == UNTIDY


def test_a_broken_file_is_left_alone_and_the_others_are_formatted(tmp_path):
    for name, text in (("a.tpn", "net  N {"), ("b.net", "tr  t"), ("c.tpn", "net  N {}")):
        (tmp_path / name).write_text(text)
    result = fmt("a.tpn", "b.net", "missing.tpn", "c.tpn", cwd=tmp_path)
    assert result.returncode == 2
    assert all(words in result.stderr for words in (b"never closed", b"another tool's net", b"missing.tpn"))
    assert [file.read_text() for file in sorted(tmp_path.iterdir())] == ["net  N {", "tr  t", "net N {}\n"]


def test_standard_input_goes_to_standard_output():
    assert fmt("-", input=UNTIDY.encode()).stdout == TIDY.encode()
