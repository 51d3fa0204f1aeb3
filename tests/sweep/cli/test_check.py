import pytest

from tests.support.command import emjs_here
from tests.support.jobsets import job, street

pytestmark = pytest.mark.usefixtures("in_a_folder_with_a_jobset")


def test_check_exits_1_and_names_the_rules(tmp_path, capsys):
    emjs_here("solve", "street.json", "-a", "lbs", "-o", "s.json", capsys=capsys)
    street(job("a", deadline=3)).save("other.json")
    status, out, _ = emjs_here("check", "other.json", "s.json", capsys=capsys)
    assert status == 1
    assert "deadline" in out
    assert "unknown-job" in out
