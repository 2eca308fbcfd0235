"""Where the misses gather, and the totals by attribute, with a link from each value to its cases."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from tpnlang.render.breakdown import BreakdownRow, breakdown_rows
from tpnlang.render.html.case_list import CaseList
from tpnlang.render.html.section_data import SectionData
from tpnlang.report.why.results import Hotspot, LongWait, Why

if TYPE_CHECKING:
    from tpnlang.model.log import Indices

_MOST_LINKED_ROWS = 50
"""Each link adds to the size of the page."""


class LinkedWhy(NamedTuple):
    why: Why
    hotspots: list[tuple[Hotspot, int]]
    """Each with its link to the cases that missed."""
    waits: list[tuple[LongWait, int]]

    @property
    def first_look(self) -> tuple[Hotspot, int] | None:
        """The hotspot with the strongest evidence, by preference not one that mirrors the outcome."""
        return max(
            self.hotspots, key=lambda each: (not each[0].mirrors_outcome, each[0].strength), default=None
        )


def linked_why(why: Why, data: SectionData, cases: CaseList) -> LinkedWhy:
    def link(label: str, chosen: "Indices") -> int:
        import numpy as np

        outcome = f"missed {why.deadline.name}" if why.deadline else "deviating"
        return cases.link(f"{label}, {outcome}", np.bincount(chosen, minlength=data.tally.cases) > 0)

    return LinkedWhy(
        why,
        [(each, link(each.label, each.missed_cases)) for each in why.hotspots],
        [(each, link(each.label, each.missed_cases)) for each in why.waits],
    )


def linked_breakdown(
    attribute: str, data: SectionData, cases: CaseList
) -> Iterator[tuple[BreakdownRow, int | None]]:
    import numpy as np

    rows = breakdown_rows(attribute, data.tally.groups[attribute])
    places = {value: place for place, row in enumerate(rows) for value in row.values}
    place_of = np.array([places[value] for value in data.values[attribute]], np.int64)
    for place, row in enumerate(rows):
        is_linked = row.cases and place < _MOST_LINKED_ROWS and data.deviating
        yield (
            row,
            cases.link(f"{attribute}: {row.label or 'no value'}", place_of == place) if is_linked else None,
        )
