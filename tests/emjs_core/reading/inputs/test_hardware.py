import pytest

from emjs_core import InputError
from emjs_core.reading.inputs.hardware import read_hardware, require_listed
from emjs_core.reading.tables.options import TableOptions


def read(tmp_path, text, **options):
    (path := tmp_path / "hardware.csv").write_text(text)
    return read_hardware(path, TableOptions("scenario.hardware_", **options))


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("hardware,price,idle_w,peak_w\ngpu,1200.5,50,250\n", None),
        ("Kind;Price (EUR);Idle (W);Peak (kW)\ngpu;1.200,50;50;0,25\n", None),
        (
            "Typ,Preis,Ruhe,Last\ngpu,1200.5,50,250\n",
            ("hardware:Typ", "idle_w:Ruhe", "peak_w:Last", "price:Preis"),
        ),
        ("gpu,1200.5,50,0.25\n", ("hardware", "price", "idle_w", "peak_kw")),
    ],
)
def test_a_table_is_read_however_it_is_written(tmp_path, text, columns):
    hardware = read(tmp_path, text, columns=columns)
    assert hardware.kinds == {"gpu": {"price": 1200.5, "idle_w": 50, "peak_w": 250}}
    assert not hardware.account.doubts


def test_what_is_not_given_stays_unknown(tmp_path):
    assert read(tmp_path, "hardware,price\na,0\nb,\n").kinds == {"a": {"price": 0}, "b": {}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hardware,price\na,-1\n", "line 2, column 'price'.*at least 0"),
        ("hardware,idle_w,peak_w\na,90,80\n", "80 W is below the idle_w of 'a', 90 W"),
        ("hardware,price\na,1\na,1\n", "line 3.*'a' is listed twice"),
        ("hardware,price\na,cheap\n", "is not a number"),
        ("hardware,price,idel_w\na,1,2\n", "Did you mean 'idle_w'"),
        ("hardware,weight\na,1\n", "gives no price, idle_w or peak_w"),
    ],
)
def test_bad_tables_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_every_kind_of_the_network_must_be_listed(tmp_path):
    hardware = read(tmp_path, "hardware,price\nRTX 3090,1\ncpu,2\n")
    with pytest.raises(InputError, match=r"does not list 'rtx3090'.*'RTX 3090' means it"):
        require_listed(hardware, ["cpu", "rtx3090"])
    with pytest.raises(InputError, match="a server with no `hardware`"):
        require_listed(hardware, ["cpu", None])
