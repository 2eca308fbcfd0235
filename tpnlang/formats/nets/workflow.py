"""What a process model leaves unsaid: where its runs begin and end, and the order in which to read it."""

from tpnlang.formats.nets.draft import NetDraft
from tpnlang.formats.nets.flow import flow_order
from tpnlang.source.span import Span
from tpnlang.source.words import listed


def guess_initial(draft: NetDraft, span: Span) -> None:
    transitions = draft.transitions.values()
    if any(draft.initial.values()) or not all(transition.inputs for transition in transitions):
        return
    filled, emptied = _filled_and_emptied(draft)
    sources = [place for place in draft.places if place in emptied and place not in filled]
    draft.initial = dict.fromkeys(sources, 1)
    outcome = f"assuming a token in each place that nothing fills: {listed(sources)}"
    draft.guess(span, f"the net has no initial marking; {outcome if sources else 'it starts empty'}")


def guess_final(draft: NetDraft, span: Span) -> None:
    filled, emptied = _filled_and_emptied(draft)
    sinks = [place for place in draft.places if place in filled and place not in emptied]
    draft.final = dict.fromkeys(sinks, 1) or None
    outcome = f"assuming a token in each place that nothing empties: {listed(sinks)}"
    draft.guess(span, f"the net has no final marking; {outcome if sinks else 'a run may end anywhere'}")


def sort_by_flow(draft: NetDraft) -> None:
    """Miners list transitions at random. This puts each after those that lead to it."""
    transitions = list(draft.transitions.values())
    marked_first = sorted(draft.places, key=lambda place: not draft.initial.get(place))
    places = {place: node for node, place in enumerate(marked_first)}
    edges: list[tuple[int, int]] = []
    for node, transition in enumerate(transitions, len(places)):
        edges += ((places[place], node) for place in transition.inputs)
        edges += ((node, places[place]) for place in transition.outputs)
    # Reversed, so that alternatives keep the order that they have in the file.
    order = flow_order(len(places) + len(transitions), reversed(edges))
    position = {node: index for index, node in enumerate(order)}
    ranked = sorted(
        enumerate(transitions, len(places)), key=lambda entry: position[entry[0]] if entry[1].inputs else -1
    )
    draft.transitions = {transition.name: transition for _, transition in ranked}


def _filled_and_emptied(draft: NetDraft) -> tuple[set[str], set[str]]:
    transitions = draft.transitions.values()
    return {p for t in transitions for p in t.outputs}, {p for t in transitions for p in t.inputs}
