"""Seeded random nets, analysed and also explored state by state.

Whole times are enough for closed bounds. Open bounds and priorities are explored at quarters, where an
extreme that no run attains shows as a value a little inside it.
"""

import os
from collections import Counter
from fractions import Fraction
from math import inf
from random import Random

import pytest

from tests.analyze.naive import Naive, TooLarge
from tpnlang.analysis.analyze import analyze
from tpnlang.analysis.limits import Limits
from tpnlang.analysis.timed.state_classes import search_classes
from tpnlang.model.deadline import Deadline
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.model.numbered_net import number_net
from tpnlang.model.trace import Event, Trace
from tpnlang.model.trace_verdicts import deadline_verdicts

NETS = int(os.environ.get("TPN_ANALYSIS_NETS", "36"))


def random_interval(random, with_open):
    lower = random.choice([0, 0, 1, 2])
    upper = random.choice([None, lower, lower + 1, lower + 1, lower + 2])
    is_open = with_open and upper != lower
    return Interval(lower, upper, is_open and random.random() < 0.3, is_open and random.random() < 0.3)


def random_net(random, semantics, features):
    """Two or three tokens that move along their own lines, at times together or into another line."""
    lines = [[f"{name}{n}" for n in range(3)] for name in "abc"[: random.choice([2, 2, 3])]]
    places = [place for line in lines for place in line]
    steps = [[(line[n], line[n + 1])] for line in lines for n in range(2) if random.random() < 0.85]
    for _ in range(random.randint(1, 3)):
        movers = random.sample(lines, random.choice([1, 1, 2]))
        steps.append([(random.choice(line[:2]), random.choice(line)) for line in movers])
    transitions = []
    for number, step in enumerate(steps):
        inputs, outputs = (Counter(side) for side in zip(*step, strict=True))
        tests = [(), ()]
        if "arcs" in features and random.random() < 0.4:
            tests[random.randrange(2)] = ((random.choice(places), random.choice([1, 1, 2])),)
        if random.random() < 0.12:
            random.choice([inputs, outputs]).update([random.choice(places)])
        label = random.choice([None, "x", "y", "z", "z"])
        transitions.append(
            Transition(
                f"t{number}", label, random_interval(random, "open" in features), inputs, outputs, *tests
            )
        )
    pairs = [sorted(random.sample(transitions, 2)) for _ in range(3 * ("priorities" in features))]
    starts, stops = (random.choice([(), "x", "y", "z", ("x", "y")]) for _ in range(2))
    return Net(
        "N",
        tuple(transitions),
        tuple((line[0], 1) for line in lines),
        None if random.random() < 0.1 else tuple((line[2], 1) for line in lines),
        tuple((high.name, low.name) for high, low in pairs),
        semantics,
        deadlines=(Deadline("d", random_interval(random, "open" in features), starts, stops),),
    )


def assert_range(interval, seen):
    assert (interval is None) == (seen is None)
    if interval:
        ends = (interval.lower, inf if interval.upper is None else interval.upper)
        for end, is_open, value, inwards in zip(ends, interval[2:], seen, (1, -1), strict=True):
            assert 0 < (value - end) * inwards <= 1 if is_open else value == end


def verdicts(net, run):
    trace = Trace("run", tuple(Event(t.label, time) for t, time in run if t.label))
    return deadline_verdicts(net, trace)


def check_faults(found, naive):
    ends = naive.dead | {naive.final}
    covering = {m for m in naive.markings if all(dict(m).get(p, 0) >= n for p, n in naive.final)}
    ends |= covering - {marking for marking, _ in naive.finishing}
    entered = {naive.start, *(after for moves in naive.moves.values() for t, after in moves if t)}
    stuck = {state for state in entered - naive.finishing if not naive.late(state[1])}
    kinds = {fault.kind for fault in found.faults}
    assert found.always_finishes == (not kinds)
    assert kinds or not (stuck or naive.dead)
    if stuck - naive.reaching(ends):
        assert "cannot-finish" in kinds
    for fault in found.faults:
        assert naive.after(fault.run) not in naive.finishing
        assert fault.kind != "deadlock" or frozenset(fault.marking) in naive.dead - covering
        assert fault.kind != "tokens-left" or frozenset(fault.marking) in covering
        assert fault.kind == "cannot-finish" or len(fault.run) == naive.firings_to({frozenset(fault.marking)})


def check_deadline(found, naive):
    net, (deadline,), result = naive.net, naive.net.deadlines, found.deadlines["d"]
    readings, unmet = naive.readings(deadline)
    assert_range(result.readings, readings)
    if result.missed_by is not None:
        assert any(verdict.deviates for verdict in verdicts(net, result.missed_by))
        end = naive.after(result.missed_by)
        assert end is None or naive.final in (None, end[0])
    admitted = [deadline.interval.admits(min(reading, Fraction(10**6))) for reading in readings or ()]
    if result.guarantee in ("guaranteed", "unused"):
        assert all(admitted) and not (unmet and deadline.must_stop)
        assert (result.guarantee == "unused") == (readings is None)
    else:
        assert result.missed_by is not None
        assert result.guarantee == "may-miss" or not any(admitted)


@pytest.mark.parametrize("semantics", ["strong", "weak"])
@pytest.mark.parametrize("features", ["", "arcs", "open", "priorities", "arcs open priorities"])
def test_the_analysis_agrees_with_a_naive_exploration(semantics, features):
    grid, compared = (4 if "open" in features or "priorities" in features else 1), 0
    for seed in range(NETS // (1 if grid == 1 else 3)):
        net = random_net(Random(f"{semantics} {features} {seed}"), semantics, features)
        print(seed)
        try:
            naive = Naive(net, grid)
        except TooLarge:
            # There is nothing to compare with, but the analysis must not fail.
            analyze(net, Limits(inf, work=50_000))
            continue
        found = analyze(net, Limits(inf, work=1_000_000))
        compared += 1
        assert found.complete
        assert (found.markings, found.deadlocks) == (len(naive.markings), len(naive.dead))
        assert found.bound == max(count for marking in naive.markings for _, count in marking)
        assert set(found.dead_transitions) == {t.name for t in net.transitions} - naive.fired
        for name, times in naive.firing_times().items():
            assert_range(found.firing_times[name], times)
        check_deadline(found, naive)
        if net.final is not None:
            assert_range(found.duration, naive.duration())
            assert search_classes(number_net(net)).none_exists == (found.duration is None)
            check_faults(found, naive)
            if found.longest_run:
                assert found.longest_run[-1][1] > found.duration.upper - 1
    assert compared >= NETS // 10
