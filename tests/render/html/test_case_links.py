"""The map, the variants and the list of cases, in a real Chromium."""

import pytest

from tests.render.html.pages import page_of
from tests.render.html.test_browser import browser, opened, pytestmark  # noqa: F401

MARKUP, HEBREW, LONG = "<img src=x onerror='alert(1)'>", "טיפול (דחוף)", "very long " * 80 + "name"
COURSES = [
    *[(("Open", 0), (HEBREW, 1), (HEBREW, 2), ("Solve", 3))] * 40,
    *[(("Open", 0), (MARKUP, 1), ("Solve", 4800))] * 45,
    (("Open", 0), (LONG, 1), ("Solve", 2)),
]


def report(folder):
    rows = (f"c{n},{name},{at},<b>{n}\n" for n, course in enumerate(COURSES) for name, at in course)
    (folder / "log.csv").write_text("case,activity,time,team\n" + "".join(rows), encoding="utf-8")
    net = 'net N {\n unit hours\n deadline d [0, 4]: Open -> Solve\n}\nlog "log.csv" of N {\n}\n'
    return page_of(folder, net, by=("team",))


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):  # noqa: F811
    with opened(browser, tmp_path_factory.mktemp("report"), report) as tab:
        yield tab


def held_after_click(page, target, title):
    target.click()
    page.wait_for_selector(f".cases option:checked:has-text({title!r})", state="attached")
    return page.locator(".held").inner_text(), page.locator(".cases output").inner_text()


def test_a_rare_step_of_a_conforming_case_is_found_at_a_higher_level(page):
    rare = page.locator(".map figure:visible .step", has_text="name → Solve")
    page.get_by_role("slider").press("Home")
    assert rare.count() == 0
    page.get_by_role("slider").press("End")
    assert held_after_click(page, rare.locator("text"), "name → Solve") == (
        "1 case in all: 0 deviating and 1 conforming.",
        "1 to 1 of 1",
    )
    assert page.locator(".cases tbody th").all_inner_texts() == ["c85"]
    page.set_viewport_size({"width": 380, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 380 and not page.locator("img").count()


def test_the_list_says_that_it_holds_only_some_conforming_cases(page):
    activity = page.locator(".map figure:visible .activity", has_text="Open")
    assert held_after_click(page, activity, "Open") == (
        "86 cases in all. This report holds all 45 that deviate, and the first 25 of the 41 that conform.",
        "1 to 25 of 70",
    )


def test_a_variant_leads_to_cases_that_open_on_their_answer(page):
    slow, quick, _ = page.locator(".variants li").all()
    assert " ".join(quick.inner_text().split()) == f"Open {HEBREW} ×2 Solve 40 cases 46.5 % 3 h"
    assert held_after_click(page, slow.get_by_role("button"), "Variant 1")[1] == "1 to 25 of 45"
    page.locator(".cases tbody th").first.click()
    case = page.locator(".course")
    assert case.locator(".answer").inner_text().startswith("First deviation: Solve is 199 d 20 h late")
    assert case.locator("dd").inner_text() == "<b>40" and case.locator(".fold").count() == 1
    page.get_by_role("button", name="Next").click()
    page.locator(".cases tbody th").last.click()
    assert case.locator(".answer").inner_text() == "First deviation: Solve late"
