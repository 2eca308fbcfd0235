"""Diagnostics about a log as a whole."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from tpnlang.compiler.problems import closest
from tpnlang.compiler.program import CompiledLog
from tpnlang.diagnostics import codes
from tpnlang.diagnostics.finding import Finding
from tpnlang.diagnostics.messages.events import FIXED_ORDER_HINT, not_optimal_hints
from tpnlang.diagnostics.messages.log_names import log_name
from tpnlang.diagnostics.messages.no_alignment import explain_failure
from tpnlang.formats.logs.options import join_names, offering, option_usage
from tpnlang.model.alignment import InternalError
from tpnlang.model.caveat import Caveat
from tpnlang.model.log import EventLog
from tpnlang.model.log_alignment import LogAlignment
from tpnlang.model.time_text import format_decimal
from tpnlang.source.advice import LogChange, advice
from tpnlang.source.diagnostic import Diagnostic, InputError, Remark
from tpnlang.source.phrases import counted, listed
from tpnlang.source.text import quote

_NAMED_CASES = 3


def require_unit(source: CompiledLog, log: EventLog) -> None:
    net = source.net.net
    if log.calendar and not net.fits_calendar:
        message = f"`{log.file}` has calendar stamps, but `{net.name}` does not say what its numbers mean"
        hint = "add a line such as `unit hours` to the net"
        if not source.net.editable:
            command = advice(f"`tpn compile {source.net.name.file} --to tpn`", "TPN: Convert a Net to .tpn")
            hint = "convert the net with " + command + f", then {hint}"
        remark = Remark(source.net.name, "this net has no `unit`")
        raise InputError(Diagnostic(codes.LOG_NEEDS_UNIT, source.header, message, "", (remark,), (hint,)))
    needs_dates = (each for each in net.deadlines if each.needs_dates)
    if not log.calendar and log.timed.any() and (deadline := next(needs_dates, None)):
        option = "a clock of its own" if deadline.clock else "`end_of_day`"
        message = (
            f"the deadline {quote(deadline.name)} has {option}, but the times in {log_name(log)} are numbers"
        )
        hint = "if they stand for dates, say how, as in " + option_usage(
            "dates", "unix", ("unix", "unix_ms", "excel")
        )
        raise InputError(Diagnostic(codes.LOG_NEEDS_DATES, source.header, message, hints=(hint,)))


def explain_nothing_checked(source: CompiledLog, log: EventLog, activity_column: str) -> Iterator[Diagnostic]:
    """Gives an error, with the likely cause, if a log conforms only because nothing in it can be checked."""
    net = source.net.net
    starts = list(dict.fromkeys(label for deadline in net.deadlines for label in deadline.starts))
    can_start = not all(each.starts for each in net.deadlines) or not set(starts).isdisjoint(log.activities)
    if not len(log.activity):
        reason, hints = "it has no events", ["its cases are empty, or `ignore` or `lifecycle` left all out"]
    elif net.accepts_any_activity and not can_start:
        reason = f"no event is {listed(starts, 'or')}, so no deadline started"
        hints = [
            _why_unstarted(source, starts, log, activity_column),
            f"the activities in {quote(activity_column)} are {listed(sorted(log.activities))}",
        ]
    elif net.accepts_any_activity and not log.timed.any():
        reason, hints = (
            "no event has a time",
            ["name their column with " + option_usage("time", "NAME", _other_columns(log))],
        )
    else:
        return
    message = f"nothing was checked in {log_name(log)}: {reason}"
    yield Diagnostic(codes.NOTHING_CHECKED, source.header, message, hints=tuple(hints))


def _why_unstarted(source: CompiledLog, starts: Sequence[str], log: EventLog, activity_column: str) -> str:
    columns = set(map(str.casefold, log.attribute_names))
    unnamed = [activity for activity in log.activities if activity not in source.net.net.named_labels]
    for label in starts:
        if label.casefold() in columns:
            events = ",".join(each for each in source.net.net.named_labels if each.casefold() in columns)
            instead = "give no `time` or `activity`, but " + option_usage("events", events, ())
            return f"{quote(label)} is a column; if each row is a case, " + instead
        if label.rpartition("+")[0] in log.activities:
            staged = option_usage("activity", f"{activity_column}+lifecycle")
            return f"if {quote(label)} ends in a lifecycle stage, add the stages with " + staged
        if meant := closest(label, unnamed):
            return f"if {quote(label)} is the log's {quote(meant)}, spell it so in the deadline"
    if len(unnamed) < len(log.activities):
        return "the starts may be named otherwise, lie before the exported period, or have been left out"
    return "if another column holds the activities, name it with " + option_usage(
        "activity", "NAME", _other_columns(log)
    )


def _other_columns(log: EventLog) -> list[str]:
    return [name for name in log.attribute_names if name not in log.role_columns]


def internal_error_in_log(source: CompiledLog, error: InternalError) -> InputError:
    return InputError(_placed(explain_failure(source.net.net, f"`{source.file}`", error, 0), source))


def explain_log(source: CompiledLog, result: LogAlignment) -> Iterator[Diagnostic]:
    """One diagnostic for all the cases that share a trouble."""
    groups: dict[object, list[int]] = {}
    for case, failure in sorted(result.failures.items()):
        groups.setdefault((failure.reason, failure.transitions), []).append(case)
    for cases in groups.values():
        failure = result.failures[cases[0]]
        yield _placed(
            explain_failure(result.net, _named(result, cases), failure, result.options.budget), source
        )
    if cases := sorted(result.lower_bounds):
        bound = sum(result.lower_bounds.values(), start=result.tick * 0)
        total = f"the lower bound on their cost is {format_decimal(bound)} in all"
        message = f"not proven optimal: {_named(result, cases)}; {total}"
        yield Diagnostic(
            codes.NOT_OPTIMAL,
            source.header,
            message,
            hints=not_optimal_hints(result.net, sum(result.edits_bounds.values()), bound),
        )
    if cases := np.flatnonzero(result.fixed_order).tolist():
        message = f"aligned with the firing order held fixed: {_named(result, cases)}"
        yield Diagnostic(codes.FIXED_ORDER, source.header, message, hints=(FIXED_ORDER_HINT,))


def explain_now(source: CompiledLog, after_now: int) -> Iterator[Diagnostic]:
    """Warns of a log's `now` if it has no effect, or if `after_now` events are later than it."""
    if source.unfinished != "running" and source.now is not None:
        message = "`now` has no effect, since every case counts as finished"
        hint = "add " + offering(option_usage("unfinished", "running"), "now", [""])
        yield Diagnostic(codes.IDLE_NOW, source.header, message, hints=(hint,))
    if after_now:
        message = f"the log has {counted(after_now, 'event')} after its `now`; such events still count"
        yield Diagnostic(codes.EVENTS_AFTER_NOW, source.header, offering(message, "now", [""]))


def explain_unfinished(
    source: CompiledLog, caveats: Iterable[Caveat], activities: Sequence[str]
) -> Iterator[Diagnostic]:
    """Warns of an activity in `finished_by` that the log lacks, and notes cases that may be running."""
    for label in source.finished_by:
        if label not in activities:
            message = f"`finished_by` names {quote(label)}, which the log never has, so it finishes no case"
            change = LogChange("finished_by", closest(label, activities) or "", instead_of=label)
            hints = (advice(f"it has {listed(sorted(activities))}", changes=[change]),) if activities else ()
            yield Diagnostic(codes.UNSEEN_LABEL, source.header, message, hints=hints)
    for caveat in caveats:
        if caveat.kind == "unfinished_cases" and caveat.count > 1:
            if source.net.net.final is None:
                message = offering(caveat.text, "finished_by", (join_names([each]) for each in activities))
            else:
                message = offering(caveat.text, "unfinished", ["running"])
            yield Diagnostic(
                codes.UNFINISHED_CASES, source.header, offering(message, "unfinished", ["deviating"])
            )


def _named(result: LogAlignment, cases: Sequence[int]) -> str:
    names = [result.log.cases[case] for case in cases]
    return f"{counted(len(cases), 'case')} ({listed(names, limit=_NAMED_CASES)})"


def _placed(finding: Finding, source: CompiledLog) -> Diagnostic:
    remarks = tuple(Remark(anchor.span_in_net(source.net), message) for anchor, message in finding.remarks)
    return Diagnostic(finding.code, source.header, finding.message, finding.caption, remarks, finding.hints)
