"""Means and 95% intervals over seeds. Seeds lie along the first axis of every array here.

`fourroll show` computes the same intervals (src/cli/summary.c); docs/plots.md gives the method.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

FEW_SEEDS = 10  # fewer can easily miss a kind of outcome that one run in four has
TIE_BITS = 14  # values tie if they agree to about four digits
_STUDENT = np.array([np.nan, 12.7062, 4.3027, 3.1824, 2.7764, 2.5706, 2.4469])
_STUDENT_SERIES = (1.959964, 2.372271, 2.822499, 2.555850, 1.589534)


class Estimate(NamedTuple):
    mean: Array
    low: Array
    high: Array

    def at(self, index: Any) -> "Estimate":
        return Estimate(*(part[index] for part in self))

    def times(self, factor: float) -> "Estimate":
        return Estimate(*(factor * part for part in self))


def ratio(total: Array, count: Array) -> Array:
    """NaN where the count is zero."""
    return np.asarray(total / np.where(count > 0, count, np.nan))


def mean_of_known(values: Array, axis: int) -> Array:
    """np.nanmean, without its warning where nothing is known."""
    return ratio(np.nansum(values, axis), np.sum(~np.isnan(values), axis))


def student(freedom: ArrayLike) -> Array:
    """The 97.5% point of Student's t; past the table, by Abramowitz and Stegun 26.7.5."""
    freedom = np.maximum(freedom, 0)
    series = np.polyval(_STUDENT_SERIES[::-1], 1 / np.maximum(freedom, 1))
    return np.where(freedom < len(_STUDENT), _STUDENT.take(freedom, mode="clip"), series)


class Sample(NamedTuple):
    """What an interval needs of the seeds whose values are not NaN."""

    seeds: Array
    total: Array
    squares: Array  # of the deviations from the mean
    lowest: Array
    highest: Array
    at_lowest: Array  # how many seeds have that value
    at_highest: Array

    @staticmethod
    def of(values: Array, floor: float = -np.inf) -> "Sample":
        """All values below `floor` tie."""
        seeds, total = np.sum(~np.isnan(values), axis=0), np.nansum(values, axis=0)
        squares = np.nansum((values - ratio(total, seeds)) ** 2, axis=0)
        mantissa, exponent = np.frexp(np.maximum(values, floor))
        values = np.ldexp(np.rint(np.ldexp(mantissa, TIE_BITS)), exponent - TIE_BITS)
        lowest = np.fmin.reduce(values, axis=0, initial=np.nan)
        highest = np.fmax.reduce(values, axis=0, initial=np.nan)
        ties = (np.sum(values == end, axis=0) for end in (lowest, highest))
        return Sample(seeds, total, squares, lowest, highest, *ties)

    @property
    def mean(self) -> Array:
        return ratio(self.total, self.seeds)

    @property
    def margin(self) -> Array:
        """Half the width of Student's interval. NaN with fewer than two seeds."""
        variance = ratio(self.squares, self.seeds * (self.seeds - 1))
        return np.asarray(student(self.seeds - 1) * np.sqrt(variance))

    def joined(self, other: "Sample") -> "Sample":
        seeds = self.seeds + other.seeds
        between = ratio((self.mean - other.mean) ** 2 * self.seeds * other.seeds, seeds)
        lowest, highest = np.fmin(self.lowest, other.lowest), np.fmax(self.highest, other.highest)
        return Sample(
            seeds,
            self.total + other.total,
            self.squares + other.squares + np.nan_to_num(between),
            lowest,
            highest,
            np.add(*(part.at_lowest * (part.lowest == lowest) for part in (self, other))),
            np.add(*(part.at_highest * (part.highest == highest) for part in (self, other))),
        )


def interval(sample: Sample, top: ArrayLike, draws: ArrayLike, share: bool) -> Estimate:
    """For values from 0 to `top`, each the mean of `draws` independent outcomes.

    A seed that trains a policy is one draw. Without training each noisy episode is one, and
    without noise either a seed is exact: it counts as infinitely many.
    The ends μ solve (mean − μ)² = margin² V(μ) / V(mean), with V(μ) = μ (1 − μ/top). This is
    Wilson's interval with the seeds' own variance.

    Up to u = 1 − 0.025^(1/N) of all outcomes may be missing from N draws. So for a share of few
    seeds, and where half of the seeds tie, it is widened to mean (1 − u) and mean + u (top − mean).
    """
    mean, margin, top = sample.mean, sample.margin, np.asarray(top)
    draws = np.where(np.isinf(draws) & (sample.lowest < sample.highest), 1, draws)
    outcomes = np.maximum(sample.seeds, 1) * draws
    # Seeds that tie are a sign of all-or-nothing outcomes, whose spread hides what was not seen.
    ties = np.maximum(sample.at_lowest, sample.at_highest)
    tied = (ties > 1) & (2 * ties >= sample.seeds)
    coarse = np.isfinite(top) & (tied | share & (sample.seeds < FEW_SEEDS))
    spread = np.maximum(mean * (1 - mean / top), 0)
    binomial = _STUDENT_SERIES[0] * np.sqrt(spread / outcomes)
    margin = np.maximum(margin, binomial * (share & coarse & (draws > 1)))

    c = np.nan_to_num(ratio(margin**2, spread))
    root = np.sqrt(margin**2 + c**2 / 4)
    low, high = ((mean + c / 2 + sign * root) / (1 + c / top) for sign in (-1, 1))
    unseen = coarse * (1 - 0.025 ** (1 / outcomes))
    low = np.clip(low, 0, mean * (1 - unseen))
    high = np.maximum(np.minimum(high, top), mean + unseen * np.where(coarse, top - mean, 0))
    return Estimate(mean, low, high)


def difference(values: Array) -> Estimate:
    """Student's interval, for differences taken seed by seed."""
    sample = Sample.of(values)
    return Estimate(sample.mean, sample.mean - sample.margin, sample.mean + sample.margin)


def stack(estimates: Iterable[Estimate]) -> Estimate:
    return Estimate(*(np.array(part) for part in zip(*estimates, strict=True)))


def prediction_interval(values: Array) -> tuple[float, float]:
    """Where one more seed falls 19 times in 20. Needs two seeds.

    Student's interval, widened to the central 95% of the seeds where their spread is skewed.
    """
    seeds = len(values)
    margin = student(seeds - 1) * values.std(ddof=1) * np.sqrt(1 + 1 / seeds)
    low, high = np.quantile(values, [0.025, 0.975])
    return float(min(low, values.mean() - margin)), float(max(high, values.mean() + margin))
