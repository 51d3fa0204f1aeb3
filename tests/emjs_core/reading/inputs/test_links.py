import pytest

from emjs_core.reading.inputs.links import read_links
from emjs_core.reading.settings import ReadingSettings


@pytest.fixture
def rate_and_doubts(tmp_path):
    def read(heading, role=None):
        path = tmp_path / "links.csv"
        path.write_text(f"a,b,{heading}\np,q,1000\n")
        settings = ReadingSettings(links_columns=role and {role: heading})
        [(_, _, rate_mb_s, _)], account = read_links(path, settings, ["p", "q"])
        return rate_mb_s, account.doubts

    return read


@pytest.mark.parametrize(
    ("heading", "role", "rate_mb_s"),
    [
        ("Rate (MB/s)", None, 1000),
        ("Bandwidth (MBps)", None, 1000),
        ("Bandwidth (Mbps)", None, 125),
        ("rate_MBps", "rate_mb_s", 1000),
        ("Rate (Mb/s)", "rate_mbit_s", 125),
        ("Rate (Mb/s)", None, 125),
        ("Rate (Mbps)", None, 125),
        ("Bandwidth (Gb/s)", None, 125_000),
        ("Bandwidth (GBps)", None, 1_000_000),
        ("rate_kbps", None, 0.125),
    ],
)
def test_bytes_are_told_from_bits(rate_and_doubts, heading, role, rate_mb_s):
    assert rate_and_doubts(heading, role) == (rate_mb_s, ())


def test_megabits_that_the_user_calls_megabytes_are_doubted(rate_and_doubts):
    rate_mb_s, (doubt,) = rate_and_doubts("Rate (Mb/s)", "rate_mb_s")
    assert rate_mb_s == 1000
    assert "states mbit_s" in doubt


@pytest.mark.parametrize("heading", ["RTT (ms)", "Bandwidth (MHz)", "Speed (furlongs)"])
def test_a_column_of_another_kind_is_named_but_not_offered(rate_and_doubts, heading):
    _, (doubt,) = rate_and_doubts(heading)
    assert doubt.count(heading) == 1


def test_rates_in_an_unknown_unit_are_doubted(tmp_path):
    path = tmp_path / "links.csv"
    path.write_text("a,b,speed\np,q,10G\n")
    _, account = read_links(path, ReadingSettings(), ["p", "q"])
    assert "'speed' could be" in account.doubts[0]
