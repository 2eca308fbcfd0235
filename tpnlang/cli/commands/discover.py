"""`tpn discover` writes a first model, with time bounds, from an event log."""

import sys
from argparse import ArgumentParser, Namespace
from fractions import Fraction
from pathlib import Path

from tpnlang.cli import flags
from tpnlang.cli.exit_status import FINE, WRONG_INPUT, prompt_interrupts
from tpnlang.cli.inputs import choose_net, compile_model, refuse_overwriting
from tpnlang.cli.log_flags import add_reading_flags, given_log_options, log_name
from tpnlang.cli.output import (
    print_diagnostics,
    progress_bar,
    quiet_standard_output,
    write_output,
)
from tpnlang.diagnostics.codes import BAD_CALL
from tpnlang.discovery import DEFAULT_COVERAGE, DEFAULT_NOISE
from tpnlang.formats.logs.options import parse_log_options
from tpnlang.source.codes import refusal
from tpnlang.source.progress import report_progress


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", metavar="LOG", help="a log, or - for standard input; several files are one log")
    add("-o", "--output", metavar="FILE", help="write this .tpn file instead of standard output")
    add(
        "--noise",
        type=flags.share,
        metavar="X",
        help=f"how rare behaviour may be left out, from 0 (none) to 1 (default {DEFAULT_NOISE})",
    )
    add(
        "--coverage",
        type=flags.positive_share,
        default=str(DEFAULT_COVERAGE),
        metavar="X",
        help="the share of its observed flows that each upper bound admits (default %(default)s)",
    )
    add("--from", dest="model", metavar="MODEL", help="keep this model's structure, and put times on it")
    add("--net", metavar="NAME", help="which net, where the model has several")
    add_reading_flags(parser.add_argument_group("logs", "What is left out is detected."))


def run(args: Namespace) -> int:
    from tpnlang.discovery.discover import discover_model
    from tpnlang.formats.logs.read import read_log

    log, output = log_name(args.paths), None if args.output == "-" else args.output
    refuse_overwriting([], output, log=log)
    _refuse_unused_flags(args, log, output)
    given = None
    if args.model is not None:
        if (program := compile_model(args.model, output, args.net)) is None:
            return WRONG_INPUT
        given = choose_net(program, args.net)
    reading = parse_log_options(given_log_options(args))
    noise = Fraction(str(DEFAULT_NOISE)) if args.noise is None else args.noise
    with prompt_interrupts(), quiet_standard_output(), progress_bar(has_log=True) as progress:
        loaded = read_log(log, reading, net=given.net if given else None)
        report_progress("aligning" if given else "mining a net")
        found = discover_model(loaded, reading, noise, args.coverage, given, output or "", progress)
    print_diagnostics(found.diagnostics)
    write_output(found.text, output)
    if output:
        print(*found.notes, f"Next: tpn check {output}", sep="\n", file=sys.stderr)
    return FINE


def _refuse_unused_flags(args: Namespace, log: str, output: str | None) -> None:
    if output and (extension := Path(output).suffix.lower()) not in ("", ".tpn"):
        hint = "end the name in `.tpn`; `tpn compile` turns that file into other formats"
        raise refusal(BAD_CALL, output, f"this command writes no `{extension}` files", hint)
    if args.model is None and args.net is not None:
        raise refusal(
            BAD_CALL, log, "`--net` chooses a net of a model, but there is none", "name one with `--from`"
        )
    if args.model is not None and args.noise is not None:
        raise refusal(BAD_CALL, log, "`--noise` shapes a mined net, but `--from` gives the structure")
