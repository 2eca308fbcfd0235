"""Which events are late or early, and by how much. Every message, count and picture follows this rule.

- The stop of a missed deadline is late or early by the whole excess, whatever the alignment does with it.
- An event that is moved to mend a bound of its own is late or early by that move. Its own bounds are its
  interval, a rival's upper bound, a priority and an order. Where a deadline's clock runs in the case, the
  move may go further for that deadline, and only the part that the event's own bound asks for counts.
- Any other event that is moved only makes room. It has a cost, but is neither late nor early.

An event that breaks several bounds the same way counts once, by the largest amount. Amounts on unlike
clocks are compared by the seconds that each has counted. `report/log_off_time` computes the same in columns.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from tpnlang.model.alignment import Alignment, Move
from tpnlang.model.deadline import Deadline, DeadlineVerdict
from tpnlang.model.interval import Interval
from tpnlang.model.net import Net


class OffTime(NamedTuple):
    """A bound that an event broke."""

    event: int
    late: bool
    amount: Fraction
    """How late or early the event is; 0 if it lies on an open bound."""
    interval: Interval | None
    """The interval that it broke; None unless its clock is known, and depends on the event's stamp."""
    reading: Fraction | None
    """What the clock of that interval showed."""
    verdict: DeadlineVerdict | None = None
    """Set in place of `interval` if a deadline's options decide. The amount is then on its clock."""

    @property
    def deadline(self) -> Deadline | None:
        return None if self.verdict is None else self.verdict.deadline

    def in_unit_of(self, net: Net) -> Fraction:
        return self.amount if self.deadline is None else self.amount * unit_ratio(net, self.deadline)

    @property
    def word(self) -> str:
        return "late" if self.late else "early"


def unit_ratio(net: Net, deadline: Deadline) -> Fraction:
    """How many of the net's units make one of the deadline's."""
    return net.clock_of(deadline).seconds_per_unit / net.seconds_per_unit


def missed_by_stop(verdict: DeadlineVerdict) -> OffTime | None:
    """The bound that a deadline's stop broke, if it broke one."""
    if verdict.stop is None or verdict.verdict not in ("late", "early"):
        return None
    if verdict.switches or verdict.deadline.depends_on_dates:
        return OffTime(verdict.stop, verdict.verdict == "late", verdict.excess, None, None, verdict)
    interval = None if verdict.stop == verdict.start else verdict.deadline.interval
    return OffTime(verdict.stop, verdict.verdict == "late", verdict.excess, interval, verdict.reading)


def missed_by_move(alignment: Alignment, move: Move) -> OffTime | None:
    """The bound of its own for which an event is moved, if it is moved for one."""
    if move.event is None or move.cause is None or move.cause.kind in ("neighbour", "deadline"):
        return None
    late, amount = move.correction < 0, abs(move.correction)
    interval, reading = move.cause.transition.interval, _reading(alignment.moves, move)
    if reading is None or not (interval.is_late(reading) if late else interval.is_early(reading)):
        return OffTime(move.event, late, amount, None, None)
    if alignment.verdicts:
        amount = min(amount, reading - (interval.upper or 0) if late else interval.lower - reading)
    return OffTime(move.event, late, amount, interval, reading)


def _reading(moves: Sequence[Move], move: Move) -> Fraction | None:
    """The observed clock of the transition, the event's own or a rival, for whose interval it is moved."""
    assert move.cause is not None and move.observed is not None
    if move.cause.kind not in ("own", "rival"):
        return None
    enabler = move.cause.move
    if enabler is not None and (enabled := moves[enabler].observed) is not None:
        return move.observed - enabled
    return move.flow if enabler in (move.predecessors or (None,)) else None


def off_time_events(
    net: Net, verdicts: Iterable[DeadlineVerdict], alignment: Alignment | None
) -> dict[tuple[int, bool], OffTime]:
    """The worst bound that each event broke, by the event's index and whether it was late for it."""
    own = [missed_by_move(alignment, move) for move in alignment.moves] if alignment else []
    missed = (each for each in (*own, *map(missed_by_stop, verdicts)) if each is not None)
    return {(each.event, each.late): each for each in sorted(missed, key=lambda each: each.in_unit_of(net))}


def worst_off_time(net: Net, alignment: Alignment) -> dict[int, OffTime]:
    """One broken bound for each late or early event. If it is both, being late comes first."""
    found = off_time_events(net, alignment.verdicts, alignment).values()
    return {each.event: each for each in sorted(found, key=lambda each: each.late)}


def sole_transitions(net: Net) -> dict[str | None, int]:
    """The index of the only transition with each label. A stop that fires none counts for that one."""
    uses = Counter(transition.label for transition in net.transitions)
    return {each.label: index for index, each in enumerate(net.transitions) if uses[each.label] == 1}
