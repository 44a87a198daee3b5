"""Who takes part in a cycle. The other species stay at 0, and have no place in its vector."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pspm.models import SystemModel, tree
from pspm.models.species import Species, species_of, vanishing
from pspm.numerics.core import Integers, SystemState
from pspm.numerics.core.communities import Community, species_in
from ..runs.outcome import amounts_of


@dataclass(frozen=True, eq=False)
class Residents:
    """The species of one cycle.

    Attributes:
        variables: The indices of those that need not be 0.
        felt: The slots of such variables, and of the totals, that residents' lives read.
        amounts: For each species, the output that says how much there is of it.
        lead: The output whose peak fixes the phase.
    """

    species: tuple[Species, ...]
    absent: tuple[Species, ...]
    variables: Integers
    populations: tuple[int, ...]
    felt: Integers
    amounts: dict[Community, str]
    lead: str

    @classmethod
    def of(cls, model: SystemModel, state: SystemState) -> Self:
        system, there, amounts = model.system, species_in(model, state), amounts_of(model)
        gone = vanishing(model, there)
        variables = [k for k in range(len(system.variables)) if k not in gone]
        populations = tuple(each.population for each in there if each.population is not None)
        read = set(tree.walk(*(rate for p in populations for rate in system.populations[p].rates)))
        slots = [*(system.variable_slots[k] for k in variables), *system.total_slots]
        names = [system.variables[k].name for k in variables] + [each.name for each in there]
        return cls(
            species=there,
            absent=tuple(each for each in species_of(model) if each not in there),
            variables=np.array(variables, np.int64),
            populations=populations,
            felt=np.array([k for k in slots if tree.slot(k) in read], np.int64),
            amounts={each.names: amounts[each.name][0] for each in there},
            lead=amounts[names[0]][0] if names else next(iter(model.outputs)),
        )
