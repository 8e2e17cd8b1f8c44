"""The mill as a Gymnasium environment, alone and as a vector."""

import operator
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from ._library import Flags, Floats, refuse_masked
from ._mills import Mills
from ._render import Frame, render

_METADATA = {"render_modes": ["rgb_array"], "render_fps": 10}


def _checked(render_mode: str | None) -> str | None:
    if render_mode not in (None, "rgb_array"):
        raise ValueError(f"render_mode must be None or 'rgb_array', not {render_mode!r}")
    return render_mode


class _Saving:
    _mills: Mills
    np_random: Any

    def get_state(self) -> bytes:
        """The drops, their flows and their random numbers, for set_state()."""
        return self._mills.save()

    def set_state(self, state: bytes) -> Floats:
        """Go back to a state of an environment with the same keys. Returns its observation."""
        self._mills.restore(state, self.np_random)
        return self._seen()

    def _seen(self) -> Floats:
        return self._mills.seen.copy()


class MillEnv(_Saving, gymnasium.Env[Floats, ArrayLike]):
    """One drop in a mill with the given job keys.

    An observation is the measured (x, y). An action is the pushes, from -1 to 1, of the rollers
    that may act, in the order 11, 12, 21, 22. An escape terminates an episode, and `steps`
    truncates it. reset() takes the option `start`.
    """

    metadata = _METADATA

    def __init__(
        self, render_mode: str | None = None, kernel: str = "auto", **keys: object
    ) -> None:
        self.render_mode = _checked(render_mode)
        self._mills = Mills(1, kernel, keys, drawn=render_mode is not None)
        self.observation_space, self.action_space = self._mills.spaces()
        self._shape = self._mills.pushes.shape[1:]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        super().reset(seed=seed)
        self._mills.reset(self.np_random, [seed], options)
        return self._seen(), self._info()

    def step(self, action: ArrayLike) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        mills = self._mills
        if mills.terminated.item() or mills.truncated.item():
            mills.check_open()
            raise gymnasium.error.ResetNeeded("the episode has ended; call reset()")
        mills.step(action, self._shape)
        ended = mills.terminated.item(), mills.truncated.item()
        return self._seen(), mills.reward.item(), *ended, self._info()

    def render(self) -> Any:
        return render(self._mills, 0) if self.render_mode else None

    def close(self) -> None:
        self._mills.close()

    def _seen(self) -> Floats:
        return self._mills.seen.flatten()

    def _info(self) -> dict[str, Any]:
        mills = self._mills
        return {"position": mills.position.flatten(), "is_success": mills.success.item()}


class MillVectorEnv(_Saving, VectorEnv):
    """What a SyncVectorEnv of MillEnv gives, from one call of the kernel.

    Each key takes one value, or one for each environment; `rollers` must be the same in all.
    reset() takes the options `start` and `reset_mask`.
    """

    metadata = _METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        kernel: str = "auto",
        **keys: object,
    ) -> None:
        self.render_mode = _checked(render_mode)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self._mills = Mills(num_envs, kernel, keys, drawn=render_mode is not None)
        self.num_envs = self._mills.count
        self.single_observation_space, self.single_action_space = self._mills.spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Floats, dict[str, Any]]:
        """One seed stands for seed, seed + 1, and so on."""
        options = dict(options or {})
        which = options.pop("reset_mask", None)
        if which is not None:
            refuse_masked(which, "reset_mask")
            which = np.array(which)
            if which.shape != (self.num_envs,) or which.dtype != np.bool_:
                raise ValueError(f"reset_mask must be an array of {self.num_envs} flags")
        seeds = self._seeds(seed)
        super().reset(seed=seeds[0] if np.ndim(seed) == 0 else None)  # type: ignore[arg-type]
        self._mills.reset(self.np_random, seeds, options, which)
        return self._seen(), self._info(which)

    def step(self, actions: ArrayLike) -> tuple[Floats, Floats, Flags, Flags, dict[str, Any]]:
        mills = self._mills
        if self.autoreset_mode is AutoresetMode.DISABLED and self._ended().any():
            mills.check_open()
            raise gymnasium.error.ResetNeeded(
                f"the episode of environment {self._ended().argmax()} has ended; call reset() "
                "with the option reset_mask"
            )
        mills.step(actions, mills.pushes.shape)
        outcome = mills.reward.copy(), mills.terminated.copy(), mills.truncated.copy()
        final = self._reset_ended() if self.autoreset_mode is AutoresetMode.SAME_STEP else {}
        return self._seen(), *outcome, self._info() | final

    def render(self) -> tuple[Frame, ...] | None:
        if self.render_mode is None:
            return None
        return tuple(render(self._mills, n) for n in range(self.num_envs))

    def close_extras(self, **options: object) -> None:
        if hasattr(self, "_mills"):  # Gymnasium 1.1 closes also one whose keys were refused
            self._mills.close()

    def _seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        refuse_masked(seed, "seed")
        given = seed if np.ndim(seed) > 0 else range(seed, int(seed) + self.num_envs)
        seeds = [None if each is None else operator.index(each) for each in given]
        if len(seeds) != self.num_envs or any(each is not None and each < 0 for each in seeds):
            raise ValueError(f"seed must be a whole number from 0, or {self.num_envs} of them")
        return seeds

    def _ended(self) -> Flags:
        return self._mills.terminated | self._mills.truncated

    def _reset_ended(self) -> dict[str, Any]:
        ended = self._ended()
        if not ended.any():
            return {}
        observations = np.full(self.num_envs, None)
        for index, seen in zip(np.flatnonzero(ended), self._mills.seen[ended], strict=True):
            observations[index] = seen
        final = {"final_obs": observations, "final_info": self._info(ended)}
        self._mills.begin(ended)
        return final | {f"_{name}": ended.copy() for name in final}

    def _info(self, which: Flags | None = None) -> dict[str, Any]:
        """With Gymnasium's masks, which say what environments have each entry."""
        mills = self._mills
        info = {"position": mills.position.copy(), "is_success": mills.success.copy()}
        present = np.ones(self.num_envs, dtype=bool) if which is None else which
        if which is not None:
            for values in info.values():
                values[~which] = 0
        return info | {f"_{name}": present.copy() for name in info}
