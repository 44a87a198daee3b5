"""The menu of models: in groups, with a line on each."""

import re
import textwrap

from dash.development.base_component import Component

from pspm.models import Model
from pspm.numerics.core.communities import has_one_consumer
from pspm.ui.model_sources import is_built_in, link_text, listed_models
from pspm.ui.widgets import Widget

LINES = {
    "daphnia": "cohort cycles and prey-escape cycles",
    "fixed-delay": "juveniles mature after a set time",
    "indeterminate": "adults go on growing, and allometry evolves",
    "juvenile-competition": "a crowd of juveniles matures late",
    "kappa-rule": "a fixed share of energy goes to growth",
    "maturation-delay": "juveniles mature sooner on more food",
    "net-production": "maintenance is paid before growth and eggs",
    "size-biomass": "juveniles or adults may compete better",
    "stage-biomass": "the same in two stages, with no delay",
    "unstructured": "every Daphnia is alike",
    "blowflies": "a delay and crowding give cycles and chaos",
    "cannibals": "cannibalism damps cohort cycles",
    "fishery": "yield against fishing effort and mesh size",
    "niche-shift": "either stage can be the bottleneck",
    "reserves": "a length and an energy store for each animal",
    "specialists": "a generalist may split in two",
    "tritrophic": "a predator that collapses and stays away",
    "two-grazers": "competition, and when both persist",
    "food-chain": "period doubling on the way to chaos",
    "rosenzweig-macarthur": "two ODEs, with their nullclines",
    "seasonal-daphnia": "a bloom of algae every year",
    "seasonal-predator": "from a yearly rhythm to chaos",
    "spawners": "one year class can dominate",
}
OWN, HOSTED, ONE_CONSUMER, STRUCTURED, UNSTRUCTURED, SEASONAL = GROUPS = (
    "Your own file",
    "From this server’s host",
    "One consumer on one food",
    "Predators, competitors, reserves and delays",
    "Without structure",
    "Seasons and pulses",
)
LONGEST_LINE = 60


def _group(model: Model) -> str:
    if not is_built_in(model):
        return HOSTED if model.name in listed_models() else OWN
    if model.period:
        return SEASONAL
    if has_one_consumer(model):
        return ONE_CONSUMER
    return STRUCTURED if model.system.populations else UNSTRUCTURED


def _line(model: Model) -> str:
    """For a user's file, the first sentence of its `about`."""
    if is_built_in(model):
        return LINES[model.name]
    return textwrap.shorten(re.split(r"\.(?:\s|$)", model.about)[0], LONGEST_LINE, placeholder="…")


def model_menu(current: Model) -> Component:
    """The listed models, and the current one if it is the visitor's own. Closed, just a title."""
    groups: dict[str, list[tuple[str, str]]] = {name: [] for name in GROUPS}
    faces = {}
    for model in ({current.name: current} | dict(listed_models())).values():
        link, title = link_text(model), model.title + " (own file)" * (_group(model) == OWN)
        groups[_group(model)].append((link, " – ".join(filter(None, (title, _line(model))))))
        faces[link] = [title]
    options = [(name, models) for name, models in groups.items() if models]
    return Widget("Select", name="model", label="Model", options=options, faces=faces)
