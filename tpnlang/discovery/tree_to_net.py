"""Turns a process tree into a workflow net with few silent steps, and names its places and silent steps.

Each operator becomes its usual block between two places, so the net is safe and sound. Then silent steps go
by two fusion rules, which are the project's own:

- A silent step that alone takes from its one input place fires sooner or later. So whatever fills that
  place can give the step's outputs instead.
- A silent step that alone fills its one output place can wait until the token is needed. So whatever takes
  from that place can take the step's inputs instead.

Either way the new runs are the old ones with that step moved next to a neighbour, and each new marking is an
old one: the language and soundness stay. The source keeps no arc in, and the sink none out.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, count, groupby, pairwise
from typing import Literal

from tpnlang.discovery.process_tree import ProcessTree
from tpnlang.model.net import Net, Transition

SOURCE, SINK = 0, 1
TransitionRole = Literal["activity", "skip", "split", "join", "enter", "repeat", "leave"]
_MOST_ADDED_ARCS = 2

_SHORT = 16
_LONGEST = 36
_SMALL_WORDS = frozenset(["an", "and", "for", "from", "in", "of", "on", "or", "the", "to"])


@dataclass(eq=False)
class _DraftTransition:
    role: TransitionRole
    subject: ProcessTree
    """The activity, or what a silent step skips, splits into, repeats and so on."""
    inputs: list[int]
    outputs: list[int]


def workflow_steps(tree: ProcessTree) -> list[_DraftTransition]:
    """Returns the transitions of a tree's net after fusion, in the order of the process."""
    steps = block_steps(tree)
    # The steps that tell a reader least are the first to go.
    for roles in (("enter", "leave"), ("split", "join"), ("skip", "repeat")):
        while [step for step in list(steps) if step.role in roles and _remove(step, steps)]:
            pass
    return steps


def block_steps(tree: ProcessTree) -> list[_DraftTransition]:
    """Returns the transitions of a tree's net before any fusion."""
    steps: list[_DraftTransition] = []
    places = count(SINK + 1)

    def build(node: ProcessTree, first: int, last: int, role: TransitionRole, subject: ProcessTree) -> None:
        """Adds the block of one node. `role` and `subject` describe the node if it is silent."""
        if node.kind == "activity":
            steps.append(_DraftTransition("activity", node, [first], [last]))
        elif node.kind == "silent":
            steps.append(_DraftTransition(role, subject, [first], [last]))
        elif node.kind == "choice":
            for child in node.children:
                build(child, first, last, role, subject if role == "repeat" else node)
        elif node.kind == "sequence":
            stops = [first, *(next(places) for _ in node.children[1:]), last]
            for child, (before, after) in zip(node.children, pairwise(stops), strict=True):
                build(child, before, after, "skip", child)
        elif node.kind == "parallel":
            befores, afters = ([next(places) for _ in node.children] for _ in range(2))
            steps.append(_DraftTransition("split", node, [first], befores))
            for child, before, after in zip(node.children, befores, afters, strict=True):
                build(child, before, after, "skip", child)
            steps.append(_DraftTransition("join", node, afters, [last]))
        else:
            body, back = node.children
            before = next(places)
            after = before if body.kind == "silent" else next(places)
            steps.append(_DraftTransition("enter", node, [first], [before]))
            if after != before:
                build(body, before, after, "skip", body)
            build(back, after, before, "repeat", body)
            steps.append(_DraftTransition("leave", node, [after], [last]))

    build(tree, SOURCE, SINK, "skip", tree)
    return steps


def _remove(step: _DraftTransition, steps: list[_DraftTransition]) -> bool:
    """Takes a silent step out of `steps` if the net can do without it."""
    others = [other for other in steps if other is not step]
    arcs = set(step.inputs), set(step.outputs)
    twins = (o for o in others if o.role != "activity" and (set(o.inputs), set(o.outputs)) == arcs)
    sides = [(other.inputs, other.outputs) for other in others]
    needless = (
        arcs[0] == arcs[1]
        or any(twins)
        or _fuse(step.inputs, step.outputs, sides)
        or _fuse(step.outputs, step.inputs, [(outputs, inputs) for inputs, outputs in sides])
    )
    if needless:
        steps.remove(step)
    return needless


def _fuse(inputs: list[int], outputs: list[int], others: list[tuple[list[int], list[int]]]) -> bool:
    """Applies the first fusion rule to `others` if it can. With all arcs reversed, it is the second."""
    place = inputs[0]
    if len(inputs) > 1 or place in (SOURCE, SINK) or any(place in taken for taken, _ in others):
        return False
    fillers = [given for _, given in others if place in given]
    if (len(fillers) - 1) * (len(outputs) - 1) > _MOST_ADDED_ARCS:
        return False
    for given in fillers:
        at = given.index(place)
        given[at : at + 1] = outputs
    return True


def named_net(name: str, steps: Sequence[_DraftTransition]) -> Net:
    """Builds the net, naming places after their neighbours and silent steps for what they do."""
    labels = {step: step.subject.activity for step in steps if step.role == "activity"}
    short, taken = _short_names(list(labels.values())), set(labels.values())

    def unused(candidates: Iterable[str]) -> str:
        first, *others = candidates
        numbered = (f"{first}_{number}" for number in count(2))
        taken.add(found := next(each for each in chain([first], others, numbered) if each not in taken))
        return found

    places = {SOURCE: unused(["start", "source"]), SINK: unused(["end", "sink"])}
    roles = Counter(step.role for step in steps if SOURCE not in step.inputs and SINK not in step.outputs)
    names = {step: labels.get(step) or unused(_silent_names(step, short, roles[step.role])) for step in steps}
    words = {step: short[labels[step]] if step in labels else names[step] for step in steps}
    for place in dict.fromkeys(place for step in steps for place in step.outputs if place != SINK):
        places[place] = unused(_place_names(place, words, short))

    def arcs(numbers: list[int]) -> tuple[tuple[str, int], ...]:
        return tuple((places[number], 1) for number in numbers)

    transitions = (
        Transition(names[step], labels.get(step), inputs=arcs(step.inputs), outputs=arcs(step.outputs))
        for step in steps
    )
    return Net(name, tuple(transitions), arcs([SOURCE]), arcs([SINK]))


def words_of(text: str) -> list[str]:
    """Returns the runs of letters and digits in a text."""
    runs = groupby(text, lambda character: character != "_" and f"_{character}".isidentifier())
    return ["".join(run) for is_word, run in runs if is_word]


def _short_names(labels: list[str]) -> dict[str, str]:
    """Shortens each label to a few of its words that tell it from the others."""
    forms = {label: list(_shortenings(label)) for label in labels}
    uses = Counter(form for each in forms.values() for form in {*each, each[-1].partition("_")[0]})
    return {
        label: next((form for form in each if uses[form] == 1), each[-1]) for label, each in forms.items()
    }


def _shortenings(label: str) -> Iterator[str]:
    words = words_of(label.lower()) or [label]
    if len(whole := "_".join(words)) > _SHORT:
        words = [word for word in words if word not in _SMALL_WORDS] or words
        beginnings = ["_".join(words[:size]) for size in range(min(len(words), _SHORT), 0, -1)]
        forms = [*beginnings[:-1], f"{words[0]}_{words[-1]}", "_".join(words[-2:]), words[0]]
        yield from (form for form in forms if len(form) <= _SHORT)
    yield whole if len(whole) <= _LONGEST else f"{whole[: _LONGEST // 2]}_{whole[-_LONGEST // 2 :]}"


def _silent_names(step: _DraftTransition, short: Mapping[str, str], of_its_role: int) -> Iterator[str]:
    """Yields names for a silent step, the best first."""
    words = [short[activity] for activity in step.subject.activities()]
    if step.role in ("split", "enter") and step.inputs == [SOURCE]:
        yield "begin"
    if step.role in ("join", "leave") and step.outputs == [SINK]:
        yield "finish"
    if step.role in ("split", "join") and of_its_role == 1:
        yield step.role
    yield "_".join([step.role, *words[:1], *(["etc"] if len(words) > 1 else [])])


def _place_names(
    place: int, words: Mapping[_DraftTransition, str], short: Mapping[str, str]
) -> Iterator[str]:
    """Yields names for a place, the best first: after an activity, above all if it has no other place."""
    fillers = [step for step in words if place in step.outputs and place not in step.inputs]
    takers = [step for step in words if place in step.inputs and place not in step.outputs]
    looping = [step for step in words if place in step.inputs and place in step.outputs]
    before, after = ([step for step in side if step.role == "activity"] for side in (fillers, takers))
    if len(before) == 1 and len(before[0].outputs) == 1:
        yield f"after_{words[before[0]]}"
    if len(looping) == 1:
        yield f"{words[looping[0]]}_loop"
    if len(after) == 1 and len(after[0].inputs) == 1:
        yield f"to_{words[after[0]]}"
    either = f"after_{'_or_'.join(words[step] for step in before)}"
    if before and len(either) <= _LONGEST and all(len(step.outputs) == 1 for step in before):
        yield either
    yield from (f"to_{words[step]}" for step in (after or looping)[:1])
    opened = (step for step in takers if step.role in ("split", "enter", "skip"))
    yield from (f"before_{short[next(step.subject.activities())]}" for step in opened)
    yield from (f"after_{words[step]}" for step in (before or fillers)[-1:])
    yield from (f"to_{words[step]}" for step in takers[:1])
