from sweep import open_sweep
from tests.support.command import QUICK
from tests.support.measures import values_of, write_measure
from tests.support.shared_ray import emjs_on_ray

SWEEP = [*QUICK, "jobsets=1", "algorithms=[adaptive]", "execution=noisy", "execution.draws=2"]


def test_a_measure_that_hangs_or_crashes_costs_only_its_own_values(tmp_path):
    once = "if not os.path.exists({0!r}):\n    open({0!r}, 'w').close()\n    {1}\nreturn 1"
    second = f"calls = open({str(tmp_path / 'calls')!r}, 'a')\nprint(file=calls, flush=True)\n"
    files = [
        write_measure(tmp_path, "hangs", once.format(str(tmp_path / "hung"), "while True: pass")),
        write_measure(tmp_path, "crashes", second + "return calls.tell() != 2 or os._exit(3)"),
        write_measure(tmp_path, "sound", "return len(jobs)"),
    ]
    keys = "limits.time_s=4", "limits.retries=0", "params.adaptive.training=0"
    measures = f"measures=[{','.join(files)}]"
    emjs_on_ray("run", *SWEEP, measures, *keys, "output=out", cwd=tmp_path, status=1)
    sweep = open_sweep(tmp_path / "out")
    assert list(values_of(sweep, "hangs")["status"]) == ["timeout", "ok", "ok"]
    assert list(values_of(sweep, "crashes")["status"]) == ["ok", "error", "ok"]
    assert list(values_of(sweep, "sound")["value"]) == [12] * 3
    assert sweep.table("executions")["status"].to_pylist() == ["ok"] * 2
