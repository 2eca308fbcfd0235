"""The data of one section of the page, which is a log or the traces of one net, and how traces supply it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from tpnlang.compiler.program import CompiledTrace
from tpnlang.diagnostics.phrases import display_name
from tpnlang.diagnostics.trace_context import TraceContext
from tpnlang.model.alignment import Alignment
from tpnlang.model.batched_number import formats_numbers
from tpnlang.model.blame import off_time_events, unit_ratio, worst_off_time
from tpnlang.model.numbered_net import to_ticks
from tpnlang.model.time_scale import observed_stamps
from tpnlang.model.time_text import stamp_text
from tpnlang.model.trace import Trace
from tpnlang.render.pictures.captions import status_of
from tpnlang.report.case_records import CheckedCase
from tpnlang.report.count_cases import trace_values
from tpnlang.report.results import TraceResult
from tpnlang.report.totals import Tally

if TYPE_CHECKING:
    from tpnlang.report.log_index import LogIndex

Amount = int | Fraction
NamedStatus = tuple[str, str]
"""An activity or a deadline, and what became of it: `fits`, `late`, `missing`, `unmet` and so on."""
MonthlyOutcomes = Counter[tuple[str, bool]]
"""How many went well, and how many did not, in each month, such as `2026-05`."""
UNALIGNED: NamedStatus = ("", "not aligned")
_Flows = list[tuple[str, Amount]]
_in_ticks = formats_numbers(to_ticks)

_TICK = Fraction(1)


class Durations(NamedTuple):
    """Sorted durations, as multiples of `tick`, which is in the unit of their net or deadline."""

    ticks: Sequence[Amount]
    tick: Fraction


class CaseOutline(NamedTuple):
    """What happened in a case, without its times."""

    steps: tuple[NamedStatus, ...]
    deadlines: tuple[NamedStatus, ...]
    """The deadlines that the case did not keep."""


class DeviatingCase(NamedTuple):
    case: int
    name: str
    began: str
    """The day of its first stamp; empty if it has none."""
    outline: int
    """An index into `SectionData.outlines`."""
    miss: Amount
    """The most by which anything in the case is late, early or overdue, in `SectionData.tick`."""


class SectionData(NamedTuple):
    tally: Tally
    noun: str
    """What its cases are called."""
    files: Sequence[str]
    facts: Sequence[tuple[str, str]]
    days: tuple[str, ...]
    """The first and the last day on which a case began; empty without dates."""
    case_months: MonthlyOutcomes
    deadline_months: Sequence[MonthlyOutcomes]
    """Each deadline's outcomes by month."""
    readings: Sequence[Durations]
    """Each deadline's readings of the clocks that stopped."""
    flows: Callable[[], Mapping[str, Durations]]
    """How long after being enabled each transition was observed, by its name."""
    deviating: Sequence[DeviatingCase]
    outlines: Sequence[CaseOutline]
    tick: Fraction
    values: Mapping[str, Sequence[str]]
    """The value of every case, for each attribute of the breakdown."""
    aligned_case: Callable[[int], tuple[Trace, Alignment]]
    sources: Sequence[CompiledTrace] = ()
    """The source of each trace; empty for a log."""
    aligned_traces: Sequence[tuple[Trace, Alignment]] = ()
    log_index: "LogIndex | None" = None


def flows_of(case: CheckedCase, scale: int | None) -> _Flows:
    """Pairs a case's flows with their transitions' names. A `scale` gives ticks, which sort faster."""
    moves = TraceContext(case.net, case.trace, case.alignment).judged_moves if case.alignment else ()
    return [
        (move.transition.name, _in_ticks(move.flow, scale) if scale else move.flow)
        for move in moves
        if move.transition and move.flow is not None
    ]


def sorted_flows(cases: Iterable[_Flows], tick: Fraction) -> dict[str, Durations]:
    flows = defaultdict(list)
    for name, flow in chain.from_iterable(cases):
        flows[name].append(flow)
    return {name: Durations(sorted(times), tick) for name, times in flows.items()}


def section_data_of_traces(tally: Tally, results: Sequence[TraceResult]) -> SectionData:
    aligned = {index: (r.trace, r.alignment) for index, r in enumerate(results) if r.alignment is not None}
    traces, deadlines = [result.trace for result in results], tally.net.deadlines
    case_months, months = MonthlyOutcomes(), {deadline: MonthlyOutcomes() for deadline in deadlines}
    readings: dict[str, list[Fraction]] = {deadline.name: [] for deadline in deadlines}
    deviating, outlines, first_days = [], dict[CaseOutline, int](), []
    for index, result in enumerate(results):
        days = _days(result)
        if began := next(filter(None, days), ""):
            first_days.append(began)
            case_months[began[:-3], result.conforms] += 1
        for each in result.verdicts:
            if days[each.start] and (each.deviates or each.verdict == "met"):
                months[each.deadline][days[each.start][:-3], not each.deviates] += 1
            if each.stop is not None and each.reading is not None:
                readings[each.deadline.name].append(each.reading)
        if not result.conforms:
            outline, miss = _deviations(result)
            number = outlines.setdefault(outline, len(outlines))
            deviating.append(DeviatingCase(index, result.trace.name, began, number, miss))
    return SectionData(
        tally,
        "trace",
        files=list(dict.fromkeys(result.source.header.file for result in results)),
        facts=[
            ("metric", ", ".join(dict.fromkeys(result.options.metric for result in results))),
            ("engines", ", ".join(sorted({alignment.engine for _, alignment in aligned.values()}))),
        ],
        days=(min(first_days), max(first_days)) if first_days else (),
        case_months=case_months,
        deadline_months=list(months.values()),
        readings=[Durations(sorted(times), _TICK) for times in readings.values()],
        flows=lambda: sorted_flows((flows_of(CheckedCase.of(result), None) for result in results), _TICK),
        deviating=deviating,
        outlines=list(outlines),
        tick=_TICK,
        values={name: trace_values(traces, name, name in tally.by_last).of_cases for name in tally.groups},
        aligned_case=aligned.__getitem__,
        sources=[result.source for result in results],
        aligned_traces=list(aligned.values()),
    )


def _days(result: TraceResult) -> list[str]:
    """Returns the day of each event; empty where it has no date."""
    if not result.trace.calendar:
        return [""] * len(result.trace.events)
    stamps = observed_stamps(result.net, result.trace).events
    return [stamp_text(stamp).partition("T")[0] if stamp else "" for stamp in stamps]


def _deviations(result: TraceResult) -> tuple[CaseOutline, Fraction]:
    missed = [each for each in result.verdicts if each.deviates]
    amounts = [Fraction(0), *(each.excess * unit_ratio(result.net, each.deadline) for each in missed)]
    steps: list[NamedStatus] = [UNALIGNED]
    if alignment := result.alignment:
        off_time = worst_off_time(result.net, alignment)
        steps = [
            (move.label, status_of(move, off_time)) for move in alignment.moves if move.label is not None
        ]
        amounts += (each.amount for each in off_time_events(result.net, (), alignment).values())
        if (step := alignment.due_step) and step.overdue and result.trace.now is not None:
            steps.append((display_name(step.transition), "overdue"))
            amounts.append(result.trace.now - step.due)
    return CaseOutline(tuple(steps), tuple((each.deadline.name, each.verdict) for each in missed)), max(
        amounts
    )
