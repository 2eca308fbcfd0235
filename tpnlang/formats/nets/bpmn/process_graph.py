"""A process as a graph of nodes and sequence flows, and what can be asked of that graph."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

from tpnlang.formats.nets.codes import UNSUPPORTED_NET
from tpnlang.formats.nets.xml_elements import on_one_line
from tpnlang.formats.xml import Element
from tpnlang.source.diagnostic import Code, Diagnostic
from tpnlang.source.text import quote

BpmnKind = Literal[
    "task",
    "scope",
    "start",
    "end",
    "catch",
    "throw",
    "boundary",
    "exclusive",
    "parallel",
    "inclusive",
    "race",
]
"""A scope is a process or a subprocess; a race is an event-based gateway."""

PROPAGATING_TRIGGERS = ("error", "escalation", "cancel")
"""The triggers that travel outwards to the nearest event that catches them."""


class LoopMarker(NamedTuple):
    optional: bool
    instances: int | None = None


@dataclass(eq=False)
class SequenceFlow:
    source: "BpmnNode"
    target: "BpmnNode"
    conditional: bool = False
    default: bool = False


@dataclass(eq=False)
class BpmnNode:
    element: Element
    kind: BpmnKind
    scope: "BpmnNode | None"
    incoming: list[SequenceFlow] = field(default_factory=list)
    outgoing: list[SequenceFlow] = field(default_factory=list)
    children: list["BpmnNode"] = field(default_factory=list)
    handlers: list["BpmnNode"] = field(default_factory=list)
    """The event subprocesses, which are not among the children."""
    boundaries: list["BpmnNode"] = field(default_factory=list)
    loop: LoopMarker | None = None
    trigger: str = ""
    """What triggers an event: timer, message, error and so on."""
    code: str = ""
    """The code or name that identifies an event's error, escalation, signal or link."""
    catches_all: bool = False
    """Whether the event has no code, so that it catches any error or escalation."""
    definition: Element | None = None
    """The element that defines an event's trigger."""
    delay: Fraction | None = None
    """The seconds of a timer with a fixed duration."""
    interrupting: bool = True
    repeats: bool = True
    """Whether a non-interrupting event may happen again while its activity runs."""

    @property
    def name(self) -> str:
        return on_one_line(self.element.get("name"))

    @property
    def label(self) -> str:
        return self.name or on_one_line(self.element.get("id"))

    @property
    def starts(self) -> list["BpmnNode"]:
        return [child for child in self.children if child.kind == "start"]

    def walk(self) -> Iterator["BpmnNode"]:
        """Yields this node and every node nested in it."""
        yield self
        for node in self.children + self.handlers:
            yield from node.walk()

    def tasks(self) -> int:
        return sum(node.kind == "task" for node in self.walk())

    @property
    def throws(self) -> bool:
        return self.kind in ("end", "throw") and self.trigger in (*PROPAGATING_TRIGGERS, "terminate")

    @property
    def is_plain_end(self) -> bool:
        return self.kind == "end" and not self.throws

    def successors(self, non_interrupting: bool = True) -> Iterator["BpmnNode"]:
        """Yields the next nodes, with the boundary events that do not interrupt only if asked."""
        yield from (flow.target for flow in self.outgoing)
        yield from (event for event in self.boundaries if non_interrupting or event.interrupting)


def reachable_nodes(
    sources: Iterable[BpmnNode], neighbours: Callable[[BpmnNode], Iterable[BpmnNode]]
) -> list[BpmnNode]:
    """The sources and all that they lead to, nearest first."""
    found = list(dict.fromkeys(sources))
    seen = set(found)
    for node in found:
        for other in neighbours(node):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def catchers_of(origin: BpmnNode, trigger: str, code: str) -> list[BpmnNode]:
    """Finds the nearest boundary events, or starts of event subprocesses, that best match a throw."""
    levels, inner = [origin.boundaries], origin
    while scope := inner.scope:
        # An interrupting event subprocess has already ended its scope's other handlers.
        listening = inner not in scope.handlers or not inner.starts[0].interrupting
        starts = [handler.starts[0] for handler in scope.handlers if listening and handler is not inner]
        levels += (starts, scope.boundaries)
        inner = scope
    for level in levels:
        events = [event for event in level if event.trigger == trigger]
        exact = [event for event in events if code and event.code == code]
        if found := exact or [event for event in events if event.catches_all]:
            return found
    return []


def described(element: Element) -> str:
    """Words an element for a message, as in: the boundary event `2 days`."""
    kind = re.sub(r"[A-Z]", lambda capital: " " + capital[0].lower(), element.tag[:40])
    name = on_one_line(element.get("name")) or on_one_line(element.get("id"))
    return f"the {kind.replace('sub process', 'subprocess')} {quote(name) if name else ''}".rstrip()


def element_diagnostic(
    element: Element, predicate: str, *hints: str, code: Code = UNSUPPORTED_NET
) -> Diagnostic:
    subject = f"cannot read {described(element)}: it" if code == UNSUPPORTED_NET else described(element)
    return Diagnostic(code, element.span, f"{subject} {predicate}", hints=hints)
