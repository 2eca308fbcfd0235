"""What `tpn precision` finds. Times and distances are exact, in the net's unit."""

from dataclasses import dataclass
from fractions import Fraction
from math import floor
from typing import Literal, NamedTuple

from tpnlang.compiler.program import CompiledNet
from tpnlang.model.deadline import Deadline
from tpnlang.model.net import Transition
from tpnlang.model.round_amounts import Amount
from tpnlang.report.results import Report
from tpnlang.source.diagnostic import Diagnostic

Distance = Literal["stamp", "delay"]
TimedFirings = tuple[tuple[Transition, Fraction], ...]


def share_text(share: Fraction | None) -> str:
    """Spells a precision. It is rounded down, so that 1.00 means all."""
    return "not known" if share is None else f"{floor(share * 100) / 100:.2f}"


class UntakenChoice(NamedTuple):
    """A label that the net allows right after another, and that never follows it in any run."""

    after: str | None
    """None at the start of a case."""
    label: str
    times: int
    """How often it was allowed there."""


class LabelPrecision(NamedTuple):
    precision: Fraction
    untaken: tuple[UntakenChoice, ...]
    """The commonest first."""


class LooseBound(NamedTuple):
    """A transition or deadline whose upper bound is at least twice what the cases need."""

    owner: Transition | Deadline
    longest: Fraction
    """The most that its clock showed. A deadline's counts on its own clock."""
    readings: int
    suggested: Amount
    """A round upper bound that admits all of them."""


class AntiAlignment(NamedTuple):
    """The valid timing of one causal process that lies furthest from its nearest case."""

    labels: tuple[str, ...]
    cases: int
    distance: Fraction
    upper_bound: Fraction
    """No valid timing lies further."""
    optimal: bool
    span: Fraction
    """The distance from the earliest timing of the process to its latest."""
    nearest: str | None
    """The name of that case. It is None, and `run` is empty, if no timing was replayed."""
    run: TimedFirings
    """The firings in their order, silent ones too, with their times since the origin."""
    doubtful_deadlines: tuple[str, ...]
    """The deadlines that it may miss: they need attributes or dates, or no order would stop their clock."""

    @property
    def has_timings(self) -> bool:
        """False if it is proven that no timing of the process keeps the deadlines."""
        return self.nearest is not None or not self.optimal

    @property
    def events(self) -> list[tuple[str, Fraction]]:
        return [(transition.label, time) for transition, time in self.run if transition.label is not None]


@dataclass(frozen=True)
class NetPrecision:
    source: CompiledNet
    metric: Distance
    cases: int
    """The cases that have an alignment."""
    has_dates: bool
    precision: Fraction | None
    """None if it could not be worked out within the budget."""
    untaken_choices: tuple[UntakenChoice, ...]
    unused_steps: tuple[Transition, ...]
    """The steps that never happened: no event stands for a visible one, and no run fires a silent one."""
    loose_bounds: tuple[LooseBound, ...]
    """The loosest first."""
    processes: tuple[AntiAlignment, ...]
    """The commonest first."""
    held: tuple[Transition, ...]
    """The transitions with no upper bound, whose flows were held to the longest that was seen."""
    notes: tuple[str, ...]
    """What the figures leave out."""

    @property
    def timed_precision(self) -> Fraction | None:
        """None if no finished case has stamps. Unless all distances are optimal, the truth may be lower."""
        return self._timed([each.distance for each in self.processes])

    @property
    def least_timed_precision(self) -> Fraction | None:
        return self._timed([each.upper_bound for each in self.processes])

    def _timed(self, distances: list[Fraction]) -> Fraction | None:
        pairs = [pair for pair in zip(self.processes, distances, strict=True) if pair[0].has_timings]
        far = sum(each.cases * min(distance, each.span) for each, distance in pairs)
        whole = sum(each.cases * each.span for each, _ in pairs)
        return 1 - Fraction(far, whole or 1) if pairs else None


@dataclass(frozen=True)
class PrecisionReport:
    nets: tuple[NetPrecision, ...]
    check: Report
    """The alignments that the figures rest on."""
    problems: tuple[Diagnostic, ...] = ()

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        return (*self.check.general_diagnostics, *self.problems)

    @property
    def exit_status(self) -> int:
        return 2 if any(each.severity == "error" for each in self.diagnostics) else 0
