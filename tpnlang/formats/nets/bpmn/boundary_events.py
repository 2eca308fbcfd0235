"""Boundary events and event subprocesses: what may happen while an activity runs. Derived here.

A transition's clock starts when it is enabled. So where every waiting step of an activity is enabled as the
activity starts, a timer of d is the bound d on each. Otherwise the timer has a token of its own, and an
`overdue` twin that can fire after d and has priority over those steps: none passes d before the timer.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from tpnlang.formats.nets.bpmn.extended_net import Plan, Step, Zone
from tpnlang.formats.nets.bpmn.process_graph import CAUGHT, Node, about
from tpnlang.formats.nets.codes import LEFT_OUT
from tpnlang.formats.nets.infer_markings import Marking
from tpnlang.model.net import Interval

_BOUNDED_BRANCHES = 4
"""Beyond this, a timer on each parallel step leaves more markings to clear than one on the whole."""


class Listener(NamedTuple):
    event: Node
    outputs: Marking
    thrown: list[int]
    """Where tokens arrive that throw what it catches."""
    escalated: bool
    """Whether throwing events start its path themselves."""
    path: list[Zone]
    """What must be empty before a non-interrupting event happens again."""
    home: Zone | None
    """For a token that outlasts the activity."""
    meddles: bool
    """Whether its path has a timer or affects the main one, so that it matters when the event happens."""


def has_one_token(steps: Iterable[Step]) -> bool:
    return all(len(step.outputs) <= 1 for step in steps)


def timers_in_time(plan: Plan, rivals: Iterable[Node]) -> tuple[list[Node], Fraction | None]:
    """The rivals without the timers that come too late, and the delay of the first that interrupts."""
    rivals = list(rivals)
    limit = min((node.delay for node in rivals if node.delay is not None and node.interrupting), default=None)
    late = [node for node in rivals if limit is not None and (node.delay or 0) > limit]
    for timer in late:
        predicate = "is left out: a shorter timer always comes first"
        plan.diagnostics.append(about(timer.element, predicate, code=LEFT_OUT))
    return [node for node in rivals if node not in late], limit


def cancel_on(
    plan: Plan,
    node: Node,
    thrown: list[int],
    outputs: Marking,
    zone: Zone,
    steps: list[Step],
    forks: bool = False,
) -> None:
    """A token in any of the places `thrown` stops the zone's steps at once."""
    for place in thrown:
        cancel = plan.step(node, "cancel", (place,), outputs)
        if forks or not has_one_token(steps):
            cancel.clears = zone
            cancel.yields_to = [step for step in steps if not step.window]
            for step in steps:
                if step.window:
                    step.inhibitors.add(place)


class Shell:
    """Surrounds an activity, whose steps the caller leads from `start` to `done` before it calls `close`."""

    def __init__(self, plan: Plan, node: Node, entry: int, outer: Zone) -> None:
        self.plan, self.node, self.zone = plan, node, Zone(outer)
        self.start, self.done = plan.place(node, self.zone), plan.place(node, self.zone, "done")
        self.entering = plan.step(node, "split", (entry,), (self.start,))
        self.first = len(plan.steps)
        self.flags: set[int] = set()
        """The places of events that hold a token for as long as the activity runs."""
        self.steps: list[Step] = []
        self.over = {self.done}
        """A token in one of these shows that it is too late for an event."""
        self.forks = False
        """Whether it can hold several tokens, so that a cancellation must clear them all."""

    def close(
        self, listeners: list[Listener], exit_: Marking, settled: int, ended: Sequence[int] = ()
    ) -> None:
        """A token in `settled` shows that the main flow is over, and one in `ended` that all is."""
        plan = self.plan
        self.over.update(ended, *(each.thrown for each in listeners))
        inside = self.zone.places
        self.steps = [step for step in plan.steps[self.first :] if inside.issuperset(step.inputs)]
        events, limit = timers_in_time(plan, (listener.event for listener in listeners))
        listeners = [each for each in listeners if each.event in events and not each.escalated]
        aside = [each for each in listeners if not each.event.interrupting and each.outputs]
        cancelling = [each for each in listeners if each.event.interrupting]
        waiting = [step for step in self.steps if step.window]
        clocked = limit is not None and not self._start_together(waiting, limit)
        armed = {
            each.event: self._arm(each.event)
            for each in aside + cancelling
            if (each.event.delay is not None and (clocked or each in aside))
            or (each.meddles and each in aside)
        }
        self.forks = bool(armed) or not has_one_token(self.steps) or bool(aside and self.node.handlers)
        leaving = plan.step(self.node, "finish", (self.done,), exit_)
        self.steps.append(leaving)
        if self.forks:
            self.entering.enters = self.zone
        for step in waiting:
            step.limit(limit)
        for each in cancelling:
            cancel_on(plan, each.event, each.thrown, each.outputs, self.zone, self.steps[:], self.forks)
            if each.thrown and self.forks:
                self.steps += plan.steps[-len(each.thrown) :]
        rivals = waiting[:]
        for each in cancelling:
            if each.event.delay is None and not (each.thrown and each.event.trigger in CAUGHT):
                rivals += self._interrupt(each, waiting, limit)
        timers = []
        for each in cancelling:
            if each.event in armed:
                timers += self._expire(each, armed[each.event], rivals)
            elif each.event.delay is not None:
                timers += self._time_out(each, waiting)
        self.over.add(settled)
        for each in aside:
            self._branch_off(each, armed.get(each.event), rivals + timers)
        if armed:
            leaving.clears, leaving.completes = self.zone, frozenset({self.done, *self.flags})

    def _start_together(self, waiting: list[Step], limit: Fraction) -> bool:
        """Whether no waiting step follows another, and `limit` can simply bound each."""
        if any(step.clears or step.needs_empty or step.inhibitors for step in waiting):
            return False
        if any(step.window and step.window.lower > limit for step in waiting):
            return False
        if self.node.handlers or len({step.inputs for step in waiting}) > _BOUNDED_BRANCHES:
            return False
        takers = defaultdict(list)
        for step in self.steps:
            for place in step.clears.places if step.clears else step.inputs:
                takers[place].append(step)
        later: set[int] = set()
        stack = [place for step in waiting for place in step.outputs]
        while stack:
            if (place := stack.pop()) not in later:
                later.add(place)
                stack += (output for step in takers[place] for output in step.outputs)
        return all(later.isdisjoint(step.inputs) for step in waiting)

    def _arm(self, event: Node) -> int:
        place = self._flag(event, "armed")
        self.entering.outputs += (place,)
        return place

    def _flag(self, event: Node, role: str) -> int:
        place = self.plan.place(event, self.zone, role)
        self.flags.add(place)
        return place

    def _clear(self, step: Step) -> Step:
        if self.forks:
            step.clears, step.yields_to = self.zone, [each for each in self.steps if not each.window]
        return step

    def _interrupt(self, listener: Listener, waiting: list[Step], limit: Fraction | None) -> list[Step]:
        sources = [()] if self.forks else dict.fromkeys(step.inputs for step in waiting)
        steps = [self._clear(self.plan.wait(listener.event, inputs, listener.outputs)) for inputs in sources]
        for step in steps:
            step.limit(limit)
        return steps

    def _time_out(self, listener: Listener, waiting: list[Step]) -> list[Step]:
        timers = []
        for inputs in dict.fromkeys(step.inputs for step in waiting):
            expired = self.plan.place(listener.event, self.zone, "expired")
            timers.append(self.plan.wait(listener.event, inputs, (expired,)))
            cancel = self._clear(self.plan.step(listener.event, "cancel", (expired,), listener.outputs))
            self.steps.append(cancel)
        return timers

    def _expire(self, listener: Listener, armed: int, rivals: list[Step]) -> list[Step]:
        expired = self._flag(listener.event, "expired")
        for step in rivals:
            step.inhibitors.add(expired)
        self._clear(self.plan.step(listener.event, "cancel", (expired,), listener.outputs))
        return self._happen(listener.event, armed, (expired,), rivals)

    def _happen(self, event: Node, armed: int, outputs: Marking, rivals: Sequence[Step]) -> list[Step]:
        steps = [self.plan.wait(event, (armed,), outputs)]
        if event.delay is not None:
            overdue = self.plan.step(event, "overdue", (armed,), outputs, Interval(event.delay, None, True))
            overdue.outranks = rivals
            steps.append(overdue)
        for step in steps:
            step.inhibitors |= self.over
        return steps

    def _branch_off(self, listener: Listener, armed: int | None, rivals: list[Step]) -> None:
        plan, event, outputs = self.plan, listener.event, listener.outputs
        if armed is not None:
            spent = armed if event.repeats else self._flag(event, "fired")
            steps = self._happen(event, armed, (spent, *outputs), rivals)
        else:
            # Nothing shows when such an event happened, so its token need not end with the activity.
            pending = Zone(listener.home)
            armed = plan.place(event, pending, "armed")
            self.entering.outputs += (armed,)
            if event.kind == "boundary":
                self.entering.needs_empty = [*self.entering.needs_empty, pending]
            plan.step(event, "skip", (armed,), ())
            steps = [plan.wait(event, (armed,), (armed, *outputs) if event.repeats else outputs)]
        for step in steps:
            step.needs_empty = listener.path
