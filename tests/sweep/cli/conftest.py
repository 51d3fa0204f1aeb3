import pytest

from tests.support.jobsets import job, street


@pytest.fixture
def in_a_folder_with_a_jobset(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    street(job("a"), job("b")).save("street.json")
