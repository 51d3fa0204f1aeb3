import pytest

from tests.support.trials import swept_here

APPS = ["<b>&$x^$", "../a/b", "Net", "50% $"]
COUNTING = """
from emjs_core import OnlineAlgorithm
class Counting(OnlineAlgorithm):
    def release(self, now, jobs):
        for key in ("<i>/$Seen$", "<i>/$seen$"):
            self.details[key] = self.details.get(key, 0) + len(jobs)
"""


@pytest.fixture(scope="session")
def apps():
    return APPS


@pytest.fixture(scope="session")
def two_networks(tmp_path_factory):
    """Two networks that leave devices uncovered, with odd applications and noisy executions."""
    folder = tmp_path_factory.mktemp("two_networks")
    lines = ["app,hardware,units,processing_ms,deadline_ms,input_mb,output_mb,local_ms,local_w"]
    for number, app in enumerate(APPS):
        for kind, units in (("small", 2), ("large", 16)):
            lines.append(f"{app},{kind},{units},{10 + 8 * number},70,0.3,0.02,60,4")
    (folder / "profile.csv").write_text("\n".join(lines))
    prices = "hardware,price,idle_w,peak_w\nsmall,500,10,50\nlarge,500,40,300"
    (folder / "hardware.csv").write_text(prices)
    (folder / "counting.py").write_text(COUNTING)
    return swept_here(
        folder / "out",
        f"scenario.profile={folder}/profile.csv",
        f"scenario.hardware={folder}/hardware.csv",
        f"algorithms=[lbs,{folder}/counting.py]",
        *("scenario.access_points=3,5", "scenario.servers=3", "workload.demand=all"),
        *("workload.jobs=40", "jobsets=2", "lp.bound=false", "execution=noisy"),
    )
