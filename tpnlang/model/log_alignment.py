"""The alignments of a whole log, in columns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from math import lcm
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from tpnlang.model.alignment import AlignOptions, Constraints, NoAlignment, Objective
from tpnlang.model.log import EventLog
from tpnlang.model.net import Net

Ticks = NDArray[np.int64]
"""Whole multiples of `LogAlignment.tick`. The array holds Python integers where 64 bits are too few."""
_Record = TypeVar("_Record")
_DERIVED: Any = None
"""The default of a field that then follows from the others."""


class _OnDemand:
    """Lets a field of a dataclass be given as a `partial`, which is called when the field is first read."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, record: object, owner: type) -> Any:
        if record is None:
            return self
        if isinstance(value := vars(record)[self._name], partial):
            value = vars(record)[self._name] = value()
        return value

    def __set__(self, record: object, value: object) -> None:
        vars(record)[self._name] = value


def _on_demand(*names: str) -> Callable[[type[_Record]], type[_Record]]:
    def decorate(kind: type[_Record]) -> type[_Record]:
        for name in names:
            setattr(kind, name, _OnDemand(name))
        return kind

    return decorate


def deferred(make: Callable[..., _Record], *arguments: object) -> _Record:
    """Stands for `make(*arguments)` in a field that is made on demand."""
    return cast("_Record", partial(make, *arguments))


class Corrections(NamedTuple):
    """The rows of a `MoveTable` whose events are moved, in order, with their entries in its columns."""

    rows: NDArray[np.int64]
    case: NDArray[np.int64]
    stamp: Ticks
    delay: Ticks
    flow: Ticks

    @property
    def correction(self) -> Ticks:
        return _net_correction(self.stamp, self.delay)


def _net_correction(stamp: Ticks, delay: Ticks) -> Ticks:
    total = stamp + delay
    return np.where(total != 0, total, stamp)


@_on_demand("case", "transition", "event", "aligned", "stamp", "delay", "flow")
@dataclass(frozen=True, eq=False)
class MoveTable:
    """Case `c` holds the rows `starts[c]` up to `starts[c + 1]`.

    Rows are in the order of the untimed run. A stable sort of a case's firings by `aligned` can fire.
    """

    starts: NDArray[np.int64]
    case: NDArray[np.int64]
    transition: NDArray[np.int64]
    """An index into the net's transitions; -1 for a log move."""
    event: NDArray[np.int64]
    """An index into the log's events; -1 for a model or silent move."""
    aligned: Ticks
    """The aligned time on the net's clock; 0 for a log move."""
    stamp: Ticks
    """The size of the stamp move. Like `delay`, it is negative if the event is moved back."""
    delay: Ticks
    flow: Ticks
    """The observed time since it was enabled; 0 for a move with no observed time."""

    @property
    def correction(self) -> Ticks:
        """Negative for an event that is moved back, and positive for one that is moved forward."""
        return _net_correction(self.stamp, self.delay)

    @cached_property
    def corrections(self) -> Corrections:
        """The moved events. An aligner fills this in, so that reading it makes no whole column."""
        rows = np.flatnonzero((self.stamp != 0) | (self.delay != 0))
        return Corrections(rows, self.case[rows], self.stamp[rows], self.delay[rows], self.flow[rows])

    @property
    def corrected(self) -> NDArray[np.int64]:
        """The rows of the events that are moved."""
        return self.corrections.rows

    def time_costs(self, objective: Objective) -> tuple[Ticks, int]:
        """Each case's time cost as a whole number, and how many of those make a tick."""
        moved, parts = (
            self.corrections,
            lcm(objective.stamp_price.denominator, objective.delay_price.denominator),
        )
        stamp, delay = (int(objective.time_cost(*sizes)) for sizes in ((parts, 0), (0, parts)))
        sizes = abs(np.array([moved.stamp, moved.delay]))
        fits = (int(sizes.max(initial=0)) + 1) * (stamp + delay) * (len(moved.rows) + 1) < 2**62
        stamps, delays = sizes.astype(np.int64 if fits else object, copy=False)
        costs = np.zeros(len(self.starts) - 1, stamps.dtype)
        np.add.at(costs, moved.case, stamps * stamp + delays * delay)
        return costs, parts


class DueSteps(NamedTuple):
    """A `DueStep` for each running case that cannot wait for ever, in the order of the cases."""

    case: NDArray[np.int64]
    transition: NDArray[np.int64]
    enabled_by: NDArray[np.int64]
    """An index into the log's events; -1 for the origin."""
    enabled: Ticks
    overdue: NDArray[np.bool_]


@_on_demand("engines")
@dataclass(frozen=True, eq=False)
class LogAlignment:
    """Arrays have one entry a case. A case in `failures` has no moves, no cost, and is not optimal."""

    net: Net
    log: EventLog
    options: AlignOptions
    unordered_ties: bool
    tick: Fraction
    """The length of one tick in the net's unit."""
    moves: MoveTable
    origin: Ticks
    edits: NDArray[np.int64]
    time_cost: NDArray[np.float64]
    """Each case's time cost in the net's unit, rounded for ranking; `total_time_cost` is exact."""
    total_time_cost: Fraction
    optimal: NDArray[np.bool_]
    fixed_order: NDArray[np.bool_]
    lower_bounds: dict[int, Fraction]
    """A lower bound on the cost of each aligned case that is not proven optimal."""
    engines: list[str]
    failures: dict[int, NoAlignment]
    variants: int
    edits_bounds: dict[int, int] = field(default_factory=dict)
    """A lower bound on the edits of each case in `lower_bounds`."""
    constraints: dict[int, Constraints] = field(default_factory=dict)
    """The constraints of each case that was held to more than its run's plain windows and deadlines."""
    running: NDArray[np.bool_] = _DERIVED
    """Whether the case was aligned as a prefix."""
    due_steps: DueSteps | None = None
    """The steps that running cases wait for, if they were judged at a `now`."""
    exact_time_costs: tuple[Ticks, Fraction] = _DERIVED
    """Each case's time cost as a whole number, and what one of those is in the net's unit."""
    missed_deadline: NDArray[np.int64] | None = None
    """The cases in which a deadline's verdict deviates, once the deadlines have been judged."""

    def __post_init__(self) -> None:
        if self.running is None:
            vars(self)["running"] = np.zeros(len(self.edits), bool)
        if self.exact_time_costs is None:
            costs, parts = self.moves.time_costs(self.options.objective)
            vars(self)["exact_time_costs"] = costs, self.tick / parts

    def with_missed_deadline(self, cases: NDArray[np.int64]) -> "LogAlignment":
        # `replace` alone would read, and so make, the fields that are made on demand.
        return replace(self, missed_deadline=cases, engines=vars(self)["engines"])

    @property
    def label_fitting(self) -> NDArray[np.bool_]:
        fitting: NDArray[np.bool_] = self.edits == 0
        fitting[list(self.failures)] = False
        return fitting

    @property
    def conforming(self) -> NDArray[np.bool_]:
        conforming: NDArray[np.bool_] = self.label_fitting & (self.time_cost == 0)
        if self.due_steps is not None:
            conforming[self.due_steps.case[self.due_steps.overdue]] = False
        if self.missed_deadline is not None:
            conforming[self.missed_deadline] = False
        return conforming
