"""The totals of a net, over all that the open documents have aligned."""

from collections.abc import Hashable, Iterator, Sequence

from tpnlang.compiler.program import CompiledNet
from tpnlang.model.net import Net
from tpnlang.model.numbered_net import number_net
from tpnlang.render.pictures.net_overlays import usage_of
from tpnlang.render.verdict_text import share
from tpnlang.report.count_cases import tally_traces
from tpnlang.report.results import LogResult, TraceResult
from tpnlang.report.totals import Tally
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.documents.problems import without_copies
from tpnlang.server.documents.scopes import canonical_span
from tpnlang.server.session import Session


def log_tallies(session: Session, net: CompiledNet) -> list[Tally]:
    return [log.tally for log in _logs(session, net)]


def trace_tally(session: Session, net: CompiledNet) -> Tally:
    traces = [each for state in _open_states(session) for each in state.trace_results if is_of(each, net)]
    counted = without_copies(traces, _logs(session, net))
    return tally_traces(net.net, [(each.trace, each.alignment) for each in counted])


def timing_shares(net: Net, tallies: Sequence[Tally]) -> dict[str, str]:
    """Words how often each transition is late or early, such as `3 of 40 late (7.5 %)`.

    A transition that no upper bound limits gets no `0 of 40 late`.
    """
    found, usage = {}, usage_of(net, tallies).transitions
    for transition, limit, used in zip(net.transitions, number_net(net).limit, usage, strict=True):
        parts = []
        if used.late or net.transitions[limit].interval.upper is not None:
            parts.append(_part(used.late, used.events, "late"))
        if used.early:
            parts.append(_part(used.early, used.events, "early"))
        if used.events and parts:
            found[transition.name] = ", ".join(parts)
    return found


def _part(count: int, events: int, word: str) -> str:
    return f"{count:,} of {events:,} {word}" + (f" ({share(count, events)})" if count else "")


def _logs(session: Session, net: CompiledNet) -> list[LogResult]:
    logs = (log for state in _open_states(session) for log in state.log_results if is_of(log, net))
    return list({log_identity(log): log for log in logs}.values())


def log_identity(log: LogResult) -> Hashable:
    """What is equal for a log that two documents declare, so that it counts once."""
    return (log.source.files, *log.source.options.items())


def _open_states(session: Session) -> Iterator[DocumentState]:
    return map(session.checks.state_of, session.documents)


def is_of(result: TraceResult | LogResult, net: CompiledNet) -> bool:
    declared = result.source.net.name
    return declared == net.name or canonical_span(declared) == canonical_span(net.name)
