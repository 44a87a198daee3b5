"""The outputs of a population: the formula of each in its tallies, and how each is shown."""

from collections.abc import Iterable, Iterator

from pspm.models.outputs import Kind, Labels, Output, capital, per
from pspm.models.system import Population, Tallies
from pspm.models.tree import ZERO, Node, slot


def tally_formulas(population: Population, tallies: Tallies) -> dict[str, Node]:
    """The outputs that every population has, without its prefix, in the order of format 1."""

    def summed(slots: Iterable[int]) -> Node:
        return sum(map(slot, slots), ZERO)

    adult = population.adult_stage
    return {
        "birth_rate": slot(tallies.birth_rate),
        "juveniles": summed(tallies.numbers[:adult]),
        "adults": summed(tallies.numbers[adult:]),
        "juvenile_biomass": summed(tallies.biomasses[:adult]),
        "adult_biomass": summed(tallies.biomasses[adult:]),
        "total": summed(tallies.numbers),
        "biomass": summed(tallies.biomasses),
        "maturation_age": slot(tallies.maturation_age),
    }


def population_outputs(
    population: Population, tallies: Tallies, labels: Labels
) -> Iterator[tuple[Output, Node]]:
    """Each output with its formula, and each sum after its parts. `labels` are the population's."""
    who, adult = labels.consumer, population.adult_stage
    formulas = tally_formulas(population, tallies)
    stages = [stage.name for stage in population.stages] if len(population.stages) > 1 else []

    def output(
        name: str, label: str, unit: str, kind: Kind, parts: Iterable[str] = ()
    ) -> tuple[Output, Node]:
        own = population.name
        named = tuple(f"{own}.{part}" for part in parts)
        return Output(f"{own}.{name}", capital(label), unit, kind, named, own), formulas[name]

    yield output(
        "birth_rate", f"birth rate of {who}", per(labels.number_unit, labels.time_unit), "rate"
    )
    measures = (
        ("total", "juveniles", "adults", "{}", labels.number_unit, tallies.numbers),
        (
            "biomass",
            "juvenile_biomass",
            "adult_biomass",
            "biomass of {}",
            labels.mass_unit,
            tallies.biomasses,
        ),
    )
    for whole, young, grown, words, unit, slots in measures:
        parts = [f"{stage}.{whole}" for stage in stages]
        for k, part in enumerate(parts):
            formulas[part] = slot(slots[k])
            label = words.format(f"{who}, {stages[k]} stage")
            yield output(part, label, unit, "juveniles" if k < adult else "adults")
        yield output(young, words.format(f"juvenile {who}"), unit, "juveniles", parts[:adult])
        yield output(grown, words.format(f"adult {who}"), unit, "adults", parts[adult:])
        yield output(whole, words.format(f"all {who}"), unit, "consumers", (young, grown))
    yield output("maturation_age", f"age at maturation of {who}", labels.time_unit, "age")
