"""What must hold for any text at all. The property tests and the fuzzer share it."""

from functools import cache

import lark

from tests.compiler.compiling import compile_text
from tpnlang.syntax.formatter import format_text
from tpnlang.syntax.grammar import grammar_text, scan
from tpnlang.syntax.parser import parse, with_line_feeds
from tpnlang.syntax.writer import net_text


@cache
def whole_file_parser():
    return lark.Lark(grammar_text(), parser="lalr", lexer="basic")


def check_any_text(text):
    text = with_line_feeds(text)
    program = compile_text(text)
    for diagnostic in program.diagnostics:
        _check_diagnostic(diagnostic, text.split("\n"))
    tree = parse(text, "main.tpn")
    last_tokens = [(number, scan(line)[-1:]) for number, line in enumerate(text.split("\n"), 1)]
    comments = [(n, at, word) for n, last in last_tokens for kind, word, at in last if kind == "COMMENT"]
    assert [(span.line, span.column, word) for span, word in tree.comments] == comments
    if tree.problems:
        assert format_text(text) == text
        return
    whole_file_parser().parse(text)
    formatted = format_text(text)
    assert format_text(formatted) == formatted
    assert _content(parse(formatted, "main.tpn")) == _content(tree)
    for name, compiled in program.nets.items():
        again = compile_text(net_text(compiled.net))
        assert (
            again.nets[name].net == compiled.net if again.nets else "digits" in again.diagnostics[0].message
        )


def _check_diagnostic(diagnostic, lines):
    assert diagnostic.message.isprintable()
    edits = [edit.span for fix in diagnostic.fixes for edit in fix.edits]
    for span in (diagnostic.span, *(remark.span for remark in diagnostic.remarks), *edits):
        assert (1, 1) <= (span.line, span.column) <= (span.end_line, span.end_column)
        assert span.end_column <= len(lines[span.end_line - 1]) + 1


def _content(tree):
    tokens = [(token.role, token.text) for statement in tree.statements() for token in statement.tokens]
    return tokens, [comment.text.rstrip() for comment in tree.comments]
