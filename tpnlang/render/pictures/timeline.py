"""An aligned trace as SVG: each event's window, observed time and correction, then each deadline's clock."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain, islice, pairwise
from typing import TypeVar

from tpnlang.compiler.program import CompiledTrace
from tpnlang.diagnostics.trace_context import TraceContext
from tpnlang.model.alignment import Alignment, Move, Window
from tpnlang.model.net import Interval, Net
from tpnlang.model.trace import Trace
from tpnlang.render.pictures import svg
from tpnlang.render.pictures.captions import MoveCaptions, local_reading
from tpnlang.render.pictures.causal_process import move_group, span_group
from tpnlang.render.pictures.clock_spans import ClockSpan, as_observed, now_text, spans_of
from tpnlang.render.pictures.svg import SMALL_FONT_SIZE, shorten, text_width
from tpnlang.render.pictures.time_axis import Axis, Stretch

_ROW = 24
_TOP = 30
_MARGIN = 12
_LABEL_WIDTH = 230
_LEGEND_WIDTH = 290
_PAUSE_LEGEND_WIDTH = 85
_BAND = 12
_TimelineRow = TypeVar("_TimelineRow", Move, ClockSpan)


def timeline_svg(
    net: Net,
    trace: Trace,
    alignment: Alignment,
    *,
    standalone: bool = True,
    width: int = 720,
    most_rows: int = 200,
    source: CompiledTrace | None = None,
) -> str:
    """Draws a timeline. Beyond `most_rows` events, the deviations and their neighbours are kept first."""
    context = TraceContext(net, trace, alignment)
    captions = MoveCaptions(net, trace, source, context.off_time)
    visible, clocks = [move for move in as_observed(context) if move.kind != "silent"], spans_of(context)
    rows = [
        *_rows(visible, [captions.status(move) != "fits" for move in visible], most_rows),
        *_rows(clocks, [span.deviates for span in clocks], most_rows),
    ]
    moves = [row for row in rows if isinstance(row, Move)]
    spans = [row for row in rows if isinstance(row, ClockSpan)]
    label_room = max((text_width(_label(row)) for row in rows if not isinstance(row, int)), default=0)
    verdicts = [*map(captions.verdict, moves), *(span.verdict for span in spans)]
    verdict_room = max((text_width(verdict, 12.5) for verdict in verdicts), default=0)
    left = label_room + 2 * _MARGIN + 6
    right = max(width - verdict_room - 2 * _MARGIN - 6, left + _LEGEND_WIDTH)
    total = right + verdict_room + 2 * _MARGIN + 6
    origin = _zero(trace, alignment, moves)
    axis = Axis(*_extent(moves, spans, trace.now, origin), left, right)
    if focus := _focus(moves, spans, captions):
        times = (time - origin for time in _marked_times(moves, spans, trace.now))
        axis = axis.folded(times, (focus[0] - origin, focus[1] - origin))
    bottom = _TOP + _ROW * len(rows)

    parts = axis.grid(net, trace.calendar, _TOP - 4, bottom, _TOP - 14)
    parts += axis.fold_marks(net, trace.calendar, _TOP - 4, bottom)
    for index, row in enumerate(rows):
        y = _TOP + _ROW * (index + 0.5)
        if isinstance(row, int):
            parts.append(svg.text(complex(left, y), f"… {row:,} not shown", "small halo"))
            continue
        drawn = [
            svg.rectangle(complex(0, y - _ROW / 2), total, _ROW, "row"),
            svg.text(complex(left - _MARGIN - 6, y), _label(row), "end"),
            *(_marks(row, axis, origin, y) if isinstance(row, Move) else _clock(row, axis, origin, y)),
        ]
        if verdict := captions.verdict(row) if isinstance(row, Move) else row.verdict:
            drawn.append(svg.text(complex(right + _MARGIN + 6, y), verdict, "verdict"))
        parts.append(move_group(captions, row, drawn) if isinstance(row, Move) else span_group(row, drawn))
    if trace.now is not None and trace.now - origin <= axis.high:
        x = axis.x(trace.now - origin)
        mark = [
            svg.line(complex(x, _TOP - 4), complex(x, bottom), "now"),
            svg.pill(complex(x, bottom), "now", ""),
        ]
        parts.append(svg.group("now", {}, f"now {now_text(context)}", mark))
    since = _axis_note(context, captions, origin, bool(axis.folds))
    pause_room = _PAUSE_LEGEND_WIDTH if any(span.switches for span in spans) else 0
    parts += _legend(complex(left, bottom + 18), since, pause_room)
    total = max(total, left + _LEGEND_WIDTH + pause_room + text_width(since, SMALL_FONT_SIZE) + _MARGIN)
    return svg.document(total, bottom + 34, f"The timeline of {trace.name}", parts, standalone)


def _label(row: Move | ClockSpan) -> str:
    if isinstance(row, ClockSpan):
        return f"{shorten(row.name, _LABEL_WIDTH - 60)} {shorten(row.bounds, _LABEL_WIDTH)}"
    return shorten(row.label or "", _LABEL_WIDTH)


def _axis_note(context: TraceContext, captions: MoveCaptions, origin: Fraction, is_folded: bool) -> str:
    trace, notes = context.trace, ["working time"] if context.net.calendar else []
    first = next((index for index, event in enumerate(trace.events) if event.time == origin), None)
    if trace.calendar and trace.start is not None:
        notes.append(f"0 is {local_reading(context.time(origin, None))}")
    elif trace.calendar and any(event.time is not None for event in trace.events):
        notes.append(f"0 is {captions.time(origin, first)}")
    return "; ".join([*notes, "torn bands are folded time"] if is_folded else notes)


def _rows(moves: Sequence[_TimelineRow], deviates: Sequence[bool], most: int) -> list[_TimelineRow | int]:
    """Picks the rows to show. A number in the result stands for that many rows that are left out."""
    deviating = [index for index, wrong in enumerate(deviates) if wrong]
    near = (index + step for index in deviating for step in (-1, 1) if 0 <= index + step < len(moves))
    shown: list[int] = sorted(islice(dict.fromkeys(chain(deviating, near, range(len(moves)))), most))
    rows: list[_TimelineRow | int] = []
    for previous, index in zip([-1, *shown], [*shown, len(moves)], strict=True):
        if index - previous > 1:
            rows.append(index - previous - 1)
        rows += moves[index : index + 1]
    return rows


def _times(moves: Sequence[Move]) -> list[Fraction]:
    return [time for move in moves for time in (move.observed, move.aligned) if time is not None]


def _zero(trace: Trace, alignment: Alignment, moves: Sequence[Move]) -> Fraction:
    if not trace.calendar:
        return Fraction(0)
    return min(_times(moves), default=alignment.origin) if trace.start is None else trace.start


def _extent(
    moves: Sequence[Move], spans: Sequence[ClockSpan], now: Fraction | None, origin: Fraction
) -> tuple[Fraction, Fraction]:
    """Returns the axis's range: all times, and `now` and the ends of windows if they are near enough."""
    ends = (time for span in spans for time in (span.began, span.ended))
    times = [origin, *_times(moves), *(time for time in ends if time is not None)]
    low, high = min(times), max(times)
    reach = high + ((high - low) / 2 or 1)
    windows = [row.window for row in chain[Move | ClockSpan](moves, spans) if row.window]
    limits = [time for time in (now, *(window.latest for window in windows)) if time is not None]
    high = max([high, *(limit for limit in limits if limit <= reach)])
    return low - origin, (high + (high - low) / 40 if high > low else low + 1) - origin


def _focus(moves: Sequence[Move], spans: Sequence[ClockSpan], captions: MoveCaptions) -> Stretch | None:
    """The time limit that must stay visible: the shortest that was missed, or else the shortest."""
    windows = [(span.deviates, span.window) for span in spans]
    for move in moves:
        if move.transition and move.transition.interval != Interval():
            windows.append((captions.status(move) in ("late", "early"), move.window))
    limits = [
        (not missed, end - window.enabled, window.enabled)
        for missed, window in windows
        if window and (end := window.earliest if window.latest is None else window.latest) > window.enabled
    ]
    if not limits:
        return None
    _, length, start = min(limits)
    return start, start + length


def _marked_times(moves: Sequence[Move], spans: Sequence[ClockSpan], now: Fraction | None) -> list[Fraction]:
    windows = [row.window for row in chain[Move | ClockSpan](moves, spans) if row.window]
    bounds = (time for window in windows for time in (window.earliest, window.latest))
    clocks = (time for span in spans for time in (span.began, span.ended, *span.switches))
    return [time for time in (*_times(moves), *bounds, *clocks, now) if time is not None]


def _marks(move: Move, axis: Axis, origin: Fraction, y: float) -> Iterator[str]:
    if move.window:
        yield from _window(move.window, axis, origin, y)
    observed, aligned = (
        None if time is None else complex(axis.x(time - origin), y) for time in (move.observed, move.aligned)
    )
    if observed is not None:
        if aligned is not None and aligned != observed:
            yield svg.line(observed, aligned, "shift")
        yield svg.circle(observed, 5.5, "observed")
    if aligned is not None:
        yield svg.circle(aligned, 3.2, "aligned")


def _clock(span: ClockSpan, axis: Axis, origin: Fraction, y: float) -> Iterator[str]:
    """Draws a clock as a line to a ring at its stop, to `now`, or dashed to the edge. A pause is a box."""
    if span.window is None or span.began is None:
        return
    yield from _window(span.window, axis, origin, y)
    start = complex(axis.x(span.began - origin), y)
    yield svg.line(start - 5j, start + 5j, "elapsed")
    times = [span.began, *span.switches, *([] if span.ended is None else [span.ended])]
    points = [complex(axis.x(time - origin), y) for time in times]
    if is_endless := span.ended is None and span.stop is None:
        points.append(complex(axis.right, y))
    for number, (left, right) in enumerate(pairwise(points)):
        if number % 2:
            yield _pause(left, right.real - left.real)
        else:
            yield svg.line(
                left, right, "elapsed endless" if is_endless and right is points[-1] else "elapsed"
            )
    if span.ended is not None and span.stop is not None:
        yield svg.circle(points[-1], 4.5, "observed")


def _pause(at: complex, width: float) -> str:
    return svg.rectangle(at - 0.5j * _BAND, max(0, width), _BAND, "paused")


def _window(window: Window, axis: Axis, origin: Fraction, y: float) -> Iterator[str]:
    enabled, start = axis.x(window.enabled - origin), axis.x(window.earliest - origin)
    if window.open_start:
        start = axis.left
    elif enabled < start:
        yield svg.line(complex(enabled, y), complex(start, y), "wait")
    if window.latest is None:
        yield svg.rectangle(complex(start, y - _BAND / 2), axis.right - start, _BAND, "window endless")
        return
    end = axis.x(window.latest - origin)
    yield svg.rectangle(complex(start, y - _BAND / 2), max(0, end - start), _BAND, "window")
    if window.latest - origin <= axis.high:
        yield svg.line(complex(end, y - 8), complex(end, y + 8), "deadline")


def _legend(at: complex, since: str, pause_room: int) -> list[str]:
    end = at + _LEGEND_WIDTH - 20
    return [
        svg.rectangle(at - 5j, 20, 10, "window"),
        svg.line(at + 20 - 7j, at + 20 + 7j, "deadline"),
        svg.text(at + 27, "allowed", "small"),
        svg.circle(at + 98, 5, "observed"),
        svg.text(at + 109, "observed", "small"),
        svg.circle(at + 186, 3.2, "aligned"),
        svg.text(at + 195, "corrected", "small"),
        *([_pause(end, 20), svg.text(end + 27, "paused", "small")] if pause_room else []),
        svg.text(end + pause_room, since, "small"),
    ]
