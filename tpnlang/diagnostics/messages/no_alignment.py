"""Words for a trace that has no alignment."""

from tpnlang.compiler.program import CompiledNet
from tpnlang.diagnostics import codes
from tpnlang.diagnostics.finding import Anchor, Finding
from tpnlang.model.alignment import InternalError, NoAlignment
from tpnlang.model.net import Net, Transition
from tpnlang.model.time_text import format_interval
from tpnlang.source.advice import BUDGET
from tpnlang.source.diagnostic import Diagnostic, Remark
from tpnlang.source.phrases import listed

AlignmentFailure = NoAlignment | InternalError
_HEADER = Anchor("header")


def explain_failure(net: Net, subject: str, failure: AlignmentFailure, budget: float) -> Finding:
    """Says why there is no alignment. `subject` names the trace or the cases in words."""
    if isinstance(failure, InternalError):
        hint = "this is a bug in tpnlang, not in your input; please report it with this file"
        message = f"internal error while aligning {subject}: {failure}"
        return Finding(codes.INTERNAL_ERROR, _HEADER, message, hints=(hint,))
    if failure.reason == "conflict":
        finding = _conflict(net, failure.transitions)
        return finding._replace(message=f"cannot align {subject}: {finding.message}")
    if failure.reason == "unreachable":
        message = f"cannot align {subject}: no run of `{net.name}` reaches its final marking"
        marking = ", ".join(
            place if tokens == 1 else f"{tokens}*{place}" for place, tokens in net.final or ()
        )
        remark = (Anchor("net"), f"no firing sequence ends in exactly `{marking}`")
        return Finding(codes.UNREACHABLE_FINAL, _HEADER, message, remarks=(remark,))
    if failure.reason == "budget":
        message = f"found no valid run for {subject} within the budget of {budget:g} s"
        return Finding(codes.BUDGET_EXHAUSTED, _HEADER, message, hints=("allow more time with " + BUDGET,))
    message = f"found no valid run for {subject} within the limit on search states"
    hint = f"`{net.name}` may be unbounded, with a final marking that cannot be reached"
    return Finding(codes.SEARCH_LIMIT, _HEADER, message, hints=(hint,))


def warn_of_conflict(compiled: CompiledNet, transitions: tuple[Transition, ...]) -> Diagnostic:
    """Warns of conflicting intervals in a net that no trace or log is checked against."""
    finding = _conflict(compiled.net, transitions)
    remarks = tuple(Remark(anchor.span_in_net(compiled), message) for anchor, message in finding.remarks)
    return Diagnostic(codes.CONFLICTING_INTERVALS, compiled.name, finding.message, "", remarks, finding.hints)


def _conflict(net: Net, transitions: tuple[Transition, ...]) -> Finding:
    message = f"`{net.name}` has no valid timed run"
    if transitions:
        names = [transition.name for transition in transitions]
        message += f", since the constraints on {listed(names, limit=len(names))} conflict"
    remarks = tuple(
        (Anchor("interval", transition=t.name), f"`{t.name}` is bound to {format_interval(net, t.interval)}")
        for t in transitions
    )
    hint = "widen one of these intervals"
    if net.semantics == "strong":
        hint += ", or write `semantics weak` if a bound should bind only its own transition"
    return Finding(codes.TIMING_CONFLICT, _HEADER, message, remarks=remarks, hints=(hint,))
