"""Figures for any study. Each raises Unsuitable where the study has nothing for it to show."""

import itertools
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch

from .. import labels, statistics
from ..factors import Factor
from ..result_file import DIVERGED, DONE, PENDING
from ..statistics import Array
from ..study import Case, Study, Tally, Unsuitable, held
from . import heat_maps, mill, panels, style
from .gallery import Gallery

GENERIC = Gallery("Studies")

MOST_PANELS = 6  # of learning curves, of keys, and of pairs of keys
MOST_CELLS = 24  # along a side of a map over two keys
MOST_HEAT_MAPS = 24
MOST_RANKED = 15
MOST_TRACES = 4
MOST_SAMPLES = 400_000


def _require(condition: object) -> None:
    if not condition:
        raise Unsuitable


def _chosen(cases: list[Case]) -> str:
    size = cases[0].study.size
    return f"The first {len(cases)} in the ranking of {size:,} sets and starts. " * (
        len(cases) < size
    )


def _line_factors(study: Study) -> list[Factor] | None:
    """What varies between the lines of a panel; None if the cases are too many to draw each."""
    if study.size <= style.MOST_LINES:
        return study.factors
    for factor in sorted(study.factors, key=lambda factor: len(factor.levels))[::-1]:
        lines = len(factor.levels)
        if lines <= style.MOST_LINES and study.size <= MOST_PANELS * lines:
            return [factor] if len(study.series(factor.key)) <= MOST_PANELS else None
    return None


def _curves_in_panels(figure: Figure, study: Study, within: list[Factor]) -> str:
    if study.size <= style.MOST_LINES:
        groups, grid = [study.cases()], [style.one_panel(figure)]
    else:
        groups = study.series(within[0].key)
        grid = style.panel_grid(figure, len(groups), (4.8, 3), 2, sharey=True)
    for axes, cases in zip(grid, groups, strict=True):
        panels.learning_curves(axes, cases, within)
        axes.set_title("\n".join(cases[0].label([f]) for f in study.factors if f not in within))
    panels.log_axis(grid[0])
    return f"{panels.over_seeds(study)} Δ compares the curves of the first two seeds."


def _pooled_curves(study: Study, factors: list[Factor], shown: Array) -> list[Array]:
    """For each factor, the mean curve of the finished tasks at each level, as [level, batch]."""
    sums = [np.zeros((len(factor.levels), len(shown) + 1)) for factor in factors]
    done = study.status.ravel() == DONE
    for tasks, block in study.blocks("curve_mean"):
        cases = np.arange(tasks.start, tasks.stop)[done[tasks]] // study.seeds
        rows = np.column_stack([held(block[done[tasks]])[:, shown], np.ones(len(cases))])
        for total, factor in zip(sums, factors, strict=True):
            total += (factor.codes[cases] == np.arange(len(total))[:, None]) @ rows
    return [statistics.ratio(total[:, :-1], total[:, -1:]) for total in sums]


def _curves_by_key(figure: Figure, study: Study) -> str:
    factors = [factor.binned(style.MOST_LINES) for factor in study.factors[:MOST_PANELS]]
    grid = style.panel_grid(
        figure, len(factors), (5.2 if study.tally.gaps else 4.4, 2.9), 2, sharey=True
    )
    shown, *_ = [panels.batch_axis(axes, study) for axes in grid]
    for axes, factor, curves in zip(
        grid, factors, _pooled_curves(study, factors, shown), strict=True
    ):
        for number, (name, curve) in enumerate(zip(factor.levels, curves, strict=True)):
            gaps = Tally.of(study.status[factor.codes == number]).gaps
            label = labels.literal(name) + f"  ({gaps})" * bool(gaps)
            look: style.Look = style.line_style(number) | {"markevery": max(1, len(shown) // 15)}
            axes.plot(shown + 1, np.maximum(curve, panels.FLOOR), label=label, **look)
        style.legend_beside(axes, title=labels.symbol(factor.key), fontsize=7, alignment="left")
    panels.log_axis(grid[0])
    return (
        f"A summary of {study.size:,} sets and starts: each line is the mean of all finished tasks "
        "with that value of the key, whatever their other keys."
    )


@GENERIC.figure("curves", "Learning curves")
def curves(figure: Figure, study: Study) -> str:
    _require(study.tally.done and (len(study.axis("batch")) > 1 or study.size == 1))
    within = _line_factors(study)
    if within is None:
        return _curves_by_key(figure, study)
    return _curves_in_panels(figure, study, within)


@GENERIC.figure("ranking", "Ranking")
def ranking(figure: Figure, study: Study) -> str:
    _require(study.tally.done and study.size > 1)
    _require(study.size > style.MOST_LINES or len(study.axis("batch")) == 1)
    cases = [Case(study, index) for index in study.ranking[:MOST_RANKED]]
    names = [case.label() + f"  ({case.tally.gaps})" * bool(case.tally.gaps) for case in cases]
    summarised = len(cases) < study.size
    width = 4.2 + 0.06 * max(len(name) for name in names) + 3 * summarised
    figure.set_size_inches(width, 1.2 + 0.22 * max(len(cases), 4))
    axes, *others = figure.subplots(1, 1 + summarised, squeeze=False)[0]
    result = panels.floored(
        statistics.stack(statistics.bootstrap(study.distance[c.index, c.done]) for c in cases)
    )
    axes.plot(result.mean, range(len(cases)), "o", color=style.BLUE)
    axes.hlines(range(len(cases)), result.low, result.high, color=style.BLUE, lw=1)
    axes.set_yticks(range(len(cases)), names)
    axes.set(xlabel=labels.DISTANCE, ylim=(len(cases) - 0.5, -0.5))
    axes.grid(axis="y", color="0.92")
    panels.log_axis(axes, "x")
    for whole in others:
        means = np.sort(statistics.mean_of_known(study.distance, axis=1))
        ranks = panels.spread_out(int(np.sum(~np.isnan(means))), 2000)
        whole.plot(
            np.maximum(means[ranks], panels.FLOOR),
            100 * (ranks + 1) / study.size,
            ".-",
            ms=2,
            color=style.BLUE,
        )
        whole.set(xlabel=labels.DISTANCE, ylabel="sets and starts at least as good (%)")
        whole.set_ylim(0, 103)
        panels.log_axis(whole, "x")
    return (
        f"{_chosen(cases)}By the last evaluation; those with diverged tasks come after those "
        f"without. {panels.over_seeds(study)}"
    )


class _Outcome(NamedTuple):
    values: Array  # [case, seed]
    label: str
    logarithmic: bool


def _outcome(study: Study, name: str | None) -> _Outcome:
    if name is None:
        return _Outcome(np.maximum(study.distance, panels.FLOOR), labels.DISTANCE, True)
    where = f"{name.split('_')[0]}, {labels.noise(study.axis('test_peclet')[0])}"
    return _Outcome(100 * study.per_task(name, test_peclet=0), f"success (%; {where})", False)


def _cell_sums(weights: Array, across: Factor, up: Factor) -> Array:
    """Sums `weights` [case, seed] over all else, as [up, across]."""
    shape = len(up.levels), len(across.levels)
    cells = np.ravel_multi_index((up.codes, across.codes), shape)
    return np.bincount(cells, np.nansum(weights, axis=1), shape[0] * shape[1]).reshape(shape)


def _key_map(axes: Axes, study: Study, means: Array, across: Factor, up: Factor) -> AxesImage:
    image = axes.imshow(means, origin="lower", aspect="auto", interpolation="nearest")
    axes.set_facecolor(style.PALE)
    for code, marker, word in ((DIVERGED, "X", "diverged"), (PENDING, "o", "pending")):
        rows, columns = np.nonzero(_cell_sums(study.status == code, across, up))
        if rows.size:
            shift = (
                0.2
                * (1 if code == PENDING else -1)
                * bool(study.tally.pending and study.tally.diverged)
            )
            look: style.Look = {
                "mfc": "white",
                "mec": style.BLACK,
                "mew": 0.6,
                "ms": min(5, 70 / max(means.shape)),
                "ls": "",
            }
            axes.plot(columns + shift, rows, marker=marker, label=f"has {word} tasks", **look)
    for axis, factor in ((axes.xaxis, across), (axes.yaxis, up)):
        ticks = np.arange(len(factor.levels))[:: -(-len(factor.levels) // 10)]
        axis.set_ticks(
            ticks, [labels.literal(name.split(" to ")[0]) for name in factor.levels[ticks]]
        )
        axis.set_label_text(labels.symbol(factor.key))
    if sum(len(tick.get_text()) + 1 for tick in axes.get_xticklabels()) > 36:
        for tick in axes.get_xticklabels():
            tick.set(rotation=45, ha="right", rotation_mode="anchor")
    return image


def _key_maps(figure: Figure, study: Study, name: str | None) -> str:
    _require(study.tally.done and len(study.factors) > 1)
    outcome = _outcome(study, name)
    factors = [factor.binned(MOST_CELLS) for factor in study.factors]
    pairs = list(itertools.combinations(factors, 2))
    pairs = sorted(pairs, key=lambda pair: factors.index(pair[1]))[:MOST_PANELS]
    size = (4.4, 3.5) if len(pairs) == 1 else (3.3, 2.9)
    grid = style.panel_grid(figure, len(pairs), size)
    done = study.status == DONE
    means = [statistics.ratio(_cell_sums(outcome.values, *p), _cell_sums(done, *p)) for p in pairs]
    scale: Normalize | LogNorm = (
        heat_maps.shared_scale(means) if outcome.logarithmic else Normalize(0, 100)
    )
    for axes, pair, cells in zip(grid, pairs, means, strict=True):
        image = _key_map(axes, study, cells, *pair)
        image.set(norm=scale, cmap=heat_maps.COLOUR_MAP if outcome.logarithmic else "YlGnBu_r")
    if outcome.logarithmic:
        heat_maps.colour_bar(figure, image, grid, any(np.any(m < scale.vmin) for m in means))
    else:
        figure.colorbar(image, ax=grid, label=outcome.label)
    if study.tally.gaps:
        style.shared_legend(figure)
    pooled = ", whatever their other keys" * (len(factors) > 2)
    merged = any(len(factor.levels) > MOST_CELLS for factor in study.factors)
    return (
        f"Each cell is the mean of its finished tasks{pooled}."
        + " Grey cells have none." * any(np.isnan(cells).any() for cells in means)
        + " Neighbouring values share a cell, and a tick gives the first." * merged
    )


@GENERIC.figure("map", "Final distance over two keys")
def distance_map(figure: Figure, study: Study) -> str:
    return _key_maps(figure, study, None)


def _tests(study: Study) -> dict[str, str]:
    names = {"grid_mean_success": "over the grid", "test_success": "from the start"}
    found = {name: place for name, place in names.items() if name in study.data}
    _require(found and study.tally.done)
    return found


@GENERIC.figure("success_map", "Success over two keys")
def success_map(figure: Figure, study: Study) -> str:
    return _key_maps(figure, study, next(iter(_tests(study))))


@GENERIC.figure("outcome", "Final distance against the swept key")
def outcome_by_key(figure: Figure, study: Study) -> str:
    _require(study.tally.done and len(study.factors) == 1 and study.factors[0].numeric)
    _require(study.size > style.MOST_LINES or len(study.axis("batch")) == 1)
    (factor,) = study.factors
    axes = style.one_panel(figure, 4.6)
    shown = np.argsort(factor.codes)[panels.spread_out(study.size, 400)]
    x = panels.key_axis(axes, factor.levels[factor.codes[shown]], labels.symbol(factor.key))
    rows = (study.distance[index][study.status[index] == DONE] for index in shown)
    result = panels.floored(statistics.stack(map(statistics.bootstrap, rows)))
    panels.band(axes, x, result, color=style.BLUE, marker=".", markevery=1)
    for code, marker, word in ((DIVERGED, "x", "diverged"), (PENDING, "o", "pending")):
        marked = x[np.any(study.status[shown] == code, axis=1)]
        if marked.size:
            look: style.Look = {
                "transform": axes.get_xaxis_transform(),
                "color": style.VERMILION,
                "mfc": "none",
            }
            height = np.full(len(marked), 1.03 + 0.04 * (code == PENDING))
            axes.plot(marked, height, marker, label=f"has {word} tasks", clip_on=False, **look)
    if axes.get_legend_handles_labels()[0]:
        style.legend_beside(axes)
    axes.set_ylabel(labels.DISTANCE)
    panels.log_axis(axes)
    thinned = f"{len(shown)} of the {study.size:,} values. " * (len(shown) < study.size)
    return f"{thinned}In the last evaluation. {panels.over_seeds(study)}"


@GENERIC.figure("cdf", "Distribution of the final distance")
def cdf(figure: Figure, study: Study) -> str:
    _require(study.tally.done and study.size == 1 and study.case()["eval_episodes"] > 1)
    axes = style.one_panel(figure)
    panels.distribution(axes, study.cases())
    style.legend_beside(axes)
    return f"In the last evaluation. {panels.over_seeds(study)}"


@GENERIC.figure("peclet", "Success against the Péclet number")
def success_against_peclet(figure: Figure, study: Study) -> str:
    tests = _tests(study)
    _require(len(study.axis("test_peclet")) > 1)
    cases = study.best(style.MOST_LINES)
    grid = style.panel_grid(figure, len(tests), (4.2, 3.2))
    for axes, (name, place) in zip(grid, tests.items(), strict=True):
        for number, case in enumerate(cases):
            label = panels.flagged(case.label(), [case])
            panels.success_against_noise(axes, case, name, label=label, **style.line_style(number))
        panels.percent_axis(axes, f"success {place} (%)")
    if study.size > 1:
        figure.set_figwidth(figure.get_figwidth() + 0.6 + len(study.factors))
        style.legend_beside(grid[-1])
    return _chosen(cases) + panels.over_seeds(study)


@GENERIC.figure("heat_maps", "Final distance from each start")
def grid_maps(figure: Figure, study: Study) -> str:
    _require(study.tally.done and "grid_distance" in study.data)
    peclets = study.axis("test_peclet")
    tests = panels.spread_out(len(peclets), MOST_HEAT_MAPS)
    cases = study.best(max(1, min(style.MOST_LINES, MOST_HEAT_MAPS // len(tests))))
    pairs = list(itertools.product(cases, tests))
    maps = [heat_maps.heat_map(case, test) for case, test in pairs]
    titles = [
        "\n".join([*(case.label([f]) for f in study.factors), labels.noise(peclets[test])])
        for case, test in pairs
    ]
    columns = len(tests) if len(cases) > 1 and 2 < len(tests) <= 6 else 4
    side = 3.6 if len(maps) == 1 else 2.2
    grid = style.panel_grid(
        figure, len(maps), (side, side + 0.16 * len(study.factors) + 0.3), columns
    )
    figure.set_figwidth(figure.get_figwidth() + 0.8)
    heat_maps.draw_maps(figure, grid, maps, titles)
    thinned = f"{len(tests)} of the {len(peclets)} Péclet numbers. " * (len(tests) < len(peclets))
    return f"{_chosen(cases)}{thinned}Means over seeds. {heat_maps.OUTLINE}"


def _trace_lines(case: Case, test: int) -> dict[str, tuple[Array, Array]]:
    """Whichever of the three views the kept datasets allow."""
    names = [name for name in ("t", "x", "y", "extension") if f"trace_{name}" in case.study.data]
    data = {name: mill.recorded(case, f"trace_{name}", test) for name in names}
    data = {name: v[:: -(-len(v) // MOST_SAMPLES) or 1] for name, v in data.items()}
    lines = {}
    if "x" in data and "y" in data:
        lines["path"] = data["x"], data["y"]
        if "t" in data:
            lines["distance"] = data["t"], np.maximum(np.hypot(data["x"], data["y"]), panels.FLOOR)
    if "t" in data and "extension" in data:
        lines["extension"] = data["t"], data["extension"]
    return lines


@GENERIC.figure("traces", "Recorded episodes")
def traces(figure: Figure, study: Study) -> str:
    _require(study.tally.done and "trace" in study.data.dims)
    cases = [case for case in study.best(MOST_TRACES) if case.tally.done]
    peclets = study.axis("test_peclet")
    pairs = list(itertools.product(cases, panels.spread_out(len(peclets), 6 // len(cases))))
    views = list(_trace_lines(*pairs[0]))
    _require(views)
    grid = dict(zip(views, style.panel_grid(figure, len(views), (3.3, 3.2)), strict=True))
    for number, (case, test) in enumerate(pairs):
        label = ", ".join(filter(None, [case.label(), labels.noise(peclets[test])]))
        for view, line in _trace_lines(case, test).items():
            grid[view].plot(*line, lw=0.8, color=style.COLOURS[number], label=label)
    for view, axes in grid.items():
        if view == "path":
            mill.plane(axes, cases[0])
            axes.set_adjustable("datalim")
        elif view == "distance":
            axes.set(xlabel="time $t$", ylabel=r"distance $|\mathbf{x}|$")
            panels.log_axis(axes)
        else:
            axes.set(xlabel="time $t$", ylabel=f"extension rate {labels.EXTENSION}")
    style.shared_legend(figure, max(1, len(views) + 1 - max(1, len(study.factors))))
    return f"{_chosen(cases)}The first recorded episode of the first seed that is done."


@GENERIC.figure("status", "Tasks that are pending or diverged")
def status(figure: Figure, study: Study) -> str:
    _require(study.tally.gaps)
    whole = Factor("", np.array(["all"], dtype=object), np.zeros(study.size, dtype=int))
    factors = [factor.binned(12) for factor in study.factors[:MOST_PANELS]] or [whole]
    height = 0.8 + 0.2 * max(len(factor.levels) for factor in factors)
    colours = dict(zip(Tally._fields, (style.BLUE, style.VERMILION, "0.8"), strict=True))
    for axes, factor in zip(
        style.panel_grid(figure, len(factors), (3.6, height), 2), factors, strict=True
    ):
        counts = np.array(
            [Tally.of(study.status[factor.codes == n]) for n in range(len(factor.levels))]
        )
        shares = 100 * counts / counts.sum(axis=1, keepdims=True)
        names = [labels.literal(level) for level in factor.levels]
        for share, end, colour in zip(
            shares.T, shares.cumsum(axis=1).T, colours.values(), strict=True
        ):
            axes.barh(range(len(names)), share, left=end - share, color=colour, tick_label=names)
        axes.set(xlabel="share of tasks (%)", ylabel=labels.symbol(factor.key), xlim=(0, 100))
    handles = [Patch(color=colour, label=word) for word, colour in colours.items()]
    figure.legend(handles=handles, loc="outside upper center", ncols=3)
    return (
        "A diverged task's weights ran away. A pending one has not run; the same command resumes."
    )
