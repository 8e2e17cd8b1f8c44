"""The paper's supplementary movie: roller speeds, the drop and the axes of strain."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image

from ..statistics import Array
from ..study import Case
from . import mill, style

INCHES = (7.6, 4.3)
MOST_FRAMES = 200
FRAME_MILLISECONDS = 80
LAST_FRAME_MILLISECONDS = 1500
SPOKE_TURNS_FASTER = 12  # than the rollers, which turn through only a radian in an episode
CAPTION = (
    "The episode of figure 2. Left: the rollers' speeds, and their means so far. Right: the drop "
    "and the axes along which the flow stretches and compresses it. The rollers are drawn small, "
    f"at the corners of the box, and their spokes turn {SPOKE_TURNS_FASTER} times too fast."
)

Update = Callable[[int], list[Artist]]  # moves a panel to a sample, and returns what moved


def _speed_panel(axes: Axes, speeds: Array) -> Update:
    means = np.cumsum(speeds, axis=0) / np.arange(1, len(speeds) + 1)[:, None]
    bars = axes.bar(mill.ROLLER_NAMES, mill.RESTING_SPEEDS, color=mill.ROLLER_COLOURS, width=0.65)
    (marks,) = axes.plot(range(4), means[0], "_", color=style.BLACK, ms=30, mew=1.5)
    axes.plot([], [], color=style.BLACK, label="mean speed so far")
    axes.axhline(0, color=style.BLACK, lw=0.8)
    reach = 1.08 * np.abs(speeds).max()
    axes.set(ylabel="roller speed", ylim=(-reach, reach))

    def update(sample: int) -> list[Artist]:
        for bar, speed in zip(bars, speeds[sample], strict=True):
            bar.set_height(speed)
        marks.set_ydata(means[sample])
        return [*bars, marks]

    return update


def _drop_panel(axes: Axes, case: Case, trace: mill.Trace, speeds: Array) -> Update:
    box = case["box"]
    corners, size = box * mill.CENTRES, 0.17 * box
    turned = SPOKE_TURNS_FASTER * np.cumsum(speeds * np.diff(trace.t, prepend=0)[:, None], axis=0)
    stretching = 0.2 * box * mill.stretching_direction(trace.z, speeds)
    axes.plot(
        *box * np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]]), color="0.8", lw=0.8, zorder=0
    )
    for corner, colour in zip(corners, mill.ROLLER_COLOURS, strict=True):
        axes.add_patch(Circle((corner.real, corner.imag), size, color=colour))
    (spokes,) = axes.plot([], [], color="white", lw=2)
    (path,) = axes.plot([], [], color=style.GREY, lw=1)
    (stretch,) = axes.plot([], [], color=style.VERMILION, lw=1.8, label="stretching")
    (squeeze,) = axes.plot([], [], color=style.SKY, lw=1.8, label="compression")
    (drop,) = axes.plot([], [], "o", color=style.BLACK, ms=6)
    clock = axes.text(0, 1.08 * box, "", ha="center")
    mill.plane(axes, case)
    axes.set(xlim=(-1.25 * box, 1.25 * box), ylim=(-1.25 * box, 1.25 * box))

    def update(sample: int) -> list[Artist]:
        z, arm = trace.z[sample], stretching[sample] * np.array([-1, 1])
        tips = corners + 0.9 * size * np.exp(1j * turned[sample])
        lines = {
            spokes: np.column_stack([corners, tips, np.full(4, np.nan)]).ravel(),
            path: trace.z[: sample + 1],
            stretch: z + arm,
            squeeze: z + 1j * arm,
            drop: np.array([z]),
        }
        for line, points in lines.items():
            line.set_data(points.real, points.imag)
        clock.set_text(f"t = {trace.t[sample]:.3f}")
        return [*lines, clock]

    return update


def frames(case: Case) -> Iterator[Image.Image]:
    """Redraws only what moves."""
    trace, speeds = mill.Trace.of(case), mill.recorded(case, "trace_omega")
    figure = Figure(INCHES, dpi=100, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    updates = [_speed_panel(left, speeds), _drop_panel(right, case, trace, speeds)]
    style.shared_legend(figure)
    for update in updates:
        for artist in update(0):
            artist.set_animated(True)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    stride = -(-(len(trace.t) - 1) // MOST_FRAMES)
    # A stride that is a multiple of 5 could miss the top of every pulse.
    for sample in [*range(0, len(trace.t) - 1, stride + (stride % 5 == 0)), len(trace.t) - 1]:
        canvas.restore_region(background)
        for update in updates:
            for artist in update(sample):
                figure.draw_artist(artist)
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def write_movie(case: Case, path: Path) -> None:
    pictures = frames(case)
    first = next(pictures).quantize(128, dither=Image.Dither.NONE)
    # Matching to a palette is coarse, and would turn white into the nearest pale grey.
    first.putpalette([255 if level > 245 else level for level in first.getpalette() or []])
    rest = [picture.quantize(palette=first, dither=Image.Dither.NONE) for picture in pictures]
    durations = [FRAME_MILLISECONDS] * len(rest) + [LAST_FRAME_MILLISECONDS]
    first.save(
        path, "GIF", save_all=True, append_images=rest, duration=durations, loop=0, optimize=False
    )
