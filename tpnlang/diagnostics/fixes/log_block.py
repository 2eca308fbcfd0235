"""Edits of a `log` block that follow the advice of a diagnostic about its log."""

from collections.abc import Iterator
from contextlib import suppress
from difflib import SequenceMatcher
from pathlib import Path

from tpnlang.compiler.logs import resolve_path
from tpnlang.formats.logs.options import parse_log_options, split_names
from tpnlang.formats.logs.paths import is_log_name, log_files
from tpnlang.source.advice import LogChange, changes_in
from tpnlang.source.codes import UNREADABLE_FILE
from tpnlang.source.diagnostic import Diagnostic, Fix, Span, TextEdit
from tpnlang.source.text import quote
from tpnlang.syntax.names import quote_name, quote_string
from tpnlang.syntax.tree import Block, Statement, Token
from tpnlang.syntax.writer import INDENT

_OFFERED = 12
_LISTS = ("rename", "ignore", "events", "finished_by")
"""The options whose lines add up. A new line of any other replaces the old."""


def log_block_fixes(block: Block, diagnostic: Diagnostic) -> list[Fix]:
    if diagnostic.code == UNREADABLE_FILE:
        return list(_other_files(block.header))
    changes = list(dict.fromkeys(changes_in(diagnostic.message, *diagnostic.hints)))
    return [fix for change in changes[:_OFFERED] if (fix := _fix(block, change)).edits]


def option_line(keyword: str, value: str) -> str:
    """Spells an option, whose value is given as for its flag, as a line of a log block."""
    if keyword == "rename":
        [(old, new)] = parse_log_options({keyword: value}).renamings
        return f"rename {_names(old)} -> {quote_name(new)}"
    return f"{keyword} {_names(value) if keyword in _LISTS else quote_name(value)}"


def _names(names: str) -> str:
    return ", ".join(map(quote_name, split_names(names)))


def _fix(block: Block, change: LogChange) -> Fix:
    """The fix has no edits if the block is already as the change would leave it."""
    keyword, value, old = change
    lines = [each for each in block.statements if each.tokens[0].name == keyword]
    if old:
        found = [(line, token) for line in lines for token in line.all("option_value") if token.name == old]
        if value:
            edits = (TextEdit(line.span_of(token), quote_name(value)) for line, token in found)
            return Fix(f"Change {quote(old)} to {quote(value)}", tuple(edits))
        return Fix(f"Remove {quote(old)} from `{keyword}`", tuple(_without(block, *at) for at in found[:1]))
    if not value:
        return Fix(f"Remove `{keyword}` from the log block", tuple(_removal(block, line) for line in lines))
    text = option_line(keyword, value)
    title = f"Write `{text}` in the log block"
    if not lines or keyword in _LISTS:
        return Fix(title, (_addition(block, text),))
    return Fix(title, () if lines[0].tokens[1].name == value else (TextEdit(lines[0].span, text),))


def _addition(block: Block, text: str) -> TextEdit:
    header, close = block.header, block.close
    if close is None:
        end = Span.at(header.file, header.line, header.span.end_column)
        return TextEdit(end, f"\n{INDENT}{text}" if header.opens_block else f" {{\n{INDENT}{text}\n}}")
    if close.line > (header, *block.statements)[-1].line:
        return TextEdit(Span.at(close.file, close.line), f"{INDENT}{text}\n")
    return TextEdit(Span.at(close.file, close.line, close.span.column), f"\n{INDENT}{text}\n")


def _removal(block: Block, line: Statement) -> TextEdit:
    """Removes a statement, with its line unless a brace stands there too."""
    is_alone = block.close is not None and block.header.line < line.line < block.close.line
    return TextEdit(Span(line.file, line.line, 1, line.line + 1, 1) if is_alone else line.span, "")


def _without(block: Block, line: Statement, token: Token) -> TextEdit:
    names = line.all("option_value")
    if kept := [each.text for each in names if each != token]:
        return TextEdit(line.span_of(names[0], names[-1]), ", ".join(kept))
    return _removal(block, line)


def _other_files(header: Statement) -> Iterator[Fix]:
    """Offers the logs in the folder of a file that is missing, since it may have been renamed."""
    for token in header.all("path"):
        written = Path(token.name)
        with suppress(OSError, ValueError):
            if (file := Path(log_files(resolve_path(header.file, token.name))[0])).exists():
                continue
            names = sorted(each.name for each in file.parent.iterdir() if is_log_name(each.name))
            names.sort(key=lambda name: -SequenceMatcher(None, written.name, name).ratio())
            for path in ((written.parent / name).as_posix() for name in names[:_OFFERED]):
                yield Fix(
                    f"Read {quote(path)} instead", (TextEdit(header.span_of(token), quote_string(path)),)
                )
