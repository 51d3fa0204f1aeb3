"""`emjs submit` and Ray's own client, against a dashboard that fails on cue."""

import asyncio
import json
import shlex
import threading
from contextlib import contextmanager

import pytest
import ray
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from tests.support.command import QUICK, emjs_here

LOG = ["one\n", "two\n", "three\n"]


class Dashboard:
    """Drops the first log connections, each a line later. `then` is the status of all after one."""

    def __init__(self, status=200, drops=0, then=200):
        self.status, self.drops, self.then = status, drops, then
        self.tails = 0

    async def answer(self, request):
        await request.read()
        if self.status != 200:
            return web.Response(status=self.status)
        if request.path.endswith("/tail"):
            return await self.tail(request)
        job = {"job_id": "job7", "submission_id": "job7", "type": "SUBMISSION", "entrypoint": ""}
        if request.method == "POST":
            self.job = await request.json()
            return web.json_response({key: job[key] for key in ("job_id", "submission_id")})
        state = {"status": "SUCCEEDED" if self.tails > self.drops else "RUNNING"}
        return web.json_response(job | state | {"ray_version": ray.__version__})

    async def tail(self, request):
        self.tails += 1
        socket = web.WebSocketResponse()
        await socket.prepare(request)
        dropping = self.tails <= self.drops
        await socket.send_str("".join(LOG[: self.tails] if dropping else LOG))
        if dropping:
            self.status = self.then
            request.transport.close()
        else:
            await socket.close()
        return socket

    @contextmanager
    def serving(self):
        loop = asyncio.new_event_loop()
        server = RawTestServer(self.answer, host="127.0.0.1")
        loop.run_until_complete(server.start_server())
        (thread := threading.Thread(target=loop.run_forever)).start()
        try:
            yield f"http://127.0.0.1:{server.port}"
        finally:
            asyncio.run_coroutine_threadsafe(server.close(), loop).result()
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()


@pytest.fixture
def submit(tmp_path, monkeypatch, capsys):
    def submit_to(dashboard, words=QUICK):
        with dashboard.serving() as address:
            return emjs_here("submit", *words, "--address", address, capsys=capsys)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RAY_AUTH_TOKEN", "0" * 64)
    monkeypatch.setattr("sweep.cluster.job_log.PAUSE_S", 0)
    return submit_to


def test_a_dropped_log_goes_on_where_it_stopped(submit):
    status, out, error = submit(Dashboard(drops=2))
    assert (status, out) == (0, "".join(LOG))
    assert "reconnecting" in error
    assert error.splitlines()[-1].startswith("The results are on the head node.")


def test_a_dashboard_that_stays_away_leaves_the_command_that_follows_the_job(submit):
    status, out, error = submit(Dashboard(drops=1, then=503))
    assert (status, out) == (1, LOG[0])
    assert "ray job logs --follow --address http://127.0.0.1:" in error
    assert error.endswith(" job7\n")


@pytest.mark.parametrize(
    ("answer", "named"),
    [(503, "not available (HTTP 503)"), (404, "no Ray dashboard"), (403, "token"), (500, "500")],
)
def test_an_http_error_is_no_clash_of_versions(submit, answer, named):
    status, _, error = submit(Dashboard(answer))
    assert status == 2
    assert named in error
    assert "same versions" not in error


def test_a_search_is_sent_as_a_command_that_runs_on_the_head(submit, tmp_path, monkeypatch, capsys):
    words = ["algorithms=[lbs]", "jobsets=2", "lp.bound=false", "tracking=none"]
    words += [
        "cluster=none",
        f"output={tmp_path}/out",
        "scenario.servers=1,9",
        "--maximize",
        "served_share",
    ]
    dashboard = Dashboard()
    assert not submit(dashboard, [*words, "--across", "workload.jobs=5,9"])[0]
    for name, value in dashboard.job["runtime_env"]["env_vars"].items():
        monkeypatch.setenv(name, value)
    sent = shlex.split(dashboard.job["entrypoint"])[3:]
    assert "differs from the submitted" in emjs_here(*sent, "seed=1", capsys=capsys)[2]
    facts = json.loads(emjs_here(*sent, "--json", capsys=capsys)[1])
    assert (facts["best"], facts["across"]) == ({"scenario.servers": 9}, {"workload.jobs": [5, 9]})
