"""Reads PNML as TINA, ProM, pm4py, WoPeD and this package write it, and writes it.

Reading gathers the nodes and arcs from pages, references and subprocesses, and then reads each in the
spelling of any of those tools. A written file serves TINA, ProM and pm4py at once: each finds its own
spelling and skips the others.
"""

import re
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from tpnlang.formats.nets.arcs import Arc, ArcKind, arcs_of, natural_order, sorted_arcs
from tpnlang.formats.nets.codes import NOT_PORTABLE
from tpnlang.formats.nets.draft import (
    NetDraft,
    TransitionDraft,
    decimal,
    reject,
    unique_names,
    unsupported,
    whole_number,
)
from tpnlang.formats.nets.infer_markings import (
    accept_final_markings,
    guess_final,
    guess_initial,
    sort_by_flow,
)
from tpnlang.formats.nets.writer_common import (
    TOOL,
    WrittenNet,
    apply_setting,
    bound_scale,
    check_names,
    portability_warnings,
    settings_of,
)
from tpnlang.formats.nets.xml_elements import (
    by_id,
    leave_out_attributes,
    leave_out_others,
    on_one_line,
    text_of,
)
from tpnlang.formats.xml import Element, escape, tag
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.model.time_text import decimal_places, format_decimal
from tpnlang.source.diagnostic import Diagnostic, Span
from tpnlang.source.text import clean_name, quote

_CLOSURES = {
    "closed": (False, False),
    "open": (True, True),
    "closed-open": (False, True),
    "open-closed": (True, False),
}
"""Whether the lower and the upper bound are open, for each MathML closure."""
_INVISIBLE = "$invisible$"

_ARC_KINDS: dict[str, ArcKind] = {
    "": "input",
    "normal": "input",
    "regular": "input",
    "test": "read",
    "read": "read",
    "inhibitor": "inhibitor",
    "inhibition": "inhibitor",
}
_LABEL_PARTS = {"text", "value", "graphics", "toolspecific"}
_DATA = {"readVariable", "writeVariable"}
_KNOWN_CHILDREN = {
    "place": {"name", "toolspecific", "initialMarking", "finalMarking", "capacity"},
    "transition": {"name", "toolspecific", "label", "delay", "orientation", *_DATA},
    "arc": {"name", "toolspecific", "inscription", "type", "arctype", "arcpath"},
}
_KNOWN_ATTRIBUTES = {
    "place": {"id"},
    "transition": {"id", "invisible", "guard"},
    "arc": {"id", "source", "target", "type"},
}

_REFERENCES = ("referencePlace", "referenceTransition")
_CONTENT = {"place", "transition", "arc", "finalmarkings", *_REFERENCES}

_TINA_NET_TYPE = "http://www.laas.fr/tina/tpn"

_GENERATED_NAME = r"(imdf_net|imported)_[0-9.]+"
_COLOURED = {"hlinitialMarking", "hlinscription", "namedsort"}
_TIMED_ARCS = {"inputArc", "transportArc"}

_NAMESPACE = "http://www.pnml.org/version-2009/grammar/pnml"
_PLAIN_NET_TYPE = "http://www.pnml.org/version-2009/grammar/ptnet"
_MATHML = "http://www.w3.org/1998/Math/MathML"
_OWN = {"tool": TOOL, "version": "1"}
_CLOSURE_NAMES = {ends: name for name, ends in _CLOSURES.items()}
_ARC_TYPES = {"read": "test", "inhibitor": "inhibitor"}


def tool_data(element: Element, tool: str) -> list[Element]:
    return [child for child in element.all("toolspecific") if child.get("tool") == tool]


def log_event(transition: Element) -> Element | None:
    """Returns the element in which ProM 5 keeps the activity. A silent transition has none."""
    return next((event for data in tool_data(transition, "ProM") for event in data.all("logevent")), None)


def _display_name(node: Element) -> str:
    if event := log_event(node):
        return on_one_line(text_of(event.first("name")).replace("\\n", " ")) or on_one_line(node.get("id"))
    return on_one_line(text_of(node.first("name"))) or on_one_line(node.get("id"))


def has_name(node: Element) -> bool:
    return bool(log_event(node) or (text_of(node.first("name")) + text_of(node.first("label"))).strip())


def has_guard(node: Element) -> bool:
    return node.get("guard").strip() not in ("", "true")


def is_silent(transition: Element) -> bool:
    event = log_event(transition)
    return (
        transition.get("invisible").lower() == "true"
        or any(_INVISIBLE in data.get("activity") for data in tool_data(transition, "ProM"))
        or _stochastic_properties(transition).get("invisible", "").lower() == "true"
        or (event is not None and _INVISIBLE in text_of(event.first("type")))
    )


def count_in(label: Element | None, what: str, default: int) -> int:
    # PIPE names the token's colour even where there is only one.
    text = text_of(label).strip().removeprefix("Default,")
    if label and not text and (others := [c for c in label.children if c.tag not in _LABEL_PARTS]):
        reject(others[0].span, f"{what} is a number in `<text>`, not {quote(f'<{others[0].tag}>')}")
    return whole_number(text, label.span, what) if label and text else default


def delay_interval(delay: Element) -> Interval:
    interval = delay.first("interval")
    if interval is None or len(interval.children) != 2:
        reject(delay.span, "a `<delay>` holds one `<interval>` with two bounds")
    closure = interval.get("closure", "closed")
    if closure not in _CLOSURES:
        reject(interval.span, f"the closure is one of {', '.join(_CLOSURES)}, not {quote(closure)}")
    lower, upper = map(_bound, interval.children)
    if lower is None:
        reject(interval.span, "only the upper bound can be infinite")
    lower_open, upper_open = _CLOSURES[closure]
    return Interval(lower, upper, lower_open, upper_open and upper is not None)


def arc_kind(arc: Element) -> ArcKind:
    """Returns the kind of an arc, where `input` stands for a plain arc in either direction."""
    spellings = [arc.get("type")]
    spellings += (label.get("value") or text_of(label) for label in arc.all("type") + arc.all("arctype"))
    kinds = set()
    for spelling in (spelling.strip().lower() for spelling in spellings):
        if spelling not in _ARC_KINDS:
            named = spelling == "reset" or spelling.startswith("stopwatch")
            unsupported(arc.span, f"{spelling[:30]} arcs" if named else f"arcs of type {quote(spelling)}")
        kinds.add(_ARC_KINDS[spelling])
    special = kinds - {"input"}
    if len(special) > 1:
        reject(arc.span, "this arc is marked both as a read arc and as an inhibitor arc")
    return special.pop() if special else "input"


def arc_weight(arc: Element, draft: NetDraft) -> int:
    name = text_of(arc.first("name")).strip()
    if not arc.first("inscription") and arc.first("arctype") and name.isdecimal() and name != "1":
        draft.guess(arc.span, f"this arc has no inscription; its name {quote(name)} is taken as its weight")
        return whole_number(name, arc.span, "a weight")
    return count_in(arc.first("inscription"), "a weight", 1)


def note_omissions(node: Element, draft: NetDraft) -> None:
    """Warns of all that a place, transition or arc holds beyond a time Petri net."""
    leave_out_others(node, _KNOWN_CHILDREN[node.tag], draft)
    leave_out_attributes(node, _KNOWN_ATTRIBUTES[node.tag], draft)
    if has_guard(node):
        draft.leave_out("data guards", node.span)
    if count_in(node.first("capacity"), "a capacity", 0):
        unsupported(node.span, "capacities of places")
    for child in node.children:
        if child.tag in _DATA:
            draft.leave_out("reads and writes of data variables", child.span)
    _note_tool_data(node, draft)


def _note_tool_data(node: Element, draft: NetDraft) -> None:
    for data in node.all("toolspecific"):
        tool = data.get("tool")
        if tool == "StochasticPetriNet":
            if _stochastic_properties(node).keys() - {"invisible"}:
                draft.leave_out("stochastic delay distributions, weights and priorities", data.span)
        elif tool == "WoPeD":
            if text_of(data.first("time")).strip() not in ("", "0"):
                draft.leave_out("WoPeD's service times", data.span)
            for trigger in data.all("trigger"):
                draft.leave_out("WoPeD's resource, message and time triggers", trigger.span)
        elif data.first("time_function"):
            draft.leave_out("stochastic delay distributions", data.span)
        elif tool not in ("ProM", TOOL):
            draft.leave_out(f"annotations of the tool {quote(tool)}", data.span)


def _bound(element: Element) -> Fraction | None:
    if element.tag == "infinity" or element.text.strip() in ("infty", "inf"):
        return None
    if element.tag == "ci":
        unsupported(element.span, f"parametric bounds, such as {quote(element.text.strip())},")
    if element.children:
        reject(element.span, "a bound must be one decimal number")
    return decimal(element.text, element.span, "a bound")


def _stochastic_properties(node: Element) -> dict[str, str]:
    return {
        entry.get("key"): entry.text.strip()
        for data in tool_data(node, "StochasticPetriNet")
        for entry in data.all("property")
    }


class _FlatNet(NamedTuple):
    places: dict[str, Element]
    transitions: dict[str, Element]
    arcs: list[Element]
    final_markings: list[Element]
    targets: dict[str, str]
    """From the id of each node or reference to the id of the node that it stands for."""

    def node_id(self, element: Element, attribute: str) -> str:
        key = element.get(attribute)
        if key not in self.targets:
            reject(element.span, f"the {attribute} {quote(key)} is not a place or transition of this net")
        return self.targets[key]


def _flatten(net: Element, draft: NetDraft) -> _FlatNet:
    content = _content(net, draft)
    nodes = by_id(element for element in content if element.tag not in ("arc", "finalmarkings"))
    return _FlatNet(
        {key: node for key, node in nodes.items() if node.tag == "place"},
        {key: node for key, node in nodes.items() if node.tag == "transition"},
        [element for element in content if element.tag == "arc"],
        [marking for group in content if group.tag == "finalmarkings" for marking in group.all("marking")],
        _resolve_references(nodes),
    )


def _content(parent: Element, draft: NetDraft) -> list[Element]:
    leave_out_others(parent, {"page", "net", "name", "toolspecific", "variables", *_CONTENT}, draft)
    _note_tool_data(parent, draft)
    for variables in parent.all("variables"):
        for variable in variables.children:
            draft.leave_out("data variables", variable.span)
    content = [child for child in parent.children if child.tag in _CONTENT]
    transitions = {transition.get("id"): transition for transition in parent.all("transition")}
    for page in parent.all("page") + parent.all("net"):
        inner = _content(page, draft)
        if page.first("net") and page.get("id") in transitions:
            content = _expand_subprocess(content, transitions[page.get("id")], inner, draft)
        else:
            content += inner
    return content


def _expand_subprocess(
    outer: list[Element], transition: Element, inner: list[Element], draft: NetDraft
) -> list[Element]:
    """Replaces a transition with the WoPeD page of the same id, which repeats the places around it."""
    key = transition.get("id")
    arcs = [arc for arc in outer if arc.tag == "arc" and key in (arc.get("source"), arc.get("target"))]
    border = {arc.get(end) for arc in arcs for end in ("source", "target")} - {key}
    if not border <= {element.get("id") for element in inner if element.tag == "place"}:
        draft.leave_out(
            "the contents of subprocesses that share no places with their parent", transition.span
        )
        return outer
    draft.guess(
        transition.span, f"the subprocess {quote(_display_name(transition))} is replaced by its steps"
    )
    replaced = {transition, *arcs}
    remaining = [element for element in outer if element not in replaced]
    return remaining + [
        element for element in inner if element.tag != "place" or element.get("id") not in border
    ]


def _resolve_references(nodes: dict[str, Element]) -> dict[str, str]:
    targets = {key: key for key, node in nodes.items() if node.tag not in _REFERENCES}
    for key in nodes:
        chain: set[str] = set()
        while key not in targets:
            chain.add(key)
            reference = nodes[key]
            key = reference.get("ref")
            if key not in nodes or key in chain:
                reject(reference.span, f"the reference to {quote(key)} leads to no place or transition")
        targets.update(dict.fromkeys(chain, targets[key]))
    return targets


def read_pnml(root: Element, draft: NetDraft) -> None:
    nets = [net for parent in (root, *root.all("module")) for net in parent.all("net")]
    if not nets:
        reject(root.span, "this PNML file holds no `<net>`")
    net = nets[0]
    _refuse_other_kinds(net)
    for other in nets[1:]:
        draft.leave_out("nets after the first", other.span)
    own = next(iter(tool_data(net, TOOL)), None)
    name = (clean_name if own else on_one_line)(text_of(net.first("name")))
    if name and (own or not re.fullmatch(_GENERATED_NAME, name)):
        draft.name = name
    reader = _PnmlReader(_flatten(net, draft), draft, exact=own is not None)
    reader.read()
    if own:
        reader.read_own_data(own)
    elif net.get("type") != _TINA_NET_TYPE:
        guess_initial(draft, net.span)
        if draft.final is None:
            guess_final(draft, net.span)
        sort_by_flow(draft)


def _refuse_other_kinds(net: Element) -> None:
    for element in net.descendants():
        aged = "invariant" in element.attributes or element.get("inscription").startswith(("[", "("))
        if aged or element.tag in _TIMED_ARCS:
            hint = "their tokens age and their intervals sit on arcs; here intervals sit on transitions"
            unsupported(element.span, "timed-arc nets (TAPAAL)", hint)
        if element.tag in _COLOURED:
            unsupported(element.span, "coloured (high-level) nets", "unfold it to a place/transition net")


class _PnmlReader:
    def __init__(self, flat: _FlatNet, draft: NetDraft, exact: bool) -> None:
        self.flat = flat
        self.draft = draft
        self.exact = exact
        """Whether we wrote the file, so that blanks around a name belong to it."""
        self.places = unique_names({key: self._name(node) for key, node in flat.places.items()})
        self.transitions = unique_names({key: self._name(node) for key, node in flat.transitions.items()})
        self.some_are_named = any(map(has_name, flat.transitions.values()))

    def read(self) -> None:
        for key, element in self.flat.places.items():
            self.draft.places[self.places[key]] = element.span
            self.draft.initial[self.places[key]] = count_in(element.first("initialMarking"), "a marking", 0)
        for key, element in self.flat.transitions.items():
            self._read_transition(element, self.transitions[key])
        self._silence_unmapped_transitions()
        for arc in self.flat.arcs:
            self._read_arc(arc)
        for node in (*self.flat.places.values(), *self.flat.transitions.values(), *self.flat.arcs):
            note_omissions(node, self.draft)
        self._read_final()

    def read_own_data(self, own: Element) -> None:
        for setting in own.all("setting"):
            apply_setting(self.draft, setting.get("key"), setting.get("value"), setting.span)
        for priority in own.all("priority"):
            higher, lower = (self._lookup(priority, end, self.transitions) for end in ("higher", "lower"))
            self.draft.priorities[higher, lower] = priority.span

    def _shown(self, node: Element) -> str:
        return (self.exact and clean_name(text_of(node.first("name")))) or _display_name(node)

    def _name(self, node: Element) -> str:
        own = [data.get("name") for data in tool_data(node, TOOL)]
        return clean_name(own[0]) if own and own[0] else self._shown(node)

    def _lookup(self, element: Element, attribute: str, names: dict[str, str]) -> str:
        key = self.flat.node_id(element, attribute)
        if key not in names:
            reject(element.span, f"{quote(key)} is a {'transition' if names is self.places else 'place'}")
        return names[key]

    def _read_transition(self, element: Element, name: str) -> None:
        label = on_one_line(text_of(element.first("label"))) or self._shown(element)
        transition = TransitionDraft(name, None if is_silent(element) else label, element.span)
        for delay in element.all("delay"):
            transition.restrict(delay_interval(delay), delay.span)
        transition.lost_guard = has_guard(element)
        transition.nameless = self.some_are_named and not has_name(element)
        self.draft.transitions[name] = transition

    def _silence_unmapped_transitions(self) -> None:
        unmapped = [key for key, node in self.flat.transitions.items() if not log_event(node)]
        if len(unmapped) == len(self.transitions):
            return
        for key in unmapped:
            transition = self.draft.transitions[self.transitions[key]]
            transition.label = None
            self.draft.guess(transition.span, f"{quote(transition.name)} has no log event, so it is silent")

    def _read_arc(self, arc: Element) -> None:
        source, target = self.flat.node_id(arc, "source"), self.flat.node_id(arc, "target")
        kind = arc_kind(arc)
        if (source in self.places) == (target in self.places):
            reject(arc.span, f"this arc joins two {'places' if source in self.places else 'transitions'}")
        if target in self.places:
            if kind != "input":
                reject(arc.span, f"{kind} arcs go from a place to a transition, not into a place")
            source, target, kind = target, source, "output"
        transition = self.draft.transitions[self.transitions[target]]
        transition.add_arc(kind, self.places[source], arc_weight(arc, self.draft), arc.span)

    def _read_final(self) -> None:
        stated = [(self._marking(marking), marking.span) for marking in self.flat.final_markings]
        inside = {
            self.places[key]: (tokens, place.span)
            for key, place in self.flat.places.items()
            if (tokens := count_in(place.first("finalMarking"), "a marking", 0))
        }
        if inside:
            marking = {place: tokens for place, (tokens, _) in inside.items()}
            stated.append((marking, next(iter(inside.values()))[1]))
        # ProM writes a marking of zeros where none was chosen.
        chosen = {frozenset(marking.items()): marking for marking, _ in stated if marking}
        if chosen:
            accept_final_markings(self.draft, list(chosen.values()), stated[0][1])
        elif stated and self.exact:
            self.draft.final = {}

    def _marking(self, marking: Element) -> dict[str, int]:
        return {
            self._lookup(place, "idref", self.places): tokens
            for place in marking.all("place")
            if (tokens := count_in(place, "a marking", 1))
        }


def write_pnml(net: Net, span: Span) -> WrittenNet:
    """Spells a net as PNML. Warnings, and the InputError for an unwritable name, point at `span`."""
    check_names(net, span, "PNML")
    scale = bound_scale(net, lambda bound: decimal_places(bound) is not None)
    warnings = portability_warnings(
        net, span, scale, "`<toolspecific>` elements", [("priorities", net.priorities)]
    )
    if any(transition.reads for transition in net.transitions):
        message = "read arcs are written as TINA's test arcs, which pm4py takes for arcs that consume"
        warnings += (Diagnostic(NOT_PORTABLE, span, message),)
    lines = _block("pnml", {"xmlns": _NAMESPACE}, _PnmlWriter(net, scale).lines())
    return WrittenNet("\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *lines, ""]), warnings)


class _PnmlWriter:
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
            "net", {"id": self.ids["net"], "type": _PLAIN_NET_TYPE if plain else _TINA_NET_TYPE}, content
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
            content.append(tag("toolspecific", {"tool": "ProM", "version": "6.4", "activity": _INVISIBLE}))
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
