"""Figures for any study. Each raises Unsuitable where the study has nothing for it to show."""

import itertools

import numpy as np
from matplotlib.axes import Axes

from .. import labels
from ..factors import Factor
from ..metrics import GRID_SUCCESS, HOLDING, TEST_SUCCESS, Metric
from ..result_file import DONE
from ..statistics import Array
from ..study import Case, Study, Tally
from . import heat_maps, mill, panels, style
from .gallery import Caption, Gallery, require
from .policy import draw_policy
from .sheet import Sheet
from .sweeps import MOST_PANELS, MOST_RANKED, SWEEPS, require_done

GENERIC = Gallery("Studies", [*SWEEPS.recipes])

MOST_HEAT_MAPS = 24
MOST_TRACES = 4
MOST_SAMPLES = 400_000


def _best_of(cases: list[Case], by: Metric | None = None) -> str:
    study = cases[0].study
    if len(cases) == study.size:
        return ""
    by_what = panels.described(study, by or study.metric)
    return f"The best {len(cases)} of {study.size:,} sets and starts, by {by_what}."


@GENERIC.figure(
    "cdf",
    "Distribution of the final distance",
    lambda study: study.size == 1 and study.data.attrs.get("eval_episodes", 0) > 1,
)
def cdf(sheet: Sheet, study: Study) -> Caption:
    require_done(study)
    axes, cases = sheet.panel(), study.best(style.MOST_LINES)
    band = panels.distribution(axes, cases)
    sheet.legend(axes)
    return Caption(f"In the last evaluation. {band}", _best_of(cases))


@GENERIC.figure("peclet", "Tests against the Péclet number")
def against_peclet(sheet: Sheet, study: Study) -> Caption:
    require_done(study)
    metrics = [metric for metric in (GRID_SUCCESS, TEST_SUCCESS) if study.has(metric)]
    several = metrics and len(study.axis("test_peclet")) > 1
    require(several, f"study {study.name} has no tests at several Péclet numbers")
    if study.chosen and study.chosen.tested:
        metrics = [study.chosen]
    by = study.chosen or metrics[0]
    cases = study.best(style.MOST_LINES, by)
    looks = [
        style.line_style(number) | {"label": panels.flagged(case.label(), [case])}
        for number, case in enumerate(cases)
    ]
    grid = sheet.panels(sheet.room(len(metrics)), (4.2, 3.2))
    for axes, metric in zip(grid, metrics, strict=False):
        panels.against_noise(axes, cases, metric, looks)
        panels.metric_axis(axes, study, metric)
        axes.set_ylabel(panels.success_label(study, metric))
    if study.size > 1:
        sheet.widen(0.6 + len(study.factors))
        sheet.legend(grid[-1])
    return Caption(panels.over_seeds(study), _best_of(cases, by))


@GENERIC.figure("heat_maps", "Outcome from each start")
def grid_maps(sheet: Sheet, study: Study) -> Caption:
    require_done(study)
    study.variable("grid_distance")
    peclets, room = study.axis("test_peclet"), sheet.room(MOST_HEAT_MAPS)
    tests = panels.spread_out(len(peclets), room)
    by = study.chosen or GRID_SUCCESS
    cases = study.best(min(style.MOST_LINES, room // len(tests)), by)
    pairs = list(itertools.product(cases, tests))
    maps = [heat_maps.heat_map(case, test) for case, test in pairs]
    titles = [
        labels.wrapped([*(case.label([f]) for f in study.factors), labels.noise(peclets[test])], 28)
        for case, test in pairs
    ]
    columns = len(tests) if len(cases) > 1 and 2 < len(tests) <= 6 else 4
    side = 3.6 if len(maps) == 1 else 2.2
    grid = sheet.panels(
        len(maps), (side, side + 0.16 * max(title.count("\n") for title in titles) + 0.8), columns
    )
    sheet.widen(0.8)
    heat_maps.draw_maps(sheet, grid, maps, titles)
    thinned = f"{len(tests)} of the {len(peclets)} Péclet numbers. " * (len(tests) < len(peclets))
    return Caption(f"{thinned}Means over seeds. {heat_maps.OUTLINE}", _best_of(cases, by))


@GENERIC.figure("holding", "Distance from home while holding")
def holding(sheet: Sheet, study: Study) -> Caption:
    require_done(study)
    on_grid = (
        study.chosen.on_grid if study.chosen and study.chosen.tested else study.has(GRID_SUCCESS)
    )
    rms, largest = (metric for metric in HOLDING if metric.on_grid == on_grid)
    held = study.has(rms) and not np.isnan(study.results(rms).mean).all()
    require(held, f"study {study.name} has no test in which a drop was held")
    by = study.chosen or (GRID_SUCCESS if on_grid else TEST_SUCCESS)
    cases = study.best(MOST_RANKED, by)
    shown = [case.index for case in cases]
    names = [
        panels.flagged(f"{case.label()}  ({labels.percent(share, 0)} stay)".strip(), [case], "  ")
        for case, share in zip(cases, study.stay(rms)[shown], strict=True)
    ]
    axes = sheet.panel(3.6 + 0.06 * max(map(len, names)), 1.2 + 0.22 * max(len(cases), 3))
    for number, (metric, label) in enumerate([(rms, "RMS"), (largest, "largest")]):
        result, look = panels.floored(study.results(metric).at(shown)), style.line_style(number)
        axes.plot(result.mean, range(len(cases)), ls="", label=label, **look)
        axes.hlines(range(len(cases)), result.low, result.high, color=look["color"], lw=1)
    axes.axvline(
        cases[0]["success_radius"], color=style.GREY, lw=0.8, ls="--", label="success radius"
    )
    axes.set_yticks(range(len(cases)), names)
    axes.set_ylim(len(cases) - 0.5, -0.5)
    axes.grid(axis="y", color="0.92")
    panels.metric_axis(axes, study, rms._replace(words="distance from home while holding"), "x")
    sheet.shared_legend(3)
    return Caption(f"{panels.HOLDING} {panels.over_seeds(study)}", _best_of(cases, by))


@GENERIC.figure("policy", "The learned policy")
def policy(sheet: Sheet, study: Study) -> Caption:
    require_done(study)
    order = study.ranking()
    fits = (study.key("controller") == "actor-critic") & np.any(study.status == DONE, axis=1)
    require(fits.any(), f"study {study.name} has no actor-critic that is done")
    case = Case(study, int(order[fits[order]][0]))
    draw_policy(sheet, case)
    which = f" of the best actor-critic by {study.metric.words}: {case.label()}" * (study.size > 1)
    return Caption(
        "The mean of the pushes that the actor draws at each position, from −1 to 1, for the "
        "roller that acts there, and the reward that the critic expects from there on. Both are "
        "polynomials, which say little about places that training never visited.",
        f"Seed {case.first_seed}{which}.",
    )


def _trace_lines(case: Case, test: int) -> dict[str, tuple[Array, Array]]:
    """Whichever of the views the kept datasets allow."""
    names = [
        name for name in ("t", "x", "y", "extension", "omega") if f"trace_{name}" in case.study.data
    ]
    data = {name: mill.recorded(case, f"trace_{name}", test) for name in names}
    data = {name: v[:: -(-len(v) // MOST_SAMPLES) or 1] for name, v in data.items()}
    lines = {}
    if "x" in data and "y" in data:
        lines["path"] = data["x"], data["y"]
        if "t" in data:
            distance = np.abs(data["x"] + 1j * data["y"] - case.home)
            lines["distance"] = data["t"], np.maximum(distance, panels.FLOOR)
    if "t" in data and "extension" in data:
        lines["extension"] = data["t"], data["extension"]
    if "t" in data and "omega" in data:
        lines["speeds"] = data["t"], data["omega"]
    return lines


def _label_trace(axes: Axes, view: str, case: Case) -> None:
    if view == "path":
        mill.plane(axes, case)
        axes.set_adjustable("datalim")
        return
    words = {"extension": f"extension rate {labels.EXTENSION}", "speeds": "speeds of the rollers"}
    axes.set(xlabel="time t", ylabel=words.get(view, view))
    if view == "distance":
        panels.log_axis(axes)
    if view == "speeds":
        for line, name, colour in zip(
            axes.lines, mill.ROLLER_NAMES, mill.ROLLER_COLOURS, strict=True
        ):
            line.set(color=colour, label=f"_{name}")
        axes.legend(axes.lines, mill.ROLLER_NAMES, ncols=4, loc="center", columnspacing=0.8)
        axes.set_title(case.label(), size="small")


@GENERIC.figure("traces", "Recorded episodes")
def traces(sheet: Sheet, study: Study) -> Caption:
    require_done(study)
    require("trace" in study.data.dims, f"study {study.name} has no traces")
    best = study.best(MOST_TRACES)
    cases = [case for case in best if case.tally.done]
    require(cases, f"the best sets of study {study.name} have no task that is done")
    peclets = study.axis("test_peclet")
    pairs = list(itertools.product(cases, panels.spread_out(len(peclets), 6 // len(cases))))
    views = list(_trace_lines(*pairs[0]))
    require(views, f"study {study.name} kept too little of its traces")
    count = sheet.room(len(views))
    grid = dict(zip(views, sheet.panels(count, (3.6, 3), 2 if count == 4 else 3), strict=False))
    for number, (case, test) in enumerate(pairs):
        label = ", ".join(filter(None, [case.label(), labels.noise(peclets[test])]))
        lines = _trace_lines(case, test)
        for view, axes in grid.items():
            if view != "speeds" or number == 0:  # more would hide each other
                axes.plot(*lines[view], lw=0.8, color=style.COLOURS[number], label=label)
    for view, axes in grid.items():
        _label_trace(axes, view, cases[0])
    for home in {case.home for case in cases} - {cases[0].home} if "path" in grid else ():
        mill.success_circle(grid["path"], home, cases[0]["success_radius"])
    sheet.shared_legend(max(1, min(count, 3) - max(1, len(study.factors)) + 1))
    return Caption("The first recorded episode of the first seed that is done.", _best_of(best))


def _has_walls(study: Study) -> bool:
    return bool(np.any(study.key("test_flow", "rotlets") != "rotlets"))


@GENERIC.figure("mill", "The mill", _has_walls)
def the_mill(sheet: Sheet, study: Study) -> Caption:
    case = study.winner
    mill.draw_mill(sheet.panel(3.9, 3.9), case)
    note = f"The mill of the best set: {case.label()}." * (study.size > 1)
    return Caption(mill.caption(case), note)


@GENERIC.figure("status", "Tasks that are pending or diverged", lambda study: study.tally.gaps)
def status(sheet: Sheet, study: Study) -> str:
    whole = Factor("", np.array(["all"], dtype=object), np.zeros(study.size, dtype=int))
    factors = [factor.binned(12) for factor in study.factors[: sheet.room(MOST_PANELS)]] or [whole]
    height = 1 + 0.2 * max(len(factor.levels) for factor in factors)
    colours = dict(zip(Tally._fields, (style.BLUE, style.VERMILION, "0.8"), strict=True))
    for axes, factor in zip(sheet.panels(len(factors), (3.6, height), 2), factors, strict=True):
        rows = range(len(factor.levels))
        counts = np.array([Tally.of(study.status[factor.codes == row]) for row in rows])
        shares = 100 * counts / counts.sum(axis=1, keepdims=True)
        for share, end, word in zip(shares.T, shares.cumsum(axis=1).T, colours, strict=True):
            axes.barh(rows, share, left=end - share, color=colours[word], label=word)
        axes.set_yticks(rows, map(labels.literal, factor.levels))
        axes.set(xlabel="share of tasks (%)", ylabel=labels.symbol(factor.key), xlim=(0, 100))
    sheet.shared_legend(3)
    return (
        "A diverged task's weights ran away. A pending one has not run; the same command resumes."
    )
