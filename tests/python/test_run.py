import signal
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fourroll
from fourroll._session import Session

SMALL = {"batches": 2, "episodes": 10, "eval_episodes": 5}
WORDS = [f"{key}={value}" for key, value in SMALL.items()]


def same_data(a, b):
    xr.testing.assert_equal(a, b)
    assert a.attrs["job"] == b.attrs["job"]


def test_it_gives_the_commands_bits_and_leaves_no_file(program):
    data = fourroll.run(gamma=[0.9, 0.95], seeds=3, grid=3, **SMALL)
    assert not list(Path().iterdir())
    assert program("run", "gamma=0.9,0.95", "seeds=3", "grid=3", *WORDS, "-o", "a.h5").stdout
    same_data(data, fourroll.load("a.h5"))


def test_single_precision_gives_the_commands_bits_and_a_policy(program):
    data = fourroll.run(precision="single", **SMALL)
    assert program("run", "precision=single", *WORDS, "-o", "a.h5").returncode == 0
    same_data(data, fourroll.load("a.h5"))
    assert np.array_equal(data.actor, data.actor.astype(np.float32))
    assert not np.array_equal(data.actor, fourroll.run(**SMALL).actor)
    assert 0 < abs(fourroll.Policy("a.h5", mean=True)([-0.03, 0.02]).item()) < 1


def test_it_resumes_and_grows_a_file_that_is_still_open():
    Path("job.yaml").write_text("gamma: [0.5, 0.9]\n")
    first = fourroll.run("job.yaml", output="job.h5", **SMALL)
    grown = fourroll.run(Path("job.yaml"), output=Path("job.h5"), seeds=3, **SMALL)
    assert "computed 2 tasks" in grown.attrs["history"].splitlines()[-1]
    assert first.sizes["seed"] == 2
    same_data(grown, fourroll.run("job.yaml", seeds=3, **SMALL))
    with pytest.raises(ValueError, match=r"gamma.*pass overwrite=True"):
        fourroll.run(gamma=0.7, output="job.h5", **SMALL)
    assert fourroll.run(gamma=0.7, output="job.h5", overwrite=True, **SMALL).gamma == 0.7


def test_several_studies_come_by_name():
    Path("job.yaml").write_text("studies: {low: {gamma: 0.5}, high: {gamma: 0.9}}\n")
    studies = fourroll.run("job.yaml", **SMALL)
    assert {name: data.gamma.item() for name, data in studies.items()} == {"low": 0.5, "high": 0.9}


@pytest.mark.parametrize(
    ("key", "given", "written"),
    [
        ("gamma", np.linspace(0, 1, 3), "[0, 0.5, 1]"),
        ("gamma", np.float32([0.9, 0.95]), "[0.9, 0.95]"),
        ("gamma", xr.DataArray(0.1 + 0.2), "0.30000000000000004"),
        ("gamma", {"from": 0.5, "to": 0.8, "count": np.int64(4)}, "{from: 0.5, to: 0.8, count: 4}"),
        ("gamma", "0.5,3/4", "[0.5, 0.75]"),
        ("order", range(2, 5), "[2, 3, 4]"),
        ("steps", np.array([10.0, 100.0]), "[10, 100]"),
        ("peclet", (np.inf, 100), "[inf, 100]"),
        ("overrun", np.array([False, True]), "[false, true]"),
        ("controller", np.array(["none", "feedback"]), "[none, feedback]"),
    ],
)
def test_numpy_values_and_ranges(key, given, written):
    fourroll.write_job("job.yaml", **{key: given})
    assert f" {key}: {written}\n" in Path("job.yaml").read_text()


def test_a_written_job_gives_the_command_the_same_work(program):
    keys = {"zip": {"steps": np.array([20, 30]), "gamma": [0.5, 0.9]}, "start": np.eye(2) / 100}
    fourroll.write_job("job.yaml", **keys, **SMALL)
    assert program("run", "job.yaml").returncode == 0
    same_data(fourroll.load("job.h5"), fourroll.run(**keys, **SMALL))


def test_a_written_job_replaces_only_another():
    Path("mine.yaml").write_text("gamma: 0.5 # by hand\n")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        fourroll.write_job("mine.yaml", "mine.yaml")
    assert "by hand" in Path("mine.yaml").read_text()
    fourroll.write_job("mine.yaml", "mine.yaml", overwrite=True)
    fourroll.write_job("mine.yaml", "mine.yaml", seeds=9)
    assert {"    gamma: 0.5", "    seeds: 9"} < set(Path("mine.yaml").read_text().splitlines())


@pytest.fixture
def ctrl_c_after_a_task(monkeypatch):
    show = Session._show

    def interrupt(self, done, tasks):
        if done > 0:
            monkeypatch.setattr(Session, "_show", show)
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Session, "_show", interrupt)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.filterwarnings("ignore:.*journal")
@pytest.mark.usefixtures("ctrl_c_after_a_task")
def test_ctrl_c_keeps_the_finished_work():
    Path("job.yaml").write_text("studies: {quick: {batches: 1}, endless: {episodes: 1e8}}\n")
    with pytest.raises(KeyboardInterrupt):
        fourroll.run("job.yaml", output="job.h5", seeds=1, threads=2)
    assert fourroll.load("job.h5", "quick").status.item() == 1
    assert fourroll.load("job.h5", "endless").status.item() == 0
    assert fourroll.Policy("job.h5", "quick")([0, 0.01]).shape == (1,)
    with pytest.raises(ValueError, match="pending"):
        fourroll.Policy("job.h5", "endless")


@pytest.mark.filterwarnings("ignore:.*journal")
@pytest.mark.usefixtures("ctrl_c_after_a_task")
def test_after_ctrl_c_the_same_call_goes_on_even_without_an_output():
    with pytest.raises(KeyboardInterrupt):
        fourroll.run(seeds=7, **SMALL)
    (folder,) = fourroll._run._interrupted.values()
    history = fourroll.load(Path(folder.name, "results.h5")).attrs["history"]
    data = fourroll.run(seeds=7, **SMALL)
    assert data.attrs["history"].startswith(history)
    assert (data.status == 1).all()
    assert not Path(folder.name).exists()


def test_the_progress_bar_ends_full_and_is_off_where_nobody_watches(capsys):
    fourroll.run(seeds=5, progress=True, **SMALL)
    assert "5/5" in capsys.readouterr().err
    fourroll.run(seeds=5, **SMALL)
    assert capsys.readouterr() == ("", "")


def test_the_librarys_warnings_are_pythons():
    with pytest.warns(UserWarning, match="beyond reach") as caught:
        fourroll.run(wiggle=0.01, **SMALL)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("keys", "error", "words"),
    [
        ({"gamam": 1}, ValueError, "^unknown key 'gamam'; the nearest is 'gamma'"),
        ({"gamma": np.nan}, ValueError, "gamma"),
        ({"gamma": []}, ValueError, "gamma"),
        ({"gamma": np.eye(2)}, ValueError, "gamma"),
        ({"gamma": None}, TypeError, "gamma: None"),
        ({"gamma": 1j}, TypeError, "gamma"),
        ({"controller": ["none, feedback"]}, ValueError, "controller"),
        ({"controller": "none\0"}, ValueError, "null"),
        ({"job": "missing.yaml"}, ValueError, "missing.yaml"),
        ({"job": {"gamma": 0.9}}, TypeError, "a job file must be given by its name"),
        ({"kernel": "gpu"}, ValueError, "gpu"),
        ({"threads": 0}, ValueError, "threads"),
        ({"output": "no/folder.h5"}, (ValueError, RuntimeError), "no"),
    ],
)
def test_bad_input_names_its_cause(keys, error, words):
    with pytest.raises(error, match=words):
        fourroll.run(**keys)


def test_a_set_whose_tasks_all_diverge_is_warned_of(program):
    with pytest.warns(UserWarning, match="every task diverged in 1 of 2 sets"):
        fourroll.run(zip={"alpha": [1e4, 10], "gamma": [0, 0.95]}, batches=1)
    for _ in ("computed", "found in the file"):
        ran = program("run", "alpha=1e4", "gamma=0", "--quiet")
        assert (ran.returncode, "every task diverged in 1 of 1 sets" in ran.stderr) == (0, True)
