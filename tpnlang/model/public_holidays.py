"""What the `holidays` library knows of a country or a subdivision, and what it lacks."""

import re
import warnings
from collections import Counter
from functools import lru_cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from holidays import HolidayBase

_SAMPLE_YEAR = 2025
_SAMPLE_SUBDIVISIONS = 10


def find_holidays(code: str, year: int | None = None) -> "HolidayBase | None":
    """The public holidays of a country or a subdivision in one year; None for an unknown code."""
    match = re.fullmatch(r"([A-Za-z]{2,3})(?:-(.+))?", code)
    if match is None:
        return None
    from holidays import country_holidays

    with warnings.catch_warnings(action="ignore"):
        for subdivision in (match[2], match[2] and match[2].upper()):
            try:
                return country_holidays(match[1].upper(), subdivision, years=year)
            except NotImplementedError:
                continue
    return None


def known_holidays(code: str, year: int | None = None) -> "HolidayBase":
    """Like `find_holidays`, for a code that is known to be valid."""
    found = find_holidays(code, year)
    assert found is not None
    return found


def holidays_version() -> str:
    from holidays.version import __version__

    return __version__


@lru_cache(maxsize=1024)
def has_holiday_data(code: str, year: int) -> bool:
    """Whether the year is in the library's range for this code, and it does not warn of gaps there."""
    holidays = known_holidays(code)
    if not holidays.start_year <= year <= holidays.end_year:
        return False
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as raised:
        holidays.get(f"{year:04}-01-01")
    return not any(issubclass(warning.category, UserWarning) for warning in raised)


@lru_cache(maxsize=64)
def holidays_left_to_subdivisions(country: str) -> tuple[str, ...]:
    """The names of the holidays that a country's code lacks, the most widely kept first.

    There are none unless the median subdivision adds at least a third to the country's own holidays.
    """
    shared = known_holidays(country, _SAMPLE_YEAR)
    parts = shared.subdivisions[:: max(1, len(shared.subdivisions) // _SAMPLE_SUBDIVISIONS)]
    of_parts = (known_holidays(f"{country}-{part}", _SAMPLE_YEAR) for part in parts)
    days = set(shared)
    added = [[name for day, name in sorted(own.items()) if day not in days] for own in of_parts]
    if not added or 3 * sorted(map(len, added))[len(added) // 2] < len(days):
        return ()
    return tuple(name for name, _ in Counter(name for names in added for name in names).most_common())
