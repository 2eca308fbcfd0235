"""What is made for many cases at once, in columns or from templates, is what each case gets by itself."""

from dataclasses import replace
from datetime import datetime, timedelta, timezone
from fractions import Fraction

import numpy as np
import pytest

import tpnlang
from tests.generators import net_of, random_net, seeded
from tests.report.test_one_result import NETS, OFFICE, random_cases, with_deadlines, with_options, write_log
from tpnlang.align.case_alignments import LogView
from tpnlang.model.log import NO_OFFSET
from tpnlang.model.time_text import stamp_text
from tpnlang.model.trace import Stamp
from tpnlang.render.json_report import case_object, json_item
from tpnlang.report.case_records import CheckedCase, case_record, deviation_records
from tpnlang.report.message_templates import CaseBatches
from tpnlang.report.stamp_columns import stamp_texts

BEFORE_SUMMER_TIME = datetime.fromisoformat("2026-03-27T09:00:00.25Z")


def checked_alone(log):
    index, lines = log.log_index, log.alignment.log.line.tolist()
    for case, (start, end) in enumerate(zip(index.log.starts, index.log.starts[1:], strict=False)):
        trace, alignment = index.cases(LogView(log.alignment), np.array([case]))
        places = [(index.log.file, line) for line in lines[start:end]]
        outcome = alignment, log.alignment.failures.get(case), places
        yield CheckedCase(log.alignment.net, trace, log.alignment.options.metric, *outcome)


def assert_same_as_alone(log):
    report, alone = tpnlang.Report(logs=(log,)), list(checked_alone(log))
    items = "".join(json_item(case_object(case_record(case))) for case in alone)
    assert f'"traces": [{items[1:]}]' in "".join(tpnlang.render_report(report, "json"))
    assert list(tpnlang.all_deviations(report)) == [
        each for case in alone for each in deviation_records(case)
    ]


@pytest.mark.parametrize(
    "clock", [{}, {"clock": "wall"}, {"calendar": OFFICE}], ids=["elapsed", "wall", "work"]
)
@seeded(3)
def test_cases_that_change_their_zone_or_have_none(tmp_path, clock, random):
    shape, features = random.choice(list(NETS.values()))
    net, sequence = random_net(random, shape, **features)
    events, zones = random_cases(random, sequence)[:20], random.choice([[0, 1, 2], [0, 1], [None]])

    def stamp(start, hours):
        moment, zone = start + timedelta(hours=float(hours)), random.choice(zones)
        return (
            moment.replace(tzinfo=None)
            if zone is None
            else moment.astimezone(timezone(timedelta(hours=zone)))
        )

    starts = (BEFORE_SUMMER_TIME + timedelta(minutes=random.randrange(5000)) for _ in events)
    events = [
        [(label, None if time is None else stamp(start, time)) for label, time in each]
        for each, start in zip(events, starts, strict=True)
    ]
    net, dues = replace(net, unit=Fraction(3600), **clock), None
    if random.random() < 0.5:
        net, dues = with_options(random, replace(with_deadlines(random, net), unit=net.unit, **clock), events)
    cases = {f"c{number}": each for number, each in enumerate(events)}
    write_log(tmp_path / "log.csv", cases, {name: ["high"] * len(each) for name, each in cases.items()}, dues)
    unfinished = random.choice(["running", None])
    assert_same_as_alone(tpnlang.align_log(net, tmp_path / "log.csv", unfinished=unfinished, budget=0.2))


def runs_of_the_wording(log):
    runs = []
    list(CaseBatches(log.log_index, lambda case: runs.append(list(deviation_records(case))), True).records())
    return len(runs)


@pytest.mark.parametrize(
    "option",
    [{"due_by": "promised", "interval": tpnlang.Interval()}, {"end_of_day": True}, {"clock": OFFICE}],
    ids=["by", "end_of_day", "clock"],
)
def test_late_cases_share_their_words_though_the_deadline_depends_on_dates(tmp_path, option):
    net = net_of("unit hours\ndeadline reply [0, 1]: Open -> Reply")
    net = replace(net, deadlines=(replace(net.deadlines[0], **option),))
    opened = [datetime(2026, 3, 2, 9) + timedelta(weeks=n, seconds=7 * n) for n in range(24)]
    cases = {f"c{n}": [("Open", at), ("Reply", at + timedelta(1, 61 * n))] for n, at in enumerate(opened)}
    write_log(tmp_path / "log.csv", cases, dues=[at + timedelta(hours=2) for at in opened])
    log = tpnlang.align_log(net, tmp_path / "log.csv")
    assert log.tally.deadlines[0].late == 24 and runs_of_the_wording(log) <= 6
    assert_same_as_alone(log)


@pytest.mark.parametrize("clock", [{"clock": "wall"}, {"calendar": OFFICE}], ids=["wall", "work"])
@pytest.mark.parametrize("bound", ["1/7", "1/7000003"])
def test_stamps_whose_ticks_outgrow_64_bits(tmp_path, clock, bound):
    net = replace(
        net_of(f"unit hours\ninitial p\ntransition a: p -> q\ntransition b [0, {bound}]: q ->"), **clock
    )
    rows = "1,a,2026-03-27T09:00:00.123456789+01:00\n1,b,2026-03-27T13:00:00.000000001+01:00\n"
    (tmp_path / "log.csv").write_text(f"case,activity,time\n{rows}")
    assert_same_as_alone(tpnlang.align_log(net, tmp_path / "log.csv"))


def test_unexpected_events_share_their_words_across_variants(tmp_path):
    net = net_of("initial p\nfinal q\ntransition a: p -> p\ntransition b: p -> q")
    labels = (["start", *["a"] * n, "x", "b", "start", "a"] for n in range(12))
    write_log(
        tmp_path / "log.csv",
        {f"c{n}": [(a, n + at) for at, a in enumerate(each)] for n, each in enumerate(labels)},
    )
    log = tpnlang.align_log(net, tmp_path / "log.csv")
    assert log.tally.variants == 12 and runs_of_the_wording(log) == 4
    assert_same_as_alone(log)


@seeded(30)
def test_a_column_of_stamps(random):
    resolution = random.choice([1, 1000, 10**9, 2**11, 3 * 10**10, 10**20])
    seconds = [random.randint(-(10**12), 10**12) // random.choice([1, 10**3]) for _ in range(9)]
    ticks = [each * resolution + random.choice([0, -1, random.randrange(resolution)]) for each in seconds]
    offsets = [random.choice([None, 0, 19800, -3001]) for _ in ticks]
    column = np.array(ticks, np.int64 if resolution < 10**6 else object)
    spelt = stamp_texts(
        column, np.array([NO_OFFSET if each is None else each for each in offsets]), resolution
    )
    pairs = zip(ticks, offsets, strict=True)
    assert spelt == [stamp_text(Stamp(Fraction(tick, resolution), offset)) for tick, offset in pairs]
