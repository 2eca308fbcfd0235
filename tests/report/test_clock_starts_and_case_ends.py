"""Which events stop a clock at once, which cases are finished, and on which clock `now` is read."""

import csv
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from itertools import groupby

import pytest

import tpnlang
from tests.cli.running import tpn, tpn_json
from tests.generators import net_of, seeded
from tests.shared import SHARED, needs_shared
from tpnlang import Deadline, LogOptions, Net
from tpnlang.align import finished_cases
from tpnlang.model.trace_verdicts import deadline_verdicts

REPLY = "deadline reply [0, 4]: Open -> Answer"
STEPS = """initial new
final done
transition Open: new -> a
transition Assign [0, 8]: a -> b
transition Solve [0, 48]: b -> c
transition Close: c -> done
"""


def checked(tmp_path, body, *cases, ties="any", zone=None, **options):
    """Each case is a text such as `Open@0 Answer@2`."""
    with (tmp_path / "log.csv").open("w", newline="") as file:
        rows = [(n, *event.split("@")) for n, case in enumerate(cases) for event in case.split()]
        csv.writer(file).writerows([("case", "activity", "time"), *rows])
    net = net_of(body) if isinstance(body, str) else body
    return tpnlang.align_log(net, tmp_path / "log.csv", LogOptions(ties=ties, zone=zone), **options)


def verdicts(log):
    cases = tpnlang.all_cases(tpnlang.Report(logs=(log,)))
    return [" ".join(each.verdict for each in case.deadlines) for case in cases]


def caveats(log):
    return {each.kind: each.text for each in log.tally.caveats}


def test_the_first_event_can_be_its_own_stop(tmp_path):
    cases = ("Solve@0 Close@9", "New@0 Solve@1 Close@20", "New@0 Solve@6")
    assert verdicts(checked(tmp_path, "deadline d [0, 5]: -> Solve", *cases)) == ["met", "met", "late"]
    assert verdicts(checked(tmp_path, "deadline d [1, 5]: -> Solve", *cases)) == ["early", "met", "late"]


@pytest.mark.parametrize(
    ("body", "case", "ties", "expected"),
    [
        (REPLY, "Answer@1 Open@1", "any", "met"),
        (REPLY, "Answer@1 Note@1 Open@1", "any", "met"),
        (REPLY, "Answer@1 Open@1 Open@2 Answer@9", "any", "met late"),
        (REPLY, "Answer@1 Answer@1 Open@1 Open@1 Open@1", "any", "met met unmet"),
        (REPLY, "Answer@1 Open@1", "recorded", "unmet"),
        (REPLY, "Answer@1 Open@2", "any", "unmet"),
        (REPLY.replace("[0", "(0"), "Answer@1 Open@1 Answer@2", "any", "met"),
        ("deadline gap [0, 4]: Ping -> Ping", "Ping@1 Ping@1 Ping@9", "any", "met late unmet"),
    ],
)
def test_a_stop_stops_a_later_start_with_its_stamp(tmp_path, body, case, ties, expected):
    log = checked(tmp_path, body, *[case] * 4, ties=ties)
    assert verdicts(log) == [expected] * 4
    assert log.tally.deadlines[0].met == 4 * expected.split().count("met")


def test_equal_working_times_are_no_tie(tmp_path):
    text = "calendar c { open mon-fri 09:00-17:00 }\nnet N {\nclock c\ndeadline d [0, 1h]: Open -> Answer\n}"
    net = tpnlang.load_text(text).nets["N"].net
    cases = [
        f"Answer@2026-03-07T10:00{zone} Open@2026-03-07T{hour}:00Z" for zone in ("Z", "") for hour in (10, 11)
    ]
    assert verdicts(checked(tmp_path, net, *cases * 4)) == ["met", "unmet"] * 8


@seeded(40)
def test_a_newest_first_file_loses_no_met_deadline(tmp_path, random):
    """Each case asks and is answered in turn, often within one stamp, so each start keeps its stop."""
    net = Net("N", (), deadlines=(Deadline("d", (0, random.randint(0, 3)), "Ask", ("Answer", "Close")),))
    cases = []
    for _ in range(12):
        time, events = 0, []
        for _ in range(random.randint(1, 4)):
            for label in ("Ask", *["Note"] * random.randint(0, 1), random.choice(["Answer", "Close"])):
                time += random.choice([0, 0, 1, 3])
                events.append((label, time))
            time += 1
        cases.append(events)

    def met(order):
        log = checked(tmp_path, net, *(" ".join(f"{a}@{t}" for a, t in order(case)) for case in cases))
        return verdicts(log), log.tally.deadlines[0].counts

    assert met(reversed) == met(list)
    for case in cases:
        swapped = [event for _, tie in groupby(case, lambda event: event[1]) for event in reversed(list(tie))]
        traces = (tpnlang.make_trace(net, each)._replace(unordered_ties=True) for each in (case, swapped))
        oldest, newest = ([each.verdict for each in deadline_verdicts(net, trace)] for trace in traces)
        assert oldest == newest


def test_a_stop_before_its_start_is_told_as_that(tmp_path):
    log = checked(tmp_path, REPLY, "Answer@1 Open@2", "Open@0 Answer@1")
    assert verdicts(log) == ["unmet", "met"]
    assert list(caveats(log)) == ["earlier_stops"]
    (deviation,) = tpnlang.all_deviations(tpnlang.Report(logs=(log,)))
    assert "`Answer` came before `Open`" in deviation.diagnostic.message


@pytest.mark.parametrize("most_markings", [5000, 1], ids=["by markings", "by arcs"])
def test_a_case_that_nothing_can_follow_is_finished(tmp_path, monkeypatch, most_markings):
    monkeypatch.setattr(finished_cases, "_MOST_MARKINGS", most_markings)
    cases = ("Open@0 Close@1", "Open@0 Close@1 Note@2", "Close@0 Open@0", "Open@0 Assign@1", "Open@99")
    log = checked(tmp_path, STEPS, *cases, unfinished="running")
    assert log.alignment.running.tolist() == [False, False, False, True, True]
    assert log.alignment.edits.tolist() == [2, 3, 2, 0, 0]
    assert log.tally.overdue == 1


def test_the_end_of_one_branch_does_not_finish_a_case(tmp_path):
    body = "initial p, q\nfinal r, s\ntransition Pack: p -> r\ntransition Bill: q -> s"
    log = checked(tmp_path, body, "Pack@0", "Pack@0 Bill@1", unfinished="running")
    assert log.alignment.running.tolist() == [True, False]


def test_a_clock_that_is_not_yet_due_is_open_if_its_case_could_go_on(tmp_path):
    body = f"""semantics weak
    initial p
    final r
    transition Open: p -> q
    transition Answer: q -> r
    transition Drop: q -> r
    silent skip [0, 0]: q -> r
    {REPLY}"""
    log = checked(
        tmp_path, body, "Open@9", "Open@0", "Open@9 Drop@10", "Open@8 Answer@10", unfinished="running"
    )
    assert verdicts(log) == ["open", "unmet", "unmet", "met"]


def test_finished_by_names_the_activities_that_end_a_case(tmp_path):
    cases = ("Open@0 Close@1 Note@2", "Open@1", "Open@99")
    assert verdicts(checked(tmp_path, REPLY, *cases, finished_by="Close")) == ["unmet", "overdue", "open"]
    (tmp_path / "m.tpn").write_text(
        f'net N {{ {REPLY} }}\nlog "log.csv" of N {{ finished_by Close, Note }}\n'
    )
    for flags, running in (((), 2), (("--finished-by", "Open,Note"), 0), (("--unfinished", "deviating"), 0)):
        assert tpn_json("m.tpn", *flags, cwd=tmp_path)[1]["summary"]["running"] == running
    assert (
        "names `Closed`, which the log never has"
        in tpn("check", "m.tpn", "--finished-by", "Closed", cwd=tmp_path).stdout
    )


def test_a_net_with_no_final_marking_gets_advice_that_spares_closed_cases(tmp_path):
    cases = ("Open@0 Close@1", "Open@99 Answer@99")
    assert "`--finished-by`" in caveats(checked(tmp_path, REPLY, *cases))["unfinished_cases"]
    assert (
        "`--finished-by`" in caveats(checked(tmp_path, REPLY, *cases, unfinished="running"))["endless_cases"]
    )
    assert not caveats(checked(tmp_path, REPLY, *cases, finished_by="Close"))


@pytest.mark.parametrize("zone", [None, "America/Los_Angeles"])
def test_now_is_read_on_the_wall_clock_of_the_log(tmp_path, zone):
    body, options = "clock wall\ndeadline d [0, 4h]: Open -> Answer", {"zone": zone, "unfinished": "running"}
    for now in ("2026-03-02T10:00-08:00", "2026-03-02T18:00Z", "2026-03-02T10:00"):
        log = checked(tmp_path, body, "Open@2026-03-02T09:00-08:00", now=now, **options)
        assert [due.left * log.tally.net.seconds_per_unit for due in log.dues()] == [3 * 3600]
    opened = (datetime.now(UTC) - timedelta(hours=9)).strftime("%Y-%m-%dT%H:%M-08:00")
    assert verdicts(checked(tmp_path, body, f"Open@{opened}", now="now", **options)) == ["open"]


@needs_shared
def test_the_incidents_that_begin_resolved_meet_their_deadline():
    net = Net("N", (), unit=Fraction(86400), deadlines=(Deadline("d", (0, 5), (), "Resolved"),))
    reading = LogOptions(case="number", activity="ident_state", time="sys_updated_at")
    (totals,) = tpnlang.align_log(net, SHARED / "data/logs/uci_incidents.zip", reading).tally.deadlines
    assert (totals.met, totals.late, totals.unmet) == (18_307, 6_598, 13)


def test_a_file_that_is_newest_first_gets_a_caveat_until_it_is_read_from_its_end(tmp_path):
    cases = ("Answer@30 Open@1 Answer@1 Open@0", "Answer@ Open@0", "Answer@2 Open@0")
    guessed = checked(tmp_path, REPLY, *cases)
    assert caveats(guessed)["reversed_cases"].startswith("2 cases newest first")
    told = tpnlang.align_log(net_of(REPLY), tmp_path / "log.csv", LogOptions(order="newest_first"))
    assert verdicts(told) == ["met", "unknown", "met late"] and "reversed_cases" not in caveats(told)


def test_an_ignored_activity_still_finishes_its_case(tmp_path):
    checked(tmp_path, STEPS, "Cancel@0", "Open@0 Cancel@1", "Open@99")
    reading = LogOptions(ignore="Cancel")
    log = tpnlang.align_log(net_of(STEPS), tmp_path / "log.csv", reading, finished_by=["Cancel"])
    assert log.alignment.running.tolist() == [False, False, True]
    assert "unseen-label" not in [each.code.name for each in log.diagnostics]


def test_deadlines_alone_check_nothing_in_a_log_that_is_said_to_have_no_times(tmp_path):
    checked(tmp_path, REPLY, "Open@0 Answer@9")
    log = tpnlang.align_log(net_of(REPLY), tmp_path / "log.csv", LogOptions(time="none"))
    assert log.tally.checked_nothing


def test_a_case_with_no_matched_stamp_gets_no_aligned_dates(tmp_path):
    log = checked(tmp_path, "unit hours\n" + STEPS, "Open@ Stray@2026-05-04", "Open@2026-05-04")
    steps = [(each.case, each.step) for each in tpnlang.all_deviations(tpnlang.Report(logs=(log,)))]
    dated = {(case, step.aligned is not None) for case, step in steps if step.observed is None}
    assert dated == {("0", False), ("1", True)}
