"""Our log readers beside r4pm's and pm4py's, and how they grow with the log.

    python benchmarks/xes_readers.py LOG.xes.gz... [--peers PYTHON]

PYTHON has r4pm, pm4py and pyarrow. Each reading is a fresh process, timed after its imports, best of three.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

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
EVENTS_A_CASE = 10


def measure(python, probe, file):
    """Processor seconds, peak megabytes, events, and the first stamp as the reader holds it."""
    command = [python, "-c", probe, str(file)]
    runs = (subprocess.run(command, capture_output=True, text=True, check=True) for _ in range(3))
    return min(json.loads(run.stdout.splitlines()[-1]) for run in runs)


def compare(files, peers):
    print("| Log | Reader | Seconds | Peak MB | Time ÷ ours | First stamp |\n|---|---|---|---|---|---|")
    for file in files:
        ours = measure(sys.executable, OURS, file)
        rows = {"tpn": ours} | {name: measure(peers, probe, file) for name, probe in PEERS.items() if peers}
        for name, (seconds, megabytes, events, first) in rows.items():
            if events != ours[2]:
                sys.exit(f"{name} reads {events} events from {file}, and we read {ours[2]}")
            figures = f"{seconds:.2f} | {megabytes:.0f} | {seconds / ours[0]:.1f}"
            print(f"| {file.name} | {name} | {figures} | {first} |")


def synthetic_cases(events):
    """Every stamp differs, which is the slow case for the XES scanner."""
    chance, moment = random.Random(0), datetime(2020, 1, 1, tzinfo=UTC)
    for case in range(events // EVENTS_A_CASE):
        steps = []
        for _ in range(EVENTS_A_CASE):
            moment += timedelta(milliseconds=chance.randrange(1, 60_000))
            steps.append((f"step {chance.randrange(20)}", moment.isoformat(timespec="milliseconds")))
        yield case, steps


def csv_lines(events):
    yield "case,activity,time\n"
    for case, steps in synthetic_cases(events):
        yield from (f"{case},{label},{stamp}\n" for label, stamp in steps)


def xes_lines(events):
    yield "<log>\n"
    for case, steps in synthetic_cases(events):
        yield f'<trace><string key="concept:name" value="{case}"/>\n'
        for label, stamp in steps:
            yield f'<event><string key="concept:name" value="{label}"/>\n'
            yield f'<date key="time:timestamp" value="{stamp}"/></event>\n'
        yield "</trace>\n"
    yield "</log>\n"


def growth(events):
    print("\n| Format | Events | Seconds | Peak MB | Time ratio | Memory ratio |\n|---|---|---|---|---|---|")
    for kind, lines in (("XES", xes_lines), ("CSV", csv_lines)):
        base = None
        for size in (events, 10 * events):
            with tempfile.TemporaryDirectory() as folder:
                file = Path(folder, "log")
                with file.open("w") as stream:
                    stream.writelines(lines(size))
                seconds, megabytes, _, _ = measure(sys.executable, OURS, file)
            base = base or (seconds, megabytes)
            ratios = f"{seconds / base[0]:.1f} | {megabytes / base[1]:.1f}"
            print(f"| {kind} | {size:,} | {seconds:.2f} | {megabytes:.0f} | {ratios} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("logs", nargs="*", type=Path)
    parser.add_argument("--peers", metavar="PYTHON", help="left out, only our readers run")
    parser.add_argument("--events", type=int, default=200_000, help="in the smaller synthetic log")
    arguments = parser.parse_args()
    compare(arguments.logs, arguments.peers)
    growth(arguments.events)
