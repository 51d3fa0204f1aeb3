"""The report's tables and controls on a desktop and on a phone."""

import io

import pandas as pd
import pytest

from sweep.report.page.document import build_report
from tests.support.servers import browser_page, needs_browser
from tests.support.trials import swept_here

HIDDEN = "rows => [rows.scrollWidth - rows.clientWidth, rows.scrollHeight - rows.clientHeight]"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The report of the default algorithms over three keys, without its images."""
    axes = "workload.jobs=30,40", "scenario.servers=1,2", "scenario.access_points=3,4"
    sweep = swept_here(tmp_path_factory.mktemp("on_screen") / "out", *axes, "jobsets=1")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sweep.report.page.document.render", lambda *_: b"")
        return build_report(sweep)


@pytest.fixture(scope="module")
def browser():
    with browser_page(offline=True) as page:
        yield page


@pytest.fixture
def page(browser, files):
    browser.goto("about:blank")
    browser.set_viewport_size({"width": 1200, "height": 800})
    browser.set_content(files["report.html"].decode())
    return browser


@needs_browser
def test_a_desktop_shows_the_whole_service_table(page):
    assert page.locator("[data-name=table-service] .rows:visible").evaluate(HIDDEN) == [0, 0]


@needs_browser
def test_a_table_that_is_scrolled_keeps_the_names_of_its_rows(page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.evaluate("new Promise(requestAnimationFrame)")
    rows = page.locator("[data-name=table-service] .rows:visible")
    assert rows.evaluate("rows => (rows.scrollLeft = 9999, rows.scrollLeft)") > 100
    setting, measure, *_, last = (
        cell.bounding_box() for cell in rows.locator("tr").nth(1).locator("td").all()
    )
    assert 0 <= setting["x"] <= measure["x"] - setting["width"] + 1
    assert measure["x"] + measure["width"] <= last["x"]
    assert page.get_by_text("Scroll the table sideways").locator("visible=true").count()


@needs_browser
def test_leaving_a_fixed_axis_stays_at_the_heat_map(page):
    page.get_by_label("Fix an axis").select_option(label="workload.jobs = 30")
    heading = page.get_by_role("heading", name="Two keys")
    heading.evaluate("heading => scrollBy(0, heading.getBoundingClientRect().top - 300)")
    page.get_by_label("Fix an axis").select_option(index=0)
    assert heading.bounding_box()["y"] == pytest.approx(300, abs=2)


@needs_browser
def test_a_view_that_lacks_the_readers_place_does_not_lose_it(page):
    page.get_by_role("link", name="Service").click()
    before = page.evaluate("scrollY")
    page.get_by_label("Fix an axis").select_option(label="workload.jobs = 30")
    page.get_by_label("Fix an axis").select_option(index=0)
    assert page.evaluate("scrollY") == pytest.approx(before, abs=2)


def test_the_summary_says_of_what_its_ratio_is(files):
    table = pd.read_csv(io.BytesIO(files["report/tables/summary.csv"]))
    assert set(table["ratio % is"]) == {"saved energy, in % of the LP bound"}
