import copy
import os
import pickle
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import fourroll

POINTS = np.array([[-0.03, 0.02], [0.01, 0.04], [0.002, -0.001]])


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    (folder / "job.yaml").write_text("""
        first_seed: 4
        batches: 2
        studies:
          main: {gamma: [0.9, 0.95], order: [3, 4], start: [[-0.03, 0.02], [0.01, 0.01]]}
          memory: {controller: system-id, rollers: 4, response_time: 0.02, train_start: random}
        """)
    fourroll.run(folder / "job.yaml", output=folder / "job.h5")
    return folder / "job.h5"


def test_the_mean_and_the_draws_follow_the_stored_weights(trained):
    where = {"gamma": 0.9, "order": 4, "start": 1, "seed": 5}
    policy = fourroll.Policy(trained, "main", **where)
    actor = fourroll.load(trained, "main", **where).actor.values.reshape(4, 4, 4)
    assert policy.settings["gamma"] == 0.9
    nodes, weights = np.polynomial.legendre.leggauss(200)
    for x, y in POINTS:
        exponent = np.polynomial.polynomial.polygrid3d(x, y, 0.05 * nodes, actor)
        density = weights * np.exp(exponent - exponent.max())
        mean = np.average(nodes, weights=density)
        spread = np.sqrt(np.average((nodes - mean) ** 2, weights=density))
        assert policy([x, y], mean=True) == pytest.approx([mean], abs=1e-9)
        draws = policy(np.tile([x, y], (10000, 1)))
        assert abs(draws.mean() - mean) < 4.5 * spread / 100
        assert len(np.unique(draws)) > 9900


def test_each_row_has_a_memory_of_its_own(trained):
    positions = POINTS / 100
    together = fourroll.Policy(trained, "memory")
    first, second = together(positions), together(positions)
    assert (first != second).all()
    alone = fourroll.Policy(trained, "memory")
    for row, position in enumerate(positions):
        alone.reset()
        assert np.array_equal([alone(position), alone(position)], [first[row], second[row]])
    together.reset(np.array([False, True, False]))
    assert (together(positions) == first).all(axis=1).tolist() == [False, True, False]


@pytest.mark.parametrize("where", [{"study": "main", "set": 3}, {"study": "memory"}])
def test_a_copy_goes_on_alike_without_the_file(trained, where):
    policy = fourroll.Policy(shutil.copy(trained, "copy.h5"), **where)
    policy(POINTS / 100)
    Path("copy.h5").unlink()
    copies = [pickle.loads(pickle.dumps(policy)), copy.deepcopy(policy)]
    expected = policy(POINTS / 100)
    assert all(np.array_equal(each(POINTS / 100), expected) for each in copies)


def test_the_journal_of_a_growing_run_does_not_shift_the_sets():
    def mean_push(gamma):
        return fourroll.Policy("job.h5", gamma=gamma, mean=True)(POINTS)

    fourroll.run(gamma=[0.9, 0.95], seeds=1, batches=1, output="job.h5")
    expected = mean_push(0.95)
    endless = ["gamma=0.5,0.9,0.95", "seeds=1", "batches=1", "episodes=100,1e8", "--threads", "1"]
    with subprocess.Popen([os.environ["FOURROLL"], "run", *endless, "-o", "job.h5"]) as running:
        while running.poll() is None and not Path("job.h5.journal").exists():
            time.sleep(0.01)
        running.kill()
    assert Path("job.h5.journal").exists()
    assert np.array_equal(mean_push(0.95), expected)


def test_positions_may_have_any_layout(trained):
    policy = fourroll.Policy(trained, "main", gamma=0.9, order=3, mean=True)
    expected = policy(POINTS)
    assert expected.shape == (3, 1)
    assert np.array_equal(policy(np.asfortranarray(POINTS)[::-1]), expected[::-1])
    assert np.array_equal(policy([POINTS.tolist()] * 2), [expected] * 2)
    assert policy(np.empty((0, 2))).shape == (0, 1)


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ({"gamma": 0.9}, "2 parameter sets match; pick one by order"),
        ({"gamma": 0.5}, "gamma is never 0.5"),
        ({"gamam": 0.9}, "gamam"),
        ({"gamma": [0.9, 0.95]}, "one value"),
        ({"set": 0, "start": (0.01, 0.01)}, "index"),
        ({"set": 0, "precision": "single"}, "precision"),
        ({"set": 0, "seed": 0}, "seed is never 0"),
        ({"set": 0, "start": -1}, "start is never -1"),
    ],
)
def test_a_policy_that_is_not_there_is_explained(trained, where, words):
    with pytest.raises(ValueError, match=words):
        fourroll.Policy(trained, "main", **where)


def test_the_study_must_be_named_where_there_are_several(trained):
    with pytest.raises(ValueError, match="'main', 'memory'"):
        fourroll.Policy(trained)


def test_bad_positions_are_explained(trained):
    policy = fourroll.Policy(trained, "memory")
    for positions, words in [(POINTS.T, "shape"), (0.1, "shape"), ([np.inf, 0], "inf")]:
        with pytest.raises(ValueError, match=words):
            policy(positions)
    with pytest.raises(TypeError, match="real numbers"):
        policy(None)
    with pytest.raises(ValueError, match="follows 1 drops, not 2"):
        policy.reset([True, False])
