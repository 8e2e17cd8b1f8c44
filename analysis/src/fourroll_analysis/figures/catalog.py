"""Every figure, by name."""

from ..result_file import BadChoice
from ..study import Study
from .beyond import BEYOND
from .gallery import Recipe, Studies
from .generic import GENERIC
from .paper import PAPER
from .real_mill import REAL_MILL
from .rig import RIG

# Each finds its data by the names of a shipped job's studies.
OF_JOBS = (PAPER, BEYOND, REAL_MILL, RIG)


def recipe_named(name: str) -> Recipe:
    """The part before the underscore will do for a job's figure, such as "fig04"."""
    for recipe in GENERIC.recipes:
        if name == recipe.name:
            return recipe
    for recipe in (recipe for gallery in OF_JOBS for recipe in gallery.recipes):
        if name in (recipe.name, recipe.name.partition("_")[0]):
            return recipe
    spans = [f"{gallery.recipes[0].name} to {gallery.recipes[-1].name}" for gallery in OF_JOBS]
    names = ", ".join([*(recipe.name for recipe in GENERIC.recipes), *spans])
    raise BadChoice(f"there is no figure {name!r}; choose from {names}")


def studies_of(recipe: Recipe, studies: Studies) -> list[Study]:
    """What a recipe draws, of a file or of the one study chosen from it."""
    if recipe.needs:
        return recipe.studies(studies)
    if len(studies) > 1:
        raise BadChoice(f"figure {recipe.name} needs one study of {', '.join(studies)}")
    return list(studies.values())
