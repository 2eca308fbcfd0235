"""The report in a real Chromium, opened from a file."""

import shutil
from contextlib import contextmanager

import pytest

from tests.render.html.pages import CASE, SCRIPT, TEAM, desk_log, log_page, traces_page

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="no chromium on PATH")


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu", "--disable-quic"])
        yield chromium
        chromium.close()


@contextmanager
def opened(browser, folder, make):
    """Fails if the page fetches anything, or if a script complains or opens a dialog."""
    file = folder / "report.html"
    file.write_text(make(folder), encoding="utf-8")
    tab, seen = browser.new_page(), []
    for event in ("console", "dialog", "pageerror"):
        tab.on(event, lambda happening: seen.append(happening))
    tab.on("request", lambda sent: seen.append(sent.url))
    tab.goto(file.as_uri())
    yield tab
    tab.close()
    assert seen == [file.as_uri()]


@pytest.fixture(params=[log_page, traces_page])
def page(request, browser, tmp_path):
    with opened(browser, tmp_path, request.param) as tab:
        yield tab


@pytest.fixture
def desk(browser, tmp_path):
    with opened(browser, tmp_path, desk_log) as tab:
        yield tab


def cells(row):
    return [" ".join(text.split()) for text in row.locator("th, td").all_inner_texts()]


def test_the_page_tells_the_result_and_names_stay_text(page):
    assert page.locator("img").count() == 0 and page.locator("script").count() == 2
    assert page.title() == "</title><b>: timed conformance"
    assert page.locator(".headline").inner_text().startswith("50.0 % 2 of 4 ")
    row = cells(page.locator(".activities tbody tr").first)
    assert row == [SCRIPT, "4", "1", "25.0 %", "6 h", "6 h", "1", "25.0 %", "1 h", "1 h"]
    notes = page.locator(".net .heat text").all_text_contents()
    assert notes == [SCRIPT, "[1 h, 4 h]", notes[2], "25.0 % late", "25.0 % early"]

    assert notes[2] == ("4× · 2.5 h" if page.locator(".map").count() else "4×")

    chart = page.locator(".charts figure")
    assert chart.locator("b").inner_text() == SCRIPT
    window, late = (chart.locator(part).bounding_box() for part in (".window", ".bar.late"))
    assert late["x"] > window["x"] + window["width"]

    pattern = page.locator("details", has_text=CASE)
    assert pattern.locator("summary .chip").inner_text() == f"{SCRIPT} late"
    assert pattern.locator(".late .verdict").text_content() == "6 h late"
    worst = page.locator(".cases tbody tr").first
    assert (cells(worst)[0], *cells(worst)[-2:]) == (CASE, f"{SCRIPT} late", "6 h")
    worst.click()
    assert page.locator(".course .late .verdict").text_content() == "6 h late"


def test_deadlines_come_first_with_their_trend_and_breakdown(desk):
    assert desk.locator("h2").all_inner_texts()[:3] == ["Deadlines", "By team", "The process as it happened"]
    assert desk.locator(".card h3").inner_text() == "<i>solved From Open to Solve in at most 4 h"
    assert desk.locator(".card .headline").inner_text() == "24.4 % met, 10 of 41"
    months = desk.locator(".card .month title").all_text_contents()
    assert months == ["Jan 2026: 10 of 20 met it (50.0 %)", "Mar 2026: 0 of 21 met it (0.0 %)"]
    rows = [cells(row) for row in desk.locator(".breakdown tbody tr").all()]
    assert rows == [[TEAM, "30", "0.0 %", "0.0 % of 30"], ["north", "11", "90.9 %", "90.9 % of 11"]]


def test_all_cases_can_be_paged_sorted_and_searched(desk):
    def names():
        return desk.locator(".cases tbody th").all_inner_texts()

    first = cells(desk.locator(".cases tbody tr").first)
    assert first == ["slow 30", "2026-03-02", TEAM, "deadline <i>solved late", "7 h 30 min"]
    assert desk.locator("output").inner_text() == "1 to 25 of 31"
    desk.get_by_role("button", name="Next").click()
    assert names() == ["slow 5", "slow 4", "slow 3", "slow 2", "slow 1", "dropped"]
    desk.locator(".cases thead th").first.click()
    assert names()[:4] == ["dropped", "slow 1", "slow 2", "slow 3"]
    desk.locator(".cases thead th").first.click()
    desk.get_by_role("searchbox").fill("LATE 2026-01")
    assert names() == [f"slow {n}" for n in range(10, 0, -1)]
    desk.get_by_role("searchbox").fill("slow 3")
    assert names()[:2] == ["slow 3", "slow 30"]
    desk.get_by_role("button", name="List all 30").click()
    assert desk.locator("output").inner_text() == "1 to 25 of 30"
    desk.get_by_role("combobox").select_option(index=2)
    assert names() == ["dropped"]
    desk.get_by_role("searchbox").fill("<img")
    assert desk.locator("output").inner_text() == "Nothing matches."


def test_it_follows_the_theme_and_fits_a_phone(page):
    def fill_of_a_label():
        return page.locator(".net .transition text").first.evaluate("label => getComputedStyle(label).fill")

    assert fill_of_a_label() == "rgb(28, 36, 48)"
    page.emulate_media(color_scheme="dark")
    assert fill_of_a_label() == "rgb(228, 232, 238)"
    page.set_viewport_size({"width": 380, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 380
    page.emulate_media(media="print")
    assert fill_of_a_label() == "rgb(28, 36, 48)" and not page.get_by_role("searchbox").is_visible()
