"""The parts that all pictures are made of. User text is escaped here, and no part has a style attribute.

The font is unknown, so the width of a text is estimated on the wide side.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from math import ceil
from typing import NamedTuple
from unicodedata import combining, east_asian_width

from tpnlang.formats.xml import escape, tag
from tpnlang.render.pictures.graph_layout import Curve, NodeShape, Point, reverse
from tpnlang.render.pictures.style import STANDALONE_STYLESHEET

_FONT_SIZE = 12
SMALL_FONT_SIZE = 11
_LONGEST_TEXT = 300
_WIDTHS = {
    **dict.fromkeys(" .,:;'!|ijlIJ", 0.32),
    **dict.fromkeys("()[]frt-/", 0.41),
    **dict.fromkeys("mwMW%@…→<>=+&#", 0.95),
}

_LINE_HEIGHT = 15
_LABEL_WIDTH = 146
_NOTE_WIDTH = 330
_CAPTION_WIDTH = 170
_HEAD_LENGTH = 7


@lru_cache(maxsize=4096)
def text_width(text: str, size: float = _FONT_SIZE) -> float:
    return size * sum(_WIDTHS.get(character) or _em_width(character) for character in text)


def shorten(text: str, width: float, size: float = _FONT_SIZE) -> str:
    """Puts a text on one line, and cuts it with an ellipsis if it is too wide."""
    text = " ".join(text[:_LONGEST_TEXT].split())
    if text_width(text, size) <= width:
        return text
    return text[: _fitting(text, width - size, size)].rstrip() + "…"


def wrap(text: str, width: float, most_lines: int = 3) -> list[str]:
    rest = " ".join(text[:_LONGEST_TEXT].split())
    lines: list[str] = []
    while len(lines) < most_lines - 1 and text_width(rest) > width:
        fitting = _fitting(rest, width, _FONT_SIZE)
        cut = max(rest.rfind(" ", 0, fitting + 1), rest.rfind("_", 0, fitting)) + 1 or fitting
        lines.append(rest[:cut].rstrip())
        rest = rest[cut:].lstrip()
    return [*lines, shorten(rest, width)]


def _fitting(text: str, width: float, size: float) -> int:
    for count, character in enumerate(text):
        width -= text_width(character, size)
        if width < 0:
            return count
    return len(text)


def _em_width(character: str) -> float:
    if combining(character):
        return 0
    if east_asian_width(character) in "WF":
        return 1.1
    return 0.72 if character.isupper() else 0.63


def document(width: float, height: float, title: str, parts: Iterable[str], standalone: bool) -> str:
    size = {"width": ceil(width), "height": ceil(height)}
    content = "\n".join(parts)
    if standalone:
        backdrop = tag("rect", {"class": "backdrop", **size})
        content = f"{tag('style', {}, STANDALONE_STYLESHEET)}\n{backdrop}\n{content}"
    attributes: dict[str, str | float | None] = {
        "xmlns": "http://www.w3.org/2000/svg" if standalone else None,
        "class": "tpn",
        "viewBox": f"0 0 {size['width']} {size['height']}",
        "role": "img",
        "aria-label": title,
    }
    return tag("svg", attributes | size, f"\n{content}\n") + "\n"


def group(classes: str, data: Mapping[str, str | int | None], tooltip: str, parts: Iterable[str]) -> str:
    attributes = {"class": classes, **{f"data-{key}": value for key, value in data.items()}}
    return tag("g", attributes, tag("title", {}, escape(tooltip)) + "".join(parts))


def shifted(by: Point, parts: Iterable[str]) -> str:
    return tag("g", {"transform": f"translate({_xy(by)})"}, "\n".join(parts))


def text(at: Point, content: str, classes: str | None = None) -> str:
    """Draws a text whose letters have their middle level with `at`."""
    return tag("text", {"class": classes, "x": at.real, "y": at.imag + 4}, escape(content))


def circle(centre: Point, radius: float, classes: str) -> str:
    return tag("circle", {"class": classes, "cx": centre.real, "cy": centre.imag, "r": radius})


def rectangle(corner: Point, width: float, height: float, classes: str, radius: float = 0) -> str:
    place = {"x": corner.real, "y": corner.imag, "width": width, "height": height}
    return tag("rect", {"class": classes, **place, "rx": radius or None})


def torn_band(corner: Point, width: float, height: float, classes: str) -> str:
    """A rectangle with zigzag sides."""
    teeth = max(2, round(height / 6))
    side = [corner + complex(2 if n % 2 else -2, height * n / teeth) for n in range(teeth + 1)]
    outline = [*side, *(point + width for point in reversed(side))]
    return tag("path", {"class": classes, "d": f"M{'L'.join(map(_xy, outline))}Z"})


def line(start: Point, end: Point, classes: str) -> str:
    return tag("path", {"class": classes, "d": f"M{_xy(start)}L{_xy(end)}"})


def arc(route: Sequence[Curve], classes: str = "") -> str:
    steps = "".join(f"L{_xy(d)}" if a == b else f"C{_xy(b)} {_xy(c)} {_xy(d)}" for a, b, c, d in route)
    return tag("path", {"class": f"arc {classes}".strip(), "d": f"M{_xy(route[0][0])}{steps}"})


def arrow(route: Sequence[Curve], classes: str = "", both_ways: bool = False) -> str:
    """Draws an arrow. Its head is a path, not a marker, so that pictures on one page need no ids."""
    outline = ""
    for _ in range(1 + both_ways):
        route = reverse(route) if outline else route
        tip, back = route[-1][3], backward(route)
        base = tip + back * _HEAD_LENGTH
        outline += f"M{_xy(tip)}L{_xy(base + back * 3.4j)}L{_xy(base - back * 3.4j)}Z"
        a, b, c, _tip = route[-1]
        route = [*route[:-1], (a, b, c, tip + back * 5)]
    return arc(route, classes) + tag("path", {"class": f"head {classes}".strip(), "d": outline})


def pill(centre: Point, content: str, classes: str) -> str:
    """Small print on a background of its own, to lie over other parts."""
    width = pill_width(content)
    back = rectangle(centre - complex(width / 2, 7), width, 14, f"pill {classes}", 7)
    return back + text(centre - 0.5j, content, f"middle badge {classes}")


def pill_width(content: str) -> float:
    return text_width(content, 10) + 10


def backward(route: Sequence[Curve]) -> Point:
    """The unit vector from a route's end back along its last stretch."""
    tip = route[-1][3]
    points = (point_on(route[-1], step / 20) for step in range(19, -1, -1))
    behind = next((point for point in points if abs(point - tip) >= _HEAD_LENGTH), route[-1][0])
    return (behind - tip) / abs(behind - tip)


def point_on(curve: Curve, share: float) -> Point:
    a, b, c, d = curve
    rest = 1 - share
    return a * rest**3 + 3 * b * rest**2 * share + 3 * c * rest * share**2 + d * share**3


class Box(NamedTuple):
    """A labelled box with lines of small print, or, without a label, the bar of a silent step."""

    lines: list[tuple[str, str]]
    """The lines of text, each with its CSS class."""
    shape: NodeShape
    silent: bool

    @staticmethod
    def of(label: str | None, notes: Iterable[tuple[str, str]]) -> "Box":
        lines = [(shorten(note, _NOTE_WIDTH, SMALL_FONT_SIZE), classes) for note, classes in notes if note]
        if label is None:
            caption = max((caption_width(note) for note, _ in lines), default=0)
            return Box(lines, NodeShape(24, 8, caption=caption), silent=True)
        lines[:0] = [(part, "") for part in wrap(label, _LABEL_WIDTH)]
        sizes = {"": _FONT_SIZE, "verdict": _FONT_SIZE + 0.5}
        width = max(text_width(part, sizes.get(classes, SMALL_FONT_SIZE)) for part, classes in lines)
        return Box(lines, NodeShape(max(40, width + 18), _LINE_HEIGHT * len(lines) + 11), silent=False)

    def draw(self, centre: Point) -> list[str]:
        width, height = self.shape.width, self.shape.height
        corner = centre - complex(width, height) / 2
        parts = [rectangle(corner, width, height, "box", 2 if self.silent else 5)]
        if not self.silent:
            parts.append(rectangle(corner, width, height, "tint", 5))
        for index, (content, classes) in enumerate(self.lines):
            at = centre + complex(0, _LINE_HEIGHT * (index - (len(self.lines) - 1) / 2))
            if self.silent:
                parts.append(caption(at + width / 2, content, classes))
            else:
                parts.append(text(at, content, f"middle {classes}".strip()))
        return parts


def caption(edge: Point, content: str, classes: str = "small") -> str:
    """Small print to the right of a node."""
    return text(edge + 5, shorten(content, _CAPTION_WIDTH, SMALL_FONT_SIZE), f"{classes} halo")


def caption_width(content: str) -> float:
    return min(_CAPTION_WIDTH, text_width(content[:_CAPTION_WIDTH], SMALL_FONT_SIZE))


def _xy(point: Point) -> str:
    return f"{point.real:.1f} {point.imag:.1f}"
