"""What the search for the misses and the map add to the HTML report of a large log, in CPU time."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import cpu_seconds_and_output, print_table

_COMMAND = "import sys; from tpnlang.cli.main import main; sys.exit(main())"
# The page has no switch for these parts, so they are replaced. `patch` fails if one of the names is gone.
_PATCHING = "from unittest.mock import patch\n"
_WITHOUT_MAP = """
patch("tpnlang.render.html.map_section.map_section", lambda *_: None).start()
patch("tpnlang.report.process_map.transition_waits", lambda *_: None).start()
"""
_WITHOUT_WHY = """
from tpnlang.cli.commands import check
from tpnlang.report.why.results import Why
patch.object(check, "_check", lambda *given, check=check._check: check(*given[:-1], False)).start()
patch("tpnlang.report.results.LogResult.why", lambda _: (Why(None, 0, 0),)).start()
"""
REPORTS = {"With neither": _WITHOUT_MAP + _WITHOUT_WHY, "With the map": _WITHOUT_WHY, "With both": ""}


def main(data: Path) -> None:
    check = ["check", data / "models/road_fines.tpn", "--log", data / "data/logs/road_fines.xes.gz"]
    with TemporaryDirectory() as folder:
        files = [Path(folder, f"{number}.html") for number in range(len(REPORTS))]
        commands = [
            [sys.executable, "-c", _PATCHING + patches + _COMMAND, *check, "-o", file]
            for patches, file in zip(REPORTS.values(), files, strict=True)
        ]
        rounds = [[cpu_seconds_and_output(command)[0] for command in commands] for _ in range(3)]
        fastest = [min(runs) for runs in zip(*rounds, strict=True)]
        rows = [
            (name, f"{file.stat().st_size / 2**20:.1f} MB", f"{seconds:.2f} s", f"{seconds / fastest[0]:.2f}")
            for name, file, seconds in zip(REPORTS, files, fastest, strict=True)
        ]
    print_table(
        "Why and the map in the road-fines HTML report", ["Report", "Size", "CPU time", "Ratio"], rows
    )
