"""What the compiler makes of a file: model values, each with its places in the source."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, NamedTuple

from tpnlang.model.alignment import Metric
from tpnlang.model.calendar import Calendar
from tpnlang.model.net import Net
from tpnlang.model.record import Record, record
from tpnlang.model.trace import Trace
from tpnlang.source.diagnostic import Diagnostic, Span
from tpnlang.syntax.literals import Now

Unfinished = Literal["deviating", "running"]


class TransitionSource(NamedTuple):
    statement: Span
    name: Span
    interval: Span | None
    """None where the interval is left out, or is written in the net that this one extends."""


class DeadlineSource(NamedTuple):
    statement: Span
    name: Span
    interval: Span
    starts: tuple[Span, ...]
    """One for each label, like `stops`."""
    stops: tuple[Span, ...]
    attribute: Span | None
    """The name in the condition."""
    values: tuple[Span, ...]
    """One for each value in the condition."""


class CompiledCalendar(NamedTuple):
    calendar: Calendar
    name: Span


@record
class CompiledNet(Record):
    net: Net
    name: Span
    transitions: Mapping[str, TransitionSource]
    """By transition name."""
    editable: bool
    """False for a foreign net, whose spans point into a file that is not .tpn."""
    _: KW_ONLY
    deadlines: tuple[DeadlineSource, ...] = ()
    """One for each of the net's deadlines. An inherited one may be in another file."""
    base: "CompiledNet | None" = None
    """The net that this one extends."""


@record
class EventSource(Record):
    statement: Span
    """From the label to the time."""
    label: Span
    time: Span
    _: KW_ONLY
    written: str = field(default="", compare=False)
    """The text of the time."""


@record
class CompiledTrace(Record):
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
    _: KW_ONLY
    now: Span | None = None


@record
class CompiledLog(Record):
    file: str
    """Already joined to the folder of the declaring file."""
    net: CompiledNet
    metric: Metric | None
    options: Mapping[str, str]
    """The options of its block, by keyword, as `formats.logs.options.parse_log_options` takes them."""
    header: Span
    _: KW_ONLY
    more_files: tuple[str, ...] = ()
    unfinished: Unfinished | None = None
    now: Now | None = None

    @property
    def files(self) -> tuple[str, ...]:
        """Together they are one log."""
        return (self.file, *self.more_files)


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
    calendars: Mapping[str, CompiledCalendar] = field(default_factory=dict)
