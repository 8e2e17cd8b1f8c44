"""Python values as the text of the job language, which the C library reads and checks."""

import json
from collections.abc import Iterable, Mapping

import numpy as np

from ._library import refuse_masked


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
