"""The mill's geometry and recorded episodes, for drawing. Nothing here moves a drop."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch, Rectangle
from matplotlib.ticker import MaxNLocator

from .. import labels
from ..statistics import Array
from ..study import Case
from .flow import CENTRES, RESTING_SPEEDS, Flow, in_tests
from .style import BLACK, BLUE, GREEN, GREY, ORANGE, PALE, PURPLE, VERMILION, Look

SAMPLES_A_STEP = 20
OPEN_REACH = 2.05  # half-width of the picture of a mill without walls
ROLLER_NAMES = ("Ω₁₁", "Ω₁₂", "Ω₂₁", "Ω₂₂")
ROLLER_COLOURS = (GREEN, BLUE, ORANGE, PURPLE)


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


def acting_rollers(speeds: Array, hold: bool) -> Array:
    """For each step of [sample, roller], the roller that is pushed most."""
    steps = np.abs(speeds[1:] - RESTING_SPEEDS).reshape(-1, SAMPLES_A_STEP, len(CENTRES))
    # A held speed lasts into the next step, so only the step's end tells who was pushed in it.
    return np.asarray((steps[:, -1] if hold else steps.max(axis=1)).argmax(axis=1))


def largest_deviation(extension: Array) -> Array:
    """Of λ/λ0 from 1, along the last axis."""
    return np.asarray(np.nanmax(np.abs(extension - 1), axis=-1))


def deviation_by_step(extension: Array) -> tuple[Array, Array]:
    """Step numbers, and the largest deviation in each, in per cent and above zero."""
    deviation = 100 * largest_deviation(extension[1:].reshape(-1, SAMPLES_A_STEP))
    return np.arange(1, len(deviation) + 1), np.maximum(deviation, 1e-6)


def success_circle(axes: Axes, home: complex, radius: float) -> None:
    circle = home + radius * np.exp(2j * np.pi * np.linspace(0, 1, 100))
    axes.plot(circle.real, circle.imag, color=GREY, lw=0.8, ls="--", label="success radius")
    if home:
        axes.plot(home.real, home.imag, "+", color=GREY, label="home")


def plane(axes: Axes, case: Case) -> None:
    """Equal axes with the centre, and the circle of success around home."""
    axes.set(xlabel="x", ylabel="y", aspect="equal")
    axes.axhline(0, color="0.85", lw=0.6, zorder=0)
    axes.axvline(0, color="0.85", lw=0.6, zorder=0)
    success_circle(axes, case.home, case["success_radius"])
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


def _streamlines(axes: Axes, flow: Flow, radius: float, reach: float) -> None:
    """Through points on the diagonals: between the centre and a roller, and beyond the roller."""
    surface = radius / np.sqrt(2)
    inner = (1 - surface) * np.array([0.46, 0.67, 0.83])
    outer = 1 + surface + (reach - 1 - surface) * np.array([0.25, 0.5])
    crossings = (1 + 1j) * np.append(inner, outer if reach > OPEN_REACH else [])
    levels = np.unique([0, *np.outer([-1, 1], flow.stream_function(crossings)).flat])
    look: Look = {"colors": BLUE, "linewidths": 0.7, "linestyles": "solid", "zorder": 1}
    axes.contour(flow.side, flow.side, flow.psi, levels[np.isfinite(levels)], **look)
    points = np.outer([1, 1j, -1, -1j], [0.6, 1.6, *crossings[:2]]).ravel()
    for point, velocity in zip(points, flow.velocity(points), strict=True):
        step = 0.02 * reach * np.exp(1j * np.angle(velocity))
        if np.isfinite(step):
            arrow(axes, point - step, point + step, BLUE)


def _walls(case: Case) -> float | None:
    rotlets = in_tests(case, "flow", "rotlets") == "rotlets"
    return None if rotlets else float(in_tests(case, "tank"))


def caption(case: Case) -> str:
    flow = "their rotlets"
    if tank := _walls(case):
        flow = f"their flow in a tank of half-width {tank:g} at Re = {in_tests(case, 'reynolds'):g}"
    return (
        f"Four rollers of radius a = {in_tests(case, 'roller_radius'):g} on a square of side 2L, "
        f"and the streamlines of {flow}, at the resting speeds of equal motors. The square at "
        f"the centre, of half-width {case['box']:g} and drawn to scale, is the box that the drop "
        "must stay in."
    )


def draw_mill(axes: Axes, case: Case) -> None:
    radius, box, flow = in_tests(case, "roller_radius"), case["box"], Flow.of(case)
    tank = _walls(case)
    reach = min(tank, flow.side[-1]) if tank else OPEN_REACH
    _streamlines(axes, flow, radius, reach)
    for centre, speed, name in zip(CENTRES, RESTING_SPEEDS, ROLLER_NAMES, strict=True):
        at = centre.real, centre.imag
        axes.add_patch(Circle(at, radius, fc=PALE, ec=BLACK, lw=0.9, zorder=2))
        text = f"{name} = {labels.spell(speed)}" if radius > 0.3 * reach else name
        axes.annotate(text, at, ha="center", va="center", size=8)
        tail, head = centre + 0.62 * radius * 1j * np.exp([-0.9j * speed, 0.9j * speed])
        arrow(axes, tail, head, bend=0.48 * speed)
    if radius > 0.3 * reach:
        arrow(axes, 1 - 1.15j, 1 - (1 + radius) * 1j)
        axes.annotate("a", (1.06, -1.1 - radius / 2))
    axes.add_patch(Rectangle((-box, -box), 2 * box, 2 * box, color=VERMILION, zorder=3))
    ticks = range(-int(reach), int(reach) + 1)
    axes.set(xlabel="x/L", ylabel="y/L", aspect="equal", xticks=ticks, yticks=ticks)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    axes.spines[:].set(visible=True, linewidth=2 if reach == tank else 0.8)
