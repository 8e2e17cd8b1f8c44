"""The bytes of a file, for h5py to read.

Given a path, HDF5 would lock the file, and share it and its cache with whoever in the process has
it open. It would then refuse good files, and read a file that was overwritten as it used to be.
"""

import io
import os
import struct
import sys
from pathlib import Path
from typing import Any, NamedTuple

if sys.platform != "win32":
    import fcntl

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HEAP_SIGNATURE = b"GCOL\1"
_HEAP_HEADER = struct.Struct("<H6xQ")  # that of an object: its index and its size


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
    """It keeps a position of its own, since forked workers share that of the descriptor."""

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
