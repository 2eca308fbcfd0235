"""Measures a net's precision on request, and offers its figures and its anti-alignment."""

import asyncio
from collections.abc import Iterator
from functools import partial
from math import inf
from time import monotonic

from lsprotocol import types
from pygls.exceptions import JsonRpcException

from tpnlang.compiler.program import CompiledNet
from tpnlang.diagnostics.messages.net_faults import append_trace_fix
from tpnlang.precision.results import NetPrecision
from tpnlang.report.results import Report
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.documents.measurements import Measurement
from tpnlang.server.documents.problems import without_copies
from tpnlang.server.features.cursor_net import insert_trace, net_at
from tpnlang.server.session import Session
from tpnlang.server.workers import jobs
from tpnlang.server.workers.pool import LibraryMissing, WorkerFailed
from tpnlang.source.codes import MISSING_LIBRARY
from tpnlang.source.diagnostic import Diagnostic, Fix, Span
from tpnlang.source.phrases import counted

MEASURE = "tpn.measurePrecision"
INSERT_ANTI_ALIGNMENT = "tpn.insertAntiAlignment"
_BETWEEN_REPORTS = 0.25


def _headers(state: DocumentState) -> Iterator[tuple[Span, CompiledNet]]:
    """Yields the header of each log that can be read, and of each net that has only traces."""
    for log, result in zip(state.program.logs, state.logs, strict=True):
        if not isinstance(result, Diagnostic):
            yield log.header, log.net
    with_logs = {log.net.name for log in state.program.logs}
    for name, net in {source.net.name: source.net for source in state.sources}.items():
        if name not in with_logs:
            yield state.header_of(net), net


def precision_lenses(state: DocumentState) -> Iterator[types.CodeLens]:
    for header, net in _headers(state):
        shown, titles = state.precision_of(net), {MEASURE: "measure precision"}
        if (state.document, net.net.name) in state.memory.measuring:
            titles = {"": "measuring precision…"}
        elif shown and shown.found and shown.is_current:
            titles = {"": _figures(shown.found)}
        elif shown:
            titles = {MEASURE: "precision out of date · measure again"}
        if _anti_alignment(state, net):
            titles[INSERT_ANTI_ALIGNMENT] = "insert the anti-alignment"
        for command, title in titles.items():
            yield types.CodeLens(state.lines.range(header), _command(state, net, title, command))


def precision_commands(state: DocumentState, lines: range) -> Iterator[types.Command]:
    """Yields the code actions for the headers on these lines."""
    for net in {net.name: net for header, net in _headers(state) if header.line in lines}.values():
        yield _command(state, net, "Measure precision", MEASURE)
        if fix := _anti_alignment(state, net):
            yield _command(state, net, fix.title, INSERT_ANTI_ALIGNMENT)


def _command(state: DocumentState, net: CompiledNet, title: str, command: str) -> types.Command:
    return types.Command(title, command=command, arguments=[state.document.uri, net.net.name])


def _figures(found: NetPrecision) -> str:
    from tpnlang.render.precision_report import figures_text

    return figures_text(found)


def _anti_alignment(state: DocumentState, net: CompiledNet) -> Fix | None:
    if (shown := state.precision_of(net)) is None or shown.found is None:
        return None
    from tpnlang.render.precision_report import anti_alignment_text

    if (trace := anti_alignment_text(state.program, shown.found)) is None:
        return None
    caveat = "" if shown.is_current else "# As last measured: the net has changed, and may now rule it out.\n"
    return append_trace_fix(state.program, "Insert the anti-alignment", caveat + trace)


async def insert_anti_alignment(session: Session, uri: str, net: str) -> types.WorkspaceEdit | None:
    state = session.state_of(uri)
    source = state and state.program.nets.get(net)
    if state and source and (fix := _anti_alignment(state, source)):
        return await insert_trace(session, state, fix)
    raise _refusal("the net or its cases have changed; measure its precision again")


async def measure(session: Session, uri: str, *net_or_line: object) -> None:
    """Measures the net with this name, or else the one at this line, against the document's cases."""
    if (state := await _aligned_state(session, uri)) is None:
        return
    if errors := [each for each in state.program.diagnostics if each.severity == "error"]:
        raise _refusal(f"mend the errors first: {errors[0].message}")
    match net_or_line:
        case [int(line)]:
            net = net_at(state, line + 1)
        case [str(name)]:
            net = state.program.nets.get(name)
        case _:
            net = net_at(state, 1)
    if net is None:
        raise _refusal("there is no net here to measure")
    check, key, measuring = _check_of(state, net), (state.document, net.net.name), state.memory.measuring
    if key in measuring:
        return
    measuring.add(key)
    session.client.refresh()
    try:
        cases = state.cases_key(net, net)
        if found := await _measure_with_progress(session, state, net, check):
            state.memory.precision.put(key, Measurement(found, cases))
            figures = f"{net.net.name}: {_figures(found)} ({counted(found.cases, 'case')})"
            session.client.inform("; ".join((figures, *found.notes)))
    finally:
        measuring.remove(key)
        session.checks.show_findings(state.document)


async def _aligned_state(session: Session, uri: str) -> DocumentState | None:
    if (state := session.state_of(uri)) is None:
        return None
    if not (state.complete or session.checks.is_checking(state.document)):
        session.checks.start(state.document)
    await session.checks.settled(state.document, inf)
    return session.state_of(uri)


def _check_of(state: DocumentState, net: CompiledNet) -> Report:
    """Gathers the results of the net's cases. It refuses if one is lacking, which would skew the figures."""
    owners = [trace.net.name for trace in state.sources] + [log.net.name for log in state.program.logs]
    for owner, result in zip(owners, (*state.traces, *state.logs), strict=True):
        if owner == net.name and result is None:
            raise _refusal("the cases are not aligned yet; save the file, and measure again")
        if owner == net.name and isinstance(result, Diagnostic):
            raise _refusal("; ".join((result.message, *result.hints)), result.code.name)
    logs = [each for each in state.log_results if each.source.net.name == net.name]
    traces = [each for each in state.trace_results if each.source.net.name == net.name]
    return Report(tuple(without_copies(traces, logs)), tuple(logs), nets=(net,))


async def _measure_with_progress(
    session: Session, state: DocumentState, net: CompiledNet, check: Report
) -> NetPrecision | None:
    """Returns None if the user cancels it, or closes the document."""
    options, stages, started = state.options, [""], monotonic()
    asked = [log.source.metric for log in check.logs] or [trace.source.metric for trace in check.traces]
    metric = options.resolved(asked[0] if asked else None).metric
    job = partial(jobs.measure_net, check, "stamp" if metric == "stamp" else "delay", options.budget)
    work = asyncio.create_task(session.pool.run(job, stages.append))
    try:
        with session.client.progress(f"Measuring the precision of {net.net.name}") as bar:
            while not (await asyncio.wait([work], timeout=_BETWEEN_REPORTS))[0]:
                if bar.cancelled or state.document not in session.documents:
                    return None
                bar.show(stages[-1], min((monotonic() - started) / max(options.budget, 1), 1))
        found = work.result()
    except WorkerFailed as error:
        code = MISSING_LIBRARY.name if isinstance(error, LibraryMissing) else None
        raise _refusal(f"precision was not measured: {error}", code) from None
    finally:
        work.cancel()
    if isinstance(found, Diagnostic):
        raise _refusal("; ".join((found.message, *found.hints)), found.code.name)
    return found


def _refusal(message: str, code: str | None = None) -> JsonRpcException:
    return JsonRpcException(message, types.LSPErrorCodes.RequestFailed, code)
