import io
import pickle
import threading
import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import fourroll
from fourroll_analysis.cli import main as fourroll_plot

TESTS = {
    "seeds": 1,
    "start": (0.004, 0.02),
    "eval_episodes": 3,
    "grid": 5,
    "grid_episodes": 2,
    "test_episodes": 9,
    "test_peclet": [np.inf, 1e6, 300],
    "traces": 1,
}
NOISY = {"sensor_noise": 1e-4, "steps": 15}


def still(positions):
    return np.zeros(len(positions))


@pytest.mark.parametrize(
    ("controller", "mill", "kernel"),
    [
        ("feedback", {}, "auto"),
        ("feedback", {"rollers": 2, "extension_control": "paper", **NOISY}, "auto"),
        ("optimal", {"rollers": 4, "response_time": 0.02, **NOISY}, "auto"),
        ("system-id", {"rollers": 4, "test_lag": 0.01, "test_steps": 21}, "auto"),
        ("optimal", {"flow": "cylinders", "hold": True, "rollers": 4, **NOISY}, "auto"),
        ("predictive", {"rollers": 4, **NOISY}, "auto"),
        ("predictive", {"flow": "cylinders", "hold": True, "rollers": 2, "test_tank": 3}, "auto"),
        ("feedback", {"extension_control": "exact", **NOISY}, "reference"),
    ],
)
def test_a_loaded_policy_gives_its_stored_results(controller, mill, kernel):
    keys = TESTS | mill | {"batches": 1, "kernel": kernel}
    stored = fourroll.run(controller=controller, output="job.h5", **keys)
    data = fourroll.evaluate(fourroll.Policy("job.h5"), **keys)
    assert data.controller.item() == controller
    assert stored.grid_effort.min() > 0
    assert set(stored) - set(data) <= {"learned"}
    for name in set(data) - {"train_mean", "steps_taken"}:
        np.testing.assert_array_equal(data.variables[name], stored.variables[name], name)


def test_a_policy_is_tested_with_the_keys_of_its_training_and_left_as_it_was():
    keys = TESTS | NOISY | {"effort_penalty": 0.1, "batches": 1}
    stored = fourroll.run(controller="optimal", output="job.h5", **keys)
    policy = fourroll.Policy("job.h5")
    before = pickle.dumps(policy)
    with pytest.warns(UserWarning, match="effort_penalty.*ignores"):
        assert np.array_equal(fourroll.evaluate(policy, **keys).grid_effort, stored.grid_effort)
    assert pickle.dumps(policy) == before


def test_functions_stand_side_by_side_in_a_file_that_is_drawn_but_never_resumed(program):
    fourroll.run(controller="feedback", seeds=1, output="job.h5")
    functions = {"mine ✓": still, "feedback": fourroll.Policy("job.h5")}
    data = fourroll.evaluate(functions, wiggle=[0.5, 0.7], grid=5, output="both.h5")
    assert sorted(path.name for path in Path().iterdir()) == ["both.h5", "job.h5"]
    xr.testing.assert_equal(data, fourroll.load("both.h5"))
    for name, controller in (("mine ✓", "none"), ("feedback", "feedback")):
        built_in = fourroll.run(controller=controller, grid=5, batches=1)
        tested = data.grid_distance.sel(controller=name, wiggle=0.7)
        assert np.array_equal(tested, built_in.grid_distance[0])
    assert fourroll_plot(["both.h5", "--figure", "heat_maps", "--workers", "1"]) == 0
    assert list(Path("figures").glob("*heat_maps*.png"))

    before = Path("both.h5").read_bytes()
    refusal = program("run", "controller=none", "batches=1", "-o", "both.h5")
    assert "the tests of fourroll.evaluate()" in refusal.stderr
    with pytest.raises(FileExistsError, match="overwrite"):
        fourroll.evaluate(still, output="both.h5")
    assert Path("both.h5").read_bytes() == before
    assert fourroll.evaluate(still, output="both.h5", overwrite=True).controller == "still"


def test_a_function_that_draws_at_random_meets_every_episode():
    generator = np.random.default_rng(0)
    data = fourroll.evaluate(
        lambda seen: generator.uniform(-1, 1, len(seen)), seeds=1, steps=2, test_episodes=50
    )
    assert len(np.unique(data.final_distance)) == 100
    assert len(np.unique(data.test_distance)) == 50


def test_the_function_runs_on_the_callers_thread_and_may_use_the_package():
    fourroll.run(controller="feedback", seeds=1, output="job.h5")
    threads = set()

    def function(positions):
        threads.add(threading.current_thread())
        return fourroll.Policy("job.h5")(positions)

    fourroll.evaluate(function, seeds=1, steps=2)
    assert threads == {threading.current_thread()}


@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt, SystemExit, StopIteration])
def test_an_exception_comes_through_whole(kind):
    raised = kind("mine")

    def failing(positions):
        raise raised

    with pytest.raises(kind) as caught:
        fourroll.evaluate(failing, output="never.h5")
    assert caught.value is raised
    assert caught.traceback[-1].name == "failing"
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("function", "keys", "error", "words"),
    [
        (still, {"rollers": 4}, ValueError, r"shape \(100, 4\)"),
        (lambda seen: seen, {}, ValueError, r"not \(100, 2\)"),
        (lambda seen: seen[:, 0] * np.nan, {}, ValueError, "NaN"),
        (lambda seen: None, {}, TypeError, "real numbers, not None"),
        (still, {"grd": 5}, ValueError, "'grid'"),
        (still, {"controller": "optimal"}, ValueError, "controller"),
        (still, {"precision": "single"}, ValueError, "double precision only"),
        (still, {"threads": 2}, ValueError, "only the function that runs a job takes"),
        (still, {"output": "no/folder.h5"}, FileNotFoundError, "folder is missing"),
        ("feedback", {}, TypeError, "takes a function"),
    ],
)
def test_bad_input_names_its_cause(function, keys, error, words):
    with pytest.raises(error, match=words):
        fourroll.evaluate(function, **keys)


def test_a_hole_in_its_file_is_noticed():
    data = fourroll.evaluate({"one": still, "two": still}, seeds=1, grid=25, output="tests.h5")
    with h5py.File("tests.h5") as file:
        chunk = file["main/grid_distance"].id.get_chunk_info(1)
    with Path("tests.h5").open("r+b") as file:
        file.seek(chunk.byte_offset)
        file.write(bytes(chunk.size))
    with fourroll.load("tests.h5") as damaged:
        assert np.array_equal(damaged.grid_distance[0], data.grid_distance[0])
        with pytest.raises(fourroll.ResultError, match="damaged"):
            damaged.grid_distance.load()


def test_a_damaged_part_is_not_joined():
    def spoil_the_first_part(positions):
        (part,) = Path().glob("fourroll-*/0.h5")
        with h5py.File(part, "r+") as file:
            file["main/curve_mean"][...] = 0.5
        return still(positions)

    with pytest.raises(fourroll.ResultError, match="curve_mean fails its checksum"):
        fourroll.evaluate({"one": still, "two": spoil_the_first_part}, steps=1, output="never.h5")
    assert not list(Path().iterdir())


def warnings_of(call, *arguments, **keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, seeds=1, eval_episodes=2, **keys)
    assert all(warning.filename == __file__ for warning in caught)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"wiggle": 0.1}, "beyond reach"),
        ({"tank": 3}, "no effect with rotlets"),
        ({"test_lag": 0.01}, "no effect without a test"),
        ({"gamma": 0.9}, "no effect without controller: actor-critic"),
        ({"episodes": 5}, "does not train"),
        ({"peclet": 1e5, "test_episodes": 1}, "not in the tests"),
        ({"success_radius": 1}, "takes in the whole box"),
        ({"grid": 1}, "a grid of 1"),
    ],
)
def test_it_gives_the_warnings_of_a_run_once(keys, words):
    (given,) = warnings_of(fourroll.evaluate, {"one": still, "two": still}, **keys)
    assert words in given
    assert [given] == warnings_of(fourroll.run, controller="feedback", batches=1, **keys)


@pytest.mark.parametrize("keys", [{"lag": 0.01}, {"grid": 3, "grid_episodes": 2}])
def test_what_is_true_only_of_the_resting_mill_is_not_said_of_a_function(keys):
    assert warnings_of(fourroll.run, controller="none", batches=1, **keys)
    assert not warnings_of(fourroll.evaluate, still, **keys)


def towards_the_centre(positions):
    return 100 * np.linalg.norm(positions, axis=1)


@pytest.mark.parametrize(
    "keys",
    [
        {"grid": 3},
        {"grid": 3, "wiggle": [0.7, 0.8], "start": [(0.01, 0.02), (-0.02, 0)], "traces": 1},
        {"grid": 400, "steps": 2, "seeds": 3},  # each task fills a block of its own
    ],
)
def test_show_reads_its_files(program, keys):
    def show(*options):
        shown = program("show", "both.h5", *options)
        assert (shown.returncode, shown.stderr) == (0, "")
        return shown.stdout

    names = ['at rest, "✓"\n', "mine"]
    functions = dict(zip(names, (still, towards_the_centre), strict=True))
    data = fourroll.evaluate(functions, eval_episodes=2, output="both.h5", **keys)
    each = data.status.size // data.sizes["seed"] // 2
    table, tests = (pd.read_csv(io.StringIO(show("--csv", *more))) for more in ([], ["--tests"]))
    assert list(table.controller) == ['at rest, "✓"\\n'] * each + ["mine"] * each
    assert list(table.wiggle) == list(np.repeat(data.wiggle.values, data.sizes["start"]))
    assert_allclose(table.distance, data.curve_mean.mean("seed").values.ravel(), rtol=1e-9)
    assert_allclose(tests.grid_effort, data.grid_effort.mean("seed").values.ravel(), rtol=1e-9)
    assert show().count("mine") == show().count("at rest") == 2 * each
    assert "at rest" not in show("--best", "1", "--by", "distance")
    assert "mine" not in show("--best", "1", "--by", "grid_effort")


def test_its_file_has_no_policy_and_no_snapshot(program):
    fourroll.evaluate(still, output="mine.h5")
    assert "still" in program("show", "mine.h5").stdout
    with pytest.raises(ValueError, match="no job or policy"):
        fourroll.Policy("mine.h5")
    assert "no job or policy" in program("snapshot", "mine.h5", "-o", "copy.h5").stderr


def test_a_file_of_release_1_1_loads_but_lacks_what_show_needs(program):
    path = Path(__file__).with_name("evaluated_1_1.h5")  # written by that release; never remade
    functions = {"still": still, "mine": towards_the_centre}
    today = fourroll.evaluate(functions, grid=3, eval_episodes=2)
    with fourroll.load(path) as stored:
        assert list(stored.controller) == list(functions)
        assert_allclose(stored.grid_distance, today.grid_distance, rtol=1e-9, atol=1e-12)
    assert "fourroll.load() read it" in program("show", path).stderr
    assert "fourroll.load() read it" in program("show", path).stderr


def test_a_functions_name_is_drawn_whole():
    data = fourroll.evaluate({"back to rest": still, "other": still}, dt=[0.025, 0.03], seeds=1)
    axes = Figure().add_subplot()
    fourroll.plot(data, "map", ax=axes)
    assert axes.get_xticklabels()[0].get_text() == "back to rest"
