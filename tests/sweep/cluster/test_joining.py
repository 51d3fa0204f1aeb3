import socket
from unittest.mock import patch

import pytest

from emjs_core import InputError
from sweep.cluster.joining import joined
from tests.support.command import QUICK, emjs


@pytest.mark.ray_or_browser
def test_a_listener_that_never_answers_is_given_up_when_the_user_says(tmp_path):
    env = {"EMJS_JOIN_TIMEOUT_S": "1", "RAY_AUTH_TOKEN": "0" * 64}
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"cluster.address=ray://127.0.0.1:{silent.getsockname()[1]}"
        settings = {"cwd": tmp_path, "status": 2, "env": env}
        done = emjs("run", *QUICK, address, **settings)
    assert "no Ray cluster accepted this driver within 1 s" in done.stderr


@pytest.mark.parametrize("value", ["0", "soon", "1.5"])
def test_a_patience_that_is_no_number_of_seconds_is_refused(monkeypatch, value):
    monkeypatch.setenv("EMJS_JOIN_TIMEOUT_S", value)
    with pytest.raises(InputError, match="should be whole seconds"), joined("auto", False):
        pass


NO_SERVER = ConnectionAbortedError("Initialization failure:\nStarting Ray client server failed.")


def test_a_head_whose_server_died_is_asked_again(capsys):
    with patch("ray.init", side_effect=[NO_SERVER, None]) as init, patch("ray.shutdown"):
        with joined("auto", False):
            assert init.call_count == 2
        assert "Trying again" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("error", "attempts", "cause"),
    [(NO_SERVER, 5, "Starting Ray client server"), (ConnectionError("refused"), 1, "refused")],
)
def test_only_that_is_tried_again_and_not_for_ever(error, attempts, cause):
    with patch("ray.init", side_effect=error) as init, patch("ray.shutdown"):
        with pytest.raises(InputError, match=cause), joined("auto", False):
            pass
        assert init.call_count == attempts
