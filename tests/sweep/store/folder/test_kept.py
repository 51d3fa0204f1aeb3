"""A folder or a glob as the trace of a sweep."""

import shutil
import zipfile
from pathlib import Path

import pytest

from emjs_core import InputError
from emjs_core.reading.traces.trace_formats import read_trace
from emjs_core.scenario.settings import Scenario
from sweep.cluster.upload import pack
from sweep.config.grid import expand
from sweep.plan.trials import Plan
from sweep.store.folder import kept
from sweep.store.folder.folder import Folder
from sweep.store.manifest.manifest import continued_manifest

TRACES = ["cabs", "cabs/*.csv", "[bc]abs/**/?.csv"]


@pytest.fixture(autouse=True)
def cabs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cabs").mkdir()
    for name, x in (("a", 500), ("b", 600)):
        Path(f"cabs/{name}.csv").write_text(f"time,x,y\n0,{x},0\n9,{x},90\n")
    Path("cabs/README").write_text("Two cabs")


def planned(trace):
    return Plan(expand([f"scenario.trace={trace}"]))


def stored(trace):
    plan, folder = planned(trace), Folder("out")
    manifest = continued_manifest(folder, {}, plan.file_hashes)
    kept.keep_files(folder, manifest, plan)
    return folder, manifest


def test_ids_follow_the_names_and_contents_of_the_data_alone():
    def point_id(trace="cabs"):
        return planned(trace).points[0].point.id

    first = point_id()
    Path("cabs/README").write_text("Other words")
    assert point_id() == point_id("cabs/*.csv") == first
    Path("cabs/b.csv").rename("cabs/c.csv")
    renamed = point_id()
    Path("cabs/c.csv").write_text("time,x,y\n0,700,0\n9,700,90\n")
    assert len({first, renamed, point_id()}) == 3


@pytest.mark.parametrize("trace", TRACES)
def test_the_kept_copy_reads_as_the_files_did(trace, tmp_path):
    before, (folder, manifest) = read_trace(Path(trace), Scenario()), stored(trace)
    shutil.rmtree("cabs")
    after = read_trace(Path(kept.restored(folder, manifest, trace, tmp_path)), Scenario())
    assert after.names == before.names
    assert after.tracks.points.tolist() == before.tracks.points.tolist()


def test_files_too_large_in_total_are_used_in_place_while_unchanged(monkeypatch, tmp_path):
    monkeypatch.setattr(kept, "MAX_KEPT_BYTES", 40)
    folder, manifest = stored("cabs")
    assert manifest["too_large_to_keep"] == ["cabs"]
    assert kept.restored(folder, manifest, "cabs", tmp_path) == "cabs"
    Path("cabs/a.csv").unlink()
    with pytest.raises(InputError, match="has changed"):
        kept.restored(folder, manifest, "cabs", tmp_path)


def test_the_files_go_along_with_a_submitted_job():
    pack(planned("cabs/*"), None, Path("job.zip"))
    with zipfile.ZipFile("job.zip") as archive:
        sent = [name for name in archive.namelist() if name.startswith("cabs")]
    assert sent == ["cabs/a.csv", "cabs/b.csv"]
