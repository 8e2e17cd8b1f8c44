"""Expected values are read with plain h5py, apart from the code under test."""

from html.parser import HTMLParser
from pathlib import Path

import h5py

from fourroll_analysis.figures.beyond import BEYOND
from fourroll_analysis.figures.gallery import draw
from fourroll_analysis.figures.generic import GENERIC
from fourroll_analysis.figures.paper import PAPER
from fourroll_analysis.result_file import ResultFile
from fourroll_analysis.study import Study

CHECKOUT = Path(__file__).parents[2]


def raw(path, name):
    with h5py.File(path) as file:
        return file[name][()]


def studies_of(file):
    return {name: Study(file.dataset(name)) for name in file.study_names}


def figure_of(path, name, study=None):
    """The figure whose name starts with `name`; a generic one needs `study`."""
    recipes = GENERIC.recipes if study else PAPER.recipes + BEYOND.recipes
    (recipe,) = (recipe for recipe in recipes if recipe.name.startswith(name))
    with ResultFile(path) as file:
        studies = studies_of(file)
        return draw(recipe, [studies[study]] if study else recipe.studies(studies))[0]


def line(axes, label):
    (found,) = (line for line in axes.lines if line.get_label().startswith(label))
    return found


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.rows, self.text = [], [], [], ""
        self._in_cell = False
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]
        self._in_cell = tag == "td"
        if tag == "tr":
            self.rows.append([])
        elif tag == "td":
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        self._in_cell = False

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self.rows[-1][-1] += data
