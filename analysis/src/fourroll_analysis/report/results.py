"""The tables of results of any study."""

from collections.abc import Iterable, Iterator

import numpy as np

from .. import labels
from ..figures import panels
from ..metrics import DISTANCE, ESCAPED, HOLDING, SUCCESS, Metric, metrics_of
from ..study import Case, Study
from .table import Table, with_interval

MOST_ROWS = 50
MOST_TESTS = 7
LIMIT = " The limit is an upper bound on the grid success of any pushes, without noise."

Columns = dict[str, list[str]]


def _measured(cases: list[Case], metrics: Iterable[Metric], test: int = 0) -> Columns:
    study, columns = cases[0].study, {}
    for metric in filter(study.has, metrics):
        rounding = study.rounding if metric.kind == "distance" else -np.inf
        headings = {study.words(metric): False}
        if metric.kind == "success" and study.tally.diverged:
            headings[f"{metric.words} of all"] = True
        for heading, of_all in headings.items():
            result = study.results(metric, test, of_all)
            columns[heading] = [
                with_interval(result.at(case.index), metric.share, rounding) for case in cases
            ]
    return columns


def _keys(cases: list[Case]) -> Columns:
    factors = cases[0].study.factors
    return {f.key: [f.name(f.codes[case.index]) for case in cases] for f in factors}


def _rows(columns: Columns) -> list[list[str]]:
    return [list(row) for row in zip(*columns.values(), strict=True)]


def _learning(cases: list[Case]) -> Columns:
    study = cases[0].study
    counts = zip(*(case.tally for case in cases), strict=True)
    columns = _keys(cases) | {
        word: [f"{count:,}" for count in column]
        for word, column in zip(study.tally._fields, counts, strict=True)
    }
    columns |= _measured(cases, (DISTANCE, SUCCESS, ESCAPED))
    columns["Δ"] = [labels.spell(study.delta[case.index], 2) for case in cases]
    return columns


def _test(cases: list[Case], metrics: list[Metric], test: int) -> Columns:
    study = cases[0].study
    peclet = labels.spell(study.axis("test_peclet")[test], 3)
    columns = _keys(cases) | {"test Pe": [peclet] * len(cases)}
    for metric in metrics:
        columns |= _measured(cases, [metric], test)
        if metric.on_grid and metric.kind == "success" and not np.isnan(study.limit).all():
            columns["limit"] = [labels.percent(study.limit[case.index]) for case in cases]
    return columns


def results_tables(study: Study) -> Iterator[Table]:
    cases = study.best(MOST_ROWS)
    note = f"The best {len(cases)} of {study.size:,} by {study.metric.words}; results.csv has all."
    note *= len(cases) < study.size
    note = ("In single precision. " * study.single + note).strip()
    columns = _learning(cases)
    yield Table(study.name, note, list(columns), _rows(columns), len(study.factors))
    metrics = [
        metric
        for metric in metrics_of([study.data]).values()
        if metric.tested
        and study.has(metric)
        and (metric.share or metric in (*HOLDING, study.chosen))
    ]
    if metrics:
        chosen = panels.spread_out(len(study.axis("test_peclet")), MOST_TESTS)
        tests = [_test(cases, metrics, test) for test in chosen]
        rows = [row for of_case in zip(*map(_rows, tests), strict=True) for row in of_case]
        note = "Tests of the final policy; tests.csv has them all."
        note += f" {panels.HOLDING}" * any(metric in HOLDING for metric in metrics)
        note += LIMIT * ("limit" in tests[0])
        yield Table("", note, list(tests[0]), rows, len(study.factors))
