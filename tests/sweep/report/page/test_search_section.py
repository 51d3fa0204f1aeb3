"""The report of a search."""

import csv
import io
import json

import pytest
from matplotlib.text import Text

import sweep
from sweep.analysis.stored_search import stored_search
from sweep.report.page.document import build_report
from sweep.report.page.plain_words import requirement_words, value_words
from sweep.report.page.search_opening import opening
from sweep.report.page.search_section import search_items
from sweep.report.page.sections import items
from tests.support.command import emjs_without_ray

SMALL = ["algorithms=[lbs]", "workload.jobs=30", "jobsets=3", "lp.bound=false", "tracking=none"]
FLEET = "scenario.fleet.rtx3090"


def searched(folder, *words, status=0):
    done = emjs_without_ray(
        "optimize", *SMALL, *words, "output=out", "--json", cwd=folder, status=status
    )
    return json.loads(done.stdout), sweep.open_sweep(folder / "out")


@pytest.fixture(scope="module")
def won(tmp_path_factory):
    folder = tmp_path_factory.mktemp("won")
    (folder / "hardware.csv").write_text("hardware,price,idle_w,peak_w\nrtx3090,30,50,200\n")
    overrides = f"{FLEET}=int(interval(1,8))", f"scenario.hardware={folder}/hardware.csv"
    return searched(folder, *overrides, "--minimize=cost", "--require=served_share>=0.45")


def test_the_page_opens_with_the_winner_and_shows_no_other_network(won):
    facts, stored = won
    files = build_report(stored)
    page = files["report.html"].decode()
    count = facts["best"][FLEET]

    def rows(name):
        return list(csv.DictReader(io.StringIO(files[f"report/tables/{name}.csv"].decode())))

    first_words = page[page.index("<h1>") : page.index('<h2 id="section')]
    assert f"Buy {count} rtx3090 servers, for {30 * count} in all<" in first_words
    assert f"{count} rtx3090 at 30 each" in first_words
    assert "most narrowly is: served share at least 45 %" in first_words
    assert not any(key in first_words for key in ("scenario.", "workload.", "served_share"))
    assert "partial" not in page
    answer = {row["figure"]: row["value"] for row in rows("answer")}
    assert (answer["fleet"], answer["cost"]) == (f"{count} rtx3090", str(30 * count))
    assert float(answer["latency_p95_ms"]) > float(answer["latency_mean_ms"]) > 0
    assert float(answer["least_possible"]) == facts["least_possible"]
    [required] = rows("requirements")
    assert float(required["to"]) == facts["fresh"]["measures"]["served_share"]["high"]
    assert sum(int(row["servers"]) for row in rows("network")) == count
    assert {row["names"] for row in rows("network")} == {
        row["server"] for row in rows("server_load")
    }
    assert [row["verdict"] for row in rows("points")] == [p["verdict"] for p in facts["points"]]
    assert len(facts["points"]) > 1
    [summary] = rows("summary")
    saved = facts["fresh"]["measures"]["saved_energy_mj"]["mean"]
    assert (float(summary["saved mJ"]), summary["ok"]) == (pytest.approx(saved), "3")


def test_a_search_without_cases_or_a_proof_as_older_versions_stored_it_has_an_answer(won):
    stored = sweep.open_sweep(won[1].folder.root)
    facts = stored.manifest["commands"][-1]["optimize"]
    for key in (
        "across",
        "confirmed",
        "network",
        "requirements",
        "proof",
        "least_possible",
        "runs",
    ):
        del facts[key]
    for point in (facts["search"], facts["fresh"], *facts["points"]):
        del point["cases"]
        point.pop("verdict", None)
    search = stored_search(stored)
    assert list(search.runs.frame["trial_id"]) == list(stored_search(won[1]).runs.frame["trial_id"])
    tables = {item.name: item.content for item in search_items(search)}
    assert list(tables["requirements"]["mean"]) == [won[0]["requirements"][0]["mean"]]
    assert list(tables["points"]["verdict"]).count("wins") == 1


def test_with_no_winner_the_page_has_only_the_closest_of_the_variants(tmp_path):
    goal = "--maximize=saved_energy_mj", "--require=served_share>1"
    _, stored = searched(tmp_path, "margin.slack_ms=0,60", *goal, status=1)
    search = stored_search(stored)
    words = opening(search)
    assert words["headline"] == "There is no winner"
    assert "The closest has slack 0 ms." in words["lines"][0]
    assert search.runs.labels == ["lbs"]
    tables = {item.name: item.content for item in search_items(search)}
    assert list(tables["requirements"]["holds"]) == ["NO"]


@pytest.mark.parametrize(
    ("value", "text"), [(0.996, "99.6 %"), (0.98996, "98.996 %"), (0.99, "99 %"), (1.0, "100 %")]
)
def test_a_share_has_the_digits_that_tell_it_from_its_limit(value, text):
    assert value_words("served_share", value, 0.99) == text
    wanted = requirement_words("served_share.app.my_app", ">=", 0.9999)
    assert wanted == "served share of my_app at least 99.99 %"


def test_a_search_for_jobs_leads_with_service_and_bounds_no_single_application(tmp_path):
    goal = "--minimize=scenario.servers", "--require=served_share.each_app>=0.3"
    _, stored = searched(tmp_path, "scenario.servers=2,12", "objective=jobs", *goal)
    search = stored_search(stored)
    assert next(items(stored, search.runs, of_search=True)).name == "service"
    figure = next(item for item in search_items(search) if item.name == "points")
    assert search.facts["proof"]["curve"]
    assert "bound" not in [text.get_text() for text in figure.content.figure.findobj(Text)]
