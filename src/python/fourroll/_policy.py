"""A trained policy, loaded from a result file."""

import ctypes
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from fourroll_analysis.loader import select
from fourroll_analysis.result_file import ResultFile, swept_keys

from . import _library
from ._library import FilePath, Handle, c, call
from ._values import Floats, numbers, refuse_masked


class Policy:
    """The final policy of one task, of any controller.

    `where` picks the parameter set by the values of its keys, and `start` is an index. The seed
    is by default the study's first. With `mean`, the actor-critic gives the mean of its policy in
    place of a draw; the other controllers draw nothing.

    Attributes:
        settings: every key of the parameter set with its value, and figures such as `reach`.
    """

    def __init__(
        self,
        path: FilePath,
        study: str | None = None,
        *,
        seed: int | None = None,
        start: int = 0,
        mean: bool = False,
        **where: object,
    ) -> None:
        if isinstance(path, xr.Dataset):
            raise TypeError("a Policy is loaded from a file: give run() an `output`, and name that")
        if np.ndim(start) > 0:
            raise ValueError(f"start: takes the index of one of the study's starts, not {start}")
        where |= {"start": start} if seed is None else {"start": start, "seed": seed}
        with ResultFile(path) as file:
            chosen = _choose(file, study, where)
            self.settings: dict[str, Any] = {
                str(key): values.item()
                for key, values in chosen.coords.items()
                if values.dims == ("set",)
            }
        indices = (self.settings.pop("set"), int(chosen.start), int(chosen.seed))
        task = (_library.encode(path), _library.encode(chosen.attrs["study"]), *indices)
        with _library.using_hdf5():
            self._handle = Handle("policy", c.fourroll_policy_create_from_file, *task)
        self.mean = mean

    def __call__(self, positions: ArrayLike, *, mean: bool | None = None) -> Floats:
        """One control step: from measured positions (..., 2) to pushes (..., rollers).

        Each row is a drop, whose earlier steps a controller may remember. A different number of
        rows starts anew, as reset() does. A row that is NaN or masked is a lost frame.
        """
        seen = numbers(positions, "positions")
        if seen.shape[-1:] != (2,):
            raise ValueError(f"positions must have the shape (n, 2) or (2,), not {seen.shape}")
        rollers = ctypes.c_double()
        with self._handle as policy:
            call(c.fourroll_policy_key, policy, b"rollers", ctypes.byref(rollers))
            pushes = np.empty((*seen.shape[:-1], int(rollers.value)))
            question = (seen.size // 2, seen.ctypes.data, self.mean if mean is None else mean)
            call(c.fourroll_policy_pushes, policy, *question, pushes.ctypes.data)
        return pushes

    def reset(self, which: ArrayLike | None = None) -> None:
        """Forget the steps of all drops, or of the rows where `which` is true."""
        with self._handle as policy:
            if which is None:
                c.fourroll_policy_restart(policy)
                return
            refuse_masked(which, "which")
            flags = np.ascontiguousarray(which)
            if flags.dtype != np.bool_:
                raise TypeError(f"`which` takes a flag for each drop, not {flags.dtype}")
            call(c.fourroll_policy_restart_drops, policy, flags.size, flags.ctypes.data)

    def expect(self, peclet: float) -> None:
        """Tell a controller that knows the model what thermal noise to expect, as tests do."""
        refuse_masked(peclet, "peclet")
        with self._handle as policy:
            call(c.fourroll_policy_expect, policy, float(peclet))

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_handle": self._handle.save()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        saved = state["_handle"]
        self.__dict__.update(state)
        self._handle = Handle("policy", c.fourroll_policy_restore, saved, len(saved))

    def __repr__(self) -> str:
        return f"<fourroll.Policy: {self.settings['controller']}>"


def _choose(file: ResultFile, study: str | None, where: dict[str, Any]) -> xr.Dataset:
    """The one task that has these values, or of several the first start and seed."""
    for key, value in where.items():
        refuse_masked(value, key)
        if np.ndim(value) > 0:
            raise ValueError(f"{key}: a policy has one value, not {value!r:.80}")
    try:
        chosen = select(file.dataset(file.study_named(study)), where)
    except KeyError as error:
        raise ValueError(error.args[0]) from None
    if chosen.sizes["set"] > 1:
        keys = ", ".join(key for key in swept_keys(chosen) if key not in where)
        raise ValueError(f"{chosen.sizes['set']} parameter sets match; pick one by {keys}")
    return chosen.isel(start=0, seed=0)
