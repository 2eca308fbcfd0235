"""Writes PNML for TINA and for ProM and pm4py at once: each finds its own spelling and skips the other's."""

import re
from collections.abc import Iterator, Mapping

from tpnlang.formats.nets.arcs import Arc, arcs_of, natural_order, sorted_arcs
from tpnlang.formats.nets.codes import NOT_PORTABLE
from tpnlang.formats.nets.draft import unique_names
from tpnlang.formats.nets.pnml import TINA_NET_TYPE
from tpnlang.formats.nets.pnml_nodes import CLOSURES, INVISIBLE
from tpnlang.formats.nets.settings import TOOL, bound_scale, settings_of
from tpnlang.formats.nets.written import Written, check_names, portability
from tpnlang.formats.xml import escape, tag
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.model.time import decimal_places, format_decimal
from tpnlang.source.diagnostic import Diagnostic
from tpnlang.source.span import Span

_NAMESPACE = "http://www.pnml.org/version-2009/grammar/pnml"
_PLAIN_NET_TYPE = "http://www.pnml.org/version-2009/grammar/ptnet"
_MATHML = "http://www.w3.org/1998/Math/MathML"
_OWN = {"tool": TOOL, "version": "1"}
_CLOSURE_NAMES = {ends: name for name, ends in CLOSURES.items()}
_ARC_TYPES = {"read": "test", "inhibitor": "inhibitor"}


def write_pnml(net: Net, span: Span) -> Written:
    """Problems are reported at `span`. Raises InputError."""
    check_names(net, span, "PNML")
    scale = bound_scale(net, lambda bound: decimal_places(bound) is not None)
    warnings = portability(net, span, scale, "`<toolspecific>` elements", [("priorities", net.priorities)])
    if any(transition.reads for transition in net.transitions):
        message = "read arcs are written as TINA's test arcs, which pm4py takes for arcs that consume"
        warnings += (Diagnostic(NOT_PORTABLE, span, message),)
    lines = _block("pnml", {"xmlns": _NAMESPACE}, _Writer(net, scale).lines())
    return Written("\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *lines, ""]), warnings)


class _Writer:
    def __init__(self, net: Net, scale: int) -> None:
        self.net = net
        self.scale = scale
        self.places = sorted(net.places, key=natural_order)
        self.arcs = list(arcs_of(net))
        wanted = {f"p{place}": _id_like(place) for place in self.places}
        wanted |= {f"t{transition.name}": _id_like(transition.name) for transition in net.transitions}
        wanted |= {f"a{number}": f"arc{number + 1}" for number in range(len(self.arcs))}
        self.ids = unique_names(wanted | {"net": "net", "group": "page"})
        """Places, transitions and arcs share one space of ids; the first letter of a key tells its kind."""

    def lines(self) -> list[str]:
        net, initial = self.net, dict(self.net.initial)
        page = [line for place in self.places for line in self._place(place, initial.get(place, 0))]
        page += (line for transition in net.transitions for line in self._transition(transition))
        page += (self._arc(number, arc) for number, arc in enumerate(self.arcs))
        content = [_label("name", net.name), *_block("toolspecific", _OWN, list(self._own_data()))]
        content += _block("page", {"id": self.ids["group"]}, page)
        if net.final is not None:
            marking = [
                tag("place", {"idref": self.ids[f"p{place}"]}, f"<text>{tokens}</text>")
                for place, tokens in sorted_arcs(net.final)
            ]
            content += _block("finalmarkings", {}, _block("marking", {}, marking))
        plain = all(t.interval == Interval() and not t.reads and not t.inhibitors for t in net.transitions)
        return _block(
            "net", {"id": self.ids["net"], "type": _PLAIN_NET_TYPE if plain else TINA_NET_TYPE}, content
        )

    def _own_data(self) -> Iterator[str]:
        for key, value in settings_of(self.net, self.scale).items():
            yield tag("setting", {"key": key, "value": value})
        for higher, lower in self.net.priorities:
            yield tag("priority", {"higher": self.ids[f"t{higher}"], "lower": self.ids[f"t{lower}"]})

    def _place(self, place: str, tokens: int) -> list[str]:
        content = [_label("name", place)]
        if tokens:
            content.append(_label("initialMarking", str(tokens)))
        return _block("place", {"id": self.ids[f"p{place}"]}, content)

    def _transition(self, transition: Transition) -> list[str]:
        # Process-mining tools take `<name>` for the activity.
        content = [_label("name", transition.label or transition.name)]
        if transition.interval != Interval():
            content += _block("delay", {}, [self._interval(transition.interval)])
        if transition.label is None:
            content.append(tag("toolspecific", {"tool": "ProM", "version": "6.4", "activity": INVISIBLE}))
        elif transition.label != transition.name:
            content.append(tag("toolspecific", {**_OWN, "name": transition.name}))
        return _block("transition", {"id": self.ids[f"t{transition.name}"]}, content)

    def _interval(self, interval: Interval) -> str:
        bounds = "".join(
            "<ci>infty</ci>" if bound is None else f"<cn>{format_decimal(bound * self.scale)}</cn>"
            for bound in (interval.lower, interval.upper)
        )
        closure = _CLOSURE_NAMES[interval.lower_open, interval.upper_open or interval.upper is None]
        return tag("interval", {"xmlns": _MATHML, "closure": closure}, bounds)

    def _arc(self, number: int, arc: Arc) -> str:
        source, target = arc.ends(self.ids[f"p{arc.place}"], self.ids[f"t{arc.transition}"])
        content = _label("inscription", str(arc.weight)) if arc.weight != 1 else ""
        if arc.kind in _ARC_TYPES:
            content += tag("type", {"value": _ARC_TYPES[arc.kind]})
        if arc.kind == "inhibitor":
            content += _label("arctype", "inhibitor")
        return tag("arc", {"id": self.ids[f"a{number}"], "source": source, "target": target}, content)


def _id_like(name: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9_]+", "_", name)
    return f"_{plain}" if plain[0].isdigit() else plain


def _label(name: str, text: str) -> str:
    return f"<{name}><text>{escape(text)}</text></{name}>"


def _block(name: str, attributes: Mapping[str, str], lines: list[str]) -> list[str]:
    if not lines:
        return [tag(name, attributes)]
    return tag(name, attributes, "\n" + "".join(f"  {line}\n" for line in lines)).split("\n")
