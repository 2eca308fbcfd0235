"""Where the misses gather: planted causes are found, and noise is not."""

import json
import random
import re
from dataclasses import replace
from datetime import datetime, timedelta
from math import comb, log

import numpy as np
import pytest

import tpnlang
from tests.cli.running import tpn
from tpnlang.render.breakdown import breakdown_rows
from tpnlang.report.why.explain import explain_log
from tpnlang.report.why.fisher import FALSE_ALARMS, log_chance
from tpnlang.report.why.outcomes import Outcomes
from tpnlang.report.why.waits import long_waits

NET = "net Desk {\n  unit hours\n  deadline reply [0, 4h]: Open -> Reply\n}\n"
TWO = NET.replace(
    "}", "  deadline assigned [0, 1h]: Open -> Assign\n  deadline soon [0, 2h]: Assign -> Reply\n}"
)
MONDAY = datetime(2026, 1, 5)
TEAMS = ("Billing", "Desk", "Network", "Sales", "Shop")


def tickets(seed, count=300, slow=lambda ticket: ticket["team"] == "Billing", shares=(0.15, 0.6)):
    """Random tickets, each with its attributes, the time that it was opened and the hours until its reply."""
    draw = random.Random(seed)
    for number in range(count):
        team = draw.choice(TEAMS)
        ticket = {"id": f"T{number}", "opened": MONDAY + timedelta(minutes=draw.randrange(200 * 24 * 60))}
        ticket |= {
            "team": team,
            "agent": f"{team} {draw.randrange(3)}",
            "amount": draw.randrange(100_000) / 100,
        }
        ticket |= {"channel": draw.choice(("mail", "phone", "web")), "priority": draw.randint(1, 4)}
        is_late = draw.random() < shares[bool(slow(ticket))]
        yield ticket | {"hours": draw.uniform(4.1, 9) if is_late else draw.uniform(1.5, 3.9)}


def events_of(ticket):
    return [("Open", 0), ("Assign", 0.5 + ticket["hours"] * 7919 % 1), ("Reply", ticket["hours"])]


def write(folder, some, events=events_of):
    some = list(some)
    names = [name for name in some[0] if name not in ("id", "opened", "hours")]
    lines = [
        f"{each['id']},{label},{each['opened'] + timedelta(hours=hours):%Y-%m-%dT%H:%M:%S},{cells}"
        for each in some
        for cells in [",".join(str(each[name]) for name in names)]
        for label, hours in events(each)
    ]
    (folder / "desk.csv").write_text("\n".join([",".join(["case", "activity", "time", *names]), *lines]))
    return folder / "desk.csv"


def checked(folder, some, net=NET, events=events_of, **options):
    model = tpnlang.load_text(net).nets["Desk"]
    return tpnlang.align_log(model, write(folder, some, events), why=True, **options)


def whys(*arguments, **options):
    return checked(*arguments, **options).why()


def labels(why):
    return [hotspot.label for hotspot in why.hotspots]


@pytest.mark.parametrize(
    "table", [(8, 10, 12, 40), (33, 64, 100, 400), (5, 5, 5, 10), (400, 900, 1500, 5000)]
)
def test_the_chance_is_the_hypergeometric_tail(table):
    hits, size, all_hits, total = table
    ways = sum(comb(all_hits, n) * comb(total - all_hits, size - n) for n in range(hits, size + 1))
    assert log_chance(*table) == pytest.approx(log(ways) - log(comb(total, size)))


def test_a_slow_team_is_found_with_the_counts_of_its_breakdown_and_without_its_agents(tmp_path):
    result = checked(tmp_path, tickets(1))
    ((found,),) = (why.hotspots for why in result.why())
    groups = {team: tally.deadlines[0] for team, tally in result.by("team").items()}
    own = groups.pop("Billing")
    assert (found.label, found.started, found.missed) == ("team = Billing", own.started, own.late)
    assert found.share_elsewhere == sum(each.late for each in groups.values()) / (300 - own.started)
    assert len(found.missed_cases) == own.late and not result.conforming[found.missed_cases].any()


def many_starts(ticket):
    """All of a ticket's replies take equally long, so its verdicts are one piece of evidence."""
    starts = range(0, 10 * (1 + int(ticket["id"][1:]) % 4 * 4), 10)
    return [(label, start + hours) for start in starts for label, hours in events_of(ticket)]


@pytest.mark.parametrize(
    ("net", "events"),
    [(NET, events_of), (TWO, events_of), (NET, many_starts)],
    ids=["one deadline", "three deadlines", "many starts in a case"],
)
def test_shuffled_attributes_yield_a_finding_in_at_most_one_log_of_twenty(tmp_path, net, events):
    result = checked(tmp_path, tickets(2, 120, shares=(0.15, 0.8)), net, events)
    assert "team = Billing" in labels(result.why()[0])
    index, draw, with_findings = result.log_index, np.random.default_rng(0), 0
    for _ in range(60):
        shuffled = {
            name: column.at(draw.permutation(index.log.starts[:-1])[index.log.case_of])
            for name, column in index.log.attributes.items()
        }
        found = explain_log(
            replace(index, alignment=replace(index.alignment, log=replace(index.log, attributes=shuffled)))
        )
        assert all("team" in why.tried for why in found)
        with_findings += any(why.hotspots for why in found)
    assert with_findings <= 3


def test_a_sure_but_small_difference_is_no_finding(tmp_path):
    some = [
        {
            "id": f"T{n}",
            "opened": MONDAY,
            "team": TEAMS[n % 2],
            "hours": 9 if n // 2 % 100 < 57 - n % 2 * 7 else 2,
        }
        for n in range(6000)
    ]
    assert log_chance(1710, 3000, 3210, 6000) < log(1e-6)
    (why,) = whys(tmp_path, some)
    assert why.heading.startswith("Nothing stands out") and why.tried == ("team",)


@pytest.mark.parametrize(
    ("slow", "label"),
    [
        (lambda ticket: ticket["amount"] > 700, r"amount is (69|7[0-2])\d\.\d+ or more"),
        (lambda ticket: ticket["priority"] == 3, "priority = 3"),
        (lambda ticket: ticket["opened"].weekday() == 4, "started on Friday"),
        (lambda ticket: ticket["opened"].weekday() in (6, 0), "started on Sunday to Monday"),
        (lambda ticket: not 2 <= ticket["opened"].hour < 20, "started from 20:00 to 01:59"),
    ],
)
def test_numbers_weekdays_and_hours_are_found_as_ranges(tmp_path, slow, label):
    (found,) = labels(whys(tmp_path, tickets(3, 600, slow, (0.1, 0.8)))[0])
    assert re.fullmatch(label, found)


def test_hours_are_those_of_the_calendars_zone(tmp_path):
    net = 'calendar always {\n  zone "Asia/Tokyo"\n  open mon-sun 00:00-24:00\n}\n' + NET.replace(
        "hours", "hours\n  clock always"
    )
    file = write(tmp_path, tickets(3, 600, lambda ticket: ticket["opened"].hour < 4, (0.1, 0.8)))
    file.write_text(re.sub(r"(T\d\d:\d\d:\d\d)", r"\1Z", file.read_text()))
    (why,) = tpnlang.align_log(tpnlang.load_text(net).nets["Desk"], file).why()
    assert labels(why) == ["started from 09:00 to 12:59"]


def test_identifiers_dates_and_what_records_the_outcome_are_left_out(tmp_path):
    def more(number, ticket):
        verdict = {"made_sla": ticket["hours"] < 4, "duration": round(ticket["hours"], 2)}
        return verdict | {"serial": 7000 + number, "note": f"call {number}", "day": ticket["opened"].date()}

    (why,) = whys(tmp_path, (ticket | more(n, ticket) for n, ticket in enumerate(tickets(1))))
    assert labels(why) == ["team = Billing"]
    assert dict(why.left_out) == {
        **dict.fromkeys(["made_sla", "duration"], "recording the outcome"),
        **dict.fromkeys(["serial", "note"], "identifiers or free text"),
        "day": "dates",
    }


def test_a_column_that_mirrors_the_outcome_is_marked_and_hides_nothing(tmp_path):
    some = (
        ticket | {"verpasst": ticket["hours"] > 4, "queue": ticket["team"].upper()} for ticket in tickets(1)
    )
    mirror, team = whys(tmp_path, some)[0].hotspots
    assert (mirror.label, mirror.note) == ("verpasst = True", "this may only record the outcome")
    assert (team.label, team.note) == ("team = Billing", "much the same cases as queue = BILLING")


def test_a_column_that_loosely_follows_the_outcome_hides_nothing(tmp_path):
    draw = random.Random(0)
    some = (ticket | {"chased": (ticket["hours"] > 4) != (draw.random() < 0.07)} for ticket in tickets(1))
    assert labels(whys(tmp_path, some)[0]) == ["chased = True", "team = Billing"]


def test_what_only_overlaps_a_slow_team_is_not_listed_but_a_second_slow_group_is(tmp_path):
    def slow(ticket):
        return ticket["team"] == "Billing" or ticket["priority"] == 1

    some = (
        each | {"floor": "top" if each["team"] in TEAMS[:2] else "ground"} for each in tickets(8, 900, slow)
    )
    assert sorted(labels(whys(tmp_path, some)[0])) == ["priority = 1", "team = Billing"]


def test_a_team_that_is_always_late_is_found(tmp_path):
    assert labels(whys(tmp_path, tickets(1, shares=(0, 1)))[0]) == ["team = Billing"]


def test_a_value_counts_if_it_is_set_before_the_stop_and_not_after(tmp_path):
    lines = ["case,activity,time,team,rating"]
    for ticket in tickets(1):
        cells = [("Open", 0, ","), ("Assign", 1, f"{ticket['team']},"), ("Reply", ticket["hours"], ",")]
        cells.append(("Rate", 20, ",bad" if ticket["hours"] > 5 else ",good"))
        lines += (f"{ticket['id']},{label},{hours:.2f},{rest}" for label, hours, rest in cells)
    (tmp_path / "desk.csv").write_text("\n".join(lines))
    (why,) = tpnlang.align_log(tpnlang.load_text(NET).nets["Desk"], tmp_path / "desk.csv").why()
    assert labels(why) == ["team = Billing"] and why.left_out == (("rating", "recorded after the stop"),)


def changing(folder, cells, names="team", some=None):
    """Explains tickets whose cells at each event are `cells(ticket, label)`. Slow ones get a reminder."""
    lines = [f"case,activity,time,{names}"]
    for each in some or tickets(1, 600):
        events = [*events_of(each), *([("Remind", 4.05)] if each["hours"] > 5 else [])]
        lines += (
            f"{each['id']},{label},{hours:.2f},{cells(each, label)}"
            for label, hours in sorted(events, key=lambda event: event[1])
            if hours < 100
        )
    (folder / "desk.csv").write_text("\n".join(lines))
    model = tpnlang.load_text(NET).nets["Desk"]
    return tpnlang.align_log(model, folder / "desk.csv").why()[0]


def test_a_team_that_is_assigned_later_is_found_and_what_lateness_or_the_stop_writes_is_not(tmp_path):
    def cells(ticket, label):
        team = {"Open": "Queue", "Assign": ticket["team"], "Reply": "Archive"}.get(label, "")
        level = {"Open": "first", "Remind": ticket["channel"]}.get(label, "")
        return f"{team},{level},{label}"

    why = changing(tmp_path, cells, "team,level,status")
    assert labels(why) == ["team later = Billing"] and not why.hotspots[0].note
    assert why.hotspots[0].started == sum(each["team"] == "Billing" for each in tickets(1, 600))
    assert dict(why.left_out) == {"status": "the same at every start"}


def test_values_that_change_at_random_yield_a_finding_in_at_most_one_log_of_twenty(tmp_path):
    draw, some = random.Random(0), list(tickets(1, 150))
    found = [changing(tmp_path, lambda *_: draw.choice(TEAMS), some=some) for _ in range(20)]
    assert all("team" in why.tried for why in found) and sum(bool(why.hotspots) for why in found) <= 1


def test_a_change_to_one_value_only_is_marked(tmp_path):
    why = changing(
        tmp_path, lambda each, label: "B" if label != "Open" and each["team"] == "Billing" else "A"
    )
    assert [(each.label, each.mirrors_outcome) for each in why.hotspots] == [("team later = B", True)]


def test_having_no_value_is_found_unless_it_only_echoes_a_clock_that_never_stopped(tmp_path):
    assert labels(changing(tmp_path, lambda each, _: each["team"].replace("Billing", ""))) == ["no team"]
    some = [each | {"hours": 200} if each["hours"] > 7 else each for each in tickets(1, shares=(0.3, 0.3))]
    why = changing(tmp_path, lambda each, label: each["team"] if label == "Reply" else "", some=some)
    assert not why.hotspots and "Having no value was not tried for team." in why.scope


def test_conformance_leaves_out_what_decides_which_deadlines_apply(tmp_path):
    net = NET.replace("}", "  deadline urgent [0, 2h]: Open -> Reply when priority = 1\n}")
    whole = whys(tmp_path, tickets(1), net)[-1]
    assert labels(whole) == ["team = Billing"]
    assert dict(whole.left_out) == {"priority": "deciding which deadlines apply"}


@pytest.mark.parametrize(("name", "first"), [("postcode", 11067), ("area", 1067)])
def test_codes_are_not_cut_into_ranges(tmp_path, name, first):
    some = tickets(1, 600, lambda ticket: ticket["team"] in TEAMS[:2])
    why = changing(tmp_path, lambda each, _: f"{first + TEAMS.index(each['team']):05}", name, some)
    assert sorted(labels(why)) == [f"{name} = {first + n:05}" for n in range(2)]


def test_a_step_that_not_all_take_is_given_with_its_own_duration(tmp_path):
    def events(ticket):
        is_asked = ticket["hours"] > 4 and int(ticket["id"][1:]) % 2
        return [
            ("Open", 0),
            *([("Ask", 1)] if is_asked else []),
            ("Reply", 21 if is_asked else ticket["hours"]),
        ]

    wait = whys(tmp_path, tickets(1), events=events)[0].waits[0]
    assert wait.label == "Ask → Reply" and wait.late < 15
    assert wait.figures.endswith("% of the late cases take this step, for 20 h on average; 0 % of the others")


@pytest.mark.parametrize(
    ("bad_days", "usual", "direction"),
    [((184, 200), 0.1, "worse"), ((130, 170), 0.25, "better"), ((130, 170), 0, "better")],
)
def test_the_latest_weeks_decide_the_trend(tmp_path, bad_days, usual, direction):
    def hours(ticket):
        day = (ticket["opened"] - MONDAY).days
        return (
            9 if ticket["amount"] < 1000 * (usual if day < bad_days[0] else 0.7 * (day < bad_days[1])) else 2
        )

    trend = whys(tmp_path, (each | {"hours": hours(each)} for each in tickets(5, 1200)))[0].trend
    assert trend.direction == direction and trend.since > "2026-06-15"


def test_open_clocks_are_neither_met_nor_missed(tmp_path):
    fresh = [
        {**ticket, "id": f"N{n}", "opened": datetime(2027, 1, 1)} for n, ticket in enumerate(tickets(4, 50))
    ]
    (before,) = whys(tmp_path, tickets(1))
    events = lambda ticket: events_of(ticket)[: 1 if ticket["id"][0] == "N" else 3]  # noqa: E731
    (after,) = whys(tmp_path, [*tickets(1), *fresh], events=events, unfinished="running")
    assert after.hotspots == before.hotspots and after.started == 300


def test_the_longer_wait_is_named_and_a_pause_adds_nothing(tmp_path):
    def events(ticket):
        asked, pause = 0.5 + ticket["amount"] / 2000, 50 if ticket["hours"] > 4 else 1
        return [
            ("Open", 0),
            ("Ask", asked),
            ("Answer", asked + pause),
            ("Reply", asked + pause + (6 if pause > 1 else 1)),
        ]

    net = NET.replace("Reply\n", "Reply {\n    pause Ask\n  }\n")
    (wait,) = whys(tmp_path, tickets(1), net, events)[0].waits
    assert str(wait) == "Answer → Reply: 5 h longer: on average 6 h when late, 1 h when met"
    assert (wait.late, wait.met) == (6, 1)


def test_shuffled_verdicts_yield_a_longer_wait_in_at_most_one_log_of_twenty(tmp_path):
    index, draw = checked(tmp_path, tickets(1, 120)).log_index, np.random.default_rng(0)
    table = index.verdicts

    def waits(late):
        outcomes = Outcomes(
            index.net.deadlines[0], table.case, table.start, table.stop, late, late, table.start[:0]
        )
        return long_waits(index.net, index.log, outcomes, FALSE_ALARMS)

    assert [wait.label for wait in waits(table.deviates)] == ["Assign → Reply"]
    assert sum(bool(waits(draw.permutation(table.deviates))) for _ in range(100)) <= 5


@pytest.mark.parametrize(
    ("shares", "direction"), [((0.4, 0.1), "better"), ((0.1, 0.4), "worse"), ((0.3, 0.3), "steady")]
)
def test_a_trend_is_named_only_if_there_is_one(tmp_path, shares, direction):
    some = tickets(5, 600, lambda ticket: ticket["opened"] > MONDAY + timedelta(days=130), shares)
    assert whys(tmp_path, some)[0].trend.direction == direction


@pytest.mark.parametrize("unfinished", ["running", "deviating"])
def test_cases_that_the_export_cut_off_make_no_trend(tmp_path, unfinished):
    def events(ticket):
        hours, left = 24 * ticket["hours"] * 10, MONDAY + timedelta(days=200) - ticket["opened"]
        return [("Open", 0), *([("Reply", hours)] if timedelta(hours=hours) < left else [])]

    some, net = tickets(6, 900, shares=(0.3, 0.3)), NET.replace("4h", "40d")
    trend = whys(tmp_path, some, net, events, unfinished=unfinished)[0].trend
    assert trend.direction == "steady" and trend.too_recent > 100


def test_misses_that_are_not_yet_due_make_no_trend(tmp_path):
    def events(ticket):
        return [("Open", 0), ("Reply", ticket["hours"])][: 1 + (ticket["hours"] < 4)]

    some, net = tickets(6, 900, shares=(0.3, 0.3)), NET.replace("4h", "50d")
    trend = whys(tmp_path, some, net, events, unfinished="running")[0].trend
    assert trend.direction == "steady" and trend.too_recent > 100


def test_traces_and_a_row_for_each_case_give_what_their_log_does(tmp_path):
    some = [{key: each[key] for key in ("id", "opened", "team", "hours")} for each in tickets(1, 150)]
    stamps = [
        (
            each,
            f"{each['opened']:%Y-%m-%dT%H:%M:%S}",
            f"{each['opened'] + timedelta(hours=each['hours']):%Y-%m-%dT%H:%M:%S}",
        )
        for each in some
    ]
    (of_log,) = whys(tmp_path, some, events=lambda ticket: events_of(ticket)[::2])
    traces = (
        f"trace {t['id']} of Desk {{\n  team = {t['team']}\n  Open @ {a}\n  Reply @ {b}\n}}\n"
        for t, a, b in stamps
    )
    (tmp_path / "rows.csv").write_text(
        "id,team,Open,Reply\n" + "".join(f"{t['id']},{t['team']},{a},{b}\n" for t, a, b in stamps)
    )
    report = tpnlang.check_text(
        NET + "".join(traces) + 'log "rows.csv" of Desk {\n}\n', tmp_path / "desk.tpn"
    )
    assert report.why == ((of_log,), (of_log,)) and labels(of_log) == ["team = Billing"]


def test_attributes_are_read_when_asked_for_or_said_to_be_unreadable(tmp_path):
    file = write(tmp_path, tickets(1))
    result = tpnlang.align_log(tpnlang.load_text(NET).nets["Desk"], file)
    assert not result.alignment.log.attributes and labels(result.why()[0]) == ["team = Billing"]
    file.unlink()
    assert dict(result.why()[0].left_out)["team"] == "empty or no longer readable"


def test_the_command_prints_it_and_json_has_it_for_each_log(tmp_path):
    (tmp_path / "desk.tpn").write_text(NET)
    write(tmp_path, tickets(7, shares=(0.3, 0.3))).rename(tmp_path / "calm.csv")
    write(tmp_path, tickets(1))
    check = ("check", "desk.tpn", "--log", "calm.csv", "--log", "desk.csv", "--why")
    calm, _, slow = tpn(*check, cwd=tmp_path).stdout.partition("desk.csv against")
    assert "Nothing stands out" in calm and "Tried 7 attributes" in calm
    assert "miss more often" in slow and "team = Billing: " in slow and "cause" not in slow
    (found,) = json.loads(tpn(*check, "--format", "json", "--summary", cwd=tmp_path).stdout)["summary"]["why"]
    assert [found[key] for key in ("log", "deadline", "attribute", "value")] == [
        "desk.csv",
        "reply",
        "team",
        "Billing",
    ]
    assert found["missed"] / found["started"] > 2 * found["share_elsewhere"]


def test_a_breakdown_puts_numbers_in_order_and_many_in_ranges(tmp_path):
    result = checked(tmp_path, tickets(1))
    assert [row.label for row in breakdown_rows("priority", result.by("priority"))] == ["1", "2", "3", "4"]
    rows = breakdown_rows("amount", result.by("amount"))
    bounds = [float(bound) for row in rows for bound in row.label.split(" to ")]
    assert len(rows) == 10 and bounds == sorted(bounds)
    assert sum(row.deadlines[0][0] for row in rows) == result.tally.deadlines[0].met
