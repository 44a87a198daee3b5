"""The spreads of the parameters in a link, in per cent, and the draws that they ask for."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from pspm import Model
from pspm.numerics.analyses.uncertainty import MAX_SPREAD
from pspm.numerics.core import Floats
from pspm.numerics.engines import engine_for
from pspm.ui import settings
from pspm.ui.link import Setting, View
from pspm.ui.numbers import EntryError, parse_number, quoted

PART, DRAWS, CORRELATIONS = "lab-part", "draws-count", "draws-correlations"
SURE = "spread"  # the value of PART that shows them
USUAL_SPREAD, MAX_DRAWS = 10.0, 5000
#: Where a verdict takes about a millisecond, some tens of them, and some tenths of a second.
_USUAL_DRAWS = 500.0, 200.0, 40.0


def key(name: str) -> str:
    return f"spread-{name}"


def names_of(model: Model) -> list[str]:
    return [name for name, each in model.parameters.items() if not each.integer]


def _check_spread(value: float, view: View) -> None:
    if not 0 <= value <= 100 * MAX_SPREAD:
        raise EntryError(f"A spread is from 0 to {100 * MAX_SPREAD:g}%.")


def _check_draws(count: float, view: View) -> None:
    if not (count.is_integer() and 1 <= count <= MAX_DRAWS):
        raise EntryError(f"Give a whole number from 1 to {MAX_DRAWS}.")


def _usual_draws(view: View) -> float:
    return _USUAL_DRAWS[2 if view.model.is_seasonal else engine_for(view.model).is_for_communities]


def _read_correlations(text: str, view: View) -> dict[tuple[str, str], float]:
    found = {}
    for item in filter(None, text.split(",")):
        first, second, value = [*item.split(":"), "", ""][:3]
        if first == second or not {first, second} <= view.model.parameters.keys():
            raise EntryError(f"{quoted(item)} is not two parameters and their correlation.")
        found[first, second] = parse_number(value)
    return found


def _write_correlations(pairs: Mapping[tuple[str, str], float]) -> str:
    return ",".join(f"{first}:{second}:{value:.6g}" for (first, second), value in pairs.items())


def spread_settings(model: Model) -> Sequence[Setting]:
    return (
        *(
            settings.number(key(x), lambda view: USUAL_SPREAD, _check_spread)
            for x in names_of(model)
        ),
        settings.number(DRAWS, _usual_draws, _check_draws),
        Setting(CORRELATIONS, lambda view: {}, _read_correlations, _write_correlations),
    )


def arguments_of(view: View) -> dict[str, Any]:
    """Those of `pspm.uncertainty`. A parameter that is 0 has no relative spread."""
    own = {name: view[key(name)] / 100 for name in names_of(view.model) if view.model[name]}
    if not (spreads := {name: size for name, size in own.items() if size}):
        raise EntryError("No parameter has a spread. Give one a spread above 0.")
    pairs, found = view[CORRELATIONS], {"spreads": spreads, "draws": int(view[DRAWS])}
    matrix = [
        [pairs.get((a, b), pairs.get((b, a), float(a == b))) for a in spreads] for b in spreads
    ]
    return found | ({"correlation": matrix} if pairs else {})


def keys_for(
    model: Model, spreads: Mapping[str, float], correlation: Floats | None = None
) -> dict[str, str]:
    """The link that shows these spreads, and none of the other parameters."""
    matrix = np.eye(len(spreads)) if correlation is None else correlation
    pairs = {(a, b): matrix[i, j] for (i, a), (j, b) in combinations(enumerate(spreads), 2)}
    own = {key(name): f"{100 * spreads.get(name, 0.0):.6g}" for name in names_of(model)}
    return own | {
        PART: SURE,
        CORRELATIONS: _write_correlations({k: x for k, x in pairs.items() if x}),
    }
