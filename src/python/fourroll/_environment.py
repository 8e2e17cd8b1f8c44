"""The mill as a Gymnasium environment, alone and as a vector."""

import operator
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray
from PIL import Image, ImageDraw

from ._mills import Mills
from ._values import Flags, Floats, refuse_masked

Frame = NDArray[np.uint8]

_METADATA = {"render_modes": ["rgb_array"], "render_fps": 10}
_SIZE = 400  # pixels
_FINE = 3  # drawn this many times larger, for smooth edges
_BOX = 0.72  # of the picture's half-width
_ROLLER = 0.11
_CORNERS = ((-1, 1), (1, 1), (-1, -1), (1, -1))


def _square(x: float, y: float, half: float) -> list[float]:
    """From units of the picture's half-width, y upwards, to pixels."""
    scale = _SIZE * _FINE / 2
    return [scale * (1 + edge) for edge in (x - half, -y - half, x + half, -y + half)]


def _render(mills: Mills, index: int) -> Frame:
    """The box, the goal, the drop, and in the corners the rollers, which are not to scale. An arc
    from the top of each shows its last speed: a quarter turn is the resting speed."""
    image = Image.new("RGB", (_SIZE * _FINE,) * 2, "white")
    draw = ImageDraw.Draw(image)
    zoom = _BOX / mills.key("box", index)
    goal = min(zoom * mills.key("success_radius", index), _BOX)
    draw.rectangle(_square(0, 0, _BOX), "#f2f6fa", "#555555", _FINE)
    x, y = zoom * mills.home(index)
    draw.ellipse(_square(x, y, goal), "#cdebdc", "#009e73", _FINE)
    for (x, y), speed in zip(_CORNERS, mills.speeds[index], strict=True):
        roller = _square(x * (0.98 - _ROLLER), y * (0.98 - _ROLLER), _ROLLER)
        draw.ellipse(roller, "#dddddd")
        ends = sorted((-90, -90 - 90 * speed))  # Pillow's angles run clockwise from the right
        draw.arc(roller, ends[0], ends[1], "#d55e00" if speed > 0 else "#0072b2", 7 * _FINE)
    x, y = np.clip(zoom * mills.position[index], -1, 1)
    draw.ellipse(_square(x, y, 0.025), "#cc0000" if mills.terminated[index] else "black")
    return np.array(image.reduce(_FINE))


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

    An observation is the measured (x, y), or NaN for a lost frame. An action is the pushes, from
    -1 to 1, of the rollers that may act, in the order 11, 12, 21, 22. An escape terminates an
    episode, and `steps` truncates it. reset() takes the option `start`. get_state() and set_state()
    save and restore the drop in mid-episode. `kernel` is as for run().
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

    @property
    def home(self) -> Floats:
        """The stagnation point (x, y) of the resting mill, from which success is judged."""
        return self._mills.home(0)

    def render(self) -> Any:
        return _render(self._mills, 0) if self.render_mode else None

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
    reset() takes the options `start`, and `reset_mask` with a flag for each environment to reset.
    `autoreset_mode` is Gymnasium's: an episode that has ended is followed by the next in the next
    step, in the same step, or only at a reset(). Values that are not used may be NaN or masked:
    the action of an environment that the step only resets, and a start outside `reset_mask`.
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

    @property
    def home(self) -> Floats:
        """As MillEnv.home, with a row for each environment."""
        return np.array([self._mills.home(n) for n in range(self.num_envs)])

    def render(self) -> tuple[Frame, ...] | None:
        if self.render_mode is None:
            return None
        return tuple(_render(self._mills, n) for n in range(self.num_envs))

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
