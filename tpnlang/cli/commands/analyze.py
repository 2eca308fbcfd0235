"""`tpn analyze` reports a net's faults, its duration and the ranges of its deadlines."""

import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tpnlang.analysis.analyze import DEFAULT_LIMITS
from tpnlang.analysis.limits import Limits
from tpnlang.cli import flags
from tpnlang.cli.exit_status import prompt_interrupts
from tpnlang.cli.inputs import choose_net, expand_paths, has_errors
from tpnlang.cli.output import write_output
from tpnlang.compiler.compile import compile_file
from tpnlang.render.analysis_report import analysis_json, analysis_text
from tpnlang.render.terminal.style import Style
from tpnlang.report.analysis_report import AnalysisReport
from tpnlang.report.net_checks import analysed_nets, analyze_programs
from tpnlang.source.diagnostic import InputError

_SECONDS_BETWEEN_UPDATES = 0.3


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a model, or a folder of .tpn files")
    parser.add_argument("--net", metavar="NAME", help="analyse only this net")
    parser.add_argument(
        "--budget",
        type=flags.seconds,
        default=DEFAULT_LIMITS.seconds,
        metavar="SECONDS",
        help=f"the time for each net, or inf (default {DEFAULT_LIMITS.seconds:g})",
    )
    parser.add_argument(
        "--memory",
        type=flags.count,
        default=DEFAULT_LIMITS.megabytes,
        metavar="MB",
        help=f"the memory for each net's state classes (default {DEFAULT_LIMITS.megabytes:g})",
    )
    parser.add_argument("--format", choices=("text", "json"), default="text", help="text by default")


def run(args: Namespace) -> int:
    try:
        report = _analyze(args)
    except InputError as error:
        if args.format == "text":
            raise
        report = AnalysisReport(problems=(error.diagnostic,))
    if args.format == "json":
        write_output(analysis_json(report), None)
    else:
        sys.stdout.writelines(analysis_text(report, Style.for_stream(sys.stdout)))
    return report.exit_status


def _analyze(args: Namespace) -> AnalysisReport:
    programs = [compile_file(file, net=args.net) for file in expand_paths(args.paths)]
    if args.net is None:
        chosen = [(program, analysed_nets(program)) for program in programs]
    else:
        chosen = [
            (program, [program.nets[args.net]] if args.net in program.nets else []) for program in programs
        ]
    if not any(nets for _, nets in chosen) and not has_errors(programs):
        choose_net(programs[0], args.net)
    with prompt_interrupts(), _progress() as progress:
        return analyze_programs(chosen, Limits(args.budget, args.memory), progress=progress)


@contextmanager
def _progress() -> Iterator[Callable[[int], None] | None]:
    """Shows the number of state classes on a terminal. There is no bar, as the total is not known."""
    due, line = time.monotonic() + _SECONDS_BETWEEN_UPDATES, ""

    def show(classes: int) -> None:
        nonlocal due, line
        if time.monotonic() > due:
            due = time.monotonic() + _SECONDS_BETWEEN_UPDATES
            line = f"analysing: {classes:,} state classes".ljust(len(line))
            print(line, end="\r", file=sys.stderr, flush=True)

    try:
        yield show if sys.stderr.isatty() else None
    finally:
        if line:
            print(" " * len(line), end="\r", file=sys.stderr, flush=True)
