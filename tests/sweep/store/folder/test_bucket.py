import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emjs_core.support.errors import InputError
from sweep.console.redaction import redact
from sweep.store.folder.folder import Folder

OPTIONS = "?endpoint_override=127.0.0.1:1&scheme=http"


@pytest.fixture(autouse=True)
def aws_files(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "credentials"))


def assert_read_rightly(secret, root):
    uri = f"s3://{f'KEY:{secret}@' if secret else ''}{root}{OPTIONS}"
    folder = Folder(uri)
    assert folder.root == root
    _, [settings] = folder.filesystem.__reduce__()
    assert (settings["secret_key"] or "") == secret
    assert redact(f"at '{uri}' now") == f"at '{folder}' now" == f"at 's3://{root}{OPTIONS}' now"


@given(
    st.text("aZ09+/=:", max_size=12),
    st.sampled_from(["lab", "my.lab"]),
    st.sampled_from(["", "/night", "/users/a@uni.edu/night", "/a@uni.edu/b@uni.edu", "/at@12:00"]),
)
def test_an_at_sign_in_the_path_names_no_bucket(secret, bucket, path):
    assert_read_rightly(secret, bucket + path)


@pytest.mark.parametrize("secret", ["se/c@ret", "hun@ter/2", "12 3/4", "a@bcd e"])
@pytest.mark.parametrize("root", ["lab/night", "lab/users/a@uni.edu/night"])
def test_a_secret_may_hold_at_signs_slashes_and_spaces(secret, root):
    assert_read_rightly(secret, root)


@pytest.mark.parametrize(
    ("variables", "option", "region"),
    [
        ({}, "", "eu-west-1"),
        ({"AWS_PROFILE": "lab"}, "", "ap-south-1"),
        ({"AWS_PROFILE": "keys"}, "", "ca-central-1"),
        ({"AWS_PROFILE": "bare"}, "", "us-east-1"),
        ({"AWS_REGION": "sa-east-1"}, "", "sa-east-1"),
        ({"AWS_REGION": "sa-east-1"}, "&region=eu-north-1", "eu-north-1"),
    ],
)
def test_the_region_is_the_uris_the_variables_or_the_profiles(
    tmp_path, monkeypatch, variables, option, region
):
    profiles = "[default]\nregion = eu-west-1\n[profile lab]\nregion=ap-south-1\n[profile bare]\n"
    (tmp_path / "config").write_text(profiles)
    (tmp_path / "credentials").write_text("[keys]\nregion = ca-central-1\n")
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert Folder(f"s3://KEY:SECRET@lab/night{OPTIONS}{option}").filesystem.region == region


def test_a_broken_profile_is_named_but_not_quoted(tmp_path):
    (tmp_path / "credentials").write_text("aws_secret_access_key = hunter2\n")
    with pytest.raises(InputError, match="credentials is not an INI file") as refusal:
        Folder(f"s3://lab/night{OPTIONS}")
    assert "hunter2" not in str(refusal.value)
