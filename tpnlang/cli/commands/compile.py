"""`tpn compile` writes a net, or a trace's causal process, in another format."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from tpnlang.analysis.limits import Limits, Stopped
from tpnlang.analysis.timed.state_classes import has_linear_classes
from tpnlang.check import Checker
from tpnlang.cli.exit_status import FINE, WRONG_INPUT, prompt_interrupts
from tpnlang.cli.flags import add_alignment_flags, check_options
from tpnlang.cli.inputs import choose_net, compile_model
from tpnlang.cli.output import format_of, print_diagnostics, quiet_standard_output, write_output
from tpnlang.compiler.problems import closest
from tpnlang.compiler.program import CompiledTrace, Program
from tpnlang.diagnostics.codes import BAD_CALL, EVENT_CODES
from tpnlang.formats.nets.codes import NOT_PORTABLE
from tpnlang.formats.nets.pnml import write_pnml
from tpnlang.formats.nets.tina import write_tina
from tpnlang.formats.nets.writer_common import WrittenNet
from tpnlang.model.alignment import Alignment
from tpnlang.model.net import Net
from tpnlang.render.net_json import net_json, occurrence_net, process_json
from tpnlang.render.pictures.causal_process import process_svg
from tpnlang.render.pictures.graphviz import classes_dot, net_dot, process_dot
from tpnlang.render.pictures.net import net_svg
from tpnlang.render.pictures.timeline import timeline_svg
from tpnlang.report.case_records import trace_case
from tpnlang.report.results import TraceResult
from tpnlang.source.codes import refusal
from tpnlang.source.diagnostic import Diagnostic, InputError, Span
from tpnlang.source.phrases import listed
from tpnlang.source.text import quote
from tpnlang.syntax.writer import net_text

_FORMATS_BY_EXTENSION = {
    ".json": "json",
    ".tpn": "tpn",
    ".pnml": "pnml",
    ".net": "tina",
    ".dot": "dot",
    ".gv": "dot",
    ".svg": "svg",
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a .tpn, .bpmn, .pnml, .net or Roméo file")
    parser.add_argument(
        "--to",
        choices=dict.fromkeys(_FORMATS_BY_EXTENSION.values()),
        help="the format; without it, what the extension of -o names, or else json",
    )
    parser.add_argument("--net", metavar="NAME", help="which net, where the file has several")
    parser.add_argument("--trace", metavar="NAME", help="write this trace's causal process, not the net")
    parser.add_argument("--timeline", action="store_true", help="with --trace and svg: draw its timeline")
    parser.add_argument("--classes", action="store_true", help="write the net's state class graph, as dot")
    parser.add_argument("-o", "--output", metavar="FILE", help="write here instead of standard output")
    add_alignment_flags(parser)


def run(args: Namespace) -> int:
    form = args.to or format_of(
        args.output, ({"": "dot"} if args.classes else {}) | _FORMATS_BY_EXTENSION, "--to"
    )
    if args.classes and (form != "dot" or args.trace is not None):
        raise refusal(BAD_CALL, args.file, "`--classes` writes only dot, and takes no `--trace`")
    if args.timeline and (args.trace is None or form != "svg"):
        raise refusal(BAD_CALL, args.file, "`--timeline` needs `--trace NAME` and `--to svg`")
    if (program := compile_model(args.file, args.output, args.net)) is None:
        return WRONG_INPUT
    if args.trace is None:
        chosen = choose_net(program, args.net)
        written = _classes(chosen.net, args) if args.classes else _net(chosen.net, form, chosen.name)
    else:
        with prompt_interrupts(), quiet_standard_output():
            result = Checker().check_trace(_choose_trace(program, args.trace, args.net), check_options(args))
        print_diagnostics((d for d in result.diagnostics if d.code not in EVENT_CODES), program.texts)
        if result.alignment is None:
            return WRONG_INPUT
        written = _process(result, result.alignment, "timeline" if args.timeline else form)
    print_diagnostics(written.warnings, program.texts)
    write_output(written.text, args.output)
    return FINE


def _choose_trace(program: Program, name: str, net: str | None) -> CompiledTrace:
    place = None if net is None else choose_net(program, net).name
    traces = {source.trace.name: source for source in program.traces if place in (None, source.net.name)}
    if name in traces:
        return traces[name]
    message = f"`{program.file}` has no trace `{name}`" + ("" if net is None else f" of `{net}`")
    meant = closest(name, traces)
    hint = f"did you mean `{meant}`?" if meant else f"choose {listed(list(traces), 'or')}"
    raise refusal(BAD_CALL, program.file, message, *([hint] if traces else []))


def _net(net: Net, form: str, span: Span) -> WrittenNet:
    if form in ("pnml", "tina"):
        name, write = ("PNML", write_pnml) if form == "pnml" else ("TINA", write_tina)
        if not net.transitions:
            reason = "it has no transitions" + (f", and {name} has no deadlines" if net.deadlines else "")
            message = f"cannot write {quote(net.name)} as {name}: {reason}"
            raise InputError(Diagnostic(BAD_CALL, span, message, hints=("`--to tpn` keeps everything",)))
        text, warnings = write(net, span)
        return WrittenNet(text, (*_left_out(net, name, span), *warnings))
    if form == "svg":
        return WrittenNet(net_svg(net))
    return WrittenNet({"json": net_json, "tpn": net_text, "dot": net_dot}[form](net))


def _classes(net: Net, args: Namespace) -> WrittenNet:
    from tpnlang.analysis.timed.firing_domains import MOST_CLASSES, list_classes

    try:
        with prompt_interrupts():
            classes = list_classes(net, Limits(args.budget))
    except Stopped as stop:
        reason = f"it has more than {MOST_CLASSES:,} classes"
        if stop.shortage != "work":
            reason = "`--budget` ran out" if stop.shortage == "seconds" else "it takes too much memory"
        message = f"cannot write the class graph of {quote(net.name)}: {reason}"
        raise refusal(
            BAD_CALL, args.file, message, "`tpn analyze` tells whether the net is bounded"
        ) from None
    return WrittenNet(classes_dot(net, classes, are_zones=not has_linear_classes(net)))


def _left_out(net: Net, form: str, span: Span) -> Iterator[Diagnostic]:
    hints = ("`--to tpn` keeps everything",)
    if net.deadlines:
        message = f"{form} has no deadlines, so the export lacks {listed([d.name for d in net.deadlines])}"
        yield Diagnostic(NOT_PORTABLE, span, message, hints=hints)
    if net.calendar is not None:
        message = (
            f"{form} has no calendars, so the export lacks {quote(net.calendar.name)} and counts all hours"
        )
        yield Diagnostic(NOT_PORTABLE, span, message, hints=hints)


def _process(result: TraceResult, alignment: Alignment, form: str) -> WrittenNet:
    net, trace = result.net, result.trace
    match form:
        case "json":
            return WrittenNet(process_json(net, trace_case(result), alignment))
        case "dot":
            return WrittenNet(process_dot(net, trace, alignment, result.source))
        case "svg":
            return WrittenNet(process_svg(net, trace, alignment, source=result.source))
        case "timeline":
            return WrittenNet(timeline_svg(net, trace, alignment, source=result.source))
    return _net(occurrence_net(net, trace.name, alignment), form, result.source.name)
