"""A net with its places and transitions numbered, and the tables that the firing rule needs."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, lru_cache
from math import lcm
from typing import NamedTuple

from tpnlang.model.net import Arcs, Interval, Net
from tpnlang.model.time_scale import scale_of

NumberedArcs = tuple[tuple[int, int], ...]
SILENT = -1
DEFAULT_RESOLUTION = Fraction(1, 1000)


class Bounds(NamedTuple):
    """Each transition's or deadline's first and last admissible clock value, in whole ticks."""

    first: list[int]
    last: list[int | None]


class NumberedNet:
    """A net in numbers. A transition without inputs gets a marked place of its own, to take and put back."""

    def __init__(self, net: Net) -> None:
        self.net = net
        self.strong = net.semantics == "strong"
        self.intervals = [t.interval for t in net.transitions]
        self.label_number = {label: number for number, label in enumerate(net.labels)}
        self.label = [SILENT if t.label is None else self.label_number[t.label] for t in net.transitions]
        numbers = {place: number for number, place in enumerate(net.places)}

        def numbered(arcs: Arcs) -> NumberedArcs:
            return tuple((numbers[place], weight) for place, weight in arcs)

        self.inputs = [numbered(t.inputs) for t in net.transitions]
        self.outputs = [numbered(t.outputs) for t in net.transitions]
        self.reads = [numbered(t.reads) for t in net.transitions]
        self.inhibitors = [numbered(t.inhibitors) for t in net.transitions]
        self.initial = dict(numbered(net.initial))
        self.final = None if net.final is None else dict(numbered(net.final))
        self.places = len(numbers)
        self._give_sources_a_place()
        self.needs = [inputs + reads for inputs, reads in zip(self.inputs, self.reads, strict=True)]
        self.consumers = self._by_place(self.inputs)
        self.producers = self._by_place(self.outputs)
        self.watchers = self._by_place([a + b for a, b in zip(self.needs, self.inhibitors, strict=True)])
        self.initially_enabled = self.enabled(self.initial)
        self._bounds: dict[int, Bounds] = {}

    def _give_sources_a_place(self) -> None:
        for transition, inputs in enumerate(self.inputs):
            if not inputs:
                self.inputs[transition] = ((self.places, 1),)
                self.outputs[transition] += self.inputs[transition]
                self.initial[self.places] = 1
                if self.final is not None:
                    self.final[self.places] = 1
                self.places += 1

    def _by_place(self, arcs_of: list[NumberedArcs]) -> list[list[int]]:
        table: list[list[int]] = [[] for _ in range(self.places)]
        for transition, arcs in enumerate(arcs_of):
            for place, _ in arcs:
                table[place].append(transition)
        return table

    def is_enabled(self, transition: int, tokens: Mapping[int, int]) -> bool:
        for place, weight in self.needs[transition]:
            if tokens.get(place, 0) < weight:
                return False
        blockers = self.inhibitors[transition]
        return not blockers or all(tokens.get(place, 0) < weight for place, weight in blockers)

    def enabled(self, tokens: Mapping[int, int]) -> list[int]:
        candidates = {transition for place in tokens for transition in self.consumers[place]}
        return [transition for transition in sorted(candidates) if self.is_enabled(transition, tokens)]

    def disturbed_by(self, transition: int) -> list[int]:
        """The transitions that a firing of this one may disable."""
        others = [other for place, _ in self.inputs[transition] for other in self.watchers[place]]
        if self.testers:
            filled = (other for place, _ in self.outputs[transition] for other in self.watchers[place])
            others += (other for other in filled if self.inhibitors[other])
        return others

    @cached_property
    def labelled(self) -> list[list[int]]:
        """The transitions of each label."""
        table: list[list[int]] = [[] for _ in self.label_number]
        for transition, label in enumerate(self.label):
            if label != SILENT:
                table[label].append(transition)
        return table

    @cached_property
    def urgent(self) -> list[bool]:
        """Whether time may not pass the transition's upper bound while it is enabled."""
        return [self.strong and interval.upper is not None for interval in self.intervals]

    @cached_property
    def testers(self) -> frozenset[int]:
        """The transitions with a read or an inhibitor arc."""
        return frozenset(t for t, reads in enumerate(self.reads) if reads or self.inhibitors[t])

    @cached_property
    def higher(self) -> dict[int, list[int]]:
        """For each outranked transition, all that outrank it."""
        numbers = {t.name: number for number, t in enumerate(self.net.transitions)}
        above: dict[int, set[int]] = {}
        for high, low in self.net.priorities:
            above.setdefault(numbers[low], set()).add(numbers[high])
        for found in above.values():
            queue = list(found)
            for each in queue:
                fresh = above.get(each, set()) - found
                found |= fresh
                queue += fresh
        return {low: sorted(found - {low}) for low, found in above.items()}

    @cached_property
    def limit(self) -> list[int]:
        """For each transition, whose upper bound ends its window in a safe run: its own, or a rival's.

        A rival counts if it is enabled whenever the transition is.
        """
        presets = [frozenset(inputs) for inputs in self.inputs]
        keys = [_upper_bound_key(interval) for interval in self.intervals]
        tightest: dict[frozenset[tuple[int, int]], int] = {}
        for rival, preset in enumerate(presets):
            if self.urgent[rival] and rival not in self.testers:
                tightest[preset] = min(tightest.get(preset, rival), rival, key=keys.__getitem__)
        # Filed under its rarest arc, a preset is compared only with those that can contain it.
        uses = Counter(arc for preset in tightest for arc in preset)
        filed: dict[tuple[int, int], list[int]] = {}
        for preset, rival in tightest.items():
            filed.setdefault(min(preset, key=uses.__getitem__), []).append(rival)
        return [
            min(
                [own, *(rival for arc in preset for rival in filed.get(arc, ()) if presets[rival] <= preset)],
                key=keys.__getitem__,
            )
            for own, preset in enumerate(presets)
        ]

    @cached_property
    def has_strict_bounds(self) -> bool:
        """Whether some correction may have to land just inside a bound."""
        return bool(self.higher) or any(i.lower_open or i.upper_open for i in self._all_intervals)

    @property
    def _all_intervals(self) -> list[Interval]:
        return [*self.intervals, *self.deadline_intervals]

    @cached_property
    def dated_deadlines(self) -> list[int]:
        """The deadlines that ask more than `deadline_intervals` says, depending on the case's dates."""
        pairs = enumerate(zip(self.net.deadlines, self._counts_apart, strict=True))
        return [number for number, (each, apart) in pairs if apart or each.end_of_day or each.due_by]

    @cached_property
    def _counts_apart(self) -> list[bool]:
        """Whether each deadline counts on another clock than the net's, or in another unit."""
        net = self.net
        return [
            each.clock is not None and scale_of(net.clock_of(each)) != scale_of(net) for each in net.deadlines
        ]

    @cached_property
    def deadline_intervals(self) -> list[Interval]:
        """What each deadline asks of its reading on the net's clock, whatever the dates."""
        intervals = []
        for deadline, apart in zip(self.net.deadlines, self._counts_apart, strict=True):
            own = Interval() if apart else deadline.interval
            intervals.append(Interval(own.lower, None, own.lower_open) if deadline.end_of_day else own)
        return intervals

    @cached_property
    def is_deadlines_only(self) -> bool:
        """Whether this stands for a net of deadlines alone. There even a tie follows the event before."""
        net = self.net
        alone = replace(net, transitions=(), priorities=())
        return alone.accepts_any_activity and net == alone.for_activities(net.labels)

    @property
    def resolution(self) -> Fraction:
        return self.net.resolution or DEFAULT_RESOLUTION

    @cached_property
    def scale(self) -> int:
        """Ticks in one unit: every bound is whole, and every open interval has a tick inside."""
        scale = lcm(*{bound.denominator for i in self._all_intervals for bound in (i.lower, i.upper or 0)})
        return 2 * lcm(scale, self.resolution.denominator) if self.has_strict_bounds else scale

    def margin(self, scale: int) -> int:
        """The ticks by which a correction lands inside a strict bound."""
        return to_ticks(self.resolution, scale) if self.has_strict_bounds else 1

    def bounds(self, scale: int) -> Bounds:
        """The intervals at `scale` ticks a unit, a multiple of the net's own scale."""
        if (bounds := self._bounds.get(scale)) is None:
            bounds = self._bounds[scale] = _in_ticks(self.intervals, scale)
        return bounds

    def deadline_bounds(self, scale: int) -> Bounds:
        return _in_ticks(self.deadline_intervals, scale)


def _in_ticks(intervals: list[Interval], scale: int) -> Bounds:
    ends = [admissible_ticks(interval, scale) for interval in intervals]
    return Bounds([first for first, _ in ends], [last for _, last in ends])


def admissible_ticks(interval: Interval, scale: int) -> tuple[int, int | None]:
    """The first and the last whole tick inside an interval."""
    lower, upper, lower_open, upper_open = interval
    return to_ticks(lower, scale) + lower_open, None if upper is None else to_ticks(upper, scale) - upper_open


def to_ticks(value: Fraction, scale: int) -> int:
    return value.numerator * (scale // value.denominator)


def _upper_bound_key(interval: Interval) -> tuple[bool, Fraction | int, bool]:
    return interval.upper is None, interval.upper or 0, not interval.upper_open


@lru_cache(maxsize=32)
def number_net(net: Net) -> NumberedNet:
    return NumberedNet(net)
