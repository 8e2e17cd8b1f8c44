"""Python values as the C library takes them: keys as the text of a job, and numbers as arrays."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# These hold no mask, and are told by their type alone to keep a step fast.
_PLAIN = frozenset({np.ndarray, float, int, np.float64, np.float32, str, bytes, memoryview})


def _is_masked(values: object) -> bool:
    """np.asarray() drops masks without a word, also those of the arrays in a list."""
    if type(values) in _PLAIN:
        return False
    if isinstance(values, (list, tuple, Sequence)):  # the first two are quicker to tell
        return not _PLAIN.issuperset(map(type, values)) and any(map(_is_masked, values))
    return bool(np.ma.is_masked(np.asanyarray(values)))


def _masked_as_nan(values: Any) -> Any:
    if not _is_masked(values):
        return values
    if isinstance(values, Sequence):
        return [_masked_as_nan(item) for item in values]
    array = np.asanyarray(values)
    return np.where(np.ma.getmask(array), np.nan, np.asarray(array))


def refuse_masked(values: object, what: str) -> None:
    """For values that are all used."""
    if _is_masked(values):
        raise ValueError(f"{what}: a value is masked; fill it in or leave it out")


def numbers(values: ArrayLike, what: str) -> Floats:
    """An array that C can read. A masked value becomes NaN: a lost frame, or else bad input."""
    try:
        array = np.asarray(_masked_as_nan(values))
    except ValueError as error:
        raise ValueError(f"{what} must be an array of numbers: {error}") from None
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{what} must be real numbers, not {values!r:.80}")
    return np.asarray(array, np.float64, order="C")


def overrides(keys: Mapping[str, object]) -> list[str]:
    """As on the command line, where text such as "0.5,0.9" or "1/40" is read too."""
    return [
        f"{key}={value if isinstance(value, str) else spell(key, value)}"
        for key, value in keys.items()
    ]


def spell(key: str, value: object) -> str:
    """YAML's flow style. A float32 gives its shortest digits: 0.9, not 0.89999998."""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, int | float | np.integer | np.floating):
        return str(value).removesuffix(".0")
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, Mapping):
        pairs = (f"{spell(key, name)}: {spell(key, item)}" for name, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if hasattr(value, "__array__"):
        refuse_masked(value, key)
        value = np.asarray(value)
        if value.ndim == 0:
            return spell(key, value[()])
    if isinstance(value, Iterable) and not isinstance(value, bytes | set | frozenset):
        return "[" + ", ".join(spell(key, item) for item in value) + "]"
    raise TypeError(f"{key}: {value!r:.80} is not a number, a word, a flag or a list of them")
