"""What the analysis says of a net, and the runs that it can insert as traces."""

from collections.abc import Iterator

from lsprotocol import types

from tpnlang.compiler.program import CompiledNet, DeadlineSource
from tpnlang.model.deadline import Deadline
from tpnlang.report.analysis_report import NetReport
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.features.cursor_net import insert_trace
from tpnlang.server.session import Session
from tpnlang.source.advice import worded_for
from tpnlang.source.diagnostic import Fix

INSERT_RUN = "tpn.insertRun"


def headline(session: Session, state: DocumentState, net: CompiledNet) -> str:
    """Sums up a net's analysis, such as `always finishes · 2 h to 3 d`, and says what is not known."""
    report = state.report_on(net)
    if session.checks.nets.is_under_way(net.net, state.options.budget):
        known = report and (report.analysis.always_finishes is not None or report.analysis.duration)
        return f"{report.headline} · analysing…" if report and known else "analysing…"
    if report is None:
        return "not analysed"
    if report.note is None or report.analysis.complete:
        return report.headline
    return f"{report.headline} · {report.note.hints[0]}"


def incomplete_analysis_notes(report: NetReport) -> Iterator[str]:
    """Yields why the analysis stopped, what it left undecided, and what would help."""
    if note := report.note:
        yield from (worded_for("editor", text) for text in (note.message, *note.hints))


def own_deadlines(net: CompiledNet) -> list[tuple[Deadline, DeadlineSource]]:
    """Lists the deadlines that the net itself declares, since inherited ones stand in its base."""
    inherited = len(net.base.deadlines) if net.base else 0
    return list(zip(net.net.deadlines, net.deadlines, strict=False))[inherited:]


def missable(report: NetReport) -> list[str]:
    """The deadlines that some runs meet and others miss."""
    return [name for name, found in report.analysis.deadlines.items() if found.guarantee == "may-miss"]


def insert_run_command(state: DocumentState, report: NetReport, title: str, *deadline: str) -> types.Command:
    """Makes the command that inserts a run which misses the deadline, or without one, a longest run."""
    name = next(name for name, net in state.program.nets.items() if net is report.source)
    return types.Command(title, command=INSERT_RUN, arguments=[state.document.uri, name, *deadline])


def runs_on(state: DocumentState, lines: range) -> Iterator[Fix]:
    """Yields the fixes that insert a run for a net's header or a deadline on these lines."""
    for report in state.net_reports:
        source, runs = report.source, []
        if state.header_of(source).line in lines:
            runs.append(report.longest_run)
        for deadline, written in own_deadlines(source):
            if written.name.line in lines and deadline.name in missable(report):
                runs.append(report.missing_run(deadline.name))
        yield from filter(None, runs)


async def insert_run(session: Session, uri: str, net: str, *deadline: object) -> types.WorkspaceEdit | None:
    """Inserts an example run as a trace. A client that applies no edits gets the edit back."""
    if (state := await session.state_with_net_findings(uri)) is None:
        return None
    source, run = state.program.nets.get(net), None
    if report := source and state.report_on(source):
        if not deadline:
            run = report.longest_run
        elif deadline[0] in report.analysis.deadlines:
            run = report.missing_run(str(deadline[0]))
    if run is None:
        session.client.warn("the net has changed, and that run is no longer known")
        return None
    return await insert_trace(session, state, run)
