"""The report in print, in LaTeX and on a phone, for twelve variants with long names."""

import re
import shutil
import subprocess
from collections import Counter

import pandas as pd
import pytest

from sweep.report.page.document import build_report
from sweep.report.tables.files import latex_of
from sweep.report.tables.layout import layout_of
from tests.support.servers import browser_page, needs_browser
from tests.support.trials import swept_here

LONG = "an_algorithm_with_a_name_far_longer_than_is_wise"
SOURCE = """
from emjs_core import OnlineAlgorithm
class Idle(OnlineAlgorithm):
    def release(self, now, jobs):
        pass
"""
NUMBER = re.compile(r"\d+\.\d+|\d+")
TEXT_SIZES = """() => [...document.querySelectorAll("body *")]
    .filter((e) => e.checkVisibility() && [...e.childNodes].some((n) => n.data?.trim()))
    .map((e) => {
        const matrix = e.getScreenCTM?.() ?? {a: 1, b: 0};
        return parseFloat(getComputedStyle(e).fontSize) * Math.hypot(matrix.a, matrix.b);
    })"""
OUTSIDE = """() => [...document.querySelectorAll("svg text")].filter((text) => {
    const [box, frame] = [text, text.closest("svg")].map((e) => e.getBoundingClientRect());
    return box.width && Math.max(frame.left - box.left, box.right - frame.right,
        frame.top - box.top, box.bottom - frame.bottom) > 2;
}).map((text) => `${text.closest("figure").dataset.name}: ${text.textContent}`)"""


@pytest.fixture(scope="module")
def twelve(tmp_path_factory):
    folder = tmp_path_factory.mktemp("twelve")
    (folder / f"{LONG}.py").write_text(SOURCE)
    sweep = swept_here(
        folder / "out",
        *(f"algorithms=[lbs,{folder}/{LONG}.py]", "margin.slack_ms=0,2,4,6,8,12", "lp.bound=false"),
        *("workload.jobs=10,20", "jobsets=2", "execution=noisy", "execution.draws=2"),
    )
    for path, content in build_report(sweep).items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content)
    return folder


@pytest.fixture(scope="module")
def browser():
    with browser_page(offline=True) as page:
        yield page


@pytest.fixture
def page(browser, twelve):
    browser.goto("about:blank")
    browser.emulate_media(media="null")
    browser.set_viewport_size({"width": 1400, "height": 1000})
    browser.goto((twelve / "report.html").as_uri())
    return browser


def printed(page):
    pdf = page.pdf(format="A4")
    return subprocess.check_output(["pdftotext", "-raw", "-", "-"], input=pdf).decode()


@needs_browser
@pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler-utils is not installed")
def test_a_printout_has_every_number_of_the_tables_and_says_what_is_hidden(page):
    assert page.locator("[data-parts]:visible").count() > 1
    numbers = Counter(NUMBER.findall(" ".join(page.locator("td.number:visible").all_inner_texts())))
    page.add_style_tag(content="svg, figcaption { display: none !important; }")
    text = printed(page)
    assert numbers.total() > 300
    assert numbers - Counter(NUMBER.findall(text)) == {}
    assert "Hidden" not in text

    page.get_by_label("lbs", exact=True).uncheck()
    page.get_by_label("Fix an axis").select_option(label="workload.jobs = 20")
    text = printed(page)
    assert "Hidden in this printout: lbs." in text
    assert "Only workload.jobs = 20" in text


@needs_browser
def test_a_phone_shows_the_algorithms_and_no_text_under_9_pixels(page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.get_by_role("link", name="Two keys").click()
    sizes = page.evaluate(TEXT_SIZES)
    assert len(sizes) > 300
    assert min(sizes) >= 9
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    boxes, frame = (page.locator(each).bounding_box() for each in ("#algorithms", "aside"))
    assert 0 <= boxes["y"] < boxes["y"] + boxes["height"] <= frame["height"] < 250


@needs_browser
def test_no_label_leaves_its_figure(page):
    assert page.locator("svg text:visible", has_text="an_algorithm").count() > 10
    assert page.evaluate(OUTSIDE) == []


@needs_browser
def test_fixing_an_axis_keeps_the_readers_place(page):
    page.get_by_role("link", name="Trial by trial").click()
    page.get_by_label("Fix an axis").select_option(label="workload.jobs = 20")
    assert page.get_by_role("heading", name="Trial by trial").bounding_box()["y"] == pytest.approx(
        0, abs=2
    )


@needs_browser
def test_a_hidden_algorithm_leaves_no_frame_or_figure_behind(page):
    panels = page.locator("svg:visible:has([data-panel])").last.locator("[data-panel]:visible")
    places = [each.locator("> g").first.bounding_box()["x"] for each in panels.all()]
    page.get_by_label("lbs", exact=True).uncheck()
    left = [each.locator("> g").first.bounding_box()["x"] for each in panels.all()]
    assert left == pytest.approx(places[: len(places) // 2], abs=2)
    page.get_by_role("button", name="None").click()
    page.emulate_media(media="print")
    assert page.locator("svg:visible").count() == 0
    assert page.get_by_role("heading", name="Two keys").count() == 0


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_every_table_fits_the_page_of_an_article(twelve, tmp_path):
    keys = {f"scenario.some_long_key_{key}": "W" * 40 for key in range(8)}
    hard = pd.DataFrame({**keys, "algorithm": LONG, "mean": range(40), "why": "[a] 5 % & " * 9})
    (tmp_path / "hard.tex").write_text(latex_of(layout_of(hard, {}), f"{'m' * 200}.", ["So."]))
    tables = [*(twelve / "report/tables").glob("*.tex"), tmp_path / "hard.tex"]
    body = "\n".join(rf"\input{{{path}}}" for path in tables)
    floated = rf"\begin{{table}}\input{{{twelve}/report/tables/summary.tex}}\end{{table}}"
    source = rf"\documentclass{{article}}\begin{{document}}{body}{floated}\end{{document}}"
    (tmp_path / "paper.tex").write_text(source)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    log = subprocess.check_output(command, cwd=tmp_path, text=True, errors="replace")
    assert "Overfull" not in log
    assert (tmp_path / "paper.aux").read_text().count("{lot}") == len(tables) + 1 > 5
