import pytest

from sweep.workers.memory import RESERVE_BYTES, spare_bytes

GIB = 2**30


@pytest.mark.parametrize(
    ("controller", "limit", "usage", "prefix", "unlimited"),
    [
        ("", "memory.max", "memory.current", "", "max"),
        ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_", 2**63),
    ],
)
def test_a_cgroup_further_up_limits_the_spare_memory_but_its_cache_does_not(
    tmp_path, controller, limit, usage, prefix, unlimited
):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"2:cpu:/\n0:{controller}:/job/step\n")
    for group, total in (("job", GIB), ("job/step", unlimited)):
        (folder := tmp_path / "sys/fs/cgroup" / controller / group).mkdir(parents=True)
        (folder / limit).write_text(f"{total}\n")
        (folder / usage).write_text(f"{GIB}\n")
        (folder / "memory.stat").write_text(f"{prefix}active_file 5\n{prefix}inactive_file 7\n")
    assert spare_bytes(tmp_path) == pytest.approx(-0.05 * GIB + 12 - RESERVE_BYTES, abs=1)
