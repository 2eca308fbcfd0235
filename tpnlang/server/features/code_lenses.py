"""The verdict above each net, trace and log."""

from collections.abc import Iterable, Iterator, Sequence
from textwrap import shorten

from lsprotocol import types

from tpnlang.model.alignment import METRICS, Alignment
from tpnlang.model.caveat import Caveat
from tpnlang.render.verdict_text import deadline_share, tally_verdict, trace_verdict
from tpnlang.report.cache import Cache
from tpnlang.report.results import LogResult, TraceResult
from tpnlang.report.totals import Tally, caveats_text
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.documents.scopes import Scopes
from tpnlang.server.features import example_runs
from tpnlang.server.features.explorer.cases import PULL_CASE
from tpnlang.server.features.precision import precision_lenses
from tpnlang.server.session import Session
from tpnlang.source.advice import worded_for
from tpnlang.source.diagnostic import Span
from tpnlang.source.phrases import counted

SWITCH_METRIC = "tpn.switchMetric"
_MOST_DEADLINES = 6
_LONGEST_TITLE = 110
_titles: Cache[tuple[Alignment, str]] = Cache(5000)
"""The title of each trace's lens, by the identity of its alignment, which the entry keeps alive."""


async def code_lenses(session: Session, params: types.CodeLensParams) -> list[types.CodeLens] | None:
    uri = params.text_document.uri
    if (state := await session.state_with_net_findings(uri)) is None:
        return None

    def lens(header: Span, title: str, command: str) -> types.CodeLens:
        return types.CodeLens(
            state.lines.range(header),
            types.Command(title, command=command, arguments=[uri, header.line - 1]),
        )

    lenses, pending = [], session.pending(uri)
    for source, trace in zip(state.sources, state.traces, strict=True):
        if isinstance(trace, TraceResult):
            title, command = _of_trace(trace), "" if trace.conforms else SWITCH_METRIC
        else:
            metric = state.options.resolved(source.metric).metric
            title = f"{pending if trace is None else 'not aligned'} · switch metric (now {metric})"
            command = SWITCH_METRIC
        lenses.append(lens(source.header, title, command))
    for log in state.log_results:
        lenses.append(lens(log.source.header, _of_log(log, "pull in a case"), PULL_CASE))
    last = {log.source.files: log for log in session.checks.with_logs(state).log_results}
    for declared, result in zip(state.program.logs, state.logs, strict=True):
        if result is None:
            before = last.get(declared.files)
            lenses.append(
                lens(declared.header, f"{pending} · was {_of_log(before)}" if before else pending, "")
            )
    lenses += _of_nets(session, state)
    # Without a lens of its own, a block would jump up and down while it is typed.
    covered = {each.range.start.line + 1 for each in lenses}
    scopes = Scopes(state.tree, state.program)
    for block in (block for block in state.tree.blocks if block.span.line not in covered):
        if block.kind in ("trace", "log"):
            lenses.append(lens(block.header.span, "not aligned", ""))
        elif (
            block.kind == "net"
            and (net := scopes.of_block(block))
            and any(s.transitions for s in net.lineage)
        ):
            lenses.append(lens(block.header.span, "not analysed", ""))
    return [*lenses, *precision_lenses(state)]


def _of_nets(session: Session, state: DocumentState) -> Iterator[types.CodeLens]:
    """Yields the nets' lenses, all above the header, so that no line jumps as a deadline is typed."""
    for net in state.analysed_nets:
        title, report = example_runs.headline(session, state, net), state.report_on(net)
        commands = [types.Command(title, command="")]
        if report and report.analysis.longest_run is not None:
            commands = [example_runs.insert_run_command(state, report, f"{title} · insert the longest run")]
        if report:
            missable = example_runs.missable(report)[:_MOST_DEADLINES]
            commands += (
                example_runs.insert_run_command(state, report, f"{name} may be missed", name)
                for name in missable
            )
        yield from (types.CodeLens(state.lines.range(state.header_of(net)), each) for each in commands)


def _of_trace(result: TraceResult) -> str:
    """Returns the title of a trace's lens. That needs a tally, so it is cached with the alignment."""
    if known := _titles.get(id(result.alignment)):
        return known[1]
    verdict, metric = _marked(result.conforms, trace_verdict(result)), result.options.metric
    switch = "switch metric" if f"{metric} cost" in verdict else f"switch metric (now {metric})"
    tally = result.tally
    caveats = [each for each in tally.caveats if each.kind != "unstarted_deadlines"]
    title = _title(verdict, caveats, _other_deadlines(tally), "" if result.conforms else switch)
    if result.alignment:
        _titles.put(id(result.alignment), (result.alignment, title))
    return title


def _other_deadlines(tally: Tally) -> Iterator[str]:
    """Yields the deadlines that a trace's verdict leaves out: all but those missed once."""
    for totals in tally.deadlines:
        if totals.started != 1:
            yield f"{totals.deadline.name}: {deadline_share(totals)}"
        elif not (totals.missed or totals.unmet):
            yield f"{totals.deadline.name}: {max(totals.counts, key=totals.counts.__getitem__)}"


def _of_log(log: LogResult, action: str = "") -> str:
    shares = (f"{each.deadline.name}: {deadline_share(each)}" for each in log.tally.deadlines)
    return _title(log_verdict(log), log.tally.caveats, shares, action)


def _title(verdict: str, caveats: Sequence[Caveat], details: Iterable[str], action: str) -> str:
    """Makes a title that fits a line. Long caveats are counted, and details dropped; the hover has both."""

    def joined(*parts: str) -> str:
        return " · ".join(filter(None, (*parts, action)))

    warning = caveats_text(each._replace(text=worded_for("editor", each.text)) for each in caveats)
    if caveats and len(joined(verdict, warning)) > _LONGEST_TITLE:
        warning = counted(len(caveats), "caveat")
    if len(whole := joined(verdict, warning, *details)) <= _LONGEST_TITLE:
        return whole
    short = shorten(verdict, _LONGEST_TITLE - len(joined("…", warning)) + 1, placeholder=" …")
    if short.endswith(" …") and ", " in short:
        short = f"{short.rpartition(', ')[0]}, …"
    return joined(short, warning)


def log_verdict(log: LogResult) -> str:
    tally = log.tally
    return _marked(
        tally.conforming == tally.cases and not tally.checked_nothing,
        tally_verdict(tally, "case", log.alignment.options.metric),
    )


def _marked(conforms: bool, verdict: str) -> str:
    return f"{'✓' if conforms else '✗'} {verdict}"


async def switch_metric(session: Session, uri: str, line: int) -> None:
    """Goes round the three metrics for one trace, and leaves the text alone."""
    state = session.state_of(uri)
    if state is None or (found := state.trace_at(line + 1)) is None:
        return
    shown, _ = found
    written = state.program.traces[state.sources.index(shown)].metric
    following = METRICS[METRICS.index(state.options.resolved(shown.metric).metric) - 1]
    state.document.switched[shown.trace.name, written] = following
    if following == state.options.resolved(written).metric:
        del state.document.switched[shown.trace.name, written]
    session.checks.start(state.document)
    await session.settled_state(uri)
