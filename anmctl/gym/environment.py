"""The single and the vectorised environment."""

import secrets
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import Env
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from anmctl.arrays import Bools, Floats
from anmctl.errors import InputError, suggest
from anmctl.formats.locating import load_case
from anmctl.gym.episodes import Episodes, Info
from anmctl.gym.observations import Observations
from anmctl.simulation.case import Case


def _refuse_rendering(render_mode: str | None) -> None:
    if render_mode is not None:
        cause = f"render_mode is {render_mode!r}, but this environment draws nothing"
        raise InputError(cause, "Give None. For figures, run the agent with `anmctl simulate`, then `anmctl plot`.")


class _Runs:
    """What both environments share: a reset with a seed starts at run 0, and one without takes the next runs."""

    def _open(self, case: Case | str | Path, batch: int, steps: int, random_days: bool) -> None:
        self.case = case if isinstance(case, Case) else load_case(case)
        self._episodes = Episodes(self.case, batch, steps, random_days)
        self.action_names, self.observation_names = self._episodes.actions.names, self._episodes.observations.names
        self._seed: int | None = None
        self._next_run = 0

    def _start(self, seed: int | None, options: dict[str, Any] | None) -> tuple[Observations, Floats, Info]:
        for key in (options or {}).keys() - {"run"}:
            raise InputError(f"unknown reset option {key!r}", suggest(key, ["run"]))
        if seed is not None:
            self._seed, self._next_run = seed, 0
        elif self._seed is None:
            self._seed = secrets.randbits(64)
        batch, given = self._episodes.batch, np.asarray((options or {}).get("run", self._next_run))
        if given.shape not in ((), (batch,)) or given.dtype.kind not in "iu" or given.min() < 0:
            raise InputError(f"the option 'run' is {given}", f"Give a whole number from 0, or a list of {batch}.")
        runs = given if given.ndim else given + np.arange(batch)
        self._next_run = int(runs.max()) + 1
        return self._episodes.start(self._seed, runs)


class GridEnv(_Runs, Env[Observations, ArrayLike]):
    """An episode is a run of `simulate`, and its rewards are that run's, in euros.

    With `random_days`, each episode starts on a day drawn from the case's recorded series.
    """

    def __init__(
        self,
        case: Case | str | Path = "case33",
        *,
        steps: int = 288,
        random_days: bool = False,
        render_mode: str | None = None,
    ) -> None:
        _refuse_rendering(render_mode)
        self._open(case, 1, steps, random_days)
        self.action_space, self.observation_space = self._episodes.actions.space, self._episodes.observations.space

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observations, Info]:
        super().reset(seed=seed)
        observations, _, info = self._start(seed, options)
        return observations[0], {"action_mask": info["action_mask"][0]}

    def step(self, action: ArrayLike) -> tuple[Observations, float, bool, bool, Info]:
        episodes = self._episodes
        if episodes.done:
            raise ResetNeeded("no episode is under way: call reset()")
        observations, rewards, info = episodes.advance(episodes.actions.checked(action)[None])
        return observations[0], rewards.item(), False, episodes.done, {key: batch[0] for key, batch in info.items()}


class VectorGridEnv(_Runs, VectorEnv[Observations, ArrayLike, Any]):
    """`num_envs` successive runs, solved as one batch. They end together, and the step after that starts the next."""

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012 - read from the class

    def __init__(
        self,
        case: Case | str | Path = "case33",
        num_envs: int = 1,
        *,
        steps: int = 288,
        random_days: bool = False,
        render_mode: str | None = None,
    ) -> None:
        _refuse_rendering(render_mode)
        if num_envs < 1:
            raise InputError(f"num_envs is {num_envs}", "Give 1 or more.")
        self._open(case, num_envs, steps, random_days)
        self.num_envs = num_envs
        self.single_action_space = self._episodes.actions.space
        self.single_observation_space = self._episodes.observations.space
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_space = batch_space(self.single_observation_space, num_envs)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observations, Info]:
        super().reset(seed=seed)
        observations, _, info = self._start(seed, options)
        return observations, self._with_presence(info)

    def step(self, actions: ArrayLike) -> tuple[Observations, Floats, Bools, Bools, Info]:
        episodes = self._episodes
        if self._seed is None:
            raise ResetNeeded("no episode is under way: call reset()")
        vectors = episodes.actions.checked(actions, self.num_envs)
        observations, rewards, info = self._start(None, None) if episodes.done else episodes.advance(vectors)
        truncated = np.full(self.num_envs, episodes.done)
        return observations, rewards, np.zeros_like(truncated), truncated, self._with_presence(info)

    def _with_presence(self, info: Info) -> Info:
        """Gymnasium's convention: `_key` says which environments have `key`."""
        return info | {f"_{key}": np.ones(self.num_envs, bool) for key in info}
