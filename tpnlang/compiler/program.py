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


class ConditionSource(NamedTuple):
    attribute: Span
    values: tuple[Span, ...]


@record
class DeadlineSource(Record):
    statement: Span
    """The deadline's first line, up to the opening brace of any block."""
    name: Span
    interval: Span
    """The interval, or else `by` with its attribute."""
    starts: tuple[Span, ...]
    """The span of each label that starts the clock; `stops` has those that stop it."""
    stops: tuple[Span, ...]
    attribute: Span | None
    """The name in the first condition."""
    values: tuple[Span, ...]
    """The span of each value in the first condition."""
    _: KW_ONLY
    more_conditions: tuple[ConditionSource, ...] = ()
    due_by: Span | None = None
    pauses: tuple[Span, ...] = ()
    resumes: tuple[Span, ...] = ()
    block: Span | None = None
    """The span from the first word to the closing brace, if it has a block."""

    @property
    def conditions(self) -> tuple[ConditionSource, ...]:
        """The spans of `Deadline.conditions`, in the same order, as with `labels` and `attributes`."""
        first = [ConditionSource(self.attribute, self.values)] if self.attribute else []
        return (*first, *self.more_conditions)

    @property
    def labels(self) -> tuple[Span, ...]:
        return self.starts + self.stops + self.pauses + self.resumes

    @property
    def attributes(self) -> tuple[Span, ...]:
        return (*(each.attribute for each in self.conditions), *([self.due_by] if self.due_by else []))


class CompiledCalendar(NamedTuple):
    calendar: Calendar
    name: Span


@record
class CompiledNet(Record):
    net: Net
    name: Span
    transitions: Mapping[str, TransitionSource]
    """Where each transition is written, by its name."""
    editable: bool
    """False for a foreign net, whose spans point into a file that is not .tpn."""
    _: KW_ONLY
    deadlines: tuple[DeadlineSource, ...] = ()
    """Where each of the net's deadlines is written. An inherited one may be in another file."""
    base: "CompiledNet | None" = None
    """The net that this one extends."""


@record
class EventSource(Record):
    statement: Span
    """The span from the label to the time."""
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
    """The span from `trace` or `partial` to the last word before the brace."""
    block: Span
    """The span from the header to the closing brace."""
    start: Span | None
    events: Sequence[EventSource]
    """Where each event is written. Items are made on demand, so that moving a trace in its file is free."""
    _: KW_ONLY
    now: Span | None = None


@record
class CompiledLog(Record):
    file: str
    """The log's path, already joined to the folder of the declaring file."""
    net: CompiledNet
    metric: Metric | None
    options: Mapping[str, str]
    """The options of its block, by keyword, as `formats.logs.options.parse_log_options` takes them."""
    header: Span
    _: KW_ONLY
    more_files: tuple[str, ...] = ()
    unfinished: Unfinished | None = None
    now: Now | None = None
    finished_by: tuple[str, ...] = ()
    """The activities that make a case finished."""

    @property
    def files(self) -> tuple[str, ...]:
        """All the files, which together are one log."""
        return (self.file, *self.more_files)


@dataclass(frozen=True)
class Program:
    """A compiled file. It holds only what compiled without an error; the rest is in `diagnostics`."""

    file: str
    nets: Mapping[str, CompiledNet]
    """The file's own nets, then the imported ones, by the name they have here."""
    traces: tuple[CompiledTrace, ...]
    logs: tuple[CompiledLog, ...]
    diagnostics: tuple[Diagnostic, ...]
    texts: Mapping[str, str]
    """The text of this file and of all that it imports, by the name that spans use."""
    calendars: Mapping[str, CompiledCalendar] = field(default_factory=dict)
