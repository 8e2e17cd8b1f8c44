"""The table of results of any study."""

import numpy as np

from .. import labels
from ..figures.panels import spread_out
from ..study import Study, last
from .table import Table, with_interval

MOST_ROWS = 50
MOST_TESTS = 7


def results_table(study: Study) -> Table:
    peclets = study.axis("test_peclet") if "test_peclet" in study.data.dims else np.empty(0)
    tests = {
        f"{place} success, {labels.noise(peclets[test])}": (name, test)
        for name, place in {"test_success": "test", "grid_mean_success": "grid"}.items()
        if name in study.data
        for test in spread_out(len(peclets), MOST_TESTS)
    }
    keys = [factor.key for factor in study.factors]
    rows = [
        [
            *(labels.spell(case[key], 6) for key in keys),
            *(f"{count:,}" for count in case.tally),
            with_interval(case.estimate("curve_mean", last)),
            with_interval(case.estimate("curve_success", last), percent=True),
            labels.spell(case.delta, 2),
            *(with_interval(case.estimate(n, test_peclet=t), True) for n, t in tests.values()),
        ]
        for case in study.best(MOST_ROWS)
    ]
    note = f"The first {len(rows)} in the ranking of {study.size:,}; results.csv has them all."
    header = [*keys, *study.tally._fields, "final distance", "success", "Δ", *tests]
    return Table(study.name, note * (len(rows) < study.size), header, rows, len(keys))
