"""Collections of figures, and drawing one of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from ..study import Study, Tally, Unsuitable
from .style import VERMILION

Studies = Mapping[str, Study]
Draw = Callable[..., str]  # takes a Figure and studies, and returns the caption
AnyDraw = TypeVar("AnyDraw", bound=Draw)


def study_for(studies: Studies, name: str, may_vary: str = "") -> Study:
    """Refuses a study that an override has given other swept keys than those in `may_vary`."""
    if name not in studies:
        raise Unsuitable(f"the file has no study {name}")
    study = studies[name]
    extra = [factor.key for factor in study.factors if factor.key not in may_vary.split()]
    if extra:
        raise Unsuitable(f"study {name} also sweeps {', '.join(extra)}")
    if not study.tally.done:
        raise Unsuitable(f"study {name}: {study.tally.gaps} tasks")
    return study


@dataclass(frozen=True)
class Recipe:
    name: str  # of its files
    title: str
    draw: Draw
    needs: dict[str, str]  # each study, and the keys that may vary in it

    def studies(self, studies: Studies) -> list[Study]:
        return [study_for(studies, name, may_vary) for name, may_vary in self.needs.items()]


@dataclass
class Gallery:
    title: str
    recipes: list[Recipe] = field(default_factory=list)

    def figure(self, name: str, title: str, /, **needs: str) -> Callable[[AnyDraw], AnyDraw]:
        """Registers a function, which is passed a Figure and the studies named in `needs`."""

        def register(draw: AnyDraw) -> AnyDraw:
            self.recipes.append(Recipe(name, title, draw, needs))
            return draw

        return register

    def suits(self, studies: Studies) -> bool:
        """True if the file has most of the studies that the figures ask for."""
        wanted = {name for recipe in self.recipes for name in recipe.needs}
        return 2 * len(wanted & studies.keys()) > len(wanted)


class Drawing(NamedTuple):
    figure: Figure
    caption: str
    bounds: Bbox  # in inches, around everything drawn


def draw(recipe: Recipe, studies: list[Study]) -> Drawing:
    """Call it, and save the figure, within house_style()."""
    figure = Figure(layout="compressed")
    FigureCanvasAgg(figure)
    caption = recipe.draw(figure, *studies)
    if engine := figure.get_layout_engine():
        engine.execute(figure)  # once, not again for each format
        figure.set_layout_engine(None)
    bounds = figure.get_tightbbox()
    if gaps := Tally.total(study.tally for study in studies).gaps:
        note = f"Tasks left out of the means: {gaps}."
        corner = bounds.x1 / figure.get_figwidth(), (bounds.y0 - 0.05) / figure.get_figheight()
        figure.text(*corner, note, ha="right", va="top", size=8, color=VERMILION)
        bounds = figure.get_tightbbox()
        caption += f" {note}"
    return Drawing(figure, caption, bounds.padded(0.06))
