"""How keys and numbers are written in figures and tables.

Labels are plain Unicode: parsing Matplotlib's mathematical text would take a fifth of the time.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

DISTANCE = "mean final distance"
EXTENSION = "λ/λ₀"
DEVIATION = "|λ/λ₀ − 1| (%)"
PECLET = "Péclet number Pe"

# The paper's symbols. A key without one goes by its name.
_SYMBOLS = {
    "roller_radius": "a",
    "wiggle": "w",
    "peclet": "training Pe",
    "reynolds": "Re",
    "gamma": "γ",
    "peakedness": "p",
    "alpha": "α",
    "beta": "β",
    "order": "N",
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def symbol(key: str) -> str:
    return _SYMBOLS.get(key, literal(key))


def setting(key: str, value: str) -> str:
    """Such as "γ = 0.9". A controller's name speaks for itself."""
    text = literal(value)
    return text if key == "controller" and value != "none" else f"{symbol(key)} = {text}"


def wrapped(parts: Iterable[str], width: int) -> str:
    """With commas, on as many lines as it takes."""
    lines: list[str] = []
    for part in parts:
        fits = lines and len(lines[-1]) + len(part) + 2 <= width
        lines.append(f"{lines.pop()}, {part}" if fits else part)
    return "\n".join(lines)


def literal(text: str) -> str:
    """Keeps Matplotlib from reading text as mathematics."""
    return text.replace("$", r"\$")


def printable(text: str) -> str:
    """On one line, with escapes in place of control characters."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def power(value: float, digits: int = 5) -> str:
    """As 3×10⁴, or 10⁴."""
    if value == 0 or not math.isfinite(value):
        return spell(value)
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    factor = f"{float(mantissa):.15g}×".replace("-", "−")
    return f"{'' if factor == '1×' else factor}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def spell(value: Any, digits: int = 5) -> str:
    """A word, a point, or a number to at most `digits` digits."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, tuple):
        return f"({', '.join(spell(part, digits) for part in value)})"
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞"
    if value == 0 or 1e-4 <= abs(value) < 1e4:
        return f"{float(f'{value:.{digits}g}'):.15g}".replace("-", "−")
    return power(value, digits)


def digits_apart(ascending: NDArray[Any]) -> int:
    """Three, or as many as it takes to tell these numbers apart."""
    finite = ascending[np.isfinite(ascending) & (ascending > 0)]
    steps = np.diff(finite) / 10 ** np.floor(np.log10(finite[1:]))
    return int(np.clip(1 + np.ceil(-np.log10(steps.min(initial=1)) - 1e-6), 3, 17))


def level(value: Any, digits: int) -> str:
    """A key's value: as it was typed if that is short, and otherwise rounded."""
    short = isinstance(value, int | np.integer) or (
        isinstance(value, float) and value == float(f"{value:.4g}")
    )
    return spell(value, max(digits, 9) if short else digits)


def distance(value: float, rounding: float, digits: int = 3) -> str:
    return f"< {power(rounding)}" if value < rounding else spell(value, digits)


def percent(share: float, decimals: int = 1) -> str:
    return "–" if math.isnan(share) else f"{100 * share:.{decimals}f}%"


def noise(peclet: float) -> str:
    return "no thermal noise" if math.isinf(peclet) else f"Pe = {power(peclet, 3)}"


def extent(half_width: float) -> str:
    return f"|x|, |y| ≤ {spell(half_width, 4)}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
