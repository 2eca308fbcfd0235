"""The verdict above each net, trace and log."""

from collections.abc import Iterator

from lsprotocol import types

from tpnlang.model.alignment import METRICS, Alignment
from tpnlang.render.verdict_text import deadline_share, tally_verdict, trace_verdict
from tpnlang.report.cache import Cache
from tpnlang.report.results import LogResult, TraceResult
from tpnlang.report.totals import caveats_text
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.documents.problems import in_editor_terms
from tpnlang.server.documents.scopes import Scopes
from tpnlang.server.features import example_runs
from tpnlang.server.features.explorer.cases import PULL_CASE
from tpnlang.server.session import Session
from tpnlang.source.diagnostic import Span

SWITCH_METRIC = "tpn.switchMetric"
_MOST_DEADLINES = 6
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
            title = _of_trace(trace)
        else:
            metric = state.options.resolved(source.metric).metric
            title = f"{pending if trace is None else 'not aligned'} · switch metric (now {metric})"
        lenses.append(lens(source.header, title, SWITCH_METRIC))
    for log in state.log_results:
        lenses.append(lens(log.source.header, " · ".join((*_of_log(log), "pull in a case")), PULL_CASE))
    for declared, result in zip(state.program.logs, state.logs, strict=True):
        if result is None:
            lenses.append(lens(declared.header, pending, ""))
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
    return lenses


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
    title = " · ".join((verdict, *_beside_a_trace(result), switch))
    if result.alignment:
        _titles.put(id(result.alignment), (result.alignment, title))
    return title


def _beside_a_trace(result: TraceResult) -> Iterator[str]:
    """Yields what a trace's verdict leaves out: caveats, and deadlines other than one missed once."""
    tally = result.tally
    if caveats := caveats_text(each for each in tally.caveats if each.kind != "unstarted_deadlines"):
        yield caveats
    for totals in tally.deadlines[:_MOST_DEADLINES]:
        if totals.started != 1:
            yield f"{totals.deadline.name}: {deadline_share(totals)}"
        elif not (totals.missed or totals.unmet):
            yield f"{totals.deadline.name}: {max(totals.counts, key=totals.counts.__getitem__)}"


def _of_log(log: LogResult) -> Iterator[str]:
    tally = log.tally
    yield log_verdict(log)
    if caveats := caveats_text(tally.caveats):
        yield in_editor_terms(caveats)
    yield from (f"{each.deadline.name}: {deadline_share(each)}" for each in tally.deadlines[:_MOST_DEADLINES])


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
