"""The C library's batch of mills, on which both Gymnasium environments stand."""

import ctypes
import operator
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from . import _library
from ._library import Handle, c, call
from ._session import Session
from ._values import Flags, Floats, numbers, overrides, refuse_masked

_NOISE_BOUND = 7  # normal draws end at 6.8 standard deviations
_SEEDS = 2**64


def _short_seed(seed: int) -> int:
    """Gymnasium takes seeds of any size. The library takes 64 bits, so a larger one is hashed."""
    if seed < _SEEDS:
        return seed
    return int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])


def _with_checksum(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(4, "little")


def _columns(keys: Mapping[str, object], count: int) -> Iterator[list[str]]:
    """For each key, its "key=value" in each mill."""
    for key, given in keys.items():
        refuse_masked(given, key)
        values: Any = np.asarray(given) if hasattr(given, "__array__") else given
        depth = np.ndim(values if isinstance(values, np.ndarray) else np.array(values, object))
        if depth <= (key == "start"):
            yield overrides({key: values}) * count
        elif len(values) == count:
            yield [overrides({key: value})[0] for value in values]
        else:
            raise ValueError(
                f"{key}: takes one value, or one for each of the {count} environments, "
                f"not {len(values)}"
            )


class Mills:
    """The arrays hold each mill's last observation, and are overwritten by the next."""

    def __init__(self, count: int, kernel: str, keys: Mapping[str, object], *, drawn: bool) -> None:
        if operator.index(count) < 1:
            raise ValueError(f"num_envs must be at least 1, not {count}")
        rows = list(zip(*_columns(keys, count), strict=True)) or [()] * count
        self._create(rows, kernel, drawn)

    def _create(self, rows: list[tuple[str, ...]], kernel: str, drawn: bool) -> None:
        self._recipe = (rows, kernel, drawn)
        self.count = count = len(rows)
        lists = {row: _library.strings(row) for row in dict.fromkeys(rows)}
        each = (ctypes.c_void_p * count)(*(ctypes.addressof(lists[row]) for row in rows))
        session = Session(kernel, unit="flow")
        creation = (c.fourroll_environment_create, each, count, session.options)
        self._handle = Handle("environment", *creation, caller=session.call)
        self.pushes = np.zeros((count, int(self.key("rollers", 0))))
        self.seen, self.position = np.zeros((2, count, 2))
        self.speeds = np.zeros((count, 4))
        self.reward = np.zeros(count)
        self.terminated, self.truncated, self.success = np.zeros((3, count), dtype=bool)
        arrays = (getattr(self, name).ctypes.data for name in _library.Observations.NAMES)
        observations = _library.Observations(*arrays)
        if not drawn:  # only pictures need them, and they take time
            observations.speeds = None
        self._observations = ctypes.byref(observations)
        self._pushes = ctypes.c_void_p(self.pushes.ctypes.data)
        self._generator: np.random.Generator | None = None
        self._never_seeded = np.ones(count, dtype=bool)

    def key(self, name: str, mill: int) -> float:
        value = ctypes.c_double()
        with self._handle as mills:
            call(c.fourroll_environment_key, mills, mill, name.encode(), ctypes.byref(value))
        return value.value

    def _farthest(self, mill: int) -> float:
        """That a coordinate can seem to be, of a drop within ±1."""
        crooked = any(self.key(f"camera_{name}", mill) for name in ("x", "y", "angle"))
        return (3 if crooked else 1) + _NOISE_BOUND * self.key("sensor_noise", mill)

    def home(self, mill: int) -> Floats:
        return np.array([self.key("home_x", mill), self.key("home_y", mill)])

    def spaces(self) -> tuple[Any, Any]:
        """Of one mill's observation and action."""
        bound = max(map(self._farthest, {row: n for n, row in enumerate(self._recipe[0])}.values()))
        return Box(-bound, bound, (2,), np.float64), Box(-1, 1, self.pushes.shape[1:], np.float64)

    def reset(
        self,
        generator: np.random.Generator,
        seeds: Sequence[int | None],
        options: Mapping[str, Any] | None = None,
        which: Flags | None = None,
    ) -> None:
        """A mill without a seed goes on with its random numbers. It draws a random seed if it never
        had one, also in a copy or under a reset_mask, or if all are reset and `generator` is new.
        """
        starts = self._starts(dict(options)) if options else None
        is_new = generator is not self._generator
        if not is_new and seeds.count(None) == self.count and not self._never_seeded.any():
            self.begin(which, None, starts)
            return
        chosen = np.ones(self.count, dtype=bool) if which is None else which
        seeded = np.array([seed is not None for seed in seeds])
        values = np.array([_short_seed(seed or 0) for seed in seeds], dtype=np.uint64)
        drawn = chosen & ~seeded & (self._never_seeded | (is_new and which is None))
        if drawn.any():
            # An old generator may stem from another mill's seed, or be shared with a copy.
            source = generator if is_new else np.random.default_rng()
            values[drawn] = source.integers(_SEEDS, size=drawn.sum(), dtype=np.uint64)
            seeded |= drawn
        for group, group_seeds in ((chosen & seeded, values), (chosen & ~seeded, None)):
            if group.any():
                self.begin(group, group_seeds, starts)
                self._never_seeded &= ~group
        self._generator = generator

    def begin(self, which: Flags | None, seeds: Any = None, starts: Floats | None = None) -> None:
        arrays = [None if array is None else array.ctypes.data for array in (which, seeds, starts)]
        with self._handle as mills:
            call(c.fourroll_environment_reset, mills, *arrays, self._observations)

    def _starts(self, options: dict[str, Any]) -> Floats | None:
        given = options.pop("start", None)
        if options:
            raise ValueError(f"unknown option {next(iter(options))!r}; reset() takes 'start'")
        if given is None:
            return None
        start = numbers(given, "start")
        if start.shape not in ((2,), self.seen.shape):
            raise ValueError(f"start must have the shape (2,) or {self.seen.shape}: {start.shape}")
        return np.ascontiguousarray(np.broadcast_to(start, self.seen.shape))

    def step(self, action: ArrayLike, shape: tuple[int, ...]) -> None:
        pushes = numbers(action, "an action")
        with self._handle as mills:
            if pushes.shape != shape:
                raise ValueError(f"an action must have the shape {shape}, not {pushes.shape}")
            self.pushes[...] = pushes
            call(c.fourroll_environment_step, mills, self._pushes, self._observations)

    def save(self) -> bytes:
        """The library's state, followed by the flags of the mills that never had a seed."""
        return self._handle.save() + _with_checksum(self._never_seeded.tobytes())

    def restore(self, state: bytes, generator: np.random.Generator | None) -> None:
        if not isinstance(state, bytes):
            raise TypeError(f"a state is the bytes from get_state(), not {state!r:.80}")
        flags = state[-self.count - 4 : -4]
        # A damaged ending stays on, and the library then refuses the state for its size.
        saved = state.removesuffix(_with_checksum(flags))
        with self._handle as mills:
            call(c.fourroll_environment_restore, mills, saved, len(saved), self._observations)
        self._never_seeded[:] = np.frombuffer(flags, dtype=bool) if saved != state else False
        self._generator = generator

    def check_open(self) -> None:
        with self._handle:
            pass

    def close(self) -> None:
        self._handle.close()

    def __getstate__(self) -> tuple[Any, ...]:
        return self._recipe, None if self._handle.closed else self.save(), self._generator

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        recipe, saved, generator = state
        self._create(*recipe)
        if saved is None:
            self.close()
        else:
            self.restore(saved, generator)
