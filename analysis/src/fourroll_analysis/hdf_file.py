"""An HDF5 file that is opened when it is read, and whose failures are told by their cause.

h5py reads it through a Source. Given a path, HDF5 would lock the file, and share it and its cache
with whoever in the process has it open. It would then refuse good files, and read a file that was
overwritten as it used to be.
"""

import atexit
import io
import os
import stat
import struct
import sys
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import h5py

if sys.platform != "win32":
    import fcntl

DAMAGE = "the file is truncated or damaged ({})"
# h5py reports damage through all of these.
FAILURES = (OSError, LookupError, RuntimeError, ValueError, TypeError, OverflowError)

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HEAP_SIGNATURE = b"GCOL\1"
_HEAP_HEADER = struct.Struct("<H6xQ")  # that of an object: its index and its size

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


class Stamp(NamedTuple):
    contents: tuple[int, int]  # the size, and the time of the last write
    touched: int  # this changes with a new name too, and no copy can set it back


def _is_whole(heap: bytearray) -> bool:
    """Whether the objects of a global heap, where HDF5 keeps text, follow one another to its end.
    A heap has no checksum, and the library spins for ever on some damage to it."""
    at = _HEAP_HEADER.size
    while at + _HEAP_HEADER.size <= len(heap):
        index, size = _HEAP_HEADER.unpack_from(heap, at)
        if index == 0:  # the free space
            return bool(at + size == len(heap))
        at += _HEAP_HEADER.size + (size + 7) // 8 * 8
    return at <= len(heap)


class Source(io.RawIOBase):
    """A file's bytes. It keeps its own position, since forked workers share the descriptor's."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("rb", buffering=0)
        self._position = 0

    def stamp(self) -> Stamp:
        status = os.fstat(self._file.fileno())
        return Stamp((status.st_size, status.st_mtime_ns), status.st_ctime_ns)

    def is_hdf5(self) -> bool:
        places = [0, *(512 << n for n in range(20))]  # after a user block
        return any(self._bytes_at(at, len(_SIGNATURE)) == _SIGNATURE for at in places)

    def check_lengths(self, position: int, size: int) -> None:
        """Of the texts that a dataset refers to. HDF5 would make room for any length."""
        lengths = struct.iter_unpack("<I12x", self._bytes_at(position, size))
        if max(lengths)[0] > self._size():
            raise ValueError(f"the text at byte {position} is broken")

    def has_writer(self) -> bool:
        """HDF5 locks a file that it has open for writing, and which may be half written."""
        try:
            if sys.platform != "win32":
                fcntl.flock(self._file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                fcntl.flock(self._file, fcntl.LOCK_UN)
        except OSError as error:  # some file systems have no locks
            return isinstance(error, BlockingIOError)
        return False

    def _size(self) -> int:
        return self.stamp().contents[0]

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (self._size() if whence == os.SEEK_END else 0)
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        self._fill(view, self._position)
        if view[: len(_HEAP_SIGNATURE)] == _HEAP_SIGNATURE and len(view) >= _HEAP_HEADER.size:
            self._check_heap(_HEAP_HEADER.unpack_from(view)[1])
        self._position += len(view)
        return len(view)

    def _fill(self, view: memoryview, position: int) -> None:
        """With zeros beyond the end of the file, as HDF5 expects."""
        while view:
            if hasattr(os, "preadv"):
                count = os.preadv(self._file.fileno(), [view], position)
            else:
                self._file.seek(position)
                count = self._file.readinto(view)
            if not count:
                view[:] = bytes(len(view))
                return
            view, position = view[count:], position + count

    def _bytes_at(self, position: int, size: int) -> bytearray:
        found = bytearray(size)
        self._fill(memoryview(found), position)
        return found

    def _check_heap(self, size: int) -> None:
        fits = self._position + size <= self._size()
        if not (fits and _is_whole(self._bytes_at(self._position, size))):
            raise ValueError(f"the text at byte {self._position} is broken")

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
        super().close()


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
