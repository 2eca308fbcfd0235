"""What each feature of the language adds to the check of one log, and what ten times a case's length does."""

import json
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.harness import TPN, Command, Measured, print_table, run_in_turns
from tpnlang.model.alignment import METRICS

CASES = 10_000
LENGTHS = (5_000, 50_000)
BEGIN = datetime(2026, 1, 5, 9)
PLAIN = """
calendar office {
  open mon-fri 09:00-17:00
}

net Claims {
  unit hours
  semantics weak
  initial new, staff
  final done, staff
  transition Open: new -> to_check, to_bill
  transition Ask [0, 8]: to_check -> asked
  transition Answer [0, 6]: asked -> to_check
  transition Approve [0, 8]: to_check -> checked
  transition Pay [0, 24]: to_bill -> paid
  transition Waive [0, 24]: to_bill -> paid
  transition Close [0, 8]: checked, paid -> done
}
"""
QUESTIONS = "net Questions {\n  unit hours\n  deadline reply [0, 4]: Ask -> Answer\n}\n"


class Feature(NamedTuple):
    """A replacement in the plain net's text, or other flags, or a log with blank stamps."""

    old: str = ""
    new: str = ""
    flags: Sequence[str] = ()
    log: str = "claims.csv"


def with_statement(statement: str) -> Feature:
    return Feature("unit hours", f"unit hours\n{statement}")


FEATURES = {
    "An open bound": Feature("[0, 6]", "[0, 6)"),
    "Weights": Feature(" asked", " 2*asked"),
    "A read arc": Feature("Answer [0, 6]: asked", "Answer [0, 6]: ?staff, asked"),
    "An inhibitor arc": Feature("checked, paid ->", "checked, paid, !asked ->"),
    "A priority": with_statement("priority Answer > Approve"),
    "Strong semantics": Feature("weak", "strong"),
    "A calendar": with_statement("clock office"),
    "Unknown stamps": Feature(log="blanks.csv"),
    "Running cases": Feature(flags=("--unfinished", "running")),
    "`--edit-cost`": Feature(flags=("--edit-cost", "4")),
    "A deadline": with_statement("deadline decided [0, 20]: Open -> Approve"),
    "`pause`": with_statement("deadline decided [0, 14]: Open -> Approve {\npause Ask -> Answer\n}"),
    "`by`": with_statement("deadline decided by due: Open -> Approve"),
    "`end_of_day`": with_statement("deadline decided [0, 12]: Open -> Approve {\nend_of_day\n}"),
    "A deadline's own clock": with_statement("deadline decided [0, 8]: Open -> Approve {\nclock office\n}"),
}


def stamp(hours: float) -> str:
    return (BEGIN + timedelta(minutes=round(hours * 60))).isoformat()


def claims(count: int, blank_share: float) -> Iterator[str]:
    """A step in twenty is late, and an event in fifty is left out."""
    random = Random(1)

    def wait(most: int) -> float:
        return most * (random.uniform(1, 2) if random.random() < 0.05 else random.uniform(0.01, 0.99))

    yield "case,activity,time,due"
    for case in range(count):
        opened = time = random.uniform(0, 5000)
        events = [(opened, "Open"), (opened + wait(24), random.choice(["Pay", "Waive"]))]
        while random.random() < 0.5:
            events += [(time := time + wait(8), "Ask"), (time := time + wait(6), "Answer")]
        events.append((time + wait(8), "Approve"))
        events.append((max(events)[0] + wait(8), "Close"))
        for time, label in sorted(events):
            is_blank = random.random() < blank_share
            if random.random() >= 0.02:
                yield f"{case},{label},{'' if is_blank else stamp(time)},{stamp(opened + 20)}"


def questions(count: int) -> Iterator[tuple[str, str]]:
    """A fifth of the answers are late."""
    random, time = Random(1), 0.0
    for _ in range(count // 2):
        yield "Ask", stamp(time := time + random.uniform(1, 3))
        yield "Answer", stamp(time := time + random.uniform(0.1, 4.975))


def write(path: Path, lines: Sequence[str] | Iterator[str]) -> Path:
    path.write_text("\n".join([*lines, ""]), encoding="utf-8")
    return path


def check(metric: str, *arguments: str | Path) -> Command:
    return [TPN, "check", *arguments, "--metric", metric, "--summary", "--format", "json"]


def ratio(run: Measured, base: Measured) -> str:
    unproven = json.loads(run.output)["summary"]["not_optimal"]
    return f"{run.seconds / base.seconds:.1f}×{f', {unproven} not proven' if unproven else ''}"


def feature_rows(folder: Path) -> Iterator[list[str]]:
    write(folder / "claims.csv", claims(CASES, 0))
    write(folder / "blanks.csv", claims(CASES, 0.02))
    plain: Command = [write(folder / "plain.tpn", [PLAIN]), "--log", folder / "claims.csv"]
    for name, (old, new, flags, log) in FEATURES.items():
        changed: Command = [
            write(folder / "changed.tpn", [PLAIN.replace(old, new)]),
            "--log",
            folder / log,
            *flags,
        ]
        pairs = (run_in_turns([check(m, *changed), check(m, *plain)], repeats=2) for m in METRICS)
        yield [name, *(ratio(*pair) for pair in pairs)]


def length_rows(folder: Path) -> Iterator[list[str]]:
    net, inputs = write(folder / "questions.tpn", [QUESTIONS]), dict[str, list[list[str | Path]]]()
    for count in LENGTHS:
        rows = ["case,activity,time", *(f"1,{label},{time}" for label, time in questions(count))]
        lines = [QUESTIONS, "trace long of Questions {", *map(" @ ".join, questions(count)), "}"]
        inputs.setdefault("A log", []).append([net, "--log", write(folder / f"{count}.csv", rows)])
        inputs.setdefault("A trace", []).append([write(folder / f"{count}.tpn", lines)])
    for name, sizes in inputs.items():
        for metric in METRICS:
            short, long = run_in_turns([check(metric, *each) for each in sizes], repeats=2)
            yield [name, metric, str(short), str(long), ratio(long, short)]


def main() -> None:
    with TemporaryDirectory() as name:
        print_table("Each feature against the plain check", ["Feature", *METRICS], feature_rows(Path(name)))
        header = ["One case as", "Metric", *(f"{count:,} events" for count in LENGTHS), "Ratio"]
        print_table("A deadline that starts again and again", header, length_rows(Path(name)))
