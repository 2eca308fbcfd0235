"""Whole runs on public logs, beside pm4py and r4pm. The peers align labels only."""

import json
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import ROOT, TPN, Command, Measured, print_table, run_in_turns, run_process, verdict
from tpnlang.align.logs import align_log
from tpnlang.compiler.compile import compile_file
from tpnlang.formats.logs.options import LogOptions
from tpnlang.formats.logs.read import read_log
from tpnlang.model.alignment import METRICS
from tpnlang.model.net import Interval, Net
from tpnlang.syntax.writer import net_text

PEERS = ("pm4py", "r4pm")
LATE_SHARE = 1 / 3
Row = tuple[object, ...]


def check(model: Path, log: Path, metric: str = "delay", ties: str = "recorded") -> Command:
    return [
        TPN,
        "check",
        model,
        "--log",
        log,
        "--metric",
        metric,
        "--ties",
        ties,
        "--summary",
        "--format",
        "json",
    ]


def summary(ours: Measured) -> dict[str, int]:
    return json.loads(ours.output)["summary"]


def race(
    python: Path, model: Path, log: Path, checks: list[Command]
) -> tuple[list[Measured], list[Measured]]:
    """The peers' runs and ours. The peers must find as many fitting cases as our first check."""
    runs = run_in_turns(
        [*([python, ROOT / "benchmarks/peers.py", peer, model, log] for peer in PEERS), *checks]
    )
    peers, ours = runs[: len(PEERS)], runs[len(PEERS) :]
    if {int(run.output.split()[-1]) for run in peers} != {summary(ours[0])["label_fitting"]}:
        raise RuntimeError(f"the peers find other fitting cases in {log.name}")
    return peers, ours


def row(name: str, ours: Measured, peers: list[Measured], target: str = "", met: bool = True) -> Row:
    speeds = (f"{peer.seconds / ours.seconds:.2f}×" for peer in peers)
    return name, ours, *speeds, target and f"{target}: {verdict(met)}"


def peer_rows(name: str, peers: list[Measured]) -> list[Row]:
    return [(f"{name}, {peer}", run, "", "", "") for peer, run in zip(PEERS, peers, strict=True)]


def with_deadlines(net: Net, log_file: Path) -> Net:
    """Makes silent steps immediate, and gives each activity a deadline at one quantile of its durations.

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


def sepsis(python: Path, data: Path, scratch: Path) -> Iterator[Row]:
    model, log = data / "models/sepsis.pnml", data / "data/logs/apromore_Sepsis.xes.gz"
    (mined,) = compile_file(str(model)).nets.values()
    (timed := scratch / "sepsis.tpn").write_text(net_text(with_deadlines(mined.net, log)), encoding="utf-8")
    checks = [check(model, log), check(model, log, ties="any"), *(check(timed, log, m) for m in METRICS)]
    peers, (plain, unordered, *with_times) = race(python, model, log, checks)
    yield from peer_rows("Sepsis", peers)
    yield row("Sepsis", plain, peers, "≥ 5× pm4py", peers[0].seconds >= 5 * plain.seconds)
    yield row("Sepsis, `--ties any`", unordered, peers)
    for metric, ours in zip(METRICS, with_times, strict=True):
        proven = 1 - summary(ours)["not_optimal"] / summary(ours)["traces"]
        late = 1 - summary(ours)["conforming"] / summary(ours)["label_fitting"]
        name = (
            f"Sepsis with deadlines, {metric} ({late:.0%} of fitting cases late, {proven:.1%} of all proven)"
        )
        yield row(name, ours, peers, "≥ 1× pm4py, ≥ 99 % proven", proven >= 0.99 and ours <= peers[0])


def road_fines(python: Path, data: Path, scratch: Path) -> Iterator[Row]:
    model, log = data / "models/road_fines.tpn", data / "data/logs/road_fines.xes.gz"
    run_process([TPN, "compile", model, "-o", scratch / "fines.pnml"], repeats=1)
    others = ("stamp", "mixed")
    checks = [check(model, log), check(model, log, ties="any"), *(check(model, log, m) for m in others)]
    peers, (delay, unordered, *rest) = race(python, scratch / "fines.pnml", log, checks)
    yield from peer_rows("Road fines", peers)
    yield row(
        "Road fines, delay", delay, peers, "≥ 1× pm4py, ≤ 1 GB", delay <= peers[0] and delay.megabytes <= 1000
    )
    yield row("Road fines, delay, `--ties any`", unordered, peers)
    for metric, ours in zip(others, rest, strict=True):
        ratio = ours.seconds / delay.seconds
        yield row(
            f"Road fines, {metric} ({ratio:.2f}× the time of delay)", ours, peers, "≤ 2× delay", ratio <= 2
        )


def main(python: Path, data: Path) -> None:
    header = ["Run", "Time, peak memory", "Speed against pm4py", "Against r4pm", "Target"]
    with TemporaryDirectory() as scratch:
        rows = (row for cases in (sepsis, road_fines) for row in cases(python, data, Path(scratch)))
        print_table("Public logs", header, rows)
