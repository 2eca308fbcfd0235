"""Checks that a log has the labels, attributes and values that deadlines and `--by` name."""

from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING

from tpnlang.compiler.problems import closest, with_suggestion
from tpnlang.compiler.program import CompiledLog, CompiledNet, CompiledTrace, ConditionSource, DeadlineSource
from tpnlang.diagnostics import codes
from tpnlang.formats.logs.options import join_names, offering
from tpnlang.model.condition import Condition, number_in, same_value, settle_marks
from tpnlang.model.deadline import Deadline
from tpnlang.model.net import Net
from tpnlang.source.diagnostic import Diagnostic, InputError, Span
from tpnlang.source.phrases import listed
from tpnlang.source.text import quote

if TYPE_CHECKING:
    from tpnlang.model.log import EventLog

_LISTED = 12


def needed_attributes(net: Net, by: Sequence[str]) -> list[str]:
    return list(dict.fromkeys((*(name for deadline in net.deadlines for name in deadline.attributes), *by)))


def with_attributes(source: CompiledLog, log: "EventLog", names: Sequence[str]) -> "EventLog":
    """Returns the log with these attributes, rereading it if needed. Raises InputError if it lacks one."""
    known = {*log.attribute_names, *(name.removeprefix("case:") for name in log.attribute_names)}
    if log.reread and any(name in known and not log.holds(name) for name in names):
        log = log.reread([*log.attributes, *(f"case:{name}" for name in log.case_attributes), *names])
    for name in (name for name in names if not log.holds(name)):
        written = (
            span
            for deadline, at in _sources(source.net)
            for attribute, span in zip(deadline.attributes, at.attributes, strict=True)
            if attribute == name
        )
        span = next(written, None)
        raise InputError(_unknown_attribute(name, log_name(log), log.attribute_names, source.header, span))
    return log


def unset_in_traces(traces: Sequence[CompiledTrace], by: Sequence[str]) -> Iterator[Diagnostic]:
    names = list(dict.fromkeys(each.name for source in traces for each in source.trace.attributes))
    for name in by if traces else ():
        if name not in names:
            yield _unknown_attribute(name, "this file", names, traces[0].header, None)


def _unknown_attribute(
    name: str, holder: str, names: Sequence[str], at: Span, written: Span | None
) -> Diagnostic:
    hint = f"it has {listed(names, limit=_LISTED)}" if names else "it has no attributes"
    message = f"{holder} has no attribute {quote(name)}"
    found = Diagnostic(codes.UNKNOWN_ATTRIBUTE, written or at, message, hints=(hint,))
    return _suggesting(found, name, names, written)


def unseen_names(source: CompiledLog, log: "EventLog") -> Iterator[Diagnostic]:
    """Warns of labels and values that the log never has, which make a deadline always pass or fail."""
    net = source.net.net
    if net.labels and log.activities and set(net.labels).isdisjoint(log.activities):
        hints = (f"the log has {listed(log.activities)}", f"the net has {listed(net.labels)}")
        message = f"{log_name(log)} shares no activity with `{net.name}`"
        others = (name for name in log.attribute_names if name not in log.role_columns)
        yield Diagnostic(codes.FOREIGN_LOG, source.header, offering(message, "activity", others), hints=hints)
    # An activity that the net names is another one, and not another spelling.
    unnamed = [activity for activity in log.activities if activity not in net.named_labels]
    for deadline, at in _sources(source.net):
        for label, span in zip(deadline.labels, at.labels, strict=True):
            if label not in log.activities:
                names = f"the deadline {quote(deadline.name)} names {quote(label)}"
                message = f"{names}, which {log_name(log)} never has"
                hint = f"it has {listed(sorted(log.activities), limit=_LISTED)}"
                found = Diagnostic(codes.UNSEEN_LABEL, span, message, hints=(hint,) if log.activities else ())
                # A label that the net has is spelt as it should be.
                yield _suggesting(found, label, () if label in net.labels else unnamed, span)
            elif alike := [each for each in unnamed if each.casefold() == label.casefold()]:
                message = f"{log_name(log)} has {listed(alike)} beside {quote(label)}, and capitals matter"
                hint = "if they are one activity, name each spelling, or merge them with `rename`"
                hint = offering(hint, "rename", [f"{join_names(alike)}={join_names([label])}"])
                yield Diagnostic(codes.UNSEEN_LABEL, span, message, hints=(hint,))
        for condition, written in zip(deadline.conditions, at.conditions, strict=True):
            yield from _unseen_values(condition, written, log)


def _unseen_values(condition: Condition, at: ConditionSource, log: "EventLog") -> Iterator[Diagnostic]:
    import numpy as np

    column, name = log.latest(condition.attribute), quote(condition.attribute)
    counts = np.bincount(column.codes, minlength=len(column.values)).tolist()
    seen = sorted(value for value, count in zip(column.values, counts, strict=True) if count and value)
    hints = (f"it is {listed(seen, 'or', _LISTED)}" if seen else "it is always empty",)
    if condition.comparison not in ("=", "!="):
        if odd := [value for value in seen if number_in(value) is None]:
            message = f"{name} is not always a number in {log_name(log)}, and then starts no clock"
            hint = f"these are no numbers: {listed(odd)}"
            unclear = sorted(settle_marks(odd)[1])[:1]
            marks = (f"the comma in {quote(value)} may mark decimals or thousands" for value in unclear)
            yield Diagnostic(codes.UNSEEN_VALUE, at.values[0], message, hints=(hint, *marks))
        return
    for wanted, span in zip(condition.values, at.values, strict=True):
        if not any(same_value(wanted, value) for value in seen):
            message = f"{name} is never {quote(wanted)} in {log_name(log)}"
            found = Diagnostic(codes.UNSEEN_VALUE, span, message, hints=hints)
            yield _suggesting(found, wanted, seen, span)


def log_name(log: "EventLog") -> str:
    """Quotes the log's file name without its folder, which in the editor is an absolute path."""
    return f"`{PurePath(log.file).name}`"


def _suggesting(found: Diagnostic, name: str, others: Sequence[str], written: Span | None) -> Diagnostic:
    """Adds the closest of `others` as a suggestion, with a fix only if the name is written in a file."""
    found = with_suggestion(found, closest(name, others))
    return found if written and written != Span.at(written.file, written.line) else found._replace(fixes=())


def _sources(net: CompiledNet) -> Iterator[tuple[Deadline, DeadlineSource]]:
    """Pairs each deadline with its spans. In a net built in Python, all point at the net's name."""
    if net.deadlines:
        yield from zip(net.net.deadlines, net.deadlines, strict=True)
        return
    at = net.name
    for deadline in net.net.deadlines:
        labels, due_by = (at,) * len(deadline.labels), at if deadline.due_by else None
        conditions = tuple(ConditionSource(at, (at,) * len(each.values)) for each in deadline.conditions)
        yield (
            deadline,
            DeadlineSource(at, at, at, labels, (), None, (), more_conditions=conditions, due_by=due_by),
        )
