import copy
import pickle
import sys
import threading
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode, SyncVectorEnv

import fourroll

MILL = "fourroll:fourroll/Mill-v0"
NOISY = {"peclet": 1e5, "sensor_noise": 1e-4, "train_start": "random"}
REAL = {"flow": "cylinders", "rollers": 4, "hold": True}


def make(**keys):
    return gymnasium.make(MILL, **keys)


def walk(envs, steps, seed=0):
    """What each step returns, under random pushes."""
    actions = np.random.default_rng(seed).uniform(-1, 1, (steps, *envs.action_space.shape))
    return [envs.step(action) for action in actions]


@pytest.mark.parametrize("keys", [{}, REAL | NOISY])
def test_gymnasiums_checks_pass(keys):
    check_env(make(**keys).unwrapped)


def test_steps_match_an_independent_implementation():
    table = Path(__file__).parents[1] / "kernel/steps.csv"
    x, y, change, overrun, *expected = np.loadtxt(table, delimiter=",", skiprows=1).T
    envs = gymnasium.make_vec(MILL, len(x), overrun=overrun, start=np.c_[x, y])
    envs.reset()
    seen = envs.step(change[:, None] / 0.7)[0]
    assert np.abs(seen - np.transpose(expected)).max() < 1e-10


@pytest.mark.parametrize(
    "keys",
    [
        {"sensor_noise": 1e-3},
        {"rollers": 2, "hold": True, "response_time": 0.02},
        {"rollers": 4, "peclet": 50, "box": 0.3},  # so noisy that both kernels kick each substep
        {"extension_control": "paper", "hold": True},
        {"extension_control": "exact"},
        REAL,
    ],
)
def test_steps_equal_the_reference_kernels(keys):
    walks = []
    for kernel in ("auto", "portable", "reference"):
        envs = gymnasium.make_vec(MILL, 37, kernel=kernel, steps=8, train_start="random", **keys)
        envs.reset(seed=3)
        walks.append(walk(envs, 20))
    assert data_equivalence(walks[0], walks[1], exact=True)
    for tuned, reference in zip(walks[0], walks[2], strict=True):
        assert np.abs(tuned[0] - reference[0]).max() < 8 * 1e-10  # the kernel's bound for a step
        assert np.array_equal(tuned[2:4], reference[2:4])


def test_thermal_noise_spreads_drops_as_in_the_reference_kernel():
    """The tuned kernel sums a step's kicks into one, so its draws differ."""
    count, variances = 5000, []
    for kernel in ("auto", "reference"):
        envs = gymnasium.make_vec(MILL, count, kernel=kernel, peclet=1e4)
        envs.reset(seed=0)
        variances.append(envs.step(np.ones((count, 1)))[0].var(axis=0))
    assert np.log(variances[0] / variances[1]) == pytest.approx([0, 0], abs=4.5 * 2 / count**0.5)


def test_episodes_are_those_of_training():
    """With no step size the actor-critic's pushes do nothing if the rollers cannot change."""
    keys = {"wiggle": 0, "peclet": 1e4, "train_start": "random", "start": (0, 0)}
    stored = fourroll.run(first_seed=7, seeds=1, batches=1, episodes=20, alpha=0, **keys)
    env, distances = make(**keys), []
    for episode in range(20):
        position, ended = env.reset(seed=None if episode else 7)[0], False
        while not ended:
            seen, _, escaped, timed_out, _ = env.step([0])
            position, ended = position if escaped else seen, escaped or timed_out
        distances.append(np.hypot(*position))
    assert np.mean(distances) == pytest.approx(stored.train_mean.item(), rel=1e-12)


@pytest.mark.parametrize(
    ("rollers", "start", "acting"),
    [
        (1, (-0.01, 0.01), [1]),
        (1, (0.01, -0.01), [2]),
        (2, (0, 0), [0, 1]),
        (2, (0, -0.01), [2, 3]),
    ],
)
def test_an_action_goes_to_the_rollers_that_may_act_and_is_cut(rollers, start, acting):
    few, four = make(rollers=rollers, start=start), make(rollers=4)
    few.reset()
    four.reset(options={"start": start})
    pushes = np.zeros(4)
    pushes[acting] = [1, -0.3][:rollers]
    assert few.step([7, -0.3][:rollers])[0] == pytest.approx(four.step(pushes)[0], abs=2e-10)


def test_the_reward_is_the_papers():
    env = make(peakedness=2, effort_penalty=0.1, rollers=2, sensor_noise=1e-3)
    before, info = env.reset(seed=0)
    assert tuple(info["position"]) == (-0.03, 0.02) != tuple(before)
    after, reward, *_ = env.step([0.5, -1])
    cosine = (after - before) @ before / np.hypot(*after - before) / np.hypot(*before)
    assert reward == pytest.approx(np.exp(-2 * (1 + cosine)) - 0.1 * 0.7**2 * 1.25)


def test_an_escape_terminates_and_steps_truncate():
    envs = gymnasium.make_vec(MILL, 3, steps=2, start=[(0.048, 0), (0.01, 0), (0.001, 0)])
    envs.reset()
    assert not np.any(envs.step(np.zeros((3, 1)))[2:4])
    seen, _, terminated, truncated, info = envs.step(np.zeros((3, 1)))
    assert seen[0, 0] > 0.05
    assert terminated.tolist() == [True, False, False]
    assert truncated.tolist() == [False, True, True]
    assert info["is_success"].tolist() == [False, False, True]


@pytest.mark.parametrize("keys", [{"peclet": 1e-3}, REAL | {"dt": 1, "box": 0.4, "wiggle": 4}])
def test_a_drop_that_is_thrown_far_is_observed_within_the_space(keys):
    envs = gymnasium.make_vec(MILL, 100, train_start="random", **keys)
    envs.reset(seed=0)
    ((seen, reward, terminated, _, info),) = walk(envs, 1)
    assert seen in envs.observation_space
    assert np.array_equal(seen, info["position"])
    assert np.isfinite(reward).all()
    assert np.abs(seen[terminated]).max() == 1


@pytest.mark.parametrize("mode", list(AutoresetMode))
def test_the_vector_equals_gymnasiums_vector_of_single_ones(mode):
    count = 41
    each = {
        "wiggle": np.resize([0.3, 0.7, 2], count),
        "peclet": np.resize([np.inf, 1e5, 1e5, 100], count),
        "steps": np.resize([3, 4, 4, 4, 9], count),
        "flow": (["rotlets"] * 6 + ["cylinders"]) * 5 + ["rotlets"] * 6,
        "extension_control": ["none"] * 38 + ["exact", "paper", "paper"],
    }
    keys = {"train_start": "random", "sensor_noise": 1e-4}
    native = gymnasium.make_vec(MILL, count, autoreset_mode=mode, **keys, **each)
    singles = [make(**keys, **{key: each[key][n] for key in each}) for n in range(count)]
    looped = SyncVectorEnv([lambda env=env: env for env in singles], autoreset_mode=mode)
    assert isinstance(native, fourroll.MillVectorEnv)

    def play(envs):
        record = [envs.reset(seed=11)]
        for step in range(12):
            record += walk(envs, 1, step)
            ended = record[-1][2] | record[-1][3]
            if mode is AutoresetMode.DISABLED and ended.any():
                record.append(envs.reset(options={"reset_mask": ended}))
        return [*record, envs.reset(), envs.reset(seed=[5, None] * 20 + [2**40])]

    assert data_equivalence(play(native), play(looped), exact=True)


def test_seeds_follow_gymnasiums_rules():
    env = make(**NOISY)

    def start(**seed):
        return tuple(env.reset(**seed)[0])

    assert (start(seed=1), start()) == (start(seed=1), start())
    assert len({start(seed=1), start(), start(seed=2), start(seed=2**32 + 1)}) == 4
    assert tuple(make(**NOISY).reset()[0]) != tuple(make(**NOISY).reset()[0])
    drawn = []
    for seed in (4, 4, 5):
        env.np_random = np.random.default_rng(seed)
        drawn.append(start())
    assert drawn[0] == drawn[1] != drawn[2]


def test_every_bit_of_a_seed_counts():
    seeds = [5, *(5 + 2**bit for bit in range(3, 200))]
    envs, env = gymnasium.make_vec(MILL, len(seeds), **NOISY), make(**NOISY)
    seen = envs.reset(seed=seeds)[0]
    assert len(np.unique(seen, axis=0)) == len(seeds)
    assert np.array_equal(seen, [env.reset(seed=seed)[0] for seed in seeds])
    last = 2**64 - 1
    assert np.array_equal(envs.reset(seed=np.uint64(last))[0][1], env.reset(seed=last + 1)[0])


def test_a_seed_of_60_bits_gives_the_start_that_version_1_1_gave():
    seen = make(train_start="random").reset(seed=2**60 - 1)[0]
    assert seen.tolist() == [-0.010931880830321462, 0.02076171472435817]


def restored(envs):
    other = fourroll.MillVectorEnv(envs.num_envs, **NOISY)
    other.set_state(envs.get_state())
    return other


@pytest.mark.parametrize("duplicate", [lambda envs: pickle.loads(pickle.dumps(envs)), restored])
@pytest.mark.parametrize("seed", [None, 3])
def test_an_environment_that_never_had_a_seed_draws_one(seed, duplicate):
    def reset(envs, mask, **seed):
        return envs.reset(options={"reset_mask": np.array(mask, dtype=bool)}, **seed)[0]

    unused = fourroll.MillVectorEnv(3, **NOISY)
    both = [duplicate(unused), duplicate(unused)]
    first, second = (reset(envs, [1, 0, 0], seed=seed)[0] for envs in both)
    assert np.array_equal(first, second) == (seed is not None)
    copies = [both[0], duplicate(both[0]), duplicate(both[0])]
    seen = np.array([[reset(envs, [0, 1, 0])[1], *envs.reset()[0]] for envs in copies])
    assert [len(set(seen[:, n, 0])) for n in range(4)] == [3, 1, 3, 3]


@pytest.mark.parametrize("keys", [{"response_time": 0.05, "hold": True}, REAL])
def test_a_saved_or_pickled_state_goes_on_alike(keys):
    def create(**kernel):
        return gymnasium.make_vec(MILL, 5, steps=6, **NOISY, **keys, **kernel)

    envs = create()
    envs.reset(seed=0)
    seen = walk(envs, 4)[-1][0]
    state = envs.get_state()
    others = [pickle.loads(pickle.dumps(envs)), copy.deepcopy(envs), create(kernel="portable")]
    expected = [*walk(envs, 9), envs.reset()]
    for restored in (envs, others[-1]):
        assert np.array_equal(restored.set_state(state), seen)
    for other in (envs, *others):
        assert data_equivalence([*walk(other, 9), other.reset()], expected, exact=True)


def test_a_state_that_does_not_fit_is_refused():
    env = fourroll.MillEnv()
    state = env.get_state()
    damaged = (b"", state[:-1], b"\1" + state[1:], state[:-5] + b"\0" + state[-4:])
    for wrong in (*damaged, fourroll.MillEnv(wiggle=1).get_state()):
        with pytest.raises(ValueError, match="not a state"):
            env.set_state(wrong)


def test_the_picture_shows_the_drop_where_it_is():
    envs = gymnasium.make_vec(MILL, 2, render_mode="rgb_array", start=[(0, 0), (0.025, 0.05)])
    envs.reset()
    found = [np.argwhere((frame == 0).all(axis=2)).mean(axis=0) for frame in envs.render()]
    assert np.array(found) == pytest.approx(np.array([[200, 200], [56, 272]]), abs=1)


def test_other_threads_run_during_a_step():
    envs = fourroll.MillVectorEnv(100, kernel="reference")
    envs.reset()
    go, ran = threading.Event(), []
    thread = threading.Thread(target=lambda: ran.append(go.wait()))
    thread.start()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # so the thread runs only if C gives up the GIL
    try:
        go.set()
        for _ in range(100000):
            if not ran:
                envs.step([[0]] * 100)
        assert ran
    finally:
        sys.setswitchinterval(interval)
        thread.join()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"wigle": 1}, "the nearest is 'wiggle'"),
        ({"gamma": 0.9}, "gamma: an environment has no use"),
        ({"test_lag": 0}, "test_lag: an environment has no use"),
        ({"zip": {"gamma": [1]}}, "zip: an environment has no use"),
        ({"seed": 1}, "with a reset"),
        ({"wiggle": [0.5, 9]}, "wiggle: '9' is out of range"),
        ({"wiggle": [0.1, 0.2, 0.3]}, "one for each of the 2"),
        ({"wiggle": "0.1,0.2"}, "no sweep"),
        ({"rollers": [1, 4]}, "rollers"),
        ({"start": (0.1, 0)}, "outside the box"),
        ({"box": 0.02}, "outside the box"),
        ({"box": 0.02, "train_start": "random", "start": (0.03, 0)}, "outside the box"),
        ({"precision": "single"}, "double precision only"),
        ({"render_mode": "human"}, "render_mode"),
        ({"num_envs": 0}, "num_envs"),
    ],
)
def test_a_bad_key_is_explained(keys, words):
    with pytest.raises(ValueError, match=words):
        gymnasium.make_vec(MILL, **{"num_envs": 2} | keys)


def test_a_key_that_has_no_effect_in_any_mill_is_named_once():
    with pytest.warns(UserWarning, match="tank: the key has no effect with rotlets") as caught:
        fourroll.MillVectorEnv(2, tank=[3, 4])
    assert len(caught) == 1
    fourroll.MillVectorEnv(2, tank=3, flow=["rotlets", "cylinders"], precision="double")


def test_random_starts_fill_a_box_that_is_too_small_for_the_default_start():
    seen = fourroll.MillVectorEnv(1000, box=0.01, train_start="random").reset(seed=0)[0]
    assert 0.0098 < np.abs(seen).max() <= 0.01  # all 2,000 fall short with a chance of 3e-18


def test_a_bad_step_is_explained_and_moves_nothing():
    env = fourroll.MillEnv(rollers=2, steps=1)
    with pytest.raises(ValueError, match="needs a reset"):
        env.step([0, 0])
    env.reset()
    state = env.get_state()
    for action, words in [([0, np.nan], "NaN"), ([np.inf, 0], "infinite"), ([0], r"shape \(2,\)")]:
        with pytest.raises(ValueError, match=words):
            env.step(action)
    with pytest.raises(TypeError, match="real numbers"):
        env.step(["left", "right"])
    for options, words in [
        ({"start": (1, 0)}, "outside"),
        ({"start": 0}, "shape"),
        ({"s": 0}, "'s'"),
    ]:
        with pytest.raises(ValueError, match=words):
            env.reset(options=options)
    assert env.get_state() == state
    env.step([0, 0])
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0, 0])
    env.close()
    for use in (lambda: env.step([0, 0]), env.reset, pickle.loads(pickle.dumps(env)).reset):
        with pytest.raises(RuntimeError, match="closed"):
            use()
