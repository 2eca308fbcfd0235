"""Turns a process into an extended net: tasks and events become waiting steps, and gateways instant ones.

A token that reaches an end rests there, and a scope completes when all its tokens rest.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, combinations

from tpnlang.formats.nets.bpmn.boundary_events import (
    ActivityWrapper,
    AttachedEvent,
    cancel_on,
    has_one_token,
    without_late_timers,
)
from tpnlang.formats.nets.bpmn.extended_net import ExtendedNet, PlaceRegion
from tpnlang.formats.nets.bpmn.parse_xml import beginnings, is_set_for_engine
from tpnlang.formats.nets.bpmn.process_graph import (
    BpmnNode,
    SequenceFlow,
    catchers_of,
    element_diagnostic,
    reachable_nodes,
)
from tpnlang.formats.nets.codes import LEFT_OUT
from tpnlang.formats.nets.infer_markings import TokenPlaces

_MAX_OPTIONAL_FLOWS = 8
"""The most optional flows at one node, since each combination of them is a step."""

_ONLY_DURING_MAIN = "can happen only until the main flow ends, even if other event subprocesses run on"


class _Routes:
    """Decides where tokens wait between nodes, and which flows they take.

    Each node has one place in which tokens arrive, so that several incoming flows merge. Parallel and
    inclusive gateways have one for each flow. An inclusive join waits for every token that can reach an empty
    incoming flow and no filled one.
    """

    def __init__(self, net: ExtendedNet) -> None:
        self.net = net
        self.regions: dict[BpmnNode, PlaceRegion] = {}
        self.arrivals: dict[BpmnNode | SequenceFlow, int] = {}
        self.departures: dict[BpmnNode, TokenPlaces] = {}
        self.rests: dict[BpmnNode | None, list[int]] = defaultdict(list)
        """The places where tokens have reached an end, by scope."""
        self.main: set[BpmnNode] = set()
        """The nodes that a token reaches without a non-interrupting boundary event."""

    def arrival(self, node: BpmnNode, flow: SequenceFlow | None = None) -> int:
        key = flow if flow and node.kind in ("parallel", "inclusive") and len(node.incoming) > 1 else node
        if key not in self.arrivals:
            self.arrivals[key] = self.net.place(node, self.regions[node])
            if node.is_plain_end:
                self.rests[node.scope].append(self.arrivals[key])
        return self.arrivals[key]

    def along(self, flows: Sequence[SequenceFlow]) -> TokenPlaces:
        outputs: TokenPlaces = ()
        for flow in flows:
            ends = flow.target.is_plain_end
            outputs += self.rest(flow.source, flow.target) if ends else (self.arrival(flow.target, flow),)
        return outputs

    def rest(self, node: BpmnNode, end: BpmnNode | None = None) -> TokenPlaces:
        """Adds a place where a token ends. Those of a non-interrupting event vanish, being unbounded."""
        if node not in self.main:
            return ()
        self.rests[node.scope].append(self.net.place(end or node, self.regions[node].parent))
        return (self.rests[node.scope][-1],)

    def departure(self, node: BpmnNode) -> TokenPlaces:
        if node not in self.departures:
            choices = [self.along(flows) for flows in self._choices(node)] or [self.rest(node)]
            if len(choices) > 1:
                choice = self.net.place(node, self.regions[node])
                for outputs in choices:
                    self.net.step(node, "split", (choice,), outputs)
                choices = [(choice,)]
            self.departures[node] = choices[0]
        return self.departures[node]

    def _choices(self, node: BpmnNode) -> Iterator[list[SequenceFlow]]:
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

    def _subsets(self, node: BpmnNode, flows: list[SequenceFlow]) -> list[list[SequenceFlow]]:
        if len(flows) > _MAX_OPTIONAL_FLOWS:
            predicate = f"combines more than {_MAX_OPTIONAL_FLOWS} optional flows, which is the limit"
            self.net.diagnostics.append(element_diagnostic(node.element, predicate))
            return [flows]
        return [list(chosen) for size in range(len(flows) + 1) for chosen in combinations(flows, size)]

    def inclusive_join(self, gateway: BpmnNode) -> None:
        before = defaultdict(list)
        for node in gateway.scope.children if gateway.scope else ():
            for successor in node.successors() if node is not gateway else ():
                before[successor].append(node)
        upstream = {
            flow: set(reachable_nodes({flow.source} - {gateway}, before.__getitem__))
            for flow in gateway.incoming
        }
        for filled in self._subsets(gateway, gateway.incoming):
            if not filled:
                continue
            empty = [flow for flow in gateway.incoming if flow not in filled]
            awaited = {node for flow in empty for node in upstream[flow]}
            awaited.difference_update(*(upstream[flow] for flow in filled))
            unfilled = PlaceRegion()
            unfilled.places.update(self.along(empty))
            step = self.net.step(gateway, "join", self.along(filled), self.departure(gateway))
            step.needs_empty = [unfilled, *(self.regions[node] for node in awaited)]


class Translation:
    def __init__(self, process: BpmnNode) -> None:
        self.net = ExtendedNet()
        self.routes = _Routes(self.net)
        self.thrown: dict[BpmnNode | None, list[int]] = defaultdict(list)
        """The places of throwing events, by their catcher, the scope they terminate, or None if uncaught."""
        self.escalated: set[BpmnNode] = set()
        everything = PlaceRegion()
        self.start, self.end = self.net.place(process, everything), self.net.place(process, None)
        self._scope(process, self.start, (self.end,), everything)
        cancel_on(self.net, process, self.thrown[None], (self.end,), everything, self.net.steps[:])

    def _scope(self, scope: BpmnNode, entry: int, exit_: TokenPlaces, region: PlaceRegion) -> None:
        net = self.net
        if not scope.handlers:
            self._contents(scope, entry, exit_, PlaceRegion(region))
            return
        wrapper = ActivityWrapper(net, scope, entry, region)
        non_interrupting = [handler for handler in scope.handlers if not handler.starts[0].interrupting]
        inside, first = PlaceRegion(wrapper.region), len(net.steps)
        self.routes.regions.update(
            (handler, PlaceRegion(inside if handler in non_interrupting else region))
            for handler in scope.handlers
        )
        settled = net.place(scope, inside, "settled") if non_interrupting else wrapper.done
        self._contents(scope, wrapper.start, (settled,), PlaceRegion(inside))
        for handler in non_interrupting:
            self._activity(handler, ())
        if non_interrupting:
            finish = net.step(scope, "finish", (settled,), (wrapper.done,))
            finish.clears, finish.completes = inside, frozenset({settled})
        cancel_on(
            net, scope, self.thrown[scope], (wrapper.done,), inside, net.steps[first:], bool(non_interrupting)
        )
        listeners = [
            self._listener(h.starts[0], (self.routes.arrival(h),), [h], inside) for h in scope.handlers
        ]
        for each in listeners if len(non_interrupting) > 1 else ():
            if not each.event.interrupting and (each.timing_matters or each.event.delay is not None):
                net.diagnostics.append(
                    element_diagnostic(each.event.element, _ONLY_DURING_MAIN, code=LEFT_OUT)
                )
        wrapper.close(listeners, exit_, settled, self.thrown[scope])
        for handler in scope.handlers:
            if handler not in non_interrupting:
                self._activity(handler, exit_)

    def _contents(self, scope: BpmnNode, entry: int, exit_: TokenPlaces, region: PlaceRegion) -> None:
        net, first, ways = self.net, len(self.net.steps), beginnings(scope)
        self.routes.main.update(
            reachable_nodes(chain(*ways), partial(BpmnNode.successors, non_interrupting=False))
        )
        self.routes.regions.update((node, PlaceRegion(region)) for node in scope.children)
        entering = [net.step(scope, "split", (entry,), self._begin(scope, way, region)) for way in ways]
        for node in dict.fromkeys(reachable_nodes(chain(*ways), BpmnNode.successors) + scope.children):
            self._node(node)
        if has_one_token(net.steps[first:]):
            for place in self.routes.rests[scope]:
                net.step(scope, "finish", (place,), exit_)
        else:
            for step in entering:
                step.enters = region
            finish = net.step(scope, "finish", (), exit_)
            finish.clears, finish.completes = region, frozenset(self.routes.rests[scope])
        if not scope.handlers:
            cancel_on(net, scope, self.thrown[scope], exit_, region, net.steps[first:])

    def _begin(self, scope: BpmnNode, nodes: list[BpmnNode], region: PlaceRegion) -> TokenPlaces:
        if not nodes:
            self.routes.rests[scope].append(self.net.place(scope, region))
        return tuple(map(self.routes.arrival, nodes)) or (self.routes.rests[scope][-1],)

    def _node(self, node: BpmnNode) -> None:
        net = self.net
        if node.kind == "boundary" or node.is_plain_end:
            return
        if node.incoming and all(flow.source.kind == "race" for flow in node.incoming):
            return
        if node.kind in ("task", "scope"):
            self._activity(node, self.routes.departure(node))
        elif node.kind == "exclusive":
            for outputs in [self.routes.along([flow]) for flow in node.outgoing] or [self.routes.rest(node)]:
                net.step(node, "skip", (self.routes.arrival(node),), outputs)
        elif node.kind == "race":
            self._race(node)
        elif node.kind == "inclusive" and len(node.incoming) > 1:
            self.routes.inclusive_join(node)
        elif node.kind == "catch" and node.trigger not in ("", "link"):
            net.wait(node, (self.routes.arrival(node),), self.routes.departure(node))
        elif node.throws:
            self._throw(node)
        elif node.kind == "parallel" and len(node.incoming) > 1:
            net.step(node, "join", self.routes.along(node.incoming), self.routes.departure(node))
        else:
            net.step(node, "split", (self.routes.arrival(node),), self.routes.departure(node))

    def _activity(self, node: BpmnNode, exit_: TokenPlaces) -> None:
        entry, region = self.routes.arrival(node), self.routes.regions[node]
        if not node.boundaries:
            self._repeat(node, entry, exit_, region)
            return
        wrapper = ActivityWrapper(self.net, node, entry, region)
        self._repeat(node, wrapper.start, (wrapper.done,), wrapper.region)
        non_interrupting = not all(event.interrupting for event in node.boundaries)
        in_loop = non_interrupting and node in reachable_nodes(
            node.successors(non_interrupting=False), BpmnNode.successors
        )
        listeners = []
        for event in node.boundaries:
            path = [] if event.interrupting else reachable_nodes(event.successors(), BpmnNode.successors)
            listeners.append(
                self._listener(event, self.routes.departure(event), path, self.routes.regions[event], in_loop)
            )
        wrapper.close(listeners, exit_, wrapper.done)

    def _listener(
        self,
        event: BpmnNode,
        outputs: TokenPlaces,
        path: list[BpmnNode],
        outer_region: PlaceRegion | None,
        in_loop: bool = False,
    ) -> AttachedEvent:
        own = [node for node in path if node not in self.routes.main]
        one_by_one = not event.interrupting and (event.repeats or in_loop) and event not in self.escalated
        timing_matters = any(node in self.routes.main and not node.is_plain_end for node in path) or any(
            inner.throws or (inner.delay is not None and inner is not event)
            for node in path
            for inner in node.walk()
        )
        # Runs of one untimed task look the same whether they overlap or not.
        harmless = 0 if timing_matters or event.delay is not None else 1
        if one_by_one and sum(node.tasks() for node in own) > harmless:
            predicate = "may start its path again only when that has ended: runs that overlap are left out"
            self.net.diagnostics.append(element_diagnostic(event.element, predicate, code=LEFT_OUT))
        regions = [self.routes.regions[node] for node in own if one_by_one]
        return AttachedEvent(
            event, outputs, self.thrown[event], event in self.escalated, regions, outer_region, timing_matters
        )

    def _repeat(self, node: BpmnNode, entry: int, exit_: TokenPlaces, region: PlaceRegion) -> None:
        net, loop = self.net, node.loop
        if loop is None:
            self._once(node, entry, exit_, region)
        elif loop.instances is not None:
            if loop.optional:
                net.step(node, "skip", (entry,), exit_)
                first = net.place(node, region)
                net.step(node, "skip", (entry,), (first,))
                entry = first
            for _ in range(loop.instances):
                following = net.place(node, region)
                self._once(node, entry, (following,), region)
                entry = following
            net.step(node, "skip", (entry,), exit_)
        else:
            before, after = net.place(node, region), net.place(node, region)
            optional = loop.optional and not _is_optional_anyway(node)
            net.step(node, "skip", (entry,), (after if optional else before,))
            self._once(node, before, (after,), region)
            net.step(node, "repeat", (after,), (before,))
            net.step(node, "skip", (after,), exit_)

    def _once(self, node: BpmnNode, entry: int, exit_: TokenPlaces, region: PlaceRegion) -> None:
        if node.kind == "task":
            self.net.wait(node, (entry,), exit_)
        else:
            self._scope(node, entry, exit_, region)

    def _race(self, gateway: BpmnNode) -> None:
        inputs = (self.routes.arrival(gateway),)
        rivals, limit = without_late_timers(self.net, dict.fromkeys(flow.target for flow in gateway.outgoing))
        for rival in rivals:
            step = self.net.wait(rival, inputs, self.routes.departure(rival))
            step.limit(limit if rival.delay is None else None)
        if not rivals:
            self.net.step(gateway, "skip", inputs, self.routes.rest(gateway))

    def _throw(self, event: BpmnNode) -> None:
        if event.trigger != "terminate":
            for catcher in catchers_of(event, event.trigger, event.code) or (None,):
                self._throw_to(catcher, event)
        elif event.definition and is_set_for_engine(event.definition, "terminateAll"):
            self._throw_to(None, event)
        else:
            self._throw_to(event.scope, event)

    def _throw_to(self, catcher: BpmnNode | None, event: BpmnNode) -> None:
        if event.trigger != "escalation" or (catcher and catcher.interrupting):
            self.thrown[catcher].append(self.routes.arrival(event))
            self.net.throwing.add(self.routes.arrival(event))
            return
        outputs = self.routes.departure(event)
        if catcher and catcher.scope:
            self.escalated.add(catcher)
            outputs += (
                (self.routes.arrival(catcher.scope),)
                if catcher.kind == "start"
                else self.routes.departure(catcher)
            )
        self.net.step(event, "escalate", (self.routes.arrival(event),), outputs)


def _is_optional_anyway(activity: BpmnNode) -> bool:
    """Whether an activity is all that an optional event starts, so skipping it would be a silent cycle."""
    handler = activity.scope
    if handler is None or any(start.interrupting or start.delay is not None for start in handler.starts):
        return False
    others = (node for node in handler.children if node is not activity)
    return bool(handler.starts) and all(node.kind == "start" or node.is_plain_end for node in others)
