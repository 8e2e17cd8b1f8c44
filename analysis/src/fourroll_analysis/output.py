"""What fourroll-plot draws: which figures suit a file, and the report on them."""

import dataclasses
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from . import labels
from .figures import movie, saving, style
from .figures.catalog import OF_JOBS, recipe_named, studies_of
from .figures.gallery import Recipe, Studies, study_for
from .figures.generic import GENERIC
from .figures.paper import PAPER
from .figures.sheet import Inches
from .files import replacing
from .report import controllers, published
from .report.page import Item, Picture, Section, page
from .report.results import results_tables
from .report.table import Table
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


def _draw_files(
    recipe: Recipe, studies: list[Study], paths: list[Path], size: Inches | None
) -> Picture:
    """The last of `paths` is the one to show."""
    drawing = saving.draw(recipe, studies, size)
    paths[0].parent.mkdir(parents=True, exist_ok=True)
    saving.save(drawing, paths)
    return Picture(recipe.title, drawing.caption, paths[-1], drawing.bounds.width)


def _both_formats(folder: Path, stem: str) -> list[Path]:
    return [folder / f"{stem}.pdf", folder / f"{stem}.png"]


def write_figure(
    name: str, studies: Studies, output: Path, size: Inches | None
) -> list[Picture | str]:
    """Draws to the file `output`, or for each study into that folder. A text is why one failed."""
    recipe = recipe_named(name)
    is_file = output.suffix.lower() in saving.FORMATS
    with style.house_style():
        if is_file or recipe.needs:
            paths = [output] if is_file else _both_formats(output, recipe.name)
            return [_draw_files(recipe, studies_of(recipe, studies), paths, size)]
        items: list[Picture | str] = []
        for study, stem in file_stems([*studies]).items():
            paths = _both_formats(output, f"{stem}-{recipe.name}")
            try:
                items.append(_draw_files(recipe, [studies[study]], paths, size))
            except Unsuitable as reason:
                items.append(str(reason))
    if all(isinstance(item, str) for item in items):
        raise Unsuitable(items[0])
    return items


def listing(studies: Studies) -> Iterator[str]:
    yield "Studies, with what varies in them:"
    for name, study in studies.items():
        yield f"  {name:30} {', '.join(factor.key for factor in study.factors)}".rstrip()
    yield "Figures:"
    for gallery in (GENERIC, *(gallery for gallery in OF_JOBS if gallery.suits(studies))):
        yield from (f"  {recipe.name:30} {recipe.title}" for recipe in gallery.recipes)


Work = Callable[[], list[Item]]


class Report:
    def __init__(
        self, file: ResultFile, studies: Studies, folder: Path, size: Inches | None
    ) -> None:
        self.file = file
        self.studies = studies
        self.folder = folder
        self.size = size
        self.figures = 0
        self.warnings: list[str] = []
        self.findings: list[str] = []

    def _picture(self, recipe: Recipe, study: Study | None = None) -> list[Item]:
        """The picture, or why there is none; nothing where a generic figure does not suit."""
        try:
            studies = [study] if study else recipe.studies(self.studies)
            return [
                _draw_files(recipe, studies, _both_formats(self.folder, recipe.name), self.size)
            ]
        except Unsuitable as reason:
            expected = study and not isinstance(reason, saving.TooSmall)
            return [] if expected else [f"{recipe.name} is not drawn: {reason}"]

    def _movie(self) -> list[Item]:
        path = self.folder / "movie.gif"
        try:
            with replacing(path) as partial_path:
                movie.write_movie(study_for(self.studies, "trajectory").case(), partial_path)
        except Unsuitable as reason:
            return [f"the movie is not drawn: {reason}"]
        return [Picture("Movie", movie.CAPTION, path, movie.INCHES[0])]

    def _of_jobs(self, with_movie: bool) -> Iterator[tuple[str, list[Work]]]:
        for gallery in OF_JOBS:
            if not gallery.suits(self.studies):
                continue
            if gallery is PAPER:
                yield published.TITLE, [lambda: [published.comparison(self.studies)]]
            if gallery.title in controllers.FINDINGS:
                yield "Findings", [partial(controllers.findings, gallery, self.studies)]
            works: list[Work] = [partial(self._picture, recipe) for recipe in gallery.recipes]
            yield gallery.title, works + [self._movie] * (with_movie and gallery is PAPER)

    def _shown(self) -> set[str]:
        """The studies that a figure of a shipped job is about."""
        names: set[str] = set()
        for gallery in (gallery for gallery in OF_JOBS if gallery.suits(self.studies)):
            for recipe in gallery.recipes:
                with suppress(Unsuitable):
                    names |= {study.name for study in recipe.studies(self.studies)}
        return names

    def _plan(self, with_movie: bool) -> Iterator[tuple[str, list[Work]]]:
        """The sections, each with the work that fills it."""
        yield from self._of_jobs(with_movie)
        shown = self._shown()
        others = [name for name in self.studies if name not in shown]
        for name, stem in file_stems(others[:MOST_STUDIES]).items():
            study = self.studies[name]
            works: list[Work] = [
                partial(self._picture, dataclasses.replace(r, name=f"{stem}-{r.name}"), study)
                for r in GENERIC.recipes
                if r.unasked(study)
            ]
            yield name, [*works, partial(_tables, study)]
        if len(others) > MOST_STUDIES:
            remark = f"only the CSV files have the studies after the first {MOST_STUDIES}"
            yield "Further studies", [lambda: [remark]]
        if shown:
            tabled = [study for study in self.studies.values() if study.name in shown]
            yield "Table of results", [partial(_tables, study) for study in tabled]

    def _sections(self, workers: int, with_movie: bool) -> list[Section]:
        plan = list(self._plan(with_movie))
        works = [work for _, some in plan for work in some]
        works.sort(key=lambda work: work != self._movie)  # the longest must not start last
        with style.house_style():
            done = dict(zip(works, run_all(works, workers), strict=True))
        return [Section(title, [i for work in some for i in done[work]]) for title, some in plan]

    def write(self, workers: int, with_movie: bool) -> Path:
        """Returns the report's path."""
        sections = self._sections(workers, with_movie)
        items = [item for section in sections for item in section.items]
        self.figures = sum(isinstance(i, Picture) and i.path.suffix == ".png" for i in items)
        self.findings = [item.gist for item in items if isinstance(item, Table) and item.gist]
        tally = Tally.total(study.tally for study in self.studies.values())
        self.warnings = [item for item in items if isinstance(item, str)]
        self.warnings += [f"tasks left out of the means: {tally.gaps}"] * bool(tally.gaps)
        for title in ("job", "history"):
            if text := str(self.file.attributes.get(title, "")):
                sections.append(Section(title.capitalize(), verbatim=text))
        lead = _lead(tally, self.file.attributes["fourroll_version"])
        if single := [name for name, study in self.studies.items() if study.single]:
            lead += f" In single precision: {', '.join(single)}."
        pieces = page(f"fourroll: {self.file.path.name}", lead, self.file.warning, sections)
        with (
            replacing(self.folder / "report.html") as path,
            path.open("w", encoding="utf-8", errors="replace") as report,
        ):
            report.writelines(f"{piece}\n" for piece in pieces if piece)
        return self.folder / "report.html"


def _tables(study: Study) -> list[Item]:
    return list(results_tables(study))


def _lead(tally: Tally, version: str) -> str:
    return (
        f"{labels.counted(sum(tally), 'task')}: {tally.done:,} done, {tally.diverged:,} diverged, "
        f"{tally.pending:,} pending. Only tasks that are done enter a mean"
        + ", but success “of all” counts a diverged task as a failure" * bool(tally.diverged)
        + f". Brackets are 95% intervals of the mean over seeds. Written by fourroll {version}."
    )
