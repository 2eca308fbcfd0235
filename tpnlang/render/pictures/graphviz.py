"""A net, its state class graph or a causal process in Graphviz's language."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from tpnlang.compiler.program import CompiledTrace
from tpnlang.diagnostics.trace_context import TraceContext
from tpnlang.formats.nets.arcs import arcs_of, natural_order
from tpnlang.model.alignment import Alignment
from tpnlang.model.net import Net
from tpnlang.model.time_text import format_interval, format_literal
from tpnlang.model.trace import Trace
from tpnlang.render.pictures.captions import (
    MoveCaptions,
    bounds_text,
    calendar_text,
    deadline_bounds_text,
    ends_text,
    terms_text,
)
from tpnlang.render.pictures.causal_process import links_of, span_links
from tpnlang.render.pictures.clock_spans import as_observed, now_text, spans_of
from tpnlang.render.pictures.style import LIGHT

if TYPE_CHECKING:
    from tpnlang.analysis.timed.firing_domains import ListedClass

_ARC_STYLES = {"read": ["arrowhead=dot", "style=dashed"], "inhibitor": ["arrowhead=odot"]}
_RULE = f'color="{LIGHT["accent"]}"'
_LINK_STYLES = {"enabling": ["penwidth=2"], "rule": [_RULE], "aside": ["style=dashed", "arrowhead=none"]}
_SILENT = ["style=filled", f'fillcolor="{LIGHT["grid"]}"']
_EDITED = ["style=dashed", f'color="{LIGHT["edit"]}"']
_MOVE_STYLES = {
    "late": [f'color="{LIGHT["late"]}"'],
    "early": [f'color="{LIGHT["early"]}"'],
    "missing": _EDITED,
    "unexpected": _EDITED,
    "silent": _SILENT,
}


def net_dot(net: Net) -> str:
    places = {place: f"p{index}" for index, place in enumerate(sorted(net.places, key=natural_order))}
    transitions = {transition.name: f"t{index}" for index, transition in enumerate(net.transitions)}
    initial, final = dict(net.initial), dict(net.final or ())
    lines = []
    for place, node in places.items():
        tokens = initial.get(place, 0)
        shape = "shape=doublecircle" if place in final else "shape=circle"
        marking = _label("•" * tokens if tokens <= 3 else str(tokens))
        lines.append(_statement(node, [shape, "width=0.35", marking, f"x{_label(place)}"]))
    for t in net.transitions:
        label = _label(t.label or t.name, bounds_text(net, t.interval))
        lines.append(_statement(transitions[t.name], [label, *(_SILENT if t.label is None else ())]))
    for arc in arcs_of(net):
        weight = [_label(str(arc.weight))] if arc.weight != 1 else []
        edge = " -> ".join(arc.ends(places[arc.place], transitions[arc.transition]))
        lines.append(_statement(edge, weight + _ARC_STYLES.get(arc.kind, [])))
    for higher, lower in net.priorities:
        edge = f"{transitions[higher]} -> {transitions[lower]}"
        lines.append(_statement(edge, [_label("priority"), "style=dotted", "constraint=false"]))
    lines += _deadline_lines(net, transitions)
    if net.calendar:
        lines.append(_statement("graph", [_label(calendar_text(net.calendar)), 'fontname="Helvetica"']))
    return _graph(net.name, lines)


def _deadline_lines(net: Net, transitions: Mapping[str, str]) -> Iterator[str]:
    """Each deadline is a node between its starts and its stops. An end that is no transition gets a node."""
    nodes: dict[str, list[str]] = {}
    for transition in net.transitions:
        nodes.setdefault(transition.label or "", []).append(transitions[transition.name])
    for number, deadline in enumerate(net.deadlines):
        label = _label(deadline.name, deadline_bounds_text(net, deadline), terms_text(deadline))
        yield _statement(f"d{number}", [label, "shape=note", _RULE])
        for labels, words, edge in zip(
            (deadline.starts, deadline.stops), ends_text(deadline), ("{} -> d{}", "d{1} -> {0}"), strict=True
        ):
            for name in labels or [words]:
                if name not in nodes:
                    nodes[name] = [f"a{len(nodes)}"]
                    yield _statement(nodes[name][0], [_label(name)])
                yield from (
                    _statement(edge.format(node, number), _LINK_STYLES["rule"]) for node in nodes[name]
                )


def process_dot(net: Net, trace: Trace, alignment: Alignment, source: CompiledTrace | None = None) -> str:
    context = TraceContext(net, trace, alignment)
    captions = MoveCaptions(net, trace, source, context.off_time)
    spans = spans_of(context)
    lines = [_statement("e0", ["shape=point", f"x{_label('start')}"])]
    for node, move in enumerate(as_observed(context), 1):
        name = move.transition.name if move.kind == "silent" and move.transition else move.label or ""
        label = _label(name, captions.times(move), captions.verdict(move))
        lines.append(_statement(f"e{node}", [label, *_MOVE_STYLES.get(captions.status(move), [])]))
    for node, span in enumerate(spans, len(alignment.moves) + 1):
        style = _MOVE_STYLES.get(span.status, [_RULE])
        lines.append(
            _statement(f"e{node}", [_label(span.name, span.bounds, span.verdict), "shape=note", *style])
        )
    if now := now_text(context):
        lines.append(_statement(f"e{len(alignment.moves) + len(spans) + 1}", [_label("now", now)]))
    for link in (*links_of(alignment), *span_links(context, spans)):
        lines.append(_statement(f"e{link.source} -> e{link.target}", _LINK_STYLES.get(link.kind, [])))
    return _graph(trace.name, lines)


def classes_dot(net: Net, classes: "Sequence[ListedClass]", are_zones: bool) -> str:
    """Writes the state class graph. A final class has a double border, and any other dead end is red."""
    value = "clock({})" if are_zones else "{}"
    lines = []
    for number, (marking, is_final, ranges, gaps, edges) in enumerate(classes):
        label = _label(
            f"{number}: "
            + ", ".join(place if count == 1 else f"{count}*{place}" for place, count in marking),
            *(f"{value.format(name)} in {format_interval(net, interval)}" for name, interval in ranges),
            *(
                f"{value.format(a)} - {value.format(b)} {'<' if strict else '<='} {format_literal(net, gap)}"
                for a, b, gap, strict in gaps
            ),
        )
        style = ["peripheries=2"] if is_final else [] if edges else ["color=red"]
        lines.append(_statement(f"c{number}", [label, *style]))
        lines += (_statement(f"c{number} -> c{target}", [_label(name)]) for name, target in edges)
    return _graph(net.name, lines)


def _graph(name: str, lines: Iterable[str]) -> str:
    settings = ["rankdir=LR;", 'node [shape=box, fontname="Helvetica", fontsize=11];']
    return f'digraph "{_escape(name)}" {{\n' + "".join(f"  {line}\n" for line in (*settings, *lines)) + "}\n"


def _statement(subject: str, attributes: list[str]) -> str:
    return f"{subject} [{', '.join(attributes)}];" if attributes else f"{subject};"


def _label(*lines: str) -> str:
    # Graphviz expands entities such as &lt; in labels.
    return 'label="' + "\\n".join(_escape(line).replace("&", "&amp;") for line in lines if line) + '"'


def _escape(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).replace("\\", "\\\\").replace('"', '\\"')
