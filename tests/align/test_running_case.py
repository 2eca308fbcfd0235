"""Running cases: which they are, and whether they can still finish."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate

import pytest

from tests import reference
from tests.align.nets import MINED, wide
from tests.align.test_against_reference import FEATURES, has_unobserved_cycle
from tests.align.test_logs import case_alignment, log_of, plain
from tests.generators import net_of, random_net, random_trace, seeded, trace_of, with_deadlines
from tpnlang.align.log import align_log
from tpnlang.align.repaired_log import repaired_log
from tpnlang.align.trace import align_trace
from tpnlang.model.alignment import METRICS, AlignOptions

SOUND = ["chain", "tree", "joins", "silent steps", "repeated labels"]
LONGEST = 9
"""No random interval has a larger bound."""


def can_finish(net, trace, edits):
    """Plays the net one unit of time after another. Whole times are enough where all bounds are closed."""
    initial, final = Counter(dict(net.initial)), Counter(dict(net.final))
    clocks = {t: 0 for t in net.transitions if reference.enabled(t, initial)}
    stack, seen = [(initial, clocks, 0, 0, edits)], set()
    while stack:
        marking, clocks, time, done, left = stack.pop()
        key = frozenset(marking.items()), frozenset(clocks.items()), time, done, left
        if left < 0 or key in seen or max(marking.values(), default=0) > 3:
            continue
        seen.add(key)
        event = trace.events[done] if done < len(trace.events) else None
        if event is None and marking == final:
            return True
        if net.semantics == "weak" or not any(t.interval.is_late(clock + 1) for t, clock in clocks.items()):
            later = {t: min(clock + 1, LONGEST) for t, clock in clocks.items()}
            stack += [(marking, later, min(time + 1, trace.now), done, left)] * (
                not event or time < trace.now
            )
        stack += [(marking, clocks, time, done + 1, left - 1)] * bool(event)
        for fired in (t for t, clock in clocks.items() if t.interval.admits(clock)):
            between, after = reference.fire(fired, marking)
            kept = {t: clock for t, clock in clocks.items() if t != fired and reference.enabled(t, between)}
            state = after, {t: kept.get(t, 0) for t in net.transitions if reference.enabled(t, after)}, time
            if fired.label is None or (event is None and time == trace.now):
                stack.append((*state, done, left))
            elif event:
                stack.append((*state, done, left - 1))
                stack += [(*state, done + 1, left)] * (
                    event.label == fired.label and event.time in (None, time)
                )
    return False


def on_time(random, net, trace):
    """The trace with its times corrected and in order, watched for a while; with its alignment."""
    moves = align_trace(net, trace, AlignOptions(budget=0.2)).moves
    times = accumulate((int(m.aligned or 0) for m in moves if m.event is not None), max)
    events = [trace.events[move.event] for move in moves if move.event is not None]
    events = [e._replace(time=e.time and Fraction(time)) for e, time in zip(events, times, strict=True)]
    now = max([0, *(event.time or 0 for event in events)]) + random.randint(0, 8)
    trace = trace._replace(events=tuple(events), now=now)
    return trace, align_trace(net, trace, AlignOptions(budget=0.2))


@pytest.mark.parametrize("feature", [*SOUND, "unknown stamps", "edits", "confusion", "unsafe"])
@seeded(60)
def test_a_case_is_overdue_only_if_it_cannot_finish(feature, random):
    shape, of_net, of_trace = FEATURES[feature]
    net, sequence = random_net(random, shape, **of_net)
    trace = random_trace(random, sequence, **of_trace | {"partial": True, "free_origin": False})
    trace, alignment = on_time(random, net, trace)
    if net.final is None or alignment.time_cost:
        return
    is_overdue = alignment.due_step is not None and alignment.due_step.overdue
    finishes = can_finish(net, trace, alignment.edits)
    assert not (is_overdue and finishes)
    # Some random nets have no valid run at all.
    if feature in SOUND and can_finish(net, trace._replace(now=0, events=()), 0):
        assert is_overdue or finishes


def due(body, events, now, **fields):
    alignment = align_trace(net_of(body), trace_of(events, partial=True, now=Fraction(now), **fields))
    step = alignment.due_step
    return step and (step.transition.name, step.enabled + step.transition.interval.upper, step.overdue)


WEAK, STRONG = "semantics weak\ninitial i\nfinal o\n", "initial i\nfinal o\n"
CHOICE = "transition a: i -> p\ntransition b [0, 2]: p -> o\ntransition c [0, 5]: p -> o"
TWINS = 'transition x "a" [0, 2]: i -> p\ntransition y "a" [2, 4]: i -> q\n'
TWINS += "transition b [0, 1]: p -> o\ntransition c [0, 9]: q -> o"
FORK = "silent f: i -> p, q\ntransition a: p -> r\ntransition b [0, 2]: q -> s\ntransition z: r, s -> o"
JOIN = "transition a: i -> p, q\ntransition z [0, 1]: p, q -> o\ntransition r [0, 7]: q -> {}"
STEP = "transition a: i -> p\nsilent x {}: p -> q\ntransition b {}: q -> o\n"


@pytest.mark.parametrize(
    ("body", "events", "now", "expected"),
    [
        (WEAK + CHOICE, "a@1", 6, ("c", 6, False)),
        (WEAK + CHOICE, "a@1", 7, ("c", 6, True)),
        (STRONG + CHOICE, "a@1", 4, ("b", 3, True)),
        (WEAK + CHOICE, "a@?", 99, None),
        (WEAK + CHOICE, "a@1 b@2", 99, None),
        (WEAK + CHOICE + "\nsilent skip [0, 0]: p -> o", "a@1", 99, None),
        (WEAK + STEP.format("[0, 2]", "[0, 3]"), "a@1", 7, ("b", 6, True)),
        (WEAK + STEP.format("", "[0, 3]"), "a@1", 99, None),
        (WEAK + STEP.format("[0, 0]", "[0, 3)"), "a@1", 4, ("b", 4, True)),
        (WEAK + STEP.format("[0, 0]", "[0, 3]") + "silent spin [1, 1]: q -> q", "a@1", 99, None),
        (WEAK + STEP.format("[0, 0]", "[0, 3]") + "silent spin [1, 1]: i -> i", "a@1", 9, ("b", 4, True)),
        (WEAK + TWINS, "a@1", 5, ("b", 2, True)),
        (WEAK + TWINS, "a@2", 5, ("c", 11, False)),
        (WEAK + FORK, "a@3", 6, ("b", 5, True)),
        (WEAK + JOIN.format("q"), "a@0", 5, ("r", 7, False)),
        (WEAK + JOIN.format("elsewhere"), "a@0", 5, ("z", 1, True)),
        ("initial i\ntransition a: i -> p\ntransition b [0, 2]: p -> o", "a@1", 4, ("b", 3, True)),
    ],
)
def test_what_falls_due(body, events, now, expected):
    assert due(body, events, now) == expected


def test_parallel_silent_steps_are_not_interleaved():
    alignment = align_trace(wide(30), trace_of("first@1 a3@2", partial=True, now=Fraction(50)))
    assert (alignment.due_step.transition.name, alignment.due_step.due) == ("a0", 6)


@pytest.mark.parametrize("feature", [*SOUND, "unknown stamps", "edits", "ties", "open bounds", "confusion"])
@seeded(8)
def test_a_running_case_of_a_log_is_its_partial_trace(feature, random):
    shape, of_net, of_trace = FEATURES[feature]
    net, sequence = random_net(random, shape, **of_net)
    net = with_deadlines(random, net) if random.random() < 0.5 else net
    if has_unobserved_cycle(net):
        return
    models = [random_trace(random, sequence, **of_trace | {"partial": partial}) for partial in (0, 1, 1)]
    traces = [
        model._replace(
            events=tuple(e._replace(time=e.time and e.time + random.randint(0, 2)) for e in model.events)
        )
        for model in models * 9
    ]
    log, now = (
        replace(log_of(net, traces), calendar=random.random() < 0.3),
        Fraction(random.randint(5, 40), 2),
    )
    options = AlignOptions(random.choice(METRICS))
    result = align_log(net, log, options, running=True, now=now)
    for case in set(range(len(traces))) - set(result.failures):
        trace, alignment = case_alignment(result, case)
        alone = align_trace(net, trace._replace(now=now), options)
        assert (plain(alignment), alignment.due_step) == (plain(alone), alone.due_step)
        assert (trace.partial, alignment.conforms) == (result.running[case], result.conforming[case])


def test_a_case_is_running_if_a_prefix_needs_fewer_edits():
    log = log_of(MINED, [trace_of(each) for each in ("a@1", "a@1 c@1 close@2", "a@1 close@2", "x@1 c@1", "")])
    result = align_log(MINED, log, running=True)
    assert result.running.tolist() == [True, False, False, True, True]
    assert result.edits.tolist() == [0, 0, 1, 1, 0]
    assert repaired_log(result).starts.tolist() == [0, 1, 4, 7, 8, 8]
    assert not align_log(MINED, log).running.any()
    # With no final marking, only a step that nothing can follow finishes a case.
    assert (align_log(replace(MINED, final=None), log, running=True).running == result.running).all()
