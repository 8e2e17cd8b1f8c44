"""What varies between the cases of a study: a swept key, or the start."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from . import labels
from .statistics import Array


@dataclass(frozen=True, eq=False)
class Factor:
    key: str
    levels: Array  # numbers ascend, words keep the job's order, and points are rows
    codes: Array  # the level of each case
    firsts: tuple[str, ...] = ()  # after binned(): the name of the first value in each level

    @staticmethod
    def of(key: str, values: Array) -> "Factor":
        if values.dtype == np.int8:  # a flag
            values = values.astype(bool)
        codes, levels = pd.factorize(values, sort=values.dtype != object)
        return Factor(key, np.asarray(levels), codes)

    @property
    def numeric(self) -> bool:
        return self.levels.ndim == 1 and self.levels.dtype.kind in "if"

    @cached_property
    def _digits(self) -> int:
        return labels.digits_apart(self.levels) if self.numeric else 5

    def name(self, code: int, digits: int | None = None) -> str:
        value = self.levels[code]
        return labels.level(tuple(value) if self.levels.ndim > 1 else value, digits or self._digits)

    def binned(self, most: int) -> "Factor":
        """With words for levels, and neighbouring levels merged until at most `most` remain."""
        count = len(self.levels)
        bins = min(most, count)
        firsts = -(-np.arange(bins + 1) * count // bins)
        ends = zip(firsts[:-1], firsts[1:] - 1, strict=True)
        digits = labels.digits_apart(self.levels[firsts[:-1]]) if self.numeric else None
        names = [
            " to ".join(self.name(code, digits) for code in sorted({low, high}))
            for low, high in ends
        ]
        lowest = tuple(self.name(code, digits) for code in firsts[:-1])
        return Factor(self.key, np.array(names, dtype=object), self.codes * bins // count, lowest)


def combinations(factors: Iterable[Factor], cases: int) -> Array:
    """For each case, a number from 0 up that it shares with those at the same levels."""
    codes = np.zeros(cases, dtype=np.int64)
    for factor in factors:
        codes = pd.factorize(codes * len(factor.levels) + factor.codes)[0]
    return codes


def distinguishing(factors: Iterable[Factor], cases: int) -> list[Factor]:
    """Leaves out each factor that those before it determine, as in a `zip`."""
    kept: list[Factor] = []
    known = 0
    for factor in factors:
        now = combinations([*kept, factor], cases).max()
        if now > known:
            kept.append(factor)
            known = now
    return kept
