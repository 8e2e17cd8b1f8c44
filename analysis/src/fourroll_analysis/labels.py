"""How keys and numbers are written in figures and tables."""

import math
from typing import Any

DISTANCE = r"mean final distance $\overline{|\mathbf{x}_\mathrm{f}|}$"
EXTENSION = r"$\lambda/\lambda_0$"
DEVIATION = r"$|\lambda/\lambda_0 - 1|$ (%)"
PECLET = "Péclet number Pe"

# The paper's symbols. A key without one goes by its name.
_SYMBOLS = {
    "roller_radius": "$a$",
    "wiggle": "$w$",
    "dt": "$dt$",
    "lag": r"$t_\mathrm{lag}$",
    "ramp_up": "$t_1$",
    "ramp_down": "$t_2$",
    "peclet": "training Pe",
    "gamma": r"$\gamma$",
    "peakedness": "$p$",
    "alpha": r"$\alpha$",
    "beta": r"$\beta$",
    "order": "$N$",
    "steps": r"$t_\mathrm{max}$",
    "start": r"$\mathbf{x}_0$",
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def symbol(key: str) -> str:
    return _SYMBOLS.get(key, literal(key))


def setting(key: str, value: Any) -> str:
    """Such as "γ = 0.9". A controller's name speaks for itself."""
    text = literal(spell(value))
    return text if key == "controller" and value != "none" else f"{symbol(key)} = {text}"


def literal(text: str) -> str:
    """Keeps Matplotlib from reading text as mathematics."""
    return text.replace("$", r"\$")


def power(value: float, digits: int = 5) -> str:
    """As 3×10⁴, or 10⁴."""
    if value == 0 or not math.isfinite(value):
        return spell(value)
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    factor = f"{float(mantissa):g}×".replace("-", "−")
    return f"{'' if factor == '1×' else factor}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def spell(value: Any, digits: int = 5) -> str:
    """A word, a point, or a number to at most `digits` digits."""
    if isinstance(value, str):
        return value
    if isinstance(value, tuple):
        return f"({', '.join(map(spell, value))})"
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞"
    if value == 0 or 1e-4 <= abs(value) < 1e4:
        return f"{float(f'{value:.{digits}g}'):g}".replace("-", "−")
    return power(value, digits)


def percent(share: float, decimals: int = 1) -> str:
    return "–" if math.isnan(share) else f"{100 * share:.{decimals}f}%"


def noise(peclet: float) -> str:
    return "no noise" if math.isinf(peclet) else f"Pe = {power(peclet)}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
