"""One deadline on a large CSV file, beside the pandas script and the DuckDB query that would do instead.

Each is a whole process, and all three must count as many late cases.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.harness import TPN, Command, print_table, run_in_turns
from tpnlang.model.alignment import METRICS

EVENTS = 1_000_000
MEAN_WAITS = {"Open": 0, "Assign": 0.5, "Reply": 2, "Resolve": 20, "Close": 48}
"""Hours since the step before. With these, a fifth of the replies are late."""
NET = "net Desk {\n  unit hours\n  deadline reply [0, 4]: Open -> Reply\n}\n"


class Shape(NamedTuple):
    name: str
    pandas: str
    duckdb: str


EVENT_ROWS = Shape(
    "A row for each event",
    """
log = pandas.read_csv(file, usecols=["case", "activity", "timestamp"], parse_dates=["timestamp"])
opened, replied = (log[log.activity == a].groupby("case").timestamp.min() for a in ("Open", "Reply"))
print((replied - opened > pandas.Timedelta(hours=4)).sum())
""",
    """
select count(*) from (
  select min(timestamp) filter (activity = 'Reply') - min(timestamp) filter (activity = 'Open') as wait
  from read_csv($file) group by "case"
) where wait > interval 4 hours
""",
)
CASE_ROWS = Shape(
    "A row for each case",
    """
log = pandas.read_csv(file, usecols=["case", "Open", "Reply"], parse_dates=["Open", "Reply"])
print((log.Reply - log.Open > pandas.Timedelta(hours=4)).sum())
""",
    "select count(*) from read_csv($file) where Reply - Open > interval 4 hours",
)


def write_log(file: Path, shape: Shape, events: int) -> None:
    """A year of tickets. Their events stand in the order of time, so the cases are interleaved."""
    random, cases, steps = np.random.default_rng(1), events // len(MEAN_WAITS), np.array(list(MEAN_WAITS))
    waits = np.ceil(random.exponential(3600 * np.array(list(MEAN_WAITS.values())), (cases, len(steps))))
    seconds = np.sort(random.integers(365 * 86400, size=cases))[:, None] + waits.cumsum(axis=1).astype(int)
    stamps = np.datetime64("2025-01-01T00:00:00") + seconds
    names = np.array([f"INC{number:07}" for number in range(cases)])
    priority = random.choice(["Low", "Medium", "High", "Critical"], cases)
    channel = random.choice(["Email", "Phone", "Portal", "Chat"], cases)
    agent = random.choice([f"Agent {number}" for number in range(200)], stamps.shape)
    columns: dict[str, NDArray[np.generic]]
    if shape is CASE_ROWS:
        columns = {"case": names, **dict(zip(MEAN_WAITS, stamps.T, strict=True)), "agent": agent[:, 0]}
        case = np.arange(cases)
    else:
        case, step = np.divmod(np.argsort(seconds, axis=None, kind="stable"), len(steps))
        columns = {"case": names[case], "activity": steps[step], "timestamp": stamps[case, step]}
        columns["agent"] = agent[case, step]
    columns |= {"priority": priority[case], "channel": channel[case]}
    with file.open("w", encoding="utf-8") as out:
        print(*columns, sep=",", file=out)
        for first in range(0, len(case), 2**16):
            cells = (column[first : first + 2**16].astype(str).tolist() for column in columns.values())
            out.writelines(f"{','.join(row)}\n" for row in zip(*cells, strict=True))


def check(log: Path, *flags: str | Path) -> Command:
    return [TPN, "check", log.with_name("desk.tpn"), "--log", log, *flags]


def summary(log: Path, *flags: str) -> Command:
    return check(log, "--summary", "--format", "json", *flags)


def against_scripts(python: Path, shape: Shape, log: Path) -> Iterator[tuple[object, ...]]:
    query = f"print(duckdb.execute({shape.duckdb!r}, dict(file=file)).fetchone()[0])"
    scripts: list[Command] = [
        [python, "-c", f"import {library}\nfile = {str(log)!r}\n{script}"]
        for library, script in (("pandas", shape.pandas), ("duckdb", query))
    ]
    pandas, duckdb, *ours = run_in_turns([*scripts, *(summary(log, "--metric", m) for m in METRICS)])
    for metric, run in zip(METRICS, ours, strict=True):
        totals = json.loads(run.output)["summary"]
        if not int(pandas.output) == int(duckdb.output) == totals["traces"] - totals["conforming"]:
            raise RuntimeError(f"{shape.name}: the counts of late cases differ under {metric}")
        speed, memory = pandas.seconds / run.seconds, run.megabytes / pandas.megabytes
        yield shape.name, metric, pandas, duckdb, run, f"{speed:.2f}×", f"{memory:.2f}×"


def main(python: Path) -> None:
    with TemporaryDirectory() as folder:
        logs = {EVENT_ROWS: Path(folder, "events.csv"), CASE_ROWS: Path(folder, "cases.csv")}
        Path(folder, "desk.tpn").write_text(NET, encoding="utf-8")
        for shape, log in logs.items():
            write_log(log, shape, EVENTS)
        header = ["Table", "Metric", "pandas", "DuckDB", "tpn", "Speed over pandas", "Memory over pandas"]
        rows = (row for shape, log in logs.items() for row in against_scripts(python, shape, log))
        print_table("One deadline on a million events", header, rows)

        write_log(large := Path(folder, "large.csv"), EVENT_ROWS, 10 * EVENTS)
        commands = {
            "A million events, summary": summary(logs[EVENT_ROWS]),
            "A million events, CSV report": check(logs[EVENT_ROWS], "-o", Path(folder, "report.csv")),
            "Ten million events, summary": summary(large),
        }
        runs = run_in_turns(list(commands.values()))
        ratios = (f"{run.seconds / runs[0].seconds:.2f}×" for run in runs)
        header = ["Check", "tpn", "Time over the first"]
        print_table("More output and more events", header, zip(commands, runs, ratios, strict=True))
