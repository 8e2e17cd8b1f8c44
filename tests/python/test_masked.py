"""The value under a mask is always a valid one here, so only the mask can cause a refusal."""

from collections import deque

import numpy as np
import pytest

import fourroll

SMALL = {"seeds": 1, "batches": 1, "eval_episodes": 4}


class Variable:
    """Like netCDF4's, which gives a masked array only when it is converted."""

    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


def nested(array):
    return [nested(row) for row in array] if np.ndim(array) > 0 else array


def vector():
    envs = fourroll.MillVectorEnv(2)
    envs.reset(seed=0)
    return envs


def single():
    env = fourroll.MillEnv(rollers=2)
    env.reset(seed=0)
    return env


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("masked") / "job.h5"
    fourroll.run(output=path, **SMALL)
    return path


def policy_of_two(path):
    policy = fourroll.Policy(path)
    policy(np.zeros((2, 2)))
    return policy


POINTS = [[0.01, 0.02], [0.02, 0.01]]
USES = {
    "action": ([0.5, 0.5], lambda _, given: single().step(given)),
    "actions": ([[0.5], [0.5]], lambda _, given: vector().step(given)),
    "start": (POINTS[0], lambda _, given: single().reset(options={"start": given})),
    "starts": (POINTS, lambda _, given: vector().reset(options={"start": given})),
    "reset_mask": ([True, True], lambda _, given: vector().reset(options={"reset_mask": given})),
    "seeds": ([1, 2], lambda _, given: vector().reset(seed=given)),
    "key of a vector": (POINTS, lambda _, given: fourroll.MillVectorEnv(2, start=given)),
    "key of a job": ([0.5, 0.9], lambda _, given: fourroll.write_job("a.yaml", gamma=given)),
    "zip": ([0.5, 0.9], lambda _, given: fourroll.write_job("a.yaml", zip={"gamma": given})),
    "which": ([True, True], lambda path, given: policy_of_two(path).reset(given)),
    "pushes": ([[0.5]] * 4, lambda _, given: fourroll.evaluate(lambda _: given, **SMALL)),
}


@pytest.mark.parametrize("form", [np.ma.array, list, deque, nested, Variable])
@pytest.mark.parametrize("name", USES)
def test_a_masked_value_is_refused(name, form, stored):
    values, use = USES[name]
    array = np.ma.array(values, mask=False)
    if form is np.ma.array:
        use(stored, array)
    array.mask.flat[-1] = True
    with pytest.raises(ValueError, match="masked"):
        use(stored, form(array))


@pytest.mark.parametrize("form", [np.ma.array, list, deque, nested, Variable])
def test_a_masked_position_is_a_lost_frame(form, stored):
    array = np.ma.array(POINTS, mask=[[False, False], [False, True]])
    pushes = fourroll.Policy(stored)(form(array))
    assert np.array_equal(pushes, fourroll.Policy(stored)(array.filled(np.nan)))
    assert not np.array_equal(pushes, fourroll.Policy(stored)(POINTS))


def test_a_masked_number_is_refused(stored):
    for use in (
        lambda: fourroll.MillEnv(wiggle=np.ma.masked),
        lambda: fourroll.Policy(stored, gamma=np.ma.array(0.95, mask=True)),
        lambda: fourroll.Policy(stored).expect(np.ma.array(1e4, mask=True)),
    ):
        with pytest.raises(ValueError, match="masked"):
            use()


def test_the_pushes_for_escaped_drops_may_be_masked():
    before, masked = [], []

    def idle(seen):
        """The row of a drop that has escaped stays as it was."""
        escaped = (seen == before[-1]).all(axis=1) if before else np.zeros(len(seen), dtype=bool)
        before.append(seen)
        masked.append(escaped.any())
        return np.ma.array(np.zeros(len(seen)), mask=escaped)

    idle.reset = before.clear
    keys = SMALL | {"peclet": 1e3, "start": (0, 0)}
    expected = fourroll.evaluate({"idle": lambda seen: np.zeros(len(seen))}, **keys)
    assert fourroll.evaluate(idle, **keys).equals(expected)
    assert any(masked)


def test_the_rows_that_a_vector_does_not_use_may_be_masked():
    seen = []
    for mask in (False, True):
        envs = fourroll.MillVectorEnv(2, steps=[1, 5])
        envs.reset(seed=0)
        starts = np.ma.array(POINTS, mask=[[mask] * 2, [False] * 2])
        envs.reset(options={"start": starts, "reset_mask": np.array([False, True])})
        envs.step([[0], [0]])
        seen.append(envs.step(np.ma.array([[1], [1]], mask=[[mask], [False]]))[0])
    assert np.array_equal(*seen)
