"""Completion in a trace: what the net enables after the events above the cursor, and when."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from lsprotocol.types import CompletionItemKind as Kind

from tpnlang.compiler.deadline_needs import wants_dates
from tpnlang.compiler.traces import compile_trace
from tpnlang.diagnostics.phrases import display_name
from tpnlang.model.alignment import Window
from tpnlang.model.deadline import can_stop, is_paused_after
from tpnlang.model.net import Net
from tpnlang.model.trace import Trace
from tpnlang.render.pictures.captions import MoveCaptions
from tpnlang.server.features.completion.names import attributes, vocabulary, written_activities
from tpnlang.server.features.completion.offers import CompletionSite, Offer
from tpnlang.server.features.phrases import KEYWORDS, window_text
from tpnlang.server.workers import jobs
from tpnlang.server.workers.pool import WorkerFailed
from tpnlang.server.workers.running_deadlines import RunningDeadline, running_deadlines
from tpnlang.syntax.names import quote_name
from tpnlang.syntax.writer import time_text

_PATIENCE = 0.4
_REPEATED_DATE = re.compile(r"(\d{4}-\d\d-\d\d )(.*)\1")


class _NextEvents(NamedTuple):
    net: Net
    trace: Trace
    windows: dict[str, list[Window]]
    """The windows of the enabled transitions, by label."""
    clocks: list[RunningDeadline]
    """The running deadlines, in the order in which they fall due."""

    def detail(self, label: str) -> str:
        """Says when the event may happen. The list is narrow, so it has no zone and a date only once."""
        spell = partial(MoveCaptions(self.net, self.trace).time, event=len(self.trace.events))
        texts = (
            _REPEATED_DATE.sub(r"\1\2", window_text(window, spell)) for window, _ in self._allowed(label)
        )
        stopped = ", ".join(clock.deadline.name for clock in self._stopped_by(label))
        in_time = all(fits for _, fits in self._allowed(label))
        stops = f"; stops {stopped}{'' if in_time else ', but not in time'}" if stopped else ""
        return (" or ".join(dict.fromkeys(texts)) or "enabled") + stops + self._switches(label)

    def _switches(self, label: str) -> str:
        """Names the running clocks that the event would pause or resume."""
        going_on = [clock for clock in self.clocks if not can_stop(clock.deadline, label)]
        return "".join(
            f"; {'resumes' if clock.is_paused else 'pauses'} {clock.deadline.name}"
            for clock in going_on
            if is_paused_after(clock.deadline, clock.is_paused, label) != clock.is_paused
        )

    def urgency(self, label: str) -> tuple[int, bool]:
        """Ranks first an event that stops a running deadline, and last one that stops only idle ones."""
        stopping = (n for n, clock in enumerate(self.clocks) if can_stop(clock.deadline, label))
        return next(stopping, len(self.clocks)), any(can_stop(each, label) for each in self.net.deadlines)

    def ends(self, label: str) -> Iterator[Offer]:
        due = {clock.latest: f" for {clock.deadline.name}" for clock in self._stopped_by(label)}
        if self._awaits_dates:
            zone = self.net.calendar.tzinfo if self.net.calendar else None
            present = datetime.now().astimezone(zone).isoformat(timespec="minutes")
            yield Offer(present, Kind.Value, "the present")
        for window, _ in self._allowed(label):
            yield self.offer(window.earliest, "earliest")
            if window.latest is not None:
                yield self.offer(window.latest, f"latest{due.get(window.latest, '')}")

    def offer(self, time: Fraction, meaning: str) -> Offer:
        offset = self.trace.offset_near(len(self.trace.events))
        return Offer(time_text(self.net, self.trace, time, offset), Kind.Value, meaning)

    @property
    def _awaits_dates(self) -> bool:
        """Whether the net needs dates, and the trace has no time yet."""
        is_timed = self.trace.calendar or any(event.time is not None for event in self.trace.events)
        return not is_timed and wants_dates(self.net, self.trace)

    def _stopped_by(self, label: str) -> list[RunningDeadline]:
        return [clock for clock in self.clocks if can_stop(clock.deadline, label)]

    def _allowed(self, label: str) -> Iterator[tuple[Window, bool]]:
        """Each window that counts from an observed time, narrowed to the deadlines if they can be kept."""
        clocks = self._stopped_by(label)
        for window in self.windows.get(label, ()):
            if not (window.open_start or self._awaits_dates):
                earliest = max([window.earliest, *(clock.earliest for clock in clocks)])
                ends = [
                    end for end in (window.latest, *(clock.latest for clock in clocks)) if end is not None
                ]
                fits = not ends or earliest <= min(ends)
                narrowed = window._replace(earliest=earliest, latest=min(ends, default=None))
                yield narrowed if fits else window, fits


async def activities(site: CompletionSite) -> tuple[list[Offer], bool]:
    """Returns what may begin a line of a trace, and whether there was time to rank it."""
    if (compiled := site.net) is None:
        return [], True
    net, settled, ending = compiled.net, True, "" if site.after else " @ "
    if net.accepts_any_activity:
        words = await vocabulary(site)
        net = net.for_activities([*written_activities(site), *dict(words.activities)])
        settled = words.complete
    outlook = await _next_events(site, net)
    offers = {}
    if outlook:
        for label in sorted(outlook.windows, key=outlook.urgency):
            offers[label] = Offer(label, Kind.Event, outlook.detail(label), quote_name(label) + ending)
    for label in net.labels:
        detail = "not possible here" if outlook else ""
        offers.setdefault(label, Offer(label, Kind.Text, detail, quote_name(label) + ending))
    return [*offers.values(), *_other_statements(site)], settled and outlook is not None


def _other_statements(site: CompletionSite) -> Iterator[Offer]:
    assert site.block is not None
    if site.after:
        return
    for name in dict.fromkeys(attributes(site)):
        yield Offer(name, Kind.Property, "sets an attribute", f"{quote_name(name)} = ")
    others = [s for s in site.block.statements if s.line != site.line]
    if all(s.kind != "origin" and (s.kind != "event" or s.line > site.line) for s in others):
        yield Offer("start", Kind.Keyword, KEYWORDS["start"], "start ")
    if site.block.header.tokens[0].kind == "partial" and all(s.kind != "now" for s in others):
        yield Offer("now", Kind.Keyword, KEYWORDS["now"], "now ")


async def times(site: CompletionSite) -> list[Offer]:
    """The ends of an event's window, or for `now` the times at which deadlines fall due."""
    first, is_event = site.before[0], site.before[-1].kind == "@"
    if (compiled := site.net) is None or not (is_event or first.kind == "now"):
        return []
    outlook = await _next_events(site, compiled.net.for_activities([*written_activities(site), first.name]))
    if not is_event:
        return [] if outlook is None else list(_due_times(outlook))
    offers = {offer.label: offer for offer in outlook.ends(first.name)} if outlook else {}
    return [*offers.values(), Offer("?", Kind.Value, "it happened, nobody knows when")]


def _due_times(outlook: _NextEvents) -> Iterator[Offer]:
    for deadline, _, latest, is_paused in outlook.clocks:
        if latest is not None and deadline.must_stop and not is_paused:
            yield outlook.offer(latest, f"{deadline.name} falls due")


async def _next_events(site: CompletionSite, net: Net) -> _NextEvents | None:
    assert site.block is not None and site.net is not None
    if site.block.body.header.broken:
        return None
    compiled, _ = compile_trace(site.without_line(site.block, or_below=True), site.net)
    if compiled is None:
        return None
    trace = compiled.trace._replace(partial=True)
    try:
        job = partial(jobs.find_next_steps, replace(net, deadlines=()) if net.deadlines else net, trace)
        steps = await site.pool.run(job, patience=_PATIENCE)
    except (TimeoutError, WorkerFailed):
        return None
    windows: dict[str, list[Window]] = {}
    for transition, window in steps or ():
        windows.setdefault(display_name(transition), []).append(window)
    clocks = sorted(running_deadlines(net, trace), key=lambda clock: (clock.latest is None, clock.latest))
    return None if steps is None else _NextEvents(net, trace, windows, clocks)
