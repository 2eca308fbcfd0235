"""Makes a model from a log, and writes it as a .tpn file with comments that say what it rests on.

The structure is mined or given. The log is aligned with it, and each activity gets an upper bound from its
flows. A flow is the time from when a transition is enabled until it fires.
"""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import cache
from math import ceil
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.log import align_log
from tpnlang.check import IsCancelled, Progress
from tpnlang.compiler.logs import resolve_path
from tpnlang.compiler.program import CompiledLog, CompiledNet
from tpnlang.diagnostics.codes import BAD_CALL
from tpnlang.diagnostics.messages.logs import explain_log, require_unit
from tpnlang.discovery.tree_to_net import words_of
from tpnlang.formats.logs.codes import NOT_A_LOG, UNKNOWN_ACTIVITY
from tpnlang.formats.logs.options import REPEATABLE, LogOptions, split_names
from tpnlang.formats.logs.paths import SeveralFiles, StandardInput, log_files
from tpnlang.formats.logs.raw_log import trim_name
from tpnlang.formats.logs.read import read_log
from tpnlang.formats.logs.reading_context import LoadedLog
from tpnlang.model.log import EventLog
from tpnlang.model.log_alignment import LogAlignment
from tpnlang.model.net import Interval, Net
from tpnlang.model.round_amounts import Amount, roughly, round_suffixes, round_up
from tpnlang.model.time_text import DURATION_UNITS, format_decimal
from tpnlang.source.codes import refusal
from tpnlang.source.diagnostic import Diagnostic, InputError, Span
from tpnlang.source.files import identity
from tpnlang.source.phrases import counted
from tpnlang.syntax.formatter import format_text
from tpnlang.syntax.names import quote_name, quote_string
from tpnlang.syntax.writer import block_text, interval_text, net_text, transition_text

_INSTANT = Interval(upper=Fraction(0))
_ACTIVITIES_NAMED = 12


class _InferredBound(NamedTuple):
    upper: Amount
    flows: int
    admitted: int
    median: Amount
    longest: Amount


def _infer_bounds(result: LogAlignment, coverage: Fraction) -> dict[str, _InferredBound]:
    """Returns a round upper bound by the name of each transition that has an observed flow.

    The net was aligned with no bounds on its activities, so an event with no stamp fired at once, and the
    next event's flow spans the gap. Bounds that admit all these flows therefore admit every case's run.
    """
    net, moves, rows = result.net, result.moves, _observed_rows(result)
    suffixes = round_suffixes(net, result.log.calendar)

    def in_seconds(ticks: int) -> Fraction:
        return int(ticks) * result.tick * net.seconds_per_unit

    rows = rows[np.argsort(moves.transition[rows], kind="stable")]
    ends = np.cumsum(np.bincount(moves.transition[rows], minlength=len(net.transitions)))
    fitting, bounds = result.label_fitting, {}
    for transition, own in zip(net.transitions, np.split(rows, ends), strict=False):
        if size := len(flows := np.sort(moves.flow[own])):
            # A misfit's flows depend on how it was mended, so the fitting cases alone must be covered too.
            sure = np.sort(moves.flow[own[fitting[moves.case[own]]]])
            needed = max(each[ceil(coverage * len(each)) - 1] for each in (flows, sure) if len(each))
            upper = round_up(in_seconds(needed), suffixes)
            admitted = int((flows <= upper.in_unit_of(net) // result.tick).sum())
            median, longest = (roughly(in_seconds(flows[at]), suffixes) for at in (size // 2, -1))
            bounds[transition.name] = _InferredBound(upper, size, admitted, median, longest)
    return bounds


def _observed_rows(result: LogAlignment) -> NDArray[np.int64]:
    """Returns the rows of the matched, stamped moves, except those that open a case of unknown origin."""
    moves = result.moves
    stamped = np.append(result.log.timed, False)[moves.event]
    rows = np.flatnonzero(stamped & (moves.transition >= 0) & (moves.flow >= 0))
    if not result.log.calendar:
        return rows
    case = moves.case[rows]
    may_open = np.isin(moves.transition[rows], _openers(result.net)) | (np.diff(case, prepend=-1) != 0)
    observed: NDArray[np.int64] = rows[~may_open | (moves.aligned[rows] != result.origin[case])]
    return observed


def _openers(net: Net) -> list[int]:
    """The transitions that silent steps alone may enable."""
    marked, size = {place for place, _ in net.initial}, -1
    while len(marked) > size:
        size = len(marked)
        enabled = [n for n, t in enumerate(net.transitions) if marked.issuperset(dict(t.inputs))]
        marked.update(*(dict(t.outputs) for n in enabled if (t := net.transitions[n]).label is None))
    return enabled


def _model_text(
    net: Net, bounds: Mapping[str, _InferredBound], remarks: Mapping[str, str], notes: Sequence[str], log: str
) -> str:
    """Writes the .tpn file: `notes` head it, `remarks` go above their transitions, and `log` ends it."""
    lines = ["silent_steps instant", ""] if any(t.label is None for t in net.transitions) else []
    nearby: set[tuple[str, int]] = set()
    for transition in net.transitions:
        bound = bounds.get(transition.name)
        comment = "; ".join(filter(None, (bound and _bound_comment(bound), remarks.get(transition.name))))
        # A silent step stays with the activity that it skips or follows.
        if comment or not nearby.issuperset(transition.inputs):
            lines += ("", f"# {comment}") if comment else ("",)
            nearby = set()
        nearby.update(transition.inputs, transition.outputs)
        lines.append(transition_text(net, transition, f"[0, {bound.upper}]" if bound else ""))
    heading = "".join(f"# {line}\n" for line in notes)
    return format_text(f"{heading}\n{net_text(net, lines)}{log}")


def _bound_comment(bound: _InferredBound) -> str:
    flows = counted(bound.flows, "flow")
    if bound.flows == 1:
        return f"admits the 1 flow seen, of {bound.longest}"
    admitted = (
        f"all {flows}"
        if bound.admitted == bound.flows
        else f"{share(bound.admitted, bound.flows)} of {flows}"
    )
    return f"admits {admitted}; median {bound.median}, longest {bound.longest}"


def share(part: int, whole: int) -> str:
    """Spells a percentage, rounded down so that 100% means all."""
    return f"{1000 * part // whole / 10:g}%"


def log_text(read: EventLog, net: str, reading: LogOptions, output: str, more: Sequence[str] = ()) -> str:
    """The block that reads the log again from the file `output`. Empty if the log is in no file."""
    log = read.file
    names = log.files if isinstance(log, SeveralFiles) else (log,)
    if any(isinstance(file, StandardInput) or not Path(file).is_file() for file in log_files(log)):
        return ""
    paths = {identity(name): quote_string(_path_from(output, name)) for name in names}
    options = list(_options(log, reading))
    if read.case_rows:
        options.append(f"events {', '.join(quote_name('+'.join(each)) for each in read.case_rows.labels)}")
    return block_text(f"log {', '.join(paths.values())} of {quote_name(net)}", [*options, *more])


def _options(log: str, reading: LogOptions) -> Iterator[str]:
    for field in fields(reading):
        if field.name not in REPEATABLE and (value := getattr(reading, field.name)) != field.default:
            yield f"{field.name} {quote_name(value)}"

    @cache
    def known() -> set[str]:
        recorded = read_log(log, replace(reading, rename=None, ignore=None)).log.activities
        return {*recorded, *(new for _, new in reading.renamings)}

    def spelt(written: str) -> str:
        # In a flag, `a, b` is one activity if the log has one of that name, and otherwise two.
        names, whole = split_names(written), trim_name(written)
        return ", ".join(map(quote_name, [whole] if names == [whole] or whole in known() else names))

    yield from (f"rename {spelt(old)} -> {quote_name(new)}" for old, new in reading.renamings)
    yield from (f"ignore {spelt(names)}" for names in reading.ignored if split_names(names))


def _path_from(output: str, file: str) -> str:
    """Returns the path by which `output` names `file`: relative, unless they share only the root."""
    folder = Path(output).parent
    # `..` after a symbolic link does not undo it, so the real paths may be needed.
    for spell in (os.path.abspath, os.path.realpath):
        with suppress(ValueError):  # They are on different drives.
            path = os.path.relpath(spell(file), spell(folder))
            far = Path(path).parts.count("..") >= max(len(Path(spell(folder)).parts) - 1, 1)
            if not far and identity(resolve_path(output, path)) == identity(file):
                return Path(path).as_posix()
    return Path(file).resolve().as_posix()


@dataclass(frozen=True)
class Discovery:
    net: Net
    text: str
    """The .tpn file, which compiles to `net`."""
    notes: tuple[str, ...]
    """The lines that head the text: how well the net fits, and what it leaves out."""
    diagnostics: tuple[Diagnostic, ...]
    """The warnings from reading the log."""


def discover_model(
    loaded: LoadedLog,
    reading: LogOptions,
    noise: Fraction,
    coverage: Fraction,
    given: CompiledNet | None,
    output: str,
    progress: Progress | None = None,
    cancelled: IsCancelled | None = None,
) -> Discovery:
    """Discovers a model whose text finds the log if saved as `output`. Raises InputError and Cancelled."""
    log = loaded.log
    if not len(log.activity):
        raise refusal(NOT_A_LOG, log.file, "the log's cases hold no events")

    def align(net: Net) -> LogAlignment:
        structure = given or CompiledNet(net, Span.at(log.file), {}, False)
        return _aligned(loaded, reading, structure, progress, cancelled)

    if given is None:
        from tpnlang.discovery.mined_net import mined_net

        structure, result = mined_net(log, noise, net_name(log), align)
    elif set(given.net.labels) & set(log.activities):
        structure, result = given.net, align(given.net)
    else:
        message = f"`{given.net.name}` has no transition for any activity of `{log.file}`"
        hints = (hint for each in loaded.diagnostics if each.code == UNKNOWN_ACTIVITY for hint in each.hints)
        raise InputError(Diagnostic(BAD_CALL, given.name, message, hints=tuple(hints)))
    bounds = _infer_bounds(result, coverage)
    net = _with_bounds(structure, bounds, log.calendar)
    block = log_text(log, net.name, reading, output)
    origin = (
        f"Structure from the net {quote_name(net.name)}"
        if given
        else f"Mined with noise {format_decimal(noise)}"
    )
    notes = tuple(_notes(result, origin, coverage))
    if not block:
        notes += ("The log came from no file, so there is no `log` block.",)
    remarks = _remarks(result, structure, bounds)
    return Discovery(net, _model_text(net, bounds, remarks, notes, block), notes, loaded.diagnostics)


def net_name(log: EventLog) -> str:
    stem = Path(log_files(log.file)[0].removesuffix(".gz")).stem
    name = "".join(word[0].upper() + word[1:] for word in words_of(stem))
    return name if name.isidentifier() else f"Log{name}"


def _aligned(
    loaded: LoadedLog,
    reading: LogOptions,
    structure: CompiledNet,
    progress: Progress | None,
    cancelled: IsCancelled | None,
) -> LogAlignment:
    """Aligns the log with the net as it will be written, less its deadlines and activities' bounds."""
    log, net = loaded.log, _with_bounds(structure.net, {}, False)
    source = CompiledLog(log.file, structure._replace(net=net), None, {}, Span.at(log.file))
    require_unit(source, log)
    result = align_log(
        replace(net, deadlines=()),
        log,
        unordered_ties=reading.ties == "any",
        progress=progress,
        cancelled=cancelled,
    )
    if result.failures:
        raise InputError(next(explain_log(source, result)))
    return result


def _with_bounds(net: Net, bounds: Mapping[str, _InferredBound], needs_unit: bool) -> Net:
    """Returns the net with weak semantics, instant silent steps and no intervals but these bounds."""
    if needs_unit and bounds and net.unit is None:
        sizes = sorted(DURATION_UNITS[bound.upper.suffix or "s"] for bound in bounds.values())
        net = replace(net, unit=max(sizes[len(sizes) // 2], Fraction(1)))
    intervals = {name: Interval(upper=bound.upper.in_unit_of(net)) for name, bound in bounds.items()}
    transitions = (
        t._replace(interval=_INSTANT if t.label is None else intervals.get(t.name, Interval()))
        for t in net.transitions
    )
    return replace(net, transitions=tuple(transitions), semantics="weak")


def _notes(result: LogAlignment, origin: str, coverage: Fraction) -> Iterator[str]:
    from tpnlang.precision.next_labels import precision_of
    from tpnlang.precision.results import share_text

    log, cases, fitting = result.log, len(result.log.cases), int(result.label_fitting.sum())
    yield f"{origin}. Times aside, it fits {fitting:,} of {counted(cases, 'case')} ({share(fitting, cases)})."
    if (precision := precision_of(result.net, logs=[result])) is not None:
        yield f"Its precision is {share_text(precision)}: the share of allowed next steps that were seen."
    events = Counter(dict(zip(log.activities, np.bincount(log.activity).tolist(), strict=False)))
    if absent := sorted((+events).keys() - result.net.labels, key=lambda name: (-events[name], name)):
        yield "Activities that it leaves out:"
        yield from (
            f"  {quote_name(name)}, {counted(events[name], 'event')}" for name in absent[:_ACTIVITIES_NAMED]
        )
        if rest := absent[_ACTIVITIES_NAMED:]:
            yield f"  and {len(rest):,} more, {counted(sum(events[name] for name in rest), 'event')}"
    if not log.timed.any():
        yield "The log has no times, so the net is untimed."
        return
    yield "A flow is the time from when a transition is enabled until it fires."
    part = "all" if coverage == 1 else f"at least {format_decimal(coverage * 100)}%"
    yield f"Each bound is a round value that admits {part} of its flows."
    if backward := int((result.time_cost > 0).sum()):
        yield f"Time runs backwards in {counted(backward, 'case')}, which no bound can admit."


def _remarks(result: LogAlignment, structure: Net, bounds: Mapping[str, _InferredBound]) -> dict[str, str]:
    """Why a transition has no bound, and what interval it had."""
    moves, timed = result.moves, result.log.timed
    stamped = set(np.unique(moves.transition[np.append(timed, False)[moves.event]]).tolist())
    remarks = {}
    for number, (name, label, interval, *_) in enumerate(structure.transitions):
        said = []
        if timed.any() and label is not None and name not in bounds:
            why = (
                "no earlier stamp to count from" if number in stamped else "no event with a stamp matches it"
            )
            said.append(f"no bound: {why}")
        if interval not in (Interval(), result.net.transitions[number].interval):
            said.append(f"was {interval_text(structure, interval)}")
        remarks[name] = "; ".join(said)
    return remarks
