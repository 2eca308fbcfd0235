"""The run that is least late, among all with the fewest edits: a lower bound on the time cost.

Problem. Under `delay`, an event costs at least the time by which it misses its upper bound. Which firings
start its clock depends on the run, and a trace may have millions of runs with the fewest edits.

Method. Label setting with Pareto dominance, one event at a time. The method is the project's own. A *label*
sums up a prefix: its lateness so far, and two times for each token.

- The *hard* time is the latest that the upper bounds of the unobserved firings before the token allow.
- The *soft* time is the latest that costs nothing more. It can be earlier, since a fork that fires too late
  makes an observed event in another branch early.

The edit table rules out every step that wastes an edit.

Why it is right. This holds for every timing of a prefix: no token appears after its hard time, and the cost
is at least the label's cost plus the most by which any token passes its soft time. An event that is late by
the soft times is charged in full. That charge could have paid for making other tokens later, so their soft
times rise by as much. A label with no more cost and no earlier times can replace another.

Where stamps move, a charge could instead have paid for a later stamp of an event that enabled the late one.
So each token also notes its *anchors*, the events that it is timed from. A charge then raises the soft times
of just those tokens that share an anchor with the late event's inputs. The invariant changes to match: beyond
the label's cost, a timing pays some amount for each anchor, and no token passes its soft time by more than
the largest amount among its anchors.

Example. Two runs reach one marking at no cost, with a token that appeared at 3 in one and at 7 in the other.
Whatever follows is at least as late in the first, so only the second goes on. If the next event comes at 12
and has 4 to fire, every run costs at least 1.

An open upper bound counts from one margin inside it, where a correction lands. But a valid stamp may lie in
that margin, so the method gives up at a charge that margins alone might explain.

Lower bounds of intervals and constraints beyond the windows are ignored, so the answer is only a bound.
Where the run that comes with it costs just that, the run is proven the best.

Cost. O(events × labels² × routes), with a handful of labels as a rule. It gives up on many.
"""

from collections import deque
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from math import inf
from operator import add, ge, itemgetter, or_
from typing import Any, NamedTuple

from tpnlang.align.labels.automaton import EditAutomaton, EditTable, EditVector, Letter, Route, choices
from tpnlang.align.labels.reduced_markings import MarkingNode, graph_of
from tpnlang.align.numbered_trace import NONE, RunStep
from tpnlang.analysis.structural.safety import set_bits
from tpnlang.model.numbered_net import SILENT, NumberedNet

_MOST_ROUTES = 3000

_Form = tuple[float, ...]
"""An offset for each token at the start, by place; one for the event's own time; and last 0 if the route
has left this very token alone. What does not count is -inf. Offsets are in the net's own ticks."""
_MOST_LABELS = 2000
_EVENTS_BETWEEN_CHECKS = 16
_BITS = 30
"""Events this far apart count as one anchor, which only weakens the bound."""


class _Match(NamedTuple):
    route: Route
    transition: int
    edits: int
    target: int
    due: _Form
    """The latest time at which the event is on time."""
    tokens: list[_Form]
    """The form of each token of the target marking, by place."""


@lru_cache(maxsize=8)
def _has_plain_margins(structure: NumberedNet) -> bool:
    """Whether each window with an open end is a visible step's, and has room for a whole margin at both."""
    windows = zip(
        structure.label,
        structure.intervals,
        map(structure.intervals.__getitem__, structure.limit),
        strict=True,
    )
    return all(
        label != SILENT and limit.upper - own.lower >= 2 * structure.resolution
        for label, own, limit in windows
        if limit.upper_open and limit.upper is not None
    )


@lru_cache(maxsize=8)
def _last_flows(structure: NumberedNet) -> list[int | None]:
    """For each transition, the last flow that a correction may give it, in the net's own ticks."""
    last, inside = structure.bounds(structure.scale).last, structure.margin(structure.scale) - 1
    ends = ((last[limit], structure.intervals[limit].upper_open) for limit in structure.limit)
    return [most and most - inside * is_open for most, is_open in ends]


@lru_cache(maxsize=20_000)
def _matches(automaton: EditAutomaton, start: int, label: int, most_edits: int) -> list[_Match] | None:
    """Lists the routes from a marking to an event, with what each does to the tokens' times.

    Problem. Several routes of unobserved firings may lead to the same event, and they start different clocks.

    Method. A search over stubborn sets with symbolic times. A token's *latest time* is the last time at which
    it can appear. After a route it is the maximum of `old token + offset` over some of the tokens at the
    route's start: a max-plus linear form.

    Why it is right. The stubborn sets hold every causal process that reaches the event. A route is dropped
    only if another reaches the same marking with fewer edits, or with as many and no smaller form for any
    token.

    Example. From `p`, let `silent fast [0, 1]` and `silent slow [0, 5]` both lead to `q`. The token on `q`
    has the form p + 1 or p + 5, and only the second route is kept.

    Cost. Exponential at worst, and endless on a silent loop that takes time, so it gives up at a fixed size.
    It then returns None.
    """
    structure, graph = automaton.structure, graph_of(automaton.structure)
    places = list(set_bits(automaton.graph.masks[start]))
    last, width = _last_flows(structure), len(places) + 2

    def unit(*indices: int) -> _Form:
        return tuple(0 if index in indices else -inf for index in range(width))

    now, found, kept = unit(width - 2), list[tuple[list[float], _Match]](), _Undominated()
    tokens = {place: unit(index, width - 1) for index, place in enumerate(places)}
    queue: deque[tuple[MarkingNode, int, Route, dict[int, _Form]]] = deque()
    queue.append((graph.marking(dict.fromkeys(places, 1)), 0, (), tokens))
    for _ in range(_MOST_ROUTES):
        if not queue:
            return [match for offsets, match in found if kept.holds(match.target, offsets)]
        marking, edits, route, tokens = queue.popleft()
        if not kept.add(marking, edits, [offset for place in sorted(tokens) for offset in tokens[place]]):
            continue
        for transition, fired, target in graph.firings(marking, label):
            others = dict(tokens)
            inputs = [others.pop(place) for place, _ in structure.inputs[transition]]
            enabled = inputs[0] if len(inputs) == 1 else tuple(map(max, *inputs))
            if (upper := last[transition]) == 0:
                due = (*enabled[:-1], -inf)
            else:
                due = (*(x if x == -inf else inf if upper is None else x + upper for x in enabled[:-1]), -inf)
            outputs = dict(structure.outputs[transition])
            if fired == label:
                after = others | dict.fromkeys(outputs, now)
                forms, number = [after[p] for p in sorted(after)], automaton.number_of(target)
                if kept.add(number, edits, offsets := [offset for form in (due, *forms) for offset in form]):
                    found.append((offsets, _Match(route, transition, edits, number, due, forms)))
            if fired == SILENT or edits < most_edits:
                others.update(dict.fromkeys(outputs, due))
                entry = target, edits + (fired != SILENT), (*route, (transition, NONE)), others
                queue.append(entry)
    return None


class _Undominated:
    """For each marking, the fewest edits seen, and the offsets that nothing with as few edits exceeds."""

    def __init__(self) -> None:
        self._best: dict[MarkingNode | int, tuple[int, list[list[float]]]] = {}

    def add(self, marking: MarkingNode | int, edits: int, offsets: list[float]) -> bool:
        fewest, others = self._best.get(marking, (edits, []))
        if edits > fewest or (edits == fewest and any(all(map(ge, other, offsets)) for other in others)):
            return False
        others = [other for other in others if edits == fewest and not all(map(ge, offsets, other))]
        self._best[marking] = edits, [*others, offsets]
        return True

    def holds(self, marking: int, offsets: list[float]) -> bool:
        return any(other is offsets for other in self._best[marking][1])


TokenTimes = tuple[float, ...]
"""A time for each token, by place."""
Terms = list[tuple[int, float]]
Anchors = tuple[int, ...]
"""For each token, a bit mask of events. Empty where stamps do not move."""
_ParetoLabel = tuple[float, TokenTimes, TokenTimes, Anchors, Any]
"""The cost, the soft and hard times, the anchors, and the path: None, or the path before and an edge."""
_LatenessNode = tuple[Letter, int]
"""The events still waiting in the current letter, and the marking."""
_LatenessEdge = tuple[_LatenessNode, "_Effect | None", int]
"""The node that an edge leads to, its effect (None for a log move), and its event's index in the letter."""


class Lateness(NamedTuple):
    bound: int
    """The bound, in ticks."""
    steps: list[RunStep] | None
    """A run that attains the bound; None if the bound is the cost to beat."""


class _TooHard(Exception):
    pass


class _Effect:
    """A match's forms in the trace's ticks, ready to apply."""

    __slots__ = ("due", "fresh", "joins", "match", "pick", "slack")

    def __init__(self, match: _Match, factor: int) -> None:
        def terms(form: _Form) -> Terms:
            return [(token, offset * factor) for token, offset in enumerate(form[:-1]) if offset > -inf]

        self.match, self.due = match, terms(match.due)
        self.fresh = [form[-1] != 0 for form in match.tokens]
        # Most tokens are old ones or the event's. The others are worked out once, and put after those.
        joins, picks = list[Terms](), []
        for each in map(terms, match.tokens):
            if len(each) > 1 or each[0][1]:
                if each not in joins:
                    joins.append(each)
                picks.append(len(match.due) - 1 + joins.index(each))
            else:
                picks.append(each[0][0])
        self.joins, self.slack = joins, any(offset for each in joins for _, offset in each)
        self.pick: Callable[[tuple[Any, ...]], tuple[Any, ...]] = (
            itemgetter(*picks) if len(picks) > 1 else lambda times: tuple([times[i] for i in picks])
        )

    def apply(self, times: TokenTimes, now: int) -> TokenTimes:
        return self.pick((*times, now, *[max([times[i] + by for i, by in each]) for each in self.joins]))

    def carry(self, anchors: Anchors, event: int, is_first: bool) -> Anchors:
        """Returns the anchors after the match. The bit `event` also anchors the tokens that it may cap."""
        joined = self.joins and [reduce(or_, [anchors[i] for i, _ in each]) for each in self.joins]
        anchors = self.pick((*anchors, event, *joined))
        if not (self.slack or is_first):
            return anchors
        return tuple([own | event * (new or is_first) for own, new in zip(anchors, self.fresh, strict=True)])


class _Edges(dict[tuple[EditVector, _LatenessNode], list[_LatenessEdge]]):
    """The steps that waste no edit, by the vector after the letter and the node."""

    def __init__(self, automaton: EditAutomaton, scale: int) -> None:
        self._automaton, self._factor = automaton, scale // automaton.structure.scale
        self._effects: dict[tuple[int, int, int], list[_Effect]] = {}

    def __missing__(self, key: tuple[EditVector, _LatenessNode]) -> list[_LatenessEdge]:
        automaton, (after, (letter, marking)) = self._automaton, key
        edits, edges = after[letter].edits(marking), list[_LatenessEdge]()
        for index, rest in choices(letter):
            following = after[rest]
            if automaton.can_match(letter[index], following.layers[: edits + 1], marking):
                for effect in self._effects_of(marking, letter[index], edits - following.layers.count(0)):
                    _, _, spent, target, _, _ = effect.match
                    if following.layers[edits - spent] >> target & 1:
                        edges.append(((rest, target), effect, index))
        # Log moves commute with everything, so only the first waiting event needs to be dropped.
        if after[letter[1:]].edits(marking) < edits:
            edges.append(((letter[1:], marking), None, 0))
        self[key] = edges
        return edges

    def _effects_of(self, marking: int, label: int, most_edits: int) -> list[_Effect]:
        if (key := (marking, label, most_edits)) not in self._effects:
            if (found := _matches(self._automaton, *key)) is None:
                raise _TooHard
            self._effects[key] = [_Effect(match, self._factor) for match in found]
        return self._effects[key]


_edges_of = lru_cache(maxsize=8)(_Edges)


def least_lateness(
    table: EditTable,
    times: Sequence[int],
    origin: int | None,
    scale: int,
    to_beat: int,
    check: Callable[[], None],
    stamps_move: bool = False,
) -> Lateness | None:
    """Bounds the lateness of a trace whose events all have a time. None means too much to search."""
    edges, structure = _edges_of(table.automaton, scale), table.automaton.structure
    if not _has_plain_margins(structure):
        return None
    # Only the event itself and model moves before it can have margins.
    charges = structure.margin(scale) * (table.edits + 1) if structure.has_strict_bounds else 0, to_beat
    start = (inf if origin is None else origin,) * len(structure.initial)
    anchors = (0,) * len(start) if stamps_move else ()
    labels: dict[_LatenessNode, list[_ParetoLabel]] = {((), 0): [(0, start, start, anchors, None)]}
    try:
        for event, (letter, after) in enumerate(table.by_event()):
            if event % _EVENTS_BETWEEN_CHECKS == 0:
                check()
            labels = _advance(labels, edges, letter, after, times[event], 1 << event % _BITS, start, *charges)
            if not labels:
                return Lateness(to_beat, None)
    except _TooHard:
        return None
    ends = ((label[0], label[4], marking) for (_, marking), each in labels.items() for label in each)
    cost, path, marking = min(ends, key=itemgetter(0))
    return Lateness(int(cost), [*_steps(table, path), *table.closing_route(marking)])


def _advance(
    labels: dict[_LatenessNode, list[_ParetoLabel]],
    edges: _Edges,
    letter: Letter,
    after: EditVector,
    now: int,
    event: int,
    start: TokenTimes,
    least_charge: int,
    to_beat: int,
) -> dict[_LatenessNode, list[_ParetoLabel]]:
    """The labels after one more event of the letter."""
    following: dict[_LatenessNode, list[_ParetoLabel]] = {}
    for (waiting, marking), here in labels.items():
        for edge in edges[after, (waiting or letter, marking)]:
            node, effect, _ = edge
            for cost, soft, hard, anchors, path in here:
                if effect is not None:
                    is_first = soft is start
                    for token, offset in effect.due:
                        if soft[token] + offset >= now:
                            break
                    else:
                        due = max([soft[token] + offset for token, offset in effect.due])
                        if now - due < least_charge:
                            raise _TooHard
                        if (cost := cost + now - due) >= to_beat:
                            continue
                        if anchors:
                            shared = reduce(or_, [anchors[token] for token, _ in effect.due])
                            rises = [now - due if own & shared else 0 for own in anchors]
                            hard = soft = tuple(map(add, soft, rises))
                        elif hard is not soft:
                            rise = min(now, max([hard[token] + offset for token, offset in effect.due])) - due
                            soft = tuple(map(min, [time + rise for time in soft], hard))
                    if hard is soft:
                        hard = soft = effect.apply(soft, now) if effect.joins else effect.pick((*soft, now))
                    elif (soft := effect.apply(soft, now)) == (hard := effect.apply(hard, now)):
                        hard = soft
                    if effect.slack or is_first:
                        pairs = zip(soft, effect.fresh, strict=True)
                        soft = tuple(
                            [now if time > now and (new or is_first) else time for time, new in pairs]
                        )
                    if anchors:
                        hard, anchors = soft, effect.carry(anchors, event, is_first)
                label = cost, soft, hard, anchors, (path, edge)
                if (rivals := following.get(node)) is None:
                    following[node] = [label]
                else:
                    _keep_undominated(rivals, label)
    if len(following) > _MOST_LABELS:
        raise _TooHard
    return following


def _keep_undominated(labels: list[_ParetoLabel], new: _ParetoLabel) -> None:
    for other in labels:
        if _dominates(other, new):
            return
    labels[:] = [other for other in labels if not _dominates(new, other)]
    labels.append(new)
    if len(labels) ** 2 > _MOST_LABELS:
        raise _TooHard


def _dominates(a: _ParetoLabel, b: _ParetoLabel) -> bool:
    if a[0] > b[0] or not all(map(ge, a[1], b[1])):
        return False
    return (b[1] is b[2] or all(map(ge, a[2], b[2]))) and (
        a[3] == b[3] or tuple(map(or_, a[3], b[3])) == a[3]
    )


def _steps(table: EditTable, path: Any) -> list[RunStep]:
    edges: list[_LatenessEdge] = []
    while path is not None:
        path, edge = path
        edges.append(edge)
    steps, waiting = list[RunStep](), table.events[::-1]
    for _, effect, index in reversed(edges):
        steps += effect.match.route if effect else ()
        steps.append((effect.match.transition if effect else NONE, waiting.pop(-1 - index)))
    return steps
