import io
import re
import subprocess

import numpy as np
import pandas as pd
import pytest
from conftest import PROGRAM, run
from helpers import CHECKOUT, Page, figure_of, line, raw, studies_of
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from fourroll_analysis import plot, summary
from fourroll_analysis.cli import main
from fourroll_analysis.result_file import ResultFile

SWINGING = """{flow: cylinders, rollers: 4, hold: true, steps: 120, batches: 1, eval_episodes: 1,
  controller: feedback, gain: [0, 30, 3], delay: 8, lost_frames: 0.1, motor_gain_11: 1.1, seeds: 3,
  start: [0.01, 0.02], grid: 2, grid_extent: 0.02, test_episodes: 2, traces: 1}"""


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    """The shipped job without inertia, which takes long to solve."""
    job = (CHECKOUT / "jobs" / "rig.yaml").read_text(encoding="utf-8")
    job, count = re.subn(r"reynolds: \[0, 1, 3\]", "reynolds: 0", job)
    assert count
    return run(tmp_path_factory.mktemp("rig"), job, "seeds=2", "grid=2")


@pytest.fixture(scope="module")
def swinging(tmp_path_factory):
    return run(tmp_path_factory.mktemp("swinging"), SWINGING)


def test_each_controller_is_drawn_against_the_flaw(rig):
    upper, lower = figure_of(rig, "rig01").axes
    chosen = raw(rig, "motors/controller") == b"predictive"
    assert list(line(upper, "predictive").get_xdata()) == [0, 1, 2, 3, 5, 10, 15]
    for axes, name, scale in ((upper, "grid_mean_success", 100), (lower, "grid_hold_rms", 1)):
        expected = scale * raw(rig, f"motors/{name}")[chosen, 0, :, 0].mean(axis=1)
        assert_allclose(line(axes, "predictive").get_ydata(), expected)


def test_the_report_has_every_figure_and_says_what_each_controller_tolerates(rig, tmp_path):
    assert main([str(rig), "-o", str(tmp_path), "--workers", "1"]) == 0
    assert len(list(tmp_path.glob("rig0*.png"))) == 5
    rows = {row[0]: row[1:] for row in reversed(Page(tmp_path / "report.html").rows) if row}
    # Errors of 5% move home by 0.0087, which is beyond the success radius.
    assert rows["predictive"][:2] == ["3%", "0.006"]
    assert rows["optimal"][:3] == ["≥ 15%", "≥ 0.02", "≥ 180°"]


def test_holding_ranks_and_has_intervals_as_in_show(swinging):
    command = [PROGRAM, "show", swinging, "--csv", "--tests", "--by", "grid_hold_rms"]
    theirs = pd.read_csv(io.StringIO(subprocess.check_output(command, text=True)))
    assert list(theirs.gain) == [3, 30, 0]  # the last holds no drop
    with ResultFile(swinging) as file:
        (study,) = studies_of(file, "grid_hold_rms").values()
        ours = pd.concat(summary.tested_parts([study])).iloc[study.ranking()]
    columns = [name for name in theirs if "_hold_" in name]
    assert len(columns) == 12
    assert_allclose(ours[columns], theirs[columns], rtol=1e-7)


def test_a_set_that_holds_a_few_drops_tightly_does_not_win(run_job):
    """Without pushes, only the starts on the inflow's line stay."""
    path = run_job(SWINGING, "motor_gain_11=1", "gain=0,30", "grid=3", "steps=240")
    assert np.diff(raw(path, "main/grid_hold_rms").mean((1, 2, 3))) > 0
    command = [PROGRAM, "show", path, "--csv", "--by", "grid_hold_rms"]
    assert list(pd.read_csv(io.StringIO(subprocess.check_output(command, text=True))).gain) == [
        30,
        0,
    ]
    with ResultFile(path) as file:
        assert list(studies_of(file, "grid_hold_rms")["main"].ranking()) == [1, 0]


def test_holding_is_drawn_with_the_share_that_stays(swinging):
    axes = Figure().add_subplot()
    plot(swinging, "holding", ax=axes)
    for label, name in (("RMS", "grid_hold_rms"), ("largest", "grid_hold_max")):
        assert_allclose(
            line(axes, label).get_xdata(), raw(swinging, f"main/{name}").mean((1, 2, 3))
        )
    assert axes.get_yticklabels()[0].get_text() == "gain = 0  (0% stay)"


def test_a_trace_shows_its_distance_from_home(swinging):
    path, distance = Figure().subplots(2)
    plot(swinging, "traces", gain=3, ax=[path, distance])
    x, y = (raw(swinging, f"main/trace_{axis}")[2, 0, 0, 0, 0] for axis in "xy")
    home = [raw(swinging, f"main/home_{axis}")[2] for axis in "xy"]
    assert_allclose(distance.lines[0].get_ydata(), np.hypot(x - home[0], y - home[1]))
    assert_allclose(line(path, "success radius").get_xdata().max(), home[0] + 0.0078)
