import pytest

from sweep.report.figures.looks import look_of, told_apart, variant_looks


def test_users_algorithms_share_no_colour_or_marker():
    names = ["lbs", "robust", *(f"mine_{number}" for number in range(12))]
    with told_apart(names):
        looks = [look_of(name) for name in names]
    assert len({look.color for look in looks}) == len({look.marker for look in looks}) == 14


@pytest.mark.parametrize("names", [["lbs"], ["lbs", "lhjs"], ["lbs", "lhjs", "priced", "mine"]])
def test_twelve_variants_differ_without_colour(names):
    variants = {name: [f"{name} {each}" for each in range(12 // len(names))] for name in names}
    with told_apart(names):
        looks = variant_looks(variants)
    assert len({(look.marker, look.markerfacecolor) for look in looks.values()}) == 12
    assert len({looks[f"lbs {each}"].linestyle for each in range(3)}) == 3
