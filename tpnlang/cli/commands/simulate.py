"""`tpn simulate` generates seeded runs of a net, as traces or as a log."""

from argparse import ArgumentParser, Namespace
from random import Random

from tpnlang.cli.exit_status import FINE, WRONG_INPUT
from tpnlang.cli.flags import count, positive, share
from tpnlang.cli.inputs import choose_net, compile_model
from tpnlang.cli.output import format_of, write_output
from tpnlang.diagnostics.codes import BAD_CALL
from tpnlang.model.net import Net
from tpnlang.model.trace import Trace
from tpnlang.simulation.codes import NO_RUN_FOUND
from tpnlang.simulation.dates import dated, needs_dates
from tpnlang.simulation.noise import Noise, simulate
from tpnlang.simulation.walk import DEFAULT_LENGTH, NoRun, Walker
from tpnlang.source.codes import refusal
from tpnlang.source.diagnostic import Diagnostic, InputError
from tpnlang.source.phrases import listed, series
from tpnlang.syntax.writer import net_text, trace_text

_FORMATS_BY_EXTENSION = {".tpn": "tpn", ".csv": "csv", ".xes": "xes"}


def _chance(text: str) -> float:
    return float(share(text))


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a .tpn, .bpmn, .pnml, .net or Roméo file")
    add("--net", metavar="NAME", help="which net, where the file has several")
    add("--seed", type=int, default=0, metavar="N", help="the same seed gives the same runs (default 0)")
    add("-n", "--count", type=count, default=10, metavar="N", help="how many runs (default 10)")
    add(
        "--length",
        type=count,
        metavar="N",
        help=f"stay in loops until N events (with no `final`: {DEFAULT_LENGTH})",
    )
    add(
        "--stamp-noise",
        type=_chance,
        default=0,
        metavar="P",
        help="the chance that an event's stamp is wrong",
    )
    add("--delay-noise", type=_chance, default=0, metavar="P", help="the chance that it takes the wrong time")
    add(
        "--label-noise",
        type=_chance,
        default=0,
        metavar="P",
        help="the chance that it is dropped, or one added",
    )
    add("--noise-size", type=positive, metavar="X", help="the largest time error (default: the median bound)")
    add(
        "--to",
        choices=("tpn", "traces", "csv", "xes"),
        help="the net and its traces, the traces alone, or a log; without it, what -o names, or else tpn",
    )
    add("-o", "--output", metavar="FILE", help="write here instead of standard output")


def run(args: Namespace) -> int:
    form = args.to or format_of(args.output, _FORMATS_BY_EXTENSION, "--to")
    if args.noise_size and not (args.stamp_noise or args.delay_noise):
        message = "`--noise-size` bounds the errors in time, but none are asked for"
        raise refusal(
            BAD_CALL, args.file, message, "give their chance with `--stamp-noise` or `--delay-noise`"
        )
    if (program := compile_model(args.file, args.output, args.net)) is None:
        return WRONG_INPUT
    chosen = choose_net(program, args.net)
    if needs_dates(chosen.net) and not chosen.net.fits_calendar:
        message = f"a deadline of `{chosen.net.name}` needs dates, but the net's bounds are bare numbers"
        raise InputError(Diagnostic(BAD_CALL, chosen.name, message, hints=("give the net a `unit`",)))
    walker, random = Walker(chosen.net, args.length), Random(args.seed)
    noise = Noise(args.stamp_noise, args.delay_noise, args.label_noise, args.noise_size)
    try:
        traces = [simulate(walker, noise, random, f"run_{n + 1}", n).trace for n in range(args.count)]
    except NoRun:
        message = f"no random run of `{chosen.net.name}` {_goal(chosen.net)}"
        hints = ("`tpn analyze` says whether any run does",) if chosen.net.transitions else ()
        if names := [each.name for each in chosen.net.deadlines if each.pauses or each.needs_dates]:
            hints = (f"such a run may still exist: the search is not exhaustive for {listed(names)}",)
        raise InputError(Diagnostic(NO_RUN_FOUND, chosen.name, message, hints=hints)) from None
    if form in ("tpn", "traces"):
        write_output(_source(chosen.net, traces, with_net=form == "tpn"), args.output)
    else:
        write_output(_log(chosen.net, traces, args.file, form), args.output)
    return FINE


def _goal(net: Net) -> str:
    goals = ["reached its final marking"] if net.final is not None else []
    return series([*goals, "kept every deadline"] if net.deadlines else goals)


def _source(net: Net, traces: list[Trace], with_net: bool) -> str:
    if net.calendar and net.fits_calendar:
        traces = [dated(net, trace, case) for case, trace in enumerate(traces)]
    blocks = [trace_text(net, trace) for trace in traces]
    return "\n".join([net_text(net), *blocks] if with_net else blocks)


def _log(net: Net, traces: list[Trace], file: str, form: str) -> bytes:
    from tpnlang.formats.logs.write import log_bytes
    from tpnlang.simulation.as_log import as_log

    try:
        log = as_log(net, traces, file)
    except OverflowError:
        raise refusal(
            BAD_CALL, file, "these times are too large for a log", "write traces with `--to tpn`"
        ) from None
    return log_bytes(log, "csv" if form == "csv" else "xes")
