"""The frames that a `JobMeasure` is given: a row for each request, and what became of it."""

import numpy as np
import pandas as pd

from emjs_core.execution.service import FATES, SERVED, Service, rows_by_mode
from emjs_core.execution.traffic import Traffic
from emjs_core.model.jobset import table_of

OF_REQUEST = ("job", "app", "device", "release", "deadline")
OF_SERVICE = ("served", "on_time", "cause", "latency_ms", "server", "saving_mj", "mode")
TAG_PREFIX = "tags."
"""A tag whose name is taken by one of those columns gets this prefix."""
UNNAMED_MODE = "first"

_CAUSES = pd.array([None, *FATES[1:], "no_device"], "str")
_NO_DEVICE = len(FATES)


class JobFrames:
    """Makes the frames of one traffic, which must be `detailed`.

    They count the same requests as the shares do: the jobs that are released after any warm-up, and
    then the arrivals that found no device.
    """

    def __init__(self, traffic: Traffic) -> None:
        self._traffic = traffic
        self._counted = np.flatnonzero(traffic.release > traffic.warm_up_slots)
        self._servers = pd.array([server.id for server in traffic.jobset.servers], "str")
        table = table_of(traffic.jobset)
        jobs = pd.DataFrame(
            {
                "job": pd.array(table.ids, "str"),
                "app": pd.array(table.labels["app"], "str"),
                "device": pd.array(table.labels["device"], "str"),
                "release": table.slots("release").astype(np.int64),
                "deadline": table.slots("deadline").astype(np.int64),
            }
        )
        self._modes = pd.array([name or UNNAMED_MODE for name in table.mode_names], "str")
        tags = pd.DataFrame(list(table.labels["tags"]))
        self._of_service = list(OF_SERVICE)
        if "mode" in tags and not any(table.mode_names):  # Without modes, the tag keeps its name.
            self._of_service.remove("mode")
        jobs = jobs.join(_tag_columns(tags, [*OF_REQUEST, *self._of_service]))
        lost_apps = np.repeat(np.array(traffic.apps, object), traffic.no_device)
        requests = [jobs.iloc[self._counted]]
        if len(lost_apps):
            requests.append(pd.DataFrame({"app": pd.array(lost_apps, "str")}))
        self._requests = pd.concat(requests, ignore_index=True)

    def of_draw(self, service: Service, draw: int) -> pd.DataFrame:
        """Return the frame of one of a service's draws. Whoever gets it may change it."""
        traffic = self._traffic
        lost = len(self._requests) - len(self._counted)

        def by_request(by_job: np.ndarray, if_no_device: float) -> np.ndarray:
            return np.concatenate([by_job[self._counted], np.full(lost, if_no_device)])

        fates = by_request(service.fates[draw], _NO_DEVICE)
        latency = service.latency[draw]
        mode_rows = np.where(service.server[draw] >= 0, rows_by_mode(traffic, service)[draw], -1)
        outcomes = {
            "served": fates == SERVED,
            "on_time": by_request(latency <= traffic.lifetime, False),
            "cause": _CAUSES.take(fates),
            "latency_ms": by_request(latency.astype(float) * traffic.jobset.slot_ms, np.nan),
            "server": self._servers.take(by_request(service.server[draw], -1), allow_fill=True),
            "saving_mj": by_request(service.saving_mj[draw], 0.0),
            "mode": self._modes.take(by_request(mode_rows, -1), allow_fill=True),
        }
        served = pd.DataFrame({name: outcomes[name] for name in self._of_service})
        own = len(OF_REQUEST)
        columns = self._requests.iloc[:, :own], served, self._requests.iloc[:, own:]
        return pd.concat(columns, axis=1).copy()


def _tag_columns(tags: pd.DataFrame, taken: list[str]) -> pd.DataFrame:
    """Return the tags under names that no other column has."""
    renamed = {}
    for name in tags.columns.intersection(taken):
        renamed[name] = TAG_PREFIX + name
        while renamed[name] in tags:
            renamed[name] = TAG_PREFIX + renamed[name]
    return tags.rename(columns=renamed)
