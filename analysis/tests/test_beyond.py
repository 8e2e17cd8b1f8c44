import numpy as np
import pytest
from helpers import figure_of, line, raw, studies_of
from numpy.testing import assert_allclose

from fourroll_analysis import load, study_names
from fourroll_analysis.figures.beyond import BEYOND
from fourroll_analysis.report import controllers
from fourroll_analysis.result_file import ResultFile


def means(path, study, name, **where):
    """Over seeds, for the sets with these values."""
    chosen = np.all([raw(path, f"{study}/{key}") == value for key, value in where.items()], axis=0)
    return raw(path, f"{study}/{name}")[chosen, 0].mean(axis=1)


@pytest.mark.parametrize(
    ("name", "study"),
    [("beyond05", "noisy_drop"), ("beyond06", "noisy_sensor"), ("beyond07", "slow_flow")],
)
def test_each_controller_has_its_line_in_the_panel_of_its_rollers(beyond, name, study):
    for axes, rollers in zip(figure_of(beyond, name).axes, (1, 4), strict=True):
        for controller in ("feedback", "optimal", "system-id"):
            where = {"controller": controller.encode(), "rollers": rollers}
            expected = means(beyond, study, "grid_mean_success", **where).ravel()
            assert_allclose(line(axes, controller).get_ydata(), 100 * expected)
        if study != "noisy_drop":
            where = raw(beyond, f"{study}/controller") == b"optimal"
            where &= raw(beyond, f"{study}/rollers") == rollers
            limit = raw(beyond, f"{study}/grid_mean_reachable")[where]
            assert_allclose(line(axes, "physical limit").get_ydata(), 100 * limit)


def test_success_is_drawn_against_training_episodes(beyond):
    x, y = line(figure_of(beyond, "beyond04").axes[0], "actor-critic, random").get_data()
    where = {"controller": b"actor-critic", "train_start": b"random"}
    assert list(x) == sorted(set(raw(beyond, "training_length/episodes")))
    assert_allclose(y, 100 * means(beyond, "training_length", "grid_mean_success", **where)[:, 0])


def test_the_overview_compares_learners_at_equal_rollers(beyond):
    titles = [axes.get_title() for axes in figure_of(beyond, "beyond01").axes[1:4]]
    for title, name, where in zip(
        titles,
        ["actor-critic, 500", "tuned actor-critic, 20", "system-id, 20"],
        [{"episodes": 500}, {"alpha": 1e4}, {"controller": b"system-id"}],
        strict=True,
    ):
        success = means(beyond, "controllers", "grid_mean_success", rollers=1, **where)[0, 0]
        assert title.startswith(
            f"{name} episodes\n{100 * success:.1f}% succeed\nof |x|, |y| ≤ 0.05"
        )


def test_every_grid_of_the_job_covers_the_box_of_each_of_its_sets(beyond):
    for name in study_names(beyond):
        with load(beyond, name) as data:
            assert not data.attrs["grid"] or np.all(data.box == data.attrs["grid_extent"])


def test_effort_is_drawn_against_distance(beyond):
    x, y = line(figure_of(beyond, "beyond08").axes[1], "feedback").get_data()
    assert_allclose(x, means(beyond, "effort_feedback", "test_effort", rollers=4)[:, 0])
    assert_allclose(y, means(beyond, "effort_feedback", "test_distance", rollers=4).mean((1, 2)))


def test_findings_give_the_measured_success_and_its_changes(beyond):
    with ResultFile(beyond) as file:
        standings, _, effects = controllers.findings(BEYOND, studies_of(file))
    (row,) = (row for row in standings.rows if row[0] == "system-id, 1 roller")
    success = means(beyond, "controllers", "grid_mean_success", controller=b"system-id", rollers=1)
    assert row[1] == "20"
    assert row[4].startswith(f"{100 * success[0, 1]:.1f}%")

    (row,) = (row for row in effects.rows if row[:2] == ["500", "random start, no thermal noise"])
    fixed, random = means(
        beyond, "training_conditions", "grid_mean_success", episodes=500, peclet=np.inf
    )[:, 0]
    assert float(row[2].split()[1].replace("−", "-")) == pytest.approx(
        100 * (random - fixed), abs=0.05
    )


@pytest.mark.parametrize(
    ("success", "expected"),
    [([0.8, 0.75, 0.7], "at 3 (70%)"), ([0.5, 0.8, 0.75], "holds to 3"), ([1, 0, 1], "at 2 (0%)")],
)
def test_a_controller_fails_where_it_loses_a_tenth_of_its_best(success, expected):
    assert controllers.breaking_point(np.array([1, 2, 3]), np.array(success)) == expected
