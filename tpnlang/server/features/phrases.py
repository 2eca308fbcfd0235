"""The phrases that hints, hovers and completion share, and the meaning of each keyword in a line."""

from collections.abc import Callable
from fractions import Fraction

from tpnlang.compiler.logs import RUNNING_OPTIONS
from tpnlang.compiler.program import CompiledTrace
from tpnlang.diagnostics.time_spelling import TimeSpeller
from tpnlang.diagnostics.trace_context import TraceContext
from tpnlang.formats.logs.options import OPTION_HELP
from tpnlang.model.alignment import Window
from tpnlang.model.blame import OffTime
from tpnlang.model.net import Transition

LOG_OPTIONS = OPTION_HELP | RUNNING_OPTIONS
KEYWORDS = {
    "net": "a process: its transitions, its deadlines, or both",
    "extends": "builds on a copy of another net: options replace its own, and the rest adds to it",
    "trace": "one observed case",
    "partial": "a case that is still running, and need not have reached the end",
    "log": "a file of cases, each checked against a net",
    "import": "brings in the nets and calendars of another file",
    "using": "how corrections are measured: stamp, delay or mixed",
    "calendar": "opening hours, for a net that measures working time with `clock`",
    "open": "opening hours on some weekdays or dates; a range that ends before it begins runs past midnight",
    "closed": "dates on which no work begins; `FIRST..LAST` includes both ends",
    "zone": "the time zone of the opening hours, and of stamps that name none",
    "holidays": "closes on the public holidays of a country, such as IT, or of a subdivision, such as US-CA",
    "unit": "what a bare number means",
    "semantics": "whose upper bounds bind: every enabled transition's (strong), or the fired one's (weak)",
    "clock": "which time counts: elapsed, wall (what local clocks show), or a calendar's working time",
    "resolution": "how far inside an open bound a correction lands",
    "initial": "the places that hold tokens at the start",
    "final": "the places that hold tokens at the end; without it, a run may end anywhere",
    "transition": "a step that leaves an event; its interval counts from when it is enabled",
    "silent": "a step that leaves no event",
    "priority": "of transitions that could fire at once, only the higher may",
    "deadline": "a bound on the time between two activities, whatever happens in between",
    "optional": "a deadline whose stop need not come at all",
    "when": "lets only events with these attribute values start the deadline's clock",
    "and": "joins conditions, all of which must hold",
    "last": "tests the attribute's last value in the case, and not its value at the start",
    "by": "the attribute that holds the due time; a bare date means the end of that day",
    "pause": "the deadline's clock stands still from these activities until those after `->`, or any other",
    "restart": "a start sets the deadline's running clock back to 0",
    "end_of_day": "the deadline falls due only at the end of the day on which its time runs out",
    "interval": "replaces the interval of the transition with this name, or else of all with this label",
    "hide": "makes transitions silent, by name or by label",
    "silent_steps": "instant: each silent step with no bounds of its own takes no time",
    "start": "when the case began",
    "now": "until when this running case has been watched",
}


def correction(source: CompiledTrace, context: TraceContext, index: int, missed: OffTime | None) -> str:
    """Words the bound that an event broke, such as `late by 2 h → 11`, or else how it makes room."""
    if missed is None:
        amount = context.moves[index].correction
        return f"moved {'back' if amount < 0 else 'forward'} {context.roughly(abs(amount))} to make room"
    own = context.on_clock_of(missed.deadline)
    size = f"{missed.word} by {own.roughly(missed.amount)}" if missed.amount else f"just too {missed.word}"
    return size + suggested_time(source, context, missed)


def suggested_time(source: CompiledTrace, context: TraceContext, missed: OffTime | None) -> str:
    """Spells a stamp that keeps the broken bound, after an arrow; empty if there is none."""
    if missed is None or (time := context.time_that_meets(missed)) is None:
        return ""
    return f" → {TimeSpeller(source).at(time, missed.event)}"


def window_text(window: Window, spell: Callable[[Fraction], str], fired: Transition | None = None) -> str:
    """Words a window. That of an observed event, which `fired`, may end on an open bound."""
    after = fired is not None and fired.interval.lower_open
    before = fired is not None and window.limit is not None and window.limit.interval.upper_open
    if window.latest is None:
        return f"{'after' if after else 'from'} {spell(window.earliest)}"
    if window.latest == window.earliest:
        return f"at {spell(window.latest)}"
    start, end = spell(window.earliest), spell(window.latest)
    return f"{'just after ' if after else ''}{start} to {'just before ' if before else ''}{end}"
