"""Means and 95% intervals over seeds. Seeds lie along the first axis of every array here."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

RESAMPLES = 2000
MOST_RESAMPLED_SEEDS = 1000  # beyond this, the bootstrap distribution of a mean is normal
_NORMAL_QUANTILE = 1.959964
# The 97.5% point of Student's t, by degrees of freedom. It is nearly linear in their inverse.
_STUDENT = {np.inf: 1.96, 30: 2.042, 10: 2.228, 5: 2.571, 4: 2.776, 3: 3.182, 2: 4.303, 1: 12.706}


class Estimate(NamedTuple):
    mean: Array
    low: Array
    high: Array


def ratio(total: Array, count: Array) -> Array:
    """NaN where the count is zero."""
    return np.asarray(total / np.where(count > 0, count, np.nan))


def mean_of_known(values: Array, axis: int) -> Array:
    """np.nanmean, without its warning where nothing is known."""
    return ratio(np.nansum(values, axis), np.sum(~np.isnan(values), axis))


@lru_cache(maxsize=4)
def _resampling_weights(seeds: int) -> Array:
    generator = np.random.default_rng(0)  # the same file gives the same figures
    return generator.multinomial(seeds, np.full(seeds, 1 / seeds), RESAMPLES) / seeds


def bootstrap(values: Array) -> Estimate:
    """The mean and its percentile interval. One seed gives no interval, and none no mean."""
    seeds = len(values)
    if seeds > MOST_RESAMPLED_SEEDS:
        return normal_limit([values])
    unknown = np.full(values.shape[1:], np.nan)
    if seeds < 2:
        return Estimate(values[0] if seeds else unknown, unknown, unknown)
    means = np.tensordot(_resampling_weights(seeds), values, 1)
    low, high = np.quantile(means, [0.025, 0.975], axis=0)
    return Estimate(values.mean(axis=0), low, high)


def normal_limit(blocks: Iterable[Array]) -> Estimate:
    """What bootstrap() tends to with many seeds, holding one block of them at a time."""
    seeds = 0
    origin = total = squares = np.zeros(())
    for block in blocks:
        origin = origin if seeds else block[0]  # keeps the sums of squares from cancelling
        seeds += len(block)
        total = total + (block - origin).sum(axis=0)
        squares = squares + ((block - origin) ** 2).sum(axis=0)
    mean = origin + total / seeds
    margin = _NORMAL_QUANTILE * np.sqrt(np.maximum(squares - total**2 / seeds, 0)) / seeds
    return Estimate(mean, mean - margin, mean + margin)


def stack(estimates: Iterable[Estimate]) -> Estimate:
    return Estimate(*(np.array(part) for part in zip(*estimates, strict=True)))


def prediction_interval(values: Array) -> tuple[float, float]:
    """Where one more seed falls 19 times in 20. Needs two seeds.

    Student's interval, widened to the central 95% of the seeds where their spread is skewed.
    """
    seeds = len(values)
    t = np.interp(1 / (seeds - 1), [1 / freedom for freedom in _STUDENT], list(_STUDENT.values()))
    margin = t * values.std(ddof=1) * np.sqrt(1 + 1 / seeds)
    low, high = np.quantile(values, [0.025, 0.975])
    return float(min(low, values.mean() - margin)), float(max(high, values.mean() + margin))
