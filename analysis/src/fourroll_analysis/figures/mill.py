"""The mill's geometry and recorded episodes, for drawing. Nothing here moves a drop."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.ticker import MaxNLocator

from ..statistics import Array
from ..study import Case
from .style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, Look

SAMPLES_A_STEP = 20
CENTRES = np.array([-1 + 1j, 1 + 1j, -1 - 1j, 1 - 1j])  # x + iy
RESTING_SPEEDS = np.array([-1.0, 1.0, 1.0, -1.0])
ROLLER_NAMES = (r"$\Omega_{11}$", r"$\Omega_{12}$", r"$\Omega_{21}$", r"$\Omega_{22}$")
ROLLER_COLOURS = (GREEN, BLUE, ORANGE, PURPLE)


def stream_function(z: Array, radius: float) -> Array:
    """ψ = −a² Σ Ω ln |z − c| of the resting mill, with u = ∂ψ/∂y."""
    return np.asarray(-(radius**2) * np.log(np.abs(z[..., None] - CENTRES)) @ RESTING_SPEEDS)


def resting_velocity(z: Array, radius: float) -> Array:
    """u + iv = i a² Σ Ω / conj(z − c)."""
    return np.asarray(1j * radius**2 / np.conj(z[..., None] - CENTRES) @ RESTING_SPEEDS)


def stretching_direction(z: Array, speeds: Array) -> Array:
    """exp(iφ) of the strain's stretching axis, from d(u − iv)/dz = λ exp(−2iφ)."""
    gradient = np.sum(1j * speeds / (z[..., None] - CENTRES) ** 2, axis=-1)
    return np.asarray(np.exp(-0.5j * np.angle(gradient)))


class Trace(NamedTuple):
    t: Array
    z: Array  # x + iy

    @staticmethod
    def of(case: Case, test: int = 0) -> "Trace":
        t, x, y = (recorded(case, f"trace_{name}", test) for name in "txy")
        return Trace(t, x + 1j * y)


def recorded(case: Case, name: str, test: int = 0) -> Array:
    """The first seed's first trace, up to where its episode ended."""
    samples = case.first(name, test_peclet=test, trace=0)
    return samples[~np.isnan(samples.reshape(len(samples), -1)[:, 0])]


def acting_rollers(speeds: Array) -> Array:
    """For each step of [sample, roller], the roller whose speed changes most."""
    steps = np.abs(speeds[:-1] - RESTING_SPEEDS).reshape(-1, SAMPLES_A_STEP, len(CENTRES))
    return np.asarray(steps.max(axis=1).argmax(axis=1))


def plane(axes: Axes, case: Case) -> None:
    """Equal axes with the centre and the circle of success."""
    axes.set(xlabel="$x$", ylabel="$y$", aspect="equal")
    axes.axhline(0, color="0.85", lw=0.6, zorder=0)
    axes.axvline(0, color="0.85", lw=0.6, zorder=0)
    style: Look = {"fill": False, "color": GREY, "lw": 0.8, "ls": "--", "label": "success radius"}
    axes.add_patch(Circle((0, 0), case["success_radius"], **style))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))


def arrow(axes: Axes, tail: complex, head: complex, colour: str = BLACK, bend: float = 0) -> None:
    ends = (tail.real, tail.imag), (head.real, head.imag)
    style: Look = {"color": colour, "lw": 0.9, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 9}
    axes.add_patch(
        FancyArrowPatch(
            *ends, arrowstyle="-|>", connectionstyle=f"arc3,rad={bend}", zorder=4, **style
        )
    )
