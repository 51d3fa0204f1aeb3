import numpy as np
import pytest

from sweep.store.tables.packing import SHORTEST_ARRAY, block, pack, unpack
from sweep.store.tables.schema import SCHEMAS


@pytest.mark.parametrize("seed", range(20))
def test_values_lists_and_arrays_land_in_the_columns_that_name_them(seed):
    rng = np.random.default_rng(seed)
    blocks, expected = [], []
    for number in range(rng.integers(1, 4)):
        size = rng.choice([0, 1, 3, SHORTEST_ARRAY, SHORTEST_ARRAY + 1])
        energies = rng.random(size)
        given = [energies, energies.tolist(), 0.5, None][rng.integers(4)]
        shared = {"trial_id": f"t{number}"}
        blocks.append(block("samples", shared, guarantee_mj=given, sample=np.arange(size)))
        expected += [
            dict.fromkeys(SCHEMAS["samples"].names)
            | shared
            | {"sample": row, "guarantee_mj": energies[row] if np.ndim(given) else given}
            for row in range(size)
        ]
    assert unpack([pack([blocks])])["samples"].to_pylist() == expected


def test_a_misspelt_or_short_column_is_refused():
    with pytest.raises(ValueError, match="steps has no column runtime"):
        block("steps", {}, runtime=1.0)
    with pytest.raises(ValueError, match="differ in length"):
        block("steps", {}, step=["a", "b"], runtime_s=[1.0])


def test_short_and_long_arrays_of_every_kind_share_a_column():
    def jobs(count):
        ones = np.ones(count)
        return block("jobs", {}, release=ones.astype(np.int32), input_mb=ones, covered=ones > 0)

    rows = unpack([pack([[jobs(3), jobs(300)]])])["jobs"]
    for name in ("release", "input_mb", "covered"):
        assert rows[name].to_pylist() == [1] * 303
