"""Reads Roméo's XML."""

import re
from pathlib import PureWindowsPath

from tpnlang.formats.nets.arcs import ArcKind
from tpnlang.formats.nets.draft import (
    NetDraft,
    TransitionDraft,
    decimal,
    reject,
    unique_names,
    unsupported,
    whole_number,
)
from tpnlang.formats.nets.xml_elements import by_id, leave_out_attributes, leave_out_others, on_one_line
from tpnlang.formats.xml import Element, blank_out
from tpnlang.model.net import Interval
from tpnlang.source.text import quote

_ARC_KINDS: dict[str, ArcKind] = {
    "PlaceTransition": "input",
    "TransitionPlace": "output",
    "read": "read",
    "logicalInhibitor": "inhibitor",
}
_REFUSED_ARCS = {"flush": "reset (flush) arcs", "timedInhibitor": "stopwatch (timed inhibitor) arcs"}
_INFINITY = ("inf", "infini")
_ZERO = ("", "0", "0.0")
_LEFT_OUT = {"guard": "data guards", "priority": "Roméo's priorities", "cost": "costs"}
_NODE_ATTRIBUTES = {"id", "label", "identifier", "eft", "lft"}
_KNOWN_ATTRIBUTES = {
    "place": {"initialMarking", *_NODE_ATTRIBUTES},
    "transition": {"speed", *_LEFT_OUT, *_NODE_ATTRIBUTES},
    "arc": {"place", "transition", "type", "weight", "inhibitingCondition"},
}


def mend_romeo(text: str) -> str:
    """Removes the second root and escapes the bare ampersands that Roméo 3 writes. Other XML is unchanged."""
    banner = re.search(r"<romeo\b[^<>]*(/>|>\s*</romeo>|>)(?=\s*<TPN\b)", text[:2048])
    if banner is None:
        return text
    if not text.rstrip().endswith("</romeo>"):
        text = blank_out(text, *banner.span())
    return re.sub(r"&(?!#?\w+;)", "&amp;", text)


def read_romeo(root: Element, draft: NetDraft) -> None:
    draft.name = on_one_line(PureWindowsPath(root.get("name")).stem) or draft.name
    places, transitions = by_id(root.all("place")), by_id(root.all("transition"))
    place_names, transition_names = _names(places, "p"), _names(transitions, "t")
    for key, element in places.items():
        _read_place(element, place_names[key], draft)
    for key, element in transitions.items():
        _read_transition(element, transition_names[key], draft)
    for arc in root.all("arc"):
        transition = draft.transitions[_end_of(arc, "transition", transition_names)]
        weight = whole_number(arc.get("weight", "1"), arc.span, "a weight")
        transition.add_arc(_arc_kind(arc), _end_of(arc, "place", place_names), weight, arc.span)
        leave_out_attributes(arc, _KNOWN_ATTRIBUTES["arc"], draft)
        if arc.get("inhibitingCondition").strip():
            draft.leave_out("conditions on arcs", arc.span)
            transition.lost_guard = True
    for element in root.all("declaration") + root.all("initialization"):
        if _has_code(element):
            draft.leave_out("declarations of variables", element.span)
    known = {"place", "transition", "arc", "declaration", "initialization", "preferences", "project"}
    leave_out_others(root, known | {"nbTokenColor"}, draft)
    for colours in root.all("nbTokenColor"):
        if colours.text.strip() not in (*_ZERO, "1"):
            unsupported(colours.span, "coloured tokens")


def _names(nodes: dict[str, Element], prefix: str) -> dict[str, str]:
    return unique_names(
        {
            key: on_one_line(node.get("identifier") or node.get("label")) or prefix + key
            for key, node in nodes.items()
        }
    )


def _read_place(element: Element, name: str, draft: NetDraft) -> None:
    for scheduling in element.all("scheduling"):
        if any(scheduling.get(key).strip() not in _ZERO for key in ("gamma", "omega")):
            unsupported(scheduling.span, "preemptive nets, whose scheduled places act as stopwatches,")
    if element.get("eft") not in _ZERO or element.get("lft", "inf") not in _INFINITY:
        unsupported(element.span, "intervals on places")
    draft.places[name] = element.span
    draft.initial[name] = whole_number(element.get("initialMarking", "0"), element.span, "a marking")
    leave_out_others(element, {"scheduling"}, draft)
    leave_out_attributes(element, _KNOWN_ATTRIBUTES["place"], draft)


def _read_transition(element: Element, name: str, draft: NetDraft) -> None:
    if element.get("speed", "1") not in ("1", "1.0"):
        unsupported(element.span, "clock speeds (stopwatches)")
    for key in ("eft", "lft", "eft_param", "lft_param"):
        if element.get(key) not in _INFINITY and re.match(r"\s*[A-Za-z_]", element.get(key)):
            unsupported(element.span, f"parametric bounds, such as {quote(element.get(key))},")
    transition = TransitionDraft(name, on_one_line(element.get("label")) or name, element.span)
    lower = decimal(element.get("eft", "0"), element.span, "`eft`")
    latest = element.get("lft", "inf")
    upper = None if latest in _INFINITY else decimal(latest, element.span, "`lft`")
    transition.restrict(Interval(lower, upper), element.span)
    transition.lost_guard = element.get("guard").strip() not in ("", "true")
    draft.transitions[name] = transition
    for key, what in _LEFT_OUT.items():
        if element.get(key).strip() not in (*_ZERO, "true"):
            draft.leave_out(what, element.span)
    for update in filter(_has_code, element.all("update")):
        draft.leave_out("updates of variables", update.span)
    leave_out_others(element, {"update"}, draft)
    repeated = {f"{key}_param" for key in ("eft", "lft") if element.get(f"{key}_param") == element.get(key)}
    leave_out_attributes(element, _KNOWN_ATTRIBUTES["transition"] | repeated, draft)


def _has_code(element: Element) -> bool:
    return bool(re.sub(r"//.*", "", element.text).strip())


def _end_of(arc: Element, side: str, names: dict[str, str]) -> str:
    if arc.get(side) not in names:
        reject(arc.span, f"this arc names the {side} {quote(arc.get(side))}, which does not exist")
    return names[arc.get(side)]


def _arc_kind(arc: Element) -> ArcKind:
    kind = arc.get("type")
    if kind not in _ARC_KINDS:
        unsupported(arc.span, _REFUSED_ARCS.get(kind, f"arcs of type {quote(kind)}"))
    return _ARC_KINDS[kind]
