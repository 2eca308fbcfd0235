"""A trace and its copies in a log get the same moves, the same words and the same totals."""

import csv
import json
from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction

import pytest

import tpnlang
from tests import generators
from tests.generators import random_net, random_trace, seeded
from tpnlang import Condition, Deadline, Diagnostic, Interval, Net
from tpnlang.check import align_and_explain
from tpnlang.model.alignment import METRICS
from tpnlang.model.calendar import Calendar
from tpnlang.model.trace import Attribute
from tpnlang.render.csv_report import _row
from tpnlang.render.html.page import all_section_data
from tpnlang.render.json_report import case_object
from tpnlang.report.case_records import CheckedCase, case_record, deviation_records, values_in
from tpnlang.report.count_cases import tally_traces
from tpnlang.source.diagnostic import Span

NETS = {
    "chains": (generators.chain, {"silent": 0.2}),
    "trees": (generators.tree, {"silent": 0.2}),
    "forks and loops": (generators.blocks, {"silent": 0.3}),
    "repeated labels": (generators.blocks, {"silent": 0.2, "twins": True}),
    "confusion": (generators.machines, {"silent": 0.15}),
    "open bounds": (generators.blocks, {"silent": 0.2, "open_bounds": True}),
    "test arcs": (generators.machines, {"tests": True}),
}
OFFICE = Calendar("office", tuple((day, 9 * 60, 13 * 60) for day in range(5)), "Europe/Rome")
NAMES = ["c{}", 'say "{}"', "=%s{}", "é\\{}"]


def random_cases(random, sequence):
    """Copies of a few traces, and others with their labels but not their times, all shuffled."""
    cases = []
    for copies in random.sample([1, 7, 8, 30], 2):
        trace = random_trace(random, sequence, random.choice([0, 0.15]), random.choice([0, 0.2]))
        events = [event[:2] for event in trace.events] or [("stray", None)]
        events[0] = (events[0][0], events[0][1] or Fraction(1))
        cases += [events] * copies
        for _ in range(random.choice([0, 9])):
            cases.append([(a, t and t + random.choice([0, 0, 1, 2, Fraction(1, 2)])) for a, t in events])
    random.shuffle(cases)
    # A log's events are read in the order of their times.
    return [in_order(events) for events in cases]


def in_order(events):
    times = iter(sorted(time for _, time in events if time is not None))
    return [(label, None if time is None else next(times)) for label, time in events]


def dated(random, events):
    start = datetime.fromisoformat(f"2026-03-0{random.randint(1, 3)}T09:00{random.choice(['Z', '+05:30'])}")
    return [(label, None if time is None else start + timedelta(hours=float(time))) for label, time in events]


def with_deadlines(random, net):
    def labels():
        return tuple(random.sample(net.labels, min(random.choice([0, 1, 1, 1, 2]), len(net.labels))))

    def deadline(name):
        interval = Interval(
            random.choice([0, 0, 0, 1]), random.choice([2, 5, None]), upper_open=random.random() < 0.2
        )
        condition = random.choice([None, Condition("level", "=", "high"), Condition("level", "!=", "high")])
        return Deadline(name, interval, labels(), labels(), random.random() < 0.3, condition)

    deadlines = tuple(map(deadline, ["d", "=e"][: random.randint(1, 2)]))
    return Net("N", (), deadlines=deadlines) if random.random() < 0.3 else replace(net, deadlines=deadlines)


def with_options(random, net, events):
    """Gives the deadlines random options, and returns each case's due date too."""
    is_dated, labels = net.unit is not None, sorted({label for each in events for label, _ in each})

    def changed(deadline):
        options = {"restart": random.random() < 0.2}
        if random.random() < 0.2:
            options["more_conditions"] = [Condition("level", "!=", '"low"', last=True)]
        if random.random() < 0.2:
            options |= {"due_by": "promised", "interval": Interval()}
        elif random.random() < 0.7:
            pause, *others = random.sample(labels, len(labels))
            options |= {"pauses": (pause,), "resumes": tuple(others[: random.randint(0, 1)])}
        if is_dated and random.random() < 0.4:
            options["clock"] = random.choice([OFFICE, "elapsed", "wall"])
        deadline = replace(deadline, **options)
        return replace(deadline, end_of_day=is_dated and deadline.can_be_late and random.random() < 0.25)

    dates = ["2026-03-02", "2026-03-01T12:00:00Z", "2026-03-03T11:30:00+01:00"] if is_dated else ["2", "6.5"]
    dues = [random.choice([*dates, *dates, ""]) for _ in events]
    return replace(net, deadlines=tuple(map(changed, net.deadlines))), [dates[0], *dues[1:]]


def random_levels(random, events):
    """Most cases have one value, and some change it."""
    return [random.choice(["high", "high", '"low"', ""])] + [
        random.choice([""] * 19 + ["high"]) for _ in events[1:]
    ]


def write_log(file, cases, levels=None, dues=None):
    with file.open("w", newline="", encoding="utf-8") as stream:
        rows = csv.writer(stream)
        rows.writerow(["case", "activity", "time", "level", *(["promised"] if dues else [])])
        for number, (name, events) in enumerate(cases.items()):
            due = [dues[number]] if dues else []
            for at, (label, time) in enumerate(events):
                level = levels[name][at] if levels else ""
                rows.writerow([name, label, float(time) if isinstance(time, Fraction) else time, level, *due])


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("kind", NETS)
@pytest.mark.parametrize("promises", [False, True, "with options"])
@seeded(2)
def test_a_trace_and_its_copies_in_a_log_read_alike(tmp_path, kind, metric, promises, random):
    shape, features = NETS[kind]
    net, sequence = random_net(random, shape, **features)
    if not sequence:
        return
    events = random_cases(random, sequence)
    if promises:
        net = with_deadlines(random, net)
    if random.random() < 0.6:
        net = replace(
            net, unit=Fraction(3600), **random.choice([{}, {"clock": "wall"}, {"calendar": OFFICE}])
        )
        events = [dated(random, each) for each in events]
    dues = None
    if promises == "with options":
        net, dues = with_options(random, net, events)
    cases = {NAMES[n % len(NAMES)].format(n): each for n, each in enumerate(events)}
    levels = {
        name: random_levels(random, each) if promises else [""] * len(each) for name, each in cases.items()
    }
    write_log(tmp_path / "log.csv", cases, levels, dues)
    options = {"metric": metric, **random.choice([{}, {}, {"edit_cost": 2.5}, {"stamp_price": 1.5}])}
    ties = random.choice(["any", "recorded"])
    by = ("level",) if promises else ()
    by_last = by if dues and random.random() < 0.5 else ()
    options |= {
        "by_last" if by_last else "by": by,
        "unfinished": random.choice(["running", "running", None]) if promises else None,
    }
    log = tpnlang.align_log(net, tmp_path / "log.csv", tpnlang.LogOptions(ties=ties), **options)
    times = [time for each in events for _, time in each if time is not None]
    now = max(times, key=(lambda time: time.replace(tzinfo=None)) if net.clock == "wall" else None)
    report = tpnlang.Report(logs=(log,))
    records, deviations = list(tpnlang.all_cases(report)), list(tpnlang.all_deviations(report))

    alone, words, known, at = [], [], {}, Span.at("")
    for index, (name, streamed) in enumerate(zip(log.alignment.log.cases, records, strict=True)):
        (log_events, own), running = (
            (list(each.values())[index] for each in (cases, levels)),
            log.log_index.running[index],
        )
        trace = tpnlang.make_trace(net, log_events, name=name, now=now if running else None)
        attributes = tuple(Attribute("level", level, n) for n, level in enumerate(own) if level)
        if dues and dues[index]:
            attributes = (Attribute("promised", dues[index]), *attributes)
        trace = trace._replace(unordered_ties=ties == "any", attributes=attributes)
        if (key := str((log_events, attributes))) not in known:
            known[key] = align_and_explain(net, trace, log.alignment.options)
        _, alignment, failure, findings = known[key]
        alone.append((trace, alignment))
        checked = CheckedCase(net, trace, metric, alignment, failure, [(streamed.file, streamed.line)])
        checked = checked._replace(values=values_in(trace, by, by_last))
        assert case_object(streamed) == case_object(case_record(checked))
        if alignment is not None:
            assert log.case(index)[1] == alignment
            assert log.fitness[index] == float(alignment.fitness)
            assert log.conforming[index] == alignment.conforms
            placed = [
                (f, Diagnostic(f.code, at, f"case `{name}`: {f.message}", hints=f.hints)) for f in findings
            ]
            words += deviation_records(checked._replace(placed=placed))
    assert [d._replace(diagnostic=d.diagnostic._replace(span=at)) for d in deviations] == words
    totals = tally_traces(net, alone, log.alignment.options.objective, by, by_last)
    assert log.tally._replace(activities=set(log.tally.activities)) == totals._replace(
        activities=set(totals.activities)
    )
    assert (log.tally.fitness, log.tally.groups) == (totals.fitness, totals.groups)

    _, *rows = tpnlang.render_report(report, "csv")
    assert "".join(rows) == "".join(_row(each, promises) for each in deviations)
    written = json.loads("".join(tpnlang.render_report(report, "json")))
    assert written["traces"] == [case_object(record) for record in records]
    headlines = [each["headline"] for each in written["diagnostics"][len(report.diagnostics) :]]
    assert headlines == [each.diagnostic.message for each in deviations]


ORDER = """net N {
  unit hours
  initial i
  final o
  transition a: i -> p
  transition b [0, 1]: p -> o
}
"""


def test_a_deviation_stands_on_the_line_of_its_event_or_of_the_one_before(tmp_path):
    cases = {f"late{n}": [("a", 0), ("b", 2 + n)] for n in range(5)} | {
        f"short{n}": [("a", n)] for n in range(5)
    }
    write_log(tmp_path / "log.csv", cases)
    log = tpnlang.align_log(tpnlang.load_text(ORDER).nets["N"], tmp_path / "log.csv")
    lines = [each.diagnostic.span.line for each in tpnlang.all_deviations(tpnlang.Report(logs=(log,)))]
    assert lines == [3, 5, 7, 9, 11, 12, 13, 14, 15, 16]


def test_flows_leave_out_waits_since_an_unobserved_origin(tmp_path):
    times = [(datetime(2026, 3, day, 9), datetime(2026, 3, day, 9 + day)) for day in range(1, 6)]
    write_log(tmp_path / "log.csv", {f"c{n}": [("a", a), ("b", b)] for n, (a, b) in enumerate(times)})
    traces = "".join(
        f"trace t{a.day} of N {{\n a @ {a.isoformat()}\n b @ {b.isoformat()}\n}}\n" for a, b in times
    )
    report = tpnlang.check_text(ORDER + traces + 'log "log.csv" of N {}\n', tmp_path / "n.tpn")
    flows = [
        {name: [t * tick for t in ticks] for name, (ticks, tick) in s.flows().items()}
        for s in all_section_data(report)
    ]
    assert flows == [{"b": [1, 2, 3, 4, 5]}] * 2
