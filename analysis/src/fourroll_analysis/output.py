"""Everything that fourroll-plot writes: which figures suit a file, and the report on them."""

import dataclasses
import functools
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from . import labels, tables
from .figures import movie, style
from .figures.beyond import BEYOND
from .figures.gallery import Gallery, Recipe, Studies, draw, study_for
from .figures.generic import GENERIC
from .figures.paper import PAPER
from .report import controllers, published
from .report.page import Picture, Section, page
from .report.results import results_table
from .result_file import ResultFile
from .study import Study, Tally, Unsuitable
from .workers import run_all

MOST_STUDIES = 100  # in the report; results.csv has every one
MOST_NAME_CHARACTERS = 48  # of up to four bytes, in a file name of up to 255


def file_stems(names: list[str]) -> dict[str, str]:
    """A safe stem for each study's files, distinct even where letter case is ignored."""
    stems: dict[str, str] = {}
    taken: set[str] = set()
    for name in names:
        stem = base = re.sub(r"\W+", "_", name)[:MOST_NAME_CHARACTERS].strip("_") or "study"
        copies = 1
        while stem.casefold() in taken:
            copies += 1
            stem = f"{base}_{copies}"
        taken.add(stem.casefold())
        stems[name] = stem
    return stems


class Output:
    def __init__(self, file: ResultFile, folder: Path, workers: int) -> None:
        self.file = file
        self.folder = folder
        self.workers = workers
        self.studies: Studies = {name: Study(file.dataset(name)) for name in file.study_names}
        self.tally = Tally.total(study.tally for study in self.studies.values())
        self.figures = 0
        self.warnings: list[str] = []
        self._shown: set[str] = set()  # studies that a figure of the paper or of beyond shows

    @contextmanager
    def _replacing(self, name: str) -> Iterator[Path]:
        """A file appears whole or not at all."""
        partial = self.folder / f".{name}.{os.getpid()}"
        try:
            yield partial
            partial.replace(self.folder / name)
        finally:
            partial.unlink(missing_ok=True)

    def _picture(self, recipe: Recipe, study: Study | None = None) -> Picture | str:
        """Or why there is none."""
        try:
            drawing = draw(recipe, [study] if study else recipe.studies(self.studies))
        except Unsuitable as reason:
            return f"{recipe.name} is not drawn: {reason}"
        for kind, metadata in (("pdf", {"CreationDate": None}), ("png", None)):
            with self._replacing(f"{recipe.name}.{kind}") as path:
                drawing.figure.savefig(
                    path, format=kind, metadata=metadata, bbox_inches=drawing.bounds
                )
        path = self.folder / f"{recipe.name}.png"
        return Picture(recipe.title, drawing.caption, path, drawing.bounds.width)

    def _movie(self) -> Picture | str:
        try:
            with self._replacing("movie.gif") as path:
                movie.write_movie(study_for(self.studies, "trajectory").case(), path)
        except Unsuitable as reason:
            return f"the movie is not drawn: {reason}"
        return Picture("Movie", movie.CAPTION, self.folder / "movie.gif", movie.INCHES[0])

    def _gallery(self, gallery: Gallery, with_movie: bool = False) -> Section:
        jobs = [functools.partial(self._picture, recipe) for recipe in gallery.recipes]
        items = run_all([self._movie, *jobs] if with_movie else jobs, self.workers)
        items = items[with_movie:] + items[:with_movie]  # the slowest starts first, and stands last
        for recipe, item in zip(gallery.recipes, items, strict=False):
            if isinstance(item, Picture):
                self._shown |= recipe.needs.keys()
                self.figures += 1
        self.warnings += [item for item in items if isinstance(item, str)]
        return Section(gallery.title, [*items])

    def _generic(self, names: list[str]) -> Iterable[Section]:
        sections = {name: Section(name, [results_table(self.studies[name])]) for name in names}
        plan = [
            (dataclasses.replace(recipe, name=f"{stem}-{recipe.name}"), self.studies[name])
            for name, stem in file_stems(names).items()
            for recipe in GENERIC.recipes
        ]
        items = run_all([functools.partial(self._picture, *job) for job in plan], self.workers)
        for (_, study), item in zip(plan, items, strict=True):
            if isinstance(item, Picture):
                sections[study.name].items.insert(-1, item)  # before the table
                self.figures += 1
        return sections.values()

    def _sections(self, with_movie: bool) -> Iterator[Section]:
        if PAPER.suits(self.studies):
            comparison = published.comparison(self.studies)
            yield Section(comparison.title, [comparison])
            yield self._gallery(PAPER, with_movie)
        if BEYOND.suits(self.studies):
            yield Section("Findings", list(controllers.findings(self.studies)))
            yield self._gallery(BEYOND)
        others = [name for name in self.studies if name not in self._shown]
        yield from self._generic(others[:MOST_STUDIES])
        if len(others) > MOST_STUDIES:
            self.warnings.append(f"only results.csv has the studies after the first {MOST_STUDIES}")
            yield Section("Further studies", [self.warnings[-1]])
        if self._shown:
            shown = (study for study in self.studies.values() if study.name in self._shown)
            yield Section("Table of results", [results_table(study) for study in shown])
        for title in ("job", "history"):
            yield Section(title.capitalize(), verbatim=str(self.file.attributes.get(title, "")))

    def write(self, with_movie: bool) -> Path:
        """Returns the report's path."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with self._replacing("results.csv") as path:
            tables.write_csv(tables.summary_parts(list(self.studies.values())), path)
        with style.house_style():
            sections = list(self._sections(with_movie))
        done, diverged, pending = self.tally
        summary = (
            f"{labels.counted(sum(self.tally), 'task')}: {done:,} done, {diverged:,} diverged, "
            f"{pending:,} pending. Only tasks that are done enter a mean. Brackets are "
            "bootstrap 95% intervals over seeds. "
            f"Written by fourroll {self.file.attributes['fourroll_version']}."
        )
        with (
            self._replacing("report.html") as path,
            path.open("w", encoding="utf-8", errors="replace") as report,
        ):
            pieces = page(f"fourroll: {self.file.path.name}", summary, sections)
            report.writelines(f"{piece}\n" for piece in pieces if piece)
        return self.folder / "report.html"
