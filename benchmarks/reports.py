"""What the full reports of a large log cost beside its summary. Each is a whole process."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import LOGS, TPN, print_table, run_in_turns
from benchmarks.tables import EVENT_ROWS, EVENTS, NET, write_log

MODELS = {"Road fines": "road_fines.tpn", "BPI 2012": "bpic2012.pnml"}
CALENDAR = "calendar office {\n  open mon-fri 09:00-17:00\n}\n"
DATED_OPTIONS = ("end_of_day", "clock office")
DATED_EVENTS = 50_000


def rows(name: str, model: Path, log: Path, folder: Path) -> Iterator[tuple[object, ...]]:
    """`--jobs 1` shows what a report costs without the second process that shares its writing."""
    check = [TPN, "check", model, "--log", log, "-o"]
    files = {"CSV": folder / "report.csv", "JSON": folder / "report.json"}
    commands = [[*check, file, *jobs] for file in files.values() for jobs in ([], ["--jobs", "1"])]
    summary, *runs = run_in_turns([[*check, folder / "summary.txt", "--summary"], *commands])
    for (form, file), shared, alone in zip(files.items(), runs[::2], runs[1::2], strict=True):
        ratios = (f"{run.seconds / summary.seconds:.2f}×" for run in (shared, alone))
        yield name, summary, f"{form}, {file.stat().st_size / 2**20:.1f} MB", shared, *ratios


def inputs(data: Path, folder: Path) -> Iterator[tuple[str, Path, Path]]:
    for name, file in MODELS.items():
        yield name, data / "models" / file, data / "data/logs" / LOGS[name]
    model, log = folder / "desk.tpn", folder / "events.csv"
    model.write_text(NET, encoding="utf-8")
    write_log(log, EVENT_ROWS, EVENTS)
    yield f"One deadline, {EVENTS:,} events", model, log
    write_log(log, EVENT_ROWS, DATED_EVENTS)
    for option in DATED_OPTIONS:
        model.write_text(CALENDAR + NET.replace("Reply\n", f"Reply {{\n{option}\n}}\n"), encoding="utf-8")
        yield f"With `{option}`, {DATED_EVENTS:,} events", model, log


def main(data: Path) -> None:
    with TemporaryDirectory() as name:
        table = (row for each in inputs(data, Path(name)) for row in rows(*each, Path(name)))
        header = ["Log", "Summary", "Report", "tpn", "Time over the summary's", "With `--jobs 1`"]
        print_table("Full reports", header, table)
