import re
import runpy
import shlex
import shutil

import pytest

from sweep import generate, open_sweep
from sweep.config.schema import Config
from tests.support.command import emjs_here, emjs_without_ray
from tests.support.jobsets import ROOT
from tests.support.trials import swept_here
from tools import manual

TUTORIAL = "guides/write-an-algorithm.md"


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def rows_of(folder, algorithm):
    sql = "SELECT * FROM results WHERE algorithm = ? ORDER BY trial_id, params"
    return open_sweep(folder).query(sql, [algorithm]).to_pylist()


def test_the_tutorial_runs_and_an_edit_makes_only_its_results_stale(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    online, offline, _ = blocks(TUTORIAL, "python")
    assert len(online.splitlines()) < 30
    (tmp_path / "thrifty.py").write_text(online)
    (tmp_path / "by_prices.py").write_text(offline)
    commands = [shlex.split(line)[1:] for line in blocks(TUTORIAL, "sh")[0].splitlines()]
    for command in commands:
        emjs_without_ray(*command, cwd=tmp_path)
    assert emjs_here("solve", "jobset.json", "-a", "by_prices.py", capsys=capsys)[0] == 0
    folder = tmp_path / "results/thrifty"
    assert "thrifty price=4" in (folder / "report/tables/paired_differences.csv").read_text()

    lbs, before = rows_of(folder, "lbs"), rows_of(folder, "thrifty")
    (tmp_path / "thrifty.py").write_text(online.replace("in jobs:", "in jobs[:0]:"))
    assert (
        "20 stale results" in emjs_without_ray(*commands[2], "tracking=none", cwd=tmp_path).stderr
    )
    assert rows_of(folder, "lbs") == lbs
    assert all(row["ratio"] > 0.5 for row in before)
    assert [row["ratio"] for row in rows_of(folder, "thrifty")] == [0] * 20


def test_the_tutorials_algorithm_that_reacts_loses_fewer_jobs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    thrifty, _, wary = blocks(TUTORIAL, "python")
    (tmp_path / "thrifty.py").write_text(thrifty)
    (tmp_path / "wary.py").write_text(wary)
    run, show = map(shlex.split, blocks(TUTORIAL, "sh")[1].replace("\\\n", "").splitlines())
    sweep = swept_here(run[-1].removeprefix("output="), *run[2:-1], "lp.bound=false")
    lost = {row["label"]: row["mean"] for row in sweep.measure("server_down_share").to_pylist()}
    assert lost["wary"] < lost["thrifty"] / 2
    assert emjs_here(*show[1:], capsys=capsys)[0] == 0


def test_the_python_examples_run(finished, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(finished / "out", "results/default")
    (tmp_path / "examples.py").write_text("\n".join(blocks("reference/python.md", "python")))
    runpy.run_path(str(tmp_path / "examples.py"))
    assert "lhjs offloads" in capsys.readouterr().out


def test_the_documented_sql_runs(finished):
    for sql in blocks("reference/results.md", "sql"):
        assert len(open_sweep(finished / "out").query(sql))


def test_the_guides_files_can_be_inspected(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks("guides/bring-data.md", "sh")).splitlines():
        program, *words = shlex.split(line)
        if program == "printf":
            (tmp_path / words[-1]).write_text(words[0].replace("\\n", "\n"))
        elif words[0] == "inspect":
            assert emjs_here(*words, capsys=capsys)[0] == 0
    assert (tmp_path / "map.png").exists()


def test_the_planning_guides_winner_holds_for_long_whichever_server_is_down():
    [check] = [line for line in blocks("guides/plan-a-network.md", "sh") if "check.py" in line]
    script = runpy.run_path(ROOT / "examples/plan/check.py")
    shares = script["worst_shares"](check.split()[2:], seeds=[500])
    assert len(shares) == 3
    assert min(shares.values()) >= script["REQUIRED"]


def test_the_generated_lists_are_current():
    for page in manual.pages():
        assert page.read_text() == manual.refreshed(page.read_text()), "Run `make docs`."


def keys_of(model, prefix=""):
    for name, field in model.model_fields.items():
        if hasattr(field.annotation, "model_fields"):
            yield from keys_of(field.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name


def test_every_key_is_listed():
    listed = set(re.findall(r"^- `([\w.]+)=", "\n".join(manual.keys()), re.MULTILINE))
    derived = {"experiment", "scenario.name", "workload.name", "workload.common_jobs"}
    assert set(keys_of(Config)) - listed == derived


def test_a_key_needs_a_description(tmp_path):
    (tmp_path / "group.yaml").write_text("lp:\n  gap: 0.1  # to certify\n  cache: null\n")
    keys = manual.described_keys(tmp_path / "group.yaml")
    assert next(keys) == ("lp.gap", "0.1", "to certify")
    with pytest.raises(ValueError, match="describe cache"):
        next(keys)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    for page in manual.pages():
        for link in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', page.read_text()):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            assert target.exists(), (page, link)
            assert not anchor or anchor in anchors_of(target), (page, link)


def test_the_documented_loop_books_what_the_tutorials_class_yields(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "thrifty.py").write_text(blocks(TUTORIAL, "python")[0])
    [loop] = [block for block in blocks("reference/python.md", "python") if ".release(" in block]
    names = {"generate": generate, "jobset": generate("workload.jobs=20")}
    exec(loop.replace('"priced"', '"thrifty.py"').replace("range(10, 14)", "[10]"), names)
    assert names["scheduler"].timetable.load.any()
