"""The causal process of a firing sequence. Its nodes are the origin, 0, and the firings, from 1."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise
from operator import or_

from tpnlang.model.alignment import InternalError
from tpnlang.model.firing_rule import ORIGIN, Schedule, schedule
from tpnlang.model.numbered_net import NumberedNet


@dataclass(slots=True)
class ProcessToken:
    producer: int
    consumer: int | None = None


@dataclass(eq=False)
class CausalProcess:
    structure: NumberedNet
    sequence: Sequence[int]
    """The transition of node `n` is `sequence[n - 1]`."""
    parents: list[tuple[int, ...]]
    """The producers of each node's tokens; in fixed order, the firing that started its clock."""
    tokens: dict[int, list[ProcessToken]]
    """Each place's successive tokens; empty in fixed order."""
    fixed_order: bool
    midway: Sequence[int] = ()
    """In a part of a run: the nodes that take a token from before it, so that their clocks are unknown."""

    @cached_property
    def clocks(self) -> Schedule:
        """The clocks that the firing rule reads when the firings come in the order of `sequence`."""
        return schedule(self.structure, self.sequence)

    @cached_property
    def is_chain(self) -> bool:
        return all(self.parents[node] == (node - 1,) for node in range(1, len(self.parents)))

    @cached_property
    def is_tree(self) -> bool:
        return all(len(parents) <= 1 for parents in self.parents)

    @cached_property
    def refills(self) -> list[tuple[int, int]]:
        """Each node that empties a place, with the next that fills it. Safety needs them in this order."""
        pairs = (pair for history in self.tokens.values() if len(history) > 1 for pair in pairwise(history))
        return [(old.consumer, new.producer) for old, new in pairs if old.consumer is not None]

    @cached_property
    def pasts(self) -> list[int]:
        """For each node, a bit mask of itself and the nodes that fire before it in every safe order."""
        before = [list(parents) for parents in self.parents]
        for emptier, filler in self.refills:
            if emptier != filler:
                before[filler].append(emptier)
        pasts: list[int] = []
        for node, others in enumerate(before):
            pasts.append(reduce(or_, (pasts[other] for other in others), 1 << node))
        return pasts

    def firing_order(self, times: Sequence[int]) -> list[int]:
        """The nodes by time, the origin first. Ties keep the sequence's order, which respects causality."""
        nodes = range(1, len(self.parents))
        return [ORIGIN, *(nodes if self.fixed_order else sorted(nodes, key=times.__getitem__))]

    def clocks_in(self, order: Sequence[int]) -> Schedule:
        """The clocks that are read when the nodes fire in this order, with firings numbered by that order."""
        sequence = [self.sequence[node - 1] for node in order[1:]]
        return self.clocks if sequence == self.sequence else schedule(self.structure, sequence)


def unfold(structure: NumberedNet, sequence: list[int]) -> CausalProcess:
    """The causal process, or where that is not unique, the sequence with its order held fixed."""
    safe_start = all(count == 1 for count in structure.initial.values())
    process = _safe_process(structure, sequence, structure.initial) if safe_start else None
    if process is None or _meets_test_or_priority(process):
        process = CausalProcess(structure, sequence, [()], {}, fixed_order=True)
        process.parents += [(clock.start,) for clock in process.clocks.fired]
    return process


def unfold_midway(structure: NumberedNet, sequence: list[int], marked: Iterable[int]) -> CausalProcess:
    """The causal process of a part of a safe run, which begins where these places are marked."""
    if (process := _safe_process(structure, sequence, marked)) is None:
        raise InternalError("a net that was proven safe has an unsafe run")
    earlier = (history[0] for history in process.tokens.values() if history[0].producer == ORIGIN)
    process.midway = [token.consumer for token in earlier if token.consumer is not None]
    return process


def _safe_process(structure: NumberedNet, sequence: list[int], marked: Iterable[int]) -> CausalProcess | None:
    tokens = {place: [ProcessToken(ORIGIN)] for place in marked}
    parents: list[tuple[int, ...]] = [()]
    for node, transition in enumerate(sequence, 1):
        producers = []
        for place, _ in structure.inputs[transition]:
            token = tokens[place][-1]
            token.consumer = node
            producers.append(token.producer)
        if len(producers) > 1:
            producers = sorted(set(producers) - {ORIGIN}) or [ORIGIN]
        parents.append(tuple(producers))
        for place, weight in structure.outputs[transition]:
            history = tokens.setdefault(place, [])
            if weight > 1 or (history and history[-1].consumer is None):
                return None
            history.append(ProcessToken(node))
    return CausalProcess(structure, sequence, parents, tokens, fixed_order=False)


def _meets_test_or_priority(process: CausalProcess) -> bool:
    """Whether a read arc, an inhibitor arc or a priority can matter in any order of the process."""
    structure, fired = process.structure, set(process.sequence)
    if not structure.testers.isdisjoint(fired):
        return True
    groups = [[t] for t in structure.testers if structure.urgent[t]]
    pairs = ([low, high] for low, highs in structure.higher.items() for high in highs)
    groups += (pair for pair in pairs if not fired.isdisjoint(pair))
    needs = ({place for t in group for place, _ in structure.needs[t]} for group in groups)
    return any(_marked_together(process, places) for places in needs if places <= process.tokens.keys())


def _marked_together(process: CausalProcess, places: set[int]) -> bool:
    """Whether some order of the process marks all these places at once.

    It drops each token that must be gone before another place's first remaining one comes.
    """
    histories = [process.tokens[place][::-1] for place in places]
    while all(histories):
        arrived = 0
        for history in histories:
            arrived |= process.pasts[history[-1].producer]
        gone = [h for h in histories if (taker := h[-1].consumer) is not None and arrived >> taker & 1]
        if not gone:
            return True
        for history in gone:
            history.pop()
    return False
