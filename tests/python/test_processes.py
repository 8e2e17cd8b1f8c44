import gc
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import gymnasium
import h5py
import numpy as np
import pytest

import fourroll

ROOT = Path(__file__).parents[2]
BOUND = {"OMP_PROC_BIND": "true", "OMP_PLACES": "threads"}


def work(policy, env):
    seen, _ = env.reset(seed=1)
    data = fourroll.run(seeds=4, batches=1, threads=2)
    return [*env.step(policy(seen))[0], *data.curve_mean.values.flat]


@pytest.mark.filterwarnings("ignore:.*use of fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_workers_compute_the_same_after_this_process_has_used_openmp(method):
    fourroll.run(seeds=4, batches=1, threads=2, output="job.h5")
    given = fourroll.Policy("job.h5"), gymnasium.make("fourroll/Mill-v0", peclet=1e4)
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        assert pool.submit(work, *given).result() == work(*given)


@pytest.mark.filterwarnings("ignore:.*use of fork.*:DeprecationWarning")
def test_gymnasiums_forked_vector_equals_the_native_one():
    steps = []
    for how in ({"vectorization_mode": "async", "vector_kwargs": {"context": "fork"}}, {}):
        envs = gymnasium.make_vec("fourroll/Mill-v0", 2, peclet=1e4, **how)
        envs.reset(seed=0)
        steps.append(envs.step(np.ones((2, 1)))[0])
        envs.close()
    assert np.array_equal(*steps)


@pytest.mark.parametrize("order", ["h5py, netCDF4, fourroll", "fourroll, netCDF4, h5py"])
def test_it_works_beside_other_copies_of_hdf5(order):
    script = f"""
import {order}
data = fourroll.run(batches=1, output="job.h5")
with h5py.File("job.h5") as first, netCDF4.Dataset("job.h5") as second:
    assert fourroll.Policy("job.h5")([0, 0.01]).shape == (1,)
    assert fourroll.run(batches=1, seeds=3, output="job.h5").sizes["seed"] == 3
    assert (first["main/actor"][...] == second["main/actor"][...]).all()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="one core cannot be narrowed")
def test_openmps_binding_leaves_the_interpreter_its_cores():
    script = """
import os
cores = os.sched_getaffinity(0)
import fourroll
keys = {"flow": "cylinders", "batches": 1, "seeds": 2, "start": (0, 0.01)}
def push(seen):
    assert os.sched_getaffinity(0) == cores
    return 0 * seen[:, 0]
for call in (
    lambda: None,
    lambda: fourroll.run(controller="optimal", output="job.h5", **keys),
    lambda: fourroll.Policy("job.h5"),
    lambda: fourroll.MillVectorEnv(2, flow="cylinders", tank=[3, 4]).reset(),
    lambda: fourroll.evaluate(push, **keys),
):
    call()
    assert os.sched_getaffinity(0) == cores
"""
    subprocess.run([sys.executable, "-c", script], env=os.environ | BOUND, check=True)


def test_no_object_of_the_package_outlives_its_use():
    def alive():
        gc.collect()
        return sum(str(type(each).__module__).startswith("fourroll.") for each in gc.get_objects())

    before = alive()
    fourroll.run(seeds=1, batches=1, output="job.h5")
    given = fourroll.Policy("job.h5"), gymnasium.make_vec("fourroll/Mill-v0", 2)
    fourroll.evaluate(pickle.loads(pickle.dumps(given))[0], seeds=1)
    with pytest.raises(ZeroDivisionError):
        fourroll.evaluate(lambda seen: 1 / 0)
    assert alive() > before
    del given
    assert alive() <= before


def test_a_library_that_does_not_load_is_named(monkeypatch):
    monkeypatch.setitem(os.environ, "FOURROLL_LIBRARY", "/nowhere/libfourroll.so")
    with pytest.raises(ImportError, match=r"/nowhere/libfourroll\.so: cannot open"):
        fourroll._library._load()


def test_the_package_has_the_dependencies_of_the_plots_that_it_carries():
    tomllib = pytest.importorskip("tomllib")
    ours, theirs = (
        tomllib.loads((folder / "pyproject.toml").read_text())["project"]
        for folder in (ROOT, ROOT / "analysis")
    )
    assert set(ours["dependencies"]) >= set(theirs["dependencies"])
    assert ours["scripts"] == theirs["scripts"]


@pytest.mark.parametrize("locking", [True, False])
def test_a_file_that_h5py_has_open_is_read_as_it_is_now(locking):
    """It matters where the two share one libhdf5, as under conda."""
    for name, seeds in (("job.h5", 1), ("more.h5", 2)):
        fourroll.run(batches=1, seeds=seeds, output=name).close()
    with h5py.File("job.h5", locking=locking) as file:
        assert len(file["main/seed"]) == 1
        shutil.copyfile("more.h5", "job.h5")
        assert fourroll.Policy("job.h5", seed=1)([0, 0.01]).shape == (1,)
        assert fourroll.run(batches=1, seeds=3, output="job.h5").sizes["seed"] == 3
