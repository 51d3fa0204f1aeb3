"""Small jobsets for tests: named ones, random ones, and the reference files if they are there."""

import json
from pathlib import Path

import pytest
from hypothesis import strategies as st

from emjs_core import Jobset
from emjs_core.lp import highs
from emjs_core.lp.enumeration import literal_program
from emjs_core.model.codec import Codec

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")

_EXPECTED = SHARED / "jobsets/expected.json"
EXPECTED = json.loads(_EXPECTED.read_text()) if _EXPECTED.exists() else {}


def problem_of(jobset):
    return Codec(jobset).problem(jobset.jobs)


def solve_by_enumeration(problem, name):
    """The optimum of a relaxation as the paper prints it."""
    program = literal_program(problem, name)
    return highs.run(highs.load(program)).objective if len(program.gains) else 0.0


def job(name, **changes):
    """A job whose upload takes 2 slots and 4 mJ, and its download 1 slot and 1 mJ; it saves 35."""
    return {
        "id": name,
        "release": 1,
        "deadline": 12,
        "input_mb": 0.2,
        "output_mb": 0.1,
        "local_ms": 10,
        "local_w": 4,
        "upload_w": 2,
        "download_w": 1,
        "windows": [{"ap": "near", "ring": 1, "start": 1, "end": 12}],
        "processing_ms": {"gpu": {2: 6, 4: 3}},
    } | changes


def street_document(*jobs):
    """`near` hosts `gpu`, `far` is a slot away per 0.1 MB, and `island` has no backhaul."""
    rates = {"uplink_mb_s": [100, 50], "downlink_mb_s": [100, 50]}
    return {
        "format": "emjs-jobset",
        "version": 1,
        "slot_ms": 1,
        "access_points": [{"id": name} | rates for name in ("near", "far", "island")],
        "links": [{"a": "near", "b": "far", "rate_mb_s": 100}],
        "servers": [
            {"id": "gpu", "at": "near", "units": 4, "options": [1, 2, 4]},
            {"id": "cpu", "at": "near", "units": 4, "options": [2, 4]},
        ],
        "jobs": list(jobs),
    }


def street(*jobs):
    return Jobset.model_validate(street_document(*jobs))


@st.composite
def small_jobsets(draw, max_jobs=7, latencies=(None, None, 0.4, 1.3)):
    """Crowded jobsets with changing windows, unreachable servers, and jobs that cannot leave."""
    rng = draw(st.randoms(use_true_random=True))
    aps = [f"ap{i}" for i in range(rng.randint(1, 3))]
    servers = []
    for index in range(rng.choice([0, 1, 1, 1, 2, 2, 2, 3])):
        units = rng.choice([1, 3, 8, 10])
        options = rng.sample(range(1, units + 1), min(units, 3))
        servers.append(
            {"id": f"s{index}", "at": rng.choice(aps), "units": units, "options": options}
        )

    def rates():
        return [rng.choice([40, 80]), rng.choice([25, 40])]

    def window(release, deadline):
        start = rng.randint(release - 3, release + 5)
        end = rng.choice([deadline + 2, rng.randint(start, start + 10)])
        return {
            "ap": rng.choice(aps),
            "ring": rng.randint(1, 2),
            "start": start,
            "end": max(start, end),
        }

    def random_job(index):
        release = rng.randint(1, 6)
        deadline, work = release + rng.randint(4, 13), rng.uniform(2, 9)
        capable = rng.sample(servers, max(0, len(servers) - (rng.random() < 0.25)))
        return job(
            f"j{index}",
            release=release,
            deadline=deadline,
            input_mb=rng.choice([0, 0.03, 0.08, 0.12]),
            output_mb=rng.choice([0, 0.02, 0.08]),
            local_ms=rng.uniform(1, 9),
            windows=[window(release, deadline) for _ in range(rng.choice([0, 1, 2, 2, 3, 3]))],
            processing_ms={
                s["id"]: {u: work * rng.uniform(0.8, 1.2) / u**0.5 for u in s["options"]}
                for s in capable
            },
        )

    pairs = [(a, b) for a in aps for b in aps if a < b and rng.random() < 0.7]
    return Jobset(
        slot_ms=rng.choice([1, 1, 1, 0.7, 2]),
        access_points=[{"id": a, "uplink_mb_s": rates(), "downlink_mb_s": rates()} for a in aps],
        links=[
            {
                "a": a,
                "b": b,
                "rate_mb_s": rng.choice([60, 1250]),
                "latency_ms": rng.choice(latencies),
            }
            for a, b in pairs
        ],
        servers=servers,
        jobs=[random_job(i) for i in range(rng.choice([0, 1, 3, *[max_jobs] * 5]))],
    )
