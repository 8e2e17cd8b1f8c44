"""The flaws of a rig, in the environments, in policies and in evaluate()."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fourroll

RIG = {"flow": "cylinders", "hold": True, "steps": 60, "start": (0.01, 0.02), "sensor_noise": 5e-4}
FLAWS = {
    "motor_gain_11": 1.05,
    "camera_x": 0.004,
    "camera_angle": 15,
    "delay": 3,
    "lost_frames": 0.2,
}
CONTROLLERS = ["feedback", "system-id", "predictive", "adaptive", "optimal"]


@pytest.mark.parametrize("rollers", [1, 4])
def test_each_policy_reproduces_its_run_through_lost_frames(rollers, tmp_path):
    keys = RIG | FLAWS | {"rollers": rollers, "seeds": 1, "grid": 5, "grid_extent": 0.02}
    path = tmp_path / "rig.h5"
    stored = fourroll.run(output=path, controller=CONTROLLERS, episodes=8, batches=1, **keys)
    policies = {name: fourroll.Policy(path, controller=name) for name in CONTROLLERS}
    again = fourroll.evaluate(policies, **keys)
    assert np.isfinite(stored.grid_hold_rms).all()
    for name in ("grid_distance", "grid_hold_rms", "grid_hold_max", "home_x"):
        assert_array_equal(again[name], stored[name])


def test_a_function_that_passes_a_lost_frame_on_is_told_so():
    with pytest.raises(ValueError, match="for a lost frame"):
        fourroll.evaluate(lambda seen: seen[:, 0], lost_frames=0.5, seeds=1)


def test_a_vector_of_different_rigs_is_its_single_environments():
    keys = {
        "delay": [0, 3, 3, 32],
        "lost_frames": [0, 0.5, 0.2, 0.5],
        "camera_angle": [0, 45, -90, 10],
        "motor_gain_22": [1, 1.02, 0.97, 1],
    }
    vector = fourroll.MillVectorEnv(4, steps=7, **keys)
    singles = [fourroll.MillEnv(steps=7, **{k: v[n] for k, v in keys.items()}) for n in range(4)]
    seen = [vector.reset(seed=5)[0]]
    assert_array_equal(seen[0], [env.reset(seed=5 + n)[0] for n, env in enumerate(singles)])
    for step in range(1, 24):
        now, reward, *_ = vector.step(np.full((4, 1), 0.3))
        each = [env.step([0.3])[0] if step % 8 else env.reset()[0] for env in singles]
        assert_array_equal(now, each)
        assert np.isfinite(reward).all()
        seen.append(now)
    assert_array_equal(np.isnan(seen).any(axis=(0, 2)), [False, True, True, True])


def test_a_copy_has_the_frames_that_are_still_on_their_way():
    env = fourroll.MillEnv(rollers=1, **RIG, **FLAWS)
    env.reset(seed=0)
    for _ in range(5):
        env.step([1])
    twin = copy.deepcopy(env)
    for _ in range(10):
        assert_array_equal(env.step([-1])[0], twin.step([-1])[0])


def test_success_is_judged_from_home_and_a_home_outside_the_box_is_refused():
    keys = {"motor_gain_12": 0.9, "steps": 1}
    data = fourroll.run(controller="none", seeds=1, batches=1, **keys)
    home = data.home_x.item(), data.home_y.item()
    assert_allclose(home, 0.1 / 4, rtol=0.1)
    env = fourroll.MillEnv(**keys)
    assert_array_equal(env.home, home)
    assert_array_equal(fourroll.MillVectorEnv(2, motor_gain_12=[1, 0.9]).home, [(0, 0), home])
    for start, succeeds in ((home, True), ((0, 0), False)):
        env.reset(options={"start": start})
        assert env.step([0])[4]["is_success"] is succeeds
    with pytest.raises(ValueError, match="outside the box"):
        fourroll.MillEnv(motor_gain_12=0.5)


def test_spaces_and_policies_take_what_a_camera_far_off_shows(tmp_path):
    keys = {"camera_x": -0.9, "camera_y": -0.9, "camera_angle": 45}
    env = fourroll.MillEnv(**keys)
    seen, _ = env.reset(seed=0)
    assert seen[0] > 1
    assert seen in env.observation_space
    assert env.observation_space == fourroll.MillEnv(camera_x=0.01).observation_space
    fourroll.run(output=tmp_path / "far.h5", controller="optimal", seeds=1, batches=1, **keys)
    # The image picks roller 22, which brings the drop in from the left by a negative push.
    assert fourroll.Policy(tmp_path / "far.h5")(seen) == -1


def test_the_limit_is_known_only_where_the_camera_does_not_choose_the_roller():
    keys = {"controller": "feedback", "seeds": 1, "batches": 1, "grid": 3}
    limit = fourroll.run(rollers=[1, 4], camera_angle=[0, 180], **keys).grid_mean_reachable
    assert_array_equal(np.isnan(limit), [False, True, False, False])
