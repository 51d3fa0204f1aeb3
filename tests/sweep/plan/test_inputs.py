import hashlib
from pathlib import Path

import pytest

import sweep
from sweep import generate
from sweep.cluster import submission
from sweep.config.grid import expand
from sweep.plan.identity import jobset_digest
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan
from tests.support.command import emjs_here

ABSENT = "time,id,x,y\n" + "".join(f"{t},a,{500 + t},400\n" for t in (0, 1, 2, 3, 4, 104, 105))
DOUBTFUL = ["scenario.trace=t.csv", "workload.arrivals=log.csv", "workload.duration_s=1"]
COMMANDS = [["inspect"], ["generate", "-o", "jobset.json"], ["run", "--dry-run"]]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("command", [*COMMANDS, ["submit", "scenario.servers=2,3"], None])
def test_every_command_names_each_doubt_once(command, monkeypatch, capsys):
    Path("t.csv").write_text(ABSENT)
    Path("log.csv").write_text("time\n0\n50.1\n50.2\n50.3\n")
    monkeypatch.setattr(submission, "submit_sweep", lambda *_: True)
    if command:
        status, _, errors = emjs_here(*command, *DOUBTFUL, capsys=capsys)
        assert not status, errors
    else:
        sweep.generate(*DOUBTFUL)
        errors = capsys.readouterr().err
    assert errors.count("scenario.max_gap_s") == errors.count("arrivals_start_s=busiest") == 1


@pytest.mark.parametrize(
    ("command", "overrides", "limit"),
    [
        *((command, ["scenario.trace=big"], "20 GB") for command in COMMANDS),
        *((command, ["workload.arrivals=big"], "20 GB") for command in COMMANDS),
        (COMMANDS[2], ["scenario.sites=big"], "20 GB"),
        (COMMANDS[2], ["scenario.profile=big"], "20 GB"),
        (COMMANDS[2], ["execution=noisy", "execution.factors=big"], "20 GB"),
        (COMMANDS[0], ["execution=noisy", "execution.factors=big"], "20 GB"),
        (COMMANDS[2], ["inputs=big"], "256 MB"),
        (COMMANDS[2], ["algorithms=[priced]", "params.priced.prices=big"], "256 MB"),
    ],
)
def test_a_file_past_its_limit_is_refused_unread(command, overrides, limit, monkeypatch, capsys):
    with open("big", "wb") as sparse:
        sparse.truncate(21 * 2**30 if "GB" in limit else 2**30)
    file_digest = hashlib.file_digest

    def digest_of_others(file, name):
        assert Path(file.name).name != "big", "it was hashed"
        return file_digest(file, name)

    monkeypatch.setattr(hashlib, "file_digest", digest_of_others)
    status, _, errors = emjs_here(*command, *overrides, capsys=capsys)
    assert (status, f"big is larger than the limit of {limit}" in errors) == (2, True), errors


@pytest.mark.parametrize(("weight", "read"), [("3", 3), ("44 MB", None), ("0", None)])
def test_a_column_of_weights_changes_no_stored_hash(tmp_path, capsys, weight, read):
    jobsets = []
    for heading in ("weight", "remark"):
        path = tmp_path / f"{heading}.csv"
        path.write_text(f"app,hardware,units,processing_ms,{heading}\nvgg16,gpu,4,20,{weight}\n")
        jobsets.append(generate(f"scenario.profile={path}", "workload.jobs=5"))
    assert {job.weight for job in jobsets[0].jobs} == {read}
    assert jobset_digest(jobsets[0]) == jobset_digest(jobsets[1])
    assert ("every weight is taken as 1" in capsys.readouterr().err) == (read is None)


TWO_MODES = """app,mode,hardware,units,processing_ms
vgg16,slow,gpu,4,20
vgg16,quick,gpu,4,10
"""
NOTING = """
import emjs_core

class Noting(emjs_core.WorkloadGenerator):
    def generate(self, context):
        with open("drawn", "a") as log:
            log.write("x")
        yield context.job(release_ms=0, app="vgg16")
"""


def test_profiles_files_and_generators_give_their_modes_in_one_way(capsys):
    def inputs(*overrides):
        return Inputs(Plan(expand(overrides, axes=False)))

    Path("p.csv").write_text(TWO_MODES)
    Path("noting.py").write_text(NOTING)
    profile = "scenario.profile=p.csv"
    assert not emjs_here("generate", profile, "workload.jobs=3", "-o", "j.json", capsys=capsys)[0]
    for overrides in ([profile], ["inputs=j.json"], [profile, "workload.generator=noting.py"]):
        found = inputs(*overrides)
        assert (found.mode_lists, found.modes()) == ({("slow", "quick")}, {"slow", "quick"})
    assert Path("drawn").read_text() == "x"
    assert inputs(profile, "scenario.modes=[quick]").mode_lists == {("quick",)}
    assert (inputs().mode_lists, inputs().modes()) == ({(None,)}, set())
