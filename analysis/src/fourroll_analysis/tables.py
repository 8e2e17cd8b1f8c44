"""Tidy tables, and CSV that a spreadsheet cannot mistake for formulas."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from .loader import unindexed
from .metrics import DISTANCE, ESCAPED, SUCCESS
from .result_file import DONE, STATUSES, TASK_AXES, swept_keys
from .study import last

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")

# Scripts may count columns, so what a release adds goes last, unless the job sweeps it.
KEYS_1_0 = frozenset({
    "set", "roller_radius", "box", "wiggle", "dt", "lag", "ramp_up", "ramp_down", "overrun",
    "peclet", "gamma", "peakedness", "alpha", "beta", "order", "steps", "episodes", "stop_below",
    "extension_control", "controller", "rollers", "train_start", "sensor_noise", "response_time",
    "effort_penalty", "gain",
})  # fmt: skip
_COORDINATES_1_1 = KEYS_1_0 | {
    "flow", "tank", "reynolds", "hold", "test_roller_radius", "test_lag", "test_steps",
    "test_sensor_noise", "test_response_time", "test_flow", "test_tank", "test_reynolds", "lambda0",
    "push", "reach", "model_error", "test_reach", "grid_mean_reachable", "start", "pair", "batch",
    "episode", "i", "j", "k", "weight", "test_peclet", "test_episode", "y", "x", "trace", "sample",
    "roller", "flow_y", "flow_x",
}  # fmt: skip


def _last_evaluation(curves: xr.DataArray, status: xr.DataArray) -> xr.DataArray:
    curves = curves if "batch" in curves.dims else curves.expand_dims("batch")
    values = curves.transpose(*status.dims, "batch").values
    final = last(values.reshape(-1, values.shape[-1])).reshape(status.shape)
    return status.copy(data=final).where(status == DONE)


def tidy_table(data: xr.Dataset, *names: str) -> pd.DataFrame:
    """A row for each task of a study from `load`, with its keys, start, seed and status.

    With no `names`, the values are `distance`, `success` and `escaped` in the last evaluation of a
    task that is done. Otherwise they are those datasets, with a row for each point of their
    further axes.
    """
    data = unindexed(data)
    columns = data[["status", *names]]
    for metric in () if names else (DISTANCE, SUCCESS, ESCAPED):
        if metric.dataset in data:
            columns[metric.name] = _last_evaluation(data[metric.dataset], data["status"])
    columns = columns.expand_dims([] if columns.dims else ["row"])
    axes = sorted(columns.dims, key=lambda axis: (*TASK_AXES, axis).index(axis))
    table = columns.to_dataframe(axes).reset_index()
    table["status"] = pd.Categorical.from_codes(table["status"].to_numpy(), pd.Index(STATUSES))
    table["study"] = data.attrs["study"]
    first = ["study", *swept_keys(data), "start_x", "start_y", "seed"]
    order = list(dict.fromkeys([*first, *axes, *columns.data_vars, *table.columns]))
    later = set(data.coords) - {*_COORDINATES_1_1, *first, *axes}
    order.sort(key=lambda name: (name in later, name == ESCAPED.name))
    return table[[name for name in order if name in table and name not in ("set", "start", "row")]]


def _as_text(cell: Any) -> Any:
    risky = isinstance(cell, str) and (
        cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r", "\n"))
    )
    return f"'{cell}" if risky else cell


def write_csv(table: pd.DataFrame | Iterable[pd.DataFrame], path: str | os.PathLike[str]) -> None:
    """Write a table, or parts with the same columns, as UTF-8 without the index.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        for number, part in enumerate([table] if isinstance(table, pd.DataFrame) else table):
            safe = part.rename(columns=_as_text)
            for column in safe.select_dtypes(exclude=["number", "bool"]):
                safe[column] = safe[column].astype(object).map(_as_text)
            safe.to_csv(file, index=False, header=number == 0, lineterminator="\r\n")
