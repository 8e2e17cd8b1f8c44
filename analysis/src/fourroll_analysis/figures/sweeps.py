"""Figures that compare the sets of any study.

None averages over a key: that would hide the best set, and let the survivors of a failing one
speak for it. They show slices through the best set, or the best over the keys that are not drawn.
"""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.image import AxesImage

from .. import labels
from ..factors import Factor
from ..metrics import DISTANCE, GRID_SUCCESS, SUCCESS, TEST_SUCCESS, Metric
from ..result_file import PENDING
from ..statistics import Array
from ..study import Case, Study
from . import heat_maps, panels, style
from .gallery import Caption, Gallery, require
from .sheet import Sheet

SWEEPS = Gallery("Sweeps")

MOST_PANELS = 6  # of learning curves, of keys, and of pairs of keys
MOST_CELLS = 24  # along a side of a map over two keys
MOST_RANKED = 15
MOST_POINTS = 400


def require_done(study: Study) -> None:
    require(study.tally.done, f"study {study.name}: {study.tally.gaps} tasks")


def _crowded(study: Study) -> bool:
    """Whether the learning curves alone leave the comparison unclear."""
    return study.size > style.MOST_LINES or len(study.axis("batch")) == 1


def _best_set(study: Study, by: Metric) -> str:
    best = Case(study, int(study.ranking(by)[0]))
    return f"the best set by {panels.described(study, by)}: {best.label()}"


def _slices_note(study: Study) -> str:
    lead = "Slices through" if len(study.factors) > 1 else "A choice of values with"
    return f"{lead} {_best_set(study, study.metric)}."


def _line_factors(study: Study, room: int) -> list[Factor] | None:
    """What varies between the lines of a panel; None if the cases are too many to draw each."""
    if study.size <= style.MOST_LINES:
        return study.factors
    for factor in sorted(study.factors, key=lambda factor: len(factor.levels))[::-1]:
        lines = len(factor.levels)
        if lines <= style.MOST_LINES and study.size <= room * lines:
            return [factor] if len(study.series(factor.key)) <= room else None
    return None


def _curve_panels(sheet: Sheet, count: int) -> list[Axes]:
    return [sheet.panel()] if count == 1 else sheet.panels(count, (5, 3), 2, sharey=True)


def _all_curves(sheet: Sheet, study: Study, within: list[Factor], metric: Metric) -> None:
    groups = [study.cases()] if study.size <= style.MOST_LINES else study.series(within[0].key)
    for axes, cases in zip(_curve_panels(sheet, len(groups)), groups, strict=True):
        panels.learning_curves(sheet, axes, cases, within, metric)
        axes.set_title(
            labels.wrapped((cases[0].label([f]) for f in study.factors if f not in within), 40)
        )


def _slice(study: Study, along: Factor, most: int) -> Array:
    """Case numbers, thinned to `most` without losing the best."""
    best = study.winner
    line = study.through(best, along)
    kept = panels.spread_out(len(line), most)
    place = np.flatnonzero(line == best.index)[0]
    kept[np.abs(kept - place).argmin()] = place
    return np.asarray(line[kept])


def _sliced_curves(sheet: Sheet, study: Study, metric: Metric) -> None:
    factors = study.factors[: sheet.room(MOST_PANELS)]
    for axes, factor in zip(_curve_panels(sheet, len(factors)), factors, strict=True):
        cases = [Case(study, int(index)) for index in _slice(study, factor, style.MOST_LINES)]
        panels.learning_curves(sheet, axes, cases, [factor], metric)


@SWEEPS.figure(
    "curves", "Learning curves", lambda study: len(study.axis("batch")) > 1 or study.size == 1
)
def curves(sheet: Sheet, study: Study) -> Caption:
    require_done(study)
    metric = study.chosen if study.chosen and not study.chosen.tested else DISTANCE
    within = _line_factors(study, sheet.room(MOST_PANELS))
    if within is None:
        _sliced_curves(sheet, study, metric)
    else:
        _all_curves(sheet, study, within, metric)
    for axes in sheet.axes:
        panels.metric_axis(axes, study, metric)
    text = f"{panels.over_seeds(study)} Δ compares the distances of the first two seeds."
    return Caption(text, _slices_note(study) if within is None else "")


def _ranked_dots(axes: Axes, study: Study, metric: Metric, order: Array) -> None:
    result = panels.drawn(study.results(metric).at(order), metric)
    axes.plot(result.mean, range(len(order)), "o", color=style.BLUE)
    axes.hlines(range(len(order)), result.low, result.high, color=style.BLUE, lw=1)
    axes.set_ylim(len(order) - 0.5, -0.5)
    axes.set_yticks(range(len(order)), [""] * len(order))
    panels.metric_axis(axes, study, metric, "x")
    axes.grid(axis="y", color="0.92")


def _whole_ranking(axes: Axes, study: Study) -> None:
    places = panels.spread_out(study.size, 2000)
    result = panels.drawn(study.results(study.metric).at(study.ranking()[places]), study.metric)
    axes.plot(result.mean, places + 1, ".", ms=3, color=style.BLUE)
    axes.set(ylabel="place of every set", ylim=(1.02 * study.size, -0.02 * study.size))
    panels.metric_axis(axes, study, study.metric, "x")


@SWEEPS.figure("ranking", "Ranking", lambda study: study.size > 1 and _crowded(study))
def ranking(sheet: Sheet, study: Study) -> Caption:
    require_done(study)
    order = study.ranking()[:MOST_RANKED]
    cases = [Case(study, int(index)) for index in order]
    names = [panels.flagged(case.label(), [case], "  ") for case in cases]
    metrics = [study.metric, *[DISTANCE] * (not study.chosen)]
    count = sheet.room(len(metrics) + (len(order) < study.size))
    size = 3 + 0.06 * max(map(len, names)) / count, 0.9 + 0.22 * max(len(order), 4)
    grid = sheet.panels(count, size)
    for axes, metric in zip(grid, metrics, strict=False):
        _ranked_dots(axes, study, metric, order)
    grid[0].set_yticklabels(names)
    for axes in grid[len(metrics) :]:
        _whole_ranking(axes, study)
    how = "then by fewest escapes, then by distance"
    if study.metric.kind != "success":
        how = "but first by fewest diverged tasks"
    which = f"The best {len(order)} of {study.size:,}" if len(order) < study.size else "Ranked"
    note = f"{which} by {study.metric.words}, {how}."
    return Caption(panels.over_seeds(study), note)


def _flaws(study: Study, metric: Metric) -> dict[str, tuple[str, Array]]:
    """What makes a case's number look better than it is, with a marker and those cases."""
    return {
        "has diverged tasks": ("X", study.diverged > 0),
        "has pending tasks": ("o", np.any(study.status == PENDING, axis=1)),
        "most drops escape": (">", (study.escaped > 0.5) & (metric == DISTANCE)),
    }


def _best_in_cells(order: Array, across: Factor, up: Factor) -> Array:
    """Of the cases in each cell, the first in `order`, as [up, across]; −1 where there is none."""
    shape = len(up.levels), len(across.levels)
    cells = np.ravel_multi_index((up.codes[order], across.codes[order]), shape)
    filled, first = np.unique(cells, return_index=True)
    cases = np.full(shape, -1)
    cases.flat[filled] = order[first]
    return cases


def _key_ticks(axes: Axes, across: Factor, up: Factor) -> None:
    for axis, factor in ((axes.xaxis, across), (axes.yaxis, up)):
        ticks = np.arange(len(factor.levels))[:: -(-len(factor.levels) // 10)]
        axis.set_ticks(ticks, [labels.literal(factor.firsts[tick]) for tick in ticks])
        axis.set_label_text(labels.symbol(factor.key))
    texts = axes.get_xticklabels()
    widest = max(len(text.get_text()) * text.get_fontproperties().get_size() for text in texts)
    if 0.85 * widest * len(texts) > 72 * axes.bbox.width / axes.figure.dpi:  # in points
        for tick in texts:
            tick.set(rotation=45, ha="right", rotation_mode="anchor")


def _key_map(
    axes: Axes, cases: Array, means: Array, marks: dict[str, tuple[str, Array]]
) -> AxesImage:
    image = axes.imshow(means, origin="lower", aspect="auto", interpolation="nearest")
    axes.set_facecolor(style.PALE)
    size = min(6, 80 / max(cases.shape))
    for number, (label, (marker, marked)) in enumerate(marks.items()):
        rows, columns = np.nonzero(marked[cases] & (cases >= 0))
        if rows.size:
            look: style.Look = {"mfc": "white", "mec": style.BLACK, "mew": 0.6, "ls": ""}
            look["ms"] = 10 if marker == "*" else size
            shift = (0, -0.28, 0.28, 0)[number], (0, 0, 0, -0.28)[number]
            axes.plot(columns + shift[0], rows + shift[1], marker=marker, label=label, **look)
    return image


def _key_maps(sheet: Sheet, study: Study, metric: Metric, by: Metric) -> Caption:
    require_done(study)
    require(len(study.factors) > 1, f"study {study.name} does not sweep two keys")
    factors = [factor.binned(MOST_CELLS) for factor in study.factors]
    pairs = sorted(itertools.combinations(factors, 2), key=lambda pair: factors.index(pair[1]))
    pairs = pairs[: sheet.room(MOST_PANELS)]
    grid = sheet.panels(len(pairs), (4.6, 3.9) if len(pairs) == 1 else (3.3, 3.2))
    means = panels.drawn(study.results(metric), metric).mean
    mostly_failed = (metric.kind != "success") & (study.diverged > 0.5)
    order = study.ranking(by)
    marks = {"best": ("*", np.arange(study.size) == order[0]), **_flaws(study, metric)}
    cells = [_best_in_cells(order, *pair) for pair in pairs]
    maps = [np.where((cases < 0) | mostly_failed[cases], np.nan, means[cases]) for cases in cells]
    scale = heat_maps.shared_scale(maps) if metric.kind == "distance" else Normalize()
    scale.autoscale_None(
        [0, 100] if metric.share else [0, max(np.nanmax(m, initial=1e-9) for m in maps)]
    )
    for axes, pair, cases, values in zip(grid, pairs, cells, maps, strict=True):
        image = _key_map(axes, cases, values, marks)
        image.set(norm=scale, cmap=heat_maps.COLOUR_MAP + "_r" * (metric.kind == "success"))
        _key_ticks(axes, *pair)
        if hidden := [labels.symbol(f.key) for f in factors if f not in pair]:
            axes.set_title(f"best over {', '.join(hidden)}")
    heat_maps.colour_bar(sheet, image, grid, maps, panels.metric_label(study, metric))
    sheet.shared_legend()
    merged = any(len(factor.levels) > MOST_CELLS for factor in study.factors)
    note = (
        "A cell shows its best set. " * (merged or len(factors) > 2)
        + f"The star is {_best_set(study, by)}."
        + " Neighbouring values share a cell, and a tick gives the first." * merged
        + " Grey: no result, or most tasks diverged." * any(np.isnan(m).any() for m in maps)
    )
    return Caption("Means over seeds.", note)


@SWEEPS.figure("success_map", "Success over two keys")
def success_map(sheet: Sheet, study: Study) -> Caption:
    usual = [metric for metric in (GRID_SUCCESS, TEST_SUCCESS) if study.has(metric)]
    chosen = [study.chosen] if study.chosen and study.chosen.kind == "success" else []
    metric = [*chosen, *usual, SUCCESS][0]
    return _key_maps(sheet, study, metric, study.chosen or metric)


@SWEEPS.figure("map", "Outcome over two keys")
def outcome_map(sheet: Sheet, study: Study) -> Caption:
    return _key_maps(sheet, study, study.chosen or DISTANCE, study.metric)


def _against_key(axes: Axes, study: Study, factor: Factor, metric: Metric) -> None:
    shown = _slice(study, factor, MOST_POINTS)
    values = factor.levels if factor.numeric else factor.binned(len(factor.levels)).levels
    x = panels.key_axis(axes, values[factor.codes[shown]], labels.symbol(factor.key))
    result = panels.drawn(study.results(metric).at(shown), metric)
    if factor.numeric:
        panels.band(axes, x, result, color=style.BLUE, marker=".", markevery=1)
    else:
        panels.bars(axes, x, result, color=style.BLUE, marker="o", ls="")
    for number, (label, (marker, flawed)) in enumerate(_flaws(study, metric).items()):
        if (marked := x[flawed[shown]]).size:
            height = np.full(len(marked), 1.03 + 0.04 * number)
            look: style.Look = {"color": style.VERMILION, "mfc": "none", "clip_on": False}
            axes.plot(
                marked, height, marker, label=label, transform=axes.get_xaxis_transform(), **look
            )
    panels.metric_axis(axes, study, metric)


@SWEEPS.figure(
    "outcome",
    "Outcome against the swept key",
    lambda study: len(study.factors) == 1 and study.factors[0].numeric and _crowded(study),
)
def outcome(sheet: Sheet, study: Study) -> Caption:
    require_done(study)
    require(study.factors, f"study {study.name} sweeps no key")
    metrics = [study.metric]
    if not study.chosen and len(study.factors) == 1:
        metrics.insert(0, DISTANCE)
    pairs = list(itertools.product(study.factors, metrics))[: sheet.room(MOST_PANELS)]
    for axes, (factor, metric) in zip(sheet.panels(len(pairs), (3.8, 3)), pairs, strict=True):
        _against_key(axes, study, factor, metric)
    if any(axes.get_legend_handles_labels()[0] for axes in sheet.axes):
        sheet.shared_legend()
    sliced = len(study.factors) > 1 or study.size > MOST_POINTS
    return Caption(panels.over_seeds(study), _slices_note(study) if sliced else "")
