"""Reductions of a study over its seeds, in bounded memory.

A case is one parameter set from one start; cases are numbered with the start varying fastest.
Only tasks that are done enter a mean, and `Tally` counts the rest.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from . import statistics
from .factors import Factor, combinations, distinguishing
from .labels import setting, spell
from .result_file import DIVERGED, DONE, PENDING, swept_keys
from .statistics import Array, Estimate

BLOCK_NUMBERS = 1 << 21  # read at a time, unless one task holds more
BLOCK_TASKS = 1 << 14

Reduce = Callable[[Array], Array]  # from and to arrays with a row for each task


class Unsuitable(Exception):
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


def _tasks_in_a_block(variable: xr.Variable) -> int:
    return max(1, min(BLOCK_TASKS, BLOCK_NUMBERS // math.prod(variable.shape[3:])))


class Study:
    def __init__(self, data: xr.Dataset) -> None:
        self.data = data
        self.name: str = data.attrs["study"]
        self.sets, self.starts, self.seeds = data["status"].shape
        self.size = self.sets * self.starts
        self.status: Array = data["status"].values.reshape(self.size, self.seeds)
        self.tally = Tally.of(self.status)
        self._axes: dict[str, Array] = {}

    def variable(self, name: str) -> xr.Variable:
        if name not in self.data.variables:
            raise Unsuitable(f"study {self.name} did not compute or keep {name}")
        return self.data.variables[name]

    def axis(self, name: str) -> Array:
        """An array without a seed axis, read once."""
        if name not in self._axes:
            self._axes[name] = self.variable(name).values
        return self._axes[name]

    def peclet_index(self, peclet: float) -> int:
        found = np.flatnonzero(self.axis("test_peclet") == peclet)
        if not found.size:
            raise Unsuitable(f"study {self.name} has no test at Pe = {spell(peclet)}")
        return int(found[0])

    @cached_property
    def factors(self) -> list[Factor]:
        """Just enough of them to tell the cases apart."""
        points = np.column_stack([self.axis("start_x"), self.axis("start_y")])
        start = Factor("start", points, np.tile(np.arange(self.starts), self.sets))
        keys = [Factor.of(k, np.repeat(self.axis(k), self.starts)) for k in swept_keys(self.data)]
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
    def distance(self) -> Array:
        """The mean final distance in each task's last evaluation."""
        return self.per_task("curve_mean", last)

    @cached_property
    def ranking(self) -> Array:
        """Case numbers: by fewest diverged tasks, then by distance; those with no result last."""
        mean = statistics.mean_of_known(self.distance, axis=1)
        return np.lexsort([mean, np.sum(self.status == DIVERGED, axis=1), np.isnan(mean)])

    def best(self, most: int) -> list["Case"]:
        """All cases in the job's order if there are at most `most`, else the top of the ranking."""
        return self.cases() if self.size <= most else [Case(self, i) for i in self.ranking[:most]]


@dataclass(frozen=True)
class Case:
    study: Study
    index: int

    @property
    def place(self) -> tuple[int, int]:
        return divmod(int(self.index), self.study.starts)

    @property
    def done(self) -> Array:
        """Positions along the seed axis."""
        return np.flatnonzero(self.study.status[self.index] == DONE)

    @property
    def tally(self) -> Tally:
        return Tally.of(self.study.status[self.index])

    @property
    def delta(self) -> float:
        return float(self.study.axis("delta")[self.place])

    def __getitem__(self, key: str) -> Any:
        """The value of a key of the set or of the study."""
        if key == "start":
            return tuple(self.study.axis(axis)[self.place[1]] for axis in ("start_x", "start_y"))
        if key in self.study.data.attrs:
            return self.study.data.attrs[key]
        return self.study.variable(key)[self.place[0]].values.item()

    def label(self, factors: Iterable[Factor] | None = None) -> str:
        """For a figure, such as "γ = 0.9, w = 0.7"."""
        chosen = self.study.factors if factors is None else factors
        return ", ".join(setting(f.key, f.level(f.codes[self.index])) for f in chosen)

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

    def estimate(self, name: str, reduce: Reduce = unchanged, **index: Any) -> Estimate:
        if self.tally.done > statistics.MOST_RESAMPLED_SEEDS:
            return statistics.normal_limit(self._blocks(name, reduce, index))
        return statistics.bootstrap(self.each(name, reduce, **index))

    def mean(self, name: str, **index: Any) -> Array:
        """For arrays too large to resample. NaN if no seed is done."""
        total = np.zeros(self.study.variable(name).isel(index).shape[3:])
        for block in self._blocks(name, unchanged, index):
            total += block.sum(axis=0)
        return statistics.ratio(total, np.asarray(self.tally.done))

    def first(self, name: str, **index: Any) -> Array:
        """Of the first seed that is done, so that no figure shows a chosen one."""
        return self.study.variable(name).isel(index)[(*self.place, self.done[0])].values

    @property
    def first_seed(self) -> int:
        return int(self.study.axis("seed")[self.done[0]])
