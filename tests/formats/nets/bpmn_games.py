"""Two naive token games in whole hours, one on BPMN and one on a net, which share no code with the reader.

A game has a `start`, says whether a state `is_final`, lets an hour `tick`, and lists its `moves` as
(label or None, next state).
"""

from itertools import combinations
from typing import NamedTuple

OLD = 4
"""Clocks stop at this value, which is above every bound."""


class Token(NamedTuple):
    node: str
    flow: str = ""
    """The source of the flow that it came by. Empty once the node runs."""
    age: int = 0
    fired: tuple = ()


class BpmnGame:
    """Gateways and plain events happen before time passes. A due timer holds up all that it surrounds."""

    def __init__(self, drawing):
        self.nodes, self.flows = drawing.nodes, drawing.flows
        self.start = (Token("process", "outside"),)

    def is_final(self, state):
        return not state

    def tick(self, state):
        if not any(True for token in state for _ in self._instant(state, token)):
            return tuple(sorted(token._replace(age=min(token.age + 1, OLD)) for token in state))
        return None

    def moves(self, state):
        instant = [(None, after) for token in state for after in self._instant(state, token)]
        found = instant or [move for token in state for move in self._waiting(state, token)]
        return [(label, tuple(sorted(after))) for label, after in found]

    def _out(self, node):
        return [Token(target, node) for source, target in self.flows if source == node]

    def _loose(self, scope):
        entered = {target for _, target in self.flows}
        tasks = [key for key, node in self.nodes.items() if (node.tag, node.scope) == ("task", scope)]
        return [Token(key, "outside") for key in tasks if key not in entered]

    def _around(self, node):
        while node := self.nodes[node].scope:
            yield node

    def _emptied(self, state, scope):
        return [token for token in state if scope not in self._around(token.node)]

    def _events(self, host):
        return [key for key, node in self.nodes.items() if node.host == host]

    def _rest(self, state, *tokens):
        left = list(state)
        for token in tokens:
            left.remove(token)
        return left

    def _instant(self, state, token):
        key, node, rest = token.node, self.nodes[token.node], self._rest(state, token)
        sources = [source for source, target in self.flows if target == key]
        arrived = {each.flow: each for each in state if each.node == key and each.flow}
        if not token.flow:
            if node.tag in ("process", "subProcess") and self._emptied(state, key) == list(state):
                yield rest + self._out(key)
        elif node.tag in ("process", "subProcess"):
            for start, inner in self.nodes.items():
                if inner.scope == key and inner.tag == "startEvent":
                    yield [*rest, Token(key), Token(start, "outside"), *self._loose(key)]
        elif node.tag in ("task", "intermediateCatchEvent", "eventBasedGateway"):
            yield [*rest, Token(key)]
        elif node.tag == "exclusiveGateway" and self._out(key):
            yield from ([*rest, out] for out in self._out(key))
        elif node.tag == "parallelGateway":
            if set(arrived) == set(sources):
                yield self._rest(state, *arrived.values()) + self._out(key)
        elif node.tag == "inclusiveGateway":
            ahead = [self._reaches(each, key) for each in state if each.node != key]
            if all(not flows or flows & set(arrived) for flows in ahead):
                outs = self._out(key)
                for chosen in [c for n in range(len(outs)) for c in combinations(outs, n + 1)] or [()]:
                    yield self._rest(state, *arrived.values()) + list(chosen)
        elif node.tag == "endEvent" and node.trigger == "terminate":
            yield self._emptied(state, node.scope)
        elif node.tag == "endEvent" and node.trigger == "error":
            yield from (self._happen(state, *catcher) for catcher in self._catchers(state, key))
            if not self._catchers(state, key):
                yield []
        elif node.tag == "endEvent" and node.trigger == "terminateAll":
            yield []
        else:
            yield rest + self._out(key)

    def _reaches(self, token, gateway):
        """The incoming flows of the gateway to which the token has a path."""
        seen = [token.node]
        for node in seen:
            following = [each.node for each in self._out(node)]
            following += [e for e in self._events(node) if self.nodes[e].tag == "boundaryEvent"]
            seen += [each for each in following if each not in seen and each != gateway]
        return {source for source, target in self.flows if target == gateway and source in seen}

    def _catchers(self, state, origin):
        """The nearest error events around a node, each with the token of what it listens on."""
        for host in (origin, *self._around(origin)):
            for running in (token for token in state if token.node == host and not token.flow):
                events = [event for event in self._listening(running) if self.nodes[event].trigger == "error"]
                for tag in ("startEvent", "boundaryEvent"):
                    if found := [(running, event) for event in events if self.nodes[event].tag == tag]:
                        return found
        return []

    def _may_fail(self, state, running, event):
        """An error event that no end event throws to may happen at any time, and others if a task fails."""
        ends = [key for key, node in self.nodes.items() if (node.tag, node.trigger) == ("endEvent", "error")]
        everything = [Token(key) for key in self.nodes]
        if not any(event == catcher for end in ends for _, catcher in self._catchers(everything, end)):
            return True
        tasks = [token.node for token in state if self.nodes[token.node].tag == "task"]
        races = [token.node for token in state if self.nodes[token.node].tag == "eventBasedGateway"]
        tasks += [out.node for race in races for out in self._out(race) if self.nodes[out.node].tag == "task"]
        return any((running, event) in self._catchers(state, task) for task in tasks)

    def _listening(self, running):
        return [event for event in self._events(running.node) if event not in running.fired]

    def _happen(self, state, running, event):
        node = self.nodes[event]
        left = self._emptied(state, running.node) if node.interrupting else list(state)
        left.remove(running)
        if node.tag == "boundaryEvent":
            still = [] if node.interrupting else [running._replace(fired=(*running.fired, event))]
            return left + still + self._out(event)
        handlers = [e for e in self._events(running.node) if self.nodes[e].tag == "startEvent"]
        fired = (*running.fired, *(handlers if node.interrupting else [event]))
        return [*left, running._replace(fired=fired), Token(node.scope, "outside")]

    def _overdue(self, token):
        timers = (event for event in self._listening(token) if self.nodes[event].hours is not None)
        return [event for event in timers if token.age > self.nodes[event].hours]

    def _waiting(self, state, token):
        key, node, rest = token.node, self.nodes[token.node], self._rest(state, token)
        around = list(self._around(key))
        if token.flow or any(self._overdue(each) for each in state if each.node in around and not each.flow):
            return
        overdue = self._overdue(token)
        for event in self._listening(token):
            listener = self.nodes[event]
            if listener.trigger == "error" and not self._may_fail(state, token, event):
                continue
            if token.age < (listener.hours or 0):
                continue
            if not overdue or listener.hours == min(self.nodes[each].hours for each in overdue):
                yield None, self._happen(state, token, event)
        rivals = [each.node for each in self._out(key)] if node.tag == "eventBasedGateway" else [key]
        limit = min(self.nodes[rival].hours or OLD for rival in rivals)
        for name in rivals:
            rival = self.nodes[name]
            if rival.tag in ("task", "intermediateCatchEvent") and not overdue:
                in_time = token.age >= rival.hours if rival.hours else token.age <= limit
                if in_time:
                    yield (name if rival.tag == "task" else None), rest + self._out(name)


class NetGame:
    """Weak semantics. A state is the marking, and the clocks of the enabled transitions."""

    def __init__(self, net):
        self.net, hours = net, (net.unit or 3600) / 3600
        self.admitted = {
            t.name: [t.interval.admits(c / hours) for c in range(OLD + 1)] for t in net.transitions
        }
        self.start = self._state(dict(net.initial), {})

    def _enabled(self, t, tokens):
        has_inputs = all(tokens.get(place, 0) >= weight for place, weight in t.inputs)
        return has_inputs and not any(tokens.get(place) for place, _ in t.inhibitors)

    def _state(self, tokens, clocks):
        enabled = [t for t in self.net.transitions if self._enabled(t, tokens)]
        marking = frozenset((place, count) for place, count in tokens.items() if count)
        return marking, tuple((t.name, clocks.get(t.name, 0)) for t in enabled)

    def is_final(self, state):
        return state[0] == frozenset(self.net.final)

    def tick(self, state):
        return state[0], tuple((name, self._older(name, clock)) for name, clock in state[1])

    def _older(self, name, clock):
        """A clock stops once its value no longer matters."""
        return clock + (len(set(self.admitted[name][clock:])) > 1)

    def moves(self, state):
        clocks = dict(state[1])
        ready = [t for t in self.net.transitions if t.name in clocks]
        due = {t.name: t for t in ready if self.admitted[t.name][clocks[t.name]]}
        for t in due.values():
            if not any(high in due and low == t.name for high, low in self.net.priorities):
                tokens = dict(state[0])
                for place, weight in t.inputs:
                    tokens[place] -= weight
                kept = {u.name: clocks[u.name] for u in ready if u is not t and self._enabled(u, tokens)}
                for place, weight in t.outputs:
                    tokens[place] = tokens.get(place, 0) + weight
                yield t.label, self._state(tokens, kept)


class Observer:
    """The states that a game may be in, after hours in each of which at most one task completes."""

    def __init__(self, game):
        self.game, self.known = game, {}
        self.start = self._closure([game.start])

    def _moves(self, state):
        if state not in self.known:
            self.known[state] = list(self.game.moves(state))
        return self.known[state]

    def _closure(self, states, ticks=False):
        found = set(states) - {None}
        stack = list(found)
        while stack:
            state = stack.pop()
            following = {after for label, after in self._moves(state) if label is None}
            following |= {self.game.tick(state)} - {None} if ticks else set()
            stack += following - found
            found |= following
        return frozenset(found)

    def accepts(self, states):
        return any(map(self.game.is_final, self._closure(states, ticks=True)))

    def next_hour(self, states):
        later = self._closure(map(self.game.tick, states))
        after = {"-": set(later)}
        for label, state in (move for each in later for move in self._moves(each) if move[0]):
            after.setdefault(label, set()).add(state)
        return {label: self._closure(found) for label, found in after.items()}


def difference(one, other, effort):
    """A shortest timed trace that only one game accepts, with whether that is the first; or None."""
    observers = Observer(one), Observer(other)
    queue = [((), tuple(observer.start for observer in observers))]
    seen = {queue[0][1]}
    for trace, pair in queue:
        first, second = (observer.accepts(states) for observer, states in zip(observers, pair, strict=True))
        if first != second:
            return trace, first
        if len(queue) < effort:
            left, right = (o.next_hour(states) for o, states in zip(observers, pair, strict=True))
            for label in sorted(left | right):
                following = left.get(label, frozenset()), right.get(label, frozenset())
                if following not in seen:
                    seen.add(following)
                    queue.append(((*trace, label), following))
    return None
