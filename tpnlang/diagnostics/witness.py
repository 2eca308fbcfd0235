"""A run that the analysis found, as a trace in the text of a program."""

from dataclasses import replace
from decimal import Decimal
from itertools import count

from tpnlang.analysis.results import Run
from tpnlang.compiler.program import CompiledNet, Program
from tpnlang.formats.nets.read import is_foreign
from tpnlang.model.condition import Condition
from tpnlang.model.deadline import Deadline
from tpnlang.model.trace import Attribute, Event, Trace
from tpnlang.source.diagnostic import Fix, TextEdit
from tpnlang.source.span import Span
from tpnlang.syntax.writer import INDENT, quote_name, time_text, trace_text


def witness_text(
    program: Program, compiled: CompiledNet, name: str, run: Run, partial: bool, shown: Deadline | None = None
) -> str:
    """Silent steps leave no event, so they become comments. The condition of the deadline `shown` holds."""
    net = compiled.net
    called = next((key for key, each in program.nets.items() if each.name == compiled.name), net.name)
    taken = {source.trace.name for source in program.traces}
    name = next(each for n in count(1) if (each := name if n == 1 else f"{name}_{n}") not in taken)
    conditions = [d.condition for d in (*net.deadlines, shown) if d and d.condition]
    values = {condition.attribute: _value_that_holds(condition) for condition in conditions}
    events = tuple(Event(transition.label, time) for transition, time in run if transition.label is not None)
    trace = Trace(
        name, events, partial=partial, attributes=tuple(Attribute(*pair) for pair in values.items())
    )
    lines = trace_text(replace(net, name=called), trace).split("\n")
    for line, (transition, time) in enumerate(run, 1 + len(values)):
        if transition.label is None:
            lines.insert(
                line, f"{INDENT}# silent {quote_name(transition.name)} @ {time_text(net, trace, time, None)}"
            )
    return "\n".join(lines)


def insertion(program: Program, title: str, trace: str) -> Fix | None:
    """Adds the trace at the end of the program's file; None if that is another tool's."""
    if is_foreign(program.file):
        return None
    text = program.texts[program.file]
    end = Span.at(program.file, text.count("\n") + 1, len(text) - text.rfind("\n"))
    gap = "" if text.endswith("\n\n") else "\n" if text.endswith("\n") else "\n\n"
    return Fix(title, (TextEdit(end, gap + trace),))


def _value_that_holds(condition: Condition) -> str:
    first = condition.values[0]
    if condition.comparison in ("<", ">"):
        return f"{Decimal(first) + (1 if condition.comparison == '>' else -1):f}"
    return next(value for n in count() if condition.holds(value := f"other{n}" if n else first))
