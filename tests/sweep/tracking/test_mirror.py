import json
import socket

import pandas as pd
import pytest

from sweep import open_sweep
from tests.support.command import EMJS, emjs_here
from tests.support.servers import browser_page, free_port, needs_browser, serving
from tests.support.tracking import runs_in


def test_query_pandas_and_mlflow_give_the_same_mean_ratios(finished, capsys):
    sql = "SELECT jobs, params, avg(ratio) AS mean "
    sql += "FROM results JOIN trials USING (trial_id) GROUP BY ALL"
    rows = json.loads(
        emjs_here("query", finished / "out", sql, "--format", "json", capsys=capsys)[1]
    )
    by_query = {
        (row["jobs"], json.loads(row["params"]).get("kappa", 0)): row["mean"] for row in rows
    }

    frame = pd.read_parquet(finished / "out/results").merge(
        pd.read_parquet(finished / "out/trials")
    )
    frame["kappa"] = [json.loads(params).get("kappa", 0) for params in frame["params"]]
    assert frame.groupby(["jobs", "kappa"])["ratio"].mean().to_dict() == pytest.approx(by_query)

    _, _, children = runs_in(f"sqlite:///{finished}/results/mlflow.db")
    by_mlflow = {
        (
            int(run.params["workload.jobs"]),
            int(run.params.get("params.lhjs.kappa", 0)),
        ): run.metrics["ratio_mean"]
        for run in (child.data for child in children)
    }
    assert len(children) == 6
    assert by_mlflow == pytest.approx(by_query)


def test_the_parent_run_has_the_config_the_provenance_and_the_figures(finished):
    client, [parent], children = runs_in(f"sqlite:///{finished}/results/mlflow.db")
    assert parent.info.status == "FINISHED"
    assert parent.data.params["workload.jobs"] == "[20, 40]"
    assert "emjs.packages.highspy" in parent.data.tags
    assert {child.data.tags["mlflow.parentRunId"] for child in children} == {parent.info.run_id}
    artifacts = {artifact.path for artifact in client.list_artifacts(parent.info.run_id)}
    assert artifacts >= {"manifest.json", "ratio_distribution.png", "runtime_scaling.png"}


def test_the_parent_run_of_a_sweep_over_sizes_has_the_exponent(finished):
    _, [parent], _ = runs_in(f"sqlite:///{finished}/results/mlflow.db")
    sql = """SELECT regr_slope(ln(runtime_s), ln(trials.jobs)) AS slope
        FROM results JOIN trials USING (trial_id) WHERE algorithm = 'lbs'"""
    [slope] = open_sweep(finished / "out").query(sql)["slope"].to_pylist()
    assert parent.data.metrics["runtime_exponent.lbs"] == pytest.approx(slope)


@needs_browser
def test_the_runs_show_in_a_browser(finished, tmp_path):
    _, [parent], _ = runs_in(f"sqlite:///{finished}/results/mlflow.db")
    port = free_port()
    runs = f"http://127.0.0.1:{port}/#/experiments/{parent.info.experiment_id}/runs"
    with (
        (tmp_path / "printed").open("w") as printed,
        serving([*EMJS, "ui", "out", "--port", port], port, finished, printed),
        browser_page() as page,
    ):
        page.goto((tmp_path / "printed").read_text().split()[1], timeout=90_000)
        page.get_by_role("link", name=parent.info.run_name, exact=True).wait_for(timeout=60_000)
        page.goto(f"{runs}/{parent.info.run_id}", timeout=90_000)
        page.get_by_text("lbs workload.jobs=40").first.wait_for(timeout=60_000)
        assert "ratio_mean.lbs" in page.inner_text("body")


def test_a_taken_port_names_the_option(finished, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        status, out, error = emjs_here("ui", finished / "out", "--port", port, capsys=capsys)
    assert (status, out) == (2, "")
    assert "--port" in error
