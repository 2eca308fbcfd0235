"""An aligned trace as SVG: for each event its allowed window, its observed time and its aligned time."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain, islice

from tpnlang.diagnostics.context import Context
from tpnlang.model.alignment import Alignment, Move, Window
from tpnlang.model.net import Net
from tpnlang.model.trace import Trace
from tpnlang.render.pictures import svg
from tpnlang.render.pictures.axis import Axis
from tpnlang.render.pictures.lettering import SMALL_FONT_SIZE, shorten, text_width
from tpnlang.render.pictures.process import move_group
from tpnlang.render.pictures.words import Narrator

_ROW = 24
_TOP = 30
_MARGIN = 12
_LABEL_WIDTH = 230
_LEGEND_WIDTH = 290
_BAND = 12


def timeline_svg(
    net: Net,
    trace: Trace,
    alignment: Alignment,
    *,
    standalone: bool = True,
    width: int = 720,
    most_rows: int = 200,
) -> str:
    """Of a trace with more than `most_rows` events it shows the deviations and their neighbours first."""
    narrator = Narrator(net, trace)
    judged = Context(net, trace, alignment).judged_moves
    rows = _rows([move for move in judged if move.kind != "silent"], most_rows)
    moves = [row for row in rows if isinstance(row, Move)]
    label_room = max((text_width(_label(move)) for move in moves), default=0)
    verdict_room = max((text_width(narrator.verdict(move), 12.5) for move in moves), default=0)
    left = label_room + 2 * _MARGIN + 6
    right = max(width - verdict_room - 2 * _MARGIN - 6, left + _LEGEND_WIDTH)
    total = right + verdict_room + 2 * _MARGIN + 6
    origin = _zero(trace, alignment, moves)
    axis = Axis(*_extent(moves, origin), left, right)
    bottom = _TOP + _ROW * len(rows)

    parts = axis.grid(net, trace.calendar, _TOP - 4, bottom, _TOP - 14)
    for index, row in enumerate(rows):
        y = _TOP + _ROW * (index + 0.5)
        if isinstance(row, int):
            parts.append(svg.text(complex(left, y), f"… {row:,} not shown", "small halo"))
            continue
        drawn = [
            svg.rectangle(complex(0, y - _ROW / 2), total, _ROW, "row"),
            svg.text(complex(left - _MARGIN - 6, y), _label(row), "end"),
            *_marks(row, axis, origin, y),
        ]
        if verdict := narrator.verdict(row):
            drawn.append(svg.text(complex(right + _MARGIN + 6, y), verdict, "verdict"))
        parts.append(move_group(narrator, row, drawn))
    since = f"0 is {narrator.time(origin, None)}" if trace.calendar and _observed(trace) else ""
    parts += _legend(complex(left, bottom + 16), since)
    total = max(total, left + _LEGEND_WIDTH + text_width(since, SMALL_FONT_SIZE) + _MARGIN)
    return svg.document(total, bottom + 32, f"The timeline of {trace.name}", parts, standalone)


def _label(move: Move) -> str:
    return shorten(move.label or "", _LABEL_WIDTH)


def _observed(trace: Trace) -> bool:
    return trace.start is not None or any(event.time is not None for event in trace.events)


def _rows(moves: Sequence[Move], most: int) -> list[Move | int]:
    """A number stands for that many moves that are not shown."""
    deviating = [index for index, move in enumerate(moves) if move.kind != "sync" or move.correction]
    near = (index + step for index in deviating for step in (-1, 1) if 0 <= index + step < len(moves))
    shown = sorted(islice(dict.fromkeys(chain(deviating, near, range(len(moves)))), most))
    rows: list[Move | int] = []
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


def _extent(moves: Sequence[Move], origin: Fraction) -> tuple[Fraction, Fraction]:
    """All times, and those deadlines that are near enough not to squeeze them."""
    times = [origin, *_times(moves)]
    low, high = min(times), max(times)
    reach = high + ((high - low) / 2 or 1)
    deadlines = [move.window.latest for move in moves if move.window and move.window.latest is not None]
    high = max([high, *(deadline for deadline in deadlines if deadline <= reach)])
    return low - origin, (high + (high - low) / 40 if high > low else low + 1) - origin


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


def _legend(at: complex, since: str) -> list[str]:
    return [
        svg.rectangle(at - 5j, 20, 10, "window"),
        svg.line(at + 20 - 7j, at + 20 + 7j, "deadline"),
        svg.text(at + 27, "allowed", "small"),
        svg.circle(at + 98, 5, "observed"),
        svg.text(at + 109, "observed", "small"),
        svg.circle(at + 186, 3.2, "aligned"),
        svg.text(at + 195, "aligned", "small"),
        svg.text(at + _LEGEND_WIDTH - 20, since, "small"),
    ]
