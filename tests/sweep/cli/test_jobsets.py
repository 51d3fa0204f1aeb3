import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

from tests.support.command import emjs_here
from tests.support.jobsets import job, street, street_document


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_jobset(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    street(job("a"), job("b")).save("street.json")


def test_a_generated_jobset_is_solved_checked_and_bounded(capsys):
    assert emjs_here("generate", "workload.jobs=15", "-o", "j.json", capsys=capsys)[0] == 0
    solving = ["solve", "j.json", "-a", "lhjs", "-p", "kappa=2", "-o", "s.json", "--json"]
    energy = json.loads(emjs_here(*solving, capsys=capsys)[1])["saved_energy_mj"]
    assert emjs_here("check", "j.json", "s.json", capsys=capsys)[:2] == (
        0,
        f"feasible: saves {energy:.6f} mJ\n",
    )
    lp = json.loads(emjs_here("bound", "j.json", "--json", capsys=capsys)[1])
    assert 0 < energy <= lp["upper_mj"] <= lp["lower_mj"] / 0.999
    assert lp["instances"] > 10**6


def test_check_exits_1_and_names_the_rules(tmp_path, capsys):
    emjs_here("solve", "street.json", "-a", "lbs", "-o", "s.json", capsys=capsys)
    street(job("a", deadline=3)).save("other.json")
    status, out, _ = emjs_here("check", "other.json", "s.json", capsys=capsys)
    assert status == 1
    assert "deadline" in out
    assert "unknown-job" in out


def test_algorithms_lists_parameters(capsys):
    assert "kappa=8" in emjs_here("algorithms", capsys=capsys)[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "stret.json", "-a", "lbs"], "Did you mean 'street.json'"),
        (["solve", "street.json", "-a", "lsb"], "Did you mean 'lbs'"),
        (["bound", "bad.json"], "Did you mean 'deadline'"),
        (["bound", "street.json", "--gap", "0"], "gap"),
        (["run", "workload.jbos=3"], "Did you mean 'workload.jobs'"),
        (["run", "algorithms=[lhsj]"], "Did you mean 'lhjs'"),
        (["run", "inputs=stret.json"], "Did you mean 'street.json'"),
        (["run", "inputs=*.json"], "bad.json: jobs[0] (id 'a'): unknown key 'dedline'"),
        (["query", "nowhere", "SELECT 1"], "holds no sweep"),
    ],
)
def test_bad_input_exits_2_with_one_message(tmp_path, capsys, arguments, message):
    (tmp_path / "bad.json").write_text(json.dumps(street_document(job("a", dedline=1))))
    status, out, error = emjs_here(*arguments, capsys=capsys)
    assert (status, out) == (2, "")
    assert message in error
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        ("--help", {"numpy", "pydantic", "ray", "mlflow"}),
        ("solve street.json -a lhjs", {"ray", "mlflow", "hydra"}),
        ("bound street.json", {"ray", "mlflow", "hydra"}),
        ("check street.json s.json", {"ray", "mlflow", "hydra", "numba"}),
        ("run algorithms=[lhsj]", {"ray", "mlflow"}),
    ],
)
def test_commands_import_only_what_they_need(capsys, arguments, unwanted):
    emjs_here("solve", "street.json", "-a", "lbs", "-o", "s.json", capsys=capsys)
    command = [sys.executable, "-X", "importtime", "-m", "sweep", *arguments.split()]
    lines = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}
    assert "typer" in imported
    assert not imported & unwanted


def test_the_schemas_accept_what_is_written_and_refuse_a_misspelt_key(capsys):
    emjs_here("generate", "workload.jobs=5", "-o", "jobset.json", capsys=capsys)
    emjs_here("solve", "jobset.json", "-a", "lbs", "-o", "schedule.json", capsys=capsys)
    for kind in ("jobset", "schedule"):
        schema = json.loads(emjs_here("schema", kind, capsys=capsys)[1])
        document = json.loads(Path(f"{kind}.json").read_text())
        jsonschema.validate(document, schema)
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(document | {"job": []}, schema)
