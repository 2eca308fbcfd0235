"""The same events get the same verdicts as a trace, and as a log in any format."""

import csv
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from fractions import Fraction

import pandas
import polars
import pytest

import tpnlang
from tests.formats.logs import support
from tests.generators import random_net, random_trace, seeded
from tests.report.test_one_result import NETS, OFFICE, in_order, with_deadlines
from tpnlang import Condition
from tpnlang.check import align_and_explain
from tpnlang.model.trace import Attribute

VALUES = {"level": ["high", "high", "HIGH", "a & b"], "amount": [2.0, 999.5, 1250.75], "vip": [True, False]}
CONDITIONS = [
    None,
    Condition("level", "=", "high"),
    Condition("level", "!=", ("high", "a & b")),
    Condition("amount", ">=", 1000),
    Condition("amount", "=", 2),
    Condition("vip", "=", "true"),
]
XES_TYPES = {str: "string", float: "float", bool: "boolean"}
COLUMNS = ["case", "activity", "time", *VALUES, *(f"case:{name}" for name in VALUES)]
IGNORED = "note"


def spelt(value):
    return str(value).lower() if isinstance(value, bool) else value if value is None else str(value)


def random_values(random, share):
    return {name: random.choice(values) for name, values in VALUES.items() if random.random() < share}


def random_case(random, sequence, start, zone):
    """A case's own values, and its rows: each a label, a time and values. Some rows are to be ignored."""
    trace = random_trace(random, sequence, random.choice([0, 0.2]), 0.1, partial=random.random() < 0.3)
    events = in_order([(e.label, e.time and e.time // 2 * 2) for e in trace.events]) or [("stray", 1)]
    rows = []
    for label, time in events:
        moment = time if time is None else float(time)
        if start and time is not None:
            moment = (start + timedelta(hours=moment)).replace(tzinfo=zone)
        if random.random() < 0.2:
            rows.append((IGNORED, moment, random_values(random, 0.6)))
        rows.append((label, moment, random_values(random, 0.25)))
    return random_values(random, 0.6), rows


def as_table(random, cases):
    """The cases' rows, interleaved. A case's own values stand on one of its rows, or on all."""
    queues = []
    for name, (own, rows) in cases.items():
        holder = random.choice([None, random.randrange(len(rows))])
        queues.append([])
        for at, (label, time, values) in enumerate(rows):
            of_case = own if holder in (None, at) else {}
            queues[-1].append([name, label, time, *map(values.get, VALUES), *map(of_case.get, VALUES)])
    turns = [queue for queue in queues for _ in queue]
    random.shuffle(turns)
    return [queue.pop(0) for queue in turns]


def as_xes(cases):
    def elements(values):
        return "".join(
            f'<{XES_TYPES[type(value)]} key="{name}" value="{spelt(value).replace("&", "&amp;")}"/>'
            for name, value in values.items()
        )

    def event(label, time, values):
        if isinstance(time, datetime):
            return support.event(label, time.isoformat(), elements(values))
        return support.event(label, None, elements(values | ({} if time is None else {"numeric_time": time})))

    traces = (
        support.trace(name, elements(own), *(event(*row) for row in rows))
        for name, (own, rows) in cases.items()
    )
    return support.xes(*traces)


def in_every_format(random, cases, folder):
    table = as_table(random, cases)
    with (folder / "log.csv").open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream).writerows([COLUMNS, *([*map(spelt, row)] for row in table)])
    (folder / "log.xes").write_text(as_xes(cases), encoding="utf-8")
    # A workbook's dates have no zone, so a stamp with one is text there.
    cells = [[spelt(cell) if getattr(cell, "tzinfo", None) else cell for cell in row] for row in table]
    (folder / "log.xlsx").write_bytes(support.workbook(Log=[COLUMNS, *cells]))
    frame = polars.DataFrame(table, COLUMNS, orient="row", infer_schema_length=None)
    frame.write_parquet(folder / "log.parquet")
    files = {kind: folder / f"log.{kind}" for kind in ("csv", "xes", "xlsx", "parquet")}
    return files | {"polars": frame, "pandas": pandas.DataFrame(table, columns=COLUMNS)}


def as_trace(net, name, own, rows, now, ties):
    attributes, events = [Attribute(key, spelt(value)) for key, value in own.items()], []
    for label, time, values in rows:
        attributes += (Attribute(key, spelt(value), len(events)) for key, value in values.items())
        if label != IGNORED:
            events.append((label, time))
    trace = tpnlang.make_trace(net, events, name=name, now=now)
    return trace._replace(attributes=tuple(attributes), unordered_ties=ties == "any")


def outcome(trace, alignment):
    verdicts = [(each.deadline.name, each.verdict, each.start, each.excess) for each in alignment.verdicts]
    return trace.partial, alignment.conforms, alignment.edits, alignment.time_cost, verdicts


def outcomes(result):
    return {
        name: None if case in result.alignment.failures else outcome(*result.case(case))
        for case, name in enumerate(result.alignment.log.cases)
    }


@pytest.mark.parametrize("kind", NETS)
@seeded(3)
def test_the_same_events_get_the_same_verdicts_in_every_format(tmp_path, kind, random):
    shape, features = NETS[kind]
    net, sequence = random_net(random, shape, **features)
    net = with_deadlines(random, net)
    net = replace(net, deadlines=[replace(d, condition=random.choice(CONDITIONS)) for d in net.deadlines])
    # The clocks of the calendar's zone change in the weekend after this Friday.
    start, zone = random.choice([None, *[datetime(2026, 3, 27, 9)] * 3]), random.choice([None, UTC])
    if start:
        net = replace(
            net, unit=Fraction(3600), **random.choice([{}, {"clock": "wall"}, {"calendar": OFFICE}])
        )
    cases = {f"c{n}": random_case(random, sequence, start, zone) for n in range(10)}
    # This case gives the log a time and every attribute, which XES would otherwise lack.
    first = start.replace(tzinfo=zone) if start else 0.0
    cases["full"] = {}, [("stray", first, random_values(random, 1))]
    reading = tpnlang.LogOptions(ties=random.choice(["any", "recorded"]), ignore=IGNORED)
    options = {"metric": random.choice(["delay", "stamp"]), "unfinished": random.choice(["running", None])}
    results = {
        form: tpnlang.align_log(net, log, reading, **options)
        for form, log in in_every_format(random, cases, tmp_path).items()
    }

    result, alone = results["csv"], {}
    running = dict(zip(result.alignment.log.cases, result.log_index.running, strict=True))
    stamps = (row[:2] for _, rows in cases.values() for row in rows)
    now = max(time for label, time in stamps if time is not None and label != IGNORED)
    for name, (own, rows) in cases.items():
        trace = as_trace(net, name, own, rows, now if running[name] else None, reading.ties)
        # A trace with no stamp cannot tell that its log has dates, and so no known origin.
        trace = trace._replace(calendar=True, start=None) if start else trace
        alignment = align_and_explain(net, trace, result.alignment.options).alignment
        alone[name] = alignment and outcome(trace, alignment)
    for form, each in results.items():
        assert outcomes(each) == alone, form
        assert each.tally.caveats == result.tally.caveats, form
