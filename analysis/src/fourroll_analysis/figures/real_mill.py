"""Control on no-slip rollers, from the studies of jobs/real_mill.yaml."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes

from .. import labels
from ..metrics import GRID_DISTANCE, GRID_SUCCESS, Metric
from ..statistics import Array
from ..study import Case, Study, unchanged
from . import heat_maps, mill, panels, style
from .beyond import controller_look, success
from .gallery import Gallery, require
from .sheet import Sheet

REAL_MILL = Gallery("Control on the real mill")

CONTENDERS = "controller gain"
SURPRISES = {
    "flow": "trained on {trained}",
    "roller_radius": "a = {tested}, not {trained}",
    "tank": "tank {tested}, not {trained}",
    "sensor_noise": "sensor noise {tested}, not {trained}",
    "response_time": "response time {tested}, not {trained}",
    "reynolds": "Re = {tested}, not {trained}",
}
BEST_GAIN = "Feedback has the best of its gains at each point."

# Dai, Xu, Zhang and Yang (2025): the steps that their policy took from each start.
PUBLISHED_STEPS = {
    (-0.035, 0.061): 30,
    (-0.012, 0.070): 26,
    (-0.071, 0.122): 41,
    (-0.025, 0.139): 26,
    (-0.250, 0.250): 85,
}


def _values(cases: Sequence[Case], key: str) -> Array:
    return np.array([case[key] for case in cases])


def _limit(axes: Axes, x: Array, cases: Sequence[Case], colour: str = style.GREY) -> None:
    limit = cases[0].study.limit[[case.index for case in cases]]
    axes.plot(x, 100 * limit, color=colour, lw=0.9, ls=":", zorder=1)


def _finish(sheet: Sheet, study: Study, grid: Sequence[Axes], columns: int) -> None:
    for number, axes in enumerate(grid):
        first = number % columns == 0
        panels.percent_axis(axes, panels.success_label(study, GRID_SUCCESS) * first)
    _legend(sheet, grid[-1])


def _legend(sheet: Sheet, axes: Axes) -> None:
    axes.plot([], [], color=style.GREY, lw=0.9, ls=":", label="limit without noise")
    sheet.shared_legend(6)


@REAL_MILL.figure(
    "real01_paper",
    "The paper's learner on real rollers",
    carried_over="flow test_flow",
    tuned="gamma alpha beta",
)
def paper(sheet: Sheet, carried: Study, tuned: Study) -> str:
    cases = {
        "on rotlets": carried.case(flow="rotlets", test_flow="rotlets"),
        "carried over": carried.case(flow="rotlets", test_flow="cylinders"),
        "trained there": carried.case(flow="cylinders", test_flow="cylinders"),
    } | {f"tuned there, γ = {labels.spell(case['gamma'])}": case for case in tuned.best(2)}
    maps = [heat_maps.heat_map(case, 0) for case in cases.values()]
    heat_maps.draw_maps(sheet, sheet.panels(len(maps), (1.9, 3), 5), maps, cases)
    return (
        "The paper's policy on rotlets and carried over to real rollers, and its learner on real "
        f"rollers: the final distance from each start, as a mean over seeds. {heat_maps.OUTLINE}"
    )


@REAL_MILL.figure(
    "real02_whole_grid",
    "What it takes to hold the whole grid",
    what_it_takes="hold rollers steps wiggle",
)
def whole_grid(sheet: Sheet, study: Study) -> str:
    kinds = sorted({(bool(case["hold"]), case["steps"]) for case in study.cases()})
    grid = sheet.panels(len(kinds), (2.4, 2.9), 4, sharey=True)
    for number, (hold, steps) in enumerate(kinds):
        style.letter(grid[number], number, f"{'held' if hold else 'pulsed'}, {steps} steps")
    for cases in study.series("wiggle"):
        first = cases[0]
        axes = grid[kinds.index((bool(first["hold"]), first["steps"]))]
        x = panels.key_axis(axes, _values(cases, "wiggle"), "wiggle")
        look = style.line_style(first["rollers"] // 2)
        label = panels.flagged(labels.counted(first["rollers"], "roller"), cases)
        axes.plot(x, success(cases).mean, label=label, **look)
        _limit(axes, x, cases, look["color"])
    _finish(sheet, study, grid, 4)
    return f"The predictive controller, as a mean over {labels.counted(study.seeds, 'seed')}."


def best_gains(
    cases: Sequence[Case], points: Iterable[Hashable], by: Metric = GRID_SUCCESS
) -> list[list[Case]]:
    """For each controller, its best case at each of the points that the cases lie at."""
    places = np.argsort(cases[0].study.ranking(by))
    best: dict[str, dict[Hashable, Case]] = {}
    for case, point in zip(cases, points, strict=True):
        own = best.setdefault(case["controller"], {})
        own[point] = min(own.get(point, case), case, key=lambda rival: places[rival.index])
    return [list(own.values()) for own in best.values()]


@REAL_MILL.figure(
    "real03_inertia_and_noise",
    "The controllers against inertia and a noisy sensor",
    inertia=f"{CONTENDERS} reynolds",
    camera=f"{CONTENDERS} sensor_noise",
)
def inertia_and_noise(sheet: Sheet, *studies: Study) -> str:
    grid = sheet.panels(4, (3.5, 2.3), 2)
    sweeps = {"reynolds": "Reynolds number", "sensor_noise": "sensor noise (standard deviation)"}
    for column, (study, (key, label)) in enumerate(zip(studies, sweeps.items(), strict=True)):
        upper, lower = grid[column], grid[2 + column]
        every = sorted(study.cases(), key=lambda case: case[key])
        for cases in best_gains(every, _values(every, key)):
            panels.key_axis(upper, _values(cases, key), "")
            x = panels.key_axis(lower, _values(cases, key), label)
            distance = study.results(GRID_DISTANCE).at([case.index for case in cases])
            panels.bars(upper, x, success(cases), **controller_look(cases))
            panels.bars(lower, x, panels.floored(distance), **controller_look(cases))
        _limit(upper, x, cases)
        panels.success_line(lower, study)
        lower.set(yscale="log", ylim=(3e-5, 0.1), ylabel=labels.DISTANCE * (column == 0))
        panels.log_ticks(lower.yaxis)
    _finish(sheet, studies[0], grid[:2], 2)
    return f"Four held rollers. {BEST_GAIN} {panels.over_seeds(studies[0])}"


def surprise(case: Case) -> str:
    """How the test mill differs from that of training."""
    parts = [
        words.format(trained=labels.spell(case[key]), tested=labels.spell(case[f"test_{key}"]))
        for key, words in SURPRISES.items()
        if case[key] != case[f"test_{key}"]
    ]
    return "; ".join(parts) or "no surprise"


@REAL_MILL.figure(
    "real04_wrong_model",
    "The controllers on a mill that they never saw",
    wrong_model=" ".join([CONTENDERS, *SURPRISES, *(f"test_{key}" for key in SURPRISES)]),
)
def wrong_model(sheet: Sheet, study: Study) -> str:
    axes = sheet.panel(4.5, 3)
    rows = list(dict.fromkeys(map(surprise, study.cases())))
    lines = best_gains(study.cases(), map(surprise, study.cases()))
    for cases, shift in zip(lines, np.linspace(-0.24, 0.24, len(lines)), strict=True):
        y = np.array([rows.index(surprise(case)) for case in cases]) + shift
        result = success(cases)
        look: style.Look = controller_look(cases) | {"ls": "", "ms": 5}
        axes.plot(result.mean, y, **look)
        axes.hlines(y, result.low, result.high, color=look["color"], lw=0.7)
    for row in range(0, len(rows), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="0.95", lw=0, zorder=0)
    axes.set_yticks(range(len(rows)), rows)
    label = panels.success_label(study, GRID_SUCCESS)
    axes.set(xlabel=label, xlim=(-3, 103), ylim=(len(rows) - 0.5, -0.5))
    sheet.legend(axes)
    return f"Four held rollers, tested on another mill. {BEST_GAIN} {panels.over_seeds(study)}"


@REAL_MILL.figure("real05_design", "Roller radius and tank", design="tank roller_radius")
def design(sheet: Sheet, study: Study) -> str:
    held, reach, rate = grid = sheet.panels(3, (3, 3))
    for number, cases in enumerate(study.series("roller_radius")):
        label = panels.flagged(f"tank {labels.spell(cases[0]['tank'])}", cases)
        look: style.Look = style.line_style(number) | {"label": label}
        for axes in grid:
            x = panels.key_axis(axes, _values(cases, "roller_radius"), "roller radius a")
        held.plot(x, success(cases).mean, **look)
        _limit(held, x, cases, look["color"])
        reach.plot(x, _values(cases, "reach"), **look)
        rate.plot(x, _values(cases, "lambda0"), **look)
    panels.percent_axis(held, panels.success_label(study, GRID_SUCCESS))
    reach.set(ylabel="reach", ylim=(0, None))
    rate.set(ylabel="extension rate λ₀", ylim=(0, None))
    _legend(sheet, held)
    return (
        "The predictive controller with one held roller, as a mean over "
        f"{labels.counted(study.seeds, 'seed')}. Full pushes balance the outflow at the reach."
    )


def distances(case: Case) -> Array:
    """As [seed, step], from step 0; NaN after an escape."""
    index = {"test_peclet": 0, "trace": 0, "sample": slice(None, None, mill.SAMPLES_A_STEP)}
    x, y = (case.each(f"trace_{axis}", unchanged, **index) for axis in "xy")
    return np.asarray(np.hypot(x, y))


@REAL_MILL.figure(
    "real06_published_tasks",
    "The five tasks of Dai, Xu, Zhang and Yang (2025)",
    dai_near="start",
    dai_middle="start",
    dai_far="",
)
def published_tasks(sheet: Sheet, *studies: Study) -> str:
    axes = sheet.panel(4.5, 3)
    for number, case in enumerate(case for study in studies for case in study.cases()):
        start = round(float(case["start"][0]), 3), round(float(case["start"][1]), 3)
        require(start in PUBLISHED_STEPS, f"no published task starts at {labels.spell(start)}")
        require(case.tally.done, f"study {case.study.name}: {case.tally.gaps} tasks")
        each = np.maximum(distances(case), panels.FLOOR)
        steps, look = np.arange(each.shape[1]), style.line_style(number)
        label = f"from {labels.spell(start)}"
        axes.plot(steps, np.median(each, axis=0), color=look["color"], label=label)
        axes.fill_between(steps, each.min(0), each.max(0), color=look["color"], alpha=0.17, lw=0)
        axes.plot(PUBLISHED_STEPS[start], case["success_radius"], zorder=4, **look)
    axes.plot([], [], "o", color=style.GREY, mfc="none", label="their arrival")
    axes.set(xlabel="control step", ylabel="distance from the centre", yscale="log")
    axes.set(xlim=(0, 1.1 * max(PUBLISHED_STEPS.values())), ylim=(1e-5, None))
    panels.log_ticks(axes.yaxis)
    sheet.legend(axes)
    return (
        "Lines are the predictive controller's median over seeds, and bands span all seeds. Each "
        "mark is the step at which the published policy first came within its task's radius."
    )
