"""Panels that several figures share: lines with bands, learning curves, distributions."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from .. import labels, statistics
from ..factors import Factor
from ..metrics import DISTANCE, Metric
from ..statistics import Array, Estimate
from ..study import Case, Study, Tally
from .sheet import Sheet
from .style import GREY, line_style

FLOOR = 1e-12  # smaller distances are drawn at this one, so that zero fits on a log axis
MOST_BATCHES = 200
HOLDING = "Holding is the second half of the episodes that stay in the box."


def over_seeds(study: Study) -> str:
    if study.seeds == 1:
        return "One seed, so there are no intervals."
    return f"Means over {study.seeds:,} seeds; bands and bars are 95% intervals."


def spread_out(count: int, most: int) -> Array:
    """At most `most` evenly spaced positions of `count`, with both ends."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def floored(estimate: Estimate) -> Estimate:
    return Estimate(*(np.maximum(part, FLOOR) for part in estimate))


def drawn(estimate: Estimate, metric: Metric) -> Estimate:
    """In the units of metric_axis()."""
    return floored(estimate) if metric.kind == "distance" else estimate.times(100**metric.share)


def described(study: Study, metric: Metric) -> str:
    """With the grid and the noise of the first test, as far as they bear on it."""
    noise = f", {labels.noise(study.axis('test_peclet')[0])}" if metric.tested else ""
    return study.words(metric) + noise


def metric_label(study: Study, metric: Metric) -> str:
    unit = " (%)" * metric.share
    if not metric.tested:
        return metric.words + unit
    grid = [labels.extent(study.data.attrs["grid_extent"])] * metric.on_grid
    return f"{metric.words}{unit}\n{'; '.join([*grid, labels.noise(study.axis('test_peclet')[0])])}"


def success_label(study: Study, metric: Metric) -> str:
    """For an axis that covers several tests."""
    grid = f"\n{labels.extent(study.data.attrs['grid_extent'])}" * metric.on_grid
    return f"{metric.words}{' (%)' * metric.share}{grid}"


def band(axes: Axes, x: Array, estimate: Estimate, **style: Any) -> None:
    if len(x) == 1:  # a band would have no width
        bars(axes, x, estimate, **style)
        return
    style.setdefault("markevery", max(1, len(x) // 15))
    (line,) = axes.plot(x, estimate.mean, **style)
    axes.fill_between(x, estimate.low, estimate.high, color=line.get_color(), alpha=0.17, lw=0)


def bars(axes: Axes, x: Array, estimate: Estimate, **style: Any) -> None:
    (line,) = axes.plot(x, estimate.mean, **style)
    axes.vlines(x, estimate.low, estimate.high, color=line.get_color(), lw=1)


def flagged(label: str, cases: Sequence[Case], gap: str = "\n") -> str:
    """Adds the tasks that a line leaves out."""
    gaps = Tally.of(cases[0].study.status[[case.index for case in cases]]).gaps
    return f"{label}{gap}({gaps})".strip() if gaps else label


def log_ticks(axis: Axis) -> None:
    """Short spans get ticks at 1, 2 and 5, or closer."""
    low, high = axis.get_view_interval()
    if high < 5 * low:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], min_n_ticks=3))
    elif high < 1000 * low:
        roomy = high < (150 if axis is axis.axes.yaxis else 20) * low
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if roomy else (1, 3)))
    spell = labels.spell if low > 1e-5 and high < 1e4 else labels.power
    axis.set_major_formatter(FuncFormatter(lambda value, _: spell(value, 9)))
    axis.set_minor_locator(NullLocator())


def log_axis(axes: Axes, which: Literal["x", "y"] = "y") -> None:
    """Call it after plotting."""
    axes.set(**{f"{which}scale": "log"})
    log_ticks(axes.yaxis if which == "y" else axes.xaxis)


def percent_axis(axes: Axes, label: str) -> None:
    axes.set(ylim=(-3, 103), ylabel=label)
    axes.grid(axis="y", color="0.92")
    axes.set_axisbelow(True)


def metric_axis(axes: Axes, study: Study, metric: Metric, which: Literal["x", "y"] = "y") -> None:
    """Call it after plotting."""
    axes.set(**{f"{which}label": metric_label(study, metric)})
    if metric.share:
        axes.set(**{f"{which}lim": (-3, 103)})
    elif metric.kind == "distance":
        log_axis(axes, which)


def _log_marks(low: float, high: float) -> list[float]:
    """Up to seven round numbers from low to high, or else those two."""
    powers = range(int(np.floor(np.log10(low))), int(np.log10(high)) + 1)
    digits = (1, 3) if high < 200 * low else (1,)
    marks = [float(f"{digit}e{power}") for power in powers for digit in digits]
    marks = [mark for mark in marks if low <= mark <= high]
    return marks[:: -(-len(marks) // 7)] if len(marks) > 1 else [low, high]


def key_axis(axes: Axes, values: Array, label: str) -> Array:
    """Sets up an x axis for a key's values, and returns where each is drawn.

    Values that span a wide range get a log axis, on which 0 and ∞ stand apart, past a dotted line.
    """
    axes.set_xlabel(label)
    if values.dtype == object:
        names = list(dict.fromkeys(values))
        axes.set_xticks(range(len(names)), map(labels.literal, names))
        axes.tick_params(axis="x", labelrotation=30 * (sum(map(len, names)) > 30))
        axes.set_xlim(-0.5, len(names) - 0.5)
        return np.array([names.index(value) for value in values])
    ordinary = np.unique(values[np.isfinite(values) & (values > 0)])
    low, high = (ordinary[0], ordinary[-1]) if ordinary.size else (1.0, 1.0)
    if np.isfinite(values).all() and high < 30 * low:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=values.dtype.kind == "i"))
        return values
    gap = max(3.0, (high / low) ** 0.22)
    marks = _log_marks(low, high) if ordinary.size else []
    plain = low >= 1e-3 and high < 5e3
    ticks = {mark: (labels.spell if plain else labels.power)(mark) for mark in marks}
    for value, edge, step in ((0, low, 1 / gap), (np.inf, high, gap)):
        if value in values:
            ticks[edge * step] = labels.spell(value)
            axes.axvline(edge * step**0.5, color=GREY, lw=0.6, ls=":")
    axes.set_xscale("log")
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.minorticks_off()
    return np.asarray(np.clip(values, low / gap, high * gap))


def batch_axis(axes: Axes, study: Study) -> Array:
    """Returns the positions of the batches to draw."""
    axes.set(xlabel="batch", ylabel=labels.DISTANCE)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    return spread_out(len(study.axis("batch")), MOST_BATCHES)


def _curve_label(case: Case, factors: Sequence[Factor], metric: Metric) -> str:
    study = case.study
    parts = [case.label(factors)]
    if metric == DISTANCE and not np.isnan(study.delta[case.index]):
        parts.append(f"Δ = {study.delta[case.index]:.2g}")
    if metric == DISTANCE and study.escaped[case.index] >= 0.05:  # their distances say little
        parts.append(f"{labels.percent(study.escaped[case.index], 0)} escape")
    return flagged(";  ".join(filter(None, parts)) or "mean", [case])


def learning_curves(
    sheet: Sheet,
    axes: Axes,
    cases: Sequence[Case],
    factors: Sequence[Factor],
    metric: Metric = DISTANCE,
) -> None:
    """A line for each case, labelled by `factors`. It is dotted if it leaves out diverged tasks."""
    study = cases[0].study
    shown = batch_axis(axes, study)
    for number, case in enumerate(cases):
        survivors = case.tally.diverged and metric.kind != "success"
        look = line_style(number) | {"ls": ":" if survivors else "-"}
        curve = drawn(case.curve(metric, shown), metric)
        band(
            axes,
            study.axis("batch")[shown],
            curve,
            label=_curve_label(case, factors, metric),
            **look,
        )
    if metric == DISTANCE:
        success_line(axes, study)
    sheet.legend(axes)


def success_line(axes: Axes, study: Study) -> None:
    radius = study.data.attrs["success_radius"]
    axes.axhline(radius, color=GREY, lw=0.8, ls="--", zorder=1, label="success radius")


def distribution(axes: Axes, cases: Sequence[Case]) -> str:
    """The cumulative distribution of the final distance in the last evaluation, and a caption."""
    largest = max(
        case.each("final_distance", lambda d: d.max(axis=1)).max(initial=0) for case in cases
    )
    typical = [case.each("final_distance", lambda d: d.min(axis=1)) for case in cases]
    smallest = np.quantile(np.concatenate(typical), 0.25)
    edges = np.geomspace(max(smallest / 1.1, FLOOR), max(largest * 1.1, 10 * FLOOR), 200)

    def shares(distances: Array) -> Array:
        seeds, episodes = distances.shape
        bins = np.searchsorted(edges, distances) + (len(edges) + 1) * np.arange(seeds)[:, None]
        counts = np.bincount(bins.ravel(), minlength=seeds * (len(edges) + 1))
        return np.asarray(counts.reshape(seeds, -1).cumsum(axis=1)[:, :-1] / episodes)

    for number, case in enumerate(cases):
        label = flagged(case.label() or "all episodes", [case])
        style = line_style(number) | ({"marker": ""} if len(cases) == 1 else {})
        seeds = case.sample("final_distance", shares)
        band(axes, edges, Estimate(seeds.mean, seeds.lowest, seeds.highest), label=label, **style)
    radius = cases[0]["success_radius"]
    axes.axvline(radius, color=GREY, lw=0.8, ls="--", label="success radius")
    log_axis(axes, "x")
    axes.set(
        xlabel="final distance", ylabel="share of episodes that end nearer", ylim=(-0.02, 1.02)
    )
    seeds_drawn = labels.counted(cases[0].study.seeds, "seed")
    return f"The band spans the lowest to the highest of {seeds_drawn}."


def against_noise(
    axes: Axes, cases: Sequence[Case], metric: Metric, looks: Sequence[dict[str, Any]]
) -> None:
    """A line for each case."""
    study = cases[0].study
    order = np.argsort(study.axis("test_peclet"))
    x = key_axis(axes, study.axis("test_peclet")[order], labels.PECLET)
    indices = [case.index for case in cases]
    results = statistics.stack(study.results(metric, test).at(indices) for test in order)
    for number, look in enumerate(looks):
        (band if len(looks) < 3 else bars)(
            axes, x, drawn(results.at(np.s_[:, number]), metric), **look
        )
