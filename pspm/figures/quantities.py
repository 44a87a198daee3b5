"""Which of a community's outputs are shown, in which colour, and what stands for them elsewhere."""

from collections.abc import Iterable
from itertools import cycle

from pspm.figures import theme
from pspm.models import Model
from pspm.models.outputs import Output
from pspm.numerics.core.communities import Community, has_one_consumer

#: More would leave a panel too low to read.
MOST_PANELS = 8


def whole_of(model: Model, population: str) -> Output:
    """All of one population, as numbers or as biomass, whichever suits the model."""
    measure = "biomass" if model.view.measure == "biomass" else "total"
    return model.outputs[measure if has_one_consumer(model) else f"{population}.{measure}"]


def amounts(model: Model) -> list[Output]:
    """One output for each variable, and then one for each population."""
    outputs = model.outputs
    if has_one_consumer(model):
        return [outputs["resource"], outputs.usual]
    variables = [each for each in outputs.values() if each.kind == "variable"]
    return variables + [whole_of(model, each.name) for each in model.system.populations]


def usual_panels(model: Model) -> list[str]:
    """The amounts, and the outputs that the file defines or chooses."""
    own = [each for each in model.outputs.values() if each.kind == "formula"]
    names = (each.name for each in (*amounts(model), model.outputs.usual, *own))
    return list(dict.fromkeys(names))[:MOST_PANELS]


def usual_plane(model: Model) -> tuple[str, str]:
    """The axes of a phase plane: the usual output against the first amount, or else births."""
    usual, own = model.outputs.usual, [each.name for each in amounts(model)]
    upright = own[-1] if usual.kind == "formula" else usual.name
    rates = [name for name, each in model.outputs.items() if each.kind == "rate"]
    others = (name for name in (*own, *rates) if name != upright)
    return next(others, upright), upright


def colour_of(model: Model, name: str) -> str:
    """The same wherever an output is drawn."""
    output = model.outputs[name]
    if output.kind in theme.KINDS and (output.kind != "consumers" or has_one_consumer(model)):
        return theme.KINDS[output.kind]
    first = [each.name for each in model.system.populations[:1]]
    if output.population in first:
        return theme.CONSUMERS
    variables = [each.name for each in model.system.variables]
    if variables[:1] == [name]:
        return theme.RESOURCE
    others = [*variables[1:], *(each.name for each in model.system.populations[1:])]
    others += [key for key, each in model.outputs.items() if each.kind in ("formula", "total")]
    palette = theme.SPECIES if first else (theme.CONSUMERS, *theme.SPECIES)
    return palette[others.index(output.population or name) % len(palette)]


def community_colours(communities: Iterable[Community]) -> dict[Community, str]:
    """The fullest gets the darkest."""
    ordered = sorted(set(communities), key=lambda each: (-len(each), sorted(each)))
    return dict(zip(ordered, cycle((theme.INK, theme.ADULTS, theme.RESOURCE, *theme.SPECIES))))


def counterpart(model: Model, name: str, other: Model) -> str | None:
    """The output of another model that means the same as one of this, in the same unit."""
    own, first = model.outputs[name], amounts(model)[0].name
    population, _, part = name.rpartition(".")
    is_single = len({each.population for each in model.outputs.values()} - {""}) < 2
    names = [name, part] if population and is_single else [name]
    names += [amounts(other)[0].name] * (name == first)
    fits = (
        each for each in names if each in other.outputs and other.outputs[each].unit == own.unit
    )
    return next((other.outputs.canonical(each) for each in fits), None)
