"""A study as an xarray Dataset, selectable by the values of its keys."""

import os
import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .result_file import BadChoice, ResultFile, swept_keys


def study_names(path: str | os.PathLike[str]) -> list[str]:
    """The studies of a result file, in the job's order."""
    with ResultFile(path) as file:
        return file.study_names


def load(path: str | os.PathLike[str], study: str | None = None, **where: Any) -> xr.Dataset:
    """Open a study. `study` may be left out if the file has only one.

    The swept keys index the `set` axis, so `.sel(gamma=0.9)` works. `where` keeps only the given
    value, or list of values, of any key or axis, matched to six digits, and drops no axis.
    Arrays are read and checked when used, so the file must stay in place until `.load()` has read
    them all.

    Raises ResultError for a file that cannot be read and KeyError for what it does not hold.
    """
    file = ResultFile(path)
    try:
        data = select(file.dataset(file.study_named(study)), where)
        data = _indexed(data).assign_attrs(file.attributes)
        if file.warning:
            warnings.warn(file.warning, stacklevel=2)
    except BaseException:
        file.close()
        raise
    data.set_close(file.close)
    return data


def _indexed(data: xr.Dataset) -> xr.Dataset:
    for axis in [axis for axis in data.dims if axis in data.coords]:
        data = data.set_xindex([axis])
    keys = swept_keys(data)
    if len(keys) > 1:
        return data.set_index(set=keys)
    return data.drop_vars("set").set_xindex(keys) if keys else data


def unindexed(data: xr.Dataset) -> xr.Dataset:
    """With the swept keys as plain coordinates again."""
    along_sets = [name for name in data.xindexes if data[name].dims == ("set",)]
    return data.reset_index(along_sets).drop_vars("set", errors="ignore")


def select(data: xr.Dataset, where: dict[str, Any]) -> xr.Dataset:
    for key, wanted in where.items():
        data = _select(data, key, wanted)
    return data


def _select(data: xr.Dataset, key: str, wanted: Any) -> xr.Dataset:
    if key not in data.coords or data[key].ndim != 1:
        known = ", ".join(str(name) for name, values in data.coords.items() if values.ndim == 1)
        raise BadChoice(f"{key!r} is none of the study's keys and axes: {known}")
    held = data[key].values
    chosen = np.zeros(held.shape, dtype=bool)
    for value in np.atleast_1d(wanted).tolist():
        matches = _matches(held, value)
        if not matches.any():
            choices = np.array2string(np.unique(held), separator=", ", threshold=20)
            raise BadChoice(f"{key} is never {value!r}; it takes {' '.join(choices.split())}")
        chosen |= matches
    return data.isel({data[key].dims[0]: np.flatnonzero(chosen)})


def _matches(held: NDArray[Any], value: Any) -> NDArray[np.bool_]:
    exact = np.asarray(held == value)
    if exact.any() or held.dtype.kind != "f" or isinstance(value, str):
        return exact
    return np.asarray(np.isclose(held, value, rtol=5e-6, atol=0))
