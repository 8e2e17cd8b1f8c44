"""Choosing one figure, from the command line and from Python."""

import h5py
import pandas as pd
import pypdfium2
import pytest
from helpers import Page, line, raw
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from PIL import Image

from fourroll_analysis import load, plot
from fourroll_analysis.cli import main


def test_one_figure_is_written_at_the_size_asked_for(sweeps, tmp_path):
    chosen = [str(sweeps), "--study", "pair", "gamma=0.9", "--figure", "curves"]
    assert main([*chosen, "--size", "3.4x2.5", "-o", str(tmp_path / "a.png")]) == 0
    assert main([*chosen, "--size", "127x76.2mm", "-o", str(tmp_path)]) == 0
    assert {path.name for path in tmp_path.iterdir()} == {
        "a.png",
        "pair-curves.pdf",
        "pair-curves.png",
    }
    with Image.open(tmp_path / "a.png") as picture:
        assert picture.size == (1020, 750)
    document = pypdfium2.PdfDocument(tmp_path / "pair-curves.pdf")
    assert document[0].get_size() == pytest.approx((5 * 72, 3 * 72))
    assert document[0].get_textpage().get_text_bounded().count("w = ") == 4
    document.close()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--study pear", "no study 'pear'; choose from pair, "),
        ("--figure curve", "no figure 'curve'; choose from curves, "),
        ("--figure curves -o out.png", "needs one study of pair, "),
        ("--figure fig04", "the file has no study discount"),
        ("--study pair --figure heat_maps", "did not compute or keep grid_distance"),
        ("--study pair --metric grid_success", "study pair has no grid_mean_success"),
        ("--study pair gamma=0.5", "gamma is never 0.5"),
        ("--study many --figure ranking --size 1x1", "no room"),
    ],
)
def test_a_bad_choice_gets_one_line(sweeps, tmp_path, capsys, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    assert main([str(sweeps), "-o", str(tmp_path / "out"), *flags.split()]) == 2
    (said,) = capsys.readouterr().err.splitlines()
    assert message in said
    assert not list(tmp_path.iterdir())


def test_a_figure_is_drawn_for_each_study_that_suits_it(sweeps, tmp_path, capsys):
    studies = ["--study", "pair", "--study", "tested", "--study", "mixed"]
    assert main([str(sweeps), *studies, "--figure", "peclet", "-o", str(tmp_path)]) == 0
    assert {path.stem for path in tmp_path.iterdir()} == {"tested-peclet", "mixed-peclet"}
    assert "study pair has no tests" in capsys.readouterr().err


def test_the_list_names_studies_and_figures(sweeps, capsys):
    assert main([str(sweeps), "--list"]) == 0
    rows = [row.split(None, 1) for row in capsys.readouterr().out.splitlines()]
    assert ["pair", "gamma, wiggle"] in rows
    assert ["policy", "The learned policy"] in rows


def test_a_metric_is_drawn_on_the_users_axes_and_the_rest_is_left_alone(sweeps):
    figure = Figure((5, 2))
    mine, theirs = figure.subplots(1, 2)
    with load(sweeps, "pair") as data:
        assert plot(data.sel(gamma=0.95), "curves", metric="success", ax=theirs) is figure
    expected = 100 * raw(sweeps, "pair/curve_success")[7, 0].mean(axis=0)
    assert_allclose(line(theirs, "w = 0.8").get_ydata(), expected)
    assert figure.axes == [mine, theirs]
    assert not mine.lines
    assert not figure.legends
    assert list(figure.get_size_inches()) == [5, 2]


@pytest.mark.parametrize(
    ("study", "figures"),
    [("many", "curves ranking map success_map outcome status policy"),
     ("tested", "cdf peclet heat_maps traces mill"), ("words", "outcome")],
)  # fmt: skip
def test_every_figure_of_a_study_fits_one_axes(sweeps, study, figures):
    with load(sweeps, study) as data:
        for name in figures.split():
            axes = Figure().subplots()
            plot(data, name, ax=axes)
            assert axes.has_data(), name


def test_one_set_of_a_dataset_is_drawn_on_a_figure_of_pyplot(sweeps):
    with load(sweeps, "pair") as data:
        figure = plot(data.sel(gamma=0.9, wiggle=0.8), size=(3, 2))
        with pytest.raises(KeyError, match="select with a list"):
            plot(data.sel(seed=0))
        with pytest.raises(ValueError, match="has no traces"):
            plot(data, "traces")
    assert pyplot.get_fignums() == [figure.number]
    pyplot.close(figure)
    assert list(figure.get_size_inches()) == [3, 2]
    assert_allclose(
        figure.axes[0].lines[0].get_ydata(), raw(sweeps, "pair/curve_mean")[3, 0].mean(0)
    )


def test_titles_fit_in_matplotlibs_own_style(sweeps):
    with pyplot.style.context("default"):
        figure = plot(sweeps, "heat_maps", study="tested", test_peclet=[1e4, 1e5])
        figure.draw_without_rendering()
    left, right = (axes.title.get_window_extent() for axes in figure.axes[:2])
    pyplot.close(figure)
    assert left.x1 < right.x0
    assert left.y1 <= figure.bbox.y1


def test_a_figure_of_the_paper_says_how_many_axes_it_needs(paper):
    with pytest.raises(ValueError, match="needs 4 axes, not 1"):
        plot(paper, "fig15", ax=Figure().subplots())


def test_the_tests_of_a_users_own_function_are_plotted(run_job, tmp_path):
    """`fourroll.evaluate` writes such a file: no job, and its own word for the controller."""
    path = run_job("{controller: none, batches: 1, eval_episodes: 1, grid: 5, test_peclet: [1e4]}")
    with h5py.File(path, "r+") as file:
        del file.attrs["job"], file["main/controller"].attrs["fourroll_checksums"]
        file["main/controller"][0] = "my $net$"
    assert main([str(path), "-o", str(tmp_path)]) == 0
    assert (tmp_path / "main-heat_maps.png").exists()
    success = raw(path, "main/grid_mean_success").mean()
    assert f"{100 * success:.1f}%" in Page(tmp_path / "report.html").text
    for name in ("results.csv", "tests.csv"):
        (row,) = pd.read_csv(tmp_path / name).itertuples()
        assert (row.grid_mean_success, row.grid_extent) == pytest.approx((success, 0.05))
