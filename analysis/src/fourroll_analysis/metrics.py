"""The numbers by which tasks are judged. They are named as the columns of `fourroll show --csv`."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

import xarray as xr

from .result_file import TASK_AXES, BadChoice

Kind = Literal["success", "escaped", "distance", "other"]


class Metric(NamedTuple):
    name: str
    dataset: str
    words: str
    kind: Kind  # more success is better, and less of everything else

    @property
    def share(self) -> bool:
        return self.kind in ("success", "escaped")

    @property
    def tested(self) -> bool:
        """Whether it has a value for each test_peclet, rather than for each batch."""
        return self.name == self.dataset

    @property
    def on_grid(self) -> bool:
        return self.name.startswith("grid_")


def _test(name: str, words: str, kind: Kind = "other") -> Metric:
    return Metric(name, name, words, kind)


DISTANCE = Metric("distance", "curve_mean", "mean final distance", "distance")
SUCCESS = Metric("success", "curve_success", "success", "success")
ESCAPED = Metric("escaped", "curve_escaped", "escaped", "escaped")
TEST_SUCCESS = _test("test_success", "test success", "success")
GRID_SUCCESS = _test("grid_mean_success", "grid success", "success")
GRID_DISTANCE = _test("grid_mean_distance", "grid distance", "distance")
TEST_EFFORT = _test("test_effort", "test effort")
HOLDING = tuple(
    _test(f"{test}_hold_{name}", f"{test} hold {word}", "distance")
    for name, word in (("rms", "RMS"), ("max", "max"))
    for test in ("test", "grid")
)
TEST_HOLD_RMS, GRID_HOLD_RMS, TEST_HOLD_MAX, GRID_HOLD_MAX = HOLDING

# Those of release 1.1, in the order of their columns. metrics_of() finds later ones in the file.
METRICS = {
    metric.name: metric
    for metric in (
        DISTANCE,
        SUCCESS,
        ESCAPED,
        TEST_SUCCESS,
        _test("test_escaped", "test escaped", "escaped"),
        GRID_SUCCESS,
        _test("grid_mean_escaped", "grid escaped", "escaped"),
        GRID_DISTANCE,
        TEST_EFFORT,
        _test("test_extension_error", "test λ error"),
        _test("grid_effort", "grid effort"),
        _test("grid_extension_error", "grid λ error"),
    )
}


def metrics_of(studies: Iterable[xr.Dataset]) -> dict[str, Metric]:
    """METRICS and HOLDING, then test_NAME and grid_NAME for whatever else the studies measure."""
    found = METRICS | {metric.name: metric for metric in HOLDING}
    for data in studies:
        for name, values in data.variables.items():
            kind, _, measure = str(name).partition("_")
            of_tests = values.dims == (*TASK_AXES, "test_peclet") and values.dtype.kind == "f"
            if of_tests and kind in ("test", "grid") and name not in found:
                for twin in (f"test_{measure}", f"grid_{measure}"):
                    found.setdefault(twin, _test(twin, twin.replace("_", " ")))
    return found


def metric_named(name: str, metrics: Mapping[str, Metric] = METRICS) -> Metric:
    """A table's heading will do too, such as "grid success"."""
    for metric in metrics.values():
        if name.replace(" ", "_") in (metric.name, metric.words.replace(" ", "_")):
            return metric
    raise BadChoice(f"there is no metric {name!r}; choose from {', '.join(metrics)}")
