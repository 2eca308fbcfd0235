"""python -m benchmarks [PART...]: measures, and prints the tables of docs/reference/benchmarks.md."""

import compileall
import subprocess
import sys
from argparse import ArgumentParser
from importlib import import_module
from inspect import signature
from pathlib import Path

from benchmarks.harness import ROOT

PARTS = (
    "logs",
    "tables",
    "reports",
    "why",
    "cliffs",
    "precision",
    "deadlines",
    "pauses",
    "xes_readers",
    "discovery",
    "state_classes",
    "sequence",
    "fork_join",
    "scaling",
    "editor",
    "explorer",
)


def install_peers() -> Path:
    home = ROOT / ".peers"
    if not home.exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
    subprocess.run([home / "bin/pip", "install", "-q", "-r", ROOT / "benchmarks/peers.txt"], check=True)
    return home / "bin/python"


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument(
        "--data", type=Path, default=ROOT.parent / "shared", help="holds models/ and data/logs/"
    )
    parser.add_argument(
        "--peers", type=Path, metavar="PYTHON", help="has the peers; by default they go in .peers"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    # An installed package has its bytecode, and so must a checkout that is compared with one.
    compileall.compile_dir(ROOT / "tpnlang", quiet=1)
    for part in arguments.parts or PARTS:
        run = import_module(f"benchmarks.{part}").main
        needs = signature(run).parameters
        if "data" in needs and not arguments.data.is_dir():
            print(f"\nLeaving out {part}: the public data is not in {arguments.data}; see --data.")
            continue
        given = {"python": arguments.peers or install_peers()} if "python" in needs else {}
        run(**given, **({"data": arguments.data} if "data" in needs else {}))


main()
