"""Opens an S3 URI. Unlike Arrow's parser, this asks no server or metadata address anything."""

import configparser
import os
from urllib.parse import parse_qsl, unquote

import pyarrow.fs as arrow_fs

from emjs_core.support.errors import InputError, unknown
from sweep.console.redaction import split_credentials


def open_bucket(uri: str) -> tuple[arrow_fs.FileSystem, str]:
    """Return the file system and the path of `s3://[KEY:SECRET@]BUCKET/PATH[?OPTIONS]`."""
    credentials, address = split_credentials(uri)
    root, _, query = address.partition("?")
    options = {
        "region": _variable("AWS_REGION", "AWS_DEFAULT_REGION"),
        "endpoint_override": _variable("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"),
        "scheme": None,
    }
    for key, value in parse_qsl(query):
        if key not in options:
            raise unknown("S3 option", key, options)
        options[key] = value
    options["region"] = options["region"] or _region_of_profile() or "us-east-1"
    if credentials:
        key, _, secret = credentials.partition(":")
        options |= {"access_key": unquote(key), "secret_key": unquote(secret)}
    filesystem = arrow_fs.S3FileSystem(
        **options,
        connect_timeout=5,
        request_timeout=30,
        retry_strategy=arrow_fs.AwsStandardS3RetryStrategy(max_attempts=2),
        allow_delayed_open=True,  # A part is then one request, which cannot be cut short.
    )
    return filesystem, root.rstrip("/")


def _variable(*names: str) -> str | None:
    return next(filter(None, map(os.environ.get, names)), None)


def _region_of_profile() -> str | None:
    """Return the region in the user's AWS files, where the AWS command line would find it."""
    profile = _variable("AWS_PROFILE", "AWS_DEFAULT_PROFILE") or "default"
    for path in (
        _variable("AWS_SHARED_CREDENTIALS_FILE") or "~/.aws/credentials",
        _variable("AWS_CONFIG_FILE") or "~/.aws/config",
    ):
        sections = configparser.RawConfigParser(strict=False, inline_comment_prefixes=("#", ";"))
        try:
            sections.read(os.path.expanduser(path), encoding="utf-8-sig")
        except (configparser.Error, UnicodeError):  # Their messages would quote a secret.
            raise InputError(f"{path} is not an INI file. Mend it, or set AWS_REGION.") from None
        for section in (f"profile {profile}", profile):
            if region := sections.get(section, "region", fallback=None):
                return region
    return None
