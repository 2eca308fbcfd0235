"""A process map as SVG. A step's words are a node of the layout, so that they cover nothing.

Each activity and step has a `data-part`, which is the key that `LogSteps.cases_of` takes.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise

from tpnlang.render.pictures import svg
from tpnlang.render.pictures.captions import typical_duration
from tpnlang.render.pictures.graph_layout import NodeShape, Point, lay_out, reverse
from tpnlang.render.pictures.net import FLOW_STEPS
from tpnlang.render.verdict_text import share
from tpnlang.report.process_map import END, START, MapActivity, MapStep, ProcessMap, path_text
from tpnlang.source.phrases import counted

_TERMINAL = NodeShape(44, 20)
_LAYOUT_EFFORT = 900
"""Less than a net gets, since a report lays out every level."""
_LINE = 13
_LOOP = 28
_SMALL_PART = 20
"""A longer wait is not marked if another step adds this many times more time to the late cases."""


def map_svg(
    process: ProcessMap, level: int | None = None, *, standalone: bool = True, links: Mapping[str, int] = {}
) -> str:
    """Draws one of the map's levels, or else its usual one. `links` gives each part's `data-cases`."""
    if not process.levels:
        reason = svg.text(16 + 20j, level_text(process, 0), "small")
        return svg.document(420, 40, "The map", [reason], standalone)
    steps = sorted(process.steps_at(process.usual_level if level is None else level), key=lambda s: -s.times)
    most_extra = max(map(_extra_time, process.steps))
    labels = {step: _label(process, step, most_extra) for step in steps}
    loops = {step.source: _shape(labels[step]) for step in steps if step.source == step.target}
    boxes = {step.target: _box(process.activities[step.target]) for step in steps if step.target != END}
    shapes: dict[int | MapStep, NodeShape] = {START: _TERMINAL, END: _TERMINAL}
    for node, box in boxes.items():
        shapes[node] = box.shape._replace(caption=_LOOP + loops[node].width if node in loops else 0)
    onward = [step for step in steps if step.source != step.target]
    shapes |= {step: _shape(labels[step]) for step in onward}
    number = {node: index for index, node in enumerate(shapes)}
    upward = _upward(onward)
    chains = ((step.source, step, step.target)[:: -1 if step in upward else 1] for step in onward)
    edges = [(number[a], number[b]) for chain in chains for a, b in pairwise(chain)]
    layout, parts = lay_out(list(shapes.values()), edges, label_room=-6, effort=_LAYOUT_EFFORT), []
    routes = iter(layout.routes)
    for step, lines in labels.items():
        classes = f"flow-{bisect_right(FLOW_STEPS, step.times / steps[0].times) + 1}"
        if step.source == START or step.target == END:
            classes += " aside"
        if step.source == step.target:
            side = layout.centres[number[step.source]] + shapes[step.source].width / 2
            drawn = [svg.arrow([(side - 8j, side + _LOOP - 18j, side + _LOOP + 18j, side + 8j)], classes)]
            centre = side + _LOOP + loops[step.source].width / 2
        else:
            upper, lower = next(routes), next(routes)
            first, second = (reverse(lower), reverse(upper)) if step in upward else (upper, lower)
            drawn = [svg.arc(first, classes), svg.arrow(second, classes)]
            centre = layout.centres[number[step]]
        classes = "step late" if any(kind == "verdict" for _, kind in lines) else "step"
        drawn += _draw_label(lines, centre)
        data = {"part": step.key, "cases": links.get(step.key)}
        parts.append(svg.group(classes, data, _step_tooltip(process, step), drawn))
    for node, word in ((START, "start"), (END, "end")):
        centre, size = layout.centres[node], complex(_TERMINAL.width, _TERMINAL.height)
        parts.append(svg.rectangle(centre - size / 2, size.real, size.imag, "circle", size.imag / 2))
        parts.append(svg.text(centre, word, "middle small"))
    for node, box in boxes.items():
        activity = process.activities[node]
        tooltip = "\n".join([activity.name, *_counts(process, activity, activity.events)])
        data = {"part": node, "cases": links.get(str(node))}
        parts.append(svg.group("activity", data, tooltip, box.draw(layout.centres[number[node]])))
    return svg.document(layout.width, layout.height, "The map", parts, standalone)


def level_text(process: ProcessMap, level: int) -> str:
    """Says how much of the log a level shows."""
    if not process.levels:
        return "The commonest path is too long to draw" if process.cases else "There is no case to draw"
    steps = process.steps_at(level)
    activities = len({step.target for step in steps} - {END})
    noun = "activity" if process.all_activities == 1 else "activities"
    if len(steps) == process.all_steps:
        return f"Everything: {activities:,} {noun} and {counted(len(steps), 'step')}"
    return (
        f"{activities:,} of {process.all_activities:,} {noun} and {len(steps):,} of {process.all_steps:,} "
        f"steps, which make {share(process.times_at(level), process.all_times)} of all steps taken"
    )


def legend_text(process: ProcessMap) -> str:
    words = ["12× is how often something happened"]
    if any(step.wait is not None for step in process.steps):
        words[0] += f", and a time is the median wait{', in working time' if process.net.calendar else ''}"
    if 0 < process.late_cases < process.cases:
        words.append(
            f"Late cases are the {share(process.late_cases, process.cases)} that missed a time limit. A step "
            "is red where they wait clearly longer than the others, or make up clearly more of its cases"
        )
    return ". ".join(words) + "."


def _upward(steps: list[MapStep]) -> set[MapStep]:
    """The steps that close a cycle of commoner ones. They point up, so that the main flow runs down."""
    below, upward = defaultdict[int, list[int]](list), set[MapStep]()
    for step in steps:
        reached, waiting = set[int](), [step.target]
        while waiting:
            reached.add(node := waiting.pop())
            waiting += (other for other in below[node] if other not in reached)
        if step.source in reached:
            upward.add(step)
        else:
            below[step.source].append(step.target)
    return upward


def _extra_time(step: MapStep) -> Fraction:
    """About how much time the step adds to the late cases together."""
    if not step.waits_longer or step.late_wait is None or step.other_wait is None:
        return Fraction(0)
    return (step.late_wait - step.other_wait) * step.late_cases


def _box(activity: MapActivity) -> svg.Box:
    return svg.Box.of(activity.name, [(f"{activity.events:,}×", "small")])


def _label(process: ProcessMap, step: MapStep, most_extra: Fraction) -> list[tuple[str, str]]:
    lines = [(" · ".join(filter(None, [f"{step.times:,}×", _wait(process, step.wait)])), "small")]
    if step.waits_longer and _extra_time(step) * _SMALL_PART >= most_extra:
        lines.append((f"late cases {_wait(process, step.late_wait)}", "verdict"))
        lines.append((f"others {_wait(process, step.other_wait)}", "small"))
    elif step.often_late:
        lines.append((f"{share(step.late_cases, step.cases)} late", "verdict"))
    return lines


def _wait(process: ProcessMap, wait: Fraction | None) -> str:
    return "" if wait is None else typical_duration(process.net, wait, process.calendar)


def _shape(lines: list[tuple[str, str]]) -> NodeShape:
    width = max(svg.text_width(line, svg.SMALL_FONT_SIZE) for line, _ in lines)
    return NodeShape(max(width, 26), _LINE * len(lines) + 4)


def _draw_label(lines: list[tuple[str, str]], centre: Point) -> list[str]:
    width, height, *_ = _shape(lines)
    top = centre - 0.5j * _LINE * (len(lines) - 1)
    return [
        svg.rectangle(centre - complex(width, height) / 2, width, height, "plate", 4),
        *(svg.text(top + 1j * _LINE * n, line, f"middle {kind}") for n, (line, kind) in enumerate(lines)),
    ]


def _counts(process: ProcessMap, part: MapActivity | MapStep, times: int) -> list[str]:
    lines = [f"{counted(times, 'time')} in {counted(part.cases, 'case')}"]
    if process.late_cases:
        overall = share(process.late_cases, process.cases)
        lines.append(f"{share(part.late_cases, part.cases)} of these cases are late, and {overall} of all")
    return lines


def _step_tooltip(process: ProcessMap, step: MapStep) -> str:
    names = {START: "start", END: "end"}
    ends = (names.get(node) or process.activities[node].name for node in (step.source, step.target))
    lines = [path_text(ends), *_counts(process, step, step.times)]
    if step.wait is not None:
        lines.append(f"median wait {_wait(process, step.wait)}")
    if step.late_wait is not None and step.other_wait is not None:
        late, other = _wait(process, step.late_wait), _wait(process, step.other_wait)
        lines.append(f"{late} in the late cases, and {other} in the others")
    return "\n".join(lines)
