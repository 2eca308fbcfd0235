"""A trace's or a tally's result in one line."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from tpnlang.diagnostics.codes import UNFINISHED_CASES
from tpnlang.diagnostics.phrases import clock_words
from tpnlang.model.alignment import Alignment
from tpnlang.model.blame import unit_ratio
from tpnlang.model.deadline import Deadline, DeadlineVerdict
from tpnlang.model.net import Net
from tpnlang.model.time_text import format_duration, rounded
from tpnlang.model.trace import Trace
from tpnlang.report.count_cases import tally_traces
from tpnlang.report.results import TraceResult
from tpnlang.report.totals import DeadlineTally, DueItem, Tally
from tpnlang.source.diagnostic import Diagnostic
from tpnlang.source.phrases import counted

_NAMED = 3
_MIXED_CLOCKS = "each miss is measured on the clock of its own bound"


def trace_verdict(result: TraceResult) -> str:
    return alignment_verdict(result.net, result.trace, result.alignment)


def alignment_verdict(net: Net, trace: Trace, alignment: Alignment | None) -> str:
    """Words a trace's result, such as `1 missing event, delay cost 2 h`."""
    if alignment is None:
        return "no alignment"
    if alignment.conforms and not trace.partial:
        return "conforms"
    tally = tally_traces(net, [(trace, alignment)])
    if alignment.conforms:
        paused = [f"{each.deadline.name} paused" for each in alignment.verdicts if is_on_hold(each)]
        return ", ".join(["conforms", *([due_text(tally, due) for due in tally.dues[:1]] or paused[:1])])
    missed = (each for each in alignment.verdicts if each.deviates and each.verdict != "overdue")
    parts = [f"{each.deadline.name} {_clock_words(net, trace, each)}" for each in missed]
    parts += (due_text(tally, due) for due in tally.dues if due.overdue)
    if len(parts) > _NAMED:
        parts[_NAMED - 1 :] = [f"{len(parts) - _NAMED + 1:,} more missed"]
    return ", ".join(
        [*parts, *_costs(tally, alignment.metric), *([] if alignment.optimal else ["not proven optimal"])]
    )


def tally_verdict(tally: Tally, noun: str = "case", cost: str = "time") -> str:
    """Words totals, such as `204 of 300 cases conform (68.0 %)`. `cost` may name the metric."""
    if tally.checked_nothing:
        return f"nothing was checked in {counted(tally.cases, noun)}"
    verb = "conforms" if tally.cases == 1 else "conform"
    parts = [f"{tally.conforming:,} of {counted(tally.cases, noun)} {verb}"]
    if 0 < tally.conforming < tally.cases:
        parts[0] += f" ({share(tally.conforming, tally.cases)})"
    if missed := sum(each.missed for each in tally.deadlines):
        parts.append(counted(missed, "missed deadline"))
    if tally.running > tally.unwatched and tally.net.accepts_any_activity:
        # With no final marking every case counts as running, which tells nothing.
        parts.append(f"{tally.overdue:,} overdue, {tally.waiting:,} waiting")
    elif tally.running > tally.unwatched:
        parts.append(
            f"{tally.running:,} running" + (f" ({tally.overdue:,} overdue)" if tally.overdue else "")
        )
    parts += _costs(tally, cost)
    if unproven := tally.not_optimal - tally.unaligned:
        parts.append(f"{unproven:,} not proven optimal")
    if tally.unaligned:
        parts.append(f"{tally.unaligned:,} not aligned")
    return ", ".join(parts)


def without_caveat_notes(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Drops the note that only repeats a caveat, for a report that shows the caveats."""
    return [diagnostic for diagnostic in diagnostics if diagnostic.code != UNFINISHED_CASES]


def _costs(tally: Tally, cost: str) -> Iterator[str]:
    if missing := sum(activity.missing for activity in tally.activities):
        yield counted(missing, "missing event")
    if unexpected := sum(activity.unexpected for activity in tally.activities):
        yield counted(unexpected, "unexpected event")
    # With no transitions, the cost mostly tells of the missed deadlines again.
    if tally.time_cost and (tally.unblamed or not tally.net.accepts_any_activity):
        yield f"{cost} cost {amount(tally, tally.time_cost)}"


def is_on_hold(verdict: DeadlineVerdict) -> bool:
    """Whether a running case's clock is paused with time left."""
    return verdict.verdict == "open" and verdict.is_paused


def clock_verdict(result: TraceResult, verdict: DeadlineVerdict) -> str:
    """Words a deadline's verdict, such as `late by 30 min`, rounded as in its event's message."""
    return _clock_words(result.net, result.trace, verdict, coarse=False)


def _clock_words(net: Net, trace: Trace, verdict: DeadlineVerdict, coarse: bool = True) -> str:
    if not verdict.excess:
        return "open and paused" if is_on_hold(verdict) else verdict.verdict
    clock = net.clock_of(verdict.deadline)
    return f"{verdict.verdict} by {_for_reading(clock, trace.calendar, verdict.excess, coarse=coarse)}"


def due_text(tally: Tally, due: DueItem) -> str:
    """Words what a running case waits for, such as `solved due in 2 h`."""
    if not due.left:
        return f"{due.what} {'just overdue' if due.overdue else 'due now'}"
    size = amount(tally, abs(due.left), deadline=tally.deadline_of(due))
    return f"{due.what} {'overdue by' if due.overdue else 'due in'} {size}"


def deadline_share(totals: DeadlineTally) -> str:
    """Words how often a deadline was met, such as `342 of 1,049 met (32.6 %)`, less undecided starts."""
    if not totals.decided:
        return "none decided" if totals.started else "never started"
    return f"{totals.met:,} of {totals.decided:,} met ({share(totals.met, totals.decided)})"


def share(part: int, whole: int) -> str:
    """Spells a percentage, and never rounds some to none, or nearly all to all."""
    percent = 100 * part / whole if whole else 0
    return f"{min(max(percent, 0.1), 99.9) if 0 < part < whole else percent:.1f} %"


def fitness_text(fitness: Fraction | None) -> str:
    """Spells a fitness, and never rounds a misfit up to 1."""
    return "unknown" if fitness is None else f"{min(float(fitness), 0.9999) if fitness < 1 else 1:.4f}"


def amount(tally: Tally, duration: Fraction, brief: bool = False, deadline: Deadline | None = None) -> str:
    """Spells a duration on the net's clock, or on this deadline's."""
    net = tally.net if deadline is None else tally.net.clock_of(deadline)
    return _for_reading(net, tally.calendar, duration, brief)


def mixed_amount(tally: Tally, duration: Fraction) -> str:
    """Briefly spells a duration, in the net's unit, that any clock may have counted.

    If one of them counts working time, it has no days, which would read as working days.
    """
    working = next((each for each in tally.net.deadlines if tally.net.clock_of(each).calendar), None)
    return amount(tally, duration / unit_ratio(tally.net, working) if working else duration, True, working)


def own_clocks_note(net: Net) -> str:
    """Says which deadlines count on clocks of their own; empty if none does."""
    own = [f"`{each.name}` counts in {clock_words(each.clock)}" for each in net.deadlines if each.clock]
    return "; ".join([*own, _MIXED_CLOCKS]) if own else ""


def _for_reading(
    net: Net, calendar: bool, duration: Fraction, brief: bool = False, coarse: bool = True
) -> str:
    """Spells a duration, rounded and with separators of thousands."""
    text = format_duration(net, rounded(net, duration, calendar, coarse), calendar, brief)
    digits = len(text) - len(text.lstrip("0123456789"))
    return f"{int(text[:digits]):,}{text[digits:]}"
