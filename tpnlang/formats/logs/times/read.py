"""Decides whether a column holds dated stamps, numbers or numbers that stand for dates, and reads it."""

import re
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.codes import AMBIGUOUS_TIMES, DOUBTFUL_TIMES, ROUNDED_TIMES
from tpnlang.formats.logs.options import option_usage
from tpnlang.formats.logs.raw_log import NameColumn, TimeTexts, holds_no_time, sample_rows
from tpnlang.formats.logs.reading_context import ReadingContext
from tpnlang.formats.logs.times.column import DAY, YEARS_1_TO_9999, ParsedTimes, TimeCells
from tpnlang.formats.logs.times.date_patterns import is_compact_date, is_stamp
from tpnlang.formats.logs.times.dates import fill_offsets, find_placeholders, read_stamps, without_zero_dates
from tpnlang.formats.logs.times.numbers import is_number, read_numbers, with_room_for
from tpnlang.model.log import MICROSECONDS, NO_OFFSET
from tpnlang.model.time_scale import used_calendars

_YEARS_1990_TO_2060 = (631152000, 2840140800)

_COMPACT_ZERO = b"00000000"
_DURATION = re.compile(rb"\d+:\d\d[\d:.,]*|-?[\d.]+ ?(ms|s|sec|min|h|d|w|days?)\b.*|PT?\d.*", re.IGNORECASE)


class SerialDateFormat(NamedTuple):
    """A way to write a date as a number, such as Unix time or a spreadsheet's count of days."""

    words: str
    seconds: Fraction
    """The seconds in one step of the count."""
    count_in_1970: int = 0
    local: bool = False


_SERIALS = {
    "unix": SerialDateFormat("Unix time in seconds", Fraction(1)),
    "unix_ms": SerialDateFormat("Unix time in milliseconds", Fraction(1, 1000)),
    "unix_us": SerialDateFormat("Unix time in microseconds", Fraction(1, MICROSECONDS)),
    "excel": SerialDateFormat("a spreadsheet's count of days", Fraction(DAY), 25569, local=True),
}


def _serial_dates(
    numbers: ParsedTimes, serial: SerialDateFormat, cells: TimeCells, findings: ReadingContext
) -> ParsedTimes:
    # A spreadsheet keeps milliseconds; finer digits are the noise of its floats.
    grain = 1000 if serial.local else 1
    scale = serial.seconds * MICROSECONDS / grain / numbers.resolution
    origin = serial.count_in_1970 * numbers.resolution
    bound = (int(np.abs(numbers.time).max(initial=1)) + origin) * scale.numerator + scale.denominator
    scaled = (with_room_for(bound * grain, numbers.time) - origin) * scale.numerator
    exact = (scaled + scale.denominator // 2) // scale.denominator * grain
    if not serial.local and (cut := int(np.count_nonzero(scaled % scale.denominator))):
        findings.report(
            ROUNDED_TIMES, "Unix times were rounded to microseconds", counts=("rounded_times", cut)
        )
    earliest, latest = (seconds * MICROSECONDS for seconds in YEARS_1_TO_9999)
    readable = numbers.readable & (exact >= earliest) & (exact < latest)
    time = np.where(readable, exact, 0).astype(np.int64)
    findings.choices["dates"] = serial.words
    unknown = find_placeholders(time // (MICROSECONDS * DAY), readable, cells, findings)
    stamped = np.full(len(time), NO_OFFSET if serial.local else 0, np.int32)
    offset = fill_offsets(time // MICROSECONDS, stamped, readable, cells, findings)
    time -= np.where(offset == NO_OFFSET, 0, offset).astype(np.int64) * MICROSECONDS
    return ParsedTimes(time, offset, readable, True, MICROSECONDS, serial.words, unknown)


def _warn_of_serials(numbers: ParsedTimes, cells: TimeCells, findings: ReadingContext) -> None:
    """Warns if every number would be a recent date in Unix time or a spreadsheet's count of days.

    Under a calendar it raises InputError instead, since numbers would pass by all opening hours.
    """
    # Exports write 0 for a date that is missing.
    rows = np.flatnonzero(numbers.readable & (numbers.time != 0))
    ticks = numbers.time[rows]
    earliest, latest = _YEARS_1990_TO_2060
    for name, serial in _SERIALS.items() if 2 * len(ticks) > numbers.readable.sum() else ():
        if all(earliest <= _seconds(serial, int(t), numbers) <= latest for t in (ticks.min(), ticks.max())):
            cell = cells.quoted(rows[0])
            message = f"{cell} was read as a number in the net's unit, but looks like {serial.words}"
            hints = (
                "if it is, use " + option_usage("dates", name),
                "if it is not, use " + option_usage("dates", "decimal_point"),
            )
            if findings.net and used_calendars(findings.net):
                message = f"{cell} looks like {serial.words}, and the calendar applies only to dates"
                raise findings.refusal(AMBIGUOUS_TIMES, message, *hints, line=cells.line[rows[0]])
            findings.report(
                DOUBTFUL_TIMES,
                message,
                *hints,
                line=cells.line[rows[0]],
                counts=("doubtful_numbers", len(rows)),
            )


def _seconds(serial: SerialDateFormat, tick: int, numbers: ParsedTimes) -> Fraction:
    return (Fraction(tick, numbers.resolution) - serial.count_in_1970) * serial.seconds


class TimeColumn(NamedTuple):
    """The times of all the rows of a log. Fields that `EventLog` also has mean the same."""

    time: NDArray[np.int64]
    timed: NDArray[np.bool_]
    offset: NDArray[np.int32]
    bad: NDArray[np.bool_]
    """Cells that hold something else than a time. They are already reported."""
    calendar: bool = False
    resolution: int = 1


def read_times(
    text: TimeTexts, line: NDArray[np.int64], findings: ReadingContext, column: NameColumn | None = None
) -> TimeColumn:
    """Reads times. Those of a table with a row for each case have a `column`, and are all filled."""
    filled = ~holds_no_time(text) if column is None else np.ones(len(text), np.bool_)
    if not filled.any():
        return TimeColumn(
            np.zeros(len(text), np.int64), filled, np.full(len(text), NO_OFFSET, np.int32), filled.copy()
        )
    cells = TimeCells(text, line, column) if filled.all() else TimeCells(text[filled], line[filled])
    times = without_zero_dates(_read(cells, findings), cells, findings)
    unreadable = ~times.readable
    if column is not None:
        # A row is reported once, however many of its cells are bad.
        rows = np.flatnonzero(unreadable)
        unreadable[rows[1:][np.diff(line[rows]) == 0]] = False
    findings.bad_rows(
        unreadable,
        cells.line,
        lambda row: f"the time {cells.quoted(row)} is not {times.spelling}",
        *_hints(cells, times),
    )
    time, offset = _spread(times.time, filled, 0), _spread(times.offset, filled, NO_OFFSET)
    bad = _spread(~times.readable, filled, False)
    if times.unknown is not None:
        filled[filled] = ~times.unknown
        time[~filled], offset[~filled] = 0, NO_OFFSET
    return TimeColumn(time, filled, offset, bad, times.calendar, times.resolution)


def _spread(values: NDArray[Any], places: NDArray[np.bool_], otherwise: int) -> NDArray[Any]:
    if len(values) == len(places):
        return values
    spread = np.full(len(places), otherwise, values.dtype)
    spread[places] = values
    return spread


def _read(cells: TimeCells, findings: ReadingContext) -> ParsedTimes:
    dates = findings.options.dates or ""
    if dates in _SERIALS:
        return _serial_dates(read_numbers(cells, findings), _SERIALS[dates], cells, findings)
    if dates.startswith("decimal"):
        return read_numbers(cells, findings)
    if dates or not _holds_numbers(cells.text):
        return read_stamps(cells, findings)
    numbers = read_numbers(cells, findings)
    _warn_of_serials(numbers, cells, findings)
    return numbers


def _holds_numbers(text: TimeTexts) -> bool:
    """Whether a sample of the column has more numbers than dates, so that one bad row does not decide."""
    sample: list[bytes] = text[sample_rows(len(text))].tolist()
    numbers = [cell for cell in sample if is_number(cell) and cell != _COMPACT_ZERO]
    if not numbers or 2 * sum(map(is_compact_date, numbers)) > len(numbers):
        return False
    return len(numbers) > sum(is_stamp(cell.decode(errors="replace")) for cell in sample)


def _hints(cells: TimeCells, times: ParsedTimes) -> list[str]:
    if not times.readable.any() and _DURATION.fullmatch(cells.text[0]):
        return [
            "a log's times are dates or plain numbers: write a duration as a number in the net's unit",
            "join a time of day to its date with " + option_usage("time", "DATE+CLOCK", ()),
        ]
    hint = "if it is another spelling, give its pattern, as in " + option_usage("dates", "%d.%m.%Y %H:%M", ())
    return [hint] if times.calendar else []
