"""What a rig's flaws cost each controller, from the studies of jobs/rig.yaml."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .. import labels
from ..metrics import GRID_HOLD_RMS, GRID_SUCCESS
from ..statistics import Array, Estimate
from ..study import Case, Study
from . import panels, style
from .beyond import controller_look, success
from .gallery import Gallery
from .real_mill import CONTENDERS, best_gains
from .sheet import Sheet

RIG = Gallery("An imperfect rig")


class Flaw(NamedTuple):
    key: str
    words: str
    perfect: float = 0
    unit: str = ""

    def sizes(self, cases: Sequence[Case]) -> Array:
        scale = 100 if self.unit == "%" else 1
        return np.array([round(scale * (case[self.key] - self.perfect), 9) for case in cases])


# By the names of their studies.
FLAWS = {
    "motors": Flaw("motor_gain_11", "error of each motor", 1, "%"),
    "offset": Flaw("camera_x", "offset of the camera"),
    "angle": Flaw("camera_angle", "angle of the camera", unit="°"),
    "delay": Flaw("delay", "delay in steps"),
    "lost_frames": Flaw("lost_frames", "lost frames", unit="%"),
}
NEEDS = {name: f"{CONTENDERS} {flaw.key}" for name, flaw in FLAWS.items()}
INERTIA = Flaw("reynolds", "Reynolds number")


def _holding(cases: Sequence[Case]) -> Estimate:
    study, shown = cases[0].study, [case.index for case in cases]
    result = panels.floored(study.results(GRID_HOLD_RMS).at(shown))
    return Estimate(*np.where(study.few_stay(GRID_HOLD_RMS)[shown], np.nan, result))


def _finish(sheet: Sheet, study: Study, grid: Sequence[Axes]) -> str:
    """Of a row of success above a row of holding."""
    columns = len(grid) // 2
    for number, (upper, lower) in enumerate(zip(grid[:columns], grid[columns:], strict=True)):
        first = number == 0
        panels.percent_axis(upper, panels.success_label(study, GRID_SUCCESS) * first)
        upper.sharex(lower)
        panels.success_line(lower, study)
        lower.set(yscale="log", ylim=(1e-4, 0.05), ylabel="RMS distance while holding" * first)
        panels.log_ticks(lower.yaxis)
    sheet.shared_legend(6 if columns > 1 else 4)
    return (
        f"Four held rollers. {panels.HOLDING} It is not drawn where most drops escape. "
        f"{panels.over_seeds(study)}"
    )


def _against(sheet: Sheet, columns: Sequence[tuple[Flaw, list[Case]]]) -> str:
    grid = sheet.panels(2 * len(columns), (4.3 if len(columns) == 1 else 3.5, 2.2), len(columns))
    for number, (flaw, cases) in enumerate(columns):
        upper, lower = grid[number :: len(columns)]
        lower.set_xlabel(flaw.words + f" ({flaw.unit})" * bool(flaw.unit))
        lower.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        every = sorted(cases, key=lambda case: case[flaw.key])
        for axes, metric, result in (
            (upper, GRID_SUCCESS, success),
            (lower, GRID_HOLD_RMS, _holding),
        ):
            for best in best_gains(every, flaw.sizes(every), metric):
                panels.bars(axes, flaw.sizes(best), result(best), **controller_look(best))
    gains = "In each panel, feedback has its best gain at each point."
    return f"{_finish(sheet, cases[0].study, grid)} {gains}"


def _one_flaw_each(sheet: Sheet, *studies: Study) -> str:
    return _against(sheet, [(FLAWS[study.name], study.cases()) for study in studies])


for _name, _title, _studies in (
    ("rig01_motors", "How equal must the motors be?", ["motors"]),
    ("rig02_alignment", "How well aligned must the camera be?", ["offset", "angle"]),
    ("rig03_timing", "How quick must the camera be?", ["delay", "lost_frames"]),
):
    RIG.figure(_name, _title, **{study: NEEDS[study] for study in _studies})(_one_flaw_each)


@RIG.figure(
    "rig04_every_flaw", "Every flaw at once", every_flaw=f"{CONTENDERS} camera_angle reynolds"
)
def every_flaw(sheet: Sheet, study: Study) -> str:
    angles = np.unique(study.axis("camera_angle"))
    caption = _against(sheet, [(INERTIA, study.cases(camera_angle=angle)) for angle in angles])
    for number, angle in enumerate(angles):
        style.letter(sheet.axes[number], number, f"camera turned by {labels.spell(angle)}°")
    return caption


@RIG.figure("rig05_learning", "How many drops does adaptive need?", learning="reynolds episodes")
def learning(sheet: Sheet, study: Study) -> str:
    upper, lower = grid = sheet.panels(2, (4.3, 2.2), 1)
    for number, cases in enumerate(study.series("episodes")):
        episodes = np.array([case["episodes"] * case["batches"] for case in cases])
        label = panels.flagged(f"Re = {labels.spell(cases[0]['reynolds'])}", cases)
        panels.bars(upper, episodes, success(cases), label=label, **style.line_style(number))
        panels.bars(lower, episodes, _holding(cases), **style.line_style(number))
    lower.set(xlabel="training episodes", xticks=episodes)
    return f"With every flaw at once. {_finish(sheet, study, grid)}"
