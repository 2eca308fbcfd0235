"""The upper bounds that are much looser than anything seen, and the edits that tighten them."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from tpnlang.compiler.program import CompiledNet
from tpnlang.diagnostics.fixes.text_edits import SourceLines
from tpnlang.diagnostics.precision_codes import LOOSE_BOUND
from tpnlang.model.deadline import Deadline
from tpnlang.model.net import Net, Transition
from tpnlang.model.round_amounts import round_suffixes, round_up
from tpnlang.model.time_text import format_duration, rounded
from tpnlang.precision.aligned_runs import AlignedRuns
from tpnlang.precision.processes import Processes
from tpnlang.precision.results import LooseBound, NetPrecision
from tpnlang.report.results import LogResult, TraceResult
from tpnlang.source.diagnostic import Diagnostic, Fix, Span, TextEdit
from tpnlang.source.phrases import counted, listed
from tpnlang.source.text import quote
from tpnlang.syntax.names import quote_name
from tpnlang.syntax.writer import INDENT, interval_text

_MUCH_LOOSER = 2
_LABEL = re.compile(r'(\s*"(?:[^"\\]|\\.)*")?')
_Seen = tuple[Transition | Deadline, Fraction, int]
"""What has a clock, the most that it showed, and how often it was read."""


def loose_bounds(
    net: Net,
    runs: AlignedRuns,
    processes: Processes,
    traces: Sequence[TraceResult],
    logs: Sequence[LogResult],
    has_dates: bool,
) -> tuple[LooseBound, ...]:
    found = []
    steps = _of_transitions(runs, processes) if net.transitions else ()
    for owner, longest, readings in (*steps, *_of_deadlines(net, traces, logs)):
        clock, (lower, upper, is_open, _) = clock_of(net, owner), owner.interval
        needed = max(longest, lower + (clock.resolution or 1) * (is_open and longest <= lower))
        suggested = round_up(needed * clock.seconds_per_unit, round_suffixes(clock, has_dates))
        if upper is None or _MUCH_LOOSER * suggested.in_unit_of(clock) <= upper > 0:
            share = 0 if upper is None else longest / upper
            found.append((share, -readings, LooseBound(owner, longest, readings, suggested)))
    return tuple(bound for *_, bound in sorted(found, key=lambda each: each[:2]))


def clock_of(net: Net, owner: Transition | Deadline) -> Net:
    return net.clock_of(owner) if isinstance(owner, Deadline) else net


def _of_transitions(runs: AlignedRuns, processes: Processes) -> Iterator[_Seen]:
    """Under strong semantics a bound also hurries the transition's rivals, so their waits count too."""
    structure, rows = runs.structure, np.flatnonzero(runs.stamped)
    longest = processes.longest_enabled if structure.strong else processes.longest_flow
    longest = np.maximum(longest, processes.longest_awaited)
    case = runs.case_of[rows]
    has_flow = rows[~runs.lacks_origin[case] | (np.diff(case, prepend=-1) == 0)]
    np.maximum.at(longest, runs.transition[has_flow], runs.observed_flow[has_flow])
    for number, readings in enumerate(np.bincount(runs.transition[has_flow]).tolist()):
        if readings:
            yield structure.net.transitions[number], Fraction(int(longest[number]), runs.scale), readings


def _of_deadlines(net: Net, traces: Sequence[TraceResult], logs: Sequence[LogResult]) -> Iterator[_Seen]:
    for number, deadline in enumerate(net.deadlines):
        verdicts = (each for result in traces for each in result.verdicts if each.deadline == deadline)
        seen = [each.reading for each in verdicts if each.reading is not None]
        count = len(seen)
        for table in (log.verdicts for log in logs):
            if len(readings := table.reading[(table.deadline == number) & table.known]):
                seen.append(int(readings.max()) * table.tick)
                count += len(readings)
        unread = list(_aligned_spans_without_reading(net, number, traces, logs))
        # Aligned times are on the net's clock, so they say nothing about a deadline's own.
        is_known = seen and not (unread and deadline.clock)
        if is_known and deadline.due_by is None and deadline.interval.upper is not None:
            yield deadline, max(seen + unread), count


def _aligned_spans_without_reading(
    net: Net, number: int, traces: Sequence[TraceResult], logs: Sequence[LogResult]
) -> Iterator[Fraction]:
    """A missing stamp leaves a clock unread, but the alignment must keep its deadline all the same."""
    for result in traces:
        times = {move.event: move.aligned for move in result.alignment.moves} if result.alignment else {}
        for each in result.verdicts:
            if each.deadline == net.deadlines[number] and each.reading is None and each.stop is not None:
                start, stop = times.get(each.start), times.get(each.stop)
                if start is not None and stop is not None:
                    yield stop - start
    for log in logs:
        table, moves = log.verdicts, log.alignment.moves
        if (is_unread := (table.deadline == number) & ~table.known & (table.stop >= 0)).any():
            rows = np.flatnonzero((moves.event >= 0) & (moves.transition >= 0))
            row_of = np.full(len(log.alignment.log.activity), -1)
            row_of[moves.event[rows]] = rows
            starts, stops = row_of[table.start[is_unread]], row_of[table.stop[is_unread]]
            spans = (moves.aligned[stops] - moves.aligned[starts])[(starts >= 0) & (stops >= 0)]
            yield int(spans.max(initial=0)) * log.alignment.tick


def longest_text(found: NetPrecision, bound: LooseBound) -> str:
    clock = clock_of(found.source.net, bound.owner)
    return format_duration(clock, rounded(clock, bound.longest, found.has_dates), found.has_dates)


def loose_bound_notes(
    found: NetPrecision, texts: Mapping[str, str], nets: Iterable[CompiledNet]
) -> Iterator[Diagnostic]:
    """A note at each loose bound, with a fix where the net's own text can be changed.

    The fix names those of the `nets` that extend this one, since their cases were not measured.
    """
    source = found.source
    extensions = [each.net.name for each in nets if _extends(each, source)]
    lines = SourceLines(texts[source.name.file]) if source.editable else None
    for bound in found.loose_bounds:
        owner, clock = bound.owner, clock_of(source.net, bound.owner)
        allowed = "has no upper bound"
        if owner.interval.upper is not None:
            allowed = f"allows {format_duration(clock, owner.interval.upper, found.has_dates)}"
        seen = f"the longest of {counted(bound.readings, 'time')} seen is {longest_text(found, bound)}"
        place, edit = _tightening(source, bound, lines) if lines else (source.name, None)
        title = f"Tighten {quote(owner.name)} to {bound.suggested}"
        if extensions:
            title += f", also in {listed(extensions)}, whose cases may then be late"
        fixes = (Fix(title, (edit,)),) if edit else ()
        yield Diagnostic(LOOSE_BOUND, place, f"{quote(owner.name)} {allowed}, but {seen}", fixes=fixes)


def _extends(net: CompiledNet, base: CompiledNet) -> bool:
    return net.base is not None and (net.base.name == base.name or _extends(net.base, base))


def _tightening(source: CompiledNet, bound: LooseBound, lines: SourceLines) -> tuple[Span, TextEdit | None]:
    """Where to show the note, and the edit. A base is never edited, since other nets may extend it."""
    owner, ending, base = bound.owner, f", {bound.suggested}]", source.base
    if isinstance(owner, Deadline):
        if base and any(each.name == owner.name for each in base.net.deadlines):
            return source.name, None
        written: Span | None = source.deadlines[source.net.deadlines.index(owner)].interval
    else:
        written = source.transitions[owner.name].interval
        if written and sum(each.interval == written for each in source.transitions.values()) > 1:
            return written, None  # One `interval` line sets several transitions, and overrides their own.
    if written is not None:
        return written, TextEdit(written, lines.within(written).partition(",")[0] + ending)
    interval = interval_text(source.net, owner.interval).partition(",")[0] + ending
    if base and any(each.name == owner.name for each in base.net.transitions):
        rest = lines.after(source.name)
        is_header = "{" in rest and "}" not in rest
        line = f"\n{INDENT}interval {quote_name(owner.name)} {interval}"
        return source.name, TextEdit(_after(source.name, len(rest)), line) if is_header else None
    name = source.transitions[owner.name].name
    label = _LABEL.match(lines.after(name))
    return name, TextEdit(_after(name, label.end() if label else 0), f" {interval}")


def _after(span: Span, characters: int) -> Span:
    return Span.at(span.file, span.end_line, span.end_column + characters)
