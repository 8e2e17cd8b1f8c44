"""The checksums of a dataset's blocks, as docs/formats.md defines them."""

import itertools
import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

ATTRIBUTE = "fourroll_checksums"

Shape = tuple[int, ...]

_FIRST_WEIGHT = 0x9E3779B97F4A7C15
_RAMP = np.arange(1 << 15, dtype=np.uint64)


def checksum(values: NDArray[Any]) -> int:
    words: NDArray[Any]
    if values.dtype == object:  # of bytes
        words = np.frombuffer(b"\0".join([*values.flat, b""]), np.uint8)
    else:
        words = np.ascontiguousarray(values, "<f8").reshape(-1).view("<u4")
    total = len(words)
    for first in range(0, len(words), len(_RAMP)):
        part = words[first : first + len(_RAMP)].astype(np.uint64)
        total += int(part @ _RAMP[: len(part)]) + (_FIRST_WEIGHT + first) * int(part.sum())
    return total % 2**64


def _spelled(shape: Shape) -> str:
    return ",".join(map(str, shape))


def _box(numbers: Iterable[int], block: Shape) -> tuple[slice, ...]:
    return tuple(slice(n * b, (n + 1) * b) for n, b in zip(numbers, block, strict=True))


def _counts(shape: Shape, block: Shape) -> list[int]:
    return [-(-n // b) for n, b in zip(shape, block, strict=True)]


def seal(dataset: h5py.Dataset, block: Shape) -> None:
    """Gives a dataset checksums of what it holds, one for each block of this shape."""
    boxes = (_box(numbers, block) for numbers in np.ndindex(*_counts(dataset.shape, block)))
    sums = (f"{checksum(dataset[box]):016x}" for box in boxes)
    shapes = f"{_spelled(dataset.shape)}/{_spelled(block)}"
    dataset.attrs[ATTRIBUTE] = np.bytes_(" ".join([shapes, *sums]))


def is_sealed(dataset: h5py.Dataset) -> bool:
    """A part of a dataset that xarray has saved still has the checksums of the whole."""
    text = np.bytes_(dataset.attrs[ATTRIBUTE]) if ATTRIBUTE in dataset.attrs else b""
    return text.startswith(f"{_spelled(dataset.shape)}/".encode())


def _cuts(chosen: Any, block: int) -> Iterator[tuple[int, slice, Any]]:
    """Along one axis: each block that has chosen indices, their places, and their offsets in it."""
    low = 0
    while low < len(chosen):
        number = int(chosen[low]) // block
        first = number * block
        high = bisect_left(chosen, first + block)
        part = chosen[low:high]
        if isinstance(part, range):
            yield number, slice(low, high), slice(part[0] - first, part[-1] - first + 1, part.step)
        else:
            yield number, slice(low, high), part - first
        low = high


class Checksums:
    """Of one dataset. It reads whole blocks, and hands out only those that pass."""

    def __init__(self, dataset: h5py.Dataset) -> None:
        shape, *self._sums = np.bytes_(dataset.attrs[ATTRIBUTE]).partition(b"/")[2].split()
        self.block = tuple(map(int, shape.split(b",")))
        self._counts = _counts(dataset.shape, self.block)
        if len(self._sums) != math.prod(self._counts):
            raise ValueError(f"{dataset.name} does not fit its checksums")

    def read(self, dataset: h5py.Dataset, key: tuple[Any, ...]) -> NDArray[Any]:
        """For each axis an index or a rising slice, or for one of them a rising array."""
        chosen = [
            range(length)[k] if isinstance(k, slice) else k if np.ndim(k) else range(k, k + 1)
            for k, length in zip(key, dataset.shape, strict=True)
        ]
        values = np.empty([len(indices) for indices in chosen], dataset.dtype)
        for cuts in itertools.product(*map(_cuts, chosen, self.block)):
            numbers, places, offsets = zip(*cuts, strict=True)
            values[places] = self._read_block(dataset, numbers)[offsets]
        single = tuple(r for r, k in enumerate(key) if not isinstance(k, slice) and not np.ndim(k))
        return values.squeeze(single)

    def _read_block(self, dataset: h5py.Dataset, numbers: tuple[int, ...]) -> NDArray[Any]:
        values: NDArray[Any] = dataset[_box(numbers, self.block)]
        expected = int(self._sums[np.ravel_multi_index(numbers, self._counts)], 16)
        if not (checksum(values) == expected if expected else np.isnan(values).all()):
            raise ValueError(f"{dataset.name} fails its checksum, or was edited")
        return values
