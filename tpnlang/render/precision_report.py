"""What `tpn precision` prints, as text or as JSON."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import ceil

from tpnlang.compiler.program import Program
from tpnlang.diagnostics.messages.net_faults import witness_text
from tpnlang.model.deadline import Deadline
from tpnlang.model.time_text import format_duration, rounded
from tpnlang.precision import ANTI_ALIGNMENT_NAME
from tpnlang.precision.loose_bounds import clock_of, longest_text
from tpnlang.precision.results import AntiAlignment, LooseBound, NetPrecision, PrecisionReport, share_text
from tpnlang.render.json_report import VERSION, JsonObject, diagnostic_object, json_array, json_item
from tpnlang.render.terminal.check_report import headed_table, verdict_lines
from tpnlang.render.terminal.excerpts import render_diagnostics
from tpnlang.render.terminal.style import Style
from tpnlang.render.verdict_text import without_caveat_notes
from tpnlang.report.case_records import number, optional_number
from tpnlang.source.phrases import counted, listed
from tpnlang.source.text import quote

_MOST_LINES = 60


def figures_text(found: NetPrecision) -> str:
    words = f"precision {share_text(found.precision)}"
    ends = dict.fromkeys(map(share_text, (found.least_timed_precision, found.timed_precision)))
    return f"{words}, timed precision {' to '.join(ends)}" if found.timed_precision is not None else words


def anti_alignment_text(program: Program, found: NetPrecision) -> str | None:
    """The anti-alignment of the commonest process as a trace, under a comment that says what it is."""
    if not found.processes or (first := found.processes[0]).nearest is None:
        return None
    net = found.source.net
    with_dates = found.has_dates and net.seconds_per_unit == 1

    def spelt(distance: Fraction) -> str:
        return format_duration(net, round(rounded(net, distance, found.has_dates), 3), found.has_dates)

    proof = "None lies further"
    if not first.optimal:
        proof = (
            f"Not proven: another may lie up to {spelt(Fraction(ceil(first.upper_bound * 1000), 1000))} away"
        )
    name = "".join(each if each.isprintable() else " " for each in quote(first.nearest))
    return (
        f"# A valid timing of the commonest process ({counted(first.cases, 'case')}), "
        f"{spelt(first.distance)} from the nearest, {name}.\n# {proof} under {found.metric}.\n"
        + (f"# It may miss {listed(first.doubtful_deadlines)}.\n" if first.doubtful_deadlines else "")
    ) + witness_text(
        program, found.source, ANTI_ALIGNMENT_NAME, first.run, False, with_values=False, with_dates=with_dates
    )


def precision_text(report: PrecisionReport, programs: Sequence[Program], style: Style) -> Iterator[str]:
    yield from render_diagnostics(without_caveat_notes(report.diagnostics), report.check.texts, style)
    if report.nets:
        yield from (f"{line}\n" for line in verdict_lines(report.check, style))
    for found in report.nets:
        name, cases = style.safe(found.source.net.name), counted(found.cases, "case")
        if sum(each.source.net.name == found.source.net.name for each in report.nets) > 1:
            name += style.safe(f" in {found.source.name.file}")
        yield f"\n{style.paint('strong', f'{name}: {figures_text(found)}')} ({cases})\n"
        program = next(each for each in programs if found.source.name.file in each.texts)
        yield from (f"{line}\n" for line in _net_lines(found, program, style))


def _net_lines(found: NetPrecision, program: Program, style: Style) -> Iterator[str]:
    unused = sorted(found.unused_steps, key=lambda step: step.label is None)
    steps = [(step.name, "" if step.label else "silent") for step in unused]
    choices = [(label, after or "the start", f"{times:,}") for after, label, times in found.untaken_choices]
    bounds = [_bound_row(found, bound) for bound in found.loose_bounds]
    yield ""
    yield from headed_table([("Never happened", ""), *steps], style)
    yield from headed_table([("Never taken", "right after", "times allowed"), *choices], style)
    yield from headed_table(
        [("Loose bounds", "allows", "longest seen", "times seen", "could be"), *bounds], style
    )
    if trace := anti_alignment_text(program, found):
        lines = trace.rstrip().split("\n")
        if len(lines) > _MOST_LINES:
            lines[3:-1] = [f"  # {len(lines) - 4:,} lines; `--format json` has the events"]
        yield from (f"  {style.safe(line)}" for line in lines)
    if notes := [style.paint("faint", f"  {style.safe(note)}") for note in _notes(found)]:
        yield from ("", *notes) if trace else notes


def _bound_row(found: NetPrecision, bound: LooseBound) -> tuple[str, ...]:
    owner, upper = bound.owner, bound.owner.interval.upper
    clock = clock_of(found.source.net, owner)
    return (
        f"deadline {owner.name}" if isinstance(owner, Deadline) else owner.name,
        "any time" if upper is None else format_duration(clock, upper, found.has_dates),
        longest_text(found, bound),
        f"{bound.readings:,}",
        str(bound.suggested),
    )


def _notes(found: NetPrecision) -> Iterator[str]:
    if found.held:
        names = listed([transition.name for transition in found.held])
        yield f"held to the longest flow seen, as they have no upper bound: {names}"
    yield from found.notes
    if found.precision is None:
        yield "the labels that the net allows were too many to search within `--budget`"
    if unproven := sum(not each.optimal for each in found.processes):
        yield f"not proven within `--budget`: {unproven:,} of {len(found.processes):,} anti-alignments"


def precision_json(report: PrecisionReport) -> Iterator[str]:
    yield f'{{"version": {VERSION},\n "nets": '
    yield from json_array(json_item(_net_object(net)) for net in report.nets)
    yield ',\n "diagnostics": '
    yield from json_array(json_item(diagnostic_object(each)) for each in report.diagnostics)
    yield "}\n"


def _net_object(found: NetPrecision) -> JsonObject:
    net = found.source.net
    return {
        "name": net.name,
        "cases": found.cases,
        "precision": optional_number(found.precision),
        "timed_precision": optional_number(found.timed_precision),
        "least_timed_precision": optional_number(found.least_timed_precision),
        "metric": found.metric,
        "file": found.source.name.file,
        "unit_seconds": optional_number(net.seconds_per_unit if found.has_dates else net.unit),
        "unused_steps": [step.name for step in found.unused_steps],
        "untaken_choices": [choice._asdict() for choice in found.untaken_choices],
        "loose_bounds": [
            {
                "deadline" if isinstance(owner, Deadline) else "transition": owner.name,
                "upper": optional_number(owner.interval.upper),
                "longest": number(longest),
                "readings": readings,
                "suggested": number(suggested.in_unit_of(clock_of(net, owner))),
            }
            for owner, longest, readings, suggested in found.loose_bounds
        ],
        "held": [transition.name for transition in found.held],
        "notes": found.notes,
        "processes": list(map(_process_object, found.processes)),
    }


def _process_object(process: AntiAlignment) -> JsonObject:
    return {
        "labels": process.labels,
        "cases": process.cases,
        "distance": number(process.distance),
        "upper_bound": number(process.upper_bound),
        "optimal": process.optimal,
        "span": number(process.span),
        "nearest": process.nearest,
        "events": [{"label": label, "time": number(time)} for label, time in process.events],
    }
