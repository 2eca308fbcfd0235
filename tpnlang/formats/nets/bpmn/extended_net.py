"""A net whose steps may also clear a zone of places, or wait until it is empty. Times are in seconds.

Turns a plan into an ordinary net, by looking at its reachable markings. Derived here.

A step that clears a zone becomes one move for each marking of the zone in which it fires. A move cannot see
tokens that it does not take, so it might also fire where the zone holds more, or where a zone that should be
empty is not. Each such marking is ruled out by a complement place, which holds the tokens that some group of
places lacks: the move takes as many of them as there are when the group holds nothing else. So the net fires
just as the plan does. The cost is that of the search, times the number of moves that clear or test a zone.

Removes the instant steps that only pass a token on. Derived here.

Under weak semantics an instant step gives its outputs the time of its latest input. So if it alone takes
from its one input, whatever fills that place can fill its outputs instead; and if it alone fills its one
output, whatever takes from that place can take its inputs instead. No other clock starts at another time.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from tpnlang.formats.nets.bpmn.process_graph import Node, about
from tpnlang.formats.nets.infer_markings import (
    MARKINGS,
    TOKENS,
    Marking,
    TooManyMarkingsError,
    reachable,
    without,
)
from tpnlang.model.net import Interval
from tpnlang.source.diagnostic import Diagnostic, InputError

INSTANT = Interval(upper=Fraction(0))


class Zone:
    """A set of places, which also belong to the zones around it."""

    def __init__(self, parent: "Zone | None" = None) -> None:
        self.parent = parent
        self.places: set[int] = set()


class Place(NamedTuple):
    node: Node
    role: str
    """Ends its name. Most have none, and are named after the steps beside them."""


@dataclass(eq=False)
class Step:
    node: Node
    role: str
    """`task`, `event`, or a word for what a silent step does."""
    inputs: Marking
    outputs: Marking
    window: Interval | None = None
    """None for an instant step. Any other is a waiting step."""
    clears: Zone | None = None
    """It takes all the tokens of this zone, of which there must be one."""
    completes: frozenset[int] | None = None
    """It waits until the zone that it clears has tokens only in these places."""
    yields_to: Sequence["Step"] = ()
    """It waits while any of these can fire, which leaves fewer markings to clear."""
    needs_empty: Sequence[Zone] = ()
    inhibitors: set[int] = field(default_factory=set)
    outranks: Sequence["Step"] = ()
    enters: Zone | None = None
    """A zone that holds one instance at a time. If it is occupied, the process is refused."""

    def limit(self, upper: Fraction | None) -> None:
        """Tightens the window, unless that would close it."""
        window = self.window
        if window and upper is not None and window.admits(upper):
            self.window = window._replace(upper=upper)


@dataclass(eq=False)
class Move:
    """An ordinary transition: one way in which a step fires."""

    step: Step
    inputs: Marking
    outputs: Marking


class Plan:
    def __init__(self) -> None:
        self.places: list[Place] = []
        self.steps: list[Step] = []
        self.throwing: set[int] = set()
        """Where tokens are about to cancel a zone. No event that comes later may clear them."""
        self.diagnostics: list[Diagnostic] = []

    def place(self, node: Node, zone: Zone | None, role: str = "") -> int:
        number = len(self.places)
        self.places.append(Place(node, role))
        while zone:
            zone.places.add(number)
            zone = zone.parent
        return number

    def step(
        self, node: Node, role: str, inputs: Marking, outputs: Marking, window: Interval | None = None
    ) -> Step:
        self.steps.append(Step(node, role, inputs, outputs, window))
        return self.steps[-1]

    def wait(self, node: Node, inputs: Marking, outputs: Marking) -> Step:
        """A task until it completes, or an event until it happens. Engines fire timers late."""
        role = "task" if node.kind == "task" else "event"
        return self.step(node, role, inputs, outputs, Interval(node.delay or Fraction(0)))


_WAYS = 1000
"""Moves that clear or test a zone, in one process."""
_SPLIT_IT = "use fewer parallel branches, or collapse some of them to one task"


class Expanded(NamedTuple):
    moves: list[Move]
    complements: Marking
    """The tokens of the complement places, where their groups are empty."""


def expand(plan: Plan, process: Node, start: int) -> Expanded:
    """Raises InputError."""
    steps = plan.steps
    if not any(step.clears or step.needs_empty or step.inhibitors for step in steps):
        return Expanded([Move(step, step.inputs, step.outputs) for step in steps], ())
    # Where scopes only complete, and lose no token, the dead markings show whether complements are needed.
    if all(step.outputs and not (step.yields_to or step.needs_empty or step.inhibitors) for step in steps):
        expanded = _Expansion(plan, process).run(start, exhaustive=False)
        if not expanded.complements:
            return expanded
    return _Expansion(plan, process).run(start, exhaustive=True)


def without_dead_variants(moves: list[Move], initial: Marking) -> list[Move]:
    """After fusion an inhibitor arc acts sooner, so some markings to be cleared no longer occur."""
    if not any(move.step.inhibitors for move in moves):
        return moves
    fired = set()

    def remains(index: int, marking: Marking) -> Marking | None:
        move = moves[index]
        left = without(marking, move.inputs) if move.step.inhibitors.isdisjoint(marking) else None
        if left is not None:
            fired.add(move)
        return left

    try:
        reachable(initial, moves, exhaustive=True, remains=remains)
    except TooManyMarkingsError:
        return moves
    return [move for move in moves if move in fired or not move.step.clears]


class _Expansion:
    def __init__(self, plan: Plan, process: Node) -> None:
        self.plan, self.process = plan, process
        self.empty = {step: set[int]().union(*(z.places for z in step.needs_empty)) for step in plan.steps}
        self.ways: dict[Step, dict[Marking, None]] = defaultdict(dict)
        """What each step that clears or tests a zone takes."""
        self.way_count = 0
        self.inhibited: dict[Step, set[int]] = defaultdict(set)
        self.markings: list[Marking] = []
        self.together: dict[int, set[int]] = defaultdict(set)
        self.groups: list[frozenset[int]] = []

    def run(self, start: int, exhaustive: bool) -> Expanded:
        try:
            self.markings = reachable((start,), self.plan.steps, exhaustive, self._remains)
        except TooManyMarkingsError as error:
            if error.crowded is None:
                predicate = f"has more than {MARKINGS:,} states, which is the limit"
                raise InputError(about(self.process.element, predicate, _SPLIT_IT)) from None
            predicate = f"gathers more than {TOKENS} tokens, so there is no telling when a case has ended"
            hint = "join the branches that a loop or a non-interrupting event starts"
            raise InputError(about(self.plan.places[error.crowded].node.element, predicate, hint)) from None
        tests: dict[Move, list[frozenset[int]]] = {}
        for step in self.plan.steps:
            if step.clears or step.needs_empty:
                views = self._views(step)
                for taken in self.ways[step]:
                    tests[Move(step, taken, step.outputs)] = self._groups_for(step, taken, views)
            else:
                tests[Move(step, step.inputs, step.outputs)] = []
            step.inhibitors = self.inhibited[step] if exhaustive else step.inhibitors
        return Expanded(
            list(tests), tuple(p for group in self.groups for p in self._complement(group, tests))
        )

    def _taken(self, step: Step, marking: Marking) -> Marking | None:
        left = without(marking, step.inputs)
        if left is None or not self.empty[step].isdisjoint(left):
            return None
        if step.clears is None:
            return step.inputs
        taken = tuple(place for place in marking if place in step.clears.places)
        if not taken or (step.completes is not None and not step.completes.issuperset(taken)):
            return None
        if self.plan.throwing.isdisjoint(step.inputs) and not self.plan.throwing.isdisjoint(taken):
            return None
        return None if any(self._taken(other, marking) for other in step.yields_to) else taken

    def _remains(self, index: int, marking: Marking) -> Marking | None:
        step = self.plan.steps[index]
        taken = self._taken(step, marking)
        if taken is None:
            return None
        if stopping := step.inhibitors.intersection(marking):
            self.inhibited[step] |= stopping
            return None
        if step.enters and not step.enters.places.isdisjoint(marking):
            hint = "join the parallel branches before it"
            raise InputError(about(step.node.element, "can start again while it is still running", hint))
        if (step.clears or step.needs_empty) and taken not in self.ways[step]:
            self.ways[step][taken] = None
            self.way_count += 1
            if self.way_count > _WAYS:
                predicate = f"needs more than {_WAYS:,} silent steps to end its branches, which is the limit"
                raise InputError(about(step.node.element, predicate, _SPLIT_IT))
        return without(marking, taken)

    def _watched(self, step: Step) -> set[int]:
        return self.empty[step] | (step.clears.places if step.clears else set())

    def _views(self, step: Step) -> list[Marking]:
        """The markings, as far as they concern this step."""
        seen = self._watched(step).union(step.inputs)
        return sorted({tuple(place for place in marking if place in seen) for marking in self.markings})

    def _groups_for(self, step: Step, taken: Marking, views: list[Marking]) -> list[frozenset[int]]:
        """Groups of places, such that each marking in which the move must wait has more in one of them."""
        watched, needed = self._watched(step), set(taken)
        lefts = (without(view, taken) for view in views if len(view) > len(taken) and needed.issubset(view))
        extras = [extra for left in lefts if (extra := watched.intersection(left or ()))]
        chosen = []
        while extras:
            smallest = min(extras, key=len)
            seed = min(smallest)
            group = next((each for each in self.groups if seed in each and each <= watched), None)
            if group is None:
                group = self._exclusive(seed, set[int]().union(*extras))
                self.groups.append(group)
            chosen.append(group)
            extras = [extra for extra in extras if group.isdisjoint(extra)]
        return chosen

    def _exclusive(self, seed: int, candidates: set[int]) -> frozenset[int]:
        """Places that are never marked together, so that their complement orders no concurrent steps."""
        if not self.together:
            for marking in self.markings:
                for place in marking:
                    self.together[place].update(marking)
        group = {seed}
        for place in sorted(candidates):
            if self.together[place].isdisjoint(group):
                group.add(place)
        return frozenset(group)

    def _complement(self, group: frozenset[int], tests: dict[Move, list[frozenset[int]]]) -> Marking:
        def held(marking: Marking) -> int:
            return sum(place in group for place in marking)

        capacity = max(map(held, self.markings))
        owners = Counter(self.plan.places[place].node for place in sorted(group))
        idle = self.plan.place(
            next((n for n in owners if n.kind == "task"), next(iter(owners))), None, "idle"
        )
        for move, groups in tests.items():
            before, after = held(move.inputs), held(move.outputs)
            taken = capacity - before if group in groups else max(after - before, 0)
            move.inputs += (idle,) * taken
            move.outputs += (idle,) * (taken + before - after)
        return (idle,) * capacity


def fuse(moves: list[Move], first: Move, last: Move, kept: Collection[Move]) -> list[Move]:
    """The outputs of `first` are the initial marking, and the inputs of `last` the final one."""
    fusion = _Fusion([first, *moves, last], last)
    while True:
        count = len(moves)
        distinct: dict[object, Move] = {}
        for move in moves:
            step, inputs, outputs = move.step, sorted(move.inputs), sorted(move.outputs)
            key = (step if step.window else None, tuple(inputs), tuple(outputs))
            stays = step.window or move in kept
            if key not in distinct and (stays or (inputs != outputs and not fusion.bypass(move))):
                distinct[key] = move
            else:
                fusion.remove(move)
        moves = list(distinct.values())
        if len(moves) == count:
            return moves


def choose_throws_at_once(moves: list[Move], initial: Marking, throwing: set[int]) -> list[Move]:
    """Where a choice after a task may stop parallel branches, a copy of the task makes that choice.

    Otherwise only time would keep those branches from going on while the choice is pending.
    """
    stopping = throwing.intersection(place for move in moves for place in move.step.inhibitors)
    instant = [move for move in moves if not move.step.window and len(move.inputs) == 1]
    for move in (move for move in instant if not stopping.isdisjoint(move.outputs)):
        place = move.inputs[0]
        fillers = [other for other in moves if place in other.outputs]
        after_waiting = all(other.step.window and other.outputs.count(place) == 1 for other in fillers)
        if after_waiting and place not in initial:
            moves = [other for other in moves if other is not move]
            moves += (Move(m.step, m.inputs, _replaced(m.outputs, place, move.outputs)) for m in fillers)
    return moves


class _Fusion:
    def __init__(self, moves: list[Move], last: Move) -> None:
        self.last = last
        self.takers: dict[int, set[Move]] = defaultdict(set)
        self.fillers: dict[int, set[Move]] = defaultdict(set)
        self.tested = {place for move in moves for place in move.step.inhibitors}
        for move in moves:
            self._add(move)

    def _add(self, move: Move) -> None:
        for place in move.inputs:
            self.takers[place].add(move)
        for place in move.outputs:
            self.fillers[place].add(move)

    def remove(self, move: Move) -> None:
        for place in move.inputs:
            self.takers[place].discard(move)
        for place in move.outputs:
            self.fillers[place].discard(move)

    def bypass(self, move: Move) -> bool:
        """Whether the moves beside it now do its work."""
        if not self.tested.isdisjoint(move.inputs) or not set(move.inputs).isdisjoint(move.outputs):
            return False
        no_choice = all(len(self.takers[place]) == 1 for place in move.inputs)
        if no_choice and len(move.inputs) == 1:
            for other in self.fillers.pop(move.inputs[0], ()):
                other.outputs = _replaced(other.outputs, move.inputs[0], move.outputs)
                self._add(other)
            return True
        if len(move.outputs) != 1 or len(self.fillers[place := move.outputs[0]]) > 1 or place in self.tested:
            return False
        takers = self.takers[place]
        # A choice that is put off until a join, or the end, would hide the faults of a wrong one.
        if not takers or not (no_choice or all(len(t.inputs) == 1 and t is not self.last for t in takers)):
            return False
        for other in self.takers.pop(place):
            other.inputs = _replaced(other.inputs, place, move.inputs)
            self._add(other)
        return True


def _replaced(marking: Marking, old: int, new: Marking) -> Marking:
    return tuple(each for place in marking for each in (new if place == old else (place,)))
