"""What stands above a net in its picture: its deadlines, each as an arrow, and its calendar."""

from typing import NamedTuple

from tpnlang.model.net import Net
from tpnlang.model.time_scale import used_calendars
from tpnlang.render.pictures import svg
from tpnlang.render.pictures.captions import (
    calendar_text,
    deadline_bounds_text,
    deadline_text,
    ends_text,
    terms_text,
)
from tpnlang.render.pictures.graph_layout import MARGIN
from tpnlang.render.pictures.svg import SMALL_FONT_SIZE, shorten, text_width, wrap

_LINE = 16
_NAME_WIDTH = 240
_PROSE_WIDTH = 560
_MOST_TERM_LINES = 6


class Panel(NamedTuple):
    width: float
    height: float
    parts: list[str]


def deadlines_panel(net: Net) -> Panel:
    ends = [[svg.Box.of(text, ()) for text in ends_text(deadline)] for deadline in net.deadlines]
    names = [
        [shorten(d.name, _NAME_WIDTH), *filter(None, wrap(terms_text(d), _NAME_WIDTH, _MOST_TERM_LINES))]
        for d in net.deadlines
    ]
    bounds = [shorten(deadline_bounds_text(net, d), _NAME_WIDTH) or "any time" for d in net.deadlines]
    name_room = max((text_width(line, 12.5) for lines in names for line in lines), default=0)
    start_room, stop_room = (max((pair[n].shape.width for pair in ends), default=0) for n in (0, 1))
    tail = MARGIN + name_room + 14 + start_room
    tip = tail + max((text_width(text, SMALL_FONT_SIZE) for text in bounds), default=0) + 36
    parts, top = [], float(MARGIN)
    for deadline, (start, stop), (name, *terms), bound in zip(
        net.deadlines, ends, names, bounds, strict=True
    ):
        height = max(start.shape.height, stop.shape.height, max(2, 1 + len(terms)) * _LINE)
        y = 1j * (top + height / 2)
        drawn = [
            svg.text(MARGIN + y - 7.5j * len(terms), name, "strong"),
            *(
                svg.text(MARGIN + y + 7.5j * (2 * n - len(terms)), line, "small")
                for n, line in enumerate(terms, 1)
            ),
            *start.draw(tail - start.shape.width / 2 + y),
            svg.arrow([(tail + y, tail + y, tip + y, tip + y)], "rule"),
            svg.text((tail + tip) / 2 + y - 10j, bound, "middle bounds"),
            *stop.draw(tip + stop.shape.width / 2 + y),
        ]
        parts.append(svg.group("rule", {"deadline": deadline.name}, deadline_text(net, deadline), drawn))
        top += height + 8
    width = tip + stop_room + MARGIN if parts else 0
    notes = [calendar_text(calendar) for calendar in used_calendars(net)]
    if net.accepts_any_activity:
        notes.append("Any activities may happen, in any order.")
    prose = prose_panel(notes, top)
    return Panel(max(width, prose.width), prose.height, parts + prose.parts) if parts or notes else NO_PANEL


def prose_panel(notes: list[str], top: float, classes: str = "small") -> Panel:
    """Lines of small print from `top` down. Its height is where they end."""
    lines = [line for note in notes for line in wrap(note, _PROSE_WIDTH, 4)]
    parts = [
        svg.text(complex(MARGIN, top + _LINE * (n + 0.5)), line, classes) for n, line in enumerate(lines)
    ]
    width = max((text_width(line, SMALL_FONT_SIZE) + 2 * MARGIN for line in lines), default=0)
    return Panel(width, top + _LINE * len(lines) + MARGIN * bool(lines), parts)


NO_PANEL = Panel(0, 0, [])
