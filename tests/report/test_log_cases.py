"""What is read off a log's columns equals what its cases give one by one, as traces."""

import random
from collections import defaultdict
from datetime import datetime, timedelta

import pytest

import tpnlang
from tests.diagnostics.nets import CALL, ORDER
from tpnlang.align.logs import case_alignment
from tpnlang.diagnostics.context import Context
from tpnlang.diagnostics.explain import explain_alignment
from tpnlang.report.cases import trace_case
from tpnlang.report.log_cases import log_cases
from tpnlang.report.log_deviations import log_deviations
from tpnlang.report.log_flows import sorted_flows
from tpnlang.report.records import TraceResult
from tpnlang.report.tally import tally_traces

WORDS = {"Order": ["accept", "Pack goods", "pay", "ship"], "Call": ["send", "reply"], "Confused": list("abd")}
CONFUSED = """
net Confused {
  initial p, q
  final z
  transition a: p -> x
  transition b: q -> y
  transition c [0, 2]: x, q -> z
  transition d: x, y -> z
}
"""


def noisy_log(labels, step, calendar):
    generator, rows = random.Random(1), ["case,activity,time"]
    for case in range(40):
        time = 0
        for label in labels:
            time += generator.choice([0, 1, 1, 2, 7, 30]) + generator.choice([0, 0.25])
            stamp = (datetime(2026, 3, 2) + time * step).isoformat() + generator.choice(
                ["+01:00", "+01:00", "Z"]
            )
            label = generator.choices([label, "tea", None], [12, 1, 1])[0]
            if label:
                rows.append(
                    f"c{case},{label},{generator.choices([stamp if calendar else time, ''], [12, 1])[0]}"
                )
    return "\n".join(rows)


def rivalry(found):
    """Its code, the rival that it names, and its correction or its window."""
    return (
        found.code.name,
        found.message.partition("its rival")[2],
        found.hints[0].partition(" (")[0].partition(";")[0],
    )


@pytest.fixture(params=[("Order", True), ("Order", False), ("Call", False), ("Confused", False)], ids=str)
def source(request, tmp_path):
    name, calendar = request.param
    (tmp_path / "log.csv").write_text(noisy_log(WORDS[name], timedelta(hours=1), calendar))
    return tpnlang.load_text(ORDER + CALL + CONFUSED + "trace t of Call {}"), name, tmp_path / "log.csv"


@pytest.mark.parametrize(
    "options", [{}, {"metric": "stamp", "edit_cost": 2.5}, {"metric": "mixed", "stamp_price": 1.5}]
)
def test_columns_agree_with_single_cases(source, options):
    program, name, file = source
    log = tpnlang.align_log(program.nets[name], file, **options)
    result = log.alignment
    cases = [case_alignment(result, case) for case in range(len(result.log.cases))]
    assert log.tally == tally_traces(result.net, cases)._replace(calendar=result.log.calendar)
    assert 0 < log.tally.label_fitting < log.tally.cases and log.tally.time_cost

    for streamed, (trace, alignment) in zip(log_cases(result), cases, strict=True):
        compiled = program.traces[0]._replace(trace=trace, net=program.nets[name])
        single = trace_case(TraceResult(compiled, result.options, alignment, None, (), ()))
        assert streamed._replace(file="", line=0, events=()) == single._replace(file="", line=0, events=())
        assert [step for step in streamed.events if step.move == "sync"] == [
            s for s in single.events if s.move == "sync"
        ]
        assert [step[:4] for step in streamed.events] == [step[:4] for step in single.events]

    moves = [move for _, alignment in cases for move in alignment.moves]
    deviations = list(log_deviations(result))
    assert len(deviations) == sum(move.kind in ("log", "model") or move.cause is not None for move in moves)
    findings = (f for case in cases for f in explain_alignment(result.net, *case) if f.move is not None)
    assert sorted(rivalry(d.diagnostic) for d in deviations) == sorted(map(rivalry, findings))
    lines = file.read_text().split("\n")
    for case, _, step, diagnostic in deviations:
        assert lines[diagnostic.span.line - 1].startswith(
            f"{case},{'' if step.move == 'model' else step.label}"
        )


def test_flows_leave_out_waits_since_an_unobserved_origin(source):
    program, name, file = source
    result = tpnlang.align_log(program.nets[name], file).alignment
    expected = defaultdict(list)
    for case in range(len(result.log.cases)):
        for move in Context(result.net, *case_alignment(result, case)).judged_moves:
            if move.flow is not None:
                expected[move.transition.name].append(move.flow / result.tick)
    flows = sorted_flows(result)
    assert flows == {name: sorted(ticks) for name, ticks in expected.items()}
    assert (result.net.transitions[0].name in flows) != result.log.calendar
