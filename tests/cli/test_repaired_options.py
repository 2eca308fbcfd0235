"""A repaired log keeps its promises under the options of a deadline."""

import csv
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from fractions import Fraction

import pytest

import tpnlang
from tests.cli.running import tpn
from tests.cli.test_repaired_log import ALL_CONFORM, CHAIN, REPLY, events_of, repair  # noqa: F401
from tests.generators import seeded
from tests.report.test_one_result import OFFICE
from tpnlang.model.alignment import METRICS
from tpnlang.model.condition import Condition
from tpnlang.model.deadline import Deadline
from tpnlang.model.net import Interval, Net, Transition

LOOPS = """initial p, w\nfinal r, w\ntransition Open: p -> q\ntransition Answer: q -> r
transition Wait: w -> x\ntransition Back: x -> w\n"""


def test_a_dropped_pause_no_longer_excuses_the_wait(repair):  # noqa: F811
    events, _, said = repair(f"{CHAIN}{REPLY} {{ pause Wait }}", "1,Open,0", "1,Wait,1", "1,Answer,9")
    assert (events, said) == ("Open@0 Answer@4", ALL_CONFORM)


def test_an_inserted_resumption_keeps_the_deadline(repair):  # noqa: F811
    events, _, said = repair(f"{LOOPS}{REPLY} {{ pause Wait -> Back }}", "1,Open,0", "1,Wait,1", "1,Answer,9")
    assert said == ALL_CONFORM and events.startswith("Open@0 ")


def test_a_moved_pause_does_not_pass_an_event_that_would_end_it(repair):  # noqa: F811
    net = """initial p, w, b\nfinal r, w, b\ntransition Open: p -> q\ntransition Answer: q -> r
    transition Wait: w -> w\ntransition Back: b -> b\n"""
    rows = ["1,Open,0", "1,Back,5", "1,Wait,6", "1,Answer,19"]
    events, _, said = repair(f"{net}{REPLY} {{ pause Wait -> Back }}", *rows)
    assert said == ALL_CONFORM and events.index("Back") < events.index("Wait")


def test_a_dropped_event_passes_on_its_due_date(repair):  # noqa: F811
    rows = ["1,Open,0,20", "1,Note,1,5", "1,Answer,9,"]
    net = f"{CHAIN}deadline reply by due: Open -> Answer"
    events, columns, said = repair(net, *rows, header="case,activity,time,due")
    assert (events, columns["due"], said) == ("Open@0 Answer@5", ["20", "5"], ALL_CONFORM)


def test_a_clock_that_starts_once_the_last_value_is_dropped_is_kept(repair):  # noqa: F811
    rows = ["1,Open,0,High", "1,Answer,9,", "1,Note,10,Low"]
    _, _, said = repair(f"{CHAIN}{REPLY} when last prio = High", *rows, header="case,activity,time,prio")
    assert said == ALL_CONFORM


@pytest.mark.parametrize(("opened", "is_told"), [("18:00", True), ("16:00", False)])
@pytest.mark.parametrize("command", ["check t.tpn", "fix t.tpn", "check n.tpn --log l.csv --repaired r.csv"])
def test_the_user_is_told_of_a_clock_that_ran_wholly_out_of_hours(tmp_path, command, opened, is_told):
    net = """calendar office { open mon-fri 09:00-17:00 }
    net N {\nclock office\ndeadline outage [0, 4h]: Open -> Solve { clock elapsed }\n}\n"""
    start, stop = f"2026-03-02T{opened}", "2026-03-02T23:00"
    (tmp_path / "n.tpn").write_text(net)
    (tmp_path / "t.tpn").write_text(f"{net}trace b of N {{\nOpen @ {start}\nSolve @ {stop}\n}}\n")
    (tmp_path / "l.csv").write_text(f"case,activity,time\nb,Open,{start}\nb,Solve,{stop}\n")
    done = tpn(*command.split(), cwd=tmp_path)
    assert done.returncode < 2, done.stdout + done.stderr
    assert ("wholly out of hours" in done.stdout + done.stderr) == is_told


def step(label, source, target):
    return Transition(f"{label} {source}", label, Interval(), ((source, 1),), ((target, 1),))


DESK = Net(
    "Desk",
    (*map(step, ["Open", "Open", "Note", "Close"], "pqqq", "qqqr"), *map(step, ["Wait", "Back"], "wx", "xw")),
    (("p", 1), ("w", 1)),
    (("r", 1), ("w", 1)),
    semantics="weak",
    unit=Fraction(3600),
)
"""It has no bounds, so some timing of any run keeps a deadline with no lower bound."""


def random_deadline(random):
    pauses, resumes = random.choice([((), ()), ("Wait", ()), ("Wait", "Back"), ("Stray", "Back")])
    bound = {"interval": Interval(0, random.choice([2, 5])), "pauses": pauses, "resumes": resumes}
    if random.random() < 0.25:
        bound = {"interval": Interval(), "due_by": "due"}
    return Deadline(
        "d",
        starts="Open",
        stops=random.choice(["Close", ("Close", "Note"), ()]),
        condition=random.choice([None, None, Condition("level", "=", "high", last=True)]),
        restart=random.random() < 0.3,
        end_of_day=random.random() < 0.2,
        clock=random.choice([None, None, None, OFFICE, "wall"]),
        **bound,
    )


def random_rows(random, case):
    middle = random.choices(["Open", "Note", "Wait", "Wait", "Back", "Stray"], k=random.randint(0, 4))
    labels = ["Open", *middle, "Close", *random.choice([[], [], ["Back"], ["Stray"]])]
    time = first = datetime(2026, 3, 2, random.randrange(24), tzinfo=UTC)
    for label in labels:
        due = random.choice(["", (first + timedelta(hours=random.randint(0, 30))).isoformat()])
        yield case, label, time.isoformat(), random.choice(["", "high", "high", "low"]), due
        time += timedelta(hours=random.choice([0, 1, 2, 7, 20]))


@pytest.mark.parametrize("metric", METRICS)
@seeded(12)
def test_no_clock_is_stopped_late_in_a_repaired_log(tmp_path, metric, random):
    net = replace(DESK, deadlines=(random_deadline(random),))
    if random.random() < 0.25:
        net = replace(net, transitions=(), initial=(), final=None)
    with (tmp_path / "log.csv").open("w", newline="") as stream:
        rows = [row for case in range(8) for row in random_rows(random, f"c{case}")]
        csv.writer(stream).writerows([("case", "activity", "time", "level", "due"), *rows])
    reading = tpnlang.LogOptions(ties=random.choice(["any", "recorded"]))
    first = tpnlang.align_log(net, tmp_path / "log.csv", reading, metric=metric)
    again = tpnlang.write_repaired_log(first, tmp_path / random.choice(["out.csv", "out.xes"]))

    before, after, table = first.alignment.log, again.alignment.log, again.verdicts
    for case in first.conforming.nonzero()[0]:
        assert again.conforming[case] and events_of(after, case) == events_of(before, case)
    assert not table.case[table.deviates & (table.stop >= 0)].tolist(), net.deadlines
    assert set((~again.conforming).nonzero()[0].tolist()) == set(table.case[table.deviates].tolist())
