"""Random BPMN diagrams."""

import random
from typing import NamedTuple


class Shape(NamedTuple):
    tag: str
    scope: str | None
    trigger: str = ""
    hours: int | None = None
    host: str | None = None
    """What a boundary event, or the start event of an event subprocess, listens on."""
    interrupting: bool = True


class Drawing:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.nodes, self.flows = {"process": Shape("process", None)}, []
        self.room = self.random.randint(2, 5)
        self._fill("process", looping=False)

    def _add(self, tag, scope, after=(), **details):
        key = f"{tag[:4]}{len(self.nodes)}"
        self.nodes[key] = Shape(tag, scope, **details)
        self.flows += [(source, key) for source in after]
        return key

    def _fill(self, scope, looping, **start):
        last = self._block(scope, [self._add("startEvent", scope, **start)], looping)
        if self.random.random() < 0.8:
            self._add("endEvent", scope, last)
        if self.random.random() < 0.1:
            self._add("task", scope)
        if not start and self.random.random() < 0.2:
            event = self._event(scope, looping)
            self._fill(self._add("subProcess", scope), looping, **event)

    def _event(self, host, looping):
        trigger = self.random.choice(["timer", "timer", "timer", "message", "error"])
        interrupting = looping or trigger == "error" or self.random.random() < 0.6
        if trigger == "message" and not interrupting:
            trigger = "once"
        taken = {node.hours for node in self.nodes.values() if node.host == host}
        hours = self.random.choice(sorted({1, 2, 3} - taken)) if trigger == "timer" else None
        return {"trigger": trigger, "hours": hours, "host": host, "interrupting": interrupting}

    def _block(self, scope, after, looping):
        """Draws what follows the nodes `after`, and returns those from which the flow goes on."""
        self.room -= 1
        kinds = ["sequence", "gateways", "guarded", "sub"] * 2 + ["loop", "race", "wait", "exit", "fork"]
        kinds += [] if looping else ["unjoined"]
        kind = self.random.choice(kinds) if self.room >= 0 else "task"
        if kind == "sequence":
            return self._block(scope, self._block(scope, after, looping), looping)
        if kind == "gateways":
            tag = self.random.choice(["exclusive", "parallel", "parallel", "inclusive"]) + "Gateway"
            split = self._add(tag, scope, [self._merge(scope, after)])
            ends = [self._merge(scope, self._block(scope, [split], looping)) for _ in range(2)]
            return ends if tag == "exclusiveGateway" else [self._add(tag, scope, ends)]
        if kind == "loop":
            again = self._merge(scope, after)
            choice = self._add("exclusiveGateway", scope, self._block(scope, [again], looping=True))
            self.flows.append((choice, again))
            return [choice]
        if kind in ("guarded", "sub"):
            return self._activity(scope, after, looping, "task" if kind == "guarded" else "subProcess")
        if kind == "race":
            race = self._add("eventBasedGateway", scope, after)
            return [self._add("task", scope, [race]), *self._wait(scope, [race], looping)]
        if kind == "unjoined":
            split = self._add("parallelGateway", scope, [self._merge(scope, after)])
            both = [self._add("task", scope, [split]) for _ in range(2)]
            timer = self._add("intermediateCatchEvent", scope, both, trigger="timer", hours=2)
            self._end(scope, [self._add("task", scope, [timer])])
            return [split]
        if kind == "wait":
            return self._wait(scope, after, looping)
        if kind == "exit" or (kind == "fork" and not looping):
            split = self._add("task" if kind == "fork" else "exclusiveGateway", scope, after)
            self._end(scope, self._block(scope, [split], looping))
            return self._block(scope, [split], looping)
        return [self._add("task", scope, after)]

    def _merge(self, scope, after):
        return self._add("exclusiveGateway", scope, after)

    def _end(self, scope, after):
        trigger = self.random.choice(["", "", "terminate", "terminateAll", "error", "error"])
        self._add("endEvent", scope, after, trigger=trigger)

    def _wait(self, scope, after, looping):
        hours = self.random.randint(1, 3)
        timer = self._add("intermediateCatchEvent", scope, after, trigger="timer", hours=hours)
        return self._block(scope, [timer], looping)

    def _activity(self, scope, after, looping, tag):
        host = self._add(tag, scope, after)
        if tag == "subProcess":
            self._fill(host, looping)
        last = [host]
        for _ in range(self.random.choice([0, 1, 1, 1, 2] if tag == "subProcess" else [1, 1, 2])):
            event = self._event(host, looping)
            path = self._block(scope, [self._add("boundaryEvent", scope, **event)], looping)
            if event["interrupting"] and self.random.random() < 0.5:
                last += path
            else:
                self._end(scope, path)
        return last

    def xml(self, key="process"):
        node = self.nodes[key]
        attributes, inside = f'id="{key}" name="{key}"', ""
        if node.tag == "boundaryEvent":
            attributes += f' attachedToRef="{node.host}" cancelActivity="{str(node.interrupting).lower()}"'
        elif node.host:
            attributes += f' isInterrupting="{str(node.interrupting).lower()}"'
        if node.trigger in ("timer", "once"):
            time = f"<timeDuration>PT{node.hours}H</timeDuration>" if node.hours else "<timeDate>x</timeDate>"
            inside = f"<timerEventDefinition>{time}</timerEventDefinition>"
        elif node.trigger == "terminateAll":
            inside = '<terminateEventDefinition xmlns:f="urn:f" f:terminateAll="true"/>'
        elif node.trigger:
            inside = f"<{node.trigger}EventDefinition/>"
        for name, inner in self.nodes.items():
            if inner.scope == key:
                inside += "\n" + self.xml(name)
                if inner.tag == "startEvent" and inner.host:
                    attributes += ' triggeredByEvent="true"'
        for source, target in self.flows:
            if self.nodes[source].scope == key:
                inside += f'\n<sequenceFlow sourceRef="{source}" targetRef="{target}"/>'
        text = f"<{node.tag} {attributes}>{inside}</{node.tag}>"
        return text if node.scope else f"<definitions>{text}</definitions>"
