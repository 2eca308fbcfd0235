"""What is asked of the engines, and what they answer. Times are exact, in the net's unit."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeVar

from tpnlang.model.deadline import Deadline, DeadlineVerdict
from tpnlang.model.net import Transition
from tpnlang.model.record import Record, record

Metric = Literal["stamp", "delay", "mixed"]
METRICS: tuple[Metric, ...] = ("stamp", "delay", "mixed")
MoveKind = Literal["sync", "log", "model", "silent"]
DEFAULT_BUDGET = 10.0
_Amount = TypeVar("_Amount", int, Fraction)


class Objective(NamedTuple):
    """What an alignment minimises: its edits and then its time cost, or with an `edit_cost` their sum."""

    edit_cost: Fraction | None = None
    stamp_price: Fraction = Fraction(1)
    delay_price: Fraction = Fraction(1)

    def time_cost(self, stamps: Fraction | int, delays: Fraction | int) -> Fraction:
        """The cost of stamp moves and delay moves whose sizes add up to these amounts."""
        return stamps * self.stamp_price + delays * self.delay_price

    def cost(self, edits: int, time_cost: Fraction) -> Fraction:
        """The one number that is reported. Without an `edit_cost` it does not rank: use `rank`."""
        return time_cost + edits * (1 if self.edit_cost is None else self.edit_cost)

    def rank(self, edits: int, time_cost: Fraction) -> tuple[int, Fraction]:
        """A sort key that is less for the better alignment."""
        return (edits, time_cost) if self.edit_cost is None else (0, self.cost(edits, time_cost))

    def time_cost_to_beat(self, edits: int, best_edits: int, best_time_cost: Fraction) -> Fraction | None:
        """The time cost below which so many edits rank before the best; None if any time cost does."""
        if self.edit_cost is not None:
            return best_time_cost + (best_edits - edits) * self.edit_cost
        return None if edits < best_edits else best_time_cost if edits == best_edits else Fraction(0)


@dataclass(frozen=True)
class AlignOptions:
    metric: Metric = "delay"
    edit_cost: Fraction | None = None
    """The time cost of one edit. With None, the fewest edits come first, and then the least time cost."""
    budget: float = DEFAULT_BUDGET
    """Seconds of search for one trace."""
    stamp_price: Fraction = Fraction(1)
    """Under `mixed`, the cost of a stamp move of one unit."""
    delay_price: Fraction = Fraction(1)

    def __post_init__(self) -> None:
        if self.metric not in METRICS:
            raise ValueError(f"the metric is stamp, delay or mixed, not {self.metric!r}")
        if not self.budget >= 0:
            raise ValueError("the budget is a number of seconds, 0 or more")
        for name in ("edit_cost", "stamp_price", "delay_price"):
            value = getattr(self, name)
            if value is not None:
                # Converting through text makes the float 0.1 exactly one tenth.
                object.__setattr__(self, name, Fraction(str(value)))
        if self.edit_cost is not None and self.edit_cost < 0:
            raise ValueError("the edit cost is 0 or more")
        if min(self.stamp_price, self.delay_price) <= 0:
            raise ValueError("prices are more than 0")

    @cached_property
    def objective(self) -> Objective:
        prices = (self.stamp_price, self.delay_price) if self.metric == "mixed" else ()
        return Objective(self.edit_cost, *prices)


class Constraints(NamedTuple):
    """What the engine held a run's times to, in ticks. The causes of its corrections are among these."""

    scale: int
    margin: int
    lower: list[int]
    upper: list[int | None]
    """With `lower`, the flows that each firing was allowed."""
    enforced: Sequence[Any]
    """The difference constraints beyond those windows."""


class Window(NamedTuple):
    """When a firing was allowed, as times of the aligned run."""

    enabled: Fraction
    earliest: Fraction
    latest: Fraction | None
    limit: Transition | None
    """The transition whose upper bound closes the window: its own, or under strong semantics a rival."""
    open_start: bool = False
    """Whether it could have been any time earlier too, since nothing observed comes before it."""


@record
class Cause(Record):
    """The rule that forced a correction."""

    kind: Literal["own", "rival", "neighbour", "priority", "order", "deadline"]
    """
    own: the event broke the interval of its own transition.
    rival: it passed the upper bound of `transition`, which was enabled meanwhile.
    neighbour: it kept its window, and moves so that the firing `move` of `transition` can keep its own.
    priority: `transition` ranks higher and could have fired at that time.
    order: the firing `move` of `transition` is in the way, because the firing order is held fixed, or
    because one of the two must empty a place before the other fills it again.
    deadline: it moves for `deadline`, whose other end is the firing `move` of `transition`.
    """
    transition: Transition
    move: int | None
    """An index into the moves. For own, rival and priority: what enabled `transition`, or None."""
    _: KW_ONLY
    deadline: Deadline | None = None


class DueStep(NamedTuple):
    """The step whose upper bound limits how long a running case can wait."""

    transition: Transition
    enabled_by: int | None
    """An index into the moves; None for the origin."""
    enabled: Fraction
    """When the step was enabled, in the observed times."""
    overdue: bool
    """Whether the case can no longer finish without a late step."""

    @property
    def due(self) -> Fraction:
        return self.enabled + (self.transition.interval.upper or 0)


def net_correction(stamp: _Amount, delay: _Amount) -> _Amount:
    """Negative for an event that is moved back in time. Where the moves cancel, the stamp's counts."""
    return stamp + delay or stamp


class Move(NamedTuple):
    kind: MoveKind
    label: str | None
    """The activity; None for a silent move."""
    transition: Transition | None
    """The transition that fires; None for a log move."""
    event: int | None
    """The index in the trace of a synchronous or log move."""
    observed: Fraction | None
    aligned: Fraction | None
    stamp: Fraction = Fraction(0)
    """The size of the stamp move. Like `delay`, it is negative if the event is moved back."""
    delay: Fraction = Fraction(0)
    predecessors: tuple[int, ...] = ()
    """The moves that it directly depends on; none if only the origin."""
    enabled_by: int | None = None
    """The predecessor that came last in the aligned run; None for the origin."""
    flow: Fraction | None = None
    """The observed time since it was enabled. Unobserved predecessors count at their best-fitting times."""
    window: Window | None = None
    """For a model move: every time at which it could have happened, given the observed events around it."""
    cause: Cause | None = None
    """Why the event was corrected; None exactly where `stamp` and `delay` are both 0."""
    expected: tuple[str, ...] = ()
    """For a log move: the labels that were possible there."""

    @property
    def correction(self) -> Fraction:
        """Negative if the event is moved back, and positive if forward. `blame` says whether it is late."""
        return net_correction(self.stamp, self.delay)

    @property
    def corrected(self) -> Fraction | None:
        """The observed time with its own correction. `aligned` also holds the delay moves before it."""
        return None if self.observed is None else self.observed + self.stamp + self.delay


@record
class Alignment(Record):
    """A valid timed run, replayed against the firing rule, and its distance from the trace."""

    metric: Metric
    moves: tuple[Move, ...]
    """The moves in an order in which they can fire. A log move follows the event observed before it."""
    origin: Fraction
    edits: int
    time_cost: Fraction
    cost: Fraction
    optimal: bool
    lower_bound: Fraction
    """The optimal alignment has at least this `cost`; equal to `cost` when optimal."""
    engine: str
    fixed_order: bool
    """Whether the run has no unique causal process, so that its firing order was held fixed."""
    _: KW_ONLY
    edits_bound: int = field(default=0, compare=False)
    """The optimal alignment has at least this many edits; equal to `edits` when optimal."""
    find_fitness: Callable[[], Fraction | None] | None = field(default=None, compare=False)
    """Computes `fitness` on demand, since that takes a search of the net."""
    verdicts: tuple[DeadlineVerdict, ...] = ()
    """A verdict for each start of a deadline. They come from the observed stamps, not from the moves."""
    due_step: DueStep | None = None
    """The step that a partial trace with a `now` is waiting for, unless it can wait for ever."""

    @property
    def overdue(self) -> bool:
        late_step = self.due_step is not None and self.due_step.overdue
        return late_step or any(each.verdict == "overdue" for each in self.verdicts)

    @property
    def conforms(self) -> bool:
        kept = not (self.overdue or any(each.deviates for each in self.verdicts))
        return self.edits == 0 and self.time_cost == 0 and kept

    @property
    def fitness(self) -> Fraction | None:
        """How well the labels fit, from 1 down to 0; None if the net's shortest run cannot be found."""
        return self.find_fitness() if self.find_fitness else None


class NoAlignment(Exception):
    """No valid run was found.

    unreachable: no firing sequence reaches the final marking.
    conflict: some do, but the intervals of `transitions` leave none of them a valid timing.
    budget: the time ran out first. states: the search outgrew its limit first.
    """

    def __init__(
        self,
        reason: Literal["unreachable", "conflict", "budget", "states"],
        transitions: tuple[Transition, ...] = (),
    ) -> None:
        super().__init__(reason, transitions)
        self.reason = reason
        self.transitions = transitions


class Cancelled(Exception):
    """The caller asked for the work to stop."""


class InternalError(Exception):
    """An engine's answer failed its replay: a bug, never a result."""
