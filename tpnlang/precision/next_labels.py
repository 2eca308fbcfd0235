"""Precision with times aside: of the labels that the net allows next, the share that some run takes.

Problem. Before each visible firing of each aligned run, count the labels that the net allows after the labels
so far, and those that some run takes after the same labels. Precision is the second sum over the first.

Method. Alignment-based precision, by escaping edges. The runs form a prefix tree, and each of its nodes gets
the set of markings that its labels can lead to, as in the subset construction.

Why it is right. Those sets depend on the labels alone, and not on the silent steps that an alignment chose.
The reduced graph only postpones the silent steps that a label does not need, so it loses no later label.

Cost. One search of silent steps for each marking and label, and O(labels) for each node of the tree.

Source. Adriansyah, Munoz-Gama, Carmona, van Dongen and van der Aalst, "Alignment Based Precision Checking"
(2012).
"""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import count

from tpnlang.align.budget import MAX_TOKENS, OutOfStates, OutOfTime
from tpnlang.align.labels.reduced_markings import MarkingNode, ReducedGraph
from tpnlang.model.alignment import Alignment
from tpnlang.model.log_alignment import LogAlignment
from tpnlang.model.net import Net
from tpnlang.model.numbered_net import SILENT
from tpnlang.model.trace import Trace
from tpnlang.precision import is_anti_alignment
from tpnlang.precision.aligned_runs import AlignedRuns
from tpnlang.precision.results import LabelPrecision, UntakenChoice

_MOST_VISITS_FOR_THE_FIGURE = 300_000
_Markings = frozenset[MarkingNode]


@dataclass(slots=True)
class _Prefix:
    going_on: int = 0
    """How many runs have a further label."""
    longer: dict[int, "_Prefix"] = field(default_factory=dict)


def precision_of(
    net: Net, traces: Sequence[tuple[Trace, Alignment]] = (), logs: Sequence[LogAlignment] = ()
) -> Fraction | None:
    """The figure alone, to stand beside a fitness. None without an aligned case, or if it takes long.

    The limit counts work and not time, so that a discovered model has the same text on every machine.
    """
    visits, traces = count(), [each for each in traces if not is_anti_alignment(each[0].name)]

    def check() -> None:
        if next(visits) > _MOST_VISITS_FOR_THE_FIGURE:
            raise OutOfTime

    with suppress(OutOfTime):
        if (traces or logs) and len((runs := AlignedRuns.of(net, traces, logs)).names):
            return label_precision(runs, check).precision
    return None


def label_precision(runs: AlignedRuns, check: Callable[[], None]) -> LabelPrecision:
    """Raises OutOfTime from `check`, or if silent steps lead to too many markings."""
    structure, root = runs.structure, _Prefix()
    for labels, cases in runs.label_sequences():
        prefix = root
        for label in labels:
            prefix.going_on += cases
            prefix = prefix.longer.get(label) or prefix.longer.setdefault(label, _Prefix())
    graph = ReducedGraph(structure, with_dead=True)

    @cache
    def after(marking: MarkingNode, label: int) -> _Markings:
        seen, queue, reached = {marking}, [marking], set()
        for current in queue:
            check()
            if graph.tokens_made > MAX_TOKENS:
                raise OutOfStates
            for _, fired, target in graph.firings(current, label):
                if fired == label:
                    reached.add(target)
                elif fired == SILENT and target not in seen:
                    seen.add(target)
                    queue.append(target)
        return frozenset(reached)

    @cache
    def allowed_at(marking: MarkingNode) -> set[int]:
        check()
        labels = {structure.label[transition] for transition in structure.enabled(marking.tokens)}
        if SILENT in labels:
            others = set(structure.label_number.values()) - labels
            return labels - {SILENT} | {label for label in others if after(marking, label)}
        return labels

    @cache
    def allowed_after(markings: _Markings) -> list[int]:
        return sorted(set[int]().union(*map(allowed_at, markings)))

    @cache
    def following(markings: _Markings, label: int) -> _Markings:
        check()
        return frozenset().union(*(after(marking, label) for marking in markings))

    allowed = taken = 0
    offered, followed = Counter[tuple[int | None, int]](), set[tuple[int | None, int]]()
    stack: list[tuple[_Prefix, int | None, _Markings]] = [(root, None, frozenset([graph.initial()]))]
    while stack:
        prefix, last, markings = stack.pop()
        choices = allowed_after(markings) if prefix.going_on else []
        allowed += prefix.going_on * len(choices)
        taken += prefix.going_on * len(prefix.longer)
        for label in choices:
            offered[last, label] += prefix.going_on
        for label, longer in prefix.longer.items():
            followed.add((last, label))
            stack.append((longer, label, following(markings, label)))
    names = structure.net.labels
    untaken = (
        UntakenChoice(None if last is None else names[last], names[label], times)
        for (last, label), times in offered.most_common()
        if (last, label) not in followed
    )
    return LabelPrecision(Fraction(taken, allowed) if allowed else Fraction(1), tuple(untaken))
