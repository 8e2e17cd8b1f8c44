"""Maps of the final distance over the grid of starts."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.lib.stride_tricks import sliding_window_view

from .. import labels
from ..statistics import Array
from ..study import Case
from .panels import FLOOR, log_ticks
from .style import GREY, PALE, VERMILION

COLOUR_MAP = "YlGnBu"
MOST_POINTS = 601  # along a side; a finer grid is thinned
MOST_DECADES = 3  # of the colour scale; more would leave no contrast near the success radius
OUTLINE = "The outline encloses the starts from which at least half of the episodes succeed."


class HeatMap(NamedTuple):
    case: Case
    x: Array
    y: Array
    distance: Array  # [y, x], the mean over seeds
    success: Array
    overall: float  # share of successes over the whole grid


def heat_map(case: Case, test: int) -> HeatMap:
    """At position `test` along test_peclet."""
    x, y = case.study.axis("x"), case.study.axis("y")
    thin = slice(None, None, -(-len(x) // MOST_POINTS))
    index = {"test_peclet": test, "x": thin, "y": thin}
    distance = case.mean("grid_distance", **index)
    if "grid_success" in case.study.data:
        success = case.mean("grid_success", **index)
    else:  # `keep` left it out
        success = np.asarray(distance < case["success_radius"], dtype=float)
    overall = float(case.mean("grid_mean_success", test_peclet=test))
    return HeatMap(case, x[thin], y[thin], distance, success, overall)


def shared_scale(distances: Iterable[Array]) -> LogNorm:
    values = np.concatenate([distance.ravel() for distance in distances])
    high = np.nanmax(values, initial=FLOOR)
    low = np.clip(np.nanmin(values, initial=high), high / 10**MOST_DECADES, high / 1.5)
    return LogNorm(low, high)


def _cell_edges(centres: Array, box: float) -> Array:
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else box
    return np.append(centres - half, centres[-1] + half)


def _smoothed(success: Array) -> Array:
    """Over a twenty-fifth of a fine grid's side, or the outline would trace every lucky episode."""
    reach = len(success) // 50
    for _ in range(2):
        padded = np.pad(success, ((0, 0), (reach, reach)), mode="reflect")
        success = sliding_window_view(padded, 2 * reach + 1, axis=1).mean(axis=2).T
    return success


def outline(inside: Array, x_edges: Array, y_edges: Array) -> Array:
    """The cell borders between `inside` [y, x] and the rest, as [segment, end, coordinate]."""
    padded = np.pad(inside, 1)
    row, column = np.nonzero(padded[1:-1, 1:] != padded[1:-1, :-1])
    upright = [[x_edges[column], y_edges[row]], [x_edges[column], y_edges[row + 1]]]
    row, column = np.nonzero(padded[1:, 1:-1] != padded[:-1, 1:-1])
    level = [[x_edges[column], y_edges[row]], [x_edges[column + 1], y_edges[row]]]
    return np.concatenate([upright, level], axis=2).transpose(2, 0, 1)


def draw_map(axes: Axes, heat: HeatMap, scale: LogNorm, title: str) -> AxesImage:
    x, y = (_cell_edges(centres, heat.case["box"]) for centres in (heat.x, heat.y))
    image = axes.imshow(
        np.maximum(heat.distance, 1e-300),
        origin="lower",
        extent=(x[0], x[-1], y[0], y[-1]),
        norm=scale,
        cmap=COLOUR_MAP,
        interpolation="nearest",
    )
    border = list(outline(_smoothed(heat.success) >= 0.5, x, y))
    for colour, width in (("white", 2.6), (VERMILION, 1.3)):
        lines = LineCollection(border, color=colour, lw=width, capstyle="projecting", zorder=3)
        axes.add_collection(lines, autolim=False).set_clip_on(False)
    tally = heat.case.tally
    result = f"{labels.percent(heat.overall)} succeed" if tally.done else ""
    axes.set_title("\n".join(filter(None, [title, result, tally.gaps])))
    if not tally.done:
        axes.set_facecolor(PALE)
        axes.text(0, 0, "no task is done", ha="center", va="center", color=GREY)
    axes.spines[:].set_visible(False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(3, symmetric=True, steps=[1, 2, 4, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: labels.spell(value)))
    axes.set(xlabel="starting $x$", ylabel="starting $y$")
    return image


def mark_start(axes: Axes, case: Case) -> None:
    edge = [withStroke(linewidth=2.5, foreground="white")]
    axes.plot(*case["start"], "k*", ms=7, path_effects=edge, zorder=4)


def colour_bar(figure: Figure, image: AxesImage, panels: Sequence[Axes], clipped: bool) -> None:
    """`clipped` says that some values lie below the scale."""
    extend = "min" if clipped else "neither"
    if figure.get_layout_engine():
        rows = len({round(axes.get_position().y1, 2) for axes in panels})
        bar = figure.colorbar(
            image,
            ax=list(panels),
            extend=extend,
            aspect=20 * min(rows, 2),
            shrink=min(1, 2 / rows),
            pad=0.02,
        )
    else:
        bar = figure.colorbar(image, cax=figure.add_axes((1.04, 0, 0.05, 1)), extend=extend)
    bar.set_label(labels.DISTANCE)
    log_ticks(bar.ax.yaxis)


def draw_maps(
    figure: Figure,
    panels: Sequence[Axes],
    maps: Sequence[HeatMap],
    titles: Iterable[str],
    elsewhere: Sequence[HeatMap] = (),
) -> None:
    """With one colour bar, whose scale also fits the maps drawn `elsewhere`."""
    scale = shared_scale(heat.distance for heat in [*maps, *elsewhere])
    places = [axes.get_position(original=True) for axes in panels]
    for axes, heat, title in zip(panels, maps, titles, strict=True):
        image = draw_map(axes, heat, scale, title)
        here = axes.get_position(original=True)
        if any(abs(other.y0 - here.y0) < 1e-9 and other.x0 < here.x0 for other in places):
            axes.set(ylabel="", yticklabels=[])
        if any(abs(other.x0 - here.x0) < 1e-9 and other.y0 < here.y0 for other in places):
            axes.set(xlabel="", xticklabels=[])
    colour_bar(figure, image, panels, any(np.any(heat.distance < scale.vmin) for heat in maps))
