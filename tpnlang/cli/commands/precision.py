"""`tpn precision` says what a net allows that never happened."""

import sys
from argparse import ArgumentParser, Namespace
from typing import get_args

from tpnlang.check import Checker
from tpnlang.cli import flags
from tpnlang.cli.exit_status import prompt_interrupts
from tpnlang.cli.inputs import choose_net, expand_paths, has_errors
from tpnlang.cli.log_flags import add_log_flags, add_running_flags, log_flags, select, with_running_flags
from tpnlang.cli.output import progress_bar, quiet_standard_output, write_output
from tpnlang.compiler.program import Program
from tpnlang.precision import DEFAULT_BUDGET
from tpnlang.precision.measure import measure_precision
from tpnlang.precision.results import Distance, PrecisionReport
from tpnlang.render.precision_report import precision_json, precision_text
from tpnlang.render.terminal.style import Style
from tpnlang.report.options import CheckOptions
from tpnlang.report.results import Report
from tpnlang.source.diagnostic import InputError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("paths", nargs="*", metavar="PATH", help="a model, or a folder of .tpn files")
    parser.add_argument(
        "--net", metavar="NAME", help="measure only this net, which is also the net for --log"
    )
    parser.add_argument(
        "--metric",
        choices=get_args(Distance),
        default="delay",
        help="for the alignments and the distances (default delay)",
    )
    parser.add_argument(
        "--budget",
        type=flags.seconds,
        default=DEFAULT_BUDGET,
        metavar="SECONDS",
        help=f"the time for each net once its cases are aligned, or inf (default {DEFAULT_BUDGET:g})",
    )
    parser.add_argument("--format", choices=("text", "json"), default="text", help="text by default")
    add_running_flags(parser)
    add_log_flags(parser)


def run(args: Namespace) -> int:
    programs: list[Program] = []
    try:
        paths, logs, words = log_flags(args)
        checker = Checker()
        programs = select(
            [checker.compile(file, args.net) for file in expand_paths(paths)], args.net, logs, words
        )
        report = _measure(checker, programs, args)
    except InputError as error:
        if args.format == "text":
            raise
        report = PrecisionReport((), Report(), (error.diagnostic,))
    if args.format == "json":
        write_output(precision_json(report), None)
    else:
        sys.stdout.writelines(precision_text(report, programs, Style.for_stream(sys.stdout)))
    return report.exit_status


def _measure(checker: Checker, programs: list[Program], args: Namespace) -> PrecisionReport:
    options = with_running_flags(CheckOptions(forced_metric=args.metric), args, programs)
    if not any(program.nets for program in programs) and not has_errors(programs):
        choose_net(programs[0], None)
    has_log = any(program.logs for program in programs)
    with quiet_standard_output(), prompt_interrupts(), progress_bar(has_log) as progress:
        check = Report.merged([checker.check_program(each, options, progress=progress) for each in programs])
        return measure_precision(check, args.metric, args.budget, args.net)
