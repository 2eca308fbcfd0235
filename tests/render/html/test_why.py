"""The first screen of the report: each promise, its trend, and where to look."""

import re

import tpnlang
from tests.cli.running import tpn
from tests.render.html.test_browser import browser, opened, pytestmark  # noqa: F401
from tests.render.html.test_report import words
from tests.report.test_why import MONDAY, NET, tickets, write

MARKUP = "<img src=x onerror=alert(1)>"
MODEL = NET + 'log "desk.csv" of Desk {\n}\n'


def slow_team_page(folder):
    write(folder, (each | {"team": each["team"].replace("Billing", MARKUP)} for each in tickets(1)))
    report = tpnlang.check_text(MODEL, folder / "desk.tpn", by="priority")
    return "".join(tpnlang.render_report(report, "html"))


def test_a_click_on_the_first_screen_lists_a_slow_teams_late_cases(browser, tmp_path):  # noqa: F811
    late = {each["id"] for each in tickets(1) if each["team"] == "Billing" and each["hours"] > 4}
    with opened(browser, tmp_path, slow_team_page) as page:
        link = page.locator(".overview button").first
        assert link.inner_text() == f"team = {MARKUP}" and page.locator("img").count() == 0
        assert link.bounding_box()["y"] < 400
        link.click()
        assert page.locator(".cases output").inner_text().endswith(f" of {len(late)}")
        shown = page.locator(".cases tbody th button").all_inner_texts()
        assert shown and set(shown) <= late
        assert page.locator(".breakdown tbody th").all_inner_texts() == ["1", "2", "3", "4"]


def test_several_logs_are_listed_first(tmp_path):
    write(tmp_path, tickets(2, 20)).rename(tmp_path / "other.csv")
    write(tmp_path, tickets(1, 30))
    report = tpnlang.check_text(MODEL + 'log "other.csv" of Desk\n', tmp_path / "desk.tpn")
    top, _, rest = "".join(tpnlang.render_report(report, "html")).partition("</nav>")
    assert re.search(r"desk.csv.* of 30 cases conform.*other.csv.* of 20 cases conform", top, re.DOTALL)
    assert 'href="#part-2"' in top and 'id="part-2"' in rest


def test_an_unproven_correction_does_not_weaken_the_verdicts_of_deadlines(tmp_path):
    write(tmp_path, tickets(1, 30))
    calendar = 'calendar office {\n  zone "UTC"\n  open mon-fri 09:00-17:00\n}\n'
    model = MODEL.replace(
        "Reply\n", "Reply\n  deadline fast [0, 1h]: Open -> Reply {\n    clock office\n  }\n"
    )
    report = tpnlang.check_text(calendar + model, tmp_path / "desk.tpn")
    text = words("".join(tpnlang.render_report(report, "html")))
    assert "That weakens only the time cost" in text and "What weakens this verdict" not in text


def test_a_filtered_report_says_so_gives_its_trend_and_names_no_flag(tmp_path):
    some = tickets(5, 600, lambda ticket: (ticket["opened"] - MONDAY).days > 130, (0.5, 0.1))
    write(
        tmp_path, some, lambda ticket: [("Open", 0), ("Reply", ticket["hours"])][: 1 + (ticket["hours"] < 8)]
    )
    (tmp_path / "desk.tpn").write_text(MODEL)
    tpn("check", "desk.tpn", "--where", "channel != web", "-o", "desk.html", cwd=tmp_path)
    text = words((tmp_path / "desk.html").read_text(encoding="utf-8"))
    top = text.partition("cases conform")[0]
    assert (
        re.search(r"This report is filtered: only \d+ of 600 cases, .*web", top) and "Getting better 9" in top
    )
    assert "lack only their ending" in text and not re.search(
        r"--[a-z]", text.partition("What goes wrong")[0]
    )
