"""Turns a process into a plan: tasks and events become waiting steps, and gateways instant ones.

A token that reaches an end rests there, and a scope completes when all its tokens rest.

Where tokens wait between nodes, and which flows they take.

Each node has one place in which tokens arrive, so that several incoming flows merge. Parallel and inclusive
gateways have one for each flow. An inclusive join waits for every token that can reach an empty incoming flow
and no filled one.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, combinations

from tpnlang.formats.nets.bpmn.boundary_events import (
    Listener,
    Shell,
    cancel_on,
    has_one_token,
    timers_in_time,
)
from tpnlang.formats.nets.bpmn.extended_net import Plan, Zone
from tpnlang.formats.nets.bpmn.parse_xml import beginnings
from tpnlang.formats.nets.bpmn.process_graph import Flow, Node, about, catcher_of, spread
from tpnlang.formats.nets.codes import LEFT_OUT
from tpnlang.formats.nets.infer_markings import Marking

_FREE_FLOWS = 8
"""Each combination of them is a step."""


class _Routes:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.zones: dict[Node, Zone] = {}
        self.arrivals: dict[Node | Flow, int] = {}
        self.departures: dict[Node, Marking] = {}
        self.rests: dict[Node | None, list[int]] = defaultdict(list)
        """By scope, the places where tokens have reached an end."""
        self.main: set[Node] = set()
        """The nodes that a token reaches without a non-interrupting boundary event."""

    def arrival(self, node: Node, flow: Flow | None = None) -> int:
        key = flow if flow and node.kind in ("parallel", "inclusive") and len(node.incoming) > 1 else node
        if key not in self.arrivals:
            self.arrivals[key] = self.plan.place(node, self.zones[node])
            if node.is_plain_end:
                self.rests[node.scope].append(self.arrivals[key])
        return self.arrivals[key]

    def along(self, flows: Sequence[Flow]) -> Marking:
        outputs: Marking = ()
        for flow in flows:
            ends = flow.target.is_plain_end
            outputs += self.rest(flow.source, flow.target) if ends else (self.arrival(flow.target, flow),)
        return outputs

    def rest(self, node: Node, end: Node | None = None) -> Marking:
        """The tokens of a non-interrupting event vanish, since there may be any number of them."""
        if node not in self.main:
            return ()
        self.rests[node.scope].append(self.plan.place(end or node, self.zones[node].parent))
        return (self.rests[node.scope][-1],)

    def departure(self, node: Node) -> Marking:
        if node not in self.departures:
            choices = [self.along(flows) for flows in self._choices(node)] or [self.rest(node)]
            if len(choices) > 1:
                choice = self.plan.place(node, self.zones[node])
                for outputs in choices:
                    self.plan.step(node, "split", (choice,), outputs)
                choices = [(choice,)]
            self.departures[node] = choices[0]
        return self.departures[node]

    def _choices(self, node: Node) -> Iterator[list[Flow]]:
        """The sets of flows that may get a token together."""
        default = [flow for flow in node.outgoing if flow.default]
        others = [flow for flow in node.outgoing if not flow.default]
        free = [flow for flow in others if flow.conditional and node.kind != "parallel"]
        if not free and (node.kind == "inclusive" or default):
            free = others
        always = [flow for flow in others if flow not in free]
        for chosen in self._subsets(node, free):
            if flows := always + (chosen or default):
                yield flows

    def _subsets(self, node: Node, flows: list[Flow]) -> list[list[Flow]]:
        if len(flows) > _FREE_FLOWS:
            predicate = f"combines more than {_FREE_FLOWS} optional flows, which is the limit"
            self.plan.diagnostics.append(about(node.element, predicate))
            return [flows]
        return [list(chosen) for size in range(len(flows) + 1) for chosen in combinations(flows, size)]

    def inclusive_join(self, gateway: Node) -> None:
        before = defaultdict(list)
        for node in gateway.scope.children if gateway.scope else ():
            for successor in node.successors() if node is not gateway else ():
                before[successor].append(node)
        upstream = {
            flow: set(spread({flow.source} - {gateway}, before.__getitem__)) for flow in gateway.incoming
        }
        for filled in self._subsets(gateway, gateway.incoming):
            if not filled:
                continue
            empty = [flow for flow in gateway.incoming if flow not in filled]
            awaited = {node for flow in empty for node in upstream[flow]}
            awaited.difference_update(*(upstream[flow] for flow in filled))
            unfilled = Zone()
            unfilled.places.update(self.along(empty))
            step = self.plan.step(gateway, "join", self.along(filled), self.departure(gateway))
            step.needs_empty = [unfilled, *(self.zones[node] for node in awaited)]


_ONLY_DURING_MAIN = "can happen only until the main flow ends, even if other event subprocesses run on"


class Translation:
    def __init__(self, process: Node) -> None:
        self.plan = Plan()
        self.routes = _Routes(self.plan)
        self.thrown: dict[Node | None, list[int]] = defaultdict(list)
        """By the event that catches them, the scope that they terminate, or None if nothing catches them."""
        self.escalated: set[Node] = set()
        everything = Zone()
        self.start, self.end = self.plan.place(process, everything), self.plan.place(process, None)
        self._scope(process, self.start, (self.end,), everything)
        cancel_on(self.plan, process, self.thrown[None], (self.end,), everything, self.plan.steps[:])

    def _scope(self, scope: Node, entry: int, exit_: Marking, zone: Zone) -> None:
        plan = self.plan
        if not scope.handlers:
            self._contents(scope, entry, exit_, Zone(zone))
            return
        shell = Shell(plan, scope, entry, zone)
        aside = [handler for handler in scope.handlers if not handler.starts[0].interrupting]
        inside, first = Zone(shell.zone), len(plan.steps)
        self.routes.zones.update(
            (handler, Zone(inside if handler in aside else zone)) for handler in scope.handlers
        )
        settled = plan.place(scope, inside, "settled") if aside else shell.done
        self._contents(scope, shell.start, (settled,), Zone(inside))
        for handler in aside:
            self._activity(handler, ())
        if aside:
            finish = plan.step(scope, "finish", (settled,), (shell.done,))
            finish.clears, finish.completes = inside, frozenset({settled})
        cancel_on(plan, scope, self.thrown[scope], (shell.done,), inside, plan.steps[first:], bool(aside))
        listeners = [
            self._listener(h.starts[0], (self.routes.arrival(h),), [h], inside) for h in scope.handlers
        ]
        for each in listeners if len(aside) > 1 else ():
            if not each.event.interrupting and (each.meddles or each.event.delay is not None):
                plan.diagnostics.append(about(each.event.element, _ONLY_DURING_MAIN, code=LEFT_OUT))
        shell.close(listeners, exit_, settled, self.thrown[scope])
        for handler in scope.handlers:
            if handler not in aside:
                self._activity(handler, exit_)

    def _contents(self, scope: Node, entry: int, exit_: Marking, zone: Zone) -> None:
        plan, first, ways = self.plan, len(self.plan.steps), beginnings(scope)
        self.routes.main.update(spread(chain(*ways), partial(Node.successors, aside=False)))
        self.routes.zones.update((node, Zone(zone)) for node in scope.children)
        entering = [plan.step(scope, "split", (entry,), self._begin(scope, way, zone)) for way in ways]
        for node in dict.fromkeys(spread(chain(*ways), Node.successors) + scope.children):
            self._node(node)
        if has_one_token(plan.steps[first:]):
            for place in self.routes.rests[scope]:
                plan.step(scope, "finish", (place,), exit_)
        else:
            for step in entering:
                step.enters = zone
            finish = plan.step(scope, "finish", (), exit_)
            finish.clears, finish.completes = zone, frozenset(self.routes.rests[scope])
        if not scope.handlers:
            cancel_on(plan, scope, self.thrown[scope], exit_, zone, plan.steps[first:])

    def _begin(self, scope: Node, nodes: list[Node], zone: Zone) -> Marking:
        if not nodes:
            self.routes.rests[scope].append(self.plan.place(scope, zone))
        return tuple(map(self.routes.arrival, nodes)) or (self.routes.rests[scope][-1],)

    def _node(self, node: Node) -> None:
        plan = self.plan
        if node.kind == "boundary" or node.is_plain_end:
            return
        if node.incoming and all(flow.source.kind == "race" for flow in node.incoming):
            return
        if node.kind in ("task", "scope"):
            self._activity(node, self.routes.departure(node))
        elif node.kind == "exclusive":
            for outputs in [self.routes.along([flow]) for flow in node.outgoing] or [self.routes.rest(node)]:
                plan.step(node, "skip", (self.routes.arrival(node),), outputs)
        elif node.kind == "race":
            self._race(node)
        elif node.kind == "inclusive" and len(node.incoming) > 1:
            self.routes.inclusive_join(node)
        elif node.kind == "catch" and node.trigger not in ("", "link"):
            plan.wait(node, (self.routes.arrival(node),), self.routes.departure(node))
        elif node.throws:
            self._throw(node)
        elif node.kind == "parallel" and len(node.incoming) > 1:
            plan.step(node, "join", self.routes.along(node.incoming), self.routes.departure(node))
        else:
            plan.step(node, "split", (self.routes.arrival(node),), self.routes.departure(node))

    def _activity(self, node: Node, exit_: Marking) -> None:
        entry, zone = self.routes.arrival(node), self.routes.zones[node]
        if not node.boundaries:
            self._repeat(node, entry, exit_, zone)
            return
        shell = Shell(self.plan, node, entry, zone)
        self._repeat(node, shell.start, (shell.done,), shell.zone)
        aside = not all(event.interrupting for event in node.boundaries)
        in_loop = aside and node in spread(node.successors(aside=False), Node.successors)
        listeners = []
        for event in node.boundaries:
            path = [] if event.interrupting else spread(event.successors(), Node.successors)
            listeners.append(
                self._listener(event, self.routes.departure(event), path, self.routes.zones[event], in_loop)
            )
        shell.close(listeners, exit_, shell.done)

    def _listener(
        self, event: Node, outputs: Marking, path: list[Node], home: Zone | None, in_loop: bool = False
    ) -> Listener:
        own = [node for node in path if node not in self.routes.main]
        one_by_one = not event.interrupting and (event.repeats or in_loop) and event not in self.escalated
        meddles = any(node in self.routes.main and not node.is_plain_end for node in path) or any(
            inner.throws or (inner.delay is not None and inner is not event)
            for node in path
            for inner in node.walk()
        )
        # Runs of one untimed task look the same whether they overlap or not.
        harmless = 0 if meddles or event.delay is not None else 1
        if one_by_one and sum(node.tasks() for node in own) > harmless:
            predicate = "may start its path again only when that has ended: runs that overlap are left out"
            self.plan.diagnostics.append(about(event.element, predicate, code=LEFT_OUT))
        zones = [self.routes.zones[node] for node in own if one_by_one]
        return Listener(event, outputs, self.thrown[event], event in self.escalated, zones, home, meddles)

    def _repeat(self, node: Node, entry: int, exit_: Marking, zone: Zone) -> None:
        plan, loop = self.plan, node.loop
        if loop is None:
            self._once(node, entry, exit_, zone)
        elif loop.instances is not None:
            for _ in range(loop.instances):
                following = plan.place(node, zone)
                self._once(node, entry, (following,), zone)
                entry = following
            plan.step(node, "skip", (entry,), exit_)
        else:
            before, after = plan.place(node, zone), plan.place(node, zone)
            optional = loop.optional and not _is_optional_anyway(node)
            plan.step(node, "skip", (entry,), (after if optional else before,))
            self._once(node, before, (after,), zone)
            plan.step(node, "repeat", (after,), (before,))
            plan.step(node, "skip", (after,), exit_)

    def _once(self, node: Node, entry: int, exit_: Marking, zone: Zone) -> None:
        if node.kind == "task":
            self.plan.wait(node, (entry,), exit_)
        else:
            self._scope(node, entry, exit_, zone)

    def _race(self, gateway: Node) -> None:
        inputs = (self.routes.arrival(gateway),)
        rivals, limit = timers_in_time(self.plan, dict.fromkeys(flow.target for flow in gateway.outgoing))
        for rival in rivals:
            step = self.plan.wait(rival, inputs, self.routes.departure(rival))
            step.limit(limit if rival.delay is None else None)
        if not rivals:
            self.plan.step(gateway, "skip", inputs, self.routes.rest(gateway))

    def _throw(self, event: Node) -> None:
        catcher = event.scope if event.trigger == "terminate" else catcher_of(event)
        if event.trigger != "escalation" or (catcher and catcher.interrupting):
            self.thrown[catcher].append(self.routes.arrival(event))
            self.plan.throwing.add(self.routes.arrival(event))
            return
        outputs = self.routes.departure(event)
        if catcher and catcher.scope:
            self.escalated.add(catcher)
            outputs += (
                (self.routes.arrival(catcher.scope),)
                if catcher.kind == "start"
                else self.routes.departure(catcher)
            )
        self.plan.step(event, "escalate", (self.routes.arrival(event),), outputs)


def _is_optional_anyway(activity: Node) -> bool:
    """Whether it is all that an event starts which need not happen. Skipping it would be a silent cycle."""
    handler = activity.scope
    if handler is None or any(start.interrupting or start.delay is not None for start in handler.starts):
        return False
    others = (node for node in handler.children if node is not activity)
    return bool(handler.starts) and all(node.kind == "start" or node.is_plain_end for node in others)
