import pytest

from sweep.config.grid import expand
from sweep.plan.announcing import rounding_warning
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan


def warning(*overrides):
    return rounding_warning(Inputs(Plan(expand(overrides))))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("vgg16,card,1,1.24", "adds 61 % to the work of vgg16 on card"),
        ("vgg16,card,1,9.5", ""),
        ("vgg16,card,1,4.9\nvgg16,card,4,1.24", ""),
        ("vgg16,card,1,400\nvgg16,card,400,1.24", "adds 61 %"),
    ],
)
def test_rounding_is_judged_by_the_best_allocation_that_meets_the_deadline(
    tmp_path, rows, expected
):
    (path := tmp_path / "profile.csv").write_text(f"app,hardware,units,processing_ms\n{rows}\n")
    text = warning(f"scenario.profile={path}")
    assert expected in text
    assert bool(text) == bool(expected)
    if text:
        advice = text.removesuffix(" avoids that.").rpartition(" ")[2]
        assert advice == "workload.slot_ms=0.1"
        assert not warning(f"scenario.profile={path}", advice)


def test_the_built_in_profiles_get_the_warning_only_in_long_slots():
    assert not warning("scenario=small,measured")
    assert "slots of 20 ms" in warning("workload.slot_ms=1,20")
