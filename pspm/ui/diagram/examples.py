"""Example diagrams, for the built-in models whose default one leaves out a story."""

from typing import NamedTuple

from pspm.models import Model
from pspm.ui.community.equilibria import AT
from pspm.ui.diagram.point import ON
from pspm.ui.diagram.request import FROM, OUTPUT, OVER, POINTS, SCALE, SHOWN, TO
from pspm.ui.link import Changes
from pspm.ui.model_sources import is_built_in


class Example(NamedTuple):
    label: str
    about: str
    link: dict[str, str]


def _along(name: str, low: str, high: str, **values: str) -> dict[str, str]:
    return values | {OVER: name, FROM: low, TO: high, SCALE: "linear"}


def _enrichment(figure: int, q: str) -> Example:
    link = _along("R_max", "0.1", "3", resource="logistic", q=q)
    return Example(f"Fig. {figure}", f"Enriching a logistic resource, at q = {q}", link)


EVERYTHING = "sweeps,cycles,exponents"
_BIOMASS = (
    Example("Fig. 2", "From superior juveniles to superior adults", _along("q", "0.2", "2")),
    _enrichment(3, "1"),
    _enrichment(5, "2"),
    _enrichment(7, "0.5"),
)
EXAMPLES = {
    "daphnia": (
        Example(
            "Two cycles",
            "How the small and the large cycle of the 1990 paper connect",
            _along("mu", "0.04", "0.06", X_max="3e6"),
        ),
        Example(
            "Enrichment",
            "A cycle beside the stable equilibrium, with logistic algae",
            _along("X_max", "1e5", "6e5", resource="logistic", mu="0.12") | {OUTPUT: "resource"},
        ),
    ),
    "size-biomass": _BIOMASS,
    "stage-biomass": _BIOMASS,
    "tritrophic": (
        Example(
            "Collapse",
            "Where perch vanish, and where they return",
            _along("delta", "0.02", "0.04", mu_b="0.022", delta="0.03"),
        ),
    ),
    "fishery": (
        Example("Yield", "Yield against the fishing rate", _along("F", "0", "1", l_h="20")),
    ),
    "food-chain": (
        Example(
            "To chaos",
            "A cycle doubles its period again and again",
            _along("b_1", "2", "2.6", b_1="2.35") | {SHOWN: EVERYTHING},
        ),
    ),
    "seasonal-predator": (
        Example(
            "To chaos",
            "Stronger seasons double the cycle again and again",
            _along("epsilon", "0.3", "0.9", epsilon="0.5") | {SHOWN: EVERYTHING, POINTS: "120"},
        ),
    ),
    "spawners": (
        Example(
            "Dominant years",
            "With few deaths, one year class holds down the next",
            _along("mu", "0.05", "0.4", mu="0.15") | {SHOWN: EVERYTHING},
        ),
    ),
}


def examples_of(model: Model) -> tuple[Example, ...]:
    return EXAMPLES.get(model.name, ()) if is_built_in(model) else ()


def changes_to(model: Model, example: Example) -> Changes:
    """The link changes that turn any view of the model into the example."""
    return dict.fromkeys((*model.parameters, "resource", ON, AT, OUTPUT)) | example.link
