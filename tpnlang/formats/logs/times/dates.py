"""Reads dated stamps as ticks since 1970.

`read_stamps` decides over the whole column which number is the day, finds placeholders (the dates that
databases and spreadsheets write where they have none), warns of stamps that are spelt unlike the rest, and
gives offsets to those that name no zone.
"""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.codes import (
    AMBIGUOUS_TIMES,
    DOUBTFUL_TIMES,
    PLACEHOLDER_DATES,
    ROUNDED_TIMES,
    UNEVEN_STAMPS,
)
from tpnlang.formats.logs.options import DATE_ORDERS, option_usage, time_zone
from tpnlang.formats.logs.raw_log import TimeTexts, marked, number_distinct, time_texts
from tpnlang.formats.logs.reading_context import ReadingContext
from tpnlang.formats.logs.times.column import DAY, LARGEST_TICK, YEARS_1_TO_9999, ParsedTimes, TimeCells
from tpnlang.formats.logs.times.date_patterns import (
    ALL_SHORT,
    NAMED_MONTH,
    UNREADABLE,
    YEAR_FIRST,
    YEAR_LAST,
    StampFields,
    full_year,
    split_stamps,
)
from tpnlang.model.log import MICROSECONDS, NANOSECONDS, NO_OFFSET
from tpnlang.model.time_text import EPOCH
from tpnlang.source.phrases import counted, listed

ORDER_WORDS = {"dmy": "day-month-year", "mdy": "month-day-year", "ymd": "year-month-day"}

_USUAL_PLACEHOLDERS = (
    "0001-01-01,1000-01-01,1601-01-01,1753-01-01,1800-01-01,1899-12-30,1899-12-31,1900-01-01,1901-01-01,"
    "1904-01-01,1969-12-31,1970-01-01,1980-01-01,1999-12-31,2000-01-01,2038-01-19,2049-12-31,2050-01-01,"
    "2079-06-06,2099-01-01,2099-12-31,2100-01-01,2999-01-01,2999-12-31,3000-01-01,4712-12-31,9999-01-01,"
    "9999-09-09,9999-12-31"
)
_NEAR_DAYS = 366
"""A usual placeholder counts as real if another date is this near, as in a simulation from 1970."""
_FAR_DAYS = 100 * 365
"""Any date this far from the middle of the log is a placeholder."""

_Mask = NDArray[np.bool_]
_Days = NDArray[np.int32] | NDArray[np.int64]
_BEYOND_CHANCE = 100
_COARSE = (
    (DAY, "has no time of day although other stamps do, and was read as midnight"),
    (3600, "has no minutes although other stamps do, and was read as on the hour"),
    (60, "has no seconds although other stamps do, and was read as on the minute"),
)
"""The precision in seconds, and the warning, for a stamp whose clock has 0, 1 or 2 parts."""

_NAMES_UTC = re.compile(r"UTC|GMT|Z\b")


class DayNumbers(NamedTuple):
    order: str
    number: NDArray[np.int32]
    """The number of each day since 1970."""
    valid: NDArray[np.bool_]


def _read_days(parts: StampFields, cells: TimeCells, findings: ReadingContext) -> DayNumbers:
    """Reads the dates in the order of day, month and year that fits the column, or refuses a tie."""
    undecided = (parts.layout == YEAR_LAST) | (parts.layout == ALL_SHORT)
    if not undecided.any():
        return _days(parts, "ymd")
    if findings.options.dates in DATE_ORDERS:
        return _days(parts, findings.options.dates)
    best, *rivals = _likeliest([_days(parts, order) for order in DATE_ORDERS])
    for rival in rivals:
        differing = np.flatnonzero((best.valid | rival.valid) & (best.number != rival.number))
        if len(differing):
            row = int(differing[0])
            readings = " or ".join(ORDER_WORDS[days.order] for days in (best, rival))
            message = f"{cells.quoted(row)} may be {readings}, and the other dates do not settle it"
            hints = (
                f"for {ORDER_WORDS[d.order]} use " + option_usage("dates", d.order) for d in (best, rival)
            )
            raise findings.refusal(AMBIGUOUS_TIMES, message, *hints, line=cells.line[row])
    return best


def _likeliest(readings: list[DayNumbers]) -> list[DayNumbers]:
    """Returns the readings under which the most dates exist."""
    most = max(int(days.valid.sum()) for days in readings)
    best = [days for days in readings if days.valid.sum() == most]
    # Nearly every 17/11/11 also reads year first. That rare spelling is a rival only where
    # it draws the log closer together: read the wrong way round, days turn into years.
    if most and len(best) > 1 and best[-1].order == "ymd":
        *spans, year_first_span = (np.ptp(days.number[days.valid]) for days in best)
        if year_first_span >= min(spans):
            best.pop()
    return best


def _days(parts: StampFields, order: str) -> DayNumbers:
    layout = parts.layout
    undecided = (layout == YEAR_LAST) | (layout == ALL_SHORT)
    year, month, day = (
        np.where(undecided, parts.date[order.index(letter)], numbers) if order != "ymd" else numbers
        for numbers, letter in zip(parts.date, "ymd", strict=True)
    )
    if (is_short := layout == ALL_SHORT).any():
        year = np.where(is_short, full_year(year), year)
    valid = (layout != UNREADABLE) & (year >= 1) & (month >= 1) & (month <= 12) & (day >= 1)
    months = (year * np.int32(12) + (month - (1970 * 12 + 1))) * valid
    earliest = int(months.min(initial=0))
    calendar = np.arange(earliest, months.max(initial=0) + 2).astype("datetime64[M]")
    first_days, places = calendar.astype("datetime64[D]").astype(np.int32), months - np.int64(earliest)
    valid &= day <= np.diff(first_days).astype(np.int16).take(places)
    return DayNumbers(order, first_days.take(places) + (day - 1), valid)


def find_placeholders(
    day: _Days, valid: NDArray[np.bool_], cells: TimeCells, findings: ReadingContext
) -> NDArray[np.bool_] | None:
    """The stamps to read as unknown, if the options ask for that; otherwise warns of them.

    `day` is the local day of each, counted from 1970.
    """
    option = findings.options.placeholders
    if option == "keep" or not valid.any():
        return None
    days = (
        _likely_placeholder_days(day[marked(valid)])
        if option in (None, "unknown")
        else _day_numbers(str(option))
    )
    found = valid & np.isin(day, days) if len(days) else None
    if found is None or not found.any():
        return None
    count = int(found.sum())
    if option is not None:
        findings.choices["placeholders"] = f"{count:,} read as unknown"
        return found
    names = np.datetime_as_string(days.astype("datetime64[D]")).tolist()
    findings.report(
        PLACEHOLDER_DATES,
        f"{listed(names)} may stand for no date, but {counted(count, 'such stamp')} counted as real",
        "to read them as unknown, use "
        + option_usage("placeholders", "unknown", ("unknown", "keep"))
        + "; `keep` silences this",
        line=cells.line[found][0],
        counts=("placeholder_dates", count),
    )
    return None


def without_zero_dates(times: ParsedTimes, cells: TimeCells, findings: ReadingContext) -> ParsedTimes:
    """Reads as unknown what can be no date: 0000-00-00 of MySQL and SAP, a spreadsheet's day 0, infinity."""
    if not times.calendar or times.readable.all():
        return times
    zero = ~times.readable
    zero[zero] = _is_zero_date(cells.text[zero])
    if not len(rows := np.flatnonzero(zero)):
        return times
    if findings.options.placeholders is None:
        message = f"{cells.quoted(rows[0])} is no date; read {counted(len(rows), 'such stamp')} as unknown"
        hint = "to confirm it, use " + option_usage("placeholders", "unknown")
        findings.report(PLACEHOLDER_DATES, message, hint, line=cells.line[rows[0]])
    unknown = zero if times.unknown is None else zero | times.unknown
    return times._replace(readable=times.readable | zero, unknown=unknown)


def _is_zero_date(cells: TimeTexts) -> NDArray[np.bool_]:
    zeros: NDArray[np.bool_] = np.strings.strip(cells, b"0-/.: TZ+") == b""
    for opening in (b"0000-00-00", b"1900-01-00", b"00/01/1900", b"00.01.1900", b"1/0/1900", b"infinity"):
        zeros |= np.strings.startswith(np.strings.lstrip(cells, b"-"), opening)
    return zeros


def _likely_placeholder_days(day: _Days) -> NDArray[np.int64]:
    usual, first, last = _day_numbers(_USUAL_PLACEHOLDERS), int(day.min()), int(day.max())
    usual = usual[(first <= usual) & (usual <= last)]
    if not len(usual) and last - first < _FAR_DAYS:
        return usual
    per_day = np.bincount(day - first)
    days, counts = np.flatnonzero(per_day) + first, per_day[per_day > 0]
    is_usual = np.isin(days, usual)
    others, counts = days[~is_usual], counts[~is_usual]
    if not len(others):
        # A log that has only a day such as 1970-01-01 or 2000-01-01 is an example, and means it.
        return np.extract((days < -1) | (days > _day_numbers("2001-01-01")), days)
    middle = others[np.searchsorted(counts.cumsum(), counts.sum() / 2)]
    far = np.abs(days - middle) > _FAR_DAYS
    alone = np.array([np.abs(others - each).min() > _NEAR_DAYS for each in days[is_usual]], np.bool_)
    far[is_usual] |= alone
    return np.extract(far, days)


def _day_numbers(dates: str) -> NDArray[np.int64]:
    return np.array([(date.fromisoformat(each) - date(1970, 1, 1)).days for each in dates.split(",")])


def _warn_of_uneven(
    parts: StampFields, day: NDArray[np.int32], known: _Mask, cells: TimeCells, findings: ReadingContext
) -> None:
    def warn(odd: _Mask, kind: str, what: str) -> None:
        if len(rows := np.flatnonzero(odd & known)):
            message = f"{cells.quoted(rows[0])} {what}; {counted(len(rows), 'such stamp')} in all"
            findings.report(UNEVEN_STAMPS, message, line=cells.line[rows[0]], counts=(kind, len(rows)))

    clock_parts, second, has_half = parts.clock_parts, parts.second, parts.has_half
    for count, (step, what) in enumerate(_COARSE):
        # Nothing is lost where the longer stamps have only zeros to add.
        if (coarse := clock_parts == count).any() and (second[known] % step).any():
            # Each column has its own spelling, but a bare date may be sorted before any time of its day.
            finer = known & (second % step > 0)
            warn(coarse & cells.in_column_with(finer) if count else coarse, "coarse_stamps", what)
    warn(
        _padded_dates(parts, day, known),
        "coarse_stamps",
        "is exactly midnight among stamps that have seconds, so its time of day may be missing",
    )
    if (has_half & known).any():
        either_half = ~has_half & (clock_parts > 0) & (second >= 3600) & (second < 13 * 3600)
        warn(
            either_half & cells.in_column_with(has_half & known),
            "odd_stamps",
            "has no AM or PM although other stamps do, and was read on a 24-hour clock",
        )
    warn(
        _swappable(parts, known),
        "odd_stamps",
        "is spelt unlike other dates, so its day and month may be swapped",
    )


def _padded_dates(parts: StampFields, day: NDArray[np.int32], known: _Mask) -> _Mask:
    """Marks stamps at exactly midnight, if too many for chance: exports pad a bare date with zeros."""
    second = parts.second
    midnight: _Mask = known & (second == 0) & (parts.nanosecond == 0) & (parts.clock_parts > 0)
    timed = known & (second > 0)
    # A simulation may well begin at midnight.
    if not midnight[1:].any() or not timed.any():
        return np.zeros_like(known)
    # Placeholders have a warning of their own.
    days = day[timed]
    midnight &= (day >= days.min() - _NEAR_DAYS) & (day <= days.max() + _NEAR_DAYS)
    by_chance = np.count_nonzero(midnight) * DAY < _BEYOND_CHANCE * len(days)
    return midnight & (not by_chance and 2 * np.count_nonzero(second[timed] % 60) > len(days))


def _swappable(parts: StampFields, known: _Mask) -> _Mask:
    """Marks, in a column of several spellings, the dates of one that does not show which is the day."""
    layout, odd = parts.layout, np.zeros_like(known)
    undecided = known & ((layout == YEAR_LAST) | (layout == ALL_SHORT))
    if not undecided.any():
        return odd
    spelling = np.where(known, layout.astype(np.int32) * 256 + parts.mark, 0)
    spellings = np.flatnonzero(np.bincount(spelling[known])).tolist()
    first, second, third = parts.date
    other = np.where(layout == YEAR_FIRST, third, first)
    either = (other <= 12) & (second <= 12)
    # A spreadsheet in the wrong locale converts the dates that it can, swapped, and leaves the rest as text.
    half_converted = not (either & undecided).any()
    for each in spellings if len(spellings) > 1 else ():
        own = spelling == each
        if either[own].all() and (undecided[own].any() or (half_converted and each // 256 == YEAR_FIRST)):
            odd |= own & (other != second)
    return odd


def fill_offsets(
    readings: NDArray[np.int64],
    offset: NDArray[np.int32],
    valid: NDArray[np.bool_],
    cells: TimeCells,
    findings: ReadingContext,
) -> NDArray[np.int32]:
    """Gives a UTC offset to each stamp that has none. `readings` are local clock readings in seconds."""
    offset = np.where(valid, offset, np.int32(NO_OFFSET))
    is_bare, zone = valid & (offset == NO_OFFSET), findings.options.zone
    if not is_bare.any():
        findings.choices["zone"] = "as stamped"
    elif zone is not None:
        findings.choices["zone"], bare = zone, np.flatnonzero(is_bare)
        offset[bare], unclear = _offsets(readings[bare], time_zone(zone))
        if len(rows := bare[unclear]):
            message = (
                f"the clocks of {zone} skipped or repeated {cells.quoted(rows[0])}; "
                f"the offset before the change was taken for {counted(len(rows), 'such stamp')}"
            )
            findings.report(
                DOUBTFUL_TIMES, message, line=cells.line[rows[0]], counts=("unzoned_stamps", len(rows))
            )
    elif np.array_equal(is_bare, valid):
        findings.choices["zone"] = "none"
    else:
        findings.choices["zone"], bare = "as stamped, otherwise UTC", np.flatnonzero(is_bare)
        message = (
            f"{cells.quoted(bare[0])} names no zone although other stamps do; "
            f"UTC, or the zone of the net's calendar, was taken for {counted(len(bare), 'such stamp')}"
        )
        hint = "name their zone, as in " + option_usage("zone", "Europe/Rome", ["UTC"])
        findings.report(
            DOUBTFUL_TIMES, message, hint, line=cells.line[bare[0]], counts=("unzoned_stamps", len(bare))
        )
    return offset


def _offsets(readings: NDArray[np.int64], zone: tzinfo) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    """Returns the zone's offset at each reading, and a mask of those that its clocks skip or repeat.

    The zone is asked once a day, and for each stamp only on the days when its offset changes.
    """
    day = readings // DAY
    is_used = np.bincount(day - day.min()) > 0
    days, day_of = (np.flatnonzero(is_used) + day.min()) * DAY, (np.cumsum(is_used) - 1)[day - day.min()]
    at_dawn = np.array([_offset(zone, day, fold=0) for day in days.tolist()], np.int32)
    at_dusk = np.array([_offset(zone, day + DAY - 1, fold=1) for day in days.tolist()], np.int32)
    offsets, unclear = at_dawn[day_of], np.zeros(len(readings), np.bool_)
    for row in np.flatnonzero((at_dawn != at_dusk)[day_of]).tolist():
        offsets[row] = _offset(zone, int(readings[row]), fold=0)
        unclear[row] = offsets[row] != _offset(zone, int(readings[row]), fold=1)
    return offsets, unclear


def _offset(zone: tzinfo, reading: int, fold: int) -> int:
    moment = EPOCH + timedelta(seconds=min(reading, YEARS_1_TO_9999[1] - 1))
    return int((moment.replace(tzinfo=zone, fold=fold).utcoffset() or timedelta()).total_seconds())


def read_stamps(cells: TimeCells, findings: ReadingContext) -> ParsedTimes:
    pattern = findings.options.dates if "%" in (findings.options.dates or "") else None
    parts = _split_by_pattern(cells, pattern) if pattern else split_stamps(cells.text)
    days = _read_days(parts, cells, findings)
    named = bool((parts.layout == NAMED_MONTH).any()) and days.order == "ymd"
    spelling = findings.choices["dates"] = pattern or ("month by name" if named else ORDER_WORDS[days.order])
    # A stamp at 24:00 belongs to the next day.
    unknown = find_placeholders(days.number + (parts.second == DAY), days.valid, cells, findings)
    known = days.valid if unknown is None else days.valid & ~unknown
    time = days.number * np.int64(DAY)
    time += parts.second
    time[~known] = 0
    if not pattern:
        _warn_of_uneven(parts, days.number, known, cells, findings)
    offset = fill_offsets(time, parts.offset, known, cells, findings)
    time -= offset * (offset != NO_OFFSET)

    nanosecond = parts.nanosecond * known
    microsecond = nanosecond // 1000
    is_finer = microsecond * 1000 != nanosecond
    fits = max(time.max(), -time.min()) < LARGEST_TICK // NANOSECONDS - DAY
    resolution, ticks = (NANOSECONDS, nanosecond) if fits and is_finer.any() else (MICROSECONDS, microsecond)
    time *= resolution
    time += ticks
    if len(cut := np.flatnonzero((is_finer & (not fits)) | (parts.finer & days.valid))):
        message = f"{cells.quoted(cut[0])} and others like it were cut to {9 if fits else 6} decimals"
        findings.report(ROUNDED_TIMES, message, line=cells.line[cut[0]], counts=("rounded_times", len(cut)))
    words = f"a date ({spelling})" if days.valid.any() or pattern else "a date in a known spelling"
    return ParsedTimes(time, offset, days.valid, True, resolution, words, unknown)


def _split_by_pattern(cells: TimeCells, pattern: str) -> StampFields:
    codes, distinct = number_distinct(cells.text.tolist())
    parts = split_stamps(time_texts([_as_iso(cell.decode(errors="replace"), pattern) for cell in distinct]))
    return StampFields._make(column[..., codes] for column in parts)


def _as_iso(cell: str, pattern: str) -> str:
    # strptime drops a zone's name, and which names it takes depends on the machine.
    spellings = (
        (pattern.replace("%Z", name) for name in ("UTC", "GMT", "Z")) if "%Z" in pattern else [pattern]
    )
    for spelling in spellings:
        with suppress(ValueError):
            moment = datetime.strptime(cell, spelling)
            in_utc = moment.tzinfo is None and _NAMES_UTC.search(spelling)
            return moment.isoformat() + ("Z" if in_utc else "")
    return ""
