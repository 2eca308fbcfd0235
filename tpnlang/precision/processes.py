"""Aligned runs grouped by causal process, and the longest that each transition's clock ran in them."""

from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

import numpy as np

from tpnlang.align.labels.reduced_markings import graph_of
from tpnlang.align.timing.problem import Prices, Problem, pose_problem
from tpnlang.model.causal_process import CausalProcess, unfold
from tpnlang.model.firing_rule import TokenGame
from tpnlang.model.log import Indices
from tpnlang.model.log_alignment import Ticks
from tpnlang.precision.aligned_runs import AlignedRuns
from tpnlang.precision.timings import times_of
from tpnlang.source.progress import report_progress


class ProcessCases(NamedTuple):
    windows: Problem
    """The process in the firing order of its first case, with the window of each node."""
    cases: Indices
    times: Ticks
    """A row for each node and a column for each case, counted from the origin."""


class Processes(NamedTuple):
    groups: list[ProcessCases]
    """The finished cases that have stamps, with the commonest process first."""
    longest_flow: Ticks
    """For each transition, the most that its clock showed when it fired."""
    longest_enabled: Ticks
    """The most that it showed at all, also where another transition fired."""
    longest_awaited: Ticks
    """The most that it can show at the `now` of a running case."""


def group_by_process(runs: AlignedRuns, check: Callable[[], object]) -> Processes:
    structure, identities = runs.structure, dict[Hashable, int]()
    longest_flow, longest_enabled, longest_awaited = np.zeros((3, len(structure.label)), runs.time.dtype)
    members: dict[Hashable, tuple[Problem, dict[int, int], list[Indices], list[Ticks]]] = {}
    comparable = runs.has_stamps & ~runs.running
    for done, (sequence, cases) in enumerate(runs.by_sequence):
        check()
        report_progress("grouping the runs", done, len(runs.by_sequence))
        process = unfold(structure, sequence)
        windows = pose_problem(process, [None] * len(process.parents), runs.scale, Prices(None, 1))
        times = np.zeros((len(process.parents), len(cases)), runs.time.dtype)
        times[1:] = runs.time[runs.starts[cases] + np.arange(len(sequence))[:, None]]
        if runs.watched[cases].any():
            for transition, start in _awaited(process):
                waited = (runs.watched[cases] - times[start]).max()
                longest_awaited[transition] = max(longest_awaited[transition], waited)
        _count_from_first_event(windows, times, np.flatnonzero(runs.lacks_origin[cases]))
        transitions, starts, ends, has_fired = _clocks(process)
        longest = (times[ends] - times[starts]).max(axis=1, initial=0)
        np.maximum.at(longest_enabled, transitions, longest)
        np.maximum.at(longest_flow, transitions[has_fired == 1], longest[has_fired == 1])
        if (kept := comparable[cases]).any():
            nodes = _node_identities(process, identities)
            key = frozenset(nodes), frozenset((nodes[a], nodes[b]) for a, b in process.refills)
            own = {identity: node for node, identity in enumerate(nodes)}
            _, first, all_cases, all_times = members.setdefault(key, (windows, own, [], []))
            all_cases.append(cases[kept])
            all_times.append(times[[own[identity] for identity in first]][:, kept])
    groups = [
        ProcessCases(windows, np.concatenate(cases), np.concatenate(times, axis=1))
        for windows, _, cases, times in members.values()
    ]
    return Processes(
        sorted(groups, key=lambda group: -len(group.cases)), longest_flow, longest_enabled, longest_awaited
    )


def _count_from_first_event(windows: Problem, times: Ticks, columns: Indices) -> None:
    """Moves the origins of these cases as late as their visible firings allow."""
    label = windows.process.structure.label
    visible = [node for node, transition in enumerate(windows.process.sequence, 1) if label[transition] >= 0]
    if visible and len(columns):
        earliest = np.array(times_of(windows, windows.lower), times.dtype)[:, None]
        slack = (times[:, columns] - earliest)[visible].min(axis=0)
        times[:, columns] = np.maximum(times[:, columns] - slack, earliest)


def _clocks(process: CausalProcess) -> Indices:
    """Rows with each clock's transition, the nodes that start and end it, and whether it fired."""
    game, last = TokenGame(process.structure), len(process.sequence)
    clocks = [
        (transition, start, node, transition == fired)
        for node, fired in enumerate(process.sequence, 1)
        for transition, start in game.fire(fired)
    ]
    clocks += ((transition, start, last, False) for transition, start in game.started.items())
    return np.array(clocks, np.int64).reshape(-1, 4).T


def _awaited(process: CausalProcess) -> Iterator[tuple[int, int]]:
    """Yields the visible transitions that can come next, each with a node from which its clock may count."""
    game, graph = TokenGame(process.structure), graph_of(process.structure)
    for transition in process.sequence:
        game.fire(transition)
    for transition in graph.expected(graph.marking(game.tokens)):
        # One that needs silent steps first is enabled no sooner than they are.
        yield transition, game.started.get(transition, min(game.started.values()))


def _node_identities(process: CausalProcess, known: dict[Hashable, int]) -> list[int]:
    """Numbers the nodes, so that firings of one transition with the same causes get the same number."""
    nodes = [-1]
    for transition, parents in zip(process.sequence, process.parents[1:], strict=True):
        causes = nodes[-1] if process.fixed_order else frozenset(nodes[parent] for parent in parents)
        nodes.append(known.setdefault((transition, causes), len(known)))
    return nodes
