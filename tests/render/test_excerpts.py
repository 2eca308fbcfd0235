"""Diagnostics in a terminal."""

import pytest

from tests.carets import FILE, checked
from tests.diagnostics.nets import ORDER
from tpnlang.diagnostics.codes import LATE_EVENT
from tpnlang.render.terminal.excerpts import render_diagnostics
from tpnlang.render.terminal.style import Style
from tpnlang.source.diagnostic import Diagnostic, Remark, Span

PLAIN = Style()


def shown(line, marked, style=PLAIN):
    column = line.index(marked) + 1
    diagnostic = Diagnostic(LATE_EVENT, Span(FILE, 1, column, 1, column + len(marked)), f"`{marked}`")
    return "".join(render_diagnostics([diagnostic], {FILE: line}, style)).split("\n")


def test_whole_diagnostic():
    report = checked(
        ORDER + 'trace t of Order {\n  accept @ 1\n  "Pack goods" @ 2\n  pay @ 3\n  ship @ 13\n}\n'
    )
    assert "".join(render_diagnostics(report.diagnostics, report.texts, PLAIN)) == (
        "warning[late-event]: `ship` is 2 h late\n"
        "  ┌─ main.tpn:15:3\n"
        "  │\n"
        " 9│   transition ship (0, 8]: packed, paid -> done\n"
        "  │                   ────── due within 8 h of being enabled\n"
        "14│   pay @ 3\n"
        "  │   ─────── enabled here\n"
        "15│   ship @ 13\n"
        "  │   ^^^^^^^^^ fired after 10 h\n"
        "  = delay correction: −2 h, to 11; nothing follows it\n\n"
    )


@pytest.mark.parametrize(
    ("text", "columns"),
    [("発送", 4), ("📦", 2), ("👩‍🔬", 2), ("❤️", 2), ("🇫🇷", 2), ("e\u0301", 1), ("\t", 4), ("\x1b", 4)],
)
def test_carets_sit_under_wide_and_narrow_characters(text, columns):
    assert shown(f"{text} [{text}]", f"[{text}]")[4] == "  │ " + " " * (columns + 1) + "^" * (columns + 2)


def test_control_characters_never_reach_the_terminal():
    output = "\n".join(shown("a\x1b[2J\x9b\u202e\u2028b", "\x1b[2J\x9b\u202e\u2028"))
    assert output.count(r"\x1b[2J\x9b\u202e\u2028") == 2
    assert output.replace("\n", "").isprintable()


def test_ascii_terminal_gets_stand_ins_with_the_carets_in_place():
    assert shown("é x", "x", Style(encoding="ascii"))[1:5] == [
        "  -- main.tpn:1:3",
        "  |",
        r" 1| \xe9 x",
        "  |      ^",
    ]


def test_very_long_line_is_cut_around_the_span():
    line, carets = shown("a" * 100_000 + "HERE" + "b" * 100_000, "HERE")[3:5]
    assert len(line) < 120 and line.index("HERE") == carets.index("^^^^")


def test_other_files_get_their_own_heading_and_unknown_ones_no_excerpt():
    remark = Remark(Span("net.tpn", 1, 5, 1, 6), "this net")
    diagnostic = Diagnostic(LATE_EVENT, Span.at("log.csv", 7), "m", remarks=(remark,))
    lines = "".join(render_diagnostics([diagnostic], {"net.tpn": "net N {"}, PLAIN)).split("\n")
    assert lines[1:6] == ["  ┌─ log.csv:7:1", "  ┌─ net.tpn:1:5", "  │", " 1│ net N {", "  │     ─ this net"]
