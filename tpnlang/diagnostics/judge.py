"""A trace's whole result: its alignment, with the verdicts of the net's deadlines."""

from collections.abc import Callable

from tpnlang.align.aligner import align_trace
from tpnlang.model.alignment import Alignment, AlignOptions
from tpnlang.model.deadline import deadline_verdicts
from tpnlang.model.net import Net
from tpnlang.model.trace import Trace


def judge_trace(
    net: Net, trace: Trace, options: AlignOptions, cancelled: Callable[[], bool] | None = None
) -> Alignment:
    """Raises NoAlignment and Cancelled."""
    return with_verdicts(net, trace, align_trace(net, trace, options, cancelled))


def with_verdicts(net: Net, trace: Trace, alignment: Alignment) -> Alignment:
    return (
        alignment._replace(verdicts=deadline_verdicts(net.deadlines, trace)) if net.deadlines else alignment
    )
