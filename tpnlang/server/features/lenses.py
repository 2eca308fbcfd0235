"""The verdict above each trace and log."""

from lsprotocol import types

from tpnlang.model.alignment import METRICS
from tpnlang.render.verdicts import tally_verdict, trace_verdict
from tpnlang.report.records import LogResult, TraceResult
from tpnlang.server.features.cases import PULL_CASE
from tpnlang.server.session import Session
from tpnlang.source.span import Span

SWITCH_METRIC = "tpn.switchMetric"


async def code_lenses(session: Session, params: types.CodeLensParams) -> list[types.CodeLens] | None:
    uri = params.text_document.uri
    if (analysis := await session.settled_analysis(uri)) is None:
        return None

    def lens(header: Span, title: str, command: str) -> types.CodeLens:
        return types.CodeLens(
            analysis.lines.range(header),
            types.Command(title, command=command, arguments=[uri, header.line - 1]),
        )

    lenses = []
    for source, trace in zip(analysis.sources, analysis.traces, strict=True):
        metric = analysis.options.resolved(source.metric).metric
        verdict = (
            _marked(trace.conforms, trace_verdict(trace)) if isinstance(trace, TraceResult) else "not aligned"
        )
        title = verdict if f"{metric} cost" in verdict else f"{verdict} under {metric}"
        lenses.append(lens(source.header, f"{title} · switch metric", SWITCH_METRIC))
    for log in analysis.log_results:
        lenses.append(lens(log.source.header, f"{log_verdict(log)} · pull in a case", PULL_CASE))
    # Without a lens of its own, a block would jump up and down while it is typed.
    covered = {each.range.start.line + 1 for each in lenses}
    for header in (block.header for block in analysis.tree.blocks if block.kind in ("trace", "log")):
        if header.line not in covered:
            lenses.append(lens(header.span, "not aligned", ""))
    return lenses


def log_verdict(log: LogResult) -> str:
    tally = log.tally
    return _marked(
        tally.conforming == tally.cases, tally_verdict(tally, "case", log.alignment.options.metric)
    )


def _marked(conforms: bool, verdict: str) -> str:
    return f"{'✓' if conforms else '✗'} {verdict}"


async def switch_metric(session: Session, uri: str, line: int) -> None:
    """Goes round the three metrics for one trace, and leaves the text alone."""
    analysis = session.analysis(uri)
    if analysis is None or (found := analysis.trace_at(line + 1)) is None:
        return
    shown, _ = found
    written = analysis.program.traces[analysis.sources.index(shown)].metric
    following = METRICS[METRICS.index(analysis.options.resolved(shown.metric).metric) - 1]
    analysis.document.switched[shown.trace.name, written] = following
    if following == analysis.options.resolved(written).metric:
        del analysis.document.switched[shown.trace.name, written]
    session.checks.start(analysis.document)
    await session.settled_analysis(uri)
