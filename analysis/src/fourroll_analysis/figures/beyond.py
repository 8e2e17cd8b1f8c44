"""The controllers side by side, from the studies of jobs/beyond.yaml."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from .. import labels, statistics
from ..metrics import GRID_SUCCESS, TEST_EFFORT, Metric
from ..statistics import Array, Estimate
from ..study import Case, Study
from . import heat_maps, mill, panels, style
from .gallery import Gallery, require
from .sheet import Sheet

BEYOND = Gallery("The controllers side by side")

CONTENDERS = "controller rollers episodes"
MILL_KEYS = "roller_radius box dt lag"
PAPERS_ALPHA = 10
TEST_DISTANCE = Metric("test_distance", "test_distance", "test distance", "distance")

# Several controllers reach the same limit, so their marks are sized to show through each other.
_LOOKS: dict[str, style.Look] = {
    "none": {"color": style.GREY, "marker": "v"},
    "actor-critic": {"color": style.VERMILION, "marker": "D"},
    "tuned actor-critic": {"color": style.PURPLE, "marker": "^"},
    "optimal": {"color": style.BLACK, "marker": "o", "ms": 8, "mfc": "none", "mew": 0.8, "lw": 0.8},
    "feedback": {"color": style.ORANGE, "marker": "x", "ms": 7, "mew": 1.2, "ls": "--"},
    "system-id": {"color": style.BLUE, "marker": "o", "zorder": 3},
    "predictive": {"color": style.GREEN, "marker": "s", "ms": 6, "mfc": "none"},
    "adaptive": {"color": style.PURPLE, "marker": "*", "ms": 7, "zorder": 4},
}


def controller_name(case: Case) -> str:
    alphas = case.study.axis("alpha")
    tuned = case["controller"] == "actor-critic" and PAPERS_ALPHA in alphas[alphas != case["alpha"]]
    return "tuned " * tuned + str(case["controller"])


def _look(case: Case) -> style.Look:
    added = {"color": style.SKY, "marker": "P"}  # a controller that is not in the table
    name = controller_name(case)
    return _LOOKS.get(name, added) | {"label": labels.literal(name)}


def controller_look(cases: Sequence[Case]) -> style.Look:
    look = _look(cases[0])
    return look | {"label": panels.flagged(look["label"], cases)}


def contender(case: Case) -> str:
    rollers = f", {labels.counted(case['rollers'], 'roller')}"
    return "none" if case["controller"] == "none" else f"{controller_name(case)}{rollers}"


def success(cases: Sequence[Case], test: int = 0) -> Estimate:
    """In per cent, for each case."""
    return _across(cases, GRID_SUCCESS, test).times(100)


def _across(cases: Sequence[Case], metric: Metric, test: int = 0) -> Estimate:
    return cases[0].study.results(metric, test).at([case.index for case in cases])


def _roller_panels(sheet: Sheet, *studies: Study) -> dict[int, Axes]:
    for study in studies:
        require({*study.axis("rollers")} <= {1, 4}, f"study {study.name} has two rollers")
    one, four = sheet.panels(2, (3.7, 3.2), sharey=True)
    style.letter(one, 0, "one roller")
    style.letter(four, 1, "four rollers")
    return {1: one, 4: four}


_LIMIT: style.Look = {"color": "0.75", "lw": 4, "zorder": 0.9, "label": "physical limit"}


def _limit_line(axes: Axes, x: Array, cases: Sequence[Case]) -> None:
    """Once in each panel, since it does not depend on the controller."""
    limit = cases[0].study.limit[[case.index for case in cases]]
    drawn = any(line.get_label() == _LIMIT["label"] for line in axes.lines)
    if not drawn and not np.isnan(limit).any():
        axes.plot(x, 100 * limit, **_LIMIT)


def _finish_success(sheet: Sheet, study: Study, grid: dict[int, Axes], columns: int = 4) -> None:
    panels.percent_axis(grid[1], panels.success_label(study, GRID_SUCCESS))
    panels.percent_axis(grid[4], "")
    sheet.shared_legend(columns)


@BEYOND.figure(
    "beyond01_overview",
    "The paper's learner and system identification",
    controllers=CONTENDERS,
    hold_trace="extension_control",  # with its traces comes its flow
)
def overview(sheet: Sheet, study: Study, traced: Study) -> str:
    test = study.peclet_index(np.inf)
    cases = [case for case in study.cases(rollers=1) if study.learns[case.index]][:3]
    require(cases, f"study {study.name} has no learner with one roller that is done")
    device, *grid = sheet.panels(1 + len(cases), (2.6, 3), 4)
    mill.draw_mill(device, traced.cases()[0])
    device.set_title(
        "the four-roll mill\nmaps: its central square, with one\nroller acting, without noise"
    )
    titles = [
        f"{controller_name(case)}, {case['episodes'] * case['batches']} episodes" for case in cases
    ]
    heat_maps.draw_maps(sheet, grid, [heat_maps.heat_map(case, test) for case in cases], titles)
    return f"Where the drop ends without noise, as a mean over seeds. {heat_maps.OUTLINE}"


def controller_maps(peclet: float, sheet: Sheet, study: Study) -> str:
    test = study.peclet_index(peclet)
    cases = study.best(12)
    grid = sheet.panels(len(cases), (2.3, 2.8), 4)
    maps = [heat_maps.heat_map(case, test) for case in cases]
    every = [heat_maps.heat_map(c, n) for c in cases for n in range(len(study.axis("test_peclet")))]
    heat_maps.draw_maps(sheet, grid, maps, [labels.literal(contender(c)) for c in cases], every)
    return (
        f"Final distance from each start ({labels.noise(peclet)}), as a mean over seeds. "
        + heat_maps.OUTLINE
    )


BEYOND.figure("beyond02_heat_maps", "Every controller from every start", controllers=CONTENDERS)(
    partial(controller_maps, np.inf)
)
BEYOND.figure("beyond03_heat_maps_noise", "The same in thermal noise", controllers=CONTENDERS)(
    partial(controller_maps, 1e5)
)


@BEYOND.figure(
    "beyond04_training_length",
    "Success against training episodes",
    training_length=f"{CONTENDERS} train_start alpha",
)
def training_length(sheet: Sheet, study: Study) -> str:
    grid = _roller_panels(sheet, study)
    for cases in study.series("episodes"):
        first = cases[0]
        axes = grid[first["rollers"]]
        episodes = np.array([case["episodes"] * case["batches"] for case in cases])
        x = panels.key_axis(axes, episodes, "training episodes")
        starts = {"fixed": "one start", "random": "random starts"}[first["train_start"]]
        label = panels.flagged(labels.literal(f"{controller_name(first)}, {starts}"), cases)
        look = _look(first) | {"label": label}
        if first["controller"] == "actor-critic" and first["train_start"] == "random":
            look |= {"ls": "--", "mfc": "white"}
        _limit_line(axes, x, cases)
        panels.band(axes, x, success(cases), **look)
    _finish_success(sheet, study, grid, columns=3)
    return f"The controllers that learn. {panels.over_seeds(study)}"


@BEYOND.figure("beyond05_peclet", "Success against thermal noise", noisy_drop=CONTENDERS)
def noisy_drop(sheet: Sheet, study: Study) -> str:
    grid = _roller_panels(sheet, study)
    for rollers, axes in grid.items():
        if cases := study.cases(rollers=rollers):
            looks = [controller_look([case]) for case in cases]
            panels.against_noise(axes, cases, GRID_SUCCESS, looks)
    _finish_success(sheet, study, grid)
    return f"Trained without noise and tested with it. {panels.over_seeds(study)}"


def imperfection(key: str, label: str, remark: str, sheet: Sheet, study: Study) -> str:
    grid = _roller_panels(sheet, study)
    for cases in study.series(key):
        axes = grid[cases[0]["rollers"]]
        x = panels.key_axis(axes, np.array([case[key] for case in cases]), label)
        _limit_line(axes, x, cases)
        panels.band(axes, x, success(cases), **controller_look(cases))
    _finish_success(sheet, study, grid)
    return f"{remark} {panels.over_seeds(study)}"


BEYOND.figure(
    "beyond06_sensor_noise",
    "Success against sensor noise",
    noisy_sensor=f"{CONTENDERS} sensor_noise",
)(
    partial(
        imperfection,
        "sensor_noise",
        "sensor noise (standard deviation)",
        "The position is measured with this error in training and in the test.",
    )
)
BEYOND.figure(
    "beyond07_response_time",
    "Success against response time",
    slow_flow=f"{CONTENDERS} response_time",
)(
    partial(
        imperfection,
        "response_time",
        "response time of the flow",
        "The flow follows the rollers with a first-order lag, in training and in the test.",
    )
)


@BEYOND.figure(
    "beyond08_effort",
    "Effort against accuracy",
    effort_actor_critic="alpha effort_penalty",
    effort_feedback="rollers gain",
    effort_model_based=f"{CONTENDERS} effort_penalty",
)
def effort(sheet: Sheet, *studies: Study) -> str:
    grid = _roller_panels(sheet, *studies)
    for study, key in zip(studies, ("effort_penalty", "gain", "effort_penalty"), strict=True):
        for cases in study.series(key):
            axes = grid[cases[0]["rollers"]]
            cost, distance = _across(cases, TEST_EFFORT), _across(cases, TEST_DISTANCE)
            look = controller_look(cases)
            panels.bars(axes, cost.mean, panels.floored(distance), **look)
            axes.hlines(distance.mean, cost.low, cost.high, color=look["color"], lw=1)
    for axes in grid.values():
        panels.success_line(axes, studies[0])
        axes.set_xlabel("effort: Σ (change of speed)², mean over steps")
        axes.set_xlim(left=0)
    grid[1].set_ylabel(labels.DISTANCE)
    panels.log_axis(grid[1])
    sheet.shared_legend(7)
    first = studies[0].cases()[0]
    return (
        f"Test episodes from {labels.spell(first['start'])}, "
        f"{labels.noise(studies[0].axis('test_peclet')[0])}. Along each line the effort penalty "
        f"changes, or the gain for feedback. Lower left is better. {panels.over_seeds(studies[0])}"
    )


@BEYOND.figure(
    "beyond09_training_conditions",
    "Training the paper's learner in noise and from random starts",
    training_conditions="episodes train_start peclet",
)
def training_conditions(sheet: Sheet, study: Study) -> str:
    tests = study.axis("test_peclet")[:6]
    grid = sheet.panels(len(tests), (2.7, 3.6), sharey=True)
    lengths = list(np.unique(study.axis("episodes")))
    for test, axes in enumerate(grid):
        for cases in study.series("peclet"):
            first = cases[0]
            x = panels.key_axis(
                axes, np.array([case["peclet"] for case in cases]), "Pe in training"
            )
            label = (
                f"{first['train_start']} start, {first['episodes'] * first['batches']:,} episodes"
            )
            look = style.line_style(int(first["train_start"] == "fixed"))
            length = lengths.index(first["episodes"])
            look |= {"ls": (":", "-", "--")[length % 3], "marker": "os^"[length % 3], "ms": 5}
            panels.band(axes, x, success(cases, test), label=panels.flagged(label, cases), **look)
        style.letter(axes, test, f"test: {labels.noise(tests[test])}")
    grid[0].set_ylabel(panels.success_label(study, GRID_SUCCESS))
    sheet.shared_legend(3)
    return f"The actor-critic; ∞ means no noise. {panels.over_seeds(study)}"


def mill_name(case: Case) -> str:
    return ", ".join(
        f"{labels.symbol(key)} = {labels.spell(case[key])}" for key in MILL_KEYS.split()
    )


@BEYOND.figure("beyond10_other_mills", "Other mills", other_mills=f"{MILL_KEYS} {CONTENDERS}")
def other_mills(sheet: Sheet, study: Study) -> str:
    grid = _roller_panels(sheet, study)
    sheet.widen(1.5)
    names = list(dict.fromkeys(map(mill_name, study.cases())))
    for case in study.cases():
        axes, row, result = grid[case["rollers"]], names.index(mill_name(case)), success([case])
        look: style.Look = _look(case) | {"ls": ""}
        axes.plot(result.mean, [row], **look)
        axes.hlines([row], result.low, result.high, color=look["color"], lw=1)
    for axes in grid.values():
        axes.set(
            xlabel=panels.success_label(study, GRID_SUCCESS),
            xlim=(-3, 103),
            ylim=(len(names) - 0.5, -0.5),
        )
        axes.grid(color="0.92")
    grid[1].set_yticks(range(len(names)), names)
    sheet.shared_legend()
    return (
        "The same learners, untouched, beside the controller that knows each mill's model. "
        + panels.over_seeds(study)
    )


@BEYOND.figure(
    "beyond11_hold", "Holding the drop", hold_trace="extension_control", hold="extension_control"
)
def hold(sheet: Sheet, study: Study, repeated: Study) -> str:
    top, bottom = sheet.mosaic([[0], [1]], (7, 3.6), gaps=(0, 0.35))
    cases = [case for case in study.cases() if case.tally.done]
    for case, colour in zip(cases, (style.VERMILION, style.BLUE, style.GREEN), strict=False):
        z, rate = mill.Trace.of(case).z, mill.recorded(case, "trace_extension")
        steps, deviation = mill.deviation_by_step(rate)
        label = f"extension control: {case['extension_control']} (at most {deviation.max():.2g}%)"
        distance = np.abs(z[steps * mill.SAMPLES_A_STEP])
        look: style.Look = {"color": colour, "lw": 0.8, "rasterized": True}
        top.plot(steps, np.maximum(distance, panels.FLOOR), **look)
        bottom.plot(steps, deviation, label=label, **look)
    panels.success_line(top, study)
    top.set_ylabel("distance")
    bottom.set(xlabel="control step", ylabel=labels.DEVIATION)
    for axes in (top, bottom):
        panels.log_axis(axes)
        panels.log_axis(axes, "x")
    held = statistics.mean_of_known(repeated.per_task("test_success", test_peclet=0).ravel(), 0)
    episodes = repeated.tally.done * repeated.data.attrs["test_episodes"]
    sheet.shared_legend()
    return (
        f"One episode of {contender(cases[0])} ({labels.noise(study.axis('test_peclet')[0])}): the "
        "distance after each step, and the largest deviation of the extension rate within it. "
        "The runs share their random numbers, so their distances nearly coincide. "
        f"Of {episodes:,} such episodes, {labels.percent(float(held))} succeed."
    )
