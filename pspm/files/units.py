"""The unit of each column of a result's table, which follows from its name."""

import re

from pspm.models import Model
from pspm.models.outputs import Labels, per
from pspm.numerics.core import Table
from pspm.numerics.core.communities import has_one_consumer

_TIMES = (
    "t",
    "clock",
    "age",
    "born",
    "period",
    "hopf_period",
    "cycle_period",
    "youngest_adult_age",
)
_RATES = (
    *("real", "imaginary", "root_real", "root_imaginary", "omega"),
    *("mortality", "fecundity", "mean_fecundity", "lyapunov_exponent", "lyapunov_error"),
)
_SUMMARY = re.compile(r"_(?:min|max|mean|census)(?:_reached)?$")


def units_of(model: Model, table: Table, population: str = "") -> dict[str, str]:
    """Empty for a column that has none, or whose unit differs from row to row."""
    if "time_unit" in table:  # runs of several models, which name their own
        return {}
    names = () if has_one_consumer(model) else [each.name for each in model.system.populations]
    population = population or next(iter(names), "")
    labels = model.labels_of(population) if population else model.labels
    known = _by_name(labels)
    if model.is_seasonal:  # multipliers, and not roots
        known |= dict.fromkeys(("real", "imaginary"), "")
    for name, (_, unit) in model.state_captions(population).items() if population else ():
        known |= {name: unit, f"states.{name}": unit, f"growth.{name}": per(unit, labels.time_unit)}
    if "parameter" not in table and "survival" not in table:  # no elasticities, and no one life
        known |= {name: each.unit for name, each in model.outputs.steady.items()}
    if "born" in table:  # year classes
        known["biomass"] = labels.mass_unit
    parameters = {name: each.unit for name, each in model.parameters.items()}
    # A table through time or through a life has no parameter, whatever one is called.
    known = parameters | known if "t" in table or "age" in table else known | parameters
    return {name: known.get(name, known.get(_SUMMARY.sub("", name), "")) for name in table}


def _by_name(labels: Labels) -> dict[str, str]:
    time, size = labels.time_unit, labels.size_unit
    found = dict.fromkeys(_TIMES, time) | dict.fromkeys(_RATES, per("", time))
    found |= dict.fromkeys(("size", "sizes", "from_size", "to_size"), size)
    found |= dict.fromkeys(("mean_square_size", "adult_mean_square_size"), size and f"{size}²")
    found |= dict.fromkeys(("number", "numbers"), labels.number_unit)
    found |= dict.fromkeys(("pseudo_steady_resource", "minimum_food"), labels.resource_unit)
    return found | {"growth": size and per(size, time)}
