"""Escapes text so that a spreadsheet does not run it as a formula."""

import re

# Marks already in front count as part of the text, so that `unescape_cell` is an exact inverse.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r\n])")


def escape_cell(text: str) -> str:
    """Puts an apostrophe before a name that would run as a formula. Numbers must not be passed."""
    return "'" + text if _FORMULA.match(text) else text


def unescape_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
