"""Tests as source text, with a line of carets under each expected span.

    ship @ 13
    ^^^^^^^^^ late-event: `ship` is 2 h late

A line of `^` marks a diagnostic's main span, and is followed by its code and perhaps `: message`. A line of
`~` marks a further span, and is followed by its message. Columns count code points.
"""

import re
from textwrap import dedent
from typing import NamedTuple

from tpnlang.source.codes import UNREADABLE_FILE, refusal
from tpnlang.source.diagnostic import Span

FILE = "main.tpn"
_MARK_LINE = re.compile(r"( *)(\^+|~+) ?(.*)")


class Mark(NamedTuple):
    span: Span
    text: str
    main: bool


def marks(annotated, file=FILE):
    """The text without its lines of marks, and the marks."""
    lines, found = [], []
    for line in dedent(annotated).lstrip("\n").split("\n"):
        if match := _MARK_LINE.fullmatch(line):
            span = Span(file, len(lines), match.start(2) + 1, len(lines), match.end(2) + 1)
            found.append(Mark(span, match[3], match[2][0] == "^"))
        else:
            lines.append(line)
    return "\n".join(lines), found


def reader(files):
    """A reader over texts by file name."""

    def read(file):
        if file not in files:
            raise refusal(UNREADABLE_FILE, file, f"there is no file `{file}`")
        return files[file]

    return read


def checked(text, files=None, **options):
    """The report on a text, beside which lie `files`."""
    from tpnlang.check import Checker
    from tpnlang.report.options import CheckOptions

    checker = Checker(reader({FILE: text, **(files or {})}))
    return checker.check_program(checker.compile(FILE), CheckOptions(**options))


def assert_marks(diagnostics, expected):
    """The diagnostics are exactly the marked ones. If any further span is marked, all must be."""
    wanted = sorted((mark.span, mark.text) for mark in expected if mark.main)
    with_message = {span for span, text in wanted if ": " in text}
    found = [
        (d.span, f"{d.code.name}: {d.message}" if d.span in with_message else d.code.name)
        for d in diagnostics
    ]
    assert sorted(found) == wanted, f"found {sorted(found)}"
    if further := sorted((mark.span, mark.text) for mark in expected if not mark.main):
        remarks = sorted(tuple(remark) for diagnostic in diagnostics for remark in diagnostic.remarks)
        assert remarks == further, f"found {remarks}"


def check_carets(annotated, files=None, **options):
    """Checks the text, compares its diagnostics with its marks, and returns the report."""
    text, expected = marks(annotated)
    report = checked(text, files, **options)
    assert_marks(report.diagnostics, expected)
    return report
