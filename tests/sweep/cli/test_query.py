from tests.support.command import emjs_here


def test_an_unquoted_key_in_sql_is_explained(finished, capsys):
    sql = "SELECT workload.jobs FROM trials"
    status, _, error = emjs_here("query", finished / "out", sql, capsys=capsys)
    assert status == 2
    assert '"workload.jobs"' in error
