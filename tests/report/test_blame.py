"""Who is called late or early, by how much, and whether every output gives the same reason."""

import csv
import json
import re
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import tpnlang
from tests.cli.running import tpn
from tests.generators import random_net, seeded
from tests.report.test_one_result import (
    NETS,
    OFFICE,
    dated,
    random_cases,
    random_levels,
    with_deadlines,
    with_options,
    write_log,
)
from tests.shared import SHARED, needs_shared
from tpnlang.model.alignment import METRICS
from tpnlang.render.html.case_list import faults_of
from tpnlang.render.html.page import all_section_data
from tpnlang.render.pictures.timeline import timeline_svg
from tpnlang.server.features.explorer.tree import ExplorerTree
from tpnlang.source.diagnostic import TextEdit
from tpnlang.syntax.writer import net_text, trace_text

WARD = "net N {\n  unit hours\n  deadline dose [0, 1]: Triage -> Dose\n}\n"
STEPS = "  initial i\n  final o\n  transition Triage: i -> p\n  transition Drip [0, 6]: p -> q\n"
CHAIN = WARD.replace("}", STEPS + "  transition Dose [0, 2]: q -> o\n}")
BUDGET = 1
"""A few random cases use up any budget, and blame must be right for an unproven answer too."""
OFF_TIME = ("late-event", "early-event")


def traced(net, *lines, **options):
    text = net + "trace t of N {\n" + "".join(f"  {line}\n" for line in lines) + "}\n"
    return tpnlang.check_text(text, **options)


def logged(folder, net, *events, **options):
    write_log(folder / "log.csv", {"k": events})
    return tpnlang.align_log(tpnlang.load_text(net).nets["N"], folder / "log.csv", **options)


def written(report, form):
    return "".join(tpnlang.render_report(report, form))


def late_by(tally):
    return {each.label: each.late.worst for each in tally.activities if each.late.events}


@pytest.mark.parametrize("metric", METRICS)
def test_a_deadline_blames_its_stop_by_the_whole_amount(tmp_path, metric):
    report = traced(WARD, "Triage @ 0", "Drip @ 8", "Dose @ 9", metric=metric)
    log = logged(tmp_path, WARD, ("Triage", 0), ("Drip", 8), ("Dose", 9), metric=metric)
    assert late_by(report.trace_tallies[0]) == late_by(log.tally) == {"Dose": 8}
    (late,) = (each for each in report.diagnostics if each.code.name != "moved-event")
    assert late.message == "`Dose` is 8 h late for the deadline `dose`" and len(report.diagnostics) > 1
    assert late.hints[0] == "`Triage` was at 0, so it was due at 1"
    assert set(re.findall(r", to (\w+)", "".join(late.hints))) <= {"1"}
    (result,) = report.traces
    picture = timeline_svg(result.net, result.trace, result.alignment)
    assert set(re.findall(r">([^<>]* (?:late|early))</text", picture)) == {"8 h late"}


def test_a_step_is_late_only_by_what_its_own_bound_asks(tmp_path):
    log = logged(tmp_path, CHAIN, ("Triage", 0), ("Drip", 8), ("Dose", 9))
    report = traced(CHAIN, "Triage @ 0", "Drip @ 8", "Dose @ 9")
    assert late_by(log.tally) == late_by(report.trace_tallies[0]) == {"Drip": 2, "Dose": 8}


def test_a_stop_that_is_dropped_is_late_all_the_same(tmp_path):
    log = logged(tmp_path, CHAIN, ("Triage", 0), ("Drip", 1), ("Dose", 50), edit_cost=1)
    assert [move.kind for move in log.case(0)[1].moves if move.label == "Dose"].count("log") == 1
    assert late_by(log.tally) == {"Dose": 49} and log.tally.transitions["Dose"].late == 1
    assert log.log_index.matching("late").tolist() == [True]


def test_two_fixes_of_one_event_name_their_bounds():
    report = traced(CHAIN, "Triage @ 0", "Drip @ 0.5", "Dose @ 9")
    titles = [report.fixes(each)[0].title for each in report.diagnostics if each.code.name == "late-event"]
    assert [re.sub(r" to \S+", "", title) for title in titles] == [
        "Restamp `Dose` for its own bound",
        "Restamp `Dose` for the deadline `dose`",
    ]


@pytest.mark.parametrize(
    ("interval", "stop", "words"),
    [
        ("(0, inf)", "08T12:00", "could come after 2026-03-09T09:00"),
        ("[1h, inf)", "08T12:00", "could come from 2026-03-09T10:00"),
        ("[0, 0]", "09T12:00", "was due at 2026-03-07T10:00"),
        ("[0, 1h)", "09T12:00", "was due before 2026-03-09T10:00"),
    ],
)
def test_a_hint_gives_the_bound_of_a_clock_that_starts_out_of_hours(interval, stop, words):
    net = (
        f"calendar c {{ open mon-fri 09:00-17:00 }}\nnet N {{\n clock c\n deadline d {interval}: a -> b\n}}\n"
    )
    (found,) = traced(net, "a @ 2026-03-07T10:00", f"b @ 2026-03-{stop}").diagnostics
    assert found.hints[0] == f"`a` was at 2026-03-07T10:00, so it {words}"


def test_a_transition_and_a_deadline_of_one_name_are_two_widened_intervals(tmp_path):
    net = CHAIN.replace("deadline dose", "deadline Dose")
    (tmp_path / "m.tpn").write_text(net + "trace t of N {\n  Triage @ 0\n  Drip @ 1\n  Dose @ 9\n}\n")
    assert "widened 2 intervals" in tpn("fix", "m.tpn", "--widen", cwd=tmp_path).stderr


def test_a_summary_gives_the_reason_of_a_case_in_which_nothing_is_late(tmp_path):
    log = logged(tmp_path, WARD, ("Triage", 0), ("Drip", 8), ("Dose", None))
    reason = "k: `Drip` is moved back 7 h to make room for the deadline `dose`, which `Dose` must keep"
    assert reason in written(tpnlang.Report(logs=(log,)), "text") and late_by(log.tally) == {}


def test_a_case_has_all_its_fields_as_a_dictionary_and_in_a_frame(tmp_path):
    log = logged(tmp_path, WARD, ("Triage", 0))
    assert log.alignment.conforming.tolist() == log.conforming.tolist() == [False]
    (case,) = tpnlang.all_cases(tpnlang.Report(logs=(log,)))
    assert len(case) == 16 and type(case)(**case._asdict()) == case
    (row,) = pytest.importorskip("pandas").DataFrame([case]).to_dict("records")
    assert row.keys() == case._asdict().keys() >= {"deadlines", "running", "overdue", "fitness"}
    assert row["deadlines"][0].verdict == "unmet"


@needs_shared
def test_only_the_antibiotics_of_sepsis_are_late():
    net = tpnlang.load_text('net N { deadline d [0, 1h]: "ER Sepsis Triage" -> "IV Antibiotics" }').nets["N"]
    log = tpnlang.align_log(net, SHARED / "data/logs/apromore_Sepsis.xes.gz")
    report = tpnlang.Report(logs=(log,))
    assert report.summary.activities == {"IV Antibiotics": (481, 0)}
    found = (each.diagnostic for each in tpnlang.all_deviations(report) if each.case == "MHA")
    assert [each.message for each in found if each.code.name in OFF_TIME] == [
        "case `MHA`: `IV Antibiotics` is 7 h 2 min 29 s late for the deadline `d`"
    ]


def random_log(folder, random, kind, metric):
    """A checked log with deadlines and conditions, and often a calendar, ties, blanks and running cases."""
    shape, features = NETS[kind]
    net, sequence = random_net(random, shape, **features)
    while not (sequence and net.labels):
        net, sequence = random_net(random, shape, **features)
    events = list(map(list, dict.fromkeys(map(tuple, random_cases(random, sequence)))))[:8]
    net = with_deadlines(random, net)
    if random.random() < 0.6:
        net = replace(net, unit=Fraction(3600), **random.choice([{}, {"calendar": OFFICE}]))
        events = [dated(random, each) for each in events]
    net, dues = with_options(random, net, events) if random.random() < 0.6 else (net, None)
    cases = {f"c{n}": each for n, each in enumerate(events)}
    levels = {name: random_levels(random, each) for name, each in cases.items()}
    write_log(folder / "log.csv", cases, levels, dues)
    reading = tpnlang.LogOptions(ties=random.choice(["any", "recorded"]))
    options = {"unfinished": random.choice(["running", None]), "edit_cost": random.choice([None, None, 2.5])}
    return tpnlang.align_log(net, folder / "log.csv", reading, metric=metric, budget=BUDGET, **options)


def every_kind_of_log(test):
    return pytest.mark.parametrize("metric", METRICS)(pytest.mark.parametrize("kind", NETS)(seeded(4)(test)))


@every_kind_of_log
def test_every_case_that_deviates_has_a_reason_that_all_outputs_share(tmp_path, kind, metric, random):
    log = random_log(tmp_path, random, kind, metric)
    report, names, tally = tpnlang.Report(logs=(log,)), log.alignment.log.cases, log.tally
    deviating = {names[case] for case in np.flatnonzero(~log.conforming)}
    aligned = deviating - {names[case] for case in log.alignment.failures}
    deviations, as_json = list(tpnlang.all_deviations(report)), json.loads(written(report, "json"))
    assert {each.case for each in deviations} == aligned
    assert log.alignment.conforming.tolist() == log.conforming.tolist()
    assert {case["name"] for case in as_json["traces"] if not case["conforms"]} == deviating
    reasons = [(each.diagnostic.code.name, each.diagnostic.message) for each in deviations]
    assert [(each["code"], each["headline"]) for each in as_json["diagnostics"]][
        len(report.diagnostics) :
    ] == reasons
    rows = list(csv.DictReader(written(report, "csv").splitlines()))
    assert [row["code"] for row in rows] == [code for code, _ in reasons]

    (section,) = all_section_data(report)
    explorer = ExplorerTree(log, slice(0, None)).below(["deviating"])["nodes"]
    assert {node["case"] for node in explorer if node["detail"]} == deviating
    outlines = {case.name: section.outlines[case.outline] for case in section.deviating}
    assert {name for name, outline in outlines.items() if faults_of(tally.net, outline)} == deviating
    for word in ("late", "early"):
        told = [each for each in deviations if each.diagnostic.code.name == f"{word}-event"]
        found = {names[case] for case in np.flatnonzero(log.log_index.matching(word))}
        assert {each.case for each in told} == found - (deviating - aligned)
        shown = {name for name, outline in outlines.items() if word in {s for _, s in outline.steps}}
        assert shown <= found
        if not log.alignment.failures:
            events = {(each.diagnostic.span.line, each.step.label) for each in told}
            counts = {label: each[word] for label, each in as_json["summary"]["activities"].items()}
            assert Counter(label for _, label in events) == Counter(counts)

    # The summary counts a case under one of its faults, or else words its reason.
    text, counted = (
        written(report, "text"),
        {each.case for each in deviations if each.verdict or each.due_step},
    )
    in_tables = ("missing-event", "unexpected-event", *(() if tally.net.accepts_any_activity else OFF_TIME))
    counted |= {each.case for each in deviations if each.diagnostic.code.name in in_tables}
    assert aligned - counted <= {names[case] for case in tally.unblamed}
    for name in (names[case] for case in tally.unblamed[:5]):
        first = next(each for each in deviations if each.case == name)
        assert f"{name}: {first.diagnostic.message.partition(': ')[2]}" in text


def broke_its_own_bound(net, move, late):
    """Judges by the observed flow. What a flow cannot tell must be a rule that the net really has."""
    own = move.transition.interval
    if own.is_late(move.flow) if late else own.is_early(move.flow):
        return True
    if move.cause.kind == "rival":
        return late and net.semantics == "strong" and move.cause.transition.interval.upper is not None
    return move.cause.kind == "order" or (move.cause.kind == "priority" and bool(net.priorities))


def is_mended(text, options, finding, transition):
    """Whether the event of a finding keeps its bound in the edited text; None if it meets another."""
    (after,), event = tpnlang.check_text(text, **options).traces, finding.anchor.event
    if (old := finding.verdict) is not None:
        same = (each for each in after.verdicts if each.deadline == old.deadline)
        return all(each.verdict == "met" for each in same if (each.start, each.stop) == (old.start, event))
    (move,) = (each for each in after.alignment.moves if each.event == event)
    enablers = [after.alignment.moves[each] for each in move.predecessors]
    if move.transition != transition or len(enablers) != 1 or enablers[0].observed is None:
        return None
    return transition.interval.admits(move.observed - enablers[0].observed)


@every_kind_of_log
def test_only_who_broke_a_bound_is_blamed_and_a_suggested_time_keeps_it(tmp_path, kind, metric, random):
    log = random_log(tmp_path, random, kind, metric)
    net, options = (
        log.tally.net,
        {"metric": metric, "budget": BUDGET, "edit_cost": log.alignment.options.edit_cost},
    )
    for case in [case for case in np.flatnonzero(~log.conforming) if case not in log.alignment.failures][:3]:
        text = net_text(net) + trace_text(net, log.case(case)[0])
        report = tpnlang.check_text(text, **options)
        (result,) = report.traces
        missed = {each for each in result.verdicts if each.verdict in ("late", "early")}
        blamed = [each for each in result.findings if each.code.name in OFF_TIME]
        assert {each.verdict for each in blamed if each.verdict} == missed
        for finding in blamed:
            move = None if finding.verdict else result.alignment.moves[finding.move]
            assert move is None or broke_its_own_bound(net, move, finding.code.name == "late-event")
            if move and (move.cause.kind != "own" or result.alignment.edits or len(move.predecessors) > 1):
                continue
            diagnostic = result.diagnostics[result.findings.index(finding)]
            fixes = [each for each in report.fixes(diagnostic) if each.title.startswith(("Restamp", "Shift"))]
            edits = [fix.edits for fix in fixes]
            stamp = result.source.events[finding.anchor.event].time
            # The stop may have to move together with its pauses, or with a start that was itself too late.
            needs_others = finding.verdict and (
                finding.verdict.switches or "had passed" in str(finding.hints)
            )
            advice = ", to" if needs_others else ", to|due at|come from"
            for time in re.findall(rf"(?:{advice}) ([^;\n]+)", "\n".join(diagnostic.hints)):
                edits.append([TextEdit(stamp, time)])
            assert edits or needs_others or finding.verdict.start == finding.verdict.stop
            for each in edits:
                edited = tpnlang.apply_edits(text, each)
                assert is_mended(edited, options, finding, move and move.transition) is not False, edited
