"""An HDF5 file that is opened when it is read, and whose failures are told by their cause."""

import atexit
import os
import stat
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from .source import Source, Stamp

DAMAGE = "the file is truncated or damaged ({})"
# h5py reports damage through all of these.
FAILURES = (OSError, LookupError, RuntimeError, ValueError, TypeError, OverflowError)

_open_files: "weakref.WeakSet[HdfFile]" = weakref.WeakSet()
_exiting = False


class ResultError(Exception):
    """The file cannot be read as a result file. The message is one line and names the cause."""


@atexit.register
def _close_all() -> None:
    """HDF5 would close them later, and call into an interpreter that has ended."""
    global _exiting
    _exiting = True
    for file in list(_open_files):
        file.close()


def has_journal(path: Path) -> bool:
    return any(os.access(f"{name}.journal", os.F_OK) for name in (path, os.path.realpath(path)))


def _source(path: Path) -> Source:
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise ResultError(f"{path}: not a regular file")
        return Source(path)
    except OSError as error:
        cure = "; its run has not ended, so plot a copy from `fourroll snapshot`"
        raise ResultError(f"{path}: {error.strerror}{cure * has_journal(path)}") from error


class HdfFile(ABC):
    """It opens again if read after close(), in another process, or after it was written to."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._address = self.path.absolute()
        self._stamp: Stamp | None = None  # of the file as it was last accepted
        self._nodes: dict[str, h5py.HLObject] = {}
        self._source: Source | None = _source(self.path)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_source": None, "_nodes": {}}

    @abstractmethod
    def _accept(self) -> None:
        """Looks at a file that is new or has changed, and raises ResultError if it will not do."""

    @contextmanager
    def _reading(self, failure: str = DAMAGE) -> Iterator[Source]:
        """Around every use of h5py. `failure` is the message where nothing else is to blame."""
        source = self._source = self._source or _source(self._address)
        stamp = source.stamp()
        changing = ResultError(f"{self.path}: another program is writing to it; load it after that")
        try:
            if self._stamp != stamp or not self._nodes:
                self._open(source)
            if self._stamp != stamp:
                self._accept()
                self._stamp = stamp
            yield source
            if source.stamp().contents != stamp.contents:
                raise changing
        except FAILURES as error:
            if isinstance(error, OSError) and error.errno:
                raise ResultError(f"{self.path}: {error.strerror}") from error
            if source.stamp().contents != stamp.contents or source.has_writer():
                raise changing from error
            detail = " ".join(str(error).split())
            raise ResultError(f"{self.path}: {failure.replace('{}', detail)}") from error
        finally:
            if _exiting:
                self.close()

    def _open(self, source: Source) -> None:
        self._close_nodes()
        if not source.is_hdf5():
            raise ResultError(f"{self.path}: not a fourroll result file (it is not HDF5)")
        self._nodes["/"] = h5py.File(source, "r")
        _open_files.add(self)

    def _node(self, name: str) -> h5py.HLObject:
        """None for a link that leads nowhere."""
        if name not in self._nodes:
            above, _, leaf = name.rpartition("/")
            group = self._node(above or "/")
            is_hard = group.id.links.get_info(leaf.encode()).type == h5py.h5l.TYPE_HARD
            found = h5py.h5o.open(group.id, leaf.encode()) if is_hard else None
            if isinstance(found, h5py.h5d.DatasetID):  # faster than indexing
                node = h5py.Dataset(found, readonly=True)
                self._nodes[name] = self._by_path(name) if node.is_virtual else node
            else:
                self._nodes[name] = group[leaf] if is_hard else self._by_path(name)
        return self._nodes[name]

    def _by_path(self, name: str) -> h5py.HLObject:
        """For what may lie in another file, in whose place HDF5 would read the Source again."""
        try:
            return h5py.File(self._address, "r").get(name)
        except OSError:  # some shared file systems refuse locks
            return h5py.File(self._address, "r", locking=False).get(name)

    def _close_nodes(self) -> None:
        if self._nodes:
            self._nodes["/"].close()
        self._nodes = {}

    def close(self) -> None:
        self._close_nodes()
        if self._source is not None:
            self._source.close()
        self._source = None
