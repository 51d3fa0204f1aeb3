import numpy as np

from emjs_core.reading.inputs.profile_table import read_profile
from emjs_core.reading.tables.options import TableOptions

HEADER = "app,hardware,units,processing_ms,input_mb,deadline_ms,output_mb,local_ms,local_w"
FIRST = "ocr,nano,1,10,0.5,100,0.1,50,5"


def time_and_doubts(tmp_path, *rows):
    path = tmp_path / "profile.csv"
    path.write_text("\n".join([HEADER, FIRST, *rows]))
    profile, account = read_profile(path, TableOptions("scenario.profile_"))
    return profile.applications[0].processing_ms(np.array([0.5]))[0, 0], account.doubts


def test_repeats_are_averaged_if_only_one_row_gives_the_input_size(tmp_path):
    assert time_and_doubts(tmp_path, "ocr,nano,1,20", "ocr,nano,1,30") == (20, ())


def test_a_row_with_no_size_among_several_sizes_is_doubted(tmp_path):
    _, (doubt,) = time_and_doubts(tmp_path, "ocr,nano,1,12", "ocr,nano,1,30,1")
    assert "'input_mb' is empty on line 3" in doubt


def test_other_hardware_may_be_measured_at_no_size(tmp_path):
    assert time_and_doubts(tmp_path, "ocr,nano,1,30,1", "ocr,orin,1,4") == (10, ())


def test_a_heading_in_an_unnamed_code_page_keeps_its_unit(tmp_path):
    path = tmp_path / "profile.csv"
    path.write_text(f"{HEADER.replace('processing_ms', 'time (µs)')}\n{FIRST}\n", "cp1252")
    profile, _ = read_profile(path, TableOptions("scenario.profile_"))
    assert profile.applications[0].processing_ms(np.array([0.5]))[0, 0] == 0.01
