"""Compiles a `log` declaration into its files and options, and resolves the paths that a .tpn file names."""

import os
import unicodedata
from pathlib import Path
from typing import get_args

from tpnlang.compiler.codes import BAD_VALUE
from tpnlang.compiler.problems import Problems, duplicate
from tpnlang.compiler.program import CompiledLog, CompiledNet, Unfinished
from tpnlang.formats.logs.options import OPTION_HELP, REPEATABLE, join_names, merge_options, parse_log_options
from tpnlang.source.diagnostic import Diagnostic
from tpnlang.source.files import identity
from tpnlang.syntax.literals import read_now
from tpnlang.syntax.names import read_name
from tpnlang.syntax.tree import Block, Statement, Token

RUNNING_OPTIONS = {
    "unfinished": "running takes a case that lacks only its ending for one still running",
    "finished_by": "the activities that make a case finished; all other cases may be running",
    "now": "until when running cases have been watched: a time, or now for the present",
}
"""The options of a log block that are not about reading the file."""
_UNFINISHED: tuple[Unfinished, ...] = get_args(Unfinished)


def resolve_path(file: str, path: str) -> str:
    """A path that is relative to `file`, in its shortest safe spelling."""
    joined = str(Path(file).parent / path)
    short = os.path.normpath(joined)
    # `..` after a symbolic link does not undo it.
    found = short if short == joined or identity(short) == identity(joined) else joined
    return found if found.isascii() else _as_on_disk(found)


def _as_on_disk(path: str) -> str:
    """The path with decomposed accents if only that file exists. Strings are read with composed ones."""
    decomposed = unicodedata.normalize("NFD", path)
    return decomposed if not os.path.lexists(path) and os.path.lexists(decomposed) else path


def compile_log(block: Block, net: CompiledNet) -> tuple[CompiledLog | None, list[Diagnostic]]:
    """Compiles a log block that has no syntax errors, without reading the log. Other errors give None."""
    problems = Problems()
    header = block.header
    metric = problems.metric(header)
    plain = problems.once(s for s in block.statements if s.kind == "option")
    unfinished, now = plain.pop("unfinished", None), plain.pop("now", None)
    words = [{word: _value(statement, problems)} for word, statement in plain.items()]
    words += [
        _activities(statement, problems) for statement in block.statements if statement.kind in REPEATABLE
    ]
    unfinished_as = unfinished and problems.choose("setting", _UNFINISHED, unfinished, unfinished.tokens[1])
    finished_by = [
        token.name
        for each in block.statements
        if each.kind == "finished_by"
        for token in each.all("option_value")
    ]
    time = now and problems.read(lambda text: read_now(read_name(text)), now, now.tokens[1])
    paths: dict[str, Token] = {}
    for path in header.all("path"):
        if (first := paths.setdefault(identity(resolve_path(header.file, path.name)), path)) is not path:
            problems.add(
                duplicate("this log names a file twice", header.span_of(path), header.span_of(first))
            )
    if problems.failed:
        return None, problems.diagnostics
    file, *more = (resolve_path(header.file, path.name) for path in paths.values())
    span = header.span_of(header.tokens[0], [token for token in header.tokens if token.kind != "{"][-1])
    log = CompiledLog(
        file,
        net,
        metric,
        merge_options(*words),
        span,
        more_files=tuple(more),
        unfinished=unfinished_as or ("running" if finished_by else None),
        finished_by=tuple(finished_by),
        now=time,
    )
    return log, problems.diagnostics


def _activities(statement: Statement, problems: Problems) -> dict[str, str]:
    """Spells a `rename`, an `ignore` or an `events` as the flag of that name does."""
    names = join_names(token.name for token in statement.all("option_value"))
    new = statement.find("activity")
    words: dict[str, str] = {statement.kind: names if new is None else f"{names}={join_names([new.name])}"}
    if not all(token.name.strip() for token in statement.tokens):
        problems.add(Diagnostic(BAD_VALUE, statement.span, "an activity's name cannot be empty"))
    return words


def _value(statement: Statement, problems: Problems) -> str:
    keyword, value = statement.tokens
    if problems.choose("log option", (*OPTION_HELP, *RUNNING_OPTIONS), statement, keyword):
        try:
            parse_log_options({keyword.name: value.name})
        except ValueError as error:
            problems.add(Diagnostic(BAD_VALUE, statement.span_of(value), str(error)))
    return value.name
