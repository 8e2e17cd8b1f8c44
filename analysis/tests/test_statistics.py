import numpy as np
import pytest
from helpers import raw, studies_of
from numpy.testing import assert_allclose, assert_array_equal

from fourroll_analysis import statistics, study
from fourroll_analysis.report.published import AGREES, DIFFERS, UNTESTED, verdict
from fourroll_analysis.result_file import ResultFile


@pytest.mark.parametrize("seeds", [200, 5000])
def test_interval_is_that_of_the_mean(seeds):
    values = 1e6 + np.random.default_rng(1).normal(size=(seeds, 3))
    mean, low, high = statistics.bootstrap(values)
    assert_allclose(mean, values.mean(axis=0), rtol=1e-13)
    # A quantile of 2,000 resamples has a standard error of 3% of this half-width.
    half_width = 1.96 * values.std(axis=0) / np.sqrt(seeds)
    assert_allclose([mean - low, high - mean], [half_width, half_width], rtol=0.12)


def test_interval_follows_a_skewed_sample():
    # The resampled count of ones is binomial(20, 0.1): its 2.5% and 97.5% points are 0 and 5.
    mean, low, high = statistics.bootstrap(np.repeat([0.0, 1.0], [18, 2]))
    assert_allclose([mean, low, high], [0.1, 0, 0.25])


def test_one_seed_has_no_interval_and_none_no_mean():
    assert_array_equal(statistics.bootstrap(np.array([2.0])), [2, np.nan, np.nan])
    assert_array_equal(statistics.bootstrap(np.array([])), [np.nan] * 3)


@pytest.mark.parametrize("seeds", [2, 4, 8, 32])
def test_one_more_seed_falls_in_the_prediction_interval_19_times_in_20(seeds):
    samples = np.random.default_rng(2).normal(size=(4000, seeds + 1))
    low, high = np.transpose([statistics.prediction_interval(row[1:]) for row in samples])
    share = np.mean((low <= samples[:, 0]) & (samples[:, 0] <= high))
    assert share == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / 4000))


@pytest.mark.parametrize(
    ("published", "expected"),
    [
        ("61.12%", AGREES), ("65.00%", DIFFERS), ("0.6", AGREES), ("0.60", DIFFERS),
        ("≥ 50%", AGREES), ("≥ 70%", DIFFERS), ("≤ 0.70", AGREES), ("≤ 0.50", DIFFERS),
    ],
)  # fmt: skip
def test_verdict_allows_for_spread_rounding_and_bounds(published, expected):
    values = np.linspace(0.609, 0.615, 32)
    assert verdict(published, values) == expected
    assert verdict(published, values[:1]) == UNTESTED


@pytest.mark.parametrize("tasks", [1, 3, 7, 25])
def test_reductions_do_not_depend_on_the_size_of_a_block(sweeps, monkeypatch, tasks):
    monkeypatch.setattr(study, "BLOCK_TASKS", tasks)
    monkeypatch.setattr(statistics, "MOST_RESAMPLED_SEEDS", 2)
    curves = raw(sweeps, "words/curve_mean").reshape(4, 5, -1)
    with ResultFile(sweeps) as file:
        studies = studies_of(file)
        assert max(len(block) for _, block in studies["words"].blocks("curve_mean")) <= tasks
        assert_array_equal(studies["words"].distance, curves[..., -1])
        mean, _, high = studies["pair"].cases()[5].estimate("curve_mean")
    curves = raw(sweeps, "pair/curve_mean")[5, 0]
    assert_allclose(mean, curves.mean(axis=0))
    assert_allclose(high - mean, 1.96 * curves.std(axis=0) / np.sqrt(5), rtol=1e-4)
