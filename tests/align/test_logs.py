"""A log's cases get the answers that they would get alone, however the work is spread."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction
from multiprocessing import get_context
from random import Random
from unittest.mock import Mock

import numpy as np
import pytest

from tests import reference
from tests.align.nets import FORK_JOIN, LOOPS, MINED, noisy
from tests.align.test_against_reference import FEATURES, random_options
from tests.generators import net_of, random_net, random_trace, seeded, trace_of, with_deadlines
from tpnlang.align import log
from tpnlang.align.case_alignments import LogView
from tpnlang.align.log import align_log
from tpnlang.align.repaired_log import repaired_log
from tpnlang.align.trace import align_trace
from tpnlang.model.alignment import METRICS, AlignOptions, Cancelled, NoAlignment
from tpnlang.simulation.as_log import as_log


def log_of(net, traces):
    """As a numeric log; an unknown time becomes a missing stamp."""
    labels = {event.label: None for trace in traces for event in trace.events}
    carriers = tuple(FORK_JOIN.transitions[0]._replace(name=label, label=label) for label in labels)
    log = as_log(replace(net, transitions=carriers, priorities=(), unit=None), traces, "test.csv")
    return replace(
        log, timed=np.array([e.time is not None for trace in traces for e in trace.events], dtype=bool)
    )


def case_alignment(result, case):
    return LogView(result).cases(np.array([case]))


def plain(alignment):
    return (
        alignment.origin,
        alignment.engine,
        alignment.cost,
        [(*move[:8], move.cause) for move in alignment.moves],
    )


@pytest.mark.parametrize("feature", [name for name in FEATURES if not name.startswith(("partial", "unsafe"))])
@pytest.mark.parametrize("deadlines", [False, True])
@seeded(6)
def test_each_case_gets_the_moves_that_it_would_alone(feature, deadlines, random):
    shape, of_net, of_trace = FEATURES[feature]
    net, sequence = random_net(random, shape, **of_net)
    net = with_deadlines(random, net, "open_bounds" in of_net) if deadlines else net
    model = random_trace(random, sequence, **of_trace)
    traces = [
        model._replace(
            events=tuple(e._replace(time=e.time and e.time + random.randint(0, 3)) for e in model.events)
        )
        for _ in range(14)
    ]
    log = replace(log_of(net, traces), calendar=random.random() < 0.5)
    options, ties = (
        random_options(random, budget=0.2, edit_cost=random.choice([None, None, 4])),
        random.random() < 0.5,
    )
    result = align_log(net, log, options, unordered_ties=ties)
    if result.failures:
        with pytest.raises(NoAlignment):
            align_trace(net, model, options)
        assert len(result.failures) == len(traces)
        return
    total = 0
    for case in range(len(traces)):
        trace, alignment = case_alignment(result, case)
        reference.assert_sound(net, trace, options, alignment)
        alone = align_trace(net, trace, options)
        if plain(alignment) != plain(alone) and alignment.optimal and alone.optimal:
            # On a busy machine the short budget can end the choice among equally cheap corrections.
            patient = replace(options, budget=5)
            again = case_alignment(align_log(net, log, patient, unordered_ties=ties), case)[1]
            assert alignment.cost == alone.cost and plain(again) == plain(align_trace(net, trace, patient))
        assert result.time_cost[case] == float(alignment.time_cost)
        total += alignment.time_cost
    assert result.total_time_cost == total
    # Mending the labels may pair other events.
    if result.optimal.all() and not deadlines:
        assert align_log(net, repaired_log(result), AlignOptions(budget=1)).conforming.all()


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("net", [MINED, LOOPS["twins"], LOOPS["silent fork"]], ids=["mined", "twins", "fork"])
def test_many_variants_and_their_copies_get_the_moves_that_they_would_alone(net, metric):
    random, options = Random(2), AlignOptions(metric)
    traces = [noisy(net, random, 6, delay=0.3, label=0.1) for _ in range(40 if metric == "delay" else 10)]
    traces = [
        t._replace(events=tuple(e._replace(time=Fraction(e.time // 1)) for e in t.events)) for t in traces
    ]
    log = replace(log_of(net, traces + traces[:4] * 8), calendar=net is MINED)
    result, alone = align_log(net, log, options), {}
    for case in range(len(log.cases)):
        trace, alignment = case_alignment(result, case)
        if trace.events not in alone:
            reference.assert_sound(net, trace, options, alignment)
            alone[trace.events] = plain(align_trace(net, trace, options))
        assert plain(alignment) == alone[trace.events]


@pytest.fixture(scope="module")
def mixed_log():
    random = Random(5)
    return log_of(FORK_JOIN, [noisy(FORK_JOIN, random, 10, stamp=0.1, label=0.05) for _ in range(150)])


def dask_executor():
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        yield client.get_executor()


@pytest.fixture(params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "dask":
        yield from dask_executor()
        return
    with (
        ThreadPoolExecutor(2)
        if request.param == "threads"
        else ProcessPoolExecutor(2, get_context("spawn")) as pool
    ):
        yield pool


def test_any_executor_gives_the_same_moves(executor, mixed_log, monkeypatch):
    monkeypatch.setattr(log, "_COHORTS_IN_A_SHARED_BATCH", 16)
    options, reports = AlignOptions("stamp"), []
    here = align_log(FORK_JOIN, mixed_log, options)
    there = align_log(
        FORK_JOIN, mixed_log, options, executor=executor, progress=lambda *done: reports.append(done)
    )
    for column in ("transition", "event", "aligned", "stamp"):
        assert np.array_equal(getattr(here.moves, column), getattr(there.moves, column))
    assert len(reports) > 1
    assert reports[-1] == (150, 150)


@pytest.mark.parametrize(("seconds", "started"), [(-1, 1), (3600, 0)])
def test_spare_workers_start_only_for_long_work(mixed_log, monkeypatch, seconds, started):
    monkeypatch.setattr(log, "_COHORTS_IN_A_SHARED_BATCH", 16)
    monkeypatch.setattr(log, "_SECONDS_WORTH_SHARING", seconds)
    spare = Mock(side_effect=ThreadPoolExecutor)
    shared, alone = align_log(FORK_JOIN, mixed_log, spare_workers=spare), align_log(FORK_JOIN, mixed_log)
    assert np.array_equal(shared.moves.aligned, alone.moves.aligned)
    assert spare.call_count == started


def test_a_log_can_be_cancelled(mixed_log):
    with pytest.raises(Cancelled):
        align_log(FORK_JOIN, mixed_log, cancelled=lambda: True)


def test_the_recorded_order_of_ties_matters_only_when_asked():
    net = net_of("initial i\nfinal o\ntransition a: i -> p\ntransition b: p -> o")
    log = log_of(net, [trace_of("a@1 b@1"), trace_of("b@1 a@1"), trace_of("b@1 a@2"), trace_of("")])
    assert align_log(net, log).edits.tolist() == [0, 0, 2, 2]
    assert align_log(net, log, unordered_ties=False).edits.tolist() == [0, 2, 2, 2]


def test_ticks_beyond_64_bits_stay_exact():
    net = net_of("initial i\nfinal o\ntransition a [0, 0.0000000000001]: i -> o")
    result = align_log(net, log_of(net, [trace_of(f"a@{10**9 + n}") for n in range(10)]))
    assert result.total_time_cost == 10**10 + 45 - Fraction(10, 10**13)


@pytest.mark.parametrize("events", [[], [""], ["", ""], ["x@1", "a@?", "a@? b@?"]])
def test_logs_with_nothing_to_time(events):
    net = net_of("initial i\nfinal o\ntransition a [1, 2]: i -> p\ntransition b: p -> o")
    result = align_log(net, replace(log_of(net, [trace_of(each) for each in events]), calendar=True))
    for case in range(len(events)):
        trace, alignment = case_alignment(result, case)
        assert plain(alignment) == plain(align_trace(net, trace))
    assert len(result.edits) == len(events)


@pytest.mark.parametrize(("bound", "time"), [("0.001", 10**17), ("1/3", 5)])
def test_a_repaired_time_is_never_rounded(bound, time):
    net = net_of(f"initial i\nfinal o\ntransition a: i -> p\ntransition b [{bound}, inf): p -> o")
    with pytest.raises(OverflowError, match="more digits"):
        repaired_log(align_log(net, log_of(net, [trace_of(f"a@{time} b@{time}")])))
