"""A `log` declaration as the name of a file and the options for reading it."""

from tpnlang.compiler.codes import BAD_VALUE
from tpnlang.compiler.paths import beside
from tpnlang.compiler.problems import Problems
from tpnlang.compiler.program import CompiledLog, CompiledNet
from tpnlang.source.diagnostic import Diagnostic
from tpnlang.syntax.tree import Block, Statement


def compile_log(block: Block, net: CompiledNet) -> tuple[CompiledLog | None, list[Diagnostic]]:
    """For a block without syntax errors. None where it has others. The log itself is not read here."""
    problems = Problems()
    header = block.header
    metric = problems.metric(header)
    options = {
        word: _value(statement, problems) for word, statement in problems.once(block.statements).items()
    }
    if problems.failed:
        return None, problems.diagnostics
    words = [token for token in header.tokens if token.kind != "{"]
    file = beside(header.file, header.token("path").name)
    return CompiledLog(file, net, metric, options, header.span_of(words[0], words[-1])), problems.diagnostics


def _value(statement: Statement, problems: Problems) -> str:
    from tpnlang.formats.logs.options import OPTION_HELP, parse_log_options

    keyword, value = statement.tokens
    if problems.choose("log option", OPTION_HELP, statement, keyword):
        try:
            parse_log_options({keyword.name: value.name})
        except ValueError as error:
            problems.add(Diagnostic(BAD_VALUE, statement.span_of(value), str(error)))
    return value.name
