"""A net as SVG."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence

from tpnlang.formats.nets.arcs import Arc, arcs_of
from tpnlang.model.net import Net, Transition
from tpnlang.render.pictures import svg
from tpnlang.render.pictures.layout.graph import Curve, Point, Shape, lay_out
from tpnlang.render.pictures.lettering import shorten
from tpnlang.render.pictures.words import bounds_text, transition_text
from tpnlang.render.verdicts import share

HEAT_STEPS = (0.05, 0.2, 0.5)
"""The shares of late events at which a transition takes the next deeper colour."""

_RADIUS = 13
_WEIGHT_ROOM = 22
_TOKEN_SPOTS = {1: (0j,), 2: (-4.2 + 0j, 4.2 + 0j), 3: (-4.2j, -4 + 2.8j, 4 + 2.8j)}


def net_svg(net: Net, *, standalone: bool = True, lateness: Mapping[str, float] | None = None) -> str:
    """`lateness` gives, by transition name, the share of its events that were late."""
    shares = lateness or {}
    outranked = defaultdict(list)
    for higher, lower in net.priorities:
        outranked[higher].append(lower)
    boxes = [_box(net, t, shares.get(t.name, 0), outranked[t.name]) for t in net.transitions]
    # Marked places and transitions without inputs come first, as the starting points of the layout.
    initial, final = dict(net.initial), dict(net.final or ())
    nodes = [("place", place) for place in initial]
    nodes += [("transition", t.name) for t in sorted(net.transitions, key=lambda t: bool(t.inputs))]
    nodes += [("place", place) for place in net.places if place not in initial]
    number = {node: index for index, node in enumerate(nodes)}
    shapes = {("transition", t.name): box.shape for t, box in zip(net.transitions, boxes, strict=True)}
    for place in net.places:
        width = svg.caption_width(_caption(place, initial.get(place, 0)))
        shapes["place", place] = Shape(2 * _RADIUS, 2 * _RADIUS, round=True, caption=width)
    arcs = list(arcs_of(net))
    edges = [arc.ends(number["place", arc.place], number["transition", arc.transition]) for arc in arcs]
    weighted = any(arc.weight != 1 for arc in arcs)
    layout = lay_out([shapes[node] for node in nodes], edges, label_room=_WEIGHT_ROOM * weighted)

    parts = [_arc(arc, route) for arc, route in zip(arcs, layout.routes, strict=True)]
    for place in net.places:
        centre = layout.centres[number["place", place]]
        parts.append(_place(place, centre, initial.get(place, 0), final.get(place, 0)))
    for transition, box in zip(net.transitions, boxes, strict=True):
        classes = "transition" + " silent" * box.silent + heat_classes(shares.get(transition.name, 0))
        drawn = box.draw(layout.centres[number["transition", transition.name]])
        parts.append(
            svg.group(classes, {"transition": transition.name}, transition_text(net, transition), drawn)
        )
    return svg.document(layout.width, layout.height, f"The net {net.name}", parts, standalone)


def heat_classes(late_share: float) -> str:
    return f" heat heat-{bisect_right(HEAT_STEPS, late_share) + 1}" if late_share else ""


def _box(net: Net, transition: Transition, late_share: float, outranked: Sequence[str]) -> svg.Box:
    notes = [
        (bounds_text(net, transition.interval), "bounds"),
        (shorten(f"priority over {', '.join(outranked)}", 180) if outranked else "", "small"),
        (f"{share(*late_share.as_integer_ratio())} late" if late_share else "", "verdict"),
    ]
    return svg.Box.of(transition.label, notes)


def _caption(place: str, tokens: int) -> str:
    return place if tokens < 100 else f"{place} ({tokens:,})"


def _place(place: str, centre: Point, tokens: int, final_tokens: int) -> str:
    parts = [svg.circle(centre, _RADIUS, "circle")]
    tooltip = f"place {place}"
    if final_tokens:
        parts.append(svg.circle(centre, _RADIUS - 3, "circle"))
        tooltip += f"\nfinal tokens: {final_tokens}"
    if tokens in _TOKEN_SPOTS:
        parts += (
            svg.circle(centre + spot, 4 if tokens == 1 else 3, "token") for spot in _TOKEN_SPOTS[tokens]
        )
    elif tokens:
        parts.append(svg.text(centre, str(tokens) if tokens < 100 else "…", "middle"))
    if tokens:
        tooltip += f"\ninitial tokens: {tokens}"
    parts.append(svg.caption(centre + _RADIUS, _caption(place, tokens)))
    return svg.group("place", {"place": place}, tooltip, parts)


def _arc(arc: Arc, route: list[Curve]) -> str:
    tip, back = route[-1][3], svg.backward(route)
    if arc.kind == "read":
        drawn = svg.arc(route, "read") + svg.circle(tip + back * 3.5, 3.5, "head")
    elif arc.kind == "inhibitor":
        drawn = svg.arc(route) + svg.circle(tip + back * 4, 4, "ring")
    else:
        drawn = svg.arrow(route)
    if arc.weight == 1:
        return drawn
    # Near the start of each arc, so that the two weights of a self-loop do not meet.
    curve = next(curve for curve in route if curve[0] != curve[1])
    return drawn + svg.text(svg.point_on(curve, 0.3), shorten(str(arc.weight), 60), "middle bounds halo")
