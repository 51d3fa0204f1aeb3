from emjs_core.algorithms import warm_up
from sweep.config.grid import expand
from sweep.plan.trials import Plan
from sweep.run.warming import cold_groups


def groups(*overrides):
    return cold_groups(Plan(expand(["algorithms=[lhjs,lbs]", *overrides])))


def test_only_what_a_local_plan_still_lacks_is_compiled_ahead(tmp_path, monkeypatch):
    monkeypatch.setattr(warm_up, "cache_note", lambda _, name: tmp_path / name)
    assert groups() == [["bound"], ["lbs", "lhjs"]]
    assert groups("lp.bound=false") == [["lbs", "lhjs"]]
    assert groups("cluster.address=auto") == []
    for name in ("bound", "lbs"):
        warm_up.warm_up(name)
    assert groups() == [["lhjs"]]
