import hashlib
import json

import pyarrow as pa
import pytest

from emjs_core.execution.executor import Executor
from emjs_core.execution.noise import Noise
from sweep import open_sweep
from sweep.analysis.replay.stored_trial import stored_run, stored_schedule, stored_trial
from tests.support.command import emjs_here
from tests.support.sweeps import rewritten

FACTORS = b"factor\n0.9\n1.6\n"
SETTINGS = [
    {"processing_cv": 0.1, "transfer_cv": 0.1, "position_error_m": 0.0},
    {"processing_cv": 0.4, "transfer_cv": 0.1, "position_error_m": 30.0},
    {"factors": "gone.csv", "position_error_m": 0.0},
]


@pytest.fixture(scope="module")
def played(finished, tmp_path_factory):
    """A sweep in which LBS has three draws of each setting on the first trial, and their rows."""
    sweep = open_sweep(finished / "out")
    rows = []
    trial = stored_trial(sweep, "")
    schedule = stored_schedule(sweep, stored_run(sweep, trial.id, "lbs"))
    sql = "SELECT * FROM results WHERE algorithm = 'lbs' AND trial_id = ?"
    [run] = sweep.query(sql, [trial.id]).to_pylist()
    for setting in SETTINGS:
        noise = Noise(factors=(0.9, 1.6)) if "factors" in setting else Noise(**setting)
        done = Executor(trial.jobset, trial.paths).run(
            schedule, noise, "planned", trial.seed, range(3)
        )
        for draw in range(3):
            columns = ("realized_energy_mj", "on_time", "local", "missed")
            scores = {column: getattr(done, column)[draw].item() for column in columns}
            rows.append(run | setting | scores | {"start": "planned", "draw": draw})
    folder = rewritten(
        finished,
        tmp_path_factory.mktemp("played") / "out",
        lambda name, old: pa.Table.from_pylist(rows, old.schema) if name == "executions" else old,
    )
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["inputs"]["gone.csv"] = sha256 = hashlib.sha256(FACTORS).hexdigest()
    (folder / "manifest.json").write_text(json.dumps(manifest))
    open_sweep(folder).folder.write(f"kept/{sha256}", FACTORS)
    return folder, rows


@pytest.mark.parametrize(
    ("options", "index"),
    [("", 0), ("--setting processing_cv=.4 --draw 2", 5), ("--setting factors=gone.csv", 6)],
)
def test_show_draws_the_chosen_stored_draw(played, tmp_path, capsys, options, index):
    folder, rows = played
    picture = tmp_path / "a.svg"
    status, *_ = emjs_here(
        "show", folder, "-a", "lbs", *options.split(), "-o", picture, capsys=capsys
    )
    assert status == 0
    caption = "{on_time} on time, {local} local, {missed} missed, saves {realized_energy_mj:.0f} mJ"
    assert caption.format(**rows[index]) in picture.read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-a", "lbs", "--draw", "3"], "draws 0 to 2"),
        (["-a", "lbs", "--start", "early"], "processing_cv=0.4"),
        (["-a", "lbs", "--setting", "procesing_cv=1"], "processing_cv"),
        (["-a", "lhjs kappa=2", "--draw", "0"], "no executions"),
    ],
)
def test_a_draw_that_is_not_stored_is_refused(played, tmp_path, capsys, options, cause):
    status, _, error = emjs_here(
        "show", played[0], *options, "-o", tmp_path / "a.png", capsys=capsys
    )
    assert status == 2
    assert cause in error


def test_show_executes_files_on_an_actual_jobset(played, tmp_path, capsys):
    output = ["-o", tmp_path / "a.svg"]
    emjs_here("show", played[0], "-a", "lbs", "--export", tmp_path, *output, capsys=capsys)
    jobset = tmp_path / "jobset.json"
    schedule = tmp_path / "schedule.json"
    actual = ["--actual", jobset, "--start", "early"]
    assert emjs_here("show", jobset, schedule, *actual, *output, capsys=capsys)[0] == 0
    assert "0 local, 0 missed" in output[1].read_text()
    assert "no schedule" in emjs_here("show", jobset, *actual, *output, capsys=capsys)[2]
