"""Attributes are read ahead of the first filter, up to a cap."""

import asyncio

import pytest

from tests.server.test_explorer import CASES, MODEL
from tpnlang import check_text
from tpnlang.server.scheduling import log_attributes
from tpnlang.server.workers import jobs
from tpnlang.server.workers.pool import WorkerFailed


class CountingPool:
    background = property(lambda self: self)

    def __init__(self, failures):
        self.passes, self.failures = 0, failures

    async def run(self, job):
        self.passes += 1
        if self.passes <= self.failures:
            raise WorkerFailed("it died")
        return job()


@pytest.mark.parametrize(
    ("fewest_events", "most_cells", "failures", "passes"),
    [(1, 1000, 0, 1), (1, 60, 0, 2), (1, 1000, 1, 3), (16, 1000, 0, 2)],
    ids=["all ahead", "one past the cap", "a failure ahead", "a small log"],
)
async def test_passes_over_the_log(tmp_path, monkeypatch, fewest_events, most_cells, failures, passes):
    monkeypatch.setattr(log_attributes, "FEWEST_EVENTS", fewest_events)
    monkeypatch.setattr(log_attributes, "MOST_CELLS", most_cells)
    monkeypatch.setattr(jobs, "lower_priority", lambda: None)
    (tmp_path / "cases.csv").write_text(CASES, "utf-8")
    (result,) = check_text(MODEL, tmp_path / "desk.tpn").logs
    source, log, pool = result.source, result.alignment.log, CountingPool(failures)
    kept = log_attributes.AttributeReader(pool)
    for _ in range(2):
        kept.read_ahead(source, log)
        await asyncio.sleep(0)
        for name, first in (("team", "red"), ("amount", "5")):
            column = await kept.column(source, log, name)
            assert column.values[column.codes[2]] == first
    assert pool.passes == passes


async def test_a_filter_does_not_wait_for_a_pass_that_gets_no_processor(tmp_path, monkeypatch):
    class Starved:
        async def run(self, job):
            await asyncio.Future()

    monkeypatch.setattr(log_attributes, "FEWEST_EVENTS", 1)
    monkeypatch.setattr(CountingPool, "background", Starved())
    (tmp_path / "cases.csv").write_text(CASES, "utf-8")
    (result,) = check_text(MODEL, tmp_path / "desk.tpn").logs
    kept = log_attributes.AttributeReader(CountingPool(0))
    kept.read_ahead(result.source, result.alignment.log)
    assert "green" in (await kept.column(result.source, result.alignment.log, "team")).values
