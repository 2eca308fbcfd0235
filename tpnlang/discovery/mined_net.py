"""Mines the untimed net of a log, and adds the activities that the miner left out as side branches.

Mined together with the rest, rare activities blur the order of the common ones. Added afterwards, they leave
that order alone: each follows its anchor, the rarest activity that comes before it in nearly all its cases.
Those whose anchors lead back to the same activity of the tree form one branch, which is mined by itself.
The result is still a process tree, so its net is sound.

Cost: a pass over the distinct traces for each branch. The method of side branches is the project's own.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import pairwise

import numpy as np

from tpnlang.discovery.inductive_miner import (
    FIRST_ACTIVITY,
    TraceCounts,
    cases_with,
    count_edges,
    gather,
    mine,
    without,
)
from tpnlang.discovery.process_tree import SILENT, ProcessTree, combine, leaf
from tpnlang.discovery.tree_to_net import named_net, workflow_steps
from tpnlang.model.log import EventLog
from tpnlang.model.net import Net

_OF_ALL_CASES, _OF_ANCHORS_CASES = Fraction(1, 100), Fraction(1, 20)
"""An activity stays out if its share of all cases, or of its anchor's, is at most this times the noise."""


def with_side_branches(tree: ProcessTree, log: TraceCounts, noise: Fraction) -> ProcessTree:
    cases, kept = cases_with(log), set(tree.activities())
    negligible = max(Fraction(1), _OF_ALL_CASES * noise * log.total())
    rare = {activity for activity in _with_usual_neighbour(log) - kept if cases[activity] > negligible}
    anchors = _anchors(log, rare, cases, noise)
    branches: dict[str, set[str]] = {}
    for activity in sorted(anchors):
        path = [activity]
        while (anchor := anchors.get(path[-1])) in rare and anchor not in path:
            path.append(anchor)
        if anchor in kept:
            branches.setdefault(anchor, set()).add(activity)
    for anchor, members in branches.items():
        own = Counter({trace: count for trace, count in log.items() if not members.isdisjoint(trace)})
        branch = mine(without(own, cases.keys() - members), noise)
        tree = _attached(tree, anchor, branch, own, noise)
    return tree


def _with_usual_neighbour(log: TraceCounts) -> set[str]:
    """The activities with a place of their own: mostly the same one comes right before, or right after."""
    edges, events = count_edges(log), Counter[str]()
    for (_, activity), count in edges.items():
        events[activity] += count
    return {node for edge, count in edges.items() for node in edge if 2 * count > events[node]}


def _anchors(log: TraceCounts, rare: set[str], cases: Counter[str], noise: Fraction) -> dict[str, str]:
    before: dict[str, Counter[str]] = {activity: Counter() for activity in rare}
    distance: Counter[tuple[str, str]] = Counter()
    for trace, count in log.items():
        for activity in rare.intersection(trace):
            past = trace[: trace.index(activity)]
            for earlier in set(past):
                before[activity][earlier] += count
                distance[earlier, activity] += count * (len(past) - past.rindex(earlier))
    anchors = {}
    for activity, counts in before.items():
        if usual := [other for other, count in counts.items() if count >= (1 - noise) * cases[activity]]:
            fewest = min(cases[other] for other in usual)
            # Among the activities that are about as rare, the nearest one is the anchor.
            rarest = (other for other in usual if (1 - noise) * cases[other] <= fewest)
            _, anchor = min((Fraction(distance[other, activity], counts[other]), other) for other in rarest)
            if cases[activity] > _OF_ANCHORS_CASES * noise * cases[anchor]:
                anchors[activity] = anchor
    return anchors


def _attached(
    tree: ProcessTree, anchor: str, branch: ProcessTree, log: TraceCounts, noise: Fraction
) -> ProcessTree:
    """Returns the tree with a branch added after its anchor. `log` has the cases that take the branch."""
    steps = tree.children if tree.kind == "sequence" else (tree,)
    for at, step in enumerate(steps, 1):
        if list(step.activities()) == [anchor] and not step.may_be_empty:
            return combine("sequence", [*steps[:at], *_among(steps[at:], branch, log, noise)])
    return tree._replace(children=tuple(_attached(c, anchor, branch, log, noise) for c in tree.children))


def _among(
    steps: tuple[ProcessTree, ...], branch: ProcessTree, log: TraceCounts, noise: Fraction
) -> Iterable[ProcessTree]:
    """The steps after the anchor, with the branch beside, instead of or before the first of them."""
    members = set(branch.activities())
    pasts = gather((trace.rstrip("".join(set(trace) - members)), count) for trace, count in log.items())

    def is_common(step: ProcessTree, traces: TraceCounts) -> bool:
        activities = set(step.activities())
        return sum(n for trace, n in traces.items() if not activities.isdisjoint(trace)) > noise * log.total()

    optional = combine("choice", [branch, SILENT])
    if steps and is_common(steps[0], pasts):
        return combine("parallel", [steps[0], optional]), *steps[1:]
    if steps and not is_common(steps[0], log):
        return combine("choice", [steps[0], branch]), *steps[1:]
    return optional, *steps


def mined_net(log: EventLog, noise: Fraction, name: str) -> Net:
    """Mines a log's net, which does not depend on the order of the cases."""
    letters = {
        activity: chr(number) for number, activity in enumerate(sorted(log.activities), FIRST_ACTIVITY)
    }
    events = "".join(map([letters[a] for a in log.activities].__getitem__, log.activity.tolist()))
    traces: TraceCounts = Counter(events[begin:end] for begin, end in pairwise(log.starts.tolist()))
    positions = np.arange(len(events)) - log.starts[log.case_of]
    means = np.bincount(log.activity, positions) / np.maximum(np.bincount(log.activity), 1)
    tree = _in_order(
        with_side_branches(mine(traces, noise), traces, noise),
        {letter: activity for activity, letter in letters.items()},
        dict(zip(log.activities, means.tolist(), strict=False)),
    )
    return named_net(name, workflow_steps(tree))


def _in_order(tree: ProcessTree, names: Mapping[str, str], position: Mapping[str, float]) -> ProcessTree:
    """Returns the tree with its activities named, and its branches sorted by how early they tend to begin."""
    if tree.kind == "activity":
        return leaf(names[tree.activity])
    children = [_in_order(child, names, position) for child in tree.children]
    if tree.kind in ("choice", "parallel"):
        children.sort(
            key=lambda child: min(((position[a], a) for a in child.activities()), default=(np.inf,))
        )
    return tree._replace(children=tuple(children))
