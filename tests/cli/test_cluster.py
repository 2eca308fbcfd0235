"""`--scheduler`, with a cluster that runs in this process, on the loopback address."""

import socket
import sys
import time
from queue import SimpleQueue

import pytest

from tests.cli.running import tpn
from tests.diagnostics.nets import CHAIN
from tpnlang.cli import cluster as module
from tpnlang.cli.cluster import cluster_executor
from tpnlang.model.alignment import Cancelled
from tpnlang.source.diagnostic import InputError

dask, distributed = map(pytest.importorskip, ("dask", "distributed"))
RUNS, STOPS = SimpleQueue(), SimpleQueue()


@pytest.fixture
def cluster():
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    local = distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options)
    yield local
    # Closing looks for the scheduler, which a test may have stopped.
    with dask.config.set({"distributed.comm.timeouts.connect": "0.1s"}):
        local.close()


def refusal(order, address):
    done = tpn("check", order, "--scheduler", address)
    assert done.returncode == 2
    return done.stdout + done.stderr


def lasting(cancelled):
    """Names its worker, and then runs until it is cancelled or that worker has gone."""
    RUNS.put(worker := distributed.get_worker())
    while worker.status.name == "running":
        if cancelled():
            STOPS.put(True)
            raise Cancelled
        time.sleep(0.01)


def killing_its_worker(doomed):
    if (worker := distributed.get_worker()).address == doomed:
        worker.loop.add_callback(worker.batched_stream.abort)
        while worker.status.name == "running":
            time.sleep(0.01)
    time.sleep(0.05)
    return worker.address


def test_results_equal_those_without_a_cluster(cluster, tmp_path):
    traces = "".join(f"partial trace t{n} of Chain {{ first @ {n} }}\n" for n in range(3))
    (tmp_path / "chain.tpn").write_text(CHAIN + traces)
    rows = "".join(f"{n},first,{n}\n{n},{'second' if n % 2 else 'other'},{3 * n}\n" for n in range(20))
    (tmp_path / "log.csv").write_text("case,activity,time\n" + rows)
    for inputs in (["chain.tpn"], ["chain.tpn", "--log", "log.csv"]):
        words, before = ("check", *inputs, "--format", "json"), cluster.scheduler.n_tasks
        here, there = (
            tpn(*words, *more, cwd=tmp_path) for more in ((), ("--scheduler", cluster.scheduler_address))
        )
        assert (there.returncode, there.stdout) == (1, here.stdout)
        assert cluster.scheduler.n_tasks > before + 1


def test_a_worker_that_dies_loses_no_task(cluster):
    doomed, other = (worker.address for worker in cluster.workers.values())
    with cluster_executor(cluster.scheduler_address) as executor:
        assert list(executor.map(killing_its_worker, [doomed] * 4, timeout=20)) == [other] * 4
    assert list(cluster.scheduler.workers) == [other]


def test_leaving_stops_a_task_that_runs(cluster):
    with pytest.raises(KeyboardInterrupt), cluster_executor(cluster.scheduler_address) as executor:
        executor.submit(lasting)
        RUNS.get(timeout=20)
        raise KeyboardInterrupt
    assert STOPS.get(timeout=20)


def test_an_error_of_a_task_is_not_blamed_on_the_cluster(cluster):
    with cluster_executor(cluster.scheduler_address) as executor, pytest.raises(ZeroDivisionError):
        executor.submit(divmod, 1, 0).result(20)


def test_a_scheduler_that_goes_away_fails_the_tasks(cluster):
    with cluster_executor(cluster.scheduler_address) as executor:
        future = executor.submit(lasting)
        RUNS.get(timeout=20)
        cluster.sync(cluster.scheduler.close)
        with pytest.raises(InputError, match="no longer answers"):
            future.result(20)


def test_workers_need_the_same_version(cluster, order, monkeypatch):
    versions = iter(["9.0"])
    monkeypatch.setattr(module, "version", lambda name: next(versions, "8.0"))
    said = refusal(order, cluster.scheduler_address)
    assert "has a worker with tpnlang 8.0" in said and "every worker needs tpnlang 9.0" in said


def test_a_cluster_needs_workers(cluster, order, monkeypatch):
    monkeypatch.setattr(module, "_SECONDS_FOR_WORKERS", 0)
    cluster.scale(0)
    while cluster.scheduler.workers:
        time.sleep(0.01)
    assert "has no workers" in refusal(order, cluster.scheduler_address)


@pytest.mark.parametrize("listens", [False, True])
def test_a_scheduler_that_does_not_answer(order, monkeypatch, listens):
    monkeypatch.setattr(module, "_SECONDS_TO_CONNECT", 0.1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert f"error[cluster-failed]: the scheduler at `{address}` does not answer" in refusal(
            order, address
        )


def test_no_address_is_guessed_and_the_library_is_named(order, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert all("names no port" in refusal(order, address) for address in ("", "127.0.0.1", ":1"))
    assert "the `dask` extra" in refusal(order, "127.0.0.1:0")
