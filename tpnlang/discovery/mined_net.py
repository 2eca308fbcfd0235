"""Mines the untimed net of a log, and adds the activities that the miner left out as side branches.

Mined together with the rest, rare activities blur the order of the common ones. Added afterwards, they leave
that order alone: each follows its anchor, the rarest activity that comes before it in nearly all its cases.
Those whose anchors lead back to the same activity of the tree form one branch, which is mined by itself.
The result is still a process tree, so its net is sound.

The log is then aligned with the net. An activity is misplaced if most of its events are unexpected. It is
taken out and put back after the activity that comes closest before it. If it is misplaced again, it is put in
parallel with all that follows that one; and the third time, it is left out.

Cost: a pass over the distinct traces for each branch, and an alignment for each round of moves, of which
there are at most three for each activity. The method of side branches is the project's own.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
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
from tpnlang.model.log_alignment import LogAlignment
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


def _usual_predecessors(log: TraceCounts, activity: str, noise: Fraction) -> dict[str, Fraction]:
    """The activities that come before this one in nearly all its cases, each with its mean distance."""
    before, distance, cases = Counter[str](), Counter[str](), 0
    for trace, count in log.items():
        if activity in trace:
            past, cases = trace[: trace.index(activity)], cases + count
            for earlier in set(past):
                before[earlier] += count
                distance[earlier] += count * (len(past) - past.rindex(earlier))
    return {a: Fraction(distance[a], count) for a, count in before.items() if count >= (1 - noise) * cases}


def _anchors(log: TraceCounts, rare: set[str], cases: Counter[str], noise: Fraction) -> dict[str, str]:
    anchors = {}
    for activity in rare:
        if usual := _usual_predecessors(log, activity, noise):
            fewest = min(cases[other] for other in usual)
            # Among the activities that are about as rare, the nearest one is the anchor.
            rarest = (other for other in usual if (1 - noise) * cases[other] <= fewest)
            _, anchor = min((usual[other], other) for other in rarest)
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


def _without_activities(tree: ProcessTree, activities: Collection[str]) -> ProcessTree:
    if tree.kind == "activity" or tree.kind == "silent":
        return SILENT if tree.activity in activities else tree
    children = tree.children
    if tree.kind == "choice":
        # An alternative that is taken out must not become a way to skip the others.
        children = tuple(c for c in children if c.may_be_empty or set(c.activities()).difference(activities))
    return combine(tree.kind, (_without_activities(child, activities) for child in children))


def _moved(tree: ProcessTree, activity: str, log: TraceCounts, noise: Fraction, loosely: bool) -> ProcessTree:
    """Puts an activity back, after the nearest one that comes before it in nearly all its cases."""
    own = Counter({trace: count for trace, count in log.items() if activity in trace})
    distances = _usual_predecessors(own, activity, noise)
    anchor = min(distances.keys() & set(tree.activities()), key=lambda a: (distances[a], a), default="")
    # Whatever the noise, an activity whose events are mostly repeats needs its loop.
    branch = mine(without(own, set("".join(own)) - {activity}), min(noise, Fraction(1, 2)))
    if loosely:
        return _beside_the_rest(tree, anchor, combine("choice", [branch, SILENT]))
    return _attached(tree, anchor, branch, own, noise)


def _beside_the_rest(tree: ProcessTree, anchor: str, branch: ProcessTree) -> ProcessTree:
    """Returns the tree with a branch in parallel with all its steps that can follow the anchor."""
    steps = tree.children if tree.kind == "sequence" else (tree,)
    at = next((n + (step == leaf(anchor)) for n, step in enumerate(steps) if anchor in step.activities()), 0)
    return combine("sequence", [*steps[:at], combine("parallel", [combine("sequence", steps[at:]), branch])])


def _misplaced(result: LogAlignment) -> list[str]:
    """The activities of the net that have mostly unexpected events, the commonest first."""
    log, moves = result.log, result.moves
    matched = log.activity[moves.event[(moves.event >= 0) & (moves.transition >= 0)]]
    events, fitting = (np.bincount(each, minlength=len(log.activities)) for each in (log.activity, matched))
    ranked = sorted(zip(-events, log.activities, 2 * fitting < events, strict=True))
    return [name for _, name, mostly_unexpected in ranked if mostly_unexpected and name in result.net.labels]


def mined_net(
    log: EventLog, noise: Fraction, name: str, align: Callable[[Net], LogAlignment]
) -> tuple[Net, LogAlignment]:
    """Mines a log's net, whatever the order of the cases, and returns it with the log's alignment."""
    letters = {
        activity: chr(number) for number, activity in enumerate(sorted(log.activities), FIRST_ACTIVITY)
    }
    events = "".join(map([letters[a] for a in log.activities].__getitem__, log.activity.tolist()))
    traces: TraceCounts = Counter(events[begin:end] for begin, end in pairwise(log.starts.tolist()))
    positions = np.arange(len(events)) - log.starts[log.case_of]
    means = np.bincount(log.activity, positions) / np.maximum(np.bincount(log.activity), 1)
    names = {letter: activity for activity, letter in letters.items()}
    position = dict(zip(log.activities, means.tolist(), strict=False))
    tree, times_moved = with_side_branches(mine(traces, noise), traces, noise), Counter[str]()
    while True:
        net = named_net(name, workflow_steps(_in_order(tree, names, position)))
        result = align(net)
        if not (misplaced := [letters[activity] for activity in _misplaced(result)]):
            return net, result
        tree = _without_activities(tree, misplaced)
        times_moved.update(misplaced)
        for activity in (each for each in misplaced if times_moved[each] <= 2):
            tree = _moved(tree, activity, traces, noise, loosely=times_moved[activity] == 2)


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
