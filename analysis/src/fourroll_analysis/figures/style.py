"""One look for all figures, whatever the user's matplotlibrc says."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

DPI = 170

Look = dict[str, Any]  # keyword arguments of an artist

# Okabe and Ito's palette for colour-blind readers, without its yellow. Markers differ too.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9",
)  # fmt: skip
BLACK, GREY, PALE = "#1A1A1A", "#777777", "#E8E8E8"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY)
MARKERS = "os^vDPX*"
MOST_LINES = len(COLOURS)

_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "figure.titlesize": 10,
    "figure.labelsize": 9,
    "figure.constrained_layout.h_pad": 0.07,
    "figure.constrained_layout.w_pad": 0.06,
    "figure.dpi": DPI,
    "legend.fontsize": 8,
    "legend.title_fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.9,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "agg.path.chunksize": 10_000,
}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def line_style(number: int) -> Look:
    """Open marks of falling size stay visible where curves coincide."""
    number %= MOST_LINES
    size = max(7.5 - number, 4)
    return {"color": COLOURS[number], "marker": MARKERS[number], "ms": size, "mfc": "none"}


def panel_grid(
    figure: Figure, count: int, size: tuple[float, float], columns: int = 3, **sharing: Any
) -> list[Axes]:
    """`count` panels of `size` inches each, in rows of even length."""
    rows = -(-count // columns)
    columns = -(-count // rows)
    figure.set_size_inches(size[0] * columns + 0.7, size[1] * rows + 0.5)
    panels = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for spare in range(count, len(panels)):
        panels[spare].remove()
        panels[spare - columns].tick_params(labelbottom=True)
    return panels[:count]


def one_panel(figure: Figure, width: float = 4.0, height: float = 3.0) -> Axes:
    """Of this size in inches, with its labels around it. It needs no layout, which saves time."""
    figure.set_layout_engine(None)
    figure.set_size_inches(width, height)
    return figure.add_axes((0, 0, 1, 1))


def legend_beside(axes: Axes, **options: Any) -> None:
    """Outside the axes, where no data can run into it."""
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, **options)


def shared_legend(figure: Figure, columns: int = 4) -> None:
    """Each label of any panel once, in a row above them."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(list(entries.values()), list(entries), loc="outside upper center", ncols=columns)


def letter(axes: Axes, number: int, title: str = "") -> None:
    axes.set_title(f"({chr(ord('a') + number)}) {title}".strip(), loc="left")
