import shutil
import subprocess

import pytest

from emjs_core import InputError
from emjs_core.scenario.files import DATA
from sweep.config.overrides import parse_overrides
from tests.support.command import SLOW_ALGORITHM, emjs_here


def values(text):
    return parse_overrides([f"key={text}"])["key"]


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("sort(range(10,45,10),reverse=true)", [40, 30, 20, 10]),
        ("sort(sweep=range(45,10,-10))", [15, 25, 35, 45]),
        ("sort(float(range(1,6,2)),reverse=true)", [5.0, 3.0, 1.0]),
        ("sort(shuffle(range(0.1,0.45,0.1)),reverse=true)", [0.4, 0.3, 0.2, 0.1]),
        ("range(0.1,0.4,0.1)", [0.1, 0.2, 0.3]),
        ("range(-0.3,0.1,0.1)", [-0.3, -0.2, -0.1, 0.0]),
        ("int(range(0.5,3.0))", [0, 1, 2]),
        ("~/t.csv", ["~/t.csv"]),
        (
            "a=1/#2.csv,cabs (1,2).csv,l'été[1].csv",
            ["a=1/#2.csv", "cabs (1,2).csv", "l'été[1].csv"],
        ),
        ("[lbs, ~/mine(1).py:Mine,'a,(b']", [["lbs", "~/mine(1).py:Mine", "a,(b"]]),
        ("{id:cab #,time:unix_time,n:3}", [{"id": "cab #", "time": "unix_time", "n": 3}]),
        ("choice(~/*.csv,3)", ["~/*.csv", 3]),
        ("~/t.csv,null", ["~/t.csv", None]),
        ("{id:cab,time:t}", [{"id": "cab", "time": "t"}]),
        ("data/*.plt", ["data/*.plt"]),
        ("data/**/[0-9]?.plt", ["data/**/[0-9]?.plt"]),
    ],
)
def test_values_are_those_that_were_meant(text, meant):
    assert repr(values(text)) == repr(meant)


def test_a_shuffle_keeps_the_values_and_repeats():
    shuffled = values("shuffle(range(0,95,10))")
    assert shuffled != sorted(shuffled) == list(range(0, 95, 10))
    assert values("shuffle(range(0,95,10))") == shuffled


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("int(range(1,10,2.5))", "List the values"),
        ("range(1,5,0)", "a step other than 0"),
        ("sort(range(0,1e12))", "exceeds the limit"),
        ("sort(range(5,1))", "no values"),
        ("int(interval(4,40))", "an axis is a comma list"),
    ],
)
def test_a_doubtful_range_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        values(text)


@pytest.mark.parametrize(
    ("text", "meant"),
    [('1) it\'s "$x".csv', None), ("[old] a.csv", None), ("[lbs,a(.py]", ["lbs", "a(.py"])],
)
def test_the_advice_on_quotes_works_in_a_shell(text, meant):
    with pytest.raises(InputError) as refusal:
        values(text)
    advice = str(refusal.value).rpartition(", write ")[2]
    word = subprocess.check_output(["sh", "-c", f"printf %s {advice}"], text=True)
    assert parse_overrides([word]) == {"key": [meant or text]}


def test_awkward_paths_and_hydras_flags_reach_a_plan(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HOME", str(tmp_path))
    (folder := tmp_path / "a=1 #2 (3)").mkdir()
    shutil.copy(DATA / "adlershof.parquet", folder / "t.parquet")
    (folder / "slow.py").write_text(SLOW_ALGORITHM)
    home = f"~/{folder.name}"
    paths = [f"scenario.trace={home}/t.parquet", f"plugins.mine={home}/slow.py"]
    paths += [f"algorithms=[mine,{home}/slow.py]"]
    status, plan, errors = emjs_here("run", "--multirun", *paths, "--dry-run", capsys=capsys)
    assert status == 0, errors
    assert "mine, slow" in plan
    assert emjs_here("--version", capsys=capsys)[1].startswith("emjs 1.")
