"""A result file, checked on opening and read on demand."""

import os
import warnings
import zlib
from typing import Any, NamedTuple

import h5py
import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from . import checksums
from .hdf_file import DAMAGE, FAILURES, HdfFile, Source, has_journal
from .hdf_file import ResultError as ResultError

FORMAT_VERSION = 3
TASK_AXES = ("set", "start", "seed")
STATUSES = ("pending", "done", "diverged")
PENDING, DONE, DIVERGED = range(3)

_REQUIRED = (*TASK_AXES, "batch", "start_x", "start_y", "status", "curve_mean", "curve_success")
_NAMES = "fourroll_datasets"
_HIDDEN = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "DIMENSION_LABELS"}
_HIDDEN |= {_NAMES, checksums.ATTRIBUTE}
_NEVER_ZERO = {"batch", "roller_radius", "box", "dt", "order", "steps", "rollers", "lambda0"}
_NO_COORDINATE = "This is a netCDF dimension but not"
# As in xarray's own engines: an array is read on demand and once, and can be changed in memory.
_WRAPPERS: list[Any] = [
    indexing.LazilyIndexedArray,
    indexing.CopyOnWriteArray,
    indexing.MemoryCachedArray,
]


class BadChoice(KeyError):
    """The user named a study, key, value, figure or metric that is not there."""


class _Layout(NamedTuple):
    """What fourroll's datasets of one name share in all studies. Opening each would be slow."""

    axes: list[str]
    dtype: np.dtype[Any]
    attributes: dict[str, Any]


class _LazyArray(BackendArray):
    """Several times faster to open than xarray's own engines, and it leaves text unread."""

    def __init__(
        self, file: "ResultFile", name: str, shape: tuple[int, ...], dtype: np.dtype[Any]
    ) -> None:
        self.file, self.name, self.shape, self.dtype = file, name, shape, dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER_1VECTOR
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        values = self.file.read(self.name, self.shape, key)
        if self.dtype == object:
            values = np.frompyfunc(_plain, 1, 1)(values)
        return np.asarray(values, dtype=self.dtype)


def _attributes(node: h5py.HLObject) -> dict[str, Any]:
    names = (name for name in node.attrs if name not in _HIDDEN and name[0] != "_")
    return {name: _plain(node.attrs[name]) for name in names}


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, str):  # h5py leaves bytes that are not UTF-8 as lone surrogates
        value = value.encode("utf-8", "surrogateescape")
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else value


def _is_bare_axis(dataset: h5py.Dataset) -> bool:
    return bool(
        dataset.is_scale and _plain(dataset.attrs.get("NAME", "")).startswith(_NO_COORDINATE)
    )


class ResultFile(HdfFile):
    """Its Datasets go on reading only as long as the file holds the same results."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path)
        self.attributes: dict[str, Any] = {}
        self._layouts: dict[str, _Layout] = {}
        self._statuses: dict[str, int] = {}  # a checksum for each study that was opened
        self._sums: dict[str, checksums.Checksums | None] = {}  # of each dataset that was read
        self._searched: set[str] = set()  # studies, for holes
        try:
            with self._reading():
                root = self._node("/")
                self.attributes = _attributes(root)
                self._check_format()
                self._own = set(_plain(root.attrs.get(_NAMES, "")).split())
                self.study_names: list[str] = [name for name in root if self._is_study(name)]
            if not self.study_names:
                raise ResultError(f"{self.path}: it has no study")
        except BaseException:
            self.close()
            raise

    def _accept(self) -> None:
        """Refuses a file with other results. Two snapshots of one run differ only in `status`."""
        self._sums, self._searched = {}, set()
        if self.attributes and not (
            _plain(self._node("/").attrs.get("history")) == self.attributes.get("history")
            and all(self._status_sum(study) == known for study, known in self._statuses.items())
        ):
            raise ResultError(
                f"{self.path}: a run has changed it since it was opened, or another file has taken "
                "its place; load it again"
            )

    def _status_sum(self, study: str) -> int:
        return zlib.crc32(self._node(f"{study}/status")[...].tobytes())

    @property
    def _damage(self) -> str:
        """The message for damage. A file of evaluate() has no job to run again."""
        cure = "; running its job again computes damaged tasks anew"
        return DAMAGE + cure * ("job" in self.attributes)

    def _is_study(self, name: str) -> bool:
        """A user may have added groups and datasets of their own."""
        node = self._node(name)
        return isinstance(node, h5py.Group) and "swept" in node.attrs

    def _is_sealed(self, name: str) -> bool:
        """Whether it has checksums that hold. Those on a user's copy of a dataset may not."""
        node = self._node(name)
        is_own = name.partition("/")[2] in self._own and isinstance(node, h5py.Dataset)
        return is_own and checksums.is_sealed(node)

    def _is_added(self, name: str) -> bool:
        """Whether a user added this dataset. False in a file before format 3, which cannot tell."""
        return bool(self._own) and name.partition("/")[2] not in self._own

    def read(self, name: str, shape: tuple[int, ...], key: tuple[Any, ...]) -> Any:
        """Text comes as bytes. HDF5 cannot read every sound dataset that a user may add."""
        failure = f"cannot read {name} ({{}})" if self._is_added(name) else self._damage
        with self._reading(failure) as source:
            dataset = self._node(name)
            if name not in self._sums:
                self._check_dataset(name, shape, source)
                self._sums[name] = checksums.Checksums(dataset) if self._is_sealed(name) else None
            if sums := self._sums[name]:
                return sums.read(dataset, key)
            values = dataset[key]
            if not self._own and dataset.dtype == float and not (dataset.is_scale or values.all()):
                self._search_for_holes(name.partition("/")[0])
            return values

    def _check_dataset(self, name: str, shape: tuple[int, ...], source: Source) -> None:
        dataset = self._node(name)
        if dataset.shape != shape:
            raise ValueError(f"{name} does not fit its axes")
        creation = dataset.id.get_create_plist()
        for index in range(creation.get_nfilters()):
            if not h5py.h5z.filter_avail(creation.get_filter(index)[0]):
                raise ResultError(
                    f"{self.path}: it was compressed with a filter that h5py lacks; import "
                    "hdf5plugin first, or unpack it with `h5repack -f NONE`"
                )
        is_text = dataset.dtype == object and dataset.file == self._node("/")
        if is_text and (position := dataset.id.get_offset()):
            source.check_lengths(position, dataset.id.get_storage_size())

    def _search_for_holes(self, study: str) -> None:
        """Before format 3 a zero may be a result or lie in a hole. That shows at its edges, where
        HDF5's own checksum fails, or by a zero that cannot be."""
        if study in self._searched:
            return
        for name in self._node(study):
            node = self._node(f"{study}/{name}")
            if isinstance(node, h5py.Dataset) and node.fletcher32:
                for box in node.iter_chunks():
                    node[box]
            if name in _NEVER_ZERO and not node[...].all():
                raise ValueError(f"{study}/{name} is zeroed")
        if "steps_taken" in self._node(study):
            status, steps = (self._node(f"{study}/{n}")[...] for n in ("status", "steps_taken"))
            if np.any((status == DONE) & (steps == 0)):
                raise ValueError(f"tasks of study {study!r} are zeroed")
        self._searched.add(study)

    @property
    def warning(self) -> str:
        """Empty, unless a journal beside the file may hold newer results, or the job was edited."""
        if has_journal(self.path):
            return (
                f"{self.path} may be older than the journal beside it, of a run that is going, was "
                f"killed or was stopped; `fourroll snapshot {self.path} -o COPY.h5` has every "
                "finished task, and running the job to its end brings the file up to date"
            )
        job, expected = self.attributes.get("job"), self.attributes.get("job_checksum")
        if job and expected and zlib.crc32(str(job).encode()) != expected:
            return f"the attribute job of {self.path} is damaged or was edited"
        return ""

    def _check_format(self) -> None:
        version = self.attributes.get("format_version")
        writer = self.attributes.get("fourroll_version")
        if isinstance(version, int) and writer is not None and version > FORMAT_VERSION:
            raise ResultError(
                f"{self.path}: its format, {version}, is newer than the format {FORMAT_VERSION} "
                "that this package reads; upgrade fourroll-analysis"
            )
        if version not in range(1, FORMAT_VERSION + 1) or writer is None:
            raise ResultError(f"{self.path}: an HDF5 file, but not a result file of fourroll")

    def study_named(self, name: str | None) -> str:
        """The name, checked. A file's only study needs none."""
        if name is None and len(self.study_names) == 1:
            return self.study_names[0]
        if name is None or name not in self.study_names:
            raise BadChoice(f"study must be one of {self.study_names}, not {name!r}")
        return name

    def dataset(self, study: str) -> xr.Dataset:
        """What describes a set or a start becomes a coordinate. None has an index, or is read."""
        with self._reading(self._damage):
            variables = self._variables(study)
            attributes = {"study": study, "swept": "", **_attributes(self._node(study))}
            labels = {name: v for name, v in variables.items() if v.ndim == 1}
            values = {name: v for name, v in variables.items() if v.ndim > 1}
            data = xr.Dataset(values, xr.Coordinates(labels, indexes={}), attributes)
            if missing := [name for name in _REQUIRED if name not in variables]:
                raise ResultError(f"{self.path}: study {study!r} has no {missing[0]}")
            if not set(swept_keys(data)) <= set(labels):
                raise ValueError(f"study {study!r} lacks a key of {attributes['swept']!r}")
            self._statuses[study] = self._status_sum(study)
            return data

    def _variables(self, study: str) -> dict[str, xr.Variable]:
        """Of what a user has added, only arrays of numbers or text that fit named axes."""
        sizes: dict[str, int] = {}
        variables = {}
        for name in self._node(study):
            path = f"{study}/{name}"
            layout = self._layouts.get(name)
            if layout and set(layout.axes) <= set(sizes):
                shape = tuple(sizes[axis] for axis in layout.axes)
            elif layout := (layout if layout and self._is_sealed(path) else self._layout(path)):
                shape = self._node(path).shape
            else:
                continue
            if all(sizes.get(axis, n) == n for axis, n in zip(layout.axes, shape, strict=True)):
                sizes |= zip(layout.axes, shape, strict=True)
                variables[name] = self._variable(path, layout, shape)
        return variables

    def _layout(self, path: str) -> _Layout | None:
        try:
            return self._read_layout(path)
        except FAILURES as error:
            if not self._is_added(path) or getattr(error, "errno", None):
                raise
            warnings.warn(f"{self.path}: cannot read {path}, so it is left out", stacklevel=1)
            return None

    def _read_layout(self, path: str) -> _Layout | None:
        node = self._node(path)
        if not isinstance(node, h5py.Dataset) or _is_bare_axis(node):
            return None
        is_text = h5py.check_string_dtype(node.dtype) is not None
        axes = self._axes(path, node) if is_text or node.dtype.kind != "O" else []
        if not axes or len(axes) != node.ndim:
            return None
        layout = _Layout(axes, np.dtype(object) if is_text else node.dtype, _attributes(node))
        if self._is_sealed(path):
            self._layouts[path.partition("/")[2]] = layout
        return layout

    def _axes(self, path: str, dataset: h5py.Dataset) -> list[str]:
        """The names of its axes that have a scale. HDF5 is slow to find a scale's path."""
        if dataset.is_scale:
            return [path.partition("/")[2]]
        scales = [axis[0] for axis in dataset.dims if len(axis)]
        names = (_plain(scale.attrs.get("NAME", "")) for scale in scales)
        return [
            name if name and not name.startswith(_NO_COORDINATE) else scale.name.rpartition("/")[2]
            for name, scale in zip(names, scales, strict=True)
        ]

    def _variable(self, name: str, layout: _Layout, shape: tuple[int, ...]) -> xr.Variable:
        values: Any = _LazyArray(self, name, shape, layout.dtype)
        for wrap in _WRAPPERS:
            values = wrap(values)
        return xr.Variable(layout.axes, values, layout.attributes)

    def __enter__(self) -> "ResultFile":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def swept_keys(data: xr.Dataset) -> list[str]:
    return [key.strip() for key in data.attrs["swept"].split(",") if key.strip()]
