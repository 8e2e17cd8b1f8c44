"""Damage never passes as results, in Python or in the program, and good files are not blamed."""

import errno
import fcntl
import os
import random
import re
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray as xr
from conftest import PROGRAM
from helpers import CHECKOUT, raw
from numpy.testing import assert_array_equal

from fourroll_analysis import ResultError, checksums, load

SMALL = "{batches: 2, episodes: 2, steps: 2, controller: [actor-critic, feedback]}"
THREE_CHUNKS = "{batches: 1, episodes: 1, steps: 1, eval_episodes: 170000, seeds: 9}"


def program(*arguments):
    command = [PROGRAM, *arguments]
    return subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=120)


def rerun(path, *keys):
    return program("run", path.with_name("job.yaml"), *keys, "-o", path)


def whole(path, study=None):
    with load(path, study) as data:
        return data.load()


def overwrite(path, at, data):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(data)


def chunks_of(path, name):
    with h5py.File(path) as file:
        dataset = file[name].id
        return [dataset.get_chunk_info(n) for n in range(dataset.get_num_chunks())]


def forget_checksums(path):
    """As fourroll 1.1 wrote it."""
    with h5py.File(CHECKOUT / "tests/store/format_2/finished.h5") as released:
        names = {name for study in released.values() for name in study}
    with h5py.File(path, "r+") as file:
        for later in set(file["main"]) - names:
            for axis in file["main"][later].dims:
                axis.detach_scale(axis[0])
            del file["main"][later]
        file.attrs.modify("format_version", 2)
        del file.attrs["fourroll_datasets"]
        for dataset in file["main"].values():
            del dataset.attrs[checksums.ATTRIBUTE]


def test_the_checksum_is_the_documented_sum(run_job):
    path = run_job(SMALL)
    words = raw(path, "main/curve_mean").view("<u4").ravel().tolist()
    total = sum(1 + word * (0x9E3779B97F4A7C15 + i) for i, word in enumerate(words))
    with h5py.File(path) as file:
        stored = file["main/curve_mean"].attrs["fourroll_checksums"]
    assert stored.decode() == f"2,1,2,2/2,1,2,2 {total % 2**64:016x}"


def test_any_part_of_an_array_of_several_blocks_is_read_rightly(run_job):
    path = run_job(THREE_CHUNKS)
    values = raw(path, "main/final_distance")[0, 0]
    for seeds in (4, -1, slice(2, 8, 2), slice(None, None, -1), [8, 0, 3, 3], slice(0, 0)):
        with load(path) as data:
            assert_array_equal(data.final_distance[0, 0, seeds, 5::70000], values[seeds, 5::70000])


@pytest.mark.parametrize("fault", ["zeros", "ones", "another chunk"])
def test_a_chunk_that_passes_the_checksum_of_hdf5_costs_its_own_tasks(run_job, fault):
    path = run_job(THREE_CHUNKS)
    truth = whole(path)
    first, second, _ = chunks_of(path, "main/final_distance")
    other = path.read_bytes()[first.byte_offset :][: first.size]
    data = {"zeros": bytes(second.size), "ones": b"\xff" * second.size, "another chunk": other}
    overwrite(path, second.byte_offset, data[fault])
    assert raw(path, "main/final_distance").shape == (1, 1, 9, 170000)

    with load(path) as damaged:
        assert_array_equal(damaged.final_distance[0, 0, :3], truth.final_distance[0, 0, :3])
        with pytest.raises(ResultError, match=r"damaged .*final_distance"):
            damaged.final_distance[0, 0, 4, 0].load()
    assert "is damaged, in the results of 3 of its tasks" in program("show", path).stderr
    assert "computed 3 tasks" in rerun(path).stderr
    xr.testing.assert_equal(whole(path), truth)


@pytest.mark.parametrize("with_checksums", [True, False])
def test_a_hole_over_several_chunks_is_computed_again(run_job, with_checksums):
    path = run_job("{seeds: 2000, batches: 1, episodes: 1, steps: 1, eval_episodes: 1000}")
    truth = whole(path)
    if not with_checksums:
        forget_checksums(path)
    overwrite(path, 2 << 20, bytes(9 << 20))
    with pytest.raises(ResultError, match="damaged"):
        load(path).curve_mean.load()
    shown = program("show", path)
    assert (shown.returncode, "is damaged" in shown.stderr) == (1, True)
    assert rerun(path).returncode == 0
    xr.testing.assert_equal(whole(path), truth)


def test_a_damaged_continuation_of_a_header_is_mended(run_job):
    """HDF5 1.10 refuses such a dataset once, and then opens it without its checksums."""
    path = run_job(
        "{batches: 2, episodes: 5, eval_episodes: 5, studies: {"
        "a: {gamma: [0.9, 0.8], test_episodes: 3, grid: 3, traces: 1, steps: 4}, "
        "b: {controller: [feedback, system-id], seeds: 3}}}"
    )
    truth = whole(path, "b")
    good = path.read_bytes()
    blocks = [found.start() for found in re.finditer(b"OCHK", good)]
    with_sums = [at for at in blocks if checksums.ATTRIBUTE.encode() in good[at : at + 70]]
    assert len(with_sums) > 10
    for at in with_sums[::2]:
        path.write_bytes(good)
        overwrite(path, at + 20, bytes([good[at + 20] ^ 1]))
        assert rerun(path).returncode == 0, at
        xr.testing.assert_equal(whole(path, "b"), truth)


def test_zeros_beside_damage_in_an_earlier_format_are_not_believed(run_job):
    path = run_job(THREE_CHUNKS)
    truth = whole(path)
    forget_checksums(path)
    first, second, _ = chunks_of(path, "main/final_distance")
    overwrite(path, first.byte_offset + 4096, bytes(4096))
    overwrite(path, second.byte_offset, bytes(second.size))
    with pytest.raises(ResultError, match="damaged"):
        load(path).final_distance[0, 0, 4].load()
    assert "computed 6 tasks" in rerun(path).stderr
    xr.testing.assert_equal(whole(path), truth)


def faults_of(good):
    """Of blocks anywhere, and of single bits where HDF5 has no checksum. Any draw must pass."""
    draw = random.Random(0)
    for size in [512, 4096] * 15:
        at, other = (size * draw.randrange(len(good) // size) for _ in range(2))
        yield at, draw.choice([bytes(size), draw.randbytes(size), good[other : other + size]])
    for mark, reach in [(b"GCOL", 4096), (b"TREE", 32)] * 10:
        places = [at for at in range(len(good)) if good.startswith(mark, at)]
        at = draw.choice(places) + draw.randrange(reach)
        yield at, bytes([good[at] ^ 1 << draw.randrange(8)])


@pytest.mark.filterwarnings("ignore:the attribute job")
def test_whatever_befalls_a_block_the_numbers_are_right_or_refused(run_job):
    path = run_job(SMALL)
    good, truth, table = path.read_bytes(), whole(path), program("show", path).stdout
    noticed = 0
    for at, data in faults_of(good):
        path.write_bytes(good[:at] + data + good[at + len(data) :])
        try:
            xr.testing.assert_equal(whole(path), truth)
        except ResultError:
            noticed += 1
        shown = program("show", path)
        assert shown.stdout == table if shown.returncode == 0 else shown.returncode in (1, 2)
        grown = rerun(path, "seeds=3")
        if grown.returncode == 0:
            own = ["curve_mean", "actor", "status", "controller", "gamma"]
            xr.testing.assert_equal(whole(path)[own].isel(seed=[0, 1]), truth[own])
        else:  # the file's start or its job
            assert (grown.returncode, at < 8192) == (2, True), grown.stderr
    assert noticed > 0


def test_an_altered_word_of_a_key_is_noticed_and_mended(run_job):
    path = run_job(SMALL)
    truth = whole(path)
    overwrite(path, path.read_bytes().index(b"\0feedback"), b"\0feedbacc")
    with pytest.raises(ResultError, match=r"damaged .*controller"):
        whole(path)
    assert "damaged, but not in its tasks' results" in rerun(path).stderr
    xr.testing.assert_equal(whole(path), truth)


@pytest.mark.parametrize(("offset", "data"), [(-16, bytes(16)), (-16, b"\x77"), (-6, b"\x10")])
def test_damage_to_a_users_text_leaves_that_in_the_old_file(run_job, offset, data):
    """On the object's header in its heap. HDF5 1.10 spins for ever on the first, or crashes."""
    path = run_job(SMALL)
    with h5py.File(path, "r+") as file:
        file["notes"], file["numbers"] = ["my own words", "more"], [1, 2]
    overwrite(path, path.read_bytes().index(b"my own words") + offset, data)
    grown = rerun(path, "seeds=3")
    assert (grown.returncode, "set aside as" in grown.stderr) == (0, True)
    assert "computed 2 tasks" in grown.stderr
    assert list(raw(path, "numbers")) == [1, 2]


def test_a_crash_on_a_users_text_costs_nothing_and_says_what_to_do(run_job):
    path = run_job(SMALL)
    with h5py.File(path, "r+") as file:
        file["table"] = np.array([("my own words", 1)], [("a", h5py.string_dtype()), ("b", "i4")])
    overwrite(path, path.read_bytes().index(b"my own words") - 6, b"\x10")
    before = path.read_bytes()
    grown = rerun(path, "seeds=3")
    if grown.returncode == 0:  # an HDF5 that notices
        assert path.with_suffix(".h5.aside1").read_bytes() == before
        return
    assert (grown.returncode, "'fourroll snapshot'" in grown.stderr) == (1, True)
    assert path.read_bytes() == before
    assert program("snapshot", path, "-o", path.with_name("new.h5")).returncode == 0
    assert_array_equal(whole(path.with_name("new.h5")).status, np.ones((2, 1, 3)))


def test_a_file_that_is_overwritten_in_place_is_read_anew_and_never_mixed(run_job, tmp_path):
    other = run_job(SMALL, "wiggle=0.5").rename(tmp_path / "other.h5")
    path = run_job(SMALL)
    with load(path) as old, h5py.File(path):
        first = old.curve_mean.values
        shutil.copyfile(other, path)
        xr.testing.assert_equal(whole(path), whole(other))
        assert_array_equal(old.curve_mean, first)
        for _ in range(2):
            with pytest.raises(ResultError, match="load it again"):
                old.curve_max.load()


def test_a_loaded_study_outlives_additions_to_its_file_and_its_growth(run_job):
    path = run_job(SMALL)
    truth = whole(path)
    with load(path) as data:
        with h5py.File(path, "r+") as file:
            file["notes"] = [1, 2]
        assert_array_equal(data.curve_mean, truth.curve_mean)
        run_job(SMALL, "seeds=3")
        assert_array_equal(data.actor, truth.actor)


def test_a_lock_is_no_damage(run_job, monkeypatch):
    path = run_job(SMALL)
    script = f"import fourroll_analysis as f; data = f.load({str(path)!r}); data.status.values"
    monkeypatch.setenv("HDF5_USE_FILE_LOCKING", "TRUE")
    monkeypatch.setenv("PYTHONPATH", str(CHECKOUT / "analysis/src"))
    with path.open("r+b") as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        subprocess.run([sys.executable, "-c", script], check=True)  # which leaves it open, too
        holder.truncate(100000)
        with pytest.raises(ResultError, match="another program is writing"):
            load(path)


@pytest.mark.parametrize("locking", [True, False])
def test_a_file_that_h5py_has_open_is_read(run_job, locking):
    path = run_job(SMALL)
    with h5py.File(path, locking=locking) as file:
        assert_array_equal(whole(path).curve_mean, file["main/curve_mean"])


def test_a_read_that_fails_is_named_and_can_be_tried_again(run_job, monkeypatch):
    def fail(*arguments):
        raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))

    path = run_job(SMALL)
    with load(path) as data:
        with monkeypatch.context() as patch:
            patch.setattr(os, "preadv", fail)
            with pytest.raises(ResultError, match=r"h5: Stale file handle$"):
                data.curve_mean.load()
        assert_array_equal(data.curve_mean, raw(path, "main/curve_mean"))


def test_a_filter_that_the_program_lacks_is_no_damage(run_job):
    path = run_job(SMALL)
    truth = whole(path)
    with h5py.File(path, "r+") as file:
        values, sums = file["main/actor"][...], file["main/actor"].attrs[checksums.ATTRIBUTE]
        del file["main/actor"]
        made = file.create_dataset("main/actor", data=values, compression="lzf")
        made.attrs[checksums.ATTRIBUTE] = sums
    refusal = rerun(path, "seeds=3")
    assert (refusal.returncode, "a filter that this HDF5 lacks" in refusal.stderr) == (1, True)
    assert_array_equal(raw(path, "main/actor"), truth.actor)


def test_a_dataset_that_the_writer_did_not_know_is_no_damage(run_job):
    path = run_job(SMALL)
    with h5py.File(path, "r+") as file:
        del file["main/curve_min"]
        names = file.attrs["fourroll_datasets"].replace(b" curve_min", b"")
        file.attrs["fourroll_datasets"] = np.bytes_(names)
    grown = rerun(path, "seeds=3").stderr
    assert ("computed 2 tasks" in grown, "damaged" in grown) == (True, False)
    assert_array_equal(whole(path).curve_min.isnull().all(["set", "start", "batch"]), [1, 1, 0])


def test_a_damaged_header_costs_no_addition(run_job):
    path = run_job(SMALL)
    with h5py.File(path, "r+") as file:
        file["main/mine"] = [1, 2]
        header = h5py.h5o.get_info(file["main/curve_min"].id).addr
    overwrite(path, header + 20, b"\xff\xfe")
    assert "set aside as" in rerun(path).stderr
    assert list(raw(path, "main/mine")) == [1, 2]


def test_a_part_of_a_file_that_xarray_has_saved_is_no_damage(run_job, tmp_path):
    path = run_job(SMALL, "seeds=4")
    with xr.open_datatree(path) as tree:
        tree.isel(seed=slice(0, 2)).to_netcdf(tmp_path / "part.h5")
    assert_array_equal(whole(tmp_path / "part.h5").actor, raw(path, "main/actor")[:, :, :2])


def test_a_damaged_length_of_text_asks_for_no_memory(run_job):
    gammas = ",".join(str(n / 1000) for n in range(513))  # too many sets for an object header
    path = run_job(SMALL, f"gamma={gammas}")
    with h5py.File(path) as file:
        position = file["main/flow"].id.get_offset()
    overwrite(path, position, b"\xff" * 4)
    with pytest.raises(ResultError, match=f"text at byte {position} is broken"):
        whole(path)


def test_a_study_can_be_read_as_the_interpreter_exits(run_job, monkeypatch):
    path = run_job(SMALL)
    script = f"""
import atexit
atexit.register(lambda: print(data.actor.values.shape[0]))
import fourroll_analysis
data = fourroll_analysis.load({str(path)!r})
"""
    monkeypatch.setenv("PYTHONPATH", str(CHECKOUT / "analysis/src"))
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "2\n", "")


def test_a_zeroed_key_in_an_earlier_format_is_noticed_and_mended(run_job):
    path = run_job(SMALL)
    truth = whole(path)
    forget_checksums(path)
    with h5py.File(path, "r+") as file:
        file["main/dt"][...] = 0  # as a zeroed chunk reads
    with pytest.raises(ResultError, match="dt is zeroed"):
        whole(path)
    assert "damaged, but not in its tasks' results" in rerun(path).stderr
    later = ["home_x", "home_y"]  # which that format did not have
    xr.testing.assert_equal(whole(path).drop_vars(later), truth.drop_vars(later))
