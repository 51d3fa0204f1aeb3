import re
import shlex
import shutil

from sweep import open_sweep
from tests.support.command import emjs_here
from tests.support.jobsets import ROOT
from tests.support.shared_ray import emjs_on_ray


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def rows_of(folder, algorithm):
    sql = "SELECT * FROM results WHERE algorithm = ? ORDER BY trial_id, params"
    return open_sweep(folder).query(sql, [algorithm]).to_pylist()


def test_the_tutorial_runs_and_an_edit_makes_only_its_results_stale(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    online, offline = blocks("tutorial.md", "python")
    assert len(online.splitlines()) < 30
    (tmp_path / "thrifty.py").write_text(online)
    (tmp_path / "by_prices.py").write_text(offline)
    commands = [shlex.split(line)[1:] for line in blocks("tutorial.md", "sh")[0].splitlines()]
    for command in commands:
        emjs_on_ray(*command, cwd=tmp_path)
    assert emjs_here("solve", "jobset.json", "-a", "by_prices.py", capsys=capsys)[0] == 0
    folder = tmp_path / "results/thrifty"
    assert "thrifty price=4" in (folder / "report/tables/paired_differences.csv").read_text()

    lbs, before = rows_of(folder, "lbs"), rows_of(folder, "thrifty")
    (tmp_path / "thrifty.py").write_text(online.replace("in jobs:", "in jobs[:0]:"))
    assert "20 stale results" in emjs_on_ray(*commands[2], "tracking=none", cwd=tmp_path).stderr
    assert rows_of(folder, "lbs") == lbs
    assert all(row["ratio"] > 0.5 for row in before)
    assert [row["ratio"] for row in rows_of(folder, "thrifty")] == [0] * 20


def test_the_python_examples_run(finished, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(finished / "out", "results/default")
    exec("\n".join(blocks("python.md", "python")), {})
    assert "lhjs offloads" in capsys.readouterr().out


def test_the_documented_sql_runs(finished):
    for sql in blocks("results.md", "sql"):
        assert len(open_sweep(finished / "out").query(sql))
