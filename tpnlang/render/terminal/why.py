"""Where the misses gather, for a terminal."""

from collections.abc import Iterable, Iterator
from textwrap import wrap

from tpnlang.render.terminal.style import Style
from tpnlang.report.why.results import WAITS_HEADING, Why

_WIDEST_PROSE = 110


def why_lines(whys: Iterable[Why], style: Style) -> Iterator[str]:
    for why in whys:
        counts = f"{why.missed:,} of {why.started:,} {'miss' if why.deadline else 'deviate'}"
        yield style.paint("strong", style.safe(f"  Where to look, for {why.title}: {counts}"))
        yield f"  {why.heading}"
        for hotspot in why.hotspots:
            yield f"    {style.paint('warning', style.safe(hotspot.label))}: {hotspot.figures}"
            if hotspot.note:
                yield style.paint("faint", style.safe(f"      ({hotspot.note})"))
        if why.waits:
            yield f"  {WAITS_HEADING}"
        for wait in why.waits:
            yield f"    {style.paint('warning', style.safe(wait.label))}: {wait.figures}"
        if why.trend:
            yield f"  {why.trend}"
        room = min(style.columns or _WIDEST_PROSE, _WIDEST_PROSE) - 2
        yield from (style.paint("faint", f"  {line}") for line in wrap(style.safe(why.scope), max(room, 20)))
        yield ""
