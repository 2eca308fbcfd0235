"""What the compiler makes of a file: model values, each with its places in the source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tpnlang.model.alignment import Metric
from tpnlang.model.net import Net
from tpnlang.model.trace import Trace
from tpnlang.source.diagnostic import Diagnostic
from tpnlang.source.span import Span


class TransitionSource(NamedTuple):
    statement: Span
    name: Span
    interval: Span | None
    """None where the interval is left out."""


class CompiledNet(NamedTuple):
    net: Net
    name: Span
    transitions: Mapping[str, TransitionSource]
    """By transition name."""
    editable: bool
    """False for a foreign net, whose spans point into a file that is not .tpn."""


class EventSource(NamedTuple):
    statement: Span
    """From the label to the time."""
    label: Span
    time: Span


class CompiledTrace(NamedTuple):
    trace: Trace
    net: CompiledNet
    metric: Metric | None
    """What `using` asks for."""
    name: Span
    header: Span
    """From `trace` or `partial` to the last word before the brace."""
    block: Span
    """From the header to the closing brace."""
    start: Span | None
    events: Sequence[EventSource]
    """One for each event. Hashable, and made on demand, so that moving a trace in its file costs nothing."""


class CompiledLog(NamedTuple):
    file: str
    """Already joined to the folder of the declaring file."""
    net: CompiledNet
    metric: Metric | None
    options: Mapping[str, str]
    """The options of its block, by keyword, as `formats.logs.options.parse_log_options` takes them."""
    header: Span


@dataclass(frozen=True)
class Program:
    """Holds only what compiled without an error; the rest is in `diagnostics`."""

    file: str
    nets: Mapping[str, CompiledNet]
    """The file's own nets, then the imported ones, by the name they have here."""
    traces: tuple[CompiledTrace, ...]
    logs: tuple[CompiledLog, ...]
    diagnostics: tuple[Diagnostic, ...]
    texts: Mapping[str, str]
    """The text of this file and of all that it imports, by the name that spans use."""
