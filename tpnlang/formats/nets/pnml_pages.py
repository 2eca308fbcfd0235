"""Gathers the nodes and arcs of a PNML net from its pages, references and subprocesses."""

from typing import NamedTuple

from tpnlang.formats.nets.draft import NetDraft, reject
from tpnlang.formats.nets.elements import by_id, leave_out_others
from tpnlang.formats.nets.pnml_nodes import display_name, note_tool_data
from tpnlang.formats.xml import Element
from tpnlang.source.text import quote

_REFERENCES = ("referencePlace", "referenceTransition")
_CONTENT = {"place", "transition", "arc", "finalmarkings", *_REFERENCES}


class FlatNet(NamedTuple):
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


def flatten(net: Element, draft: NetDraft) -> FlatNet:
    content = _content(net, draft)
    nodes = by_id(element for element in content if element.tag not in ("arc", "finalmarkings"))
    return FlatNet(
        {key: node for key, node in nodes.items() if node.tag == "place"},
        {key: node for key, node in nodes.items() if node.tag == "transition"},
        [element for element in content if element.tag == "arc"],
        [marking for group in content if group.tag == "finalmarkings" for marking in group.all("marking")],
        _resolve_references(nodes),
    )


def _content(parent: Element, draft: NetDraft) -> list[Element]:
    leave_out_others(parent, {"page", "net", "name", "toolspecific", "variables", *_CONTENT}, draft)
    note_tool_data(parent, draft)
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
    """WoPeD names the page after the transition that it refines, and repeats the places around it."""
    key = transition.get("id")
    arcs = [arc for arc in outer if arc.tag == "arc" and key in (arc.get("source"), arc.get("target"))]
    border = {arc.get(end) for arc in arcs for end in ("source", "target")} - {key}
    if not border <= {element.get("id") for element in inner if element.tag == "place"}:
        draft.leave_out(
            "the contents of subprocesses that share no places with their parent", transition.span
        )
        return outer
    draft.guess(transition.span, f"the subprocess {quote(display_name(transition))} is replaced by its steps")
    replaced = {transition, *arcs}
    kept = [element for element in outer if element not in replaced]
    return kept + [element for element in inner if element.tag != "place" or element.get("id") not in border]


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
