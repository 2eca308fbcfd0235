"""Of the corrections that cost the same, the one that leaves a deadline's start alone is taken."""

from itertools import product

import pytest

import tpnlang
from tests.generators import seeded
from tpnlang.model.alignment import METRICS

SHAPES = {
    "chain": ("p", "a: p -> q", "b: q -> r", "c: r -> s", "d: s -> o"),
    "fork": ("p", "a: p -> q, r", "b: q -> s", "c: r -> t", "d: s, t -> o"),
    "two roots": ("p, q", "a: p -> r", "b: q -> s", "c: r -> t", "d: s, t -> o"),
    "apart": ("p, q", "a: p -> r", "b: q -> s", "c: r -> t", "d: s -> o"),
}
PARENTS = {
    "chain": ([], [0], [1], [2]),
    "fork": ([], [0], [0], [1, 2]),
    "two roots": ([], [], [0], [1, 2]),
    "apart": ([], [], [0], [1]),
}


def net_text(shape, deadlines):
    initial, *steps = SHAPES[shape]
    lines = [f"initial {initial}", *(f"transition {step}" for step in steps)]
    for number, (start, stop, lower, upper) in enumerate(deadlines):
        lines.append(f"deadline d{number} [{lower}, {upper}]: {'abcd'[start]} -> {'abcd'[stop]}")
    return "net N {\n" + "\n".join(lines) + "\n}\n"


def alignments(tmp_path, shape, deadlines, times, metric):
    """The case's alignment as a trace, and as one of many in a log."""
    net, events = (
        tpnlang.load_text(net_text(shape, deadlines)).nets["N"],
        list(zip("abcd", times, strict=True)),
    )
    rows = "".join(f"c{case},{label},{time}\n" for case in range(9) for label, time in events)
    (tmp_path / "log.csv").write_text(f"case,activity,time\n{rows}")
    log = tpnlang.align_log(net, tmp_path / "log.csv", tpnlang.LogOptions(ties="recorded"), metric=metric)
    return tpnlang.align_trace(net, tpnlang.make_trace(net, events), metric=metric), log.case(8)[1]


def least_cost_with_start_still(shape, deadlines, times, metric):
    """Tries all whole times, with stamp moves alone and with delay moves alone."""

    def flows(each):
        return [time - max((each[p] for p in PARENTS[shape][n]), default=0) for n, time in enumerate(each)]

    costs, start = [], deadlines[0][0]
    for aligned in product(range(max(times) + 4), repeat=4):
        if all(low <= aligned[b] - aligned[a] <= high for a, b, low, high in deadlines):
            for kind, measure in (("stamp", list), ("delay", flows)):
                moves = [abs(x - y) for x, y in zip(measure(aligned), measure(times), strict=True)]
                if metric in (kind, "mixed") and not moves[start] and min(flows(aligned)) >= 0:
                    costs.append(sum(moves))
    return min(costs, default=None)


@pytest.mark.parametrize("metric", METRICS)
def test_two_deadlines_with_one_start_move_their_stops(tmp_path, metric):
    for found in alignments(tmp_path, "two roots", [(0, 1, 0, 8), (0, 3, 0, 40)], [0, 20, 50, 70], metric):
        # Under the other metrics, one stamp move of the start mends both deadlines, and is cheaper.
        assert (found.time_cost, bool(found.moves[0].correction)) == (
            (42, False) if metric == "delay" else (30, True)
        )


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("shape", SHAPES)
@seeded(3)
def test_a_start_moves_only_where_that_is_cheaper(tmp_path, shape, metric, random):
    times, start = sorted(random.choices(range(7), k=4)), random.randrange(2)
    stops = random.sample(range(start + 1, 4), random.randint(1, 2))
    lowers = [random.choice([0, 0, 2]) for _ in stops]
    deadlines = [
        (start, stop, low, low + random.randrange(3)) for stop, low in zip(stops, lowers, strict=True)
    ]
    if (still := least_cost_with_start_still(shape, deadlines, times, metric)) is None:
        return
    for found in alignments(tmp_path, shape, deadlines, times, metric):
        (move,) = (each for each in found.moves if each.event == start)
        assert not move.correction or found.time_cost < still, (deadlines, times)
