import gzip

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

from emjs_core import InputError
from emjs_core.reading.traces.trace import positions
from emjs_core.reading.traces.trace_formats import read_trace
from emjs_core.scenario.settings import Scenario
from tests.support.jobsets import SHARED, needs_shared

CLEAN = "time,id,x,y\n0,a,200.5,10\n1,a,210.5,10\n0,b,500,20.25\n1,b,500,30.25\n"
HEADER, *ROWS = CLEAN.splitlines()
XML = """<fcd-export>
<timestep time="0"><vehicle id="a" x="200.5" y="10"/><person id="b" x="500" y="20.25"/></timestep>
<timestep time="1"><vehicle id="a" x="210.5" y="10"/><person id="b" x="500" y="30.25"/></timestep>
<timestep time="2"/></fcd-export>"""


def timed(first, second):
    return CLEAN.replace("\n0,", f"\n{first},").replace("\n1,", f"\n{second},")


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        (tmp_path / "trace").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_trace(tmp_path / "trace", Scenario(**settings))

    return read


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "title in a code page": f"Straßenverkehr\n\n{CLEAN}".encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "capitals and tabs": CLEAN.upper().replace(",", "\t"),
    "empty rows": CLEAN.replace("\n", "\r\n,,,\r\n"),
    "unsorted": "\n".join([HEADER, *ROWS[::-1]]),
    "timestamps": timed("2024-05-01T23:59:59Z", "2024-05-02 02:00:00+02:00"),
    "gzipped": gzip.compress(CLEAN.encode()),
    "XML": XML,
    "gzipped XML": gzip.compress(XML.encode()),
    "Parquet": pd.DataFrame(
        {"t": [0, 1] * 2, "id": list("aabb"), "x": [200.5, 210.5, 500, 500]}
        | {"y": [10, 10, 20.25, 30.25]}
    ).to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_interpolated_positions(read, form):
    trace = read(FORMS[form])
    assert positions(trace.tracks, trace.span_s[0] + 0.5).tolist() == [[205.5, 10], [500, 25.25]]


@pytest.mark.parametrize(
    "encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]
)
def test_a_code_page_holds_only_for_a_file_that_is_not_unicode(read, encoding):
    content = CLEAN.replace("b,", "ä,").encode(encoding)
    assert read(content, encoding="cp1252").names == ["a", "ä"]


def test_the_words_of_a_heading_do_not_hide_an_ignored_column(read):
    content = "time,make and model,x,y,make\n0,a,500,10,p\n1,a,510,10,p\n"
    assert read(content, trace_columns={"id": "make and model"}).account.ignored == ("make",)


def test_nothing_is_interpolated_across_an_absence(read):
    text = "time,id,x,y\n" + "".join(f"{t},a,{500 + t},0\n" for t in (0, 1, 2, 3, 60, 61))
    assert np.isnan(positions(read(text).tracks, 30)).all()
    assert positions(read(text, max_gap_s=100).tracks, 30).tolist() == [[530, 0]]


@pytest.mark.parametrize("header", ["Latitude,LON", "y,x"])
def test_degrees_become_metres_and_devices_without_times_stand_still(read, header):
    trace = read(f"{header}\n60.0,10.0\n60.001,10.0\n60.0,10.001\n")
    assert sorted(pdist(positions(trace.tracks, 99)))[:2] == pytest.approx([55.8, 111.4], abs=0.1)


@pytest.mark.parametrize(
    ("content", "setting"),
    [
        ("x,y\n10,20\n90,70\n", {"trace_units": "metres"}),
        ("x;y\n1,234;500\n", {"decimal": "comma"}),
        (CLEAN.replace("a,", "ä,").encode("cp1252"), {"encoding": "cp1252"}),
        (timed(45000.5, 45000.50001157), {"time_format": "days"}),
        (timed("01/02/2024 23:59", "02/02/2024 00:00"), {"time_format": "%d/%m/%Y %H:%M"}),
    ],
)
def test_what_is_ambiguous_names_the_setting_that_settles_it(read, content, setting):
    with pytest.raises(InputError, match=f"scenario.{next(iter(setting))}="):
        read(content)
    assert read(content, **setting).names


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("210.5", "nan"), "line 3, column 'x'"),
        (CLEAN + "1,b,400,0\n", "'b' is in two places at 1 s"),
        ("latitude,longitute\n1,2\n", "Did you mean 'longitute'"),
        ('<!DOCTYPE a [<!ENTITY e "x">]>' + XML, "entities are not allowed"),
        (XML[:-20], "cut short"),
        ("<fcd-export>" + "<a>" * 100, "nested"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
    ],
)
def test_a_broken_trace_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@needs_shared
def test_the_forms_of_the_bologna_trace_agree():
    names = ("fcd.xml.gz", "fcd.csv", "fcd.parquet", "fcd-lonlat.xml.gz")
    traces = [read_trace(SHARED / "field/bologna" / name, Scenario()) for name in names]
    *metres, degrees = (positions(trace.tracks, 290) for trace in traces)
    assert metres[0][traces[0].names.index("Audinot_12_1")].tolist() == [620.41, 933.80]
    for other in metres[1:]:
        np.testing.assert_allclose(other, metres[0], atol=0.01)
    np.testing.assert_allclose(pdist(degrees), pdist(metres[0]), rtol=0.005, atol=0.3)
