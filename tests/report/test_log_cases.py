"""What is read off a log's columns equals what its cases give one by one, as traces."""

import random
from datetime import datetime, timedelta

import pytest
from tpnlang.align.logs import case_alignment

import tpnlang
from tests.diagnostics.nets import CALL, ORDER
from tpnlang.report.cases import trace_case
from tpnlang.report.log_cases import log_cases, log_deviations
from tpnlang.report.records import TraceResult
from tpnlang.report.tally import tally_traces

WORDS = {"Order": ["accept", "Pack goods", "pay", "ship"], "Call": ["send", "reply"]}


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


@pytest.fixture(params=[("Order", True), ("Order", False), ("Call", False)], ids=str)
def source(request, tmp_path):
    name, calendar = request.param
    (tmp_path / "log.csv").write_text(noisy_log(WORDS[name], timedelta(hours=1), calendar))
    return tpnlang.load_text(ORDER + CALL + "trace t of Call {}"), name, tmp_path / "log.csv"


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
    rivals = sum(move.cause is not None and move.cause.kind == "rival" for move in moves)
    assert sum("its rival `timeout`" in deviation.diagnostic.message for deviation in deviations) == rivals
    lines = file.read_text().split("\n")
    for case, _, step, diagnostic in deviations:
        assert lines[diagnostic.span.line - 1].startswith(
            f"{case},{'' if step.move == 'model' else step.label}"
        )
