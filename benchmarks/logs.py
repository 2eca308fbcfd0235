"""Whole runs on public logs, beside pm4py and r4pm. The peers align labels only."""

import json
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks.harness import LOGS, ROOT, TPN, Command, Measured, print_table, run_in_turns, run_process
from tpnlang.align.log import align_log
from tpnlang.compiler.compile import compile_file
from tpnlang.formats.logs.options import LogOptions
from tpnlang.formats.logs.read import read_log
from tpnlang.model.alignment import METRICS
from tpnlang.model.net import Interval, Net
from tpnlang.syntax.writer import net_text

LATE_SHARE = 1 / 3
PEERS = ROOT / "benchmarks/peers.py"
MODELS = {
    "Sepsis": "sepsis.pnml",
    "Helpdesk": "helpdesk.pnml",
    "Road fines": "road_fines.tpn",
    "BPI 2012": "bpic2012.pnml",
}
NOISE = {"Sepsis": (0.1, 0.5), "Helpdesk": (0.5,), "Receipt": (0, 0.2), "BPI 2012": (0.8,)}
"""The thresholds at which further nets are mined."""
STATEMENTS = {
    "Sepsis": '[0, 7158]: "ER Sepsis Triage" -> "IV Antibiotics"',
    "BPI 2012": "[0, 298]: A_PARTLYSUBMITTED -> A_PREACCEPTED, A_DECLINED",
}
"""For each log, a `deadline` in seconds that a third of its cases miss."""
Row = tuple[object, ...]


class Pair(NamedTuple):
    name: str
    model: Path
    log: Path

    def check(self, *flags: str | Path) -> Command:
        return [TPN, "check", self.model, "--log", self.log, *flags]

    def summary(self, *flags: str, ties: str = "recorded") -> Command:
        return self.check("--summary", "--format", "json", "--ties", ties, *flags)


def totals(ours: Measured) -> dict[str, int]:
    return json.loads(ours.output)["summary"]


def proven(ours: Measured) -> str:
    return f"{1 - totals(ours)['not_optimal'] / totals(ours)['traces']:.1%}"


def ratio(run: Measured, base: Measured) -> str:
    return f"{run.seconds / base.seconds:.2f}×"


def race(python: Path, pair: Pair, scratch: Path, peer: str, *others: Command) -> list[Measured]:
    """The peer's run, ours, and the others. The peer must find as many fitting cases as we do."""
    if (net := pair.model).suffix != ".pnml":
        run_process([TPN, "compile", pair.model, "-o", net := scratch / "compiled.pnml"], repeats=1)
    commands = [[python, PEERS, peer, net, pair.log], pair.summary(), *others]
    theirs, ours, *rest = run_in_turns(commands, repeats=5 if peer == "r4pm" else 1)
    if int(theirs.output.split()[-1]) != totals(ours)["label_fitting"]:
        raise RuntimeError(f"{peer} finds other fitting cases in {pair.name}")
    return [theirs, ours, *rest]


def with_intervals(net: Net, log_file: Path) -> Net:
    """Makes silent steps immediate, and gives each activity an upper bound at one quantile of its durations.

    The quantile is the one at which a third of the cases are late.
    """
    log, immediate = read_log(str(log_file), LogOptions()).log, Interval(upper=Fraction(0))

    def timed(deadlines: dict[int, Fraction]) -> Net:
        transitions = tuple(
            t._replace(interval=immediate if t.label is None else Interval(upper=deadlines.get(number)))
            for number, t in enumerate(net.transitions)
        )
        return replace(net, transitions=transitions, semantics="weak", unit=Fraction(1))

    untimed = align_log(timed({}), log, unordered_ties=False)
    moves = untimed.moves
    flows = {
        int(t): moves.flow[(moves.transition == t) & (moves.event >= 0)] for t in set(moves.transition) - {-1}
    }
    for quantile in np.arange(0.99, 0.5, -0.01):
        limits = {t: int(np.quantile(flow, quantile)) for t, flow in flows.items() if len(flow)}
        late = {
            case
            for t, limit in limits.items()
            for case in moves.case[(moves.transition == t) & (moves.flow > limit)]
        }
        if len(late) >= LATE_SHARE * len(log.cases):
            break
    return timed({t: limit * untimed.tick for t, limit in limits.items()})


def mined(python: Path, logs: dict[str, Path], scratch: Path) -> Iterator[Pair]:
    for name, thresholds in NOISE.items():
        for noise in thresholds:
            model = scratch / "mined.pnml"
            run_process([python, PEERS, "mine", model, logs[name], str(noise)], repeats=1)
            yield Pair(f"{name}, mined at noise {noise}", model, logs[name])


def against_r4pm(python: Path, pair: Pair, scratch: Path) -> Row:
    theirs, ours, unordered = race(python, pair, scratch, "r4pm", pair.summary(ties="any"))
    edits = totals(ours)["edits"] / totals(ours)["traces"]
    return pair.name, f"{edits:.1f}", theirs, ours, ratio(theirs, ours), ratio(unordered, ours)


def against_pm4py(python: Path, pair: Pair, scratch: Path) -> Row:
    theirs, ours = race(python, pair, scratch, "pm4py")
    return pair.name, theirs, ours, ratio(theirs, ours)


def with_statement(net: Net, name: str) -> str:
    body = f"unit seconds\nsemantics weak\nsilent_steps instant\ndeadline d {STATEMENTS[name]}"
    return f"{net_text(net)}\nnet Timed extends {net.name} {{\n{body}\n}}\n"


def interval_rows(pair: Pair, scratch: Path, as_statement: bool = False) -> Iterator[Row]:
    (compiled,) = compile_file(str(pair.model)).nets.values()
    timed, net = pair._replace(model=scratch / "timed.tpn"), compiled.net
    text = with_statement(net, pair.name) if as_statement else net_text(with_intervals(net, pair.log))
    timed.model.write_text(text, encoding="utf-8")
    flags = ("--net", "Timed") * as_statement
    untimed, *runs = run_in_turns([pair.summary(), *(timed.summary("--metric", m, *flags) for m in METRICS)])
    *_, checked = compile_file(str(timed.model)).nets.values()
    late = np.mean(align_log(checked.net, read_log(str(pair.log), LogOptions()).log).time_cost > 0)
    for metric, run in zip(METRICS, runs, strict=True):
        yield pair.name, metric, f"{late:.0%}", proven(run), run, ratio(run, untimed)


def main(python: Path, data: Path) -> None:
    logs = {name: data / "data/logs" / file for name, file in LOGS.items()}
    pairs = {name: Pair(name, data / "models" / model, logs[name]) for name, model in MODELS.items()}
    with TemporaryDirectory() as folder:
        scratch = Path(folder)
        header = ["Log and net", "Edits a case", "r4pm", "tpn", "Speed", "Time with `--ties any`"]
        everything = chain(pairs.values(), mined(python, logs, scratch))
        print_table("Against r4pm", header, (against_r4pm(python, pair, scratch) for pair in everything))
        rows = (against_pm4py(python, pairs[name], scratch) for name in ("Sepsis", "Helpdesk"))
        print_table("Against pm4py", ["Log", "pm4py", "tpn", "Speed"], rows)
        header = ["Log", "Metric", "Cases late", "Proven", "tpn", "Time against no intervals"]
        rows = (row for name in ("Sepsis", "BPI 2012") for row in interval_rows(pairs[name], scratch))
        print_table("With intervals", header, rows)
        rows = (row for name in STATEMENTS for row in interval_rows(pairs[name], scratch, as_statement=True))
        print_table("With a `deadline` statement", [*header[:-1], "Time against no deadline"], rows)
