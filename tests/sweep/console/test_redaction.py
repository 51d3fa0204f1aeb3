import shutil

import pytest

from sweep import open_sweep
from sweep.console.redaction import redact
from sweep.store.manifest.manifest import write_manifest


@pytest.mark.parametrize("user", ["me", "me@lab.org", ""])
@pytest.mark.parametrize("password", ["hunter2", "hun@ter/2", "hun:ter#2?", "hun ter2", "1234"])
def test_no_user_or_password_stays_in_a_uri(user, password):
    assert redact(f"uri=https://{user}:{password}@host:5000/a b") == "uri=https://host:5000/a b"


@pytest.mark.parametrize(
    "text", ["sqlite:////home/me@lab/a.db", "http://host:5000 is down; ask me@lab.org"]
)
def test_an_at_sign_elsewhere_is_left_alone(text):
    assert redact(text) == text


def test_the_manifest_holds_no_password_of_an_email_address(finished, tmp_path):
    sweep = open_sweep(shutil.copytree(finished / "out", tmp_path / "out"))
    sweep.manifest["config"]["tracking"]["uri"] = "https://me@lab.org:hunter2@host"
    write_manifest(sweep.folder, sweep.manifest)
    assert open_sweep(tmp_path / "out").manifest["config"]["tracking"]["uri"] == "https://host"
