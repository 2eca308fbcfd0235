"""The map of a log at each level of detail, and its commonest variants. Both lead to their cases."""

from collections.abc import Iterator
from typing import NamedTuple

from tpnlang.render.html.case_list import CaseList
from tpnlang.render.pictures.captions import folded_repeats, typical_duration
from tpnlang.render.pictures.process_map import legend_text, level_text, map_svg
from tpnlang.report.log_index import LogIndex
from tpnlang.report.process_map import LogSteps, case_durations, late_cases, median_of

_MOST_VARIANTS = 10


class Variant(NamedTuple):
    activities: list[tuple[str, str]]
    """Each with how often it happens in a row."""
    cases: int
    late_cases: int
    duration: str
    link: int


class MapSection(NamedTuple):
    levels: list[tuple[str, str]]
    """The picture of each level, and the words that say how much it shows."""
    usual_level: int
    legend: str
    variants: list[Variant]


def map_section(index: LogIndex, cases: CaseList) -> MapSection:
    steps, variants = LogSteps(index), list(_variants(index, cases))
    process = steps.to_map()
    keys = [*(step.key for step in process.steps), *map(str, process.activities)]
    links = {key: cases.link(steps.title_of(key), steps.cases_of(key)) for key in keys}
    levels = [
        (map_svg(process, level, standalone=False, links=links), level_text(process, level))
        for level in range(len(process.levels))
    ]
    return MapSection(levels, process.usual_level, legend_text(process), variants)


def _variants(index: LogIndex, cases: CaseList) -> Iterator[Variant]:
    log, late = index.log, late_cases(index)
    durations, stamped = case_durations(log, index.net)
    for number, (first, size, _) in enumerate(index.variants()[:_MOST_VARIANTS], 1):
        own = index.variant == index.variant[first]
        median = median_of(durations[own & stamped], log.tick(index.net))
        yield Variant(
            folded_repeats(index.activities_of(first)),
            size,
            int(late[own].sum()),
            "" if median is None else typical_duration(index.net, median, log.calendar),
            cases.link(f"Variant {number}", own),
        )
