"""A measure and a key that this package has never heard of."""

import h5py
import numpy as np
import pandas as pd
import pytest
from helpers import Page, raw
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from fourroll_analysis import load, plot, tidy_table
from fourroll_analysis.cli import main

JOB = "{batches: 1, seeds: 2, controller: feedback, gain: [1, 3, 9], test_episodes: 2}"


def add(study, name, like, values):
    made = study.create_dataset(name, data=values)
    for axis, model in zip(made.dims, study[like].dims, strict=True):
        axis.attach_scale(model[0])


@pytest.fixture
def files(run_job, tmp_path):
    """Today's file, and one that also has the measure `wobble` and the key `tilt`."""
    today, later = run_job(JOB), tmp_path / "later.h5"
    later.write_bytes(today.read_bytes())
    with h5py.File(later, "r+") as file:
        wobble = np.array([[5.0, 7], [1, 3], [3, 5]]).reshape(3, 1, 2, 1)
        add(file["main"], "test_wobble", "test_effort", wobble)
        add(file["main"], "tilt", "gain", np.zeros(3))
    return today, later


def test_the_summaries_gain_columns_at_their_end(files, tmp_path):
    for path in files:
        assert main([str(path), "-o", str(tmp_path / path.stem), "--workers", "1"]) == 0
    today, later = (pd.read_csv(tmp_path / path.stem / "tests.csv") for path in files)
    added = [f"{test}_wobble{end}" for test in ("test", "grid") for end in ("", "_low", "_high")]
    assert list(later) == [*today, *added]
    assert list(later.test_wobble) == [6, 2, 4]
    assert later.grid_wobble.isna().all()


def test_the_tidy_table_gains_columns_at_its_end(files):
    with load(files[0]) as today, load(files[1]) as later:
        assert list(tidy_table(later)) == [*tidy_table(today), "tilt"]
        wobble = tidy_table(later, "test_wobble").test_wobble
    assert_allclose(wobble, raw(files[1], "main/test_wobble").ravel())


def test_the_measure_is_drawn_ranked_by_and_tabled(files, tmp_path):
    axes = Figure().add_subplot()
    with load(files[1]) as data:
        plot(data, "ranking", metric="test wobble", ax=axes)
    assert list(axes.lines[0].get_xdata()) == [2, 4, 6]
    assert axes.get_xlabel().startswith("test wobble")
    options = ["-o", str(tmp_path), "--metric", "test_wobble", "--workers", "1"]
    assert main([str(files[1]), *options]) == 0
    assert [row[-1].split()[0] for row in Page(tmp_path / "report.html").rows[-3:]] == list("624")


@pytest.mark.parametrize("name", ["test_wobbel", "test_distance", "test_lag"])
def test_what_is_no_measure_is_refused_with_those_that_are(files, name):
    with pytest.raises(KeyError, match=r"no metric.*test_wobble"):
        plot(files[1], metric=name)
