"""results.csv and tests.csv: the means over seeds, for every set and start of a file."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from .files import replacing
from .metrics import (
    DISTANCE,
    ESCAPED,
    GRID_SUCCESS,
    METRICS,
    SUCCESS,
    TEST_SUCCESS,
    Metric,
    metrics_of,
)
from .result_file import DIVERGED, DONE, PENDING, swept_keys
from .statistics import Array
from .study import Case, Study
from .tables import KEYS_1_0, write_csv

_ROWS_AT_A_TIME = 50_000

Columns = dict[str, Array]  # a value for each case


def _varying_keys(studies: list[Study]) -> tuple[list[str], list[str]]:
    """The keys of a set that are not the same throughout the job: those that lead, and the rest."""
    swept = {key for study in studies for key in swept_keys(study.data)}
    keys = [str(key) for key, v in studies[0].data.variables.items() if v.dims == ("set",)]
    keys = [key for key in keys if all(key in study.data.variables for study in studies)]
    varying = [key for key in keys if key in swept or len({Case(s, 0)[key] for s in studies}) > 1]
    leading = [key for key in varying if key in swept or key in KEYS_1_0]
    return leading, [key for key in varying if key not in [*leading, "grid_mean_reachable"]]


def _everywhere(study: Study, value: float) -> Array:
    return np.broadcast_to(value, study.size)


def _measured(study: Study, metrics: Iterable[Metric], test: int = 0) -> Columns:
    columns: Columns = {}
    for metric in metrics:
        unknown = [_everywhere(study, np.nan)] * 3
        parts = study.results(metric, test, of_all=False) if study.has(metric) else unknown
        names = (metric.name + end for end in ("", "_low", "_high"))
        columns |= dict(zip(names, parts, strict=True))
        if metric.kind == "success":
            of_all = study.has(metric) and study.tally.diverged
            columns[f"{metric.name}_of_all"] = (
                study.results(metric, test)[0] if of_all else parts[0]
            )
    return columns


def _tested(study: Study, metrics: Iterable[Metric], test: int) -> Columns:
    peclet = study.axis("test_peclet")[test] if "test_peclet" in study.data.dims else np.nan
    return {
        "test_peclet": _everywhere(study, peclet),
        **_measured(study, metrics, test),
        "grid_extent": _everywhere(study, study.data.attrs["grid_extent"] or np.nan),
        "grid_mean_reachable": study.limit,
    }


def _counts(study: Study) -> Columns:
    codes = {"done": DONE, "diverged": DIVERGED, "pending": PENDING}
    return {name: np.sum(study.status == code, axis=1) for name, code in codes.items()}


def _parts(
    study: Study, keys: tuple[list[str], list[str]], columns: Columns, later: Columns
) -> Iterator[pd.DataFrame]:
    for first in range(0, study.size, _ROWS_AT_A_TIME):
        cases = np.arange(first, min(first + _ROWS_AT_A_TIME, study.size))
        sets, starts = np.divmod(cases, study.starts)
        leading, trailing = ({key: study.axis(key)[sets] for key in some} for some in keys)
        yield pd.DataFrame(
            {"study": study.name}
            | leading
            | {axis: study.axis(axis)[starts] for axis in ("start_x", "start_y")}
            | {name: values[cases] for name, values in columns.items()}
            | trailing
            | {"precision": study.precision}
            | {name: values[cases] for name, values in later.items()}
        )


def result_parts(studies: list[Study]) -> Iterator[pd.DataFrame]:
    """A row for each set and start, with its success in the first test."""
    keys = _varying_keys(studies)
    for study in studies:
        measured = _measured(study, (DISTANCE, SUCCESS, ESCAPED))
        means = {name: measured[name] for name in ("distance", "success")}
        tested = _tested(study, (TEST_SUCCESS, GRID_SUCCESS), 0)
        columns = _counts(study) | means | {"delta": study.delta} | measured | tested
        yield from _parts(study, keys, columns, {})


def tested_parts(studies: list[Study]) -> Iterator[pd.DataFrame]:
    """A row for each Péclet number, set and start. Measures added since release 1.1 go last."""
    keys = _varying_keys(studies)
    metrics = [metric for metric in METRICS.values() if metric.tested]
    later = [*metrics_of(study.data for study in studies).values()][len(METRICS) :]
    for study in filter(has_tests, studies):
        for test in range(study.data.sizes["test_peclet"]):
            columns = _counts(study) | _tested(study, metrics, test)
            yield from _parts(study, keys, columns, _measured(study, later, test))


def has_tests(study: Study) -> bool:
    return study.has(TEST_SUCCESS) or study.has(GRID_SUCCESS)


def write_summaries(studies: list[Study], folder: Path) -> None:
    with replacing(folder / "results.csv") as path:
        write_csv(result_parts(studies), path)
    if any(map(has_tests, studies)):
        with replacing(folder / "tests.csv") as path:
            write_csv(tested_parts(studies), path)
