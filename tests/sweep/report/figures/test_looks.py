from itertools import combinations

import pytest

from emjs_core.algorithms.registry import BUILT_IN
from sweep.report.figures.looks import LOOKS, distance, look_of, told_apart, variant_looks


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


def test_every_built_in_algorithm_has_a_colour_of_its_own():
    assert set(BUILT_IN) <= set(LOOKS)
    assert len({colour for colour, _ in LOOKS.values()}) == len(LOOKS)


@pytest.mark.parametrize(("users", "least"), [(4, 0.3), (12, 0.2), (200, 0)])
def test_no_variant_looks_like_another_algorithm(users, least):
    names = ["lhjs", "sort_all", "exact", "search", *(f"mine_{n}" for n in range(users))]
    looks = variant_looks({name: [f"{name} {each}" for each in range(3)] for name in names})
    colours = {(look.gid, look.color) for look in looks.values()}
    gaps = [distance(a[1], b[1]) for a, b in combinations(colours, 2) if a[0] != b[0]]
    assert min(gaps) > least


def test_a_users_colour_does_not_depend_on_the_order():
    variants = {name: [name] for name in ("mine", "lbs", "yours")}
    assert variant_looks(variants) == variant_looks(dict(reversed(variants.items())))
