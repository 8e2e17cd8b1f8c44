"""Each number that Vona and Lauga (2021) publish, beside the same quantity for each seed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import labels, statistics
from ..figures.gallery import Studies, require, study_for
from ..figures.mill import largest_deviation
from ..figures.paper import NEAR, STRIP
from ..statistics import Array
from ..study import Case, Unsuitable, last
from .table import Table

DEPARTS = "not the paper's settings"
TITLE = "Comparison with the paper"
AGREES, DIFFERS, UNTESTED = "agrees", "differs", "not tested"

SETTINGS: dict[str, Any] = {
    "roller_radius": 0.8, "box": 0.05, "wiggle": 0.7, "dt": 0.025, "lag": 0.0125, "ramp_up": 0.005,
    "ramp_down": 0.005, "overrun": 1, "peclet": np.inf, "gamma": 0.95, "peakedness": 1, "alpha": 10,
    "beta": 10, "order": 4, "steps": 40, "episodes": 100, "stop_below": 0,
    "controller": "actor-critic", "rollers": 1, "train_start": "fixed", "sensor_noise": 0,
    "response_time": 0, "effort_penalty": 0, "extension_control": "none",
    "start": (-0.03, 0.02), "eval_episodes": 100, "success_radius": 0.0078,
    "flow": "rotlets", "hold": 0, "precision": "double",
}  # fmt: skip

_SPREAD: Callable[..., Any] = partial(np.std, ddof=1)

Measure = Callable[[Case], Array]  # a number for each seed that is done


@dataclass(frozen=True)
class Claim:
    figure: int
    quantity: str
    published: str  # as printed, so that it gives its own rounding; "≥ " or "≤ " makes it a bound
    study: str
    measure: Measure
    settings: dict[str, Any]  # the paper's, where they are not those of SETTINGS
    key: str = ""  # the one along which the study is swept

    def case(self, studies: Studies) -> Case:
        study = study_for(studies, self.study, self.key)
        return study.case(**{self.key: self.settings[self.key]} if self.key else {})


def _one_episode(case: Case) -> Array:
    return case.each("final_distance", episode=0)


def _batches_run(case: Case) -> Array:
    return case.each("curve_mean", lambda curves: np.sum(~np.isnan(curves), axis=1))


def _last(name: str) -> Measure:
    return lambda case: case.each(name, last)


def _third_batch(case: Case) -> Array:
    return case.each("curve_mean", lambda curves: last(curves[:, :3]))


def _success(peclet: float, case: Case) -> Array:
    return case.each("test_success", test_peclet=case.study.peclet_index(peclet))


def _over_grid(name: str, reduce: Callable[..., Array], peclet: float, width: float) -> Measure:
    def measure(case: Case) -> Array:
        within = np.abs(case.study.axis("x")) <= width
        require(within.any(), "the grid has no start in the strip")
        require(len(within) > 1 or reduce is not _SPREAD, "one start has no standard deviation")
        test = case.study.peclet_index(peclet)
        return case.each(name, lambda maps: reduce(maps[..., within], (1, 2)), test_peclet=test)

    return measure


def _in_trace(reduce: Callable[..., Array], *names: str) -> Measure:
    def measure(case: Case) -> Array:
        test = case.study.peclet_index(1e5)
        each = [case.each(f"trace_{name}", test_peclet=test, trace=0) for name in names]
        return reduce(*each)

    return measure


def _training_claims() -> Iterator[Claim]:
    yield Claim(
        2, "final distance of one episode", "0.0010", "trajectory", _one_episode, {"batches": 7}
    )
    starts = {
        (-0.03, 0.02): "≤ 7", (-0.01, 0.03): "≤ 7", (0.02, 0.02): "2",
        (0.03, -0.02): "7", (0.01, -0.03): "≤ 7", (-0.02, -0.04): "≤ 7",
    }  # fmt: skip
    for start, batches in starts.items():
        quantity = f"batches to get below 0.0015 from {labels.spell(start)}"
        settings = {"start": start, "stop_below": 0.0015}
        yield Claim(3, quantity, batches, "six_starts", _batches_run, settings, "start")
    mean, ten = _last("curve_mean"), {"batches": 10}
    slow = ten | {"alpha": 5, "beta": 5, "gamma": 0.95}
    yield Claim(4, "mean distance in batch 10, α = 5", "0.005", "discount", mean, slow, "gamma")
    quantity = "mean distance in batch 3, α = 10"
    yield Claim(6, quantity, "≤ 0.01", "learning_rate", _third_batch, ten | {"alpha": 10}, "alpha")
    for steps in (40, 50, 80, 100):
        quantity = f"mean distance in batch 10, {steps} steps an episode"
        settings = ten | {"steps": steps, "episodes": 4000 // steps}
        yield Claim(8, quantity, "0.001", "episode_length", mean, settings, "steps")
    yield Claim(10, "farthest episode in batch 10", "0.0051", "spread", _last("curve_max"), ten)

    def beyond(case: Case) -> Array:
        return case.each("final_distance", lambda distances: np.mean(distances > NEAR, axis=1))

    yield Claim(11, f"episodes that end beyond {NEAR}", "3%", "spread", beyond, ten)


def _grid_claims() -> Iterator[Claim]:
    rows: list[tuple[str, str, Callable[..., Any], float, str, str]] = [
        ("success over the grid", "success", np.mean, np.inf, "61.12%", "60.96%"),
        ("mean distance over the grid", "distance", np.mean, np.inf, "0.0160", "0.0164"),
        ("its standard deviation", "distance", _SPREAD, np.inf, "0.0213", "0.0209"),
        (f"success in the strip |x| ≤ {STRIP}", "success", np.mean, STRIP, "100.00%", "97.07%"),
        ("mean distance in the strip", "distance", np.mean, STRIP, "0.0012", "0.0019"),
        ("its standard deviation", "distance", _SPREAD, STRIP, "0.00077026", "0.0020"),
        ("largest distance in the strip", "distance", np.max, STRIP, "0.0075", "0.0153"),
        ("smallest distance in the strip", "distance", np.min, STRIP, "0.000061237", "0.00014041"),
    ]
    settings = {"batches": 5, "grid": 25, "grid_episodes": 1, "grid_extent": 0.05}
    for figure, peclet in ((13, np.inf), (14, 1e5)):
        for quantity, name, reduce, width, clean, noisy in rows:
            measure = _over_grid(f"grid_{name}", reduce, peclet, width)
            published = clean if figure == 13 else noisy
            yield Claim(figure, quantity, published, "global_policy", measure, settings)


def claims() -> Iterator[Claim]:
    yield from _training_claims()
    for peclet, published in {1e3: "7%", 1e6: "≥ 90%", 1e7: "≥ 90%", 1e8: "97%"}.items():
        quantity, settings = (
            f"success at {labels.noise(peclet)}",
            {"batches": 5, "test_episodes": 100},
        )
        yield Claim(12, quantity, published, "thermal_noise", partial(_success, peclet), settings)
    yield from _grid_claims()
    deviation = _in_trace(largest_deviation, "extension")
    final = _in_trace(lambda x, y: np.hypot(last(x), last(y)), "x", "y")
    for quantity, published, measure, control in (
        ("largest deviation of λ, unscaled", "≥ 15%", deviation, "none"),
        ("final distance, unscaled", "0.0056", final, "none"),
        ("final distance, with the paper's scaling", "0.00094389", final, "paper"),
    ):
        setting = {"batches": 5, "extension_control": control}
        yield Claim(
            15, quantity, published, "extension_rate", measure, setting, "extension_control"
        )


def verdict(published: str, values: Array) -> str:
    """Whether one more run could have given the published number, allowing for its rounding."""
    if len(values) < 2:
        return UNTESTED
    digits = published.strip("≥≤ %")
    unit = 0.01 if published.endswith("%") else 1
    number, rounding = unit * float(digits), unit * 0.5 / 10 ** len(digits.partition(".")[2])
    rounding *= published[0].isdigit()  # a bound is exact
    low, high = statistics.prediction_interval(values)
    reaches_down = low <= number + rounding or published.startswith("≥")
    reaches_up = high >= number - rounding or published.startswith("≤")
    return AGREES if reaches_down and reaches_up else DIFFERS


def _mean_and_spread(values: Array, percent: bool) -> str:
    """The spread gets two digits, and the mean as many decimals."""
    values = values * (100 if percent else 1)
    spread = values.std(ddof=1) if len(values) > 1 else 0
    size = spread if spread > 1e-9 else abs(values.mean()) / 10 or 1
    decimals = int(np.clip(1 - np.floor(np.log10(size)), 0, 8))
    margin = f" ± {spread:.{decimals}f}" * (len(values) > 1)
    return f"{values.mean():.{decimals}f}{margin}{'%' * percent}"


def _departures(claim: Claim, case: Case) -> list[str]:
    papers = SETTINGS | claim.settings
    in_tests = {f"test_{key}": case.get(key, value) for key, value in papers.items()}
    del in_tests["test_peclet"], in_tests["test_episodes"]  # these follow no key
    return [
        f"{key} = {labels.spell(bool(case[key]) if key in ('overrun', 'hold') else case[key])}"
        for key, value in (papers | in_tests).items()
        if case.get(key, value) != value
    ]


def _row(claim: Claim, studies: Studies) -> tuple[list[str], bool]:
    """Its cells, and whether the settings depart from the paper's."""
    start = [str(claim.figure), claim.quantity, claim.published]
    try:
        case = claim.case(studies)
        values = claim.measure(case)
    except Unsuitable as reason:
        return [*start, "–", UNTESTED, str(reason)], False
    departures = ", ".join(_departures(claim, case))
    remarks = [
        departures and f"{DEPARTS}: {departures}",
        case.tally.gaps and f"seeds left out: {case.tally.gaps}",
        "needs two seeds" * (len(values) < 2),
    ]
    computed = _mean_and_spread(values, claim.published.endswith("%"))
    cells = [*start, computed, verdict(claim.published, values), "; ".join(filter(None, remarks))]
    return cells, bool(departures)


def comparison(studies: Studies) -> Table:
    rows, departs = zip(*(_row(claim, studies) for claim in claims()), strict=True)
    counts = {word: sum(row[4] == word for row in rows) for word in (AGREES, DIFFERS, UNTESTED)}
    seeds = max(study.seeds for study in studies.values())
    departing = sum(departs)
    gist = (
        f"Of {len(rows)} published numbers, {counts[AGREES]} agree and {counts[DIFFERS]} differ"
        + f"; {counts[UNTESTED]} could not be tested" * (counts[UNTESTED] > 0)
        + "."
        + f" For {departing} of them the settings are not the paper's." * (departing > 0)
        + " With so few seeds, agreement says little." * (seeds < 8)
    )
    note = (
        f"{gist} The paper reports single runs. A number agrees if, within its rounding, it lies "
        "where one more seed would fall 19 times in 20, so about one in 20 differs by chance."
    )
    header = ["figure", "quantity", "paper", "mean ± s.d. over seeds", "verdict", "remarks"]
    columns = len(header) - (not any(row[-1] for row in rows))
    return Table(TITLE, note, header[:columns], [r[:columns] for r in rows], 2, gist)
