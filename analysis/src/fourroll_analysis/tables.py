"""Tidy tables, and CSV that a spreadsheet cannot mistake for formulas."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .result_file import DIVERGED, DONE, PENDING, STATUSES, TASK_AXES, swept_keys
from .statistics import mean_of_known
from .study import Case, Study, last

_ROWS_AT_A_TIME = 50_000
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def tidy_table(data: xr.Dataset, *names: str) -> pd.DataFrame:
    """A row for each task of a study from `load`, with its keys, start, seed and status.

    With no `names`, the values are `distance` and `success` in the last evaluation of a task that
    is done. Otherwise they are those datasets, with a row for each point of their further axes.
    """
    columns = data[["status", *names]]
    if not names:
        for column, curve in {"distance": "curve_mean", "success": "curve_success"}.items():
            curves = data[curve] if "batch" in data.dims else data[curve].expand_dims("batch")
            values = curves.transpose(*data["status"].dims, "batch").values
            final = last(values.reshape(-1, values.shape[-1])).reshape(data["status"].shape)
            columns[column] = data["status"].copy(data=final).where(data["status"] == DONE)
    along_sets = [name for name in columns.xindexes if columns[name].dims == ("set",)]
    columns = columns.drop_indexes(along_sets).drop_vars("set", errors="ignore")
    columns = columns.expand_dims([] if columns.dims else ["row"])
    axes = sorted(columns.dims, key=lambda axis: (*TASK_AXES, axis).index(axis))
    table = columns.to_dataframe(axes).reset_index()
    table["status"] = pd.Categorical.from_codes(table["status"].to_numpy(), pd.Index(STATUSES))
    table["study"] = data.attrs["study"]
    first = ["study", *swept_keys(data), "start_x", "start_y", "seed"]
    order = dict.fromkeys([*first, *axes, *columns.data_vars, *table.columns])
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


def _varying_keys(studies: list[Study]) -> list[str]:
    """The keys of a set that are not the same throughout the job."""
    swept = {key for study in studies for key in swept_keys(study.data)}
    keys = [str(key) for key, v in studies[0].data.coords.items() if v.dims == ("set",)]
    return [
        key for key in keys if key in swept or len({Case(study, 0)[key] for study in studies}) > 1
    ]


def summary_parts(studies: list[Study]) -> Iterator[pd.DataFrame]:
    """A row for each set and start, with means over the seeds that are done."""
    keys = _varying_keys(studies)
    for study in studies:
        results = {
            "done": np.sum(study.status == DONE, axis=1),
            "diverged": np.sum(study.status == DIVERGED, axis=1),
            "pending": np.sum(study.status == PENDING, axis=1),
            "distance": mean_of_known(study.distance, axis=1),
            "success": mean_of_known(study.per_task("curve_success", last), axis=1),
            "delta": study.axis("delta").ravel(),
        }
        for first in range(0, study.size, _ROWS_AT_A_TIME):
            cases = np.arange(first, min(first + _ROWS_AT_A_TIME, study.size))
            sets, starts = np.divmod(cases, study.starts)
            span = slice(sets[0], sets[-1] + 1)
            yield pd.DataFrame(
                {"study": study.name}
                | {key: study.variable(key)[span].values[sets - sets[0]] for key in keys}
                | {axis: study.axis(axis)[starts] for axis in ("start_x", "start_y")}
                | {name: values[cases] for name, values in results.items()}
            )
