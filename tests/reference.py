"""A deliberately naive aligner, written from the definitions and sharing no code with the engines.

It tries every firing sequence up to a length, every matching, every firing order and every latest input,
with one linear programme for each.
"""

from collections import Counter
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
from scipy.optimize import linprog


def enabled(transition, marking):
    return all(marking[p] >= w for p, w in transition.inputs + transition.reads) and all(
        marking[p] < w for p, w in transition.inhibitors
    )


def fire(transition, marking):
    """The marking without the inputs, and then with the outputs."""
    between = marking - Counter(dict(transition.inputs))
    return between, between + Counter(dict(transition.outputs))


def play(net, sequence):
    """Before each firing: who started each running clock. Then the markings. None if it cannot fire."""
    markings = [Counter(dict(net.initial))]
    clocks = [{t: 0 for t in net.transitions if enabled(t, markings[0])}]
    for number, fired in enumerate(sequence, 1):
        if fired not in clocks[-1]:
            return None
        between, after = fire(fired, markings[-1])
        kept = {t: start for t, start in clocks[-1].items() if t != fired and enabled(t, between)}
        clocks.append({t: kept.get(t, number) for t in net.transitions if enabled(t, after)})
        markings.append(after)
    return clocks, markings


def outranks(net, high, low):
    return any(h == high and (m == low or outranks(net, m, low)) for h, m in net.priorities)


def is_valid(net, sequence, times, partial=False):
    """The firing rule. `times` begins with the origin's."""
    played = play(net, sequence)
    if played is None or list(times) != sorted(times):
        return False
    for number, (fired, clocks) in enumerate(zip(sequence, played[0], strict=False), 1):
        for other, start in clocks.items():
            clock = times[number] - times[start]
            if other == fired and not other.interval.admits(clock):
                return False
            if net.semantics == "strong" and not other.interval._replace(lower=0, lower_open=False).admits(
                clock
            ):
                return False
            if outranks(net, other.name, fired.name) and other.interval.admits(clock):
                return False
    return partial or net.final is None or played[1][-1] == Counter(dict(net.final))


def is_safe(markings):
    return all(count <= 1 for marking in markings for count in marking.values())


def is_causal(net, sequence):
    if not is_safe(play(net, sequence)[1]) or any(t.reads or t.inhibitors for t in sequence):
        return False
    if not net.priorities and not any(t.reads or t.inhibitors for t in net.transitions):
        return True
    for order in firing_orders(net, sequence):
        for marking in play(net, [sequence[n - 1] for n in order])[1]:
            possible = [t for t in net.transitions if all(marking[p] for p, _ in t.inputs + t.reads)]
            for t in possible:
                if (t.reads or t.inhibitors) and net.semantics == "strong" and t.interval.upper is not None:
                    return False
                if any(outranks(net, t.name, u.name) and (t in sequence or u in sequence) for u in possible):
                    return False
    return True


def token_sources(sequence):
    """For each firing of a safe sequence, who produced each token that it takes."""
    producer, sources = {}, [None]
    for number, t in enumerate(sequence, 1):
        own = [] if t.inputs else [(t, 1)]
        sources.append({p: producer.get(p, 0) for p, _ in [*t.inputs, *own]})
        producer.update((p, number) for p, _ in [*t.outputs, *own])
    return sources


def predecessors(net, sequence, causal):
    if not causal:
        return [None] + [[clocks[t]] for t, clocks in zip(sequence, play(net, sequence)[0], strict=False)]
    return [None] + [sorted(set(source.values()) - {0}) or [0] for source in token_sources(sequence)[1:]]


def firing_orders(net, sequence, order=()):
    """Every safe order of the firings in which each takes the same tokens."""
    if len(order) == len(sequence):
        yield order
    sources = token_sources(sequence)
    for number in sorted(set(range(1, len(sequence) + 1)) - set(order)):
        longer = (*order, number)
        fired = [sequence[n - 1] for n in longer]
        taken = {p: (0, *longer)[n] for p, n in token_sources(fired)[-1].items()}
        if taken == sources[number] and (played := play(net, fired)) and is_safe(played[1]):
            yield from firing_orders(net, sequence, longer)


def order_constraints(net, sequence, order):
    """Lists of options (a, b, most), of which one must hold: time a - time b <= most."""
    margin = net.resolution or Fraction(1, 1000)
    nodes, fired = (0, *order), [sequence[n - 1] for n in order]
    for position, (transition, clocks) in enumerate(zip(fired, play(net, fired)[0], strict=False), 1):
        now = nodes[position]
        yield [(nodes[position - 1], now, 0)]
        for other, start in clocks.items():
            low, high, low_open, high_open = other.interval
            if other == transition:
                yield [(nodes[start], now, -low - margin * low_open)]
            if high is not None and (other == transition or net.semantics == "strong"):
                yield [(now, nodes[start], high - margin * high_open)]
            if outranks(net, other.name, transition.name):
                expired = [] if high is None else [(nodes[start], now, -high - margin * (not high_open))]
                yield [(now, nodes[start], low - margin * (not low_open)), *expired]


def value_at(trace, name, index):
    values = [each.value for each in trace.attributes if each.name == name and each.position <= index]
    return values[-1] if values else None


def pairs_of(deadline, trace):
    """The events that start and stop a deadline's clock."""
    start, idle_stops = None, []
    for index, event in enumerate(trace.events):
        if not (
            trace.unordered_ties
            and index
            and event.time is not None
            and event.time == trace.events[index - 1].time
        ):
            idle_stops = []
        was_running = start is not None
        if was_running and event.label in deadline.stops:
            yield start, index
            start = None
        may_start = (event.label in deadline.starts if deadline.starts else not index) and all(
            when.holds(value_at(trace, when.attribute, len(trace.events) if when.last else index))
            for when in deadline.conditions
        )
        if may_start and (start is None or deadline.restart):
            if not deadline.starts and event.label in deadline.stops:
                yield index, index
            elif idle_stops and deadline.interval.admits(0):
                yield index, idle_stops.pop()
            else:
                start, idle_stops = index, []
        elif not was_running and event.label in deadline.stops:
            idle_stops.append(index)
    if start is not None and not deadline.stops and not trace.partial:
        yield start, len(trace.events) - 1


def is_paused(deadline, trace, index):
    """Whether the case is paused after this event."""
    for event in reversed(trace.events[: index + 1]):
        if event.label in deadline.pauses or event.label in deadline.resumes or not deadline.resumes:
            return event.label in deadline.pauses
    return False


def clocks_of(net, trace):
    """Each deadline, with the events that start, pause or resume, and stop its clock, and any due date."""
    for deadline in net.deadlines:
        for start, stop in pairs_of(deadline, trace):
            events = [start]
            for index in range(start, stop):
                if is_paused(deadline, trace, index) == (len(events) % 2 == 1):
                    events.append(index)
            due = deadline.due_by and value_at(trace, deadline.due_by, max(start, stop))
            if due or not deadline.due_by:
                yield deadline, [*events, stop], due


def reading(times):
    return sum(end - begin for begin, end in zip(times[::2], times[1::2], strict=False))


def deadline_constraints(net, trace, events):
    """Like `order_constraints`, but `a` and `b` are lists of nodes, whose times are added up."""
    margin = net.resolution or Fraction(1, 1000)
    for deadline, clock, due in clocks_of(net, trace):
        if all(event in events for event in clock):
            low, high, low_open, high_open = deadline.interval
            nodes = [events.index(event) for event in clock]
            ends = nodes[1::2]
            begins = nodes[::2][: len(ends)]
            yield [(begins, ends, -low - margin * low_open)]
            if high is not None:
                yield [(ends, begins, high - margin * high_open)]
            if due:
                yield [(ends, [], Fraction(due))]
            yield from ([([a], [b], 0)] for a, b in pairwise(nodes))


def seconds_on(clock, seconds):
    """Seconds since 1970 on a clock: elapsed, or a calendar in UTC whose week is all that it has."""
    if clock in (None, "elapsed"):
        return seconds
    # 1970 began on a Thursday.
    weeks, rest = divmod(seconds + 3 * 86400, 7 * 86400)
    return sum(
        weeks * (closes - opens) + min(max(rest - opens, 0), closes - opens) for opens, closes in clock.week
    )


def is_met(net, deadline, times, due):
    """Whether a clock with these times meets its deadline. Dates are in UTC and in elapsed time."""
    if times != sorted(times) or (due and times[-1] > Fraction(due)):
        return False
    unit = net.unit or 1
    own = [seconds_on(deadline.clock, time * unit) / unit for time in times]
    if not deadline.end_of_day or not deadline.interval.is_late(reading(own)):
        return deadline.interval.admits(reading(own))
    # The clock must not have run out before the day of its stop.
    midnight = times[-1] * unit // 86400 * 86400
    # In working time, all that lies between a closing and the next opening is one moment.
    while deadline.clock and seconds_on(deadline.clock, midnight) / unit >= own[-1]:
        midnight -= 86400
    before = [min(time, seconds_on(deadline.clock, midnight) / unit) for time in own]
    return reading(before) <= deadline.interval.upper


def cheapest_timing(net, trace, sequence, events, options):
    """The least time cost of one run, or None. `events` has the origin's None, then each firing's event."""
    observed = [trace.start, *(None if event is None else trace.events[event].time for event in events[1:])]
    causal, deadlines = is_causal(net, sequence), list(deadline_constraints(net, trace, events))
    before = predecessors(net, sequence, causal)
    costs = []
    for order in firing_orders(net, sequence) if causal else [tuple(range(1, len(sequence) + 1))]:
        last = [None] + [max(nodes, key=(0, *order).index) for nodes in before[1:]]
        for limits in product(*order_constraints(net, sequence, order), *deadlines):
            for stamped_last in product(*before[1:]):
                costs.append(solve(observed, before, last, (None, *stamped_last), limits, options))
    return min((cost for cost in costs if cost is not None), default=None)


def solve(observed, before, last, stamped_last, limits, options):
    count = len(observed)
    aligned, stamped, stamp, delay = np.eye(4 * count).reshape(4, count, -1)

    def total(nodes):
        return aligned[np.array(nodes, int, ndmin=1)].sum(0)

    most = [(total(a) - total(b), limit) for a, b, limit in limits]
    equal = [(aligned[0] - stamped[0], 0)] + ([] if observed[0] is None else [(aligned[0], observed[0])])
    for n in range(1, count):
        most += [(stamped[other] - stamped[stamped_last[n]], 0) for other in before[n]]
        moved = aligned[n] - aligned[last[n]] - stamped[n] + stamped[stamped_last[n]]
        most += [(moved - delay[n], 0), (-moved - delay[n], 0)]
        if observed[n] is None or options.metric == "stamp":
            equal.append((delay[n], 0))
        if observed[n] is not None:
            most += [(stamped[n] - stamp[n], observed[n]), (-stamped[n] - stamp[n], -observed[n])]
        if options.metric == "delay":
            equal.append((stamp[n], 0))
    stamp_price, delay_price = prices(options)
    most.append((0 * aligned[0], 0))
    result = linprog(
        stamp.sum(0) * float(stamp_price) + delay.sum(0) * float(delay_price),
        *([row for row, _ in most], [float(value) for _, value in most]),
        *([row for row, _ in equal], [float(value) for _, value in equal]),
        bounds=[(None, None)] * 2 * count + [(0, None)] * 2 * count,
    )
    return result.fun if result.success else None


def prices(options):
    return (options.stamp_price, options.delay_price) if options.metric == "mixed" else (1, 1)


def may_come_next(trace, waiting):
    first = trace.events[waiting[0]].time
    if not trace.unordered_ties or first is None:
        return waiting[:1]
    tied = [e for e in waiting if all(event.time == first for event in trace.events[waiting[0] : e + 1])]
    # Events with the same label and time are told apart only by their order.
    return list({trace.events[e].label: e for e in reversed(tied)}.values())


def runs(net, trace, edits, unobserved):
    """Every (sequence, matched events) with exactly so many edits and at most so many unobserved firings."""
    found, seen = {}, set()
    stack = [(Counter(dict(net.initial)), tuple(range(len(trace.events))), (), (None,), edits, unobserved)]
    while stack:
        marking, waiting, sequence, matched, edits, unobserved = stack.pop()
        if edits < 0 or unobserved < 0 or (waiting, sequence, matched, edits) in seen:
            continue
        seen.add((waiting, sequence, matched, edits))
        if (
            not waiting
            and not edits
            and (trace.partial or net.final is None or marking == Counter(dict(net.final)))
        ):
            found.setdefault(identity(net, sequence, matched), (sequence, matched))
        options = [
            (e, tuple(w for w in waiting if w != e))
            for e in (may_come_next(trace, waiting) if waiting else ())
        ]
        stack += [(marking, rest, sequence, matched, edits - 1, unobserved) for _, rest in options]
        for t in net.transitions:
            if enabled(t, marking):
                after, longer = fire(t, marking)[1], (*sequence, t)
                stack.append(
                    (after, waiting, longer, (*matched, None), edits - (t.label is not None), unobserved - 1)
                )
                for event, rest in options:
                    if trace.events[event].label == t.label:
                        stack.append((after, rest, longer, (*matched, event), edits, unobserved))
    return list(found.values())


def identity(net, sequence, matched):
    """Equal for two orders of one causal process, which only saves repeating its programmes."""
    if not is_causal(net, sequence):
        return sequence, matched
    names = [None]
    for number, source in enumerate(token_sources(sequence)[1:], 1):
        names.append((sequence[number - 1].name, matched[number], tuple(names[n] for n in source.values())))
    return frozenset(names)


def best(net, trace, options, most_edits, unobserved=4):
    """The best (edits, time cost) within the limits, or None."""
    answers = []
    for edits in range(most_edits + 1):
        costs = (cheapest_timing(net, trace, *run, options) for run in runs(net, trace, edits, unobserved))
        answers += [(edits, cost) for cost in costs if cost is not None]
        if answers and options.edit_cost is None:
            return min(answers)
    return min(answers, key=lambda answer: answer[0] * options.edit_cost + answer[1], default=None)


def assert_sound(net, trace, options, alignment):
    """The alignment is a valid run, and its moves really lead there from the trace at the stated cost."""
    fired = [move for move in alignment.moves if move.kind != "log"]
    sequence, aligned = [move.transition for move in fired], [alignment.origin, *(m.aligned for m in fired)]
    assert is_valid(net, sequence, aligned, trace.partial)
    assert trace.start in (None, alignment.origin)
    assert sorted(m.event for m in alignment.moves if m.event is not None) == list(range(len(trace.events)))
    times = {move.event: move.aligned for move in fired}
    for deadline, events, due in clocks_of(net, trace):
        if all(event in times for event in events):
            assert is_met(net, deadline, [times[event] for event in events], due)
    stamped = [alignment.origin]
    for number, before in enumerate(predecessors(net, sequence, not alignment.fixed_order)[1:], 1):
        move = fired[number - 1]
        flow = aligned[number] - max(aligned[n] for n in before)
        stamped.append(max(stamped[n] for n in before) + flow - move.delay)
        assert (move.cause is not None) == bool(move.stamp or move.delay)
        if move.kind == "sync":
            assert (move.transition.label, move.observed) == trace.events[move.event][:2]
        if move.observed is None:
            assert move.stamp == move.delay == 0
        else:
            assert stamped[number] == move.observed + move.stamp
    stamps, delays = sum(abs(m.stamp) for m in fired), sum(abs(m.delay) for m in fired)
    assert not {"stamp": delays, "delay": stamps, "mixed": 0}[options.metric]
    assert alignment.time_cost == stamps * prices(options)[0] + delays * prices(options)[1]
    assert alignment.edits == sum(move.kind in ("log", "model") for move in alignment.moves)
    assert (
        alignment.lower_bound == alignment.cost
        if alignment.optimal
        else alignment.lower_bound <= alignment.cost
    )
