"""Writes TINA's .net format. What it has no syntax for goes into comments that the reader knows."""

from tpnlang.formats.nets.arcs import sorted_arcs
from tpnlang.formats.nets.settings import bound_scale, settings_of
from tpnlang.formats.nets.tina_tokens import OWN_COMMENT, spell_name
from tpnlang.formats.nets.written import Written, check_names, portability
from tpnlang.model.net import Arcs, Interval, Net, Transition
from tpnlang.source.span import Span


def write_tina(net: Net, span: Span) -> Written:
    """Problems are reported at `span`. Raises InputError."""
    check_names(net, span, "TINA")
    scale = bound_scale(net, lambda bound: bound.denominator == 1)
    silent = [spell_name(transition.name) for transition in net.transitions if transition.label is None]
    carried = [f"{key} {value}" for key, value in settings_of(net, scale).items()]
    if silent:
        carried.append(" ".join(["silent", *silent]))
    if net.final is not None:
        carried.append(" ".join(["final", *_arcs(net.final, "*")]))
    lines = [
        f"net {spell_name(net.name)}",
        *(f"{OWN_COMMENT} {line}" for line in carried),
        *(_transition(transition, scale, label_all=bool(silent)) for transition in net.transitions),
        *(f"pl {spell_name(place)} ({tokens})" for place, tokens in sorted_arcs(net.initial)),
        *(f"pr {spell_name(higher)} > {spell_name(lower)}" for higher, lower in net.priorities),
    ]
    features = (("silent steps", silent), ("the final marking", net.final is not None))
    return Written("\n".join(lines) + "\n", portability(net, span, scale, "comments", features))


def _transition(transition: Transition, scale: int, label_all: bool) -> str:
    """With `label_all`, the transitions that TINA shows unlabelled are exactly the silent ones."""
    words = ["tr", spell_name(transition.name)]
    if transition.label is not None and (label_all or transition.label != transition.name):
        words += (":", spell_name(transition.label))
    words.append(_interval(transition.interval, scale))
    words += _arcs(transition.inputs, "*") + _arcs(transition.reads, "?") + _arcs(transition.inhibitors, "?-")
    return " ".join([*words, "->", *_arcs(transition.outputs, "*")])


def _interval(interval: Interval, scale: int) -> str:
    left = f"{']' if interval.lower_open else '['}{interval.lower * scale}"
    if interval.upper is None:
        return f"{left},w["
    return f"{left},{interval.upper * scale}{'[' if interval.upper_open else ']'}"


def _arcs(arcs: Arcs, sign: str) -> list[str]:
    return [
        spell_name(place) + ("" if (sign, weight) == ("*", 1) else f"{sign}{weight}")
        for place, weight in sorted_arcs(arcs)
    ]
