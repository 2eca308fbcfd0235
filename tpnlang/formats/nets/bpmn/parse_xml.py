"""Reads the XML of one process into nodes, with their triggers and timers, and reports every refusal."""

import re
from collections.abc import Iterator
from fractions import Fraction

from tpnlang.formats.nets.bpmn.process_graph import (
    BpmnKind,
    BpmnNode,
    LoopMarker,
    SequenceFlow,
    element_diagnostic,
)
from tpnlang.formats.nets.codes import BAD_NET_FILE, GUESSED, LEFT_OUT, UNTIMED_TIMER
from tpnlang.formats.xml import Element
from tpnlang.model.time_text import DURATION_UNITS
from tpnlang.source.diagnostic import Diagnostic
from tpnlang.source.text import quote

_AMOUNT = r"(?:([0-9]{1,15}(?:[.,][0-9]{1,9})?)%s)?"
_DATE, _TIME = ("".join(_AMOUNT % sign for sign in signs) for signs in ("YMWD", "HMS"))
_DESIGNATED = re.compile(rf"P(?=.){_DATE}(?:T(?=.){_TIME})?")
_LIKE_A_DATE = re.compile(r"P([0-9]{4})-?([0-9]{2})()-?([0-9]{2})(?:T([0-9]{2}):?([0-9]{2}):?([0-9]{2}))?")

_AWAITED = ("", "message", "signal", "timer", "conditional")
_TRIGGERS = {
    "start": (*_AWAITED, "error", "escalation"),
    "boundary": (*_AWAITED, "error", "escalation", "cancel"),
    "catch": (*_AWAITED, "link"),
    "throw": ("", "message", "signal", "escalation", "link"),
    "end": ("", "message", "signal", "escalation", "error", "cancel", "terminate"),
}

_TASKS = ("user", "service", "send", "receive", "manual", "script", "businessRule")
KINDS: dict[str, BpmnKind] = {
    **dict.fromkeys(("task", "callActivity", *(f"{kind}Task" for kind in _TASKS)), "task"),
    **dict.fromkeys(("subProcess", "transaction", "adHocSubProcess"), "scope"),
    "startEvent": "start",
    "endEvent": "end",
    "intermediateCatchEvent": "catch",
    "intermediateThrowEvent": "throw",
    "boundaryEvent": "boundary",
    "exclusiveGateway": "exclusive",
    "parallelGateway": "parallel",
    "inclusiveGateway": "inclusive",
    "complexGateway": "inclusive",
    "eventBasedGateway": "race",
}
_MAX_UNROLLED = 20
"""The most instances of a task that are written out one by one."""


def seconds_in(text: str) -> Fraction | None:
    """Reads an ISO 8601 duration. Other text gives None, as do years and months, whose length varies."""
    text = text.strip().upper()
    match = _DESIGNATED.fullmatch(text) or _LIKE_A_DATE.fullmatch(text)
    if match is None:
        return None
    years, months, *amounts = (Fraction((part or "0").replace(",", ".")) for part in match.groups())
    if years or months:
        return None
    units = (DURATION_UNITS[unit] for unit in ("w", "d", "h", "min", "s"))
    return sum((amount * unit for amount, unit in zip(amounts, units, strict=True)), Fraction(0))


def _read_event(event: BpmnNode, definitions: dict[str, Element]) -> Iterator[Diagnostic]:
    element = event.element
    found = [child for child in element.children if child.tag.endswith("EventDefinition")]
    for reference in element.all("eventDefinitionRef"):
        if shared := definitions.get(reference.text.strip().rpartition(":")[2]):
            found.append(shared)
        else:
            yield element_diagnostic(
                element, f"refers to the unknown {quote(reference.text.strip())}", code=BAD_NET_FILE
            )
    if not found:
        return
    definition = event.definition = found[0]
    event.trigger = definition.tag.removesuffix("EventDefinition")
    reference_id = definition.get(f"{event.trigger}Ref").rpartition(":")[2]
    referred = definitions.get(reference_id)
    code = referred.get(f"{event.trigger}Code").strip() if referred else reference_id
    event.code, event.catches_all = code or reference_id, not code
    if len(found) > 1:
        yield element_diagnostic(element, "has several triggers", "draw one event for each")
    elif event.trigger == "compensate":
        yield element_diagnostic(
            element, "is a compensation event", "draw the undoing steps with sequence flows"
        )
    elif event.trigger not in _TRIGGERS[event.kind]:
        yield element_diagnostic(element, f"cannot have the trigger {quote(event.trigger)}")
    elif event.trigger == "link":
        event.code = definition.get("name").strip() or event.name
    elif event.trigger in ("error", "cancel"):
        event.interrupting = True
    elif event.trigger == "timer":
        yield from _read_timer(event, definition)
    elif is_set_for_engine(definition, "terminateMultiInstance"):
        yield element_diagnostic(element, "ends only its own instance, not the others", code=LEFT_OUT)


def _read_timer(timer: BpmnNode, definition: Element) -> Iterator[Diagnostic]:
    stated = [child for child in definition.children if child.tag.startswith("time") and child.text.strip()]
    tag, text = (stated[0].tag, stated[0].text.strip()) if stated else ("", "")
    timer.repeats = tag in ("", "timeCycle") and not text.startswith("R1/")
    seconds = seconds_in(text) if tag == "timeDuration" else None
    if not stated:
        reason = "it has only a name" if timer.name else "it states no time"
    elif timer.kind == "start" and timer.scope and timer.scope.element.tag == "process":
        reason = f"{quote(text)} says when cases begin"
    elif seconds is not None:
        timer.delay = seconds
        return
    elif tag != "timeDuration":
        reason = f"{quote(text)} is a {'cycle' if tag == 'timeCycle' else 'date'}, not a duration"
    elif re.match(r"P[0-9.,YW]*[0-9][YM]", text):
        reason = f"{quote(text)} counts months or years, whose length varies"
    else:
        reason = f"{quote(text)} is not an ISO 8601 duration"
    yield element_diagnostic(timer.element, f"is untimed: {reason}", code=UNTIMED_TIMER)


def _check_events(nodes: list[BpmnNode]) -> Iterator[Diagnostic]:
    signals = [node for node in nodes if node.trigger == "signal"]
    thrown = {node.code for node in signals if node.kind in ("throw", "end")}
    for node in signals:
        if node.code in thrown and node.kind not in ("throw", "end"):
            predicate = "may get its signal at any time: that this process also throws it is left out"
            yield element_diagnostic(node.element, predicate, code=LEFT_OUT)


def is_set(element: Element, attribute: str, default: bool = False) -> bool:
    return {"true": True, "1": True, "false": False, "0": False}.get(element.get(attribute).strip(), default)


def is_set_for_engine(element: Element, attribute: str) -> bool:
    """Whether an attribute is set under any prefix, such as `flowable:` or `activiti:`."""
    return any(key.rpartition(":")[2] == attribute and is_set(element, key) for key in element.attributes)


class ParsedProcess:
    def __init__(self, process: Element, definitions: dict[str, Element]) -> None:
        """Reads a process. `definitions` holds the file's top-level elements by id."""
        self.definitions = definitions
        self.diagnostics: list[Diagnostic] = []
        self.nodes: list[BpmnNode] = []
        self.process = BpmnNode(process, "scope", None)
        self._read_scope(self.process)
        self.diagnostics += _check_events(self.nodes)

    def _refuse(self, element: Element, predicate: str, *hints: str) -> None:
        self.diagnostics.append(element_diagnostic(element, predicate, *hints))

    def _broken(self, element: Element, predicate: str) -> None:
        self.diagnostics.append(element_diagnostic(element, predicate, code=BAD_NET_FILE))

    def _read_scope(self, scope: BpmnNode) -> None:
        nodes: dict[str, BpmnNode] = {}
        for element in scope.element.children:
            if element.tag not in KINDS:
                continue
            key = element.get("id").strip()
            if not key or key in nodes:
                self._broken(element, "has no `id` of its own")
            node = nodes[key] = self._read_node(element, scope)
            is_handler = node.kind == "scope" and is_set(element, "triggeredByEvent")
            (scope.handlers if is_handler else scope.children).append(node)
        for element in scope.element.all("sequenceFlow"):
            self._read_flow(element, nodes)
        for node in scope.children:
            if node.kind == "boundary":
                self._attach(node, nodes)
        self._follow_links(scope)
        for node in scope.children:
            if node.kind == "race":
                self._check_race(node)
        self._check_starts(scope)

    def _read_node(self, element: Element, scope: BpmnNode) -> BpmnNode:
        node = BpmnNode(element, KINDS[element.tag], scope)
        self.nodes.append(node)
        if node.kind == "scope":
            if is_set(element, "triggeredByEvent") or any(child.tag in KINDS for child in element.children):
                self._read_scope(node)
            else:
                node.kind = "task"
        if node.kind in ("task", "scope"):
            self._read_activity(node)
        elif element.tag.endswith("Event"):
            node.interrupting = is_set(element, "cancelActivity", is_set(element, "isInterrupting", True))
            self.diagnostics += _read_event(node, self.definitions)
        elif element.tag == "complexGateway":
            self._refuse(
                element, "follows a rule of its own", "use exclusive, parallel or inclusive gateways"
            )
        elif element.get("eventGatewayType") == "Parallel":
            self._refuse(element, "waits for all of its events", "use a parallel gateway")
        return node

    def _read_activity(self, node: BpmnNode) -> None:
        element = node.element
        if node.kind == "task" and not node.name:
            self.diagnostics.append(
                element_diagnostic(element, "has no name, so its id is its label", code=GUESSED)
            )
        if element.tag == "adHocSubProcess" and node.kind == "scope":
            self._refuse(element, "gives its steps no order", "join them with sequence flows in a subprocess")
        if is_set(element, "isForCompensation"):
            self._refuse(element, "is for compensation", "reach it by a sequence flow")
        if any(element.get(key, "1").strip() != "1" for key in ("startQuantity", "completionQuantity")):
            predicate = "takes one token and gives one: its start and completion quantities are left out"
            self.diagnostics.append(element_diagnostic(element, predicate, code=LEFT_OUT))
        if marker := element.first("standardLoopCharacteristics"):
            node.loop = LoopMarker(optional=is_set(marker, "testBefore"))
            if marker.get("loopMaximum").strip():
                self.diagnostics.append(
                    element_diagnostic(element, "may loop past its maximum", code=LEFT_OUT)
                )
        elif marker := element.first("multiInstanceLoopCharacteristics"):
            self._read_instances(node, marker)

    def _read_instances(self, node: BpmnNode, marker: Element) -> None:
        parallel = not is_set(marker, "isSequential")
        if parallel and node.tasks() > 1:
            hint = "mark it as sequential, or collapse it to one task"
            self._refuse(node.element, "runs any number of instances of several tasks at once", hint)
        stated = (marker.first("loopCardinality") or marker).text.strip()
        count = int(stated) if stated.isdecimal() and len(stated) < 10 else None
        keys = [key for part in (marker, *marker.descendants()) for key in (part.tag, *part.attributes)]
        from_data = stated or any(key == "loopDataInputRef" or key.endswith("ollection") for key in keys)
        optional, repeated = bool(from_data) and count is None, node
        if parallel and node.tasks() == 1 and any(inner.delay for inner in node.walk()):
            if task := _task_of_chain(node):
                # All instances start together, so their timers are one, and only the task repeats.
                node.loop, optional, repeated = LoopMarker(optional, instances=1), False, task
            else:
                predicate = "runs its instances one after another, so the timers in it start too late"
                self.diagnostics.append(element_diagnostic(node.element, predicate, code=LEFT_OUT))
        if count == 0:
            node.loop = LoopMarker(optional=False, instances=0)
        elif count and (
            count > _MAX_UNROLLED or repeated.kind == "scope" or marker.first("completionCondition")
        ):
            predicate = f"may run any number of times: its {count} instances are not counted"
            self.diagnostics.append(element_diagnostic(node.element, predicate, code=LEFT_OUT))
            repeated.loop = LoopMarker(optional=False)
        else:
            repeated.loop = LoopMarker(optional, instances=count)

    def _named(self, element: Element, attribute: str, nodes: dict[str, BpmnNode]) -> BpmnNode | None:
        key = element.get(attribute).strip()
        node = nodes.get(key) or nodes.get(key.rpartition(":")[2])
        if node is None:
            what = f"{quote(key)}, which is no task, event or gateway beside it" if key else "nothing"
            self._broken(element, f"has as its `{attribute}` {what}")
        return node

    def _read_flow(self, element: Element, nodes: dict[str, BpmnNode]) -> None:
        source, target = (self._named(element, end, nodes) for end in ("sourceRef", "targetRef"))
        if source is None or target is None:
            return
        by_event = any(is_set(node.element, "triggeredByEvent") for node in (source, target))
        if source.kind == "end" or target.kind in ("start", "boundary") or by_event:
            self._broken(element, f"cannot lead from {quote(source.label)} to {quote(target.label)}")
            return
        default = source.element.get("default") == element.get("id", "?")
        _connect(
            SequenceFlow(source, target, bool(element.first("conditionExpression")) and not default, default)
        )

    def _attach(self, event: BpmnNode, nodes: dict[str, BpmnNode]) -> None:
        host = self._named(event.element, "attachedToRef", nodes)
        if host and host.kind in ("task", "scope") and not is_set(host.element, "triggeredByEvent"):
            host.boundaries.append(event)
        elif host:
            self._broken(event.element, "is not attached to a task or a subprocess")

    def _follow_links(self, scope: BpmnNode) -> None:
        links = [node for node in scope.children if node.trigger == "link"]
        catches = [node for node in links if node.kind == "catch"]
        for node in (node for node in links if node.kind == "throw"):
            paired = [c for c in catches if _links_to(node, "target", c) or _links_to(c, "source", node)]
            targets = paired or [catch for catch in catches if catch.code == node.code]
            if targets:
                _connect(SequenceFlow(node, targets[0]))
            else:
                self._broken(node.element, f"links to {quote(node.code)}, which no event beside it catches")
            for other in targets[1:]:
                self._broken(other.element, f"catches the link {quote(node.code)}, as another event does")

    def _check_race(self, gateway: BpmnNode) -> None:
        for rival in (flow.target for flow in gateway.outgoing):
            if rival.kind not in ("catch", "task") or rival.boundaries or rival.loop:
                predicate = "follows an event-based gateway, but is neither a catch event nor a plain task"
                self._refuse(rival.element, predicate)

    def _check_starts(self, scope: BpmnNode) -> None:
        starts = scope.starts
        if is_set(scope.element, "triggeredByEvent"):
            if len(starts) != 1 or not starts[0].trigger:
                self._broken(
                    scope.element, "is an event subprocess, and needs one start event with a trigger"
                )
        elif scope.scope and len(starts) > 1:
            self._refuse(scope.element, "has several start events", "join them with a gateway")
        elif not any(beginnings(scope)) and scope.children:
            self._broken(scope.element, "has nowhere to begin: it needs a start event")


def beginnings(scope: BpmnNode) -> list[list[BpmnNode]]:
    """The ways in which a scope begins, each as the nodes that get a token."""
    loose = [node for node in scope.children if not node.incoming and node.kind != "boundary"]
    starts = [[node] for node in loose if node.kind == "start" or is_set(node.element, "instantiate")]
    activities = [node for node in loose if node.kind in ("task", "scope") and [node] not in starts]
    return [start + activities for start in starts] or [[node for node in loose if node.trigger != "link"]]


def _task_of_chain(scope: BpmnNode) -> BpmnNode | None:
    """The plain task of a scope whose nodes stand in one row and stop nothing, or else None."""
    ways = beginnings(scope)
    in_one_row = len(ways) == len(ways[0]) == 1 and all(
        node.kind in ("start", "catch", "throw", "task", "end")
        and max(len(node.incoming), len(node.outgoing)) <= 1
        and not (node.loop or node.throws)
        for node in scope.children + scope.handlers
    )
    return next(node for node in scope.children if node.kind == "task") if in_one_row else None


def _links_to(link: BpmnNode, tag: str, other: BpmnNode) -> bool:
    """Whether a link event's `<source>` or `<target>` names another event, or that one's definition."""
    named = link.definition.all(tag) if link.definition else ()
    ids = {element.get("id") for element in (other.element, other.definition) if element} - {""}
    return any(each.text.strip().rpartition(":")[2] in ids for each in named)


def _connect(flow: SequenceFlow) -> None:
    flow.source.outgoing.append(flow)
    flow.target.incoming.append(flow)
