"""What the studies of jobs/beyond.yaml and jobs/rig.yaml say about the controllers, as tables."""

from contextlib import suppress

import numpy as np

from .. import labels, statistics
from ..figures import rig
from ..figures.beyond import BEYOND, CONTENDERS, contender
from ..figures.gallery import Gallery, Studies, study_for
from ..figures.real_mill import BEST_GAIN
from ..metrics import GRID_HOLD_RMS, GRID_SUCCESS
from ..statistics import Array
from ..study import Case, Study, Unsuitable
from .page import Item
from .results import LIMIT
from .table import Table, with_interval

KEPT_SHARE = 0.9  # of its best success; a controller that keeps less has failed
BORNE = 0.99  # the success with which a flaw counts as tolerated


def _success(case: Case, test: int = 0) -> Array:
    """For each seed: zero if it diverged, and NaN if it is pending."""
    return np.asarray(case.study.values(GRID_SUCCESS, test, of_all=True)[case.index])


def _mean_success(case: Case, test: int = 0) -> float:
    return float(statistics.mean_of_known(_success(case, test), axis=0))


def _grid(study: Study) -> str:
    side, extent = study.data.attrs["grid"], study.data.attrs["grid_extent"]
    return f"{side} × {side} starts with {labels.extent(extent)}"


def _named(case: Case) -> str:
    return contender(case) + f" ({case.tally.gaps})" * bool(case.tally.gaps)


def _median_distance(case: Case, test: int) -> str:
    distances = case.each("grid_distance", test_peclet=test)
    median = float(np.median(distances)) if distances.size else np.nan
    return labels.distance(median, case.study.rounding, 2)


def standings(studies: Studies) -> Table:
    study = study_for(studies, "controllers", CONTENDERS)
    peclets = study.axis("test_peclet")
    header = ["controller", "training episodes"]
    header += [
        f"{what}, {labels.noise(p)}" for p in peclets for what in ("success", "median distance")
    ]
    limited = not np.isnan(study.limit).all()
    header += ["limit"] * limited
    rows = []
    for case in study.cases():
        trains = study.learns[case.index]
        row = [_named(case), f"{case['episodes'] * case['batches']:,}" if trains else "–"]
        for test in range(len(peclets)):
            row.append(with_interval(study.results(GRID_SUCCESS, test).at(case.index), True))
            row.append(_median_distance(case, test))
        rows.append(row + [labels.percent(study.limit[case.index])] * limited)
    note = f"From {_grid(study)}, over {labels.counted(study.seeds, 'seed')}."
    note += LIMIT * limited
    return Table("Success over the grid", note, header, rows)


def breaking_point(values: Array, success: Array) -> str:
    """`values` run from the mildest condition to the harshest."""
    if np.isnan(success).any():
        return "not all done"
    best = int(np.argmax(success))
    failed = best + np.flatnonzero(success[best:] < KEPT_SHARE * success[best])
    if not failed.size:
        return f"holds to {labels.spell(values[-1])}"
    return f"at {labels.spell(values[failed[0]])} ({labels.percent(success[failed[0]], 0)})"


def failures(studies: Studies) -> Table:
    drop = study_for(studies, "noisy_drop", CONTENDERS)
    harsher = np.argsort(drop.axis("test_peclet"))[::-1]
    rows = {}
    for case in drop.cases():
        success = np.array([_mean_success(case, test) for test in harsher])
        point = breaking_point(drop.axis("test_peclet")[harsher], success)
        rows[contender(case)] = [_named(case), labels.percent(success[0], 0), point, "–", "–"]
    for column, name, key in (
        (3, "noisy_sensor", "sensor_noise"),
        (4, "slow_flow", "response_time"),
    ):
        for cases in study_for(studies, name, f"{CONTENDERS} {key}").series(key):
            success = np.array([_mean_success(case) for case in cases])
            if contender(cases[0]) in rows:
                values = np.array([case[key] for case in cases])
                rows[contender(cases[0])][column] = breaking_point(values, success)
    note = (
        f"The first tested value at which success from {_grid(drop)} is below "
        f"{KEPT_SHARE:.0%} of the controller's best in that sweep, and the success there."
    )
    header = [
        "controller",
        "success at the highest Pe",
        "Péclet number",
        "sensor noise",
        "response time",
    ]
    kept = [row for name, row in rows.items() if name != "none"]
    return Table("Where each controller fails", note, header, kept)


def _effect(case: Case, baseline: Case, test: int) -> str:
    """Sets share their random numbers, so differences are taken seed by seed."""
    change = statistics.difference(_success(case, test) - _success(baseline, test))
    word = "helps" if change.low > 0 else "hurts" if change.high < 0 else "unclear"
    return f"{word}: {with_interval(change, percent=True).replace('%', '')}"


def training_effects(studies: Studies) -> Table:
    study = study_for(studies, "training_conditions", "episodes train_start peclet")
    peclets = study.axis("test_peclet")
    rows = []
    for case in study.cases():
        baseline = study.case(episodes=case["episodes"], train_start="fixed", peclet=np.inf)
        training = f"{case['train_start']} start, {labels.noise(case['peclet'])}"
        cells = [
            labels.percent(_mean_success(case, test))
            if case == baseline
            else _effect(case, baseline, test)
            for test in range(len(peclets))
        ]
        gaps = f" ({case.tally.gaps})" * bool(case.tally.gaps)
        rows.append([f"{case['episodes'] * case['batches']:,}", training + gaps, *cells])
    note = (
        f"Success from {_grid(study)} with the paper's training (a fixed start, no noise), and the "
        "change from it in percentage points. It helps or hurts where Student's 95% interval of "
        "the seeds' changes excludes zero."
    )
    header = ["episodes", "training", *(f"test: {labels.noise(peclet)}" for peclet in peclets)]
    return Table("Do noise and random starts help the paper's learner?", note, header, rows, 2)


def _tolerated(sizes: Array, holds: Array, unit: str) -> str:
    """The size up to which each has a case that holds."""
    levels = np.unique(sizes)
    borne = np.logical_and.accumulate([holds[sizes == size].any() for size in levels])
    largest = "≥ " * bool(borne.all()) + labels.spell(levels[borne.sum() - 1]) + unit
    return largest if borne.any() else "none"


def tolerances(studies: Studies) -> Table:
    rows: dict[str, dict[str, str]] = {}
    for name, flaw in rig.FLAWS.items():
        study = study_for(studies, name, rig.NEEDS[name])
        near = study.results(GRID_HOLD_RMS).mean < study.data.attrs["success_radius"]
        holds = near & (study.results(GRID_SUCCESS).mean >= BORNE)
        sizes, controllers = flaw.sizes(study.cases()), study.key("controller")
        for controller in dict.fromkeys(controllers):
            own = controllers == controller
            rows.setdefault(controller, {})[name] = _tolerated(sizes[own], holds[own], flaw.unit)
    note = (
        f"The largest tested size of each flaw alone, up to which {BORNE:.0%} of {_grid(study)} "
        f"succeed and the RMS distance while holding is within the success radius. {BEST_GAIN}"
    )
    header = ["controller", *(flaw.words for flaw in rig.FLAWS.values())]
    cells = [[name, *(row.get(flaw, "–") for flaw in rig.FLAWS)] for name, row in rows.items()]
    return Table("What each controller tolerates", note, header, cells)


FINDINGS = {BEYOND.title: (standings, failures, training_effects), rig.RIG.title: (tolerances,)}


def findings(gallery: Gallery, studies: Studies) -> list[Item]:
    tables: list[Item] = []
    for table in FINDINGS[gallery.title]:
        with suppress(Unsuitable):  # the figure from the same study gives the reason
            tables.append(table(studies))
    return tables
