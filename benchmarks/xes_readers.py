"""Our XES reader beside r4pm's and pm4py's. Each reading is a fresh process, timed after its imports."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import print_table, run_process

LOGS = {
    "Road fines": "road_fines.xes.gz",
    "BPI Challenge 2012": "pm4py_bpic2012.xes.gz",
    "Sepsis": "apromore_Sepsis.xes.gz",
}
PROBE = """
import json, resource, sys, time
{imports}
file = sys.argv[1]
began = time.process_time()
result = {read}
seconds = time.process_time() - began
megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(json.dumps([seconds, megabytes, len({times}), str({first})]))
"""
FRAME = {"times": "result", "first": "result['time:timestamp'][0]"}
OURS = PROBE.format(
    imports="from tpnlang.formats.logs import options, read, write",
    read="read.read_log(file, options.LogOptions(lifecycle='all')).log",
    times="result.time",
    first="write.spell_times(result)[0]",
)
PEERS = {
    "r4pm": PROBE.format(imports="import polars, r4pm", read="r4pm.df.import_xes(file)[0]", **FRAME),
    "pm4py with r4pm": PROBE.format(
        imports="import pm4py, polars, pyarrow, r4pm", read="pm4py.read_xes(file, variant='r4pm')", **FRAME
    ),
}


def measure(python: str | Path, probe: str, file: Path) -> tuple[str, int]:
    """The best of three readings, with the first stamp as the reader holds it; and the number of events."""
    runs = (run_process([python, "-c", probe, file], repeats=1) for _ in range(3))
    seconds, megabytes, events, first = min(json.loads(run.output.splitlines()[-1]) for run in runs)
    return f"{seconds:.2f} s, {megabytes:.0f} MB, `{first}`", events


def rows(python: Path, data: Path) -> Iterator[tuple[str, ...]]:
    for name, file in LOGS.items():
        readers = [(sys.executable, OURS), *((python, probe) for probe in PEERS.values())]
        cells, events = zip(*(measure(*reader, data / "data/logs" / file) for reader in readers), strict=True)
        if len(set(events)) > 1:
            raise RuntimeError(f"the readers find {events} events in {file}")
        yield name, f"{events[0]:,}", *cells


def main(python: Path, data: Path) -> None:
    print_table("Reading XES", ["Log", "Events", "tpn", *PEERS], rows(python, data))
