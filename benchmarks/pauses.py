"""What a pause and office hours add to the check of a service desk's log, in seconds of CPU time."""

from json import loads
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import TPN, Command, cpu_seconds_and_output, print_table

PROMISES = """
calendar office {
  zone "America/Sao_Paulo"
  open mon-fri 08:00-18:00
}

net Plain {
  unit hours
  deadline resolved [0, 5d]: -> Resolved
}

net Paused {
  unit hours
  clock office
  deadline resolved [0, 30h]: -> Resolved {
    pause "Awaiting User Info", "Awaiting Vendor", "Awaiting Problem", "Awaiting Evidence"
  }
}
"""
NETS = ("Plain", "Paused")
READING = ("--case", "number", "--activity", "ident_state", "--time", "sys_updated_at")


def main(data: Path) -> None:
    with TemporaryDirectory() as folder:
        path = Path(folder, "incidents.tpn")
        path.write_text(PROMISES, encoding="utf-8")
        check: Command = [TPN, "check", path, "--log", data / "data/logs/uci_incidents.zip", *READING]
        flags = ["--metric", "delay", "--summary", "--format", "json"]
        rounds = [[cpu_seconds_and_output([*check, "--net", net, *flags]) for net in NETS] for _ in range(3)]
    fastest, rows = [min(runs) for runs in zip(*rounds, strict=True)], []
    for net, (seconds, output) in zip(NETS, fastest, strict=True):
        summary = loads(output)["summary"]
        late, ratio = summary["deadlines"]["resolved"]["late"], seconds / fastest[0][0]
        rows.append((net, late, summary["not_optimal"], f"{seconds:.2f} s", f"{ratio:.2f}"))
    print_table(
        "A paused deadline on the incidents", ["Net", "Late", "Not proven", "CPU time", "Ratio"], rows
    )
