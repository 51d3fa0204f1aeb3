import pytest

from sweep import open_sweep
from tests.support.command import emjs_without_ray

COUNTING = """
import math
from emjs_core import OfflineAlgorithm

class Counting(OfflineAlgorithm):
    def solve(self, context):
        context.details.update(n=math.factorial({}), small=3)
        return []
"""


@pytest.mark.parametrize("count", [200, 5000])
def test_an_integer_of_any_size_is_stored_and_read(tmp_path, count):
    (tmp_path / "counting.py").write_text(COUNTING.format(count))
    sweep = ["workload.jobs=5", "jobsets=2", "lp.bound=false", "tracking=none", "output=out"]
    emjs_without_ray("run", *sweep, "algorithms=[counting.py]", cwd=tmp_path)
    emjs_without_ray("status", "out", cwd=tmp_path)
    assert open_sweep(tmp_path / "out").measure("details.small")["mean"].to_pylist() == [3]
    if count == 200:
        emjs_without_ray("report", "out", cwd=tmp_path)
