"""The names by which an event reaches a variable, a population or some of its stages."""

from typing import NamedTuple

from pspm.models import FileModel, Model, ModelError
from pspm.models.errors import shorten, suggest
from pspm.models.formula import normal_name
from pspm.numerics.core.communities import has_one_consumer

RESOURCE, CONSUMERS = "resource", "consumers"


class Target(NamedTuple):
    """A variable or a population, by its index; with `stages`, only those of its rows."""

    name: str
    label: str
    unit: str
    variable: int | None = None
    population: int | None = None
    stages: range | None = None
    signed: bool = False


def targets_of(model: Model) -> dict[str, Target]:
    """By their usual names: the variables, and then each population with its stages."""
    labels, found = model.labels, []
    if has_one_consumer(model):
        found.append(Target(RESOURCE, labels.resource, labels.resource_unit, 0))
        if isinstance(model, FileModel):
            found += _of_population(model, 0, CONSUMERS, "")
        else:  # the stage engine tells juveniles from adults, and no more
            found += _with_stages(Target(CONSUMERS, labels.consumer, labels.number_unit, None, 0))
        return {each.name: each for each in found}
    for k, each in enumerate(model.system.variables):
        output = model.outputs[each.name]
        is_word = output.label != each.name and output.label[1:2].islower()
        label = output.label[0].lower() + output.label[1:] if is_word else output.label
        found.append(Target(each.name, label, output.unit, k, signed=each.signed))
    for p, own in enumerate(model.system.populations):
        found += _of_population(model, p, own.name, f"{own.name}.")
    return {each.name: each for each in found}


def _of_population(model: Model, index: int, name: str, prefix: str) -> list[Target]:
    own = model.system.populations[index]
    labels, count = model.labels_of(own.name), len(own.stages)
    whole = Target(name, labels.consumer, labels.number_unit, None, index)
    found = _with_stages(whole, prefix, own.adult_stage, count) if own.adult_stage else [whole]
    for k, stage in enumerate(own.stages):
        if count > 1 and range(k, k + 1) not in [each.stages for each in found]:
            label = f"{whole.label} in the {stage.name} stage"
            found.append(
                Target(prefix + stage.name, label, whole.unit, None, index, range(k, k + 1))
            )
    return found


def _with_stages(whole: Target, prefix: str = "", adult: int = 1, count: int = 2) -> list[Target]:
    parts = {"juvenile": range(adult), "adult": range(adult, count)}
    return [whole] + [
        whole._replace(name=f"{prefix}{word}s", label=f"{word} {whole.label}", stages=stages)
        for word, stages in parts.items()
    ]


def target(model: Model, name: str) -> Target:
    """Also by an output's or a stage's name, and without the prefix of a lone population."""
    known = targets_of(model)
    populations = [x for x in known.values() if x.population is not None and x.stages is None]
    aliases = {f"{each.name}.total": each for each in populations}
    for whole in populations:
        stages = ["juvenile", "adult"]
        if isinstance(model, FileModel):
            stages = [each.name for each in model.system.populations[whole.population or 0].stages]
        for k, stage in enumerate(stages):
            own = whole._replace(label=f"{stage} {whole.label}", stages=range(k, k + 1))
            aliases |= dict.fromkeys([f"{whole.name}.{stage}", f"{whole.name}.{stage}.total"], own)
    if has_one_consumer(model):
        aliases |= {each.label: each for each in known.values()}
    prefix = f"{populations[0].name}." if len(populations) == 1 else ""
    for spelling in (name, normal_name(name), prefix + normal_name(name)):
        if found := known.get(spelling) or aliases.get(spelling):
            return found
    reason = f"{shorten(name)} is no variable, population or stage of {model.name}"
    raise ModelError(f"{reason}; {suggest(name, known)}", "events")


def named_targets(model: Model, names: tuple[str, ...]) -> list[Target]:
    """With no name, all structured populations, or else the usual output or the last variable."""
    if names:
        return list(dict.fromkeys(target(model, name) for name in names))
    known = targets_of(model)
    populations = [x for x in known.values() if x.population is not None and x.stages is None]
    return populations or [known.get(model.outputs.usual.name, list(known.values())[-1])]
