import gzip

import pandas as pd
import pytest

from emjs_core.reading.inputs.factors import read_factors
from emjs_core.reading.inputs.profile_table import read_profile
from emjs_core.reading.tables.options import TableOptions
from emjs_core.support.errors import InputError
from sweep.profiling.tables import DeviceTable, ServerTables, missing_facts
from sweep.profiling.tasks import Allocation
from sweep.profiling.timing import Measurement

HEADER = "app,hardware,units,processing_ms"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "profile.csv"


def record(path, units=1, batch=None, hardware="box", timings=(10.0, 14.69)):
    allocation = Allocation("a", units, batch or 1)
    tables = ServerTables(path, hardware, with_batch=batch is not None)
    tables.check([allocation])
    tables.record(Measurement(allocation, timings))
    return tables


def test_other_rows_and_columns_are_kept(path):
    path.write_text(f'{HEADER},note\na,box,1,99,"old, slow"\na,other,1,7.50,NA\nb,box,1,3,007\n')
    record(path)
    record(path, units=2, batch=4)
    assert path.read_text().splitlines() == [
        f"{HEADER},note,batch",
        'a,box,1,12.345,"old, slow",1',
        "a,other,1,7.50,NA,1",
        "b,box,1,3,007,1",
        "a,box,2,12.345,,4",
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("unit", "old", "new"), [("ms", "7", "12,3450"), ("s", "0,007", "0,012345")]
)
def test_a_spreadsheets_file_keeps_its_dialect_and_units(path, encoding, unit, old, new):
    header = f"Model;Server;Cores;Latency ({unit});deadline_ms;input_mb;output_mb;local_ms;local_w"
    text = f"{header}\r\na;größer;1;{old};100;1;1;90;4\r\n"
    path.write_bytes(text.encode(encoding))
    record(path)
    assert path.read_bytes() == f"{text}a;box;1;{new};;;;;\r\n".encode(encoding)
    [app] = read_profile(path, TableOptions(""))[0].applications
    assert app.curves["box"][1][1] == pytest.approx((12.345,))
    assert app.curves["größer"][1][1] == pytest.approx((7,))


@pytest.mark.parametrize(
    "content",
    [
        f"Measured in May\n{HEADER}\na,box,1,5\n".encode(),
        f"{HEADER}\na,box,1,5\nTotal,,,5\n".encode(),
        f"{HEADER}\na,box,1,5,stray\n".encode(),
        f"{HEADER}\na,größer,1,5\n".encode("cp1252"),
        f"{HEADER},input_mb\na,box,1,5,1\na,box,1,9,2\n".encode(),
        f"{HEADER},precision\na,box,1,5,half\na,box,1,9,full\n".encode(),
        gzip.compress(f"{HEADER}\na,box,1,5\n".encode()),
        b'{"app": "a", "hardware": "box", "units": 1, "processing_ms": 5}\n',
        b"app,hardware,units,time\na,box,1,5\n",
        b"app,hardware,batch,processing_ms\na,box,1,5\n",
        b"x,y\n1,2\n",
    ],
)
def test_a_file_that_would_lose_something_is_refused(path, content):
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"profile\.csv"):
        record(path)
    assert path.read_bytes() == content


def test_only_the_measured_allocations_factors_are_replaced(path):
    factors = path.with_name("factors.csv")
    factors.write_text("factor\n1.25\n")
    record(path, hardware="other", timings=[9.0, 11.0])
    record(path, timings=[1.0, 3.0])
    record(path, timings=[8.0, 12.0])
    read = read_factors(factors)
    assert read.values == (0.8, 0.9, 1.1, 1.2, 1.25)
    assert not read.account.doubts
    assert list(pd.read_csv(path).processing_ms) == [10, 10]


def test_the_devices_time_replaces_a_range(path):
    path.write_text(
        f"{HEADER},local_ms_min,local_ms_max\na,box,1,5,,\na,box,2,3,7,9\nb,box,1,5,1,2\n"
    )
    DeviceTable(path).record(Measurement(Allocation("a", 4, 1), [20.0, 30.0]))
    assert path.read_text().splitlines()[1:] == ["a,box,1,5,,,25", "a,box,2,3,,,", "b,box,1,5,1,2,"]


def test_what_is_missing_is_named_for_each_application(path):
    facts = "share,deadline_ms,input_mb_max,output_mb,local_ms,local_w"
    path.write_text(f"{HEADER},{facts}\nb,box,1,5,1,1,1,1,1,1\na,box,2,5,,1,1,1,1,\n")
    assert missing_facts(record(path).profile) == {"a": ["local_w", "share"]}


def test_a_profile_with_modes_is_refused_and_kept(path):
    text = f"{HEADER},mode\na,box,1,99,large\n"
    path.write_text(text)
    for use in (record, DeviceTable):
        with pytest.raises(InputError, match="has modes"):
            use(path)
    assert path.read_text() == text
