"""The process as it happened: a log's activities and the steps between them, at several levels of detail.

Problem. A step is one activity directly following another in a case; together they form the directly-follows
graph. Show its commonest steps, such that all that is shown lies on a path from the start to the end.

Method. Steps are added by falling count, each with a widest path from the start to it and from it to the end.
Those paths come from two trees, grown as in Prim's algorithm (Pollack, "The maximum capacity through a
network", 1960). So the graph is connected after each addition, and a level is a prefix of the order.

Cost. One sort of the events, and O(s log s) for s distinct steps. Only the steps shown get medians.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from heapq import heappop, heappush
from math import lcm, sqrt
from typing import NamedTuple
from unicodedata import bidirectional

import numpy as np

from tpnlang.align.batch.prepare import scaled
from tpnlang.model.log import EventLog, Indices, Mask
from tpnlang.model.log_alignment import Ticks
from tpnlang.model.net import Net
from tpnlang.report.log_index import LogIndex

START, END = 0, 1
"""The nodes before each case's first event and after its last. Activity `n` of the log is node `n + 2`."""
_FIRST_ACTIVITY = 2
_LEVEL_SIZES = (5, 10, 16, 26, 45, 90)
"""A level ends once it has this many steps."""
_MOST_STEPS = 600
"""A path that would take the map past this size is left out, with all that is rarer."""
_USUAL_COVERAGE = 0.9
_MOST_USUAL_STEPS = 30
_CLEAR_RATIO = Fraction(3, 2)
_CLEAR_GAP = 0.1
_CLEAR_DEVIATIONS = 3
_RIGHT_TO_LEFT = {"R", "AL", "RLE", "RLO", "RLI"}


def waits_before(log: EventLog, net: Net) -> tuple[Ticks, Mask]:
    """Returns each event's time since the one before it, and whether both are stamped and in one case.

    The times are on the net's clock, in multiples of `log.tick(net)`.
    """
    known = log.timed & np.roll(log.timed, 1)
    known[log.starts[:-1][np.diff(log.starts) > 0]] = False
    times = log.clock_ticks(net)
    return times - np.roll(times, 1), known


def median_of(ticks: Ticks, tick: Fraction) -> Fraction | None:
    if not len(ticks):
        return None
    middle = [(len(ticks) - 1) // 2, len(ticks) // 2]
    return sum(map(int, np.partition(ticks, middle)[middle])) * tick / 2


def transition_waits(indexes: Sequence[LogIndex]) -> dict[str, Fraction]:
    """The median time from being enabled to being observed, by transition, over some logs of one net."""
    tick = Fraction(1, lcm(*(index.alignment.tick.denominator for index in indexes)))
    flows = defaultdict[str, list[Ticks]](list)
    for index in indexes:
        result, moves = index.alignment, index.alignment.moves
        rows = np.flatnonzero((moves.transition >= 0) & np.append(result.log.timed, False)[moves.event])
        if result.log.calendar:
            # Nobody observed when a dated case began, so its first stamp has no wait.
            rows = rows[np.diff(moves.case[rows], prepend=-1) == 0]
        fired, waits = moves.transition[rows], scaled(moves.flow[rows], int(result.tick / tick))
        for number, transition in enumerate(index.net.transitions):
            flows[transition.name].append(waits[fired == number])
    medians = {name: median_of(np.concatenate(parts), tick) for name, parts in flows.items()}
    return {name: median for name, median in medians.items() if median is not None}


def case_durations(log: EventLog, net: Net) -> tuple[Ticks, Mask]:
    """Returns each case's time from its first stamp to its last, and whether it has any stamp."""
    edges = np.searchsorted(np.flatnonzero(log.timed), log.starts)
    times = np.append(log.clock_ticks(net)[log.timed], 0)
    return times[edges[1:] - 1] - times[edges[:-1]], np.diff(edges) > 0


def path_text(names: Iterable[str]) -> str:
    """Joins names by arrows. Right-to-left names are isolated, or they would swap places around an arrow."""
    return " → ".join(
        f"\u2068{name}\u2069" if _RIGHT_TO_LEFT & set(map(bidirectional, name)) else name for name in names
    )


def late_cases(index: LogIndex) -> Mask:
    """The cases with a late event, an overdue step, or a deadline that was stopped too late or never."""
    late, table = index.overdue, index.verdicts
    late[index.off_time.case[index.off_time.late]] = True
    late[table.case[table.deviates & (table.stop < 0)]] = True
    return late


class MapActivity(NamedTuple):
    name: str
    events: int
    cases: int
    late_cases: int


class MapStep(NamedTuple):
    source: int
    target: int
    times: int
    cases: int
    late_cases: int
    wait: Fraction | None
    """The median wait in the net's unit; None without stamps, and next to the start or the end."""
    late_wait: Fraction | None
    other_wait: Fraction | None
    """The median waits in the late cases, and in the others."""
    waits_longer: bool
    """Whether the late cases wait clearly longer than the others."""
    often_late: bool
    """Whether clearly more of its cases are late than of all that came to its source.

    Held against the whole log instead, every step after the one that matters would stand out too.
    """

    @property
    def key(self) -> str:
        return f"{self.source}-{self.target}"


class ProcessMap(NamedTuple):
    net: Net
    calendar: bool
    cases: int
    late_cases: int
    activities: dict[int, MapActivity]
    """The activities of the fullest level, by their nodes."""
    steps: tuple[MapStep, ...]
    levels: tuple[int, ...]
    """How many of `steps` each level shows, rising; empty without a case, or if no path is short enough."""
    all_activities: int
    all_steps: int
    all_times: int
    """How many activities and distinct steps the log has, and how often its cases take a step."""

    def steps_at(self, level: int) -> tuple[MapStep, ...]:
        return self.steps[: self.levels[level]]

    def times_at(self, level: int) -> int:
        return sum(step.times for step in self.steps_at(level))

    @property
    def usual_level(self) -> int:
        """The level to open with: the first that shows nearly all that happens, if it is small enough."""
        small = max(1, sum(size <= _MOST_USUAL_STEPS for size in self.levels))
        enough = (n for n in range(small - 1) if self.times_at(n) >= _USUAL_COVERAGE * self.all_times)
        return next(enough, small - 1)


class LogSteps:
    """Each step of each case of a log, sorted by the step's nodes and then by its case."""

    def __init__(self, index: LogIndex) -> None:
        self.index = index
        log = index.log
        self.names = ["start", "end", *log.activities]
        """The name of each node."""
        nodes = log.activity.astype(np.int64) + _FIRST_ACTIVITY
        sources, targets = np.insert(nodes, log.starts[:-1], START), np.insert(nodes, log.starts[1:], END)
        # The smallest type lets numpy sort by radix.
        codes = (targets * len(self.names) + sources).astype(np.min_scalar_type(len(self.names) ** 2))
        order = np.argsort(codes, kind="stable")
        self._code = codes[order].astype(np.int64)
        self._case = np.repeat(np.arange(len(log.cases)), np.diff(log.starts) + 1)[order]
        waits, known = waits_before(log, index.net)
        self._wait: Ticks = np.insert(waits, log.starts[1:], 0)[order]
        self._known: Mask = np.insert(known, log.starts[1:], False)[order]

    def cases_of(self, key: str) -> Mask:
        """The cases with the step or the activity that has this key in the map's picture."""
        return self._mask(self._rows(*map(int, key.split("-"))))

    def title_of(self, key: str) -> str:
        return path_text(self.names[int(node)] for node in key.split("-"))

    def to_map(self) -> ProcessMap:
        log, late = self.index.log, late_cases(self.index)
        firsts = np.flatnonzero(np.diff(self._code, prepend=-1))
        by_times = np.argsort(-np.diff(firsts, append=len(self._code)), kind="stable")
        targets, sources = np.divmod(self._code[firsts][by_times], len(self.names))
        shown, levels = _levels(sources, targets)
        nodes = {
            node: MapActivity(self.names[node], *self._counts(self._rows(node), late))
            for node in dict.fromkeys(targets[shown].tolist())
            if node != END
        }
        whole = MapActivity("", 0, len(log.cases), int(late.sum()))
        return ProcessMap(
            self.index.net,
            log.calendar,
            whole.cases,
            whole.late_cases,
            nodes,
            tuple(
                self._step(source, target, nodes.get(source, whole), late)
                for source, target in zip(sources[shown].tolist(), targets[shown].tolist(), strict=True)
            ),
            levels,
            int(np.count_nonzero(np.bincount(targets)[_FIRST_ACTIVITY:])),
            len(firsts),
            len(self._code),
        )

    def _counts(self, rows: slice, late: Mask) -> tuple[int, int, int]:
        cases = self._mask(rows)
        return int(rows.stop - rows.start), int(np.count_nonzero(cases)), int(np.count_nonzero(cases & late))

    def _step(self, source: int, target: int, before: MapActivity, late: Mask) -> MapStep:
        rows, tick = self._rows(source, target), self.index.log.tick(self.index.net)
        times, cases, late_count = self._counts(rows, late)
        known = self._known[rows]
        waits, is_late = self._wait[rows][known], late[self._case[rows][known]]
        wait, late_wait, other_wait = (
            median_of(part, tick) for part in (waits, waits[is_late], waits[~is_late])
        )
        waits_longer = False
        if late_wait and other_wait is not None and late_wait >= _CLEAR_RATIO * other_wait:
            long = waits > (late_wait + other_wait) // (2 * tick)
            waits_longer = _stands_out(
                int(long[is_late].sum()), int(is_late.sum()), int(long.sum()), len(long)
            )
        gap = late_count / cases - before.late_cases / before.cases
        often_late = gap > _CLEAR_GAP and _stands_out(late_count, cases, before.late_cases, before.cases)
        return MapStep(
            source, target, times, cases, late_count, wait, late_wait, other_wait, waits_longer, often_late
        )

    def _rows(self, *nodes: int) -> slice:
        """The rows of the step between two nodes, or of all steps to one node."""
        first = nodes[-1] * len(self.names)
        if len(nodes) == 1:
            return slice(*np.searchsorted(self._code, [first, first + len(self.names)]))
        return slice(*np.searchsorted(self._code, [first + nodes[0], first + nodes[0] + 1]))

    def _mask(self, rows: slice) -> Mask:
        having = np.zeros(len(self.index.log.cases), bool)
        having[self._case[rows]] = True
        return having


def _stands_out(hits: int, drawn: int, all_hits: int, total: int) -> bool:
    """Whether a part has more hits than chance would plausibly give it, as in the hypergeometric test."""
    share = all_hits / total
    deviation = sqrt(drawn * share * (1 - share) * (1 - drawn / total))
    return hits - drawn * share > _CLEAR_DEVIATIONS * deviation


def _levels(sources: Indices, targets: Indices) -> tuple[list[int], tuple[int, ...]]:
    """Given the steps by falling count, returns those to show and the size of each level."""
    from_start, to_end = _widest_tree(START, sources, targets), _widest_tree(END, targets, sources)
    shown, levels = dict[int, None](), [0]
    sizes = list(_LEVEL_SIZES)
    for step in range(len(sources)):
        path = [*_take_path(from_start, sources, step)][::-1]
        path += [step, *_take_path(to_end, targets, step)]
        if len(shown) + len(path) > _MOST_STEPS:
            break
        shown |= dict.fromkeys(path)
        if len(shown) >= sizes[0]:
            levels.append(len(shown))
            if not (sizes := [size for size in sizes if size > len(shown)]):
                break
    if len(shown) > levels[-1]:
        levels.append(len(shown))
    return list(shown), tuple(levels[1:])


def _take_path(tree: dict[int, int], nearer: Indices, step: int) -> Iterator[int]:
    """Yields the steps between this one and the tree's root, and removes them, so none is walked twice."""
    while (node := int(nearer[step])) in tree:
        step = tree.pop(node)
        yield step


def _widest_tree(root: int, nearer: Indices, farther: Indices) -> dict[int, int]:
    """For each node, the step that joins it to the root along the path whose rarest step is the commonest."""
    order = np.argsort(nearer, kind="stable")
    edges = np.searchsorted(nearer[order], np.arange(nearer.max(initial=END) + 2)).tolist()
    ends, tree = farther.tolist(), dict[int, int]()
    frontier = order[edges[root] : edges[root + 1]].tolist()
    while frontier:
        step = heappop(frontier)
        if (node := ends[step]) not in tree:
            tree[node] = step
            for onward in order[edges[node] : edges[node + 1]].tolist():
                if ends[onward] not in tree:
                    heappush(frontier, onward)
    return tree
