"""Reductions of a study over its seeds, in bounded memory.

A case is one parameter set from one start; cases are numbered with the start varying fastest.
Only tasks that are done enter a mean, and `Tally` counts the rest. The exception is success
"of all", in which a task that diverged is a failure.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from . import labels, statistics
from .factors import Factor, combinations, distinguishing
from .labels import spell
from .metrics import DISTANCE, ESCAPED, GRID_SUCCESS, HOLDING, METRICS, SUCCESS, Metric
from .result_file import DIVERGED, DONE, PENDING, swept_keys
from .statistics import Array, Estimate, Sample

BLOCK_NUMBERS = 1 << 21  # read at a time, unless two tasks hold more
BLOCK_TASKS = 1 << 14
MOTOR_GAINS = ("motor_gain_11", "motor_gain_12", "motor_gain_21", "motor_gain_22")

Reduce = Callable[[Array], Array]  # from and to arrays with a row for each task


class Unsuitable(ValueError):
    """The results lack what a figure or table needs. The message says what."""


class Tally(NamedTuple):
    done: int
    diverged: int
    pending: int

    @staticmethod
    def of(status: Array) -> "Tally":
        return Tally(*(int(np.sum(status == code)) for code in (DONE, DIVERGED, PENDING)))

    @staticmethod
    def total(tallies: Iterable["Tally"]) -> "Tally":
        return Tally(*map(sum, zip((0, 0, 0), *tallies, strict=True)))

    @property
    def gaps(self) -> str:
        """Such as "3 diverged, 5 pending of 32"; empty if all are done."""
        counts = {"diverged": self.diverged, "pending": self.pending}
        parts = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)
        return f"{parts} of {sum(self):,}" if parts else ""


def unchanged(values: Array) -> Array:
    return values


def held(curves: Array) -> Array:
    """A task that `stop_below` ended keeps its policy, and so its last value."""
    ran = np.where(np.isnan(curves), 0, np.arange(curves.shape[1]))
    return np.take_along_axis(curves, np.maximum.accumulate(ran, axis=1), axis=1)


def last(curves: Array) -> Array:
    return held(curves)[:, -1]


def _mean_of_each(tasks: Array) -> Array:
    return np.asarray(tasks.reshape(len(tasks), -1).mean(axis=1))


def _tasks_in_a_block(variable: xr.Variable) -> int:
    return max(2, min(BLOCK_TASKS, BLOCK_NUMBERS // math.prod(variable.shape[3:])))


class Study:
    def __init__(self, data: xr.Dataset, chosen: Metric | None = None) -> None:
        """`chosen` is the metric that the user asked for, to rank by and to draw."""
        self.data = data
        self.chosen = chosen
        self.name: str = data.attrs["study"]
        self.sets, self.starts, self.seeds = data["status"].shape
        self.size = self.sets * self.starts
        self.status: Array = data["status"].values.reshape(self.size, self.seeds)
        self.tally = Tally.of(self.status)
        self.precision: str = data.attrs.get("precision", "double")
        self.single = self.precision == "single"
        self.rounding = 1e-7 if self.single else 1e-12  # a smaller distance is noise
        self._axes: dict[str, Array] = {}
        self._rankings: dict[Metric, Array] = {}

    def variable(self, name: str) -> xr.Variable:
        if name not in self.data.variables:
            raise Unsuitable(f"study {self.name} did not compute or keep {name}")
        return self.data.variables[name]

    def axis(self, name: str) -> Array:
        """An array without a seed axis, read once."""
        if name not in self._axes:
            self._axes[name] = self.variable(name).values
        return self._axes[name]

    def key(self, name: str, default: Any = None) -> Array:
        """A set's value for each case. `default` serves files from before that key."""
        if default is not None and name not in self.data.variables:
            return np.full(self.size, default)
        return np.repeat(self.axis(name), self.starts)

    def peclet_index(self, peclet: float) -> int:
        found = np.flatnonzero(self.axis("test_peclet") == peclet)
        if not found.size:
            raise Unsuitable(f"study {self.name} has no test at Pe = {spell(peclet)}")
        return int(found[0])

    @cached_property
    def factors(self) -> list[Factor]:
        """The swept keys and the start, without those that the others determine."""
        points = np.column_stack([self.axis("start_x"), self.axis("start_y")])
        start = Factor("start", points, np.tile(np.arange(self.starts), self.sets))
        keys = [Factor.of(k, self.key(k)) for k in swept_keys(self.data)]
        return distinguishing([*keys, start], self.size)

    def cases(self, **where: Any) -> list["Case"]:
        cases = (Case(self, index) for index in range(self.size))
        return [case for case in cases if all(case[key] == where[key] for key in where)]

    def case(self, **where: Any) -> "Case":
        """The one case with these values. It has a task that is done."""
        found = self.cases(**where)
        named = "".join(f" with {key} = {spell(value)}" for key, value in where.items())
        if len(found) != 1:
            raise Unsuitable(f"study {self.name} has {len(found)} sets and starts{named}, not one")
        if not found[0].tally.done:
            raise Unsuitable(f"study {self.name}{named}: {found[0].tally.gaps} tasks")
        return found[0]

    def series(self, along: str) -> list[list["Case"]]:
        """The cases, in lists within which only the key `along` changes, ascending."""
        groups = combinations([f for f in self.factors if f.key != along], self.size)
        ranks = [f.codes for f in self.factors if f.key == along]
        found: list[list[Case]] = [[] for _ in range(groups.max() + 1)]
        for index in np.lexsort([*ranks, groups]):
            found[groups[index]].append(Case(self, int(index)))
        return found

    def blocks(self, name: str, **index: Any) -> Iterator[tuple[slice, Array]]:
        """A dataset as runs of tasks, each with its place among all the study's tasks."""
        variable = self.variable(name).isel(index)
        room = _tasks_in_a_block(variable)
        shape = variable.shape[:3]
        steps = [max(1, room // math.prod(shape[axis + 1 :])) for axis in range(3)]
        first = 0
        for corner in itertools.product(*map(range, (0, 0, 0), shape, steps)):
            box = tuple(slice(at, at + step) for at, step in zip(corner, steps, strict=True))
            block = variable[box].values.reshape(-1, *variable.shape[3:])
            yield slice(first, first + len(block)), block
            first += len(block)

    def per_task(self, name: str, reduce: Reduce = unchanged, **index: Any) -> Array:
        """One number for each task, as [case, seed]; NaN unless it is done."""
        values = np.empty(self.status.size)
        for place, block in self.blocks(name, **index):
            values[place] = reduce(block)
        return np.where(self.status == DONE, values.reshape(self.status.shape), np.nan)

    @cached_property
    def learns(self) -> Array:
        """For each case, whether its controller had training episodes."""
        if "train_mean" not in self.data.variables:
            return np.zeros(self.size, dtype=bool)
        trained = ~np.isnan(self.per_task("train_mean", batch=0)) | (self.status == DIVERGED)
        return np.asarray(trained.any(axis=1))

    def has(self, metric: Metric) -> bool:
        return metric.dataset in self.data.variables

    @property
    def metric(self) -> Metric:
        """What ranks the cases."""
        return self.chosen or SUCCESS

    def words(self, metric: Metric) -> str:
        """Its name, with the grid's extent where that decides the number."""
        if not metric.on_grid:
            return metric.words
        return f"{metric.words} ({labels.extent(self.data.attrs['grid_extent'])})"

    @property
    def limit(self) -> Array:
        """For each case, an upper bound on grid success without noise; NaN if unknown."""
        return self.key("grid_mean_reachable", np.nan)

    def values(self, metric: Metric, test: int = 0, of_all: bool = False) -> Array:
        """As [case, seed], in the last evaluation or at position `test` along test_peclet."""
        if metric.tested:
            values = self.per_task(metric.dataset, _mean_of_each, test_peclet=test)
        else:
            values = self.per_task(metric.dataset, last)
        failed = (of_all and metric.kind == "success") & (self.status == DIVERGED)
        return np.where(failed, 0, values)

    def floor(self, metric: Metric) -> float:
        return self.rounding if metric.kind == "distance" else 0

    def _episodes(self, metric: Metric) -> int:
        """How many episodes one task's value of the metric is the mean of."""
        keys = self.data.attrs
        if metric.on_grid:
            return int(keys["grid"] ** 2 * keys["grid_episodes"])
        return int(keys["test_episodes" if metric.tested else "eval_episodes"])

    def _mill_key(self, name: str, default: float, tested: bool) -> Array:
        """Of the mill of the tests, or of that of training."""
        trained = self.key(name, default)
        return self.key(f"test_{name}", trained) if tested else trained

    def _farthest(self, tested: bool) -> Array:
        """That a drop can be from home, which unequal motors may put in a corner of the box."""
        gains = [self._mill_key(key, 1, tested) for key in MOTOR_GAINS]
        return np.asarray(
            np.where(np.any(np.not_equal(gains, 1), 0), 2, 1) * np.sqrt(2) * self.key("box")
        )

    def interval(self, sample: Sample, metric: Metric, test: int, cases: Any) -> Estimate:
        noisy = np.isfinite(self.axis("test_peclet")[test] if metric.tested else self.key("peclet"))
        for key in ("sensor_noise", "lost_frames"):
            noisy = noisy | (self._mill_key(key, 0, metric.tested) > 0)
        draws = np.where(self.learns, 1, np.where(noisy, self._episodes(metric), np.inf))
        top = self._farthest(metric.tested)[cases] if metric.kind == "distance" else np.inf
        result = statistics.interval(sample, 1 if metric.share else top, draws[cases], metric.share)
        if metric != GRID_SUCCESS or np.isfinite(self.axis("test_peclet")[test]):
            return result
        most = np.maximum(self.limit[cases], result.mean)
        return result._replace(high=np.where(result.high > most, most, result.high))

    def results(self, metric: Metric, test: int = 0, of_all: bool = True) -> Estimate:
        """The metric's mean over seeds, with its interval, for each case."""
        sample = Sample.of(self.values(metric, test, of_all).T, self.floor(metric))
        return self.interval(sample, metric, test, slice(None))

    def _mean(self, metric: Metric) -> Array:
        if not self.has(metric):
            return np.full(self.size, np.nan)
        mean = statistics.mean_of_known(self.values(metric, of_all=True), axis=1)
        return np.maximum(mean, self.floor(metric))

    @cached_property
    def diverged(self) -> Array:
        """For each case, the share of its finished tasks that diverged."""
        finished = np.sum(self.status != PENDING, axis=1)
        return statistics.ratio(np.sum(self.status == DIVERGED, axis=1), finished)

    @cached_property
    def escaped(self) -> Array:
        """For each case, the share of its last evaluation that left the box; NaN if unknown."""
        return self._mean(ESCAPED)

    def stay(self, test: Metric) -> Array:
        """For each case, the share of drops that stay in the box, in the test of that metric."""
        return 1 - self._mean(METRICS["grid_mean_escaped" if test.on_grid else "test_escaped"])

    def few_stay(self, test: Metric) -> Array:
        """Where most drops escape, so that the holding of the others says little."""
        return np.asarray(np.round(self.stay(test), 9) < 0.5)

    @cached_property
    def delta(self) -> Array:
        """Δ of each case's first two seeds; NaN where their curves reach rounding level."""
        if self.seeds < 2:
            return np.full(self.size, np.nan)
        parts = []
        for _, curves in self.blocks("curve_mean", seed=slice(2)):
            first, second = curves[::2], curves[1::2]
            noise = np.any(np.fmin(first, second) < self.rounding, axis=1)
            relative = statistics.ratio(np.abs(first - second), first)
            parts.append(np.where(noise, np.nan, statistics.mean_of_known(relative, axis=1)))
        return np.concatenate(parts)

    def ranking(self, by: Metric | None = None) -> Array:
        """Case numbers from best to worst, as `fourroll show --best` orders them."""
        by = by or self.metric
        if by not in self._rankings:
            self.variable(by.dataset)
            self._rankings[by] = np.lexsort(self._ranks(by)[::-1])
        return self._rankings[by]

    def _ranks(self, by: Metric) -> list[Array]:
        """Less is better and NaN is worst. Means are rounded so that equal shares tie."""
        prefix = by.name.removesuffix("success") if by.kind == "success" else ""
        success, distance = self._mean(METRICS[f"{prefix}success"]), f"{prefix}distance"
        diverged = self.diverged
        escaped = self._mean(METRICS.get(f"{prefix}escaped", ESCAPED))
        lost = np.where(np.isnan(escaped), 1 - success, diverged + (1 - diverged) * escaped)
        ranks = [np.round(-success, 9), np.round(lost, 9)]
        ranks.append(self._mean(METRICS.get(distance, DISTANCE)))
        ranks.append(np.round(-self._mean(GRID_SUCCESS), 9))
        if by.kind == "success":
            return ranks
        mean = self._mean(by)
        unfit = np.where(np.isnan(mean), 2, self.few_stay(by) if by in HOLDING else 0)
        return [unfit, diverged, np.round(mean, 9) if by.share else mean, *ranks]

    def best(self, most: int, by: Metric | None = None) -> list["Case"]:
        """All cases in the job's order if there are at most `most`, else the top of the ranking."""
        if self.size <= most:
            return self.cases()
        return [Case(self, int(index)) for index in self.ranking(by)[:most]]

    @property
    def winner(self) -> "Case":
        return self.best(1)[0]

    def through(self, case: "Case", along: Factor) -> Array:
        """The numbers of the cases that differ from `case` only in one factor, ascending in it."""
        same = np.ones(self.size, dtype=bool)
        for factor in self.factors:
            same &= (factor is along) | (factor.codes == factor.codes[case.index])
        found = np.flatnonzero(same)
        return found[np.argsort(along.codes[found])]


@dataclass(frozen=True)
class Case:
    study: Study
    index: int

    @property
    def place(self) -> tuple[int, int]:
        return divmod(int(self.index), self.study.starts)

    @property
    def done(self) -> Array:
        """The positions along the seed axis of the tasks that are done."""
        return np.flatnonzero(self.study.status[self.index] == DONE)

    @property
    def tally(self) -> Tally:
        return Tally.of(self.study.status[self.index])

    def __getitem__(self, key: str) -> Any:
        """The value of a key of the set or of the study."""
        if key == "start":
            return tuple(self.study.axis(axis)[self.place[1]] for axis in ("start_x", "start_y"))
        if key in self.study.data.attrs:
            return self.study.data.attrs[key]
        return self.study.axis(key).item(self.place[0])

    def get(self, key: str, default: Any) -> Any:
        """`default` serves files from before that key."""
        known = key == "start" or key in self.study.data.attrs or key in self.study.data.variables
        return self[key] if known else default

    @property
    def home(self) -> complex:
        """Of the test mill, as x + iy. It is NaN only for tasks from before motors could differ."""
        return complex(*np.nan_to_num([self.get(f"home_{axis}", 0) for axis in "xy"]))

    def label(self, factors: Iterable[Factor] | None = None) -> str:
        """For a figure, such as "γ = 0.9, w = 0.7"."""
        chosen = self.study.factors if factors is None else factors
        return ", ".join(labels.setting(f.key, f.name(f.codes[self.index])) for f in chosen)

    def _blocks(self, name: str, reduce: Reduce, index: dict[str, Any]) -> Iterator[Array]:
        variable = self.study.variable(name).isel(index)
        step = _tasks_in_a_block(variable)
        done = self.study.status[self.index] == DONE
        for first in range(0, len(done), step):
            seeds = slice(first, first + step)
            if done[seeds].any():
                yield reduce(variable[(*self.place, seeds)].values[done[seeds]])

    def each(self, name: str, reduce: Reduce = unchanged, **index: Any) -> Array:
        """A row for each seed that is done."""
        if self.tally.done:
            return np.concatenate(list(self._blocks(name, reduce, index)))
        return reduce(np.ones((1, *self.study.variable(name).isel(index).shape[3:])))[:0]

    def sample(self, name: str, reduce: Reduce, floor: float = 0) -> Sample:
        """What an interval needs of a dataset, over the seeds that are done."""
        blocks = self._blocks(name, reduce, {}) if self.tally.done else [self.each(name, reduce)]
        return functools.reduce(Sample.joined, (Sample.of(block, floor) for block in blocks))

    def curve(self, metric: Metric, batches: Array) -> Estimate:
        """At these positions along the batch axis. Its success is that of all tasks."""
        floor = self.study.floor(metric)
        sample = self.sample(metric.dataset, lambda curves: held(curves)[:, batches], floor)
        if metric.kind == "success":
            failures = np.broadcast_to(0.0, (self.tally.diverged, 1))
            sample = sample.joined(Sample.of(failures))
        return self.study.interval(sample, metric, 0, self.index)

    def mean(self, name: str, **index: Any) -> Array:
        """The mean over the seeds that are done; NaN if none is."""
        total = np.zeros(self.study.variable(name).isel(index).shape[3:])
        for block in self._blocks(name, unchanged, index):
            total += block.sum(axis=0)
        return statistics.ratio(total, np.asarray(self.tally.done))

    def first(self, name: str, **index: Any) -> Array:
        """The values of the first seed that is done, so that no figure shows a picked seed."""
        return self.study.variable(name).isel(index)[(*self.place, self.done[0])].values

    @property
    def first_seed(self) -> int:
        return int(self.study.axis("seed")[self.done[0]])
