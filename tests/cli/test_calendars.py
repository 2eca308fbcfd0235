"""Dated hours, closed ranges and public holidays, from a calendar's text to a check's verdict."""

import json
import zoneinfo
from datetime import date

import holidays
import pytest

from tests.cli.running import tpn
from tests.compiler.compiling import compile_text
from tpnlang import Calendar
from tpnlang.formats.logs.options import time_zone
from tpnlang.render.net_json import net_json
from tpnlang.syntax.formatter import format_text
from tpnlang.syntax.writer import net_text

NET = "net Desk {\n  unit hours\n  clock office\n  deadline reply [0, 0]: Open -> Answer\n}\n"


def calendar_of(*lines):
    return "calendar office {\n" + "".join(f"  {x}\n" for x in ("open mon-fri 09:00-17:00", *lines)) + "}\n"


@pytest.fixture
def check(tmp_path):
    def run(lines, opened, answered, *flags, as_log=True):
        (tmp_path / "log.csv").write_text(f"case,activity,time\nA,Open,{opened}\nA,Answer,{answered}\n")
        trace = f"trace A of Desk {{\n  Open @ {opened}\n  Answer @ {answered}\n}}\n"
        cases = 'log "log.csv" of Desk\n' if as_log else trace
        (tmp_path / "model.tpn").write_text(calendar_of(*lines) + NET + cases)
        return tpn("check", str(tmp_path / "model.tpn"), *flags)

    return run


def summary_of(result):
    return json.loads(result.stdout)["summary"]


@pytest.mark.parametrize("as_log", [False, True])
@pytest.mark.parametrize(
    ("lines", "opened", "answered", "hours"),
    [
        (["open 2026-12-24 09:00-13:00"], "2026-12-24T08:00", "2026-12-25T10:00", 5),
        (["open 2026-12-24  09:00 - 10:00, 18:00-20:00"], "2026-12-24T08:00", "2026-12-24T19:00", 2),
        (['holidays "IT"', "open 2026-12-25..2026-12-26 8:00-10:00"], "2026-12-25", "2026-12-27", 4),
        (["closed 2026-12-28..2026-12-31"], "2026-12-25T16:00", "2027-01-01T10:00", 2),
        (['holidays "CN"'], "2025-02-08T09:00", "2025-02-10T10:00", 9),
        (['holidays "CN"', "closed 2025-02-08"], "2025-02-08T09:00", "2025-02-10T10:00", 1),
        (['holidays "HU"', "open mon 17:00-19:00"], "2025-05-17", "2025-05-18", 10),
        (['holidays "SE"', "open sat-sun 09:00-17:00"], "2026-09-05T16:00", "2026-09-07T10:00", 10),
    ],
)
def test_the_hours_between_two_stamps(check, lines, opened, answered, hours, as_log):
    summary = summary_of(check(lines, opened, answered, "--format", "json", as_log=as_log))
    assert summary["deadlines"]["reply"]["excess"] == hours


@pytest.mark.parametrize("as_log", [False, True])
@pytest.mark.parametrize(
    ("code", "year", "stamps"), [("LK", 2090, 2), ("LK", 2002, 1), ("IN", 1990, 2), ("LK", 2024, 0)]
)
def test_stamps_in_years_without_holiday_data_are_a_caveat(check, code, year, stamps, as_log):
    times = (f"{year}-12-30T10:00", f"{year + 1}-01-02T10:00")
    summary = summary_of(check([f'holidays "{code}"'], *times, "--format", "json", as_log=as_log))
    assert sum(each["count"] for each in summary["caveats"] if each["kind"] == "unknown_holidays") == stamps
    assert summary["holidays_version"] == holidays.__version__


@pytest.mark.parametrize("as_log", [False, True])
def test_the_terminal_names_the_version_of_the_holidays(check, as_log):
    result = check(['holidays "IT"'], "2026-03-02", "2026-03-03", as_log=as_log)
    assert f"holidays {holidays.__version__}" in result.stdout


@pytest.mark.parametrize(
    ("dates", "times"), [("excel", (46083.5, 46084.5)), ("unix", (1772452800, 1772539200))]
)
def test_numbers_that_look_like_dates_stop_a_check_under_a_calendar(check, dates, times):
    report = json.loads(check([], *times, "--format", "json").stdout)
    (error,) = report["diagnostics"]
    assert error["code"] == "ambiguous-times"
    assert f"--dates {dates}" in str(error)
    summary = summary_of(check([], *times, "--format", "json", "--dates", dates))
    assert summary["deadlines"]["reply"]["excess"] == 8


@pytest.mark.parametrize(
    ("line", "at", "message"),
    [
        ("closed 2026-12-31..2026-12-28", "2026-12-31..2026-12-28", "ends before it begins"),
        ("closed 2026-12-28..2926-12-31", "2026-12-28..2926-12-31", "more than the limit"),
        ("closed 2026-12-28..2026-12-32", "2026-12-32", "no day"),
        ("closed 2026-12-28..", "..", "expected a date after"),
        ("closed 2026-12-28 - 2026-12-31", "-", "a range is written"),
        ("open 2026-12-24", "2026-12-24", "expected opening hours"),
        ("open 2026-12-24 09:00", "09", "open 2026-12-24 09:00-13:00"),
        ("open 24.12.2026 09:00-13:00", "24.12", "open 2026-12-24 09:00-13:00"),
        ("open 2026-12-24 09:00-25:00", "09:00-25:00", "never shows"),
        ("open 2026-12-24 09:00-13:00\n  closed 2026-12-20..2026-12-31", "2026-12-24", "open and closed"),
    ],
)
def test_a_wrong_line_gets_one_located_error(line, at, message):
    text = calendar_of(line) + NET
    (error,) = compile_text(text).diagnostics
    assert (error.span.line, f"  {line}"[error.span.column - 1 : error.span.end_column - 1]) == (3, at)
    assert message in error.message


@pytest.mark.parametrize(
    ("codes", "named"),
    [("GB", "GB-ENG"), ("au", "AU-NSW"), ("CH", "CH-ZH"), ('GB, "GB-SCT"', None), ("IT, US, DE", None)],
)
def test_a_country_that_leaves_holidays_to_its_subdivisions_gets_a_warning(codes, named):
    found = compile_text(calendar_of(f"holidays {codes}") + NET).diagnostics
    assert [(each.code.name, named in each.hints[0]) for each in found] == (
        [("regional-holidays", True)] if named else []
    )


def test_a_calendar_that_no_net_uses_gets_a_warning(check, tmp_path):
    unclocked = NET.replace("  clock office\n", "")
    assert [d.code.name for d in compile_text(calendar_of() + unclocked).diagnostics] == ["unused-calendar"]
    assert not compile_text(calendar_of()).diagnostics
    (tmp_path / "hours.tpn").write_text(calendar_of() + calendar_of().replace("office", "shop"))
    for net, warns in ((unclocked, True), (NET, False)):
        (tmp_path / "desk.tpn").write_text('import "hours.tpn"\n' + net)
        assert ("unused-calendar" in tpn("check", str(tmp_path / "desk.tpn")).stdout) == warns


def test_dates_survive_formatting_and_writing():
    lines = ("open 2026-12-24 09:00-11:00, 22:00-02:00", "closed 2026-05-15, 2026-12-28..2027-01-02")
    text = calendar_of(*lines) + "\n" + NET
    assert format_text(text.replace("..", " .. ").replace("24 09", "24   09")) == text
    net = compile_text(text).nets["Desk"].net
    assert compile_text(net_text(net)).nets["Desk"].net == net
    written = json.loads(net_json(net))["calendar"]
    assert written["dated_shifts"][0] == {"day": "2026-12-24", "opens": 540, "closes": 660}
    assert len(written["closed"]) == 7
    assert net.calendar.dated_shifts[1] == (date(2026, 12, 24), 1320, 120)


def test_a_missing_time_zone_database_is_named_as_the_cause(monkeypatch):
    def not_found(name):
        raise zoneinfo.ZoneInfoNotFoundError(name)

    monkeypatch.setattr(zoneinfo, "ZoneInfo", not_found)
    (error,) = compile_text(calendar_of('zone "Europe/Rome"') + NET).diagnostics
    assert "no time zone database" in error.message
    with pytest.raises(ValueError, match="no time zone database"):
        time_zone("Europe/Rome")
    with pytest.raises(ValueError, match="no time zone database"):
        Calendar("office", ((0, 540, 600),), "Europe/Rome")
