"""The timing problem of one run, in whole ticks, and its answer. The engines all solve this.

Problem. The *nodes* are the origin and the run's firings. A node's *flow* is its time minus that of its
latest parent, and its *window* holds the flows that its interval and its rivals' upper bounds allow. Given
the observed times σ, find intermediate times ρ and valid aligned times γ that minimise

    stamp price × Σ |ρ(e) − σ(e)|  +  delay price × Σ |flow_γ(e) − flow_ρ(e)|.

An unobserved node has no stamp term, and the same flow in ρ and γ. Every valid timing keeps the windows. What
else it must keep is a `DeadlineSpan` or a `TimingConstraint`. Posing a problem and pricing an answer take
O(arcs).

Source. Stamp and delay moves are from Chatain and Rino, "Timed Alignments" (2022).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from math import lcm
from typing import Any, Literal, NamedTuple

from tpnlang.align.numbered_trace import StartStop
from tpnlang.model.alignment import AlignOptions, InternalError
from tpnlang.model.causal_process import CausalProcess
from tpnlang.model.interval import Interval
from tpnlang.model.numbered_net import NumberedNet, admissible_ticks, to_ticks

TickTime = Any
"""Whole ticks: an integer, or an array with one entry a case. Code that takes `MinMax` serves both."""


class MinMax(NamedTuple):
    earlier: Callable[[TickTime, TickTime], TickTime]
    later: Callable[[TickTime, TickTime], TickTime]

    def clamp(self, value: TickTime, low: TickTime | None, high: TickTime | None) -> TickTime:
        value = value if high is None else self.earlier(value, high)
        return value if low is None else self.later(value, low)

    def latest(self, times: Sequence[TickTime], nodes: tuple[int, ...]) -> TickTime:
        latest = times[nodes[0]]
        for node in nodes[1:]:
            latest = self.later(latest, times[node])
        return latest


INTEGERS = MinMax(min, max)
REPLAY = "replay"
"""The engine of a run that needs no correction."""


class Prices(NamedTuple):
    """The cost of one tick of each move, times `divisor`; None where the metric forbids the move."""

    stamp: int | None
    delay: int | None
    divisor: int = 1

    @staticmethod
    def of(options: AlignOptions) -> "Prices":
        if options.metric != "mixed":
            return Prices(1, None) if options.metric == "stamp" else Prices(None, 1)
        divisor = lcm(options.stamp_price.denominator, options.delay_price.denominator)
        return Prices(int(options.stamp_price * divisor), int(options.delay_price * divisor), divisor)

    @property
    def cheapest(self) -> int:
        return min(filter(None, (self.stamp, self.delay)))

    def total(self, stamps: Sequence[TickTime], delays: Sequence[TickTime]) -> TickTime:
        return (self.stamp or 0) * sum(map(abs, stamps)) + (self.delay or 0) * sum(map(abs, delays))


Difference = tuple[int, int, int]
"""(a, b, most): time `a` exceeds time `b` by at most `most` ticks."""


class TimingConstraint(NamedTuple):
    """A disjunction of *difference constraints*, each a bound on the difference of two aligned times."""

    kind: Literal["rival", "priority", "order", "late", "early"]
    """"late" and "early" are the bounds of a `deadline` statement, which may also ask for an "order"."""
    transition: int
    options: tuple[Difference, ...]
    deadline: int | None = None
    terms: tuple[tuple[int, int], ...] = ()
    """Nodes with factors, whose times are added to the sole option. It is then no difference constraint."""

    @property
    def is_sum(self) -> bool:
        """Whether it binds more than two times, which only `linear_programme` can enforce."""
        return len(self.terms) > 1

    @property
    def culprits(self) -> list[int]:
        """The nodes that should move first, if it is broken. For a deadline, that is its stop."""
        return [b if self.kind == "early" else a for a, b, _ in self.options]

    def holds(self, times: Sequence[float]) -> bool:
        added = sum(times[node] * factor for node, factor in self.terms) if self.terms else 0
        return any(times[a] - times[b] + added <= most for a, b, most in self.options)

    def subdivided(self, parts: int) -> "TimingConstraint":
        if parts == 1:
            return self
        return self._replace(options=tuple((a, b, most * parts) for a, b, most in self.options))


class DeadlineSpan(NamedTuple):
    """From node `start` to node `stop`, a deadline's clock must count between `least` and `most` ticks.

    The times may be arrays, with one column a case.
    """

    deadline: int
    """The index of the `deadline` statement in the net."""
    start: int
    stop: int
    least: int | None
    """None for a due date, where `most` bounds the time of the stop itself."""
    most: int | None
    switches: tuple[int, ...] = ()
    """The nodes that pause and resume the clock, in turn. With any, all the span's nodes keep their order."""

    @property
    def nodes(self) -> tuple[int, ...]:
        return self.start, *self.switches, self.stop

    @property
    def is_plain(self) -> bool:
        """Whether it bounds just the gap between its start and its stop."""
        return not self.switches and self.least is not None

    @property
    def stretches(self) -> list[tuple[int, int]]:
        """The nodes between which the clock runs."""
        return list(pairwise(self.nodes))[::2]

    def elapsed(self, times: Any) -> TickTime:
        """What `least` and `most` bound, given the time of each node."""
        if self.switches:
            return sum(times[end] - times[begin] for begin, end in self.stretches)
        return times[self.stop] if self.least is None else times[self.stop] - times[self.start]

    def is_kept(self, times: Any) -> Any:
        elapsed = self.elapsed(times)
        kept = (self.least is None or elapsed >= self.least) & (self.most is None or elapsed <= self.most)
        for earlier, later in pairwise(self.nodes) if self.switches else ():
            kept = kept & (times[earlier] <= times[later])
        return kept

    def as_constraints(self, process: CausalProcess) -> Iterator[TimingConstraint]:
        """Yields its bounds and its order, in the form that the general engines take."""
        transition, deadline, start, stop = (
            process.sequence[self.stop - 1],
            self.deadline,
            self.start,
            self.stop,
        )
        terms: tuple[tuple[int, int], ...] = ()
        if self.least is None:
            start, terms = stop, ((stop, 1),)
        elif self.switches:
            *others, (start, stop) = [each for each in self.stretches if each[0] != each[1]] or [(stop, stop)]
            terms = tuple(term for begin, end in others for term in ((end, 1), (begin, -1)))
            for earlier, later in pairwise(dict.fromkeys(self.nodes)):
                yield TimingConstraint("order", transition, ((earlier, later, 0),), deadline)
        if self.least is not None:
            negated = tuple((node, -factor) for node, factor in terms)
            yield TimingConstraint("early", transition, ((start, stop, -self.least),), deadline, negated)
        if self.most is not None:
            yield TimingConstraint("late", transition, ((stop, start, self.most),), deadline, terms)

    def subdivided(self, parts: int) -> "DeadlineSpan":
        if parts == 1:
            return self
        return self._replace(least=self.least and self.least * parts, most=self.most and self.most * parts)


@dataclass(eq=False)
class Problem:
    """The timing problem of one run. Each list has one entry a node, and an observed origin never moves."""

    process: CausalProcess
    scale: int
    """Ticks in one unit."""
    margin: int
    """How far inside a strict bound a correction lands."""
    prices: Prices
    observed: Sequence[TickTime | None]
    lower: list[int]
    upper: list[int | None]
    limit: list[int]
    """For each node, the transition whose upper bound ends its window."""
    deadlines: list[DeadlineSpan] = field(default_factory=list)
    is_prefix: bool = False
    """Whether the run goes on, and may yet lift what the firing rule asks beyond the windows."""

    @property
    def parents(self) -> list[tuple[int, ...]]:
        return self.process.parents

    def deadline_constraints(self) -> list[TimingConstraint]:
        return [each for span in self.deadlines for each in span.as_constraints(self.process)]

    def of_nodes(self, nodes: list[int], parents: list[tuple[int, ...]]) -> "Problem":
        """The windows of just these nodes, the origin first, with other parents."""
        process = self.process
        sequence = [process.sequence[node - 1] for node in nodes[1:]]
        return Problem(
            CausalProcess(process.structure, sequence, parents, {}, process.fixed_order),
            self.scale,
            self.margin,
            self.prices,
            [self.observed[node] for node in nodes],
            [self.lower[node] for node in nodes],
            [self.upper[node] for node in nodes],
            [self.limit[node] for node in nodes],
        )

    def subdivided(self, parts: int) -> "Problem":
        """The same problem in ticks that are `parts` times as fine."""
        if parts == 1:
            return self
        return replace(
            self,
            scale=self.scale * parts,
            margin=self.margin * parts,
            observed=[time and time * parts for time in self.observed],
            lower=[least * parts for least in self.lower],
            upper=[most and most * parts for most in self.upper],
            deadlines=[each.subdivided(parts) for each in self.deadlines],
        )


class Timing(NamedTuple):
    intermediate: list[TickTime]
    """The times after the stamp moves."""
    aligned: list[TickTime]
    """The times after the delay moves too."""
    engine: str
    unproven_bound: Fraction | None = None
    """A lower bound on the time cost, in units, where this timing is not proven the best."""


class Infeasible(Exception):
    """The run has no valid timing, because of the intervals of these transitions."""

    def __init__(self, transitions: Sequence[int]) -> None:
        super().__init__(transitions)
        self.transitions = tuple(dict.fromkeys(transitions))


def pose_problem(
    process: CausalProcess,
    observed: Sequence[TickTime | None],
    scale: int,
    prices: Prices,
    pairs: Sequence[StartStop] = (),
    margin: int | None = None,
) -> Problem:
    """Gives each firing its window: the flows that its interval and its rivals' upper bounds allow."""
    structure = process.structure
    first, last = structure.bounds(scale)
    own = [0, *process.sequence]
    limit = own if process.fixed_order else [0, *map(structure.limit.__getitem__, process.sequence)]
    lower = [0, *map(first.__getitem__, own[1:])]
    upper = [None, *map(last.__getitem__, limit[1:])]
    for node, most in enumerate(upper):
        if most is not None and most < lower[node]:
            raise Infeasible((own[node], limit[node]))
    for node in process.midway:
        upper[node] = None
    problem = Problem(
        process, scale, margin or structure.margin(scale), prices, observed, lower, upper, limit
    )
    if problem.margin > 1:
        _keep_clear_of_open_bounds(problem)
    if pairs:
        _add_deadlines(problem, pairs)
    return problem


def _add_deadlines(problem: Problem, pairs: Sequence[StartStop]) -> None:
    structure, scale, observed = problem.process.structure, problem.scale, problem.observed
    first, last = structure.deadline_bounds(scale)
    for deadline, start, stop, switches, due, allowance in pairs:
        interval = structure.deadline_intervals[deadline]
        span = DeadlineSpan(deadline, start, stop, first[deadline], last[deadline], switches)
        if interval.lower_open or interval.upper_open:
            seen = span.elapsed(observed) if _are_seen(problem, span.nodes) else None
            low, high = _inside_margins(problem.margin, first[deadline], span.most, interval, interval, seen)
            span = span._replace(least=low, most=high)
        if allowance is not None:
            least = max(span.least or 0, to_ticks(allowance.lower, scale))
            span = span._replace(
                least=least, most=None if allowance.upper is None else to_ticks(allowance.upper, scale)
            )
        problem.deadlines.append(span)
        if due is not None:
            problem.deadlines.append(DeadlineSpan(deadline, start, stop, None, to_ticks(due, scale)))


def _are_seen(problem: Problem, nodes: Sequence[int]) -> bool:
    return all(problem.observed[node] is not None for node in nodes)


def _keep_clear_of_open_bounds(problem: Problem) -> None:
    intervals, lower, upper = problem.process.structure.intervals, problem.lower, problem.upper
    for node, transition in enumerate(problem.process.sequence, 1):
        own, limit = intervals[transition], intervals[problem.limit[node]]
        parents, flow = problem.parents[node], None
        if _are_seen(problem, (node, *parents)):
            flow = problem.observed[node] - INTEGERS.latest(problem.observed, parents)
        lower[node], upper[node] = _inside_margins(problem.margin, lower[node], upper[node], own, limit, flow)


def _inside_margins(
    margin: int,
    low: int,
    high: int | None,
    below: Interval,
    above: Interval,
    gap: int | None,
) -> tuple[int, int | None]:
    """Narrows the bounds that come from these intervals. `gap` is what they bound, if that was observed."""
    low_open, high_open, extra = below.lower_open, above.upper_open and high is not None, margin - 1
    if not low_open and not high_open:
        return low, high
    if high is not None:
        extra = min(extra, (high - low) // (low_open + high_open))
    inner_low, inner_high = low + extra * low_open, None if high is None else high - extra * high_open
    # An observed gap between the margin and the bound is valid, and needs no correction.
    if gap is not None and gap == INTEGERS.clamp(gap, low, high):
        return min(inner_low, gap), None if inner_high is None else max(inner_high, gap)
    return inner_low, inner_high


def excesses(
    structure: NumberedNet,
    pairs: Sequence[StartStop],
    times: Sequence[int | None],
    scale: int,
    prices: Prices,
    margin: int | None = None,
) -> list[tuple[int, StartStop]]:
    """The pairs whose times miss their deadline, each after the least ticks of moves that can mend it.

    The worst comes first. Across branches, one delay move may shorten every running stretch at once.
    """
    missed, margin = [], margin or structure.margin(scale)
    for pair in pairs:
        interval = pair.allowance or structure.deadline_intervals[pair.deadline]
        excess, span = 0, DeadlineSpan(pair.deadline, pair.start, pair.stop, 0, None, pair.switches)
        if all(times[event] is not None for event in span.nodes):
            reading = span.elapsed(times)
            window = _inside_margins(margin, *admissible_ticks(interval, scale), interval, interval, reading)
            excess = abs(reading - INTEGERS.clamp(reading, *window))
            excess //= len(span.stretches) if prices.delay else 1
        if pair.due is not None and (stop := times[pair.stop]) is not None:
            excess = max(excess, stop - to_ticks(pair.due, scale))
        missed.append((excess, pair))
    return sorted((each for each in missed if each[0]), key=lambda each: -each[0])


def corrections(
    problem: Problem, timing: Timing, ops: MinMax = INTEGERS
) -> tuple[list[TickTime], list[TickTime]]:
    """Each node's stamp move and delay move, straight from their definitions."""
    before, after = timing.intermediate, timing.aligned
    stamps = [0 if seen is None else time - seen for seen, time in zip(problem.observed, before, strict=True)]
    if before is after:
        return stamps, [0] * len(stamps)
    latest = ops.latest
    delays = [after[0] - before[0]]
    for node, parents in enumerate(problem.parents[1:], 1):
        delays.append(after[node] - latest(after, parents) - before[node] + latest(before, parents))
    return stamps, delays


def in_units(problem: Problem, cost: int) -> Fraction:
    return Fraction(cost, problem.scale * problem.prices.divisor)


class TimedRun(NamedTuple):
    problem: Problem
    timing: Timing
    constraints: list[TimingConstraint]
    """The constraints that had to be enforced beyond the windows."""
    cost: Fraction

    @staticmethod
    def of(problem: Problem, timing: Timing, constraints: list[TimingConstraint]) -> "TimedRun":
        """Prices the timing by the definition, whatever the engine believed."""
        stamps, delays = corrections(problem, timing)
        prices = problem.prices
        blames_unseen = any(move for move, seen in zip(delays, problem.observed, strict=True) if seen is None)
        if (
            blames_unseen
            or stamps[0]
            or (not prices.stamp and any(stamps))
            or (not prices.delay and any(delays))
        ):
            raise InternalError(f"the engine {timing.engine} made a move that the metric does not allow")
        return TimedRun(problem, timing, constraints, in_units(problem, prices.total(stamps, delays)))

    @property
    def lower_bound(self) -> Fraction:
        bound = self.timing.unproven_bound
        return self.cost if bound is None else min(bound, self.cost)
