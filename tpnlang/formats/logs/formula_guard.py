"""Escapes text so that a spreadsheet does not run it as a formula, whichever separator it is set to."""

import re

_SIGN = r"[=+\-@＝＋－＠]"
# Marks already in front count as part of the text, so that `unescape_cell` is an exact inverse.
_FORMULA = re.compile(rf"'*(?:\s*{_SIGN}|[\t\r\n])")
# A spreadsheet that does not split at commas ignores our quotes, so a cell can begin inside a text.
# After a space only `=` counts, and only with no space behind it, so that prose such as `a - b` stays.
_INNER_FORMULA = rf"""(?<=[;|\t\r\n])MARK(?=(?:['"]|[^\S\t\r\n])*{_SIGN})|(?<= )MARK(?=['"]*[=＝]\S)"""
_BEFORE_INNER_FORMULA, _INNER_MARK = (re.compile(_INNER_FORMULA.replace("MARK", mark)) for mark in ("", "'"))
_HAS_SIGN = re.compile(_SIGN)


def escape_cell(text: str) -> str:
    """Puts an apostrophe before each part that could run as a formula. Numbers must not be passed."""
    text = "'" + text if _FORMULA.match(text) else text
    return _BEFORE_INNER_FORMULA.sub("'", text) if _HAS_SIGN.search(text) else text


def unescape_cell(cell: str) -> str:
    if "'" not in cell:
        return cell
    cell = _INNER_MARK.sub("", cell)
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
