import json
import shutil

from tests.support.command import emjs_here
from tests.support.jobsets import ROOT


def test_an_unquoted_key_in_sql_is_explained(finished, capsys):
    sql = "SELECT workload.jobs FROM trials"
    status, _, error = emjs_here("query", finished / "out", sql, capsys=capsys)
    assert status == 2
    assert '"workload.jobs"' in error


def test_json_keeps_columns_that_share_a_name(tmp_path, capsys):
    folder = shutil.copytree(ROOT / "tests/fixtures/sweep-v1", tmp_path / "out")
    sql = "SELECT 1 AS ratio, 2 AS ratio, 3 AS ratio_1"
    output = emjs_here("query", folder, sql, "--format", "json", capsys=capsys)[1]
    assert json.loads(output) == [{"ratio": 1, "ratio_2": 2, "ratio_1": 3}]
