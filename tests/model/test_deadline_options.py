"""Pauses, restarts, own clocks and due dates: the verdicts of a trace, and the same for a log."""

import csv
from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction

import numpy as np
import pytest

import tpnlang
from tests.generators import seeded
from tpnlang import Calendar, Condition, Deadline, Interval, LogOptions, Net
from tpnlang.formats.logs.read import read_log
from tpnlang.model.deadline import VERDICTS
from tpnlang.model.log_verdicts import verdict_table
from tpnlang.model.time_scale import scale_of
from tpnlang.model.trace import Stamp
from tpnlang.model.trace_verdicts import deadline_verdicts

HOUR = Fraction(3600)
OFFICE = Calendar("office", tuple((day, 9 * 60, 17 * 60) for day in range(5)), "Europe/Berlin")
WEEKDAYS = Calendar("weekdays", tuple((day, 0, 24 * 60) for day in range(5)), "America/Sao_Paulo")


def verdicts(events, interval=(0, 8), now=None, calendar=None, attributes=None, **options):
    """`events` are as in `Open@0 Solve@2`. A time with a `T` is in May 2026, whose 4th is a Monday."""

    def time(text):
        return (
            None if text == "?" else datetime.fromisoformat(f"2026-05-{text}") if "T" in text else int(text)
        )

    net = Net(
        "N",
        (),
        unit=HOUR,
        calendar=calendar,
        deadlines=(Deadline("d", interval, "Open", "Solve", **options),),
    )
    pairs = [(label, time(at)) for label, at in (event.split("@") for event in events.split())]
    trace = tpnlang.make_trace(net, pairs, now=now and time(now), attributes=attributes or {})
    return deadline_verdicts(net, trace)


@pytest.mark.parametrize(
    ("events", "resumes", "expected"),
    [
        ("Open@0 Hold@3 Go@20 Solve@25", "Go", ("met", 8, 0, 25)),
        ("Open@0 Hold@3 Note@5 Go@20 Solve@27", "Go", ("late", 10, 2, 25)),
        ("Open@0 Hold@3 Hold@4 Note@5 Go@20 Solve@27", (), ("late", 25, 17, 10)),
        ("Hold@0 Open@1 Go@30 Solve@31", "Go", ("met", 1, 0, 38)),
        ("Open@0 Hold@3 Solve@?", "Go", ("met", 3, 0, None)),
        ("Open@0 Hold@9 Go@20 Hold@21 Solve@50", "Go", ("late", 10, 2, 8)),
        ("Open@0 Hold@? Go@4 Solve@5", "Go", ("unknown", None, 0, None)),
    ],
)
def test_a_paused_clock_stands_still(events, resumes, expected):
    (found,) = verdicts(events, pauses="Hold", resumes=resumes)
    assert (found.verdict, found.reading, found.excess, found.due) == expected


@pytest.mark.parametrize(("paused_at", "expected"), [(8, ("open", None, None)), (9, ("overdue", 8, -1))])
def test_a_paused_case_has_no_due_time_unless_its_time_was_up(paused_at, expected):
    (found,) = verdicts(f"Open@0 Hold@{paused_at}", now="99", pauses="Hold")
    assert (found.verdict, found.due, found.time_left) == expected


def test_a_restart_is_the_same_verdict():
    assert [(v.verdict, v.start, v.due) for v in verdicts("Open@0 Open@5 Solve@12", restart=True)] == [
        ("met", 1, 13)
    ]


@pytest.mark.parametrize(
    ("events", "options", "expected"),
    [
        ("Open@09T09:00 Solve@11T10:00", {"calendar": OFFICE, "clock": "elapsed"}, ("late", 41)),
        ("Open@08T16:00 Solve@11T17:00", {"clock": OFFICE}, ("late", 1)),
        ("Open@04T10:00 Solve@04T23:59", {"end_of_day": True}, ("met", 0)),
        ("Open@04T10:00 Solve@05T00:00", {"end_of_day": True}, ("late", 0)),
        ("Open@04T10:00 Solve@05T20:00", {"end_of_day": True, "calendar": OFFICE}, ("met", 0)),
        ("Open@04T09:00 Solve@05T10:00", {"end_of_day": True, "calendar": OFFICE}, ("late", 1)),
        ("Open@04T16:00 Solve@05T01:00", {"end_of_day": True, "clock": WEEKDAYS}, ("late", 1)),
        (
            "Open@04T10:00 Hold@04T20:00 Go@05T02:00 Solve@05T05:00",
            {"end_of_day": True, "pauses": "Hold"},
            ("late", 3),
        ),
    ],
)
def test_clocks_of_their_own_and_ends_of_days(events, options, expected):
    assert [(v.verdict, v.excess) for v in verdicts(events, **options)] == [expected]


@pytest.mark.parametrize(
    ("due", "end_of_day", "expected"),
    [
        ("2026-05-05T09:00", False, [("late", 3)]),
        ("2026-05-05T09:00", True, [("met", 0)]),
        ("2026-05-05", False, [("met", 0)]),
        ("2026-05-04", False, [("late", 12)]),
        ("", False, []),
    ],
)
def test_a_due_date(due, end_of_day, expected):
    found = verdicts(
        "Open@04T09:00 Solve@05T12:00",
        Interval(),
        attributes={"due": due},
        due_by="due",
        end_of_day=end_of_day,
    )
    assert [(v.verdict, v.excess) for v in found] == expected


def random_deadline(random, name):
    def labels(*sizes):
        return tuple(random.sample("abcd", random.choice(sizes)))

    tests = [Condition("level", random.choice(["=", "!="]), "high", random.random() < 0.5) for _ in range(2)]
    tests = tests[: random.choice([0, 0, 1, 2])]
    options = {
        "condition": next(iter(tests), None),
        "more_conditions": tests[1:],
        "restart": random.random() < 0.3,
    }
    options["clock"] = random.choice([None, None, None, "elapsed", "wall", OFFICE, WEEKDAYS])
    options["unit"] = random.choice([None, 8 * HOUR]) if options["clock"] else None
    options["end_of_day"] = random.random() < 0.3
    if random.random() < 0.25:
        return Deadline(name, Interval(), labels(0, 1, 2), labels(0, 1, 2), due_by="due", **options)
    pauses = labels(0, 1, 2)
    resumes = tuple(set(labels(0, 1)) - set(pauses)) if pauses else ()
    interval = Interval(random.choice([0, 0, 1]), random.choice([2, 8, 30]), upper_open=random.random() < 0.2)
    return Deadline(
        name, interval, labels(0, 1, 2), labels(0, 1, 2), pauses=pauses, resumes=resumes, **options
    )


@seeded(60)
def test_a_log_gets_the_verdicts_of_its_traces(tmp_path, random):
    net = Net("N", (), unit=HOUR, deadlines=tuple(random_deadline(random, name) for name in "de"))
    net = replace(net, **random.choice([{}, {"clock": "wall"}, {"calendar": OFFICE}]))
    zone, rows = random.choice(["", "+02:00", "-05:00"]), [("case", "activity", "time", "level", "due")]
    for case in range(15):
        time = datetime(2026, 3, 26) + timedelta(hours=random.randrange(72))
        for _ in range(random.randint(1, 7)):
            time += timedelta(hours=random.choice([0, 1, 1, 3, 8, 20]))
            stamp = "" if random.random() < 0.05 else time.isoformat() + zone
            due = random.choice(["", "", "2026-03-28", "2026-03-29T17:00", "2026-03-30T09:00+01:00"])
            rows.append((case, random.choice("abcd"), stamp, random.choice(["", "high", "low"]), due))
    with (tmp_path / "log.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    log = read_log(str(tmp_path / "log.csv"), LogOptions(time="time"), ["level", "due"]).log
    running, ties = np.array([random.random() < 0.4 for _ in log.cases]), random.random() < 0.5
    stamp = Stamp(
        Fraction(int(log.time.max()), log.resolution), int(log.offset[log.timed][0]) if zone else None
    )
    now = scale_of(net).time(stamp)
    table, alone = verdict_table(net, log, running, now, ties, stamp), []
    for case, first in enumerate(log.starts[:-1].tolist()):
        trace = log.trace(case, net, ties)
        if running[case]:
            stamps = trace.stamps and trace.stamps._replace(now=stamp)
            trace = trace._replace(partial=True, now=now, now_offset=stamp.offset, stamps=stamps)
        alone += (
            (net.deadlines.index(v.deadline), first + v.start, v.verdict, v.reading, v.excess, v.due)
            for v in deadline_verdicts(net, trace)
        )
    assert sorted(alone, key=lambda row: row[:2]) == [
        (
            table.deadline[row],
            table.start[row],
            VERDICTS[table.verdict[row]],
            int(table.reading[row]) * table.tick if table.known[row] else None,
            int(table.excess[row]) * table.tick,
            int(table.due[row]) * table.tick if table.has_due[row] else None,
        )
        for row in range(len(table.case))
    ]
