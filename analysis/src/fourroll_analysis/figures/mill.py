"""The mill's geometry and recorded episodes, for drawing. Nothing here moves a drop."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch, Rectangle
from matplotlib.ticker import MaxNLocator

from .. import labels
from ..statistics import Array
from ..study import Case
from .style import BLACK, BLUE, GREEN, GREY, ORANGE, PALE, PURPLE, VERMILION, Look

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


def largest_deviation(extension: Array) -> Array:
    """Of λ/λ0 from 1, along the last axis."""
    return np.asarray(np.nanmax(np.abs(extension - 1), axis=-1))


def deviation_by_step(extension: Array) -> tuple[Array, Array]:
    """Step numbers, and the largest deviation in each, in per cent and above zero."""
    deviation = 100 * largest_deviation(extension[1:].reshape(-1, SAMPLES_A_STEP))
    return np.arange(1, len(deviation) + 1), np.maximum(deviation, 1e-6)


def plane(axes: Axes, case: Case) -> None:
    """Equal axes with the centre and the circle of success."""
    axes.set(xlabel="$x$", ylabel="$y$", aspect="equal")
    axes.axhline(0, color="0.85", lw=0.6, zorder=0)
    axes.axvline(0, color="0.85", lw=0.6, zorder=0)
    circle = case["success_radius"] * np.exp(2j * np.pi * np.linspace(0, 1, 100))
    axes.plot(circle.real, circle.imag, color=GREY, lw=0.8, ls="--", label="success radius")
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


def _streamlines(axes: Axes, radius: float) -> None:
    side = np.linspace(-2.05, 2.05, 240)
    z = side + 1j * side[:, None]
    crossings = np.array([0.2, 0.29, 0.36]) * (1 + 1j)
    levels = np.unique(np.outer([-1, 1], stream_function(crossings, radius)))
    axes.contour(
        z.real, z.imag, stream_function(z, radius), [*levels[:3], 0, *levels[3:]],
        colors=BLUE, linewidths=0.7, linestyles="solid", zorder=1,
    )  # fmt: skip
    for point in np.outer([1, 1j, -1, -1j], [0.6, 1.6, *crossings[:2]]).ravel():
        velocity = complex(resting_velocity(np.asarray(point), radius))
        step = 0.04 * velocity / abs(velocity)
        arrow(axes, point - step, point + step, BLUE)


def draw_mill(axes: Axes, radius: float, box: float) -> None:
    _streamlines(axes, radius)
    for centre, speed, name in zip(CENTRES, RESTING_SPEEDS, ROLLER_NAMES, strict=True):
        at = centre.real, centre.imag
        axes.add_patch(Circle(at, radius, fc=PALE, ec=BLACK, lw=0.9, zorder=2))
        axes.annotate(f"{name} = {labels.spell(speed)}", at, ha="center", va="center")
        tail, head = centre + 0.62 * radius * 1j * np.exp([-0.9j * speed, 0.9j * speed])
        arrow(axes, tail, head, bend=0.48 * speed)
    arrow(axes, 1 - 1.15j, 1 - (1 + radius) * 1j)
    axes.annotate("$a$", (1.06, -1.1 - radius / 2))
    axes.add_patch(Rectangle((-box, -box), 2 * box, 2 * box, color=VERMILION, zorder=3))
    axes.set(
        xlabel="$x/L$", ylabel="$y/L$", aspect="equal", xticks=range(-2, 3), yticks=range(-2, 3)
    )
    axes.spines[:].set_visible(True)
