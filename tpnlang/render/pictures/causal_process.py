"""The causal process of an aligned trace as SVG."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from tpnlang.compiler.program import CompiledTrace
from tpnlang.diagnostics.trace_context import TraceContext
from tpnlang.model.alignment import Alignment, Move
from tpnlang.model.net import Net
from tpnlang.model.trace import Trace
from tpnlang.render.pictures import svg
from tpnlang.render.pictures.captions import MoveCaptions
from tpnlang.render.pictures.clock_spans import ClockSpan, as_observed, now_text, spans_of
from tpnlang.render.pictures.deadline_header import prose_panel
from tpnlang.render.pictures.graph_layout import NodeShape, lay_out

_ORIGIN_RADIUS = 6


class ProcessEdge(NamedTuple):
    """An edge between two nodes, where 0 is the origin and move `i` is `i + 1`."""

    source: int
    target: int
    kind: Literal["", "enabling", "aside", "rule"]
    """enabling: the last of several causes. aside: no cause, only the order of observation.
    rule: to or from a deadline's clock."""


def links_of(alignment: Alignment) -> Iterator[ProcessEdge]:
    last_observed = 0
    for node, move in enumerate(alignment.moves, 1):
        if move.kind == "log":
            yield ProcessEdge(last_observed, node, "aside")
        elif not move.predecessors:
            yield ProcessEdge(0, node, "")
        for cause in move.predecessors:
            decisive = len(move.predecessors) > 1 and cause == move.enabled_by
            yield ProcessEdge(cause + 1, node, "enabling" if decisive else "")
        if move.event is not None:
            last_observed = node


def process_svg(
    net: Net,
    trace: Trace,
    alignment: Alignment,
    *,
    standalone: bool = True,
    source: CompiledTrace | None = None,
) -> str:
    """Draws a causal process, with each deadline as a box. Times are spelt as in `source`, if given."""
    context = TraceContext(net, trace, alignment)
    captions = MoveCaptions(net, trace, source, context.off_time)
    start = f"start {captions.time(alignment.origin, None)}" if trace.start is not None else "start"
    moves, spans = as_observed(context), spans_of(context)
    boxes = [_box(captions, move) for move in moves]
    boxes += (_span_box(span) for span in spans)
    if now := now_text(context):
        boxes.append(svg.Box.of("now", [(now, "small")]))
    origin = NodeShape(2 * _ORIGIN_RADIUS, 2 * _ORIGIN_RADIUS, round=True, caption=svg.caption_width(start))
    links = [*links_of(alignment), *span_links(context, spans)]
    layout = lay_out([origin, *(box.shape for box in boxes)], [(link.source, link.target) for link in links])

    parts = [
        svg.arc(route, link.kind) if link.kind == "aside" else svg.arrow(route, link.kind)
        for link, route in zip(links, layout.routes, strict=True)
    ]
    parts.append(svg.circle(layout.centres[0], _ORIGIN_RADIUS, "token"))
    parts.append(svg.caption(layout.centres[0] + _ORIGIN_RADIUS, start))
    drawn = (box.draw(centre) for box, centre in zip(boxes, layout.centres[1:], strict=True))
    parts += (move_group(captions, move, next(drawn)) for move in moves)
    parts += (span_group(span, next(drawn)) for span in spans)
    parts += (svg.group("now", {}, f"now {now}", box) for box in drawn)
    note = prose_panel(["Durations are working time."] if net.calendar else [], layout.height)
    title = f"The causal process of {trace.name}"
    return svg.document(max(layout.width, note.width), note.height, title, parts + note.parts, standalone)


def span_links(context: TraceContext, spans: Sequence[ClockSpan]) -> Iterator[ProcessEdge]:
    """Yields the edges of the clock spans, whose nodes follow the moves. The node of `now` comes last."""
    first, has_now = len(context.moves) + 1, context.trace.now is not None
    now = first + len(spans)
    for node, span in enumerate(spans, first):
        yield ProcessEdge(0 if span.start is None else span.start + 1, node, "rule")
        if span.stop != span.start if span.stop is not None else has_now:
            yield ProcessEdge(node, now if span.stop is None else span.stop + 1, "rule")
    if has_now:
        yield ProcessEdge(max(context.move_of.values(), default=-1) + 1, now, "aside")


def span_group(span: ClockSpan, parts: list[str]) -> str:
    data = {"transition" if span.is_step else "deadline": span.key}
    return svg.group(f"span {span.status}", data, span.tooltip, parts)


def move_group(captions: MoveCaptions, move: Move, parts: list[str]) -> str:
    """Groups a move's shapes, so that a click leads to its event or, if it has none, its transition."""
    unobserved = move.transition.name if move.transition and move.event is None else None
    data = {"event": move.event, "transition": unobserved}
    return svg.group(f"move {captions.status(move)}", data, captions.tooltip(move), parts)


def _span_box(span: ClockSpan) -> svg.Box:
    kind = "awaited" if span.is_step else "deadline"
    return svg.Box.of(span.name, [(f"{kind} {span.bounds}", "bounds"), (span.verdict, "verdict")])


def _box(captions: MoveCaptions, move: Move) -> svg.Box:
    if move.kind == "silent" and move.transition:
        return svg.Box.of(None, [(move.transition.name, "small")])
    return svg.Box.of(move.label, [(captions.times(move), "small"), (captions.verdict(move), "verdict")])
