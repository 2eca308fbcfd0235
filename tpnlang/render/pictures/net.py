"""A net as SVG: alone, with what checked cases did in it, or at one moment of a run."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache, partial
from typing import NamedTuple

from tpnlang.formats.nets.arcs import Arc, arcs_of
from tpnlang.model.net import Net, Transition
from tpnlang.render.pictures import svg
from tpnlang.render.pictures.captions import bounds_text, rough_duration, transition_text
from tpnlang.render.pictures.deadline_header import NO_PANEL, Panel, deadlines_panel, prose_panel
from tpnlang.render.pictures.graph_layout import Curve, GraphLayout, NodeShape, Point, lay_out
from tpnlang.render.pictures.net_overlays import EnabledTransition, NetState, NetUsage, TransitionUsage
from tpnlang.render.pictures.svg import shorten
from tpnlang.render.verdict_text import share

HEAT_STEPS = (0.05, 0.2, 0.5)
"""The shares of late events at which a transition takes the next deeper colour."""

FLOW_STEPS = (0.05, 0.25, 0.6)
"""The shares of the busiest transition's firings at which an arc takes the next wider line."""
_RADIUS = 11
_THIN_BAR = 4
_WEIGHT_ROOM = 12
_NOTE_WIDTH = 180
_MOST_OTHER_UNEXPECTED = 8
_TOKEN_SPOTS = {1: (0j,), 2: (-3.8 + 0j, 3.8 + 0j), 3: (-3.8j, -3.6 + 2.5j, 3.6 + 2.5j)}
_NUMBERED = re.compile(r"(?:p_|n|place[_ ])\d+|[-\w]*[0-9a-f]{8}-[0-9a-f]{4}-[-0-9a-f]+")
"""The names that miners and editors give places, which tell a reader nothing."""


class _NetGeometry(NamedTuple):
    """The parts of a net's picture that are the same in every state."""

    layout: GraphLayout
    centres: Mapping[tuple[str, str], Point]
    boxes: list[svg.Box]
    arcs: Mapping[Arc, bool]
    """The arcs to draw, each with whether it also stands for an equal arc back."""


def net_svg(
    net: Net,
    *,
    standalone: bool = True,
    usage: NetUsage | None = None,
    state: NetState | None = None,
) -> str:
    """Draws a net. A `state` moves nothing: it only adds colours, tokens and clocks."""
    rules = deadlines_panel(net)
    graph = _graph(net, usage, state, rules.width) if net.places or net.transitions else NO_PANEL
    footer = prose_panel(_other_unexpected_notes(usage), rules.height + graph.height, "edits")
    width = max(rules.width, graph.width, footer.width, 1)
    body = [svg.shifted(1j * rules.height, graph.parts)] if rules.parts else graph.parts
    parts = [*rules.parts, *body, *footer.parts]
    return svg.document(width, max(footer.height, 1), f"The net {net.name}", parts, standalone)


@lru_cache(maxsize=4)
def _geometry(net: Net, usage: NetUsage | None) -> _NetGeometry:
    outranked = defaultdict(list)
    for higher, lower in net.priorities:
        outranked[higher].append(lower)
    boxes = [_box(net, t, used, outranked[t.name]) for t, used in _with_usage(net, usage)]
    # Marked places and transitions without inputs come first, as the starting points of the layout.
    initial = dict(net.initial)
    nodes = [("place", place) for place in initial]
    nodes += [("transition", t.name) for t in sorted(net.transitions, key=lambda t: bool(t.inputs))]
    nodes += [("place", place) for place in net.places if place not in initial]
    number = {node: index for index, node in enumerate(nodes)}
    shapes = {("transition", t.name): box.shape for t, box in zip(net.transitions, boxes, strict=True)}
    for place in net.places:
        width = svg.caption_width(_caption(place, initial.get(place, 0)))
        shapes["place", place] = NodeShape(2 * _RADIUS, 2 * _RADIUS, round=True, caption=width)
    arcs = dict.fromkeys(arcs_of(net), False)
    for arc in list(arcs):
        if arc.kind == "output" and arc._replace(kind="input") in arcs:
            del arcs[arc]
            arcs[arc._replace(kind="input")] = True
    edges = [arc.ends(number["place", arc.place], number["transition", arc.transition]) for arc in arcs]
    room = _WEIGHT_ROOM * any(arc.weight != 1 for arc in arcs)
    starts = len(initial) + sum(not transition.inputs for transition in net.transitions)
    layout = lay_out([shapes[node] for node in nodes], edges, room, starts)
    return _NetGeometry(layout, dict(zip(nodes, layout.centres, strict=True)), boxes, arcs)


def _graph(net: Net, usage: NetUsage | None, state: NetState | None, least_width: float) -> Panel:
    layout, centres, boxes, arcs = _geometry(net, usage)
    width = max(layout.width, least_width)
    taken, enabled = (state.taken, state.enabled) if state else ({}, {})
    firings = {t.name: used.firings for t, used in _with_usage(net, usage) if used}
    busiest = max(firings.values(), default=0)
    parts, clocks = list[str](), list[str]()
    for (arc, both_ways), route in zip(arcs.items(), layout.routes, strict=True):
        classes = "taken" if arc.transition in taken else ""
        if usage and not state:
            count = firings[arc.transition]
            classes = f"flow-{bisect_right(FLOW_STEPS, count / busiest) + 1}" if count else "unused"
        parts.append(_arc(arc, route, classes, both_ways))
    tokens, final = state.tokens if state else dict(net.initial), dict(net.final or ())
    parts += (_place(p, centres["place", p], tokens.get(p, 0), final.get(p, 0)) for p in net.places)
    for (transition, used), box in zip(_with_usage(net, usage), boxes, strict=True):
        name, centre = transition.name, centres["transition", transition.name]
        classes, drawn = "transition silent" if box.silent else "transition", box.draw(centre)
        if name in taken:
            classes += " taken" if box.silent else f" taken {taken[name]}"
        elif used and used.late and not state:
            classes += f" heat heat-{bisect_right(HEAT_STEPS, used.late / used.events) + 1}"
        elif used and not state and not (used.firings or used.events):
            classes += " unused"
        if state and name in enabled:
            classes += " enabled waiting" if enabled[name].opens_in else " enabled"
            drawn += _clock(net, state.calendar, enabled[name], box, centre, width)
        group = svg.group(classes, {"transition": name}, transition_text(net, transition), drawn)
        (clocks if name in enabled else parts).append(group)
    return Panel(width, layout.height, parts + clocks)


def _with_usage(net: Net, usage: NetUsage | None) -> Iterator[tuple[Transition, TransitionUsage | None]]:
    return zip(net.transitions, usage.transitions if usage else [None] * len(net.transitions), strict=True)


def _box(net: Net, transition: Transition, used: TransitionUsage | None, outranked: list[str]) -> svg.Box:
    box = svg.Box.of(transition.label, _notes(net, transition, used, outranked))
    return box._replace(shape=box.shape._replace(height=_THIN_BAR)) if _is_instant(transition) else box


def _is_instant(transition: Transition) -> bool:
    """A silent step that takes no time is a thin bar. Mined nets have too many to give each its bounds."""
    return transition.label is None and transition.interval.upper == 0


def _notes(
    net: Net, transition: Transition, used: TransitionUsage | None, outranked: list[str]
) -> Iterator[tuple[str, str]]:
    bounds = "" if _is_instant(transition) else bounds_text(net, transition.interval)
    if transition.label is None:
        count = f"{used.firings:,}×" if used and used.firings else ""
        yield " ".join(filter(None, [bounds, count])), "bounds" if bounds else "small"
    else:
        yield bounds, "bounds"
    if outranked:
        yield shorten(f"priority over {', '.join(outranked)}", _NOTE_WIDTH), "small"
    if used is None or transition.label is None:
        return
    yield " · ".join(filter(None, [f"{used.events:,}×", used.wait])), "small"
    for word, events in (("late", used.late), ("early", used.early)):
        # The tables give one share for all transitions with a label, which another share would contradict.
        if events:
            yield f"{f'{events:,}' if used.label_repeats else share(events, used.events)} {word}", "verdict"
    for word, events in (("missing", used.missing), ("unexpected", used.unexpected)):
        yield f"{events:,} {word}" if events else "", "edits"


def _other_unexpected_notes(usage: NetUsage | None) -> list[str]:
    if not usage or not usage.other_unexpected:
        return []
    named = [
        f"{shorten(label, _NOTE_WIDTH)} {count:,}×"
        for label, count in usage.other_unexpected[:_MOST_OTHER_UNEXPECTED]
    ]
    others = len(usage.other_unexpected) - len(named)
    return ["Also unexpected: " + ", ".join(named) + (f" and {others:,} more" if others else "")]


def _clock(
    net: Net, calendar: bool, enabled: EnabledTransition, box: svg.Box, centre: Point, width: float
) -> list[str]:
    """Frames an enabled transition, with its clock on the top edge and its window on the bottom edge."""
    clock, opens_in, closes_in = enabled
    spell = partial(rough_duration, net, calendar=calendar)
    over = closes_in is not None and closes_in < opens_in
    if closes_in is None:
        window = f"in {spell(opens_in)} or later" if opens_in else ""
    elif over:
        window = f"{spell(-closes_in)} over" if closes_in < 0 else "cannot be next"
    elif opens_in:
        window = "in " + " to ".join(map(spell, sorted({opens_in, closes_in})))
    else:
        window = f"within {spell(closes_in)}" if closes_in else "now"
    half = complex(box.shape.width / 2 + 3, box.shape.height / 2 + 3)
    parts = [svg.rectangle(centre - half, 2 * half.real, 2 * half.imag, "glow", 7)]
    for side, text in ((-1, f"clock {spell(clock) if clock else 0}"), (1, window)):
        if text and not (box.silent and not box.lines):
            reach = svg.pill_width(text) / 2 + 1
            at = complex(max(reach, min(centre.real, width - reach)), centre.imag + side * (half.imag + 3))
            parts.append(svg.pill(at, text, "over" if over and side == 1 else "clock"))
    return parts


def _caption(place: str, tokens: int) -> str:
    if tokens >= 100:
        return f"{place} ({tokens:,})"
    return "" if _NUMBERED.fullmatch(place) else place


def _place(place: str, centre: Point, tokens: int, final_tokens: int) -> str:
    parts = [svg.circle(centre, _RADIUS, "circle")]
    tooltip = f"place {place}"
    if final_tokens:
        parts.append(svg.circle(centre, _RADIUS - 3, "circle"))
        tooltip += f"\nfinal tokens: {final_tokens}"
    if tokens in _TOKEN_SPOTS:
        radius = 4 if tokens == 1 else 2.8
        parts += (svg.circle(centre + spot, radius, "token") for spot in _TOKEN_SPOTS[tokens])
    elif tokens:
        parts.append(svg.text(centre, str(tokens) if tokens < 100 else "…", "middle"))
    if tokens:
        tooltip += f"\ntokens: {tokens}"
    if caption := _caption(place, tokens):
        parts.append(svg.caption(centre + _RADIUS, caption))
    return svg.group("place", {"place": place}, tooltip, parts)


def _arc(arc: Arc, route: list[Curve], classes: str, both_ways: bool) -> str:
    tip, back = route[-1][3], svg.backward(route)
    if arc.kind == "read":
        drawn = svg.arc(route, "read") + svg.circle(tip + back * 3.5, 3.5, "head")
    elif arc.kind == "inhibitor":
        drawn = svg.arc(route) + svg.circle(tip + back * 4, 4, "ring")
    else:
        drawn = svg.arrow(route, classes, both_ways)
    if arc.weight == 1:
        return drawn
    # Near the start of each arc, so that the two weights of a self-loop do not meet.
    curve = next(curve for curve in route if curve[0] != curve[1])
    return drawn + svg.text(svg.point_on(curve, 0.3), shorten(str(arc.weight), 60), "middle bounds halo")
