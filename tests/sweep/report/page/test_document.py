import html
import shutil
import subprocess

import pyarrow as pa
import pytest

from sweep import open_sweep
from sweep.report.figures.looks import tag_of
from tests.support.command import emjs_here
from tests.support.servers import browser_page, needs_browser
from tests.support.sweeps import rewritten

AWKWARD = "_<b>&_%$x^$"


@pytest.fixture(scope="module")
def awkward(finished, tmp_path_factory):
    from sweep.cli.report import report

    def change(name, table):
        rows = table.to_pylist()
        for row in rows if name not in ("trials", "jobs") else ():
            row["algorithm"] = row["algorithm"].replace("lbs", AWKWARD)
        if name == "results":
            rows[0] |= {"status": "error", "error": "=1+1 <script>alert(1)</script>"}
            rows[0] |= dict.fromkeys(["ratio", "saved_energy_mj", "runtime_s"])
        return pa.Table.from_pylist(rows[:-1] if name == "results" else rows, table.schema)

    folder = rewritten(finished, tmp_path_factory.mktemp("awkward") / "out", change)
    report(str(folder))
    return folder


@needs_browser
def test_the_page_opens_offline_and_counts_what_failed_or_is_missing(awkward):
    with browser_page(offline=True) as page:
        problems = []
        for event in ("console", "pageerror", "requestfailed", "dialog"):
            page.on(event, lambda problem: problems.append(problem))
        page.goto((awkward / "report.html").as_uri())
        text = page.inner_text("body")
        widths = [each.bounding_box()["width"] for each in page.locator("svg:visible").all()]
        assert page.locator("b").count() == 0
        assert page.locator("script").count() == 1
    assert problems == []
    assert len(widths) > 3
    assert all(widths)
    for expected in (AWKWARD, "<script>alert(1)</script>", "1 failed", "partial"):
        assert expected in text


@needs_browser
def test_the_controls_work_in_a_sandboxed_frame(awkward):
    ok = f"""SELECT avg(100 * ratio) AS mean FROM results JOIN trials USING (trial_id)
        WHERE algorithm = '{AWKWARD}' AND "workload.jobs" = 40"""
    [mean] = open_sweep(awkward).query(ok)["mean"].to_pylist()
    with browser_page(offline=True) as page:
        source = html.escape((awkward / "report.html").read_text())
        page.set_content(
            f'<iframe sandbox="allow-scripts" width=1200 height=800 srcdoc="{source}">'
        )
        frame = page.frame_locator("iframe")
        frame.get_by_role("link", name="Two keys").click()
        assert frame.get_by_role("heading", name="Two keys").bounding_box()["y"] < 100

        marks = f'main svg [data-of="{tag_of(AWKWARD)}"] use:visible'
        assert frame.locator(marks).count() > 0
        frame.get_by_label(AWKWARD, exact=True).uncheck()
        assert frame.locator(marks).count() == 0
        assert frame.locator(f'svg [data-of="{tag_of("lhjs")}"] use:visible').count() > 0
        assert not any(AWKWARD in text for text in frame.locator("table:visible").all_inner_texts())

        frame.get_by_role("button", name="All").click()
        frame.get_by_label("Fix an axis").select_option(label="workload.jobs = 40")
        row = frame.locator("tr:visible", has_text=AWKWARD).first
        assert row.locator("td").nth(1).inner_text().startswith(f"{mean:.2f}")


def test_a_name_stays_text_in_latex_and_spreadsheets(awkward):
    escaped = r"\_\textless{}b\textgreater{}\&\_\%\$x\textasciicircum{}\$"
    assert escaped in (awkward / "report/tables/summary.tex").read_text()
    assert ",'=1+1" in (awkward / "report/tables/failures.csv").read_text()


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler-utils is not installed")
@pytest.mark.parametrize("figure", ["ratio_by_workload_jobs", "paired_differences"])
def test_a_name_stays_text_in_plots(awkward, figure):
    command = ["pdftotext", awkward / f"report/figures/{figure}.pdf", "-"]
    assert AWKWARD in subprocess.check_output(command, text=True)


@pytest.mark.parametrize("rows", [0, 1])
def test_a_sweep_that_has_barely_begun_gets_a_report(finished, tmp_path, capsys, rows):
    folder = rewritten(
        finished, tmp_path / "out", lambda name, table: table[:rows] if name == "results" else table
    )
    assert emjs_here("report", folder, capsys=capsys)[0] == 0
    assert f"{24 - rows} planned runs" in (folder / "report.html").read_text()


def test_show_draws_a_stored_trial_and_exports_what_it_drew(finished, tmp_path, capsys):
    sql = "SELECT * FROM results WHERE algorithm = 'lbs' LIMIT 1"
    [row] = open_sweep(finished / "out").query(sql).to_pylist()
    which = ["--trial", row["trial_id"][:8], "-a", "lbs", "--export", tmp_path]
    emjs_here("show", finished / "out", *which, "-o", tmp_path / "a.png", capsys=capsys)
    files = tmp_path / "jobset.json", tmp_path / "schedule.json"
    assert f"{row['saved_energy_mj']:.6f}" in emjs_here("check", *files, capsys=capsys)[1]
    emjs_here("show", files[0], "-o", tmp_path / "b.png", capsys=capsys)
    assert all((tmp_path / name).read_bytes()[1:4] == b"PNG" for name in ("a.png", "b.png"))
