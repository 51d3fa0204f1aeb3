"""The simulator as a Gymnasium environment, in which one step is one request."""

from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any, Self

import gymnasium
import numpy as np

from emjs_core.algorithms.episode import (
    CANDIDATE_FEATURES,
    JOB_FEATURES,
    LARGEST,
    Episode,
    Mask,
    Observation,
    actions_on,
)
from emjs_core.execution.events import Event
from emjs_core.model.job_table import rows_of
from emjs_core.support.errors import InputError, require, unknown
from emjs_core.support.files import PathLike
from sweep.analysis.measures.pricing import priced
from sweep.analysis.measures.single import observation_of, values_in
from sweep.plan.identity import EPISODE_SEEDS
from sweep.rl.source import EpisodeKey, EpisodeSource

EMPTY_EPISODES = 100
"""After so many jobsets in a row with no job, the workload is refused."""


class OffloadingEnv(gymnasium.Env[Observation, Any]):
    """An episode is one jobset under one draw. `sweep.make_env` describes the arguments.

    It draws nothing, but takes any `render_mode`, since training libraries pass one unasked.
    A copy or a pickle goes on from the same step, and independently of the original.

    Attributes
    ----------
    actions
        What each action means: `None` to run locally, or a server's id and a number of units.
        Where jobs have several modes, the number of one follows.
    job_features, candidate_features
        An observation has the first, and then the second for each action but the local one.
    """

    job_features = JOB_FEATURES
    candidate_features = CANDIDATE_FEATURES

    def __init__(
        self,
        overrides: Sequence[str] = (),
        miss_penalty: float = 0.0,
        config_dir: PathLike | None = None,
        render_mode: str | None = None,
    ) -> None:
        texts = not isinstance(overrides, str) and all(isinstance(each, str) for each in overrides)
        require(texts, "overrides should be a list of strings, such as ['workload=poisson'].")
        require(0 <= miss_penalty < np.inf, "miss_penalty should be a number from 0.")
        self.miss_penalty = miss_penalty
        self._source = EpisodeSource(overrides, Path(config_dir) if config_dir else None)
        self._episode: Episode | None = None
        self.actions = actions_on(self._source.network, self._source.mode_count)
        size = len(JOB_FEATURES) + len(CANDIDATE_FEATURES) * (len(self.actions) - 1)
        self.action_space = gymnasium.spaces.Discrete(len(self.actions))
        self.observation_space = gymnasium.spaces.Box(0, LARGEST, (size,), np.float32)
        self._nothing = np.zeros(size, np.float32), np.arange(len(self.actions)) == 0

    def __copy__(self) -> Self:
        """Return a deep copy: two environments cannot step one episode."""
        return deepcopy(self)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode, on a jobset and a draw that no trial of any sweep has.

        To evaluate only, `options={"trial": 0, "draw": 0}` plays one of the sweep's own.
        """
        super().reset(seed=seed)
        options = options or {}
        for key in options.keys() - {"trial", "draw"}:
            raise unknown("option", key, ["trial", "draw"])
        for _ in range(1 if options else EMPTY_EPISODES):
            self._episode = self._source.episode(self._episode_key(options))
            if self._episode.shown:
                observation, mask = self._episode.shown
                return observation, _masks(mask)
        raise InputError(
            "the jobsets have no job to decide on. Raise the load, or lower the margin."
        )

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Decide on one request. The reward is that of the outcomes until the next."""
        episode = self._episode
        if not (episode and episode.shown):
            raise gymnasium.error.ResetNeeded("call reset() to begin an episode.")
        outcomes = tuple(
            (ago, self._reward(episode, outcome)) for ago, outcome in episode.step(action)
        )
        observation, mask = episode.shown or (each.copy() for each in self._nothing)
        info: dict[str, Any] = _masks(mask) | {"outcomes": outcomes}
        done = episode.shown is None
        if done:
            observed = observation_of(episode.simulation.execution())
            info["measures"] = values_in(priced(observed, self._source.hardware))
        return observation, sum((reward for _, reward in outcomes), 0.0), done, False, info

    def render(self) -> None:
        """Draw nothing. `emjs show` draws a sweep's schedules."""

    def action_masks(self) -> Mask:
        """Return which actions fit the request that waits."""
        shown = self._episode.shown if self._episode else None
        _, mask = shown or self._nothing
        return mask.copy()

    def _episode_key(self, options: dict[str, Any]) -> EpisodeKey:
        if options:
            return self._source.of_trial(options.get("trial", 0), options.get("draw", 0))
        seed = int(self.np_random.integers(EPISODE_SEEDS.start, EPISODE_SEEDS.stop))
        paths = self._source.paths
        return EpisodeKey(seed, 0, paths[seed % len(paths)] if paths else None)

    def _reward(self, episode: Episode, outcome: Event) -> float:
        simulation = episode.simulation
        at = simulation.traffic.places[str(outcome.job)]
        job = rows_of(simulation.traffic.jobset.jobs)[at]
        served = outcome.kind == "on_time"
        if self._source.planning.objective == "jobs":
            gain = simulation.weight(at) if served else 0.0
        else:
            avoided_mj = job.local_ms * job.local_w if served else 0.0
            gain = avoided_mj - simulation.radio_mj.item(at)
        if outcome.kind == "missed":
            gain -= self.miss_penalty
        return gain


def _masks(mask: Mask) -> dict[str, Any]:
    """Return a mask as booleans, and as the integers that `action_space.sample` takes."""
    return {"action_mask": mask, "sample_mask": mask.astype(np.int8)}
