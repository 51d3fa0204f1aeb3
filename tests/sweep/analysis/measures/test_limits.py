import pytest

from emjs_core.support.errors import InputError
from sweep.analysis.measures.available import limits_in
from sweep.analysis.measures.catalogue import measure_named
from sweep.analysis.runs import load_runs
from sweep.report.page.topics.service import limit_items
from tests.support.trials import swept_here

SMALL = ["jobsets=2", "algorithms=[lbs]"]


def test_the_limit_moves_from_servers_to_uplinks_as_servers_are_added(tmp_path):
    network = ["scenario.access_points=2", "scenario.servers=1,30", "workload.jobs=30"]
    sweep = swept_here(tmp_path, *SMALL, *network, "scenario.uplink_mb_s=[20,15]")
    few, many = sweep.measure("server_limit_share", by=["scenario.servers"])["mean"].to_pylist()
    assert few > 0.5 > many
    runs = load_runs(sweep)
    uplinks, downlinks, servers, *kinds = (m.compute(runs.ok) for m in limits_in(runs.ok))
    assert list(uplinks + downlinks + servers) == pytest.approx([1] * 4)
    assert list(sum(kinds)) == pytest.approx(list(servers), abs=0.005)
    assert sum((kind[runs.ok["scenario.servers"] == 1] > 0).any() for kind in kinds) == 1
    kind = limits_in(runs.ok)[-1]
    assert sweep.measure(kind.name)["mean"][0].as_py() == pytest.approx(kinds[-1].mean())
    figure, table = limit_items(runs)
    assert len(figure.content.patches) >= 6
    shown = table.content[measure_named("server_limit_share").heading]
    assert list(shown) == pytest.approx([100 * few, 100 * many])


@pytest.mark.parametrize("given", [["workload.jobs=1"], ["workload.jobs=60", "lp.bound=false"]])
def test_with_no_scarce_machine_or_no_bound_the_shares_are_unknown(tmp_path, given):
    sweep = swept_here(tmp_path, *SMALL, *given, "scenario.servers=12,13")
    assert sweep.table("trials")["limit_shares"].null_count == 4
    assert not list(limit_items(load_runs(sweep)))
    with pytest.raises(InputError, match="if no machine is scarce"):
        sweep.measure("uplink_limit_share")
