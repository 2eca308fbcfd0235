"""Arrays settle the cases of every kind of net, with the answers that each case gets alone."""

from datetime import datetime, timedelta
from itertools import accumulate, count
from random import Random
from unittest.mock import patch

import numpy as np
import pytest

import tpnlang
from tests import reference
from tests.align.test_logs import case_alignment, log_of, plain
from tests.generators import net_of, trace_of
from tpnlang.align.batch import solve
from tpnlang.align.log import align_log
from tpnlang.align.search import VariantSearch
from tpnlang.align.trace import align_trace
from tpnlang.model.alignment import METRICS, AlignOptions, Cancelled

CHAIN = """
    semantics weak
    resolution 0.5
    initial i
    final o
    transition a [0, 4]: i -> p
    transition b [1, 3]: p -> q
    transition c [0, 2]: q -> o
"""
NETS = {
    "open bounds": CHAIN.replace("[1, 3]", "(1, 3)"),
    "an open deadline": CHAIN + "deadline d [0, 3): a -> c",
    "an open silent step": CHAIN.replace("q -> o", "r -> o") + "silent s (0, 1): q -> r",
    "weights": CHAIN.replace(" p", " 2*p"),
    "a read arc": CHAIN.replace("initial i", "initial i, s")
    .replace("final o", "final o, s")
    .replace(": p", ": ?s, p"),
    "an inhibitor arc": CHAIN.replace(": q", ": !p, q"),
    "a priority": CHAIN + "transition x [2, 9]: p -> q\npriority x > b",
    "two tokens": CHAIN.replace("initial i", "initial 2*i").replace("final o", "final i, o"),
    "confusion": CHAIN.replace("weak", "strong")
    .replace("initial i", "initial i, s")
    .replace("final o", "final o, s")
    + "transition x [0, 2]: p, s -> o, s",
}


def searches(net, log, options):
    """The log's alignment, and how many searches it took."""
    with patch.object(VariantSearch, "align", autospec=True, side_effect=VariantSearch.align) as search:
        return align_log(net, log, options, unordered_ties=False), search.call_count


def assert_as_alone(result):
    for case in range(len(result.edits)):
        trace, alignment = case_alignment(result, case)
        alone = align_trace(result.net, trace, result.options)
        assert (plain(alignment), alignment.lower_bound) == (plain(alone), alone.lower_bound)
        yield trace, alignment


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("kind", NETS)
def test_arrays_correct_the_cases_of_each_kind_of_net(kind, metric, monkeypatch):
    monkeypatch.setattr(solve, "_FEWEST_FOR_FEW_RUNS", 1)
    random, net, traces = Random(kind), net_of(NETS[kind]), []
    for _ in range(12):
        a, b, c = accumulate(random.choices([0, 1, 1.25, 1.5, 2.75, 3, 7], k=3))
        traces.append(trace_of(f"a@{a} b@{'?' if random.random() < 0.2 else b} c@{c}"))
    result, searched = searches(net, log_of(net, traces), AlignOptions(metric))
    assert searched < (result.time_cost > 0).sum()
    for trace, alignment in assert_as_alone(result):
        reference.assert_sound(net, trace, result.options, alignment)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(
    "deadline", ["by due: a -> z", "[0, 9]: a -> z { end_of_day }", "[0, 3]: a -> z { clock office }"]
)
def test_arrays_keep_a_deadline_that_depends_on_dates(tmp_path, deadline, metric):
    text = f"calendar office {{ open mon-fri 09:00-17:00 }}\nnet N {{\nunit hours\ndeadline d {deadline}\n}}"
    random, rows = Random(3), ["case,activity,time,due"]
    for case in range(20):
        labels, begin = random.choice(["az", "abz", "babbzb"]), datetime(2026, 5, random.randint(6, 10), 10)
        for label, hours in zip(labels, accumulate(random.choices([1, 2, 5, 23], k=6)), strict=False):
            rows.append(f"{case},{label},{begin + timedelta(hours=hours)},{begin + timedelta(hours=12)}")
    (tmp_path / "log.csv").write_text("\n".join(rows))
    net = tpnlang.load_text(text).nets["N"]
    log = tpnlang.align_log(net, tmp_path / "log.csv").alignment.log
    result, searched = searches(net.net, log, AlignOptions(metric))
    # A late case takes two searches alone.
    assert searched < 2 * (result.time_cost > 0).sum() - 6
    assert len(list(assert_as_alone(result))) == 20


def questions(net, events):
    times = accumulate(9 if number % 10 == 1 else 1 for number in range(events))
    return log_of(net, [trace_of(" ".join(f"{'qa'[n % 2]}@{time}" for n, time in enumerate(times)))])


def test_a_long_case_has_all_its_late_pairs_mended_at_once():
    net = net_of("deadline d [0, 4]: q -> a")
    result, searched = searches(net, questions(net, 2000), AlignOptions())
    assert (result.total_time_cost, searched) == (200 * 5, 0)


def test_a_long_case_with_joins_is_cancelled_between_its_layers():
    net = net_of("""
        initial i, j
        transition q: i, j -> p, r
        transition a [0, 4]: p -> i
        silent s [0, 0]: r -> j
    """)
    polls = count()
    with patch.object(VariantSearch, "align", side_effect=AssertionError), pytest.raises(Cancelled):
        align_log(net, questions(net, 400), cancelled=lambda: next(polls) > 100)


def test_a_column_of_moves_is_made_only_when_it_is_read():
    net = net_of(CHAIN)
    moves = align_log(net, log_of(net, [trace_of("a@1 b@9 c@9"), trace_of("a@1 c@2")])).moves
    assert not isinstance(vars(moves)["delay"], np.ndarray)
    assert moves.corrections.delay.tolist() == moves.delay[moves.delay != 0].tolist() == [-5]
    assert moves.delay is moves.delay and moves.delay.dtype == np.int64
