"""Everything that fourroll-plot writes: which figures suit a file, and the report on them."""

import dataclasses
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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
    def __init__(self, file: ResultFile, folder: Path) -> None:
        self.file = file
        self.folder = folder
        self.studies: Studies = {name: Study(file.dataset(name)) for name in file.study_names}
        self.tally = Tally.total(study.tally for study in self.studies.values())
        self.figures = 0
        self.warnings: list[str] = []
        self._shown: set[str] = set()  # studies that a figure of the paper or of beyond shows

    @contextmanager
    def _replacing(self, name: str) -> Iterator[Path]:
        """A file appears whole or not at all."""
        partial = self.folder / f".{name}.partial"
        try:
            yield partial
            partial.replace(self.folder / name)
        finally:
            partial.unlink(missing_ok=True)

    def _picture(self, recipe: Recipe, studies: list[Study]) -> Picture:
        figure, caption = draw(recipe, studies)
        for kind, metadata in (("png", None), ("pdf", {"CreationDate": None})):
            with self._replacing(f"{recipe.name}.{kind}") as path:
                figure.savefig(path, format=kind, metadata=metadata)
        self.figures += 1
        return Picture(
            recipe.title, caption, self.folder / f"{recipe.name}.png", figure.get_figwidth()
        )

    def _missing(self, name: str, reason: Unsuitable) -> str:
        self.warnings.append(f"{name} is not drawn: {reason}")
        return f"{self.warnings[-1]}."

    def _gallery(self, gallery: Gallery) -> Section:
        section = Section(gallery.title)
        for recipe in gallery.recipes:
            try:
                section.items.append(self._picture(recipe, recipe.studies(self.studies)))
                self._shown |= recipe.needs.keys()
            except Unsuitable as reason:
                section.items.append(self._missing(recipe.name, reason))
        return section

    def _movie(self) -> Picture | str:
        try:
            with self._replacing("movie.gif") as path:
                movie.write_movie(study_for(self.studies, "trajectory").case(), path)
        except Unsuitable as reason:
            return self._missing("movie", reason)
        return Picture("Movie", movie.CAPTION, self.folder / "movie.gif", movie.INCHES[0])

    def _study(self, study: Study, stem: str) -> Section:
        section = Section(study.name, [results_table(study)])
        for recipe in GENERIC.recipes:
            with suppress(Unsuitable):
                named = dataclasses.replace(recipe, name=f"{stem}-{recipe.name}")
                section.items.append(self._picture(named, [study]))
        return section

    def _sections(self, with_movie: bool) -> Iterator[Section]:
        if PAPER.suits(self.studies):
            comparison = published.comparison(self.studies)
            yield Section(comparison.title, [comparison])
            figures = self._gallery(PAPER)
            figures.items += [self._movie()] if with_movie else []
            yield figures
        if BEYOND.suits(self.studies):
            yield Section("Findings", list(controllers.findings(self.studies)))
            yield self._gallery(BEYOND)
        others = [name for name in self.studies if name not in self._shown]
        for name, stem in file_stems(others[:MOST_STUDIES]).items():
            yield self._study(self.studies[name], stem)
        if len(others) > MOST_STUDIES:
            self.warnings.append(f"only results.csv has the studies after the first {MOST_STUDIES}")
            yield Section("Further studies", [f"{self.warnings[-1].capitalize()}."])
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
