"""What a process model leaves unsaid: where its runs begin and end, and the order in which to read it."""

from collections import defaultdict

from tpnlang.formats.nets.draft import NetDraft, TransitionDraft, listed
from tpnlang.source.span import Span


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
    """Miners list transitions at random. This puts each after those that first fill its inputs."""
    consumers = defaultdict(list)
    for transition in reversed(draft.transitions.values()):
        for place in transition.inputs:
            consumers[place].append(transition)
    waiting = {name: len(transition.inputs) for name, transition in draft.transitions.items()}
    ready = [transition for transition in reversed(draft.transitions.values()) if not transition.inputs]
    reached = [place for place, tokens in draft.initial.items() if tokens]
    ordered: dict[str, TransitionDraft] = {}
    while reached or ready:
        if reached:
            for transition in consumers.pop(reached.pop(), ()):
                waiting[transition.name] -= 1
                if not waiting[transition.name]:
                    ready.append(transition)
        else:
            layer, ready = ready[::-1], []
            ordered.update((transition.name, transition) for transition in layer)
            reached = [place for transition in layer for place in transition.outputs]
    draft.transitions = ordered | draft.transitions


def _filled_and_emptied(draft: NetDraft) -> tuple[set[str], set[str]]:
    transitions = draft.transitions.values()
    return {p for t in transitions for p in t.outputs}, {p for t in transitions for p in t.inputs}
