"""A user's choice of study, values, metric and figure, for the command and for `plot`."""

import os
import warnings
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from .loader import select, unindexed
from .metrics import Metric, metric_named, metrics_of
from .result_file import TASK_AXES, BadChoice, ResultFile
from .study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_AXES = ("start", "seed", "batch", "test_peclet", "trace", "x", "y")


def _with_all_axes(data: xr.Dataset) -> xr.Dataset:
    """The Dataset with the file's axes again, whatever `.sel()` has made of the axis of sets."""
    if "status" not in data or "swept" not in data.attrs:
        raise BadChoice("the Dataset is not a study from load(): it has lost status or its attrs")
    for axis in _AXES:
        if axis in data.coords and axis not in data.dims:
            raise BadChoice(f"the Dataset has no axis {axis}; select with a list: {axis}=[...]")
    of_sets = [axis for axis in data["status"].dims if axis not in _AXES]
    if len(of_sets) > 1:
        raise BadChoice("the Dataset has been unstacked; pass it as load() gave it")
    if of_sets and of_sets != ["set"]:
        data = data.drop_indexes(of_sets).rename_dims({of_sets[0]: "set"})
    data = unindexed(data) if of_sets else data.drop_vars("set", errors="ignore").expand_dims("set")
    fixed = {
        name: pd.Series([v.item()]).to_numpy() for name, v in data.coords.items() if not v.dims
    }
    keys = {name: ("set", value.repeat(data.sizes["set"])) for name, value in fixed.items()}
    return data.assign_coords(keys).transpose(*TASK_AXES, ...)


def _studies(
    datasets: Sequence[xr.Dataset], where: dict[str, Any], metric: Metric | str | None
) -> dict[str, Study]:
    """The studies that have the values and the metric. If none has, it raises the first's error."""
    if isinstance(metric, str):
        metric = metric_named(metric, metrics_of(datasets))
    found, lacks = {}, []
    for data in datasets:
        try:
            study = Study(select(data, where), metric)
            if metric and not study.has(metric):
                raise BadChoice(f"study {study.name} has no {metric.name}")
            found[study.name] = study
        except BadChoice as lack:
            lacks.append(lack)
    if not found:
        raise lacks[0]
    return found


def chosen_studies(
    file: ResultFile,
    names: Sequence[str] | None,
    where: dict[str, Any],
    metric: Metric | str | None,
) -> dict[str, Study]:
    for name in names or ():
        if name not in file.study_names:
            raise BadChoice(
                f"there is no study {name!r}; choose from {', '.join(file.study_names)}"
            )
    return _studies([file.dataset(name) for name in names or file.study_names], where, metric)


def plot(
    source: str | os.PathLike[str] | xr.Dataset,
    figure: str = "curves",
    *,
    study: str | None = None,
    metric: str | None = None,
    ax: "Axes | Iterable[Axes] | None" = None,
    size: tuple[float, float] | None = None,
    note: bool = True,
    **where: Any,
) -> "Figure":
    """Draw one figure of a result file, or of a Dataset from `load`, in the current style.

    It goes on the axes `ax`, one for each panel, or else on a new pyplot figure of `size` inches.
    `metric` is what to draw and to rank by, and `where` keeps values of keys, as in `load`.
    `note=False` leaves out the note below, which says what was chosen and what was left out.

    Raises KeyError for a name that is not there, and ValueError if the data do not suit the figure.
    """
    from .figures.catalog import recipe_named, studies_of  # loading data needs no Matplotlib
    from .figures.sheet import BorrowedSheet, pyplot_sheet

    if ax is not None and size is not None:
        raise ValueError("give ax or size, not both")
    recipe, chosen = recipe_named(figure), metric or None
    with ExitStack() as stack:
        if isinstance(source, xr.Dataset):
            if study not in (None, source.attrs.get("study")):
                raise BadChoice(f"the Dataset is not of study {study!r}")
            studies = _studies([_with_all_axes(source)], where, chosen)
        else:
            file = stack.enter_context(ResultFile(source))
            studies = chosen_studies(file, [study] if study else None, where, chosen)
            if file.warning:
                warnings.warn(file.warning, stacklevel=2)
        if ax is None:
            sheet = stack.enter_context(pyplot_sheet(size))
        else:
            sheet = BorrowedSheet(np.ravel(np.array(ax, dtype=object)).tolist())
        recipe.draw(sheet, studies_of(recipe, studies), note)
    return sheet.figure
