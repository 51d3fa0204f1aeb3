from pathlib import Path

import numpy as np
import pytest

from sweep.config.arguments import as_list


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (None, []),
        ("lbs", ["lbs"]),
        (Path("mine.py"), [Path("mine.py")]),
        (dict, [dict]),
        ({"lbs": 1}, [{"lbs": 1}]),
        (("a", "b"), ["a", "b"]),
        (np.array(["a", "b"]), ["a", "b"]),
        ({"a": 1}.keys(), ["a"]),
    ],
)
def test_an_argument_is_none_one_or_several(given, expected):
    assert as_list(given) == expected
