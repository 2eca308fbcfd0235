"""The rows of a table of totals by an attribute's values, as people read them."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from tpnlang.model.condition import number_in
from tpnlang.report.totals import Tally
from tpnlang.report.why.names import names_codes

_MOST_NUMBERS = 30
_RANGES = 10


class BreakdownRow(NamedTuple):
    label: str
    """The value or the range; empty for no value."""
    values: Sequence[str]
    cases: int
    conforming: int
    running: int
    overdue: int
    deadlines: Sequence[tuple[int, int]]
    """How many starts of each deadline were met, and how many were met or missed."""


def breakdown_rows(attribute: str, groups: Mapping[str, Tally]) -> list[BreakdownRow]:
    """Numbers rise, in ranges of about as many cases if there are many. Other values keep their order."""
    numbers = {value: number for value in groups if (number := number_in(value)) is not None}
    others, is_long = [value for value in groups if value not in numbers], len(numbers) > _MOST_NUMBERS
    # Beside no value, one word may stand for an unknown number.
    if len(numbers) < 2 or len(set(others) - {""}) > 1 or (is_long and names_codes(attribute)):
        return [_row([value], groups) for value in groups]
    total, before, tenths = sum(groups[value].cases for value in numbers), 0, dict[str, int]()
    for value in sorted(numbers, key=numbers.__getitem__):
        tenths[value] = _RANGES * before // max(total, 1) if is_long else len(tenths)
        before += groups[value].cases
    runs = [list(run) for _, run in groupby(tenths, tenths.get)]
    return [_row(values, groups) for values in (*runs, *([value] for value in others))]


def _row(values: Sequence[str], groups: Mapping[str, Tally]) -> BreakdownRow:
    parts = [groups[value] for value in values]
    return BreakdownRow(
        values[0] if len(values) == 1 else f"{values[0]} to {values[-1]}",
        values,
        sum(part.cases for part in parts),
        sum(part.conforming for part in parts),
        sum(part.running for part in parts),
        sum(part.overdue for part in parts),
        [
            (sum(each.met for each in totals), sum(each.decided for each in totals))
            for totals in zip(*(part.deadlines for part in parts), strict=True)
        ],
    )
