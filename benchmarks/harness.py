"""Timing whole processes and calls, and printing the results as Markdown tables."""

import os
import resource
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
TPN = str(Path(sys.executable).with_name("tpn"))
LOGS = {
    "Helpdesk": "pm4py_helpdesk.xes.gz",
    "Sepsis": "apromore_Sepsis.xes.gz",
    "Road fines": "road_fines.xes.gz",
    "Receipt": "pm4py_receipt.xes.gz",
    "BPI 2012": "bpic2012_complete.xes.gz",
    "Loans": "simod_LoanApp_simplified.csv.gz",
    "Call centre": "apromore_CallcenterExample.csv",
    "a12": "pm4py_a12f0n05.xes.gz",
}
"""The public logs, by their files in `data/logs`."""
# Settings that pin OpenBLAS to an old kernel would slow the peers' numpy.
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")}
# A child's peak memory starts at its parent's, so the parent has to be small.
_STOPWATCH = """
import os, sys, time
begin = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print("", os.waitstatus_to_exitcode(status), time.perf_counter() - begin, usage.ru_maxrss, file=sys.stderr)
"""
Command = Sequence[str | Path]


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def run_process(command: Command, repeats: int = 3) -> Measured:
    """The fastest of several runs, from start to exit, with its peak resident memory."""
    return run_in_turns([command], repeats)[0]


def run_in_turns(commands: Sequence[Command], repeats: int = 3) -> list[Measured]:
    """The fastest run of each. Taking turns spreads a busy spell of the machine over all of them."""
    rounds = [[_run_once(command) for command in commands] for _ in range(repeats)]
    return [min(runs) for runs in zip(*rounds, strict=True)]


def cpu_seconds_and_output(command: Command) -> tuple[float, str]:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    output = run_process(command, repeats=1).output
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, output


def _run_once(command: Command) -> Measured:
    done = subprocess.run(
        [sys.executable, "-Sc", _STOPWATCH, *command], capture_output=True, text=True, env=ENVIRONMENT
    )
    status, seconds, peak = done.stderr.split()[-3:]
    # Status 1 only says that something deviates.
    if status not in ("0", "1") or "Traceback" in done.stderr:
        raise RuntimeError(f"{command} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return Measured(float(seconds), int(peak) / (2**20 if sys.platform == "darwin" else 2**10), done.stdout)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
