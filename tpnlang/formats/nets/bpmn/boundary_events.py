"""Translates boundary events and event subprocesses, which may happen while an activity runs.

A transition's clock starts when it is enabled. So where every waiting step of an activity is enabled as the
activity starts, a timer of d is the bound d on each. Otherwise the timer has a token of its own, and an
`overdue` twin that can fire after d and has priority over those steps: none passes d before the timer.
The method is the project's own.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from tpnlang.formats.nets.bpmn.extended_net import ExtendedNet, ExtendedStep, PlaceRegion
from tpnlang.formats.nets.bpmn.process_graph import (
    PROPAGATING_TRIGGERS,
    BpmnNode,
    catchers_of,
    element_diagnostic,
)
from tpnlang.formats.nets.codes import LEFT_OUT
from tpnlang.formats.nets.infer_markings import TokenPlaces
from tpnlang.model.net import Interval

_BOUNDED_BRANCHES = 4
"""With more parallel steps than this, a timer on each leaves more markings to clear than one on all."""


class AttachedEvent(NamedTuple):
    """An event that can happen while an activity runs, with what follows from it."""

    event: BpmnNode
    outputs: TokenPlaces
    thrown: list[int]
    """The places of the throwing events that this event catches."""
    escalated: bool
    """Whether throwing events start its path themselves."""
    path: list[PlaceRegion]
    """The regions that must be empty before a non-interrupting event happens again."""
    outer_region: PlaceRegion | None
    """The region for a token of the event that outlasts the activity."""
    timing_matters: bool
    """Whether its path has a timer or affects the main one, so that it matters when the event happens."""


def has_one_token(steps: Iterable[ExtendedStep]) -> bool:
    return all(len(step.outputs) <= 1 for step in steps)


def without_late_timers(
    net: ExtendedNet, rivals: Iterable[BpmnNode]
) -> tuple[list[BpmnNode], Fraction | None]:
    """Drops the timers that come too late, and returns the rest with the first interrupting delay."""
    rivals = list(rivals)
    limit = min((node.delay for node in rivals if node.delay is not None and node.interrupting), default=None)
    late = [node for node in rivals if limit is not None and (node.delay or 0) > limit]
    for timer in late:
        predicate = "is left out: a shorter timer always comes first"
        net.diagnostics.append(element_diagnostic(timer.element, predicate, code=LEFT_OUT))
    return [node for node in rivals if node not in late], limit


def cancel_on(
    net: ExtendedNet,
    node: BpmnNode,
    thrown: list[int],
    outputs: TokenPlaces,
    region: PlaceRegion,
    steps: list[ExtendedStep],
    forks: bool = False,
) -> None:
    """Adds steps by which a token in any of the places `thrown` stops the region's steps at once."""
    for place in thrown:
        cancel = net.step(node, "cancel", (place,), outputs)
        if forks or not has_one_token(steps):
            cancel.clears = region
            # Another catcher of the same throw is an alternative, and does not come first.
            cancel.yields_to = [step for step in steps if not step.window and step.inputs != (place,)]
            for step in steps:
                if step.window:
                    step.inhibitors.add(place)


def _may_fail_to(node: BpmnNode, event: BpmnNode) -> bool:
    """Whether a node is a task that can fail with an error which this event is the first to catch."""
    return node.kind == "task" and event in catchers_of(node, "error", event.code)


class ActivityWrapper:
    """Surrounds an activity, whose steps the caller leads from `start` to `done` before it calls `close`."""

    def __init__(self, net: ExtendedNet, node: BpmnNode, entry: int, outer: PlaceRegion) -> None:
        self.net, self.node, self.region = net, node, PlaceRegion(outer)
        self.start, self.done = net.place(node, self.region), net.place(node, self.region, "done")
        self.entering = net.step(node, "split", (entry,), (self.start,))
        self.first = len(net.steps)
        self.flags: set[int] = set()
        """The places of events that hold a token for as long as the activity runs."""
        self.steps: list[ExtendedStep] = []
        self.over = {self.done}
        """A token in one of these shows that it is too late for an event."""
        self.forks = False
        """Whether the activity can hold several tokens, so that a cancellation must clear them all."""

    def close(
        self, listeners: list[AttachedEvent], exit_: TokenPlaces, settled: int, ended: Sequence[int] = ()
    ) -> None:
        """Adds the events. A token in `settled` means the main flow is over, and in `ended` that all is."""
        net = self.net
        self.over.update(ended, *(each.thrown for each in listeners))
        inside = self.region.places
        self.steps = [step for step in net.steps[self.first :] if inside.issuperset(step.inputs)]
        events, limit = without_late_timers(net, (listener.event for listener in listeners))
        listeners = [each for each in listeners if each.event in events and not each.escalated]
        non_interrupting = [each for each in listeners if not each.event.interrupting and each.outputs]
        cancelling = [each for each in listeners if each.event.interrupting]
        waiting = [step for step in self.steps if step.window]
        clocked = limit is not None and not self._start_together(waiting, limit)
        armed = {
            each.event: self._add_armed_place(each.event)
            for each in non_interrupting + cancelling
            if (each.event.delay is not None and (clocked or each in non_interrupting))
            or (each.timing_matters and each in non_interrupting)
        }
        self.forks = (
            bool(armed) or not has_one_token(self.steps) or bool(non_interrupting and self.node.handlers)
        )
        leaving = net.step(self.node, "finish", (self.done,), exit_)
        self.steps.append(leaving)
        if self.forks:
            self.entering.enters = self.region
        for step in waiting:
            step.limit(limit)
        for each in cancelling:
            cancel_on(net, each.event, each.thrown, each.outputs, self.region, self.steps[:], self.forks)
            if each.thrown and self.forks:
                self.steps += net.steps[-len(each.thrown) :]
        rivals = waiting[:]
        for each in cancelling:
            if each.event.delay is None:
                rivals += self._interrupt(each, waiting, limit)
        timers = []
        for each in cancelling:
            if each.event in armed:
                timers += self._expire(each, armed[each.event], rivals)
            elif each.event.delay is not None:
                timers += self._time_out(each, waiting)
        self.over.add(settled)
        for each in non_interrupting:
            self._branch_off(each, armed.get(each.event), rivals + timers)
        if armed:
            leaving.clears, leaving.completes = self.region, frozenset({self.done, *self.flags})

    def _start_together(self, waiting: list[ExtendedStep], limit: Fraction) -> bool:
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

    def _add_armed_place(self, event: BpmnNode) -> int:
        place = self._add_flag_place(event, "armed")
        self.entering.outputs += (place,)
        return place

    def _add_flag_place(self, event: BpmnNode, role: str) -> int:
        place = self.net.place(event, self.region, role)
        self.flags.add(place)
        return place

    def _clear(self, step: ExtendedStep) -> ExtendedStep:
        if self.forks:
            step.clears, step.yields_to = self.region, [each for each in self.steps if not each.window]
        return step

    def _interrupt(
        self, listener: AttachedEvent, waiting: list[ExtendedStep], limit: Fraction | None
    ) -> list[ExtendedStep]:
        event, during = listener.event, waiting
        if listener.thrown and event.trigger in PROPAGATING_TRIGGERS:
            during = [step for step in waiting if _may_fail_to(step.node, event)]
        at_any_time = self.forks and during == waiting and (waiting or not listener.thrown)
        sources = [()] if at_any_time else dict.fromkeys(step.inputs for step in during)
        steps = [self._clear(self.net.wait(listener.event, inputs, listener.outputs)) for inputs in sources]
        for step in steps:
            step.limit(limit)
        return steps

    def _time_out(self, listener: AttachedEvent, waiting: list[ExtendedStep]) -> list[ExtendedStep]:
        timers = []
        for inputs in dict.fromkeys(step.inputs for step in waiting):
            expired = self.net.place(listener.event, self.region, "expired")
            timers.append(self.net.wait(listener.event, inputs, (expired,)))
            cancel = self._clear(self.net.step(listener.event, "cancel", (expired,), listener.outputs))
            self.steps.append(cancel)
        return timers

    def _expire(self, listener: AttachedEvent, armed: int, rivals: list[ExtendedStep]) -> list[ExtendedStep]:
        expired = self._add_flag_place(listener.event, "expired")
        for step in rivals:
            step.inhibitors.add(expired)
        self._clear(self.net.step(listener.event, "cancel", (expired,), listener.outputs))
        return self._add_occurrence(listener.event, armed, (expired,), rivals)

    def _add_occurrence(
        self, event: BpmnNode, armed: int, outputs: TokenPlaces, rivals: Sequence[ExtendedStep]
    ) -> list[ExtendedStep]:
        steps = [self.net.wait(event, (armed,), outputs)]
        if event.delay is not None:
            overdue = self.net.step(event, "overdue", (armed,), outputs, Interval(event.delay, None, True))
            overdue.outranks = rivals
            steps.append(overdue)
        for step in steps:
            step.inhibitors |= self.over
        return steps

    def _branch_off(self, listener: AttachedEvent, armed: int | None, rivals: list[ExtendedStep]) -> None:
        net, event, outputs = self.net, listener.event, listener.outputs
        if armed is not None:
            spent = armed if event.repeats else self._add_flag_place(event, "fired")
            steps = self._add_occurrence(event, armed, (spent, *outputs), rivals)
        else:
            # Nothing shows when such an event happened, so its token need not end with the activity.
            pending = PlaceRegion(listener.outer_region)
            armed = net.place(event, pending, "armed")
            self.entering.outputs += (armed,)
            if event.kind == "boundary":
                self.entering.needs_empty = [*self.entering.needs_empty, pending]
            net.step(event, "skip", (armed,), ())
            steps = [net.wait(event, (armed,), (armed, *outputs) if event.repeats else outputs)]
        for step in steps:
            step.needs_empty = listener.path
