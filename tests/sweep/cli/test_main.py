import json
import subprocess
import sys

import pytest

from tests.support.command import emjs_here
from tests.support.jobsets import job, street_document

pytestmark = pytest.mark.usefixtures("in_a_folder_with_a_jobset")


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
