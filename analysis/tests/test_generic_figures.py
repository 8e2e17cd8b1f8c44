import numpy as np
import pytest
from helpers import figure_of, line, raw
from numpy.testing import assert_allclose, assert_array_equal

from fourroll_analysis.study import Unsuitable


def test_curves_are_labelled_by_the_swept_keys(sweeps):
    (axes,) = figure_of(sweeps, "curves", "pair").axes
    drawn = line(axes, r"$\gamma$ = 0.95, $w$ = 0.6;")
    assert_allclose(drawn.get_ydata(), raw(sweeps, "pair/curve_mean")[4, 0].mean(axis=0))


def test_a_task_that_stopped_early_keeps_its_last_value(sweeps):
    curves = raw(sweeps, "early/curve_mean")[0, 0]
    assert np.isnan(curves[:, -1]).any()
    finals = [curve[~np.isnan(curve)][-1] for curve in curves]
    drawn = figure_of(sweeps, "curves", "early").axes[0].lines[0].get_ydata()
    assert drawn[-1] == pytest.approx(np.mean(finals))


def test_diverged_tasks_are_counted_and_not_averaged(sweeps):
    figure = figure_of(sweeps, "curves", "unstable")
    drawn = line(figure.axes[0], r"$\alpha$ = 1000")
    assert np.isnan(drawn.get_ydata()).all()
    assert "5 diverged of 5" in drawn.get_label()
    assert "5 diverged of 10" in figure.texts[-1].get_text()


def test_pending_tasks_are_shown_as_pending(stopped):
    assert "2 pending of 2" in figure_of(stopped, "curves", "half").axes[0].lines[1].get_label()
    bars = figure_of(stopped, "status", "half").axes[0].containers
    assert [list(bar.datavalues) for bar in bars] == [[100, 0], [0, 0], [0, 100]]
    with pytest.raises(Unsuitable):
        figure_of(stopped, "curves", "idle")


def test_map_has_a_cell_for_each_pair_of_values(sweeps):
    axes = figure_of(sweeps, "map", "pair").axes[0]
    means = raw(sweeps, "pair/curve_mean")[:, 0, :, -1].mean(axis=1).reshape(2, 4)
    assert_allclose(axes.images[0].get_array(), means.T)
    assert (axes.get_xlabel(), axes.get_ylabel()) == (r"$\gamma$", "$w$")


@pytest.fixture
def many(sweeps):
    """Final distances as [alpha, gamma, wiggle, seed], masked where a task diverged."""
    finals = raw(sweeps, "many/curve_mean")[:, 0, :, -1]
    return np.ma.array(finals, mask=raw(sweeps, "many/status")[:, 0] != 1).reshape(3, 30, 12, 2)


def test_a_large_sweep_is_summarised_by_key(sweeps, many):
    panels = figure_of(sweeps, "curves", "many").axes
    assert [len(axes.lines) for axes in panels] == [3, 8, 8]
    assert line(panels[0], "5").get_ydata()[-1] == pytest.approx(many[1].mean())
    assert line(panels[1], "0.8 to").get_ydata()[-1] == pytest.approx(many[:, :4].mean())


def test_a_large_map_pools_other_keys_and_marks_divergence(sweeps, many):
    axes = figure_of(sweeps, "map", "many").axes[1]
    expected = many.mean(axis=(1, 3)).T.filled(np.nan)
    assert_allclose(axes.images[0].get_array().filled(np.nan), expected)
    rows, columns = np.nonzero(many.mask.any(axis=(1, 3)).T)
    assert_array_equal(line(axes, "has diverged").get_data(), [columns, rows])


def test_ranking_lists_the_best_sets(sweeps, many):
    axes = figure_of(sweeps, "ranking", "many").axes[0]
    means = many.filled(np.nan).mean(axis=3).ravel()
    assert_allclose(axes.lines[0].get_xdata(), np.sort(means)[:15])
    best = np.nanargmin(means)
    assert f"$w$ = {raw(sweeps, 'many/wiggle')[best]:.5g}" in axes.get_yticklabels()[0].get_text()


def test_outcome_follows_one_long_sweep(run_job):
    path = run_job("{batches: 1, wiggle: [0.9, 0.1, 0.5]}")
    x, y = figure_of(path, "outcome", "main").axes[0].lines[0].get_data()
    assert list(x) == [0.1, 0.5, 0.9]
    assert_allclose(y, raw(path, "main/curve_mean")[[1, 2, 0], 0, :, 0].mean(axis=1))


def test_no_noise_stands_beyond_the_largest_peclet(sweeps):
    grid, start = figure_of(sweeps, "peclet", "tested").axes
    for axes, name in ((grid, "grid_mean_success"), (start, "test_success")):
        x, y = axes.lines[-1].get_data()
        assert_allclose(y, 100 * raw(sweeps, f"tested/{name}")[0, 0].mean(axis=0)[[1, 2, 0]])
        ticks = {tick.get_text(): tick.get_position()[0] for tick in axes.get_xticklabels()}
        assert [ticks[text] for text in ("10⁴", "10⁵", "∞")] == list(x) == sorted(x)


def test_each_peclet_has_a_heat_map_with_its_outline(sweeps):
    *panels, _ = figure_of(sweeps, "heat_maps", "tested").axes
    means = raw(sweeps, "tested/grid_distance")[0, 0].mean(axis=0)
    success = raw(sweeps, "tested/grid_success")[0, 0].mean(axis=0) >= 0.5
    for axes, mean, inside in zip(panels, means, success, strict=True):
        assert_allclose(axes.images[0].get_array(), mean)
        borders = sum(np.diff(np.pad(inside, 1), axis=axis).sum() for axis in (0, 1))
        assert len(axes.collections[0].get_segments()) == borders


def test_traces_show_path_distance_and_extension(sweeps):
    path, distance, extension = figure_of(sweeps, "traces", "tested").axes
    x, y, rate = (raw(sweeps, f"tested/trace_{n}")[0, 0, 0, 2, 0] for n in ("x", "y", "extension"))
    ran = ~np.isnan(x)
    assert_array_equal(line(path, "Pe = 10⁵").get_data(), [x[ran], y[ran]])
    assert_allclose(line(distance, "Pe = 10⁵").get_ydata(), np.hypot(x, y)[ran])
    assert_array_equal(line(extension, "Pe = 10⁵").get_ydata(), rate[ran])
