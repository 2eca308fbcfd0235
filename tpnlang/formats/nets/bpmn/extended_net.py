"""Defines an extended net, expands it into an ordinary net, and removes needless silent steps.

The steps of an extended net may also clear a region of places, or wait until it is empty. Times are in
seconds. The methods of `expand` and `fuse` are the project's own.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from tpnlang.formats.nets.bpmn.process_graph import BpmnNode, element_diagnostic
from tpnlang.formats.nets.codes import LEFT_OUT
from tpnlang.formats.nets.infer_markings import (
    MAX_MARKINGS,
    TOKEN_CAP,
    TokenPlaces,
    TooManyMarkingsError,
    reachable_markings,
    without_tokens,
)
from tpnlang.model.net import Interval
from tpnlang.source.diagnostic import Diagnostic, InputError

INSTANT = Interval(upper=Fraction(0))

_MAX_VARIANTS = 1000
"""The most variants that may clear or test a region in one process."""
_FEWER_BRANCHES_HINT = "use fewer parallel branches, or collapse some of them to one task"


class PlaceRegion:
    """A set of places, which also belong to the regions around it."""

    def __init__(self, parent: "PlaceRegion | None" = None) -> None:
        self.parent = parent
        self.places: set[int] = set()


class ExtendedPlace(NamedTuple):
    node: BpmnNode
    role: str
    """A word for the place's name. Most places have none, and are named after the steps beside them."""
    region: PlaceRegion | None


@dataclass(eq=False)
class ExtendedStep:
    node: BpmnNode
    role: str
    """`task`, `event`, or a word for what a silent step does."""
    inputs: TokenPlaces
    outputs: TokenPlaces
    window: Interval | None = None
    """The interval of a waiting step, or None for an instant step."""
    clears: PlaceRegion | None = None
    """The region whose tokens the step takes all at once. There must be at least one."""
    completes: frozenset[int] | None = None
    """The step waits until the region that it clears has tokens only in these places."""
    yields_to: Sequence["ExtendedStep"] = ()
    """The step waits while any of these can fire, which leaves fewer markings to clear."""
    needs_empty: Sequence[PlaceRegion] = ()
    inhibitors: set[int] = field(default_factory=set)
    outranks: Sequence["ExtendedStep"] = ()
    enters: PlaceRegion | None = None
    """A region that holds one instance at a time. If it is occupied, the process is refused."""

    def limit(self, upper: Fraction | None) -> None:
        """Tightens the window, unless that would close it."""
        window = self.window
        if window and upper is not None and window.admits(upper):
            self.window = window._replace(upper=upper)


@dataclass(eq=False)
class StepVariant:
    """An ordinary transition: one way in which a step fires."""

    step: ExtendedStep
    inputs: TokenPlaces
    outputs: TokenPlaces


class ExtendedNet:
    def __init__(self) -> None:
        self.places: list[ExtendedPlace] = []
        self.steps: list[ExtendedStep] = []
        self.throwing: set[int] = set()
        """The places whose tokens are about to cancel a region. No later event may clear them."""
        self.diagnostics: list[Diagnostic] = []

    def place(self, node: BpmnNode, region: PlaceRegion | None, role: str = "") -> int:
        number = len(self.places)
        self.places.append(ExtendedPlace(node, role, region))
        while region:
            region.places.add(number)
            region = region.parent
        return number

    def step(
        self,
        node: BpmnNode,
        role: str,
        inputs: TokenPlaces,
        outputs: TokenPlaces,
        window: Interval | None = None,
    ) -> ExtendedStep:
        self.steps.append(ExtendedStep(node, role, inputs, outputs, window))
        return self.steps[-1]

    def wait(self, node: BpmnNode, inputs: TokenPlaces, outputs: TokenPlaces) -> ExtendedStep:
        """Adds a step that waits for a task or an event. It has no upper bound, as timers may fire late."""
        role = "task" if node.kind == "task" else "event"
        return self.step(node, role, inputs, outputs, Interval(node.delay or Fraction(0)))


class ExpandedNet(NamedTuple):
    variants: list[StepVariant]
    complements: TokenPlaces
    """The tokens of the complement places, where their groups are empty."""


def expand(net: ExtendedNet, process: BpmnNode, start: int) -> ExpandedNet:
    """Turns an extended net into an ordinary one by its reachable markings, or raises InputError.

    A step that clears a region becomes one variant for each marking of the region in which it fires. A
    variant cannot see tokens that it does not take, so it might also fire where the region holds more, or
    where a region that should be empty is not. Each such marking is ruled out by a complement place, which
    holds the tokens that some group of places lacks: the variant takes as many of them as there are when the
    group holds nothing else. So both nets fire alike. The cost is that of the search, times the number of
    variants that clear or test a region.
    """
    steps = net.steps
    if not any(step.clears or step.needs_empty or step.inhibitors for step in steps):
        return ExpandedNet([StepVariant(step, step.inputs, step.outputs) for step in steps], ())
    _give_each_token_a_timer(net, process, start)
    # Here the dead markings show whether complements are needed.
    if _scopes_only_complete(net):
        expanded = _Expansion(net, process).run(start, exhaustive=False)
        if not expanded.complements:
            return expanded
    return _Expansion(net, process).run(start, exhaustive=True)


def _scopes_only_complete(net: ExtendedNet) -> bool:
    """Whether no step loses a token, cancels a scope or tests a place."""
    return all(s.outputs and not (s.yields_to or s.needs_empty or s.inhibitors) for s in net.steps)


def _give_each_token_a_timer(net: ExtendedNet, process: BpmnNode, start: int) -> None:
    """Copies a timed place, with its steps, once for each token that it can hold.

    A transition has one clock, so tokens in one place would wait in turn. Each now picks a copy. Two that
    pick the same one still wait in turn, which breaks no lower bound but may excuse an upper one.
    """
    timers = {step.inputs[0]: step.node for step in net.steps if step.window and step.window.lower}
    if not timers:
        return
    everywhere = None if _scopes_only_complete(net) else _Expansion(net, process).search(start, True)
    most = {}
    for place in timers:
        markings = everywhere or _Expansion(net, process, held=place).search(start, False)
        most[place] = max(marking.count(place) for marking in markings)
    for place in (place for place in timers if most[place] > 1):
        takers = [step for step in net.steps if step.inputs == (place,)]
        if any(step.window and step.window.upper is not None for step in takers):
            predicate = "can run for several tokens at once, so a step that misses it may pass as on time"
            hint = "join the parallel branches before it, or give each its own timer"
            net.diagnostics.append(element_diagnostic(timers[place].element, predicate, hint, code=LEFT_OUT))
        net.steps[:] = [step for step in net.steps if step not in takers]
        for _ in range(most[place]):
            own = net.place(timers[place], net.places[place].region, "armed")
            net.step(timers[place], "arm", (place,), (own,))
            for step in takers:
                net.steps.append(copy := replace(step, inputs=(own,), inhibitors=set(step.inhibitors)))
                for higher in (other for other in net.steps if step in other.outranks):
                    higher.outranks = [*higher.outranks, copy]


def without_dead_variants(variants: list[StepVariant], initial: TokenPlaces) -> list[StepVariant]:
    """Drops the clearing variants that never fire, since inhibitor arcs act sooner after `fuse`."""
    if not any(variant.step.inhibitors for variant in variants):
        return variants
    fired = set()

    def remains(index: int, marking: TokenPlaces) -> TokenPlaces | None:
        variant = variants[index]
        left = (
            without_tokens(marking, variant.inputs) if variant.step.inhibitors.isdisjoint(marking) else None
        )
        if left is not None:
            fired.add(variant)
        return left

    try:
        reachable_markings(initial, variants, exhaustive=True, remains=remains)
    except TooManyMarkingsError:
        return variants
    return [variant for variant in variants if variant in fired or not variant.step.clears]


class _Expansion:
    def __init__(self, net: ExtendedNet, process: BpmnNode, held: int | None = None) -> None:
        """No token leaves the place `held`, so that the dead markings show how many it can gather."""
        self.net, self.process, self.held = net, process, held
        self.empty = {step: set[int]().union(*(z.places for z in step.needs_empty)) for step in net.steps}
        self.ways: dict[ExtendedStep, dict[TokenPlaces, None]] = defaultdict(dict)
        """What each step that clears or tests a region takes."""
        self.way_count = 0
        self.inhibited: dict[ExtendedStep, set[int]] = defaultdict(set)
        self.markings: list[TokenPlaces] = []
        self.together: dict[int, set[int]] = defaultdict(set)
        self.groups: list[frozenset[int]] = []

    def search(self, start: int, exhaustive: bool) -> list[TokenPlaces]:
        try:
            return reachable_markings((start,), self.net.steps, exhaustive, self._remains)
        except TooManyMarkingsError as error:
            if error.crowded is None:
                predicate = f"has more than {MAX_MARKINGS:,} states, which is the limit"
                raise InputError(
                    element_diagnostic(self.process.element, predicate, _FEWER_BRANCHES_HINT)
                ) from None
            predicate = f"gathers more than {TOKEN_CAP} tokens, so there is no telling when a case has ended"
            hint = "join the branches that a loop or a non-interrupting event starts"
            raise InputError(
                element_diagnostic(self.net.places[error.crowded].node.element, predicate, hint)
            ) from None

    def run(self, start: int, exhaustive: bool) -> ExpandedNet:
        self.markings = self.search(start, exhaustive)
        tests: dict[StepVariant, list[frozenset[int]]] = {}
        for step in self.net.steps:
            if step.clears or step.needs_empty:
                views = self._views(step)
                for taken in self.ways[step]:
                    tests[StepVariant(step, taken, step.outputs)] = self._groups_for(step, taken, views)
            else:
                tests[StepVariant(step, step.inputs, step.outputs)] = []
            step.inhibitors = self.inhibited[step] if exhaustive else step.inhibitors
        return ExpandedNet(
            list(tests), tuple(p for group in self.groups for p in self._complement(group, tests))
        )

    def _taken(self, step: ExtendedStep, marking: TokenPlaces) -> TokenPlaces | None:
        left = without_tokens(marking, step.inputs)
        if left is None or not self.empty[step].isdisjoint(left):
            return None
        if step.clears is None:
            return step.inputs
        taken = tuple(place for place in marking if place in step.clears.places)
        if not taken or (step.completes is not None and not step.completes.issuperset(taken)):
            return None
        if self.net.throwing.isdisjoint(step.inputs) and not self.net.throwing.isdisjoint(taken):
            return None
        return None if any(self._taken(other, marking) for other in step.yields_to) else taken

    def _remains(self, index: int, marking: TokenPlaces) -> TokenPlaces | None:
        step = self.net.steps[index]
        taken = self._taken(step, marking)
        if taken is None or self.held in taken:
            return None
        if stopping := step.inhibitors.intersection(marking):
            self.inhibited[step] |= stopping
            return None
        if step.enters and not step.enters.places.isdisjoint(marking):
            hint = "join the parallel branches before it"
            raise InputError(
                element_diagnostic(step.node.element, "can start again while it is still running", hint)
            )
        if (step.clears or step.needs_empty) and taken not in self.ways[step]:
            self.ways[step][taken] = None
            self.way_count += 1
            if self.way_count > _MAX_VARIANTS:
                predicate = (
                    f"needs more than {_MAX_VARIANTS:,} silent steps to end its branches, which is the limit"
                )
                raise InputError(element_diagnostic(step.node.element, predicate, _FEWER_BRANCHES_HINT))
        return without_tokens(marking, taken)

    def _watched(self, step: ExtendedStep) -> set[int]:
        return self.empty[step] | (step.clears.places if step.clears else set())

    def _views(self, step: ExtendedStep) -> list[TokenPlaces]:
        """Lists the reachable markings, restricted to the places that concern this step."""
        seen = self._watched(step).union(step.inputs)
        return sorted({tuple(place for place in marking if place in seen) for marking in self.markings})

    def _groups_for(
        self, step: ExtendedStep, taken: TokenPlaces, views: list[TokenPlaces]
    ) -> list[frozenset[int]]:
        """Finds groups of places such that, wherever the variant must wait, one group has extra tokens."""
        watched, needed = self._watched(step), set(taken)
        lefts = (
            without_tokens(view, taken) for view in views if len(view) > len(taken) and needed.issubset(view)
        )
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
        """Finds places that are never marked together, so their complement orders no concurrent steps."""
        if not self.together:
            for marking in self.markings:
                for place in marking:
                    self.together[place].update(marking)
        group = {seed}
        for place in sorted(candidates):
            if self.together[place].isdisjoint(group):
                group.add(place)
        return frozenset(group)

    def _complement(
        self, group: frozenset[int], tests: dict[StepVariant, list[frozenset[int]]]
    ) -> TokenPlaces:
        def held(marking: TokenPlaces) -> int:
            return sum(place in group for place in marking)

        capacity = max(map(held, self.markings))
        owners = Counter(self.net.places[place].node for place in sorted(group))
        idle = self.net.place(next((n for n in owners if n.kind == "task"), next(iter(owners))), None, "idle")
        for variant, groups in tests.items():
            before, after = held(variant.inputs), held(variant.outputs)
            taken = capacity - before if group in groups else max(after - before, 0)
            variant.inputs += (idle,) * taken
            variant.outputs += (idle,) * (taken + before - after)
        return (idle,) * capacity


def fuse(
    variants: list[StepVariant], first: StepVariant, last: StepVariant, protected: Collection[StepVariant]
) -> list[StepVariant]:
    """Removes the instant steps that only pass a token on, except those in `protected`.

    Under weak semantics an instant step gives its outputs the time of its latest input. So if it alone takes
    from its one input, whatever fills that place can fill its outputs instead; and if it alone fills its one
    output, whatever takes from that place can take its inputs instead. No other clock starts at another time.

    The outputs of `first` are the initial marking, and the inputs of `last` the final one.
    """
    fusion = _Fusion([first, *variants, last], last)
    while True:
        count = len(variants)
        distinct: dict[object, StepVariant] = {}
        for variant in variants:
            step, inputs, outputs = variant.step, sorted(variant.inputs), sorted(variant.outputs)
            key = (step if step.window else None, tuple(inputs), tuple(outputs))
            stays = step.window or variant in protected
            if key not in distinct and (stays or (inputs != outputs and not fusion.bypass(variant))):
                distinct[key] = variant
            else:
                fusion.remove(variant)
        variants = list(distinct.values())
        if len(variants) == count:
            return variants


def choose_throws_at_once(
    variants: list[StepVariant], initial: TokenPlaces, throwing: set[int]
) -> list[StepVariant]:
    """Where a choice after a task may stop parallel branches, a copy of the task makes that choice.

    Otherwise only time would keep those branches from going on while the choice is pending.
    """
    stopping = throwing.intersection(place for variant in variants for place in variant.step.inhibitors)
    instant = [variant for variant in variants if not variant.step.window and len(variant.inputs) == 1]
    for variant in (variant for variant in instant if not stopping.isdisjoint(variant.outputs)):
        place = variant.inputs[0]
        fillers = [other for other in variants if place in other.outputs]
        after_waiting = all(other.step.window and other.outputs.count(place) == 1 for other in fillers)
        if after_waiting and place not in initial:
            variants = [other for other in variants if other is not variant]
            variants += (
                StepVariant(m.step, m.inputs, _replaced(m.outputs, place, variant.outputs)) for m in fillers
            )
    return variants


class _Fusion:
    def __init__(self, variants: list[StepVariant], last: StepVariant) -> None:
        self.last = last
        self.takers: dict[int, set[StepVariant]] = defaultdict(set)
        self.fillers: dict[int, set[StepVariant]] = defaultdict(set)
        self.tested = {place for variant in variants for place in variant.step.inhibitors}
        for variant in variants:
            self._add(variant)

    def _add(self, variant: StepVariant) -> None:
        for place in variant.inputs:
            self.takers[place].add(variant)
        for place in variant.outputs:
            self.fillers[place].add(variant)

    def remove(self, variant: StepVariant) -> None:
        for place in variant.inputs:
            self.takers[place].discard(variant)
        for place in variant.outputs:
            self.fillers[place].discard(variant)

    def bypass(self, variant: StepVariant) -> bool:
        """Hands a variant's work to its neighbours if that is safe, and returns whether it was."""
        if not self.tested.isdisjoint(variant.inputs) or not set(variant.inputs).isdisjoint(variant.outputs):
            return False
        no_choice = all(len(self.takers[place]) == 1 for place in variant.inputs)
        if no_choice and len(variant.inputs) == 1:
            for other in self.fillers.pop(variant.inputs[0], ()):
                other.outputs = _replaced(other.outputs, variant.inputs[0], variant.outputs)
                self._add(other)
            return True
        if (
            len(variant.outputs) != 1
            or len(self.fillers[place := variant.outputs[0]]) > 1
            or place in self.tested
        ):
            return False
        takers = self.takers[place]
        # A choice that is put off until a join, or the end, would hide the faults of a wrong one.
        if not takers or not (no_choice or all(len(t.inputs) == 1 and t is not self.last for t in takers)):
            return False
        for other in self.takers.pop(place):
            other.inputs = _replaced(other.inputs, place, variant.inputs)
            self._add(other)
        return True


def _replaced(marking: TokenPlaces, old: int, new: TokenPlaces) -> TokenPlaces:
    return tuple(each for place in marking for each in (new if place == old else (place,)))
