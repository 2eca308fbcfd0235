"""The causal process of an aligned trace as SVG."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from tpnlang.diagnostics.context import Context
from tpnlang.model.alignment import Alignment, Move
from tpnlang.model.net import Net
from tpnlang.model.trace import Trace
from tpnlang.render.pictures import svg
from tpnlang.render.pictures.layout.graph import Shape, lay_out
from tpnlang.render.pictures.words import Narrator, status_of

_ORIGIN_RADIUS = 6


class Link(NamedTuple):
    """Between nodes: 0 is the origin, and move `i` is `i + 1`."""

    source: int
    target: int
    kind: Literal["", "enabling", "aside"]
    """enabling: the last of several causes. aside: no cause, only where an unexpected event was seen."""


def links_of(alignment: Alignment) -> Iterator[Link]:
    last_observed = 0
    for node, move in enumerate(alignment.moves, 1):
        if move.kind == "log":
            yield Link(last_observed, node, "aside")
        elif not move.predecessors:
            yield Link(0, node, "")
        for cause in move.predecessors:
            decisive = len(move.predecessors) > 1 and cause == move.enabled_by
            yield Link(cause + 1, node, "enabling" if decisive else "")
        if move.event is not None:
            last_observed = node


def process_svg(net: Net, trace: Trace, alignment: Alignment, *, standalone: bool = True) -> str:
    narrator = Narrator(net, trace)
    start = f"start {narrator.time(alignment.origin, None)}" if trace.start is not None else "start"
    moves = Context(net, trace, alignment).judged_moves
    boxes = [_box(narrator, move) for move in moves]
    origin = Shape(2 * _ORIGIN_RADIUS, 2 * _ORIGIN_RADIUS, round=True, caption=svg.caption_width(start))
    links = list(links_of(alignment))
    layout = lay_out([origin, *(box.shape for box in boxes)], [(link.source, link.target) for link in links])

    parts = [
        svg.arc(route, link.kind) if link.kind == "aside" else svg.arrow(route, link.kind)
        for link, route in zip(links, layout.routes, strict=True)
    ]
    parts.append(svg.circle(layout.centres[0], _ORIGIN_RADIUS, "token"))
    parts.append(svg.caption(layout.centres[0] + _ORIGIN_RADIUS, start))
    for move, box, centre in zip(moves, boxes, layout.centres[1:], strict=True):
        parts.append(move_group(narrator, move, box.draw(centre)))
    return svg.document(layout.width, layout.height, f"The causal process of {trace.name}", parts, standalone)


def move_group(narrator: Narrator, move: Move, parts: list[str]) -> str:
    """A click leads to the event or, for a firing that was not observed, to its transition."""
    unobserved = move.transition.name if move.transition and move.event is None else None
    data = {"event": move.event, "transition": unobserved}
    return svg.group(f"move {status_of(move)}", data, narrator.tooltip(move), parts)


def _box(narrator: Narrator, move: Move) -> svg.Box:
    if move.kind == "silent" and move.transition:
        return svg.Box.of(None, [(move.transition.name, "small")])
    return svg.Box.of(move.label, [(narrator.times(move), "small"), (narrator.verdict(move), "verdict")])
