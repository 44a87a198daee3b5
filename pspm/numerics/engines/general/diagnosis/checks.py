"""Mistakes of biology in a community that reads without error, each placed at its line.

The environments that certainly occur are the equilibria, and where the variables go with no
populations about. A run that cycles also meets poorer ones, in any combination with the states that
individuals have reached elsewhere. A fault in the first kind is a mistake, and in the second a
caution.
"""

from collections.abc import Iterator


from pspm.models import ModelError, SystemModel, tree
from pspm.models.tree import TIME, ZERO, Node
from pspm.numerics.core import Progress, Remark

from .community import Community, remark_on
from .lives import Lives


def diagnose(model: SystemModel, report: Progress) -> tuple[Remark, ...]:
    """What is wrong or surprising in a model file at its current values, the gravest first."""
    report(0.0)
    community = Community(model)
    lives = [Lives(community, index) for index in range(len(model.system.populations))]
    steps = [
        *(each.rates for each in lives),
        community.rates,
        *(each.life_cycle for each in lives),
        *(each.regulation for each in lives),
        community.ceilings,
        community.balance,
        *(each.shrinking for each in lives),
        lambda: community.overdrawing([each.overdrawing for each in lives]),
        community.outputs,
        lambda: _idle_parts(model),
    ]
    return community.run(steps, report)


def _idle_parts(model: SystemModel) -> Iterator[Remark]:
    """Parts of the file that do not do what they seem to."""
    system, start = model.system, model.general.start
    formulas: list[Node | None] = [*system.rates, *system.outputs.values(), system.period]
    for index, population in enumerate(system.populations):
        stages = population.stages
        formulas += [*population.birth, population.max_age, population.pulse_interval]
        formulas += [stage.mass for stage in stages]
        is_split = stages[0].fecundity is ZERO and len(stages) > 1
        if is_split and all(stage.name != "adult" for stage in stages):
            reason = f'no stage of {population.name} is named "adult", so all are counted as adults'
            yield remark_on("note", model.formula_error(index, len(stages) - 1, "begins", reason))
    if start:
        formulas += start.variables
        for each in start.populations.values():
            formulas += [*each.numbers, each.density, *(f for g in each.given.values() for f in g)]
        try:
            _ = model.community_start
        except ModelError as error:
            yield Remark(
                "caution", f"this start cannot be used: {error.reason}", error.field, error.line
            )
    formulas += model.description.supplies.values()
    for name in model.parameters.keys() - model.parameters_in(*filter(None, formulas)):
        yield remark_on(
            "note", model.error_at(f"parameters.{name}", f"{name} has no effect on any rate")
        )
    if system.period and TIME not in tree.walk(*system.rates) and not model.pulse_interval:
        yield remark_on(
            "note", model.error_at("period", "no rate uses t, so the period has no effect")
        )
