"""What netCDF's writers add to a result file stays readable by all, however often it grows."""

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from helpers import raw

from fourroll_analysis import load, study_names, tidy_table

JOB = "{batches: 2, episodes: 2, steps: 2, gamma: [0.9, 0.95], studies: {main: {}, other: {}}}"
ENGINES = ["netcdf4", "h5netcdf"]

ADDITIONS = xr.Dataset(
    {
        "words": ("set", np.array(["low", "high"], object)),
        "without_coordinates": ("repeat", [1, 2, 3]),
        "along_seeds": (("seed", "repeat"), np.arange(6.0).reshape(2, 3), {"units": "mm"}),
        "photo": (("y", "x"), np.eye(2)),  # names that fourroll uses only with a grid
        "by_name": ("name", [4, 5]),
    },
    {"name": np.array([b"ab", b"cde"]), "x": [0.5, 1.5]},
)


def assert_readable(path, groups):
    for engine in ENGINES:
        for group in groups:
            with xr.open_dataset(path, group=group, engine=engine) as data:
                for name, added in ADDITIONS.variables.items():
                    found = data.variables[name]
                    assert [axis.removesuffix("_old") for axis in found.dims] == list(added.dims)
                    assert found.values.tolist() == added.values.tolist()
                    assert found.attrs == added.attrs
    with load(path, "main") as data:
        assert data.without_coordinates.values.tolist() == [1, 2, 3]
        assert data.words.values.tolist() == ["low", "high"]
        assert len(tidy_table(data.load())) == data.status.size


@pytest.mark.parametrize("writer", ENGINES)
def test_variables_on_any_axes_outlive_growth(run_job, writer):
    path = run_job(JOB)
    groups = []
    for seeds, group in enumerate(["main", "mine/deep"], start=3):
        ADDITIONS.to_netcdf(path, mode="a", group=group, engine=writer)
        groups.append(group)
        assert_readable(path, groups)
        run_job(JOB, f"seeds={seeds}")
        assert_readable(path, groups)
    assert not list(path.parent.glob("*aside*"))


def test_named_types_and_fill_values_of_text_outlive_growth(run_job):
    path = run_job(JOB)
    with netCDF4.Dataset(path, "a") as file:
        kind = file["main"].createEnumType(np.uint8, "verdict", {"bad": 0, "good": 1})
        file["main"].createVariable("grade", kind, "set")[:] = np.array([1, 0], np.uint8)
        file["main"].createVariable("remark", str, "set", fill_value="none yet")[0] = "fine"
    run_job(JOB, "seeds=3")
    with netCDF4.Dataset(path) as file:
        assert file["main/grade"].datatype.enum_dict == {"bad": 0, "good": 1}
        assert list(file["main/remark"][:]) == ["fine", "none yet"]
    with h5py.File(path) as file:
        assert file["main/remark"].fillvalue == b"none yet"


def test_a_variable_made_from_one_of_fourrolls_is_not_held_to_its_checksums(run_job):
    path = run_job(JOB)
    with xr.open_dataset(path, group="main") as data:
        data = data.load()
    data["twice"] = data.curve_mean.copy(data=2 * data.curve_mean.values)
    data.to_netcdf(path, mode="a", group="main", engine="netcdf4")
    for seeds in (2, 3):
        with load(run_job(JOB, f"seeds={seeds}"), "main") as grown:
            assert np.array_equal(grown.twice, 2 * grown.curve_mean[:, :, :2])
    assert not list(path.parent.glob("*aside*"))


def test_a_compressed_dataset_is_kept_and_references_stay_in_the_old_file(run_job):
    path = run_job(JOB)
    with h5py.File(path, "r+") as file:
        file.create_dataset("packed", data=np.arange(1000), compression="lzf")
        file.create_dataset("sparse", (10**6, 10**6), "f8", chunks=(10, 10))[5, 5] = 1
        file["pointers"] = np.array([file["main/status"].ref], h5py.ref_dtype)
    run_job(JOB, "seeds=3")
    assert np.array_equal(raw(path, "packed"), np.arange(1000))
    with h5py.File(path) as file, h5py.File(f"{path}.aside1") as old:
        assert file["sparse"][5, 5] == 1
        assert old[old["pointers"][0]].name == "/main/status"


def test_unusual_datasets_are_no_damage(run_job):
    path = run_job(JOB)
    with netCDF4.Dataset(path, "a") as file:
        file["main"].createDimension("t", None)
        file["main"].createVariable("unfilled", "f8", "t", fill_value=False)[5000] = 1
    with h5py.File(path, "r+") as file:
        file["nothing"], file["loop"] = h5py.Empty("f8"), file["/"]
        layout = h5py.VirtualLayout(file["main/status"].shape, "i1")
        layout[...] = h5py.VirtualSource(".", "main/status", layout.shape)
        file.create_virtual_dataset("view", layout)
    run_job(JOB, "gamma=0.8,0.9,0.95")
    assert raw(path, "main/unfilled")[5000] == 1
    assert not list(path.parent.glob("*aside*"))


def test_text_that_hdf5_cannot_read_is_no_damage_and_stays_in_the_old_file(run_job):
    path = run_job(JOB)
    with h5py.File(path, "r+") as file:
        file.create_dataset("packed", data=["a", "b"] * 50, compression="lzf")
    run_job(JOB)
    assert not list(path.parent.glob("*aside*"))
    run_job(JOB, "seeds=3")
    assert raw(f"{path}.aside1", "packed")[1] == b"b"


def test_links_to_other_files_lead_there(run_job, tmp_path):
    other = run_job(JOB, "gamma=0.5,0.6").rename(tmp_path / "other.h5")
    path = run_job(JOB)
    with h5py.File(path, "r+") as file:
        file["linked"] = h5py.ExternalLink("other.h5", "/main")
        file["nowhere"] = h5py.ExternalLink("missing.h5", "/main")
        layout = h5py.VirtualLayout((2,), "f8")
        layout[...] = h5py.VirtualSource(other, "main/gamma", (2,))
        file["main"].create_virtual_dataset("theirs", layout).dims[0].attach_scale(file["main/set"])
    assert study_names(path) == ["main", "other", "linked"]
    with load(path, "linked") as linked, load(path, "main") as own:
        assert list(linked.gamma.values) == list(own.theirs.values) == [0.5, 0.6]
        assert np.array_equal(linked.curve_mean, raw(other, "main/curve_mean"))


def test_an_addition_that_cannot_be_read_leaves_a_finished_file_alone(run_job):
    path = run_job(JOB)
    with h5py.File(path, "r+", libver="latest") as file:  # perhaps beyond the program's HDF5
        mine = file["main"].create_dataset("mine", data=np.arange(100), compression="gzip")
        file["main/scale"] = np.arange(100)
        mine.dims[0].attach_scale(file["main/scale"])
        del file["main/scale"]
    before = path.read_bytes()
    assert run_job(JOB).read_bytes() == before
    with pytest.warns(UserWarning, match="cannot read main/mine"):
        assert load(path, "main").load().status.all()
