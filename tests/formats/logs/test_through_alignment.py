"""Logs from the reader through the aligner and the writer, and back."""

from fractions import Fraction
from itertools import permutations

import pytest

import tpnlang
from tests.compiler.compiling import net_of
from tests.formats.logs.support import HEADER, cases, event, trace, xes

NET = tpnlang.load_text(
    net_of(
        "unit seconds",
        "initial p",
        "final done",
        "transition a: p -> q, r",
        "transition b [1, 2]: q -> s",
        "transition c [0, 5]: r -> t",
        "transition d [0, 1]: s, t -> done",
    )
).nets["N"]


def aligned(folder, content, metric="delay"):
    (folder / "log").write_text(content)
    return tpnlang.align_log(NET, folder / "log", metric=metric)


def repaired(result, file):
    tpnlang.write_repaired_log(result, file)
    again = tpnlang.align_log(NET, file)
    assert again.tally.conforming == again.tally.cases == result.tally.cases
    return again.alignment.log


@pytest.mark.parametrize("kind", ["csv", "xes"])
@pytest.mark.parametrize("metric", ["delay", "stamp", "mixed"])
def test_one_nanosecond_late(tmp_path, metric, kind):
    seconds = {"a": "00.000000007", "c": "01", "b": "02.000000008", "d": "02.5"}
    content = HEADER + "".join(f"1,{label},2026-03-02T08:00:{s}+01:00\n" for label, s in seconds.items())
    result = aligned(tmp_path, content, metric)
    assert result.tally.time_cost == Fraction(1, 10**9)
    log = repaired(result, tmp_path / f"repaired.{kind}")
    assert (log.time[2] - log.time[0], log.resolution, set(log.offset)) == (2 * 10**9, 10**9, {3600})


@pytest.mark.parametrize("kind", ["csv", "xes"])
def test_an_empty_case_is_missing_every_event(tmp_path, kind):
    result = aligned(tmp_path, xes(trace("none"), trace("one", event("a", "2026-03-02T08:00:00Z"))))
    assert (result.tally.cases, result.tally.edits) == (2, 7)
    events = cases(repaired(result, tmp_path / f"repaired.{kind}"))["none"]
    assert sorted(events) == [(label, None) for label in "abcd"]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [("a,0 b,1 c,1 d,1", (0, 0)), ("a,3 b,3 c,3 d,3", (0, 1)), ("a,0 b,4 b,4 d,4", (2, 2))],
)
def test_the_order_of_the_rows_does_not_matter(tmp_path, rows, expected):
    for order in set(permutations(rows.split())):
        tally = aligned(tmp_path, HEADER + "".join(f"1,{row}\n" for row in order)).tally
        assert (tally.edits, tally.time_cost) == expected
