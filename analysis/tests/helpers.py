"""Expected values are read with plain h5py, apart from the code under test."""

from html.parser import HTMLParser
from pathlib import Path

import h5py
from matplotlib.figure import Figure

from fourroll_analysis.figures.catalog import recipe_named
from fourroll_analysis.figures.sheet import Sheet
from fourroll_analysis.metrics import metric_named, metrics_of
from fourroll_analysis.result_file import ResultFile
from fourroll_analysis.study import Study

CHECKOUT = Path(__file__).parents[2]


def raw(path, name):
    with h5py.File(path) as file:
        return file[name][()]


def studies_of(file, metric=None):
    chosen = metric and metric_named(metric, metrics_of([]))
    return {name: Study(file.dataset(name), chosen) for name in file.study_names}


def figure_of(path, name, study=None, metric=None):
    """A generic figure needs `study`. It is not laid out, which is slow."""
    recipe = recipe_named(name)
    with ResultFile(path) as file:
        studies = studies_of(file, metric)
        sheet = Sheet(Figure(layout="compressed"))
        recipe.draw(sheet, [studies[study]] if study else recipe.studies(studies))
    return sheet.figure


def note(figure):
    return " ".join(" ".join(text.get_text() for text in figure.texts).split())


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
