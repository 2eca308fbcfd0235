"""Makes one net for each process of a BPMN file, with names that a person can follow.

It also warns of splits and joins that do not match, and of all that the net leaves out.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

from tpnlang.formats.nets.bpmn.extended_net import (
    INSTANT,
    ExtendedNet,
    ExtendedStep,
    StepVariant,
    choose_throws_at_once,
    expand,
    fuse,
    without_dead_variants,
)
from tpnlang.formats.nets.bpmn.parse_xml import KINDS, ParsedProcess
from tpnlang.formats.nets.bpmn.process_graph import BpmnNode, element_diagnostic
from tpnlang.formats.nets.bpmn.translate import Translation
from tpnlang.formats.nets.codes import LEFT_OUT, NOT_MODELLED, UNJOINED_BRANCHES
from tpnlang.formats.nets.draft import NetDraft, TransitionDraft, reject, unique_names
from tpnlang.formats.nets.infer_markings import (
    TokenPlaces,
    TooManyMarkingsError,
    reachable_markings,
    sort_by_flow,
    without_tokens,
)
from tpnlang.formats.nets.xml_elements import on_one_line
from tpnlang.formats.xml import Element
from tpnlang.model.time_text import DURATION_UNITS
from tpnlang.source.diagnostic import Diagnostic, InputError
from tpnlang.source.phrases import series
from tpnlang.source.text import quote

_KIND_WORDS = {"exclusive": "choice", "inclusive": "choice", "parallel": "join", "scope": "process"}
_STOP_WORDS = {"a", "an", "and", "for", "of", "on", "the", "to"}
_WORDS = 3
"""The most words of a node's name that go into the name of a place or silent step."""

_NOT_MODELLED = {
    "conditions": ("conditionExpression", "condition", "loopCondition", "completionCondition"),
    "the steps inside call activities": ("callActivity",),
    "message flows": ("messageFlow",),
    "lanes": ("lane",),
    "data": ("dataObject", "dataObjectReference", "dataStoreReference", "property", "ioSpecification"),
}
_DRAWING = {"laneSet", "textAnnotation", "association", "group", "documentation", "extensionElements"}
_READ = {"sequenceFlow", "incoming", "outgoing", "dataInputAssociation", "dataOutputAssociation", *KINDS}


def _joins_that_can_block(variants: Sequence[StepVariant], initial: TokenPlaces) -> set[StepVariant]:
    """The parallel joins at which a token can wait for ever, whatever the times."""
    joins = [
        variant
        for variant in variants
        if variant.step.node.kind == "parallel" and variant.step.role == "join"
    ]
    try:
        markings = reachable_markings(initial, variants) if joins else []
    except TooManyMarkingsError:
        return set()
    takers: dict[int, list[StepVariant]] = {}
    for variant in variants:
        takers.setdefault(min(variant.inputs, default=-1), []).append(variant)
    stuck: set[int] = set()
    for marking in markings:
        if all(
            without_tokens(marking, variant.inputs) is None
            for place in marking
            for variant in takers.get(place, ())
        ):
            stuck.update(marking)
    return {join for join in joins if not stuck.isdisjoint(join.step.inputs)}


def _unjoined_branches(net: ExtendedNet, variants: Sequence[StepVariant]) -> Iterator[Diagnostic]:
    """Warns where several tokens can take one flow, which BPMN allows but authors seldom mean."""
    doubled = {
        place
        for variant in variants
        for place, following in pairwise(variant.inputs)
        if place == following and place in (variant.step.completes or ())
    }
    for node in dict.fromkeys(net.places[place].node for place in sorted(doubled)):
        predicate = "can be reached twice by one flow: parallel branches merge without waiting for each other"
        hint = "what follows runs once for each branch; to run it once, join them with a parallel gateway"
        yield element_diagnostic(node.element, predicate, hint, code=UNJOINED_BRANCHES)


def _fill_draft(
    draft: NetDraft, net: ExtendedNet, variants: list[StepVariant], initial: TokenPlaces, final: TokenPlaces
) -> None:
    places, names = _place_names(net, variants, initial, final), _variant_names(variants)

    def tokens(marking: Iterable[int]) -> dict[str, int]:
        return dict(Counter(places[place] for place in marking))

    draft.semantics = "weak"
    draft.unit = _unit(variants)
    draft.scale = draft.unit or Fraction(1)
    draft.initial, draft.final = tokens(initial), tokens(final)
    draft.places = {name: net.places[place].node.element.span for place, name in places.items()}
    variants_of = defaultdict(list)
    for variant in variants:
        variants_of[variant.step].append(names[variant])
    for variant in variants:
        step, name = variant.step, names[variant]
        span, label = step.node.element.span, step.node.label if step.role == "task" else None
        transition = TransitionDraft(name, label, span, step.window or INSTANT)
        transition.inputs, transition.outputs = tokens(variant.inputs), tokens(variant.outputs)
        transition.inhibitors = tokens(place for place in step.inhibitors if place in places)
        draft.transitions[name] = transition
        draft.priorities.update(
            ((name, lower), span) for rival in step.outranks for lower in variants_of[rival]
        )


def _unit(variants: list[StepVariant]) -> Fraction | None:
    """Returns the largest time unit in which every timer is a whole number, in seconds."""
    delays = [
        variant.step.node.delay for variant in variants if variant.step.window and variant.step.node.delay
    ]
    bounds = [*delays, *(variant.step.window.upper for variant in variants if variant.step.window)]
    units = (DURATION_UNITS[unit] for unit in ("d", "h", "min"))
    fitting = (unit for unit in units if all(bound % unit == 0 for bound in bounds if bound))
    return next(fitting, Fraction(1)) if any(bounds) else None


def _word(node: BpmnNode) -> str:
    name = node.label if node.kind == "task" else node.name if node.scope else ""
    words = re.findall(r"[^\W_]+", name.lower())
    if len(words) > _WORDS:
        words = [word for word in words if word not in _STOP_WORDS]
    return "_".join(words[:_WORDS])


def _joined(*words: str) -> str:
    return "_".join(filter(None, words))


def _variant_names(variants: list[StepVariant]) -> dict[StepVariant, str]:
    tasks = Counter(variant.step.node.label for variant in variants if variant.step.role == "task")
    numbers = Counter[str]()
    wanted = {}
    for variant in sorted(variants, key=lambda variant: variant.step.role != "task"):
        node, role = variant.step.node, variant.step.role
        if role == "task":
            # A name stands for one transition and a label for all, so a repeated label is nobody's name.
            numbers[node.label] += 1
            wanted[variant] = node.label if tasks[node.label] == 1 else f"{node.label}_{numbers[node.label]}"
        elif role == "event":
            wanted[variant] = node.name if node.name and node.name not in tasks else node.trigger or "event"
        else:
            wanted[variant] = _joined(role, _word(node))
    return unique_names(wanted)


def _place_names(
    net: ExtendedNet, variants: list[StepVariant], initial: TokenPlaces, final: TokenPlaces
) -> dict[int, str]:
    takers, fillers = defaultdict[int, list[StepVariant]](list), defaultdict[int, list[StepVariant]](list)
    for variant in variants:
        for place in variant.inputs:
            takers[place].append(variant)
        for place in variant.outputs:
            fillers[place].append(variant)

    def only_task(beside: list[StepVariant]) -> str:
        words = {_word(variant.step.node) for variant in beside if variant.step.role == "task"}
        return words.pop() if len(words) == 1 else ""

    def next_task(place: int) -> str:
        """Names the task that a token in this place waits for, if it waits for nothing else."""
        ways = [variant for variant in takers[place] if variant.step.role not in ("event", "cancel")]
        alone = all(variant.step.role == "task" and len(variant.inputs) == 1 for variant in ways)
        return only_task(ways) if alone else ""

    starts, ends = ({p for p in marking if net.places[p].role != "idle"} for marking in (initial, final))
    wanted = {}
    for place in dict.fromkeys(
        (*initial, *(p for variant in variants for p in variant.inputs + variant.outputs), *final)
    ):
        node, role, _ = net.places[place]
        if {place} in (starts, ends):
            wanted[place] = "start" if {place} == starts else "end"
        elif role in ("armed", "expired", "fired", "idle"):
            wanted[place] = _joined(role, _word(node) or node.trigger)
        elif word := next_task(place):
            wanted[place] = f"to_{word}"
        elif word := only_task(fillers[place]):
            wanted[place] = f"after_{word}"
        elif word := only_task(takers[place]):
            wanted[place] = f"to_{word}"
        else:
            wanted[place] = _joined(
                role or "at", _word(node) or node.trigger or _KIND_WORDS.get(node.kind, node.kind)
            )
    return unique_names(wanted)


def read_bpmn(root: Element, default_name: str) -> list[NetDraft]:
    processes = [each for each in root.all("process") if any(child.tag in KINDS for child in each.children)]
    if not processes:
        for other in root.all("choreography"):
            raise InputError(
                element_diagnostic(other, "is not a process", "draw each participant's steps in a pool")
            )
        reject(root.span, "this BPMN file holds no process with tasks")
    pools = {
        pool.get("processRef").rpartition(":")[2]: on_one_line(pool.get("name"))
        for collaboration in root.all("collaboration")
        for pool in collaboration.all("participant")
    }
    names = unique_names(
        {
            process: pools.get(process.get("id"))
            or on_one_line(process.get("name"))
            or (len(processes) > 1 and on_one_line(process.get("id")))
            or default_name
            for process in processes
        }
    )
    definitions = {element.get("id"): element for element in root.children if element.get("id")}
    drafts = [NetDraft(name, process.span) for process, name in names.items()]
    for process, draft in zip(processes, drafts, strict=True):
        diagram = ParsedProcess(process, definitions)
        draft.diagnostics += diagram.diagnostics
        if not _is_refused(draft):
            _read_process(diagram.process, draft)
    drafts[0].diagnostics += _omissions(root, processes)
    return drafts


def _is_refused(draft: NetDraft) -> bool:
    return any(diagnostic.severity == "error" for diagnostic in draft.diagnostics)


def _read_process(process: BpmnNode, draft: NetDraft) -> None:
    translation = Translation(process)
    net = translation.net
    if any(diagnostic.severity == "error" for diagnostic in net.diagnostics):
        draft.diagnostics += net.diagnostics
        return
    try:
        variants, idle = expand(net, process, translation.start)
    except InputError as error:
        draft.diagnostics += (*net.diagnostics, error.diagnostic)
        return
    draft.diagnostics += net.diagnostics
    outside = ExtendedStep(process, "", (), ())
    first, last = (
        StepVariant(outside, (), (translation.start, *idle)),
        StepVariant(outside, (translation.end, *idle), ()),
    )
    # A net with no transition at all would accept any trace.
    if process.tasks():
        draft.diagnostics += _unjoined_branches(net, variants)
        # Such a join keeps its step, so that the analysis can point at the gateway.
        kept = _joins_that_can_block(variants, first.outputs)
        # Without these steps, the copies of a timer would share one place again.
        kept.update(variant for variant in variants if variant.step.role == "arm")
        variants = fuse(variants, first, last, kept)
        variants = choose_throws_at_once(variants, first.outputs, net.throwing)
        variants = fuse(without_dead_variants(variants, first.outputs), first, last, kept)
    _fill_draft(draft, net, variants, first.outputs, last.inputs)
    sort_by_flow(draft)


def _omissions(root: Element, processes: list[Element]) -> Iterator[Diagnostic]:
    kinds = {tag: kind for kind, tags in _NOT_MODELLED.items() for tag in tags}
    found: dict[str, list[Element]] = defaultdict(list)
    for element in root.descendants():
        if element.tag in kinds:
            found[kinds[element.tag]].append(element)
        elif element.tag in KINDS and _has_settings(element):
            found["the settings of engines and editors"].append(element)
    if found:
        what = series([f"{kind} ({len(elements):,})" for kind, elements in found.items()])
        first = found.get("conditions") or next(iter(found.values()))
        yield Diagnostic(NOT_MODELLED, first[0].span, f"left out of the net: {what}")
    for process in processes:
        for child in process.children:
            if child.tag not in _DRAWING | _READ | kinds.keys():
                yield element_diagnostic(
                    child, f"is left out: {quote(f'<{child.tag}>')} is not read", code=LEFT_OUT
                )


def _has_settings(element: Element) -> bool:
    extensions = element.first("extensionElements")
    return bool(extensions and extensions.children) or any(":" in key for key in element.attributes)
