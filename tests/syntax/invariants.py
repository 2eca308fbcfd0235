"""What must hold for any text at all. The property tests and the fuzzer share it."""

from functools import cache

import lark

from tests.compiler.compiling import compile_text
from tpnlang.syntax.formatter import format_text
from tpnlang.syntax.grammar import scan
from tpnlang.syntax.parser import parse, with_line_feeds
from tpnlang.syntax.tables import grammar_text
from tpnlang.syntax.writer import net_text, trace_text

EVERY_STATEMENT = """\
import "other.tpn" as Other
calendar office {
  zone "Europe/Rome"
  open mon-thu, sat 09:00-12:30, 13:30-18:00
  open fri 22:00-06:00
  closed 2026-12-24, 2026-12-28..2026-12-31
  holidays "IT", "DE-BY"
}
net Base {
  unit hours
  semantics weak
  resolution 1s
  initial new, 2*clerk
  final done, 2*clerk
  transition open "Open" [0, 4): new, ?clerk, !done -> a
  silent route: a -> b
  transition Answer (1/3, 1d]: b -> done
  transition INVISIBLE: b -> done
  priority Answer, open > route
}
net Desk extends Base {
  clock office
  silent_steps instant
  hide INVISIBLE
  interval "Open" [0, inf)
  deadline reply [0, 1h]: Open -> Answer, Open when priority = High, 2
  optional deadline whole [1, 1w]: -> when amount >= 1.5
  deadline fixed [0, 1d]: Open -> Answer when last priority = High and amount < 9 {
    pause Answer, Open
    clock elapsed
    restart
  }
  deadline promised by due: Open -> Answer { end_of_day }
}
partial trace printer of Desk using stamp {
  priority = High
  amount = 3
  due = 2026-05-12
  start 2026-05-08
  Open @ 2026-05-08T19:30+02:00
  priority = "Very low"
  Answer @ ?
  now 2026-05-11T10:00
}
log "a.csv", "b.csv" of Desk {
  case "Ticket"
  rename opened, "Re-open" -> Open
  ignore Comment, Note
  events Created, "Resolved at"
  finished_by Close, "Give up"
  unfinished running
  now 2026-06-01T00:00Z
}
"""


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
    for compiled in program.traces:
        written = trace_text(compiled.net.net, compiled.trace)
        again = compile_text(net_text(compiled.net.net) + written)
        if again.traces:
            assert again.traces[0].trace == compiled.trace
        else:
            assert "10000-" in written or any("digits" in problem.message for problem in again.diagnostics)


def _check_diagnostic(diagnostic, lines):
    assert diagnostic.message.isprintable()
    edits = [edit.span for fix in diagnostic.fixes for edit in fix.edits]
    for span in (diagnostic.span, *(remark.span for remark in diagnostic.remarks), *edits):
        assert (1, 1) <= (span.line, span.column) <= (span.end_line, span.end_column)
        assert span.end_column <= len(lines[span.end_line - 1]) + 1


def _content(tree):
    tokens = [(token.role, token.text) for statement in tree.statements() for token in statement.tokens]
    return tokens, [comment.text.rstrip() for comment in tree.comments]
