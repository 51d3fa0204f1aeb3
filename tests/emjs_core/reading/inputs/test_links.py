import pytest

from emjs_core.reading.inputs.sites import read_links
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
        ("Rate (Mb/s)", "rate_mb_s", 1000),
        ("Rate (Mb/s)", "rate_mbit_s", 125),
    ],
)
def test_bytes_are_told_from_bits(rate_and_doubts, heading, role, rate_mb_s):
    assert rate_and_doubts(heading, role) == (rate_mb_s, ())


@pytest.mark.parametrize("heading", ["Rate (Mb/s)", "Bandwidth (Mb/s)", "Bandwidth (GBps)"])
def test_a_rate_that_may_be_bytes_or_bits_is_doubted(rate_and_doubts, heading):
    _, (doubt,) = rate_and_doubts(heading)
    assert repr(heading) in doubt
