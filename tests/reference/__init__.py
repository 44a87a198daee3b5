"""Right answers. Each file's "about" says how its values were computed."""

import json
from pathlib import Path


def load(name):
    return json.loads((Path(__file__).parent / f"{name}.json").read_text(encoding="utf-8"))


def matching(equilibria, values):
    """The equilibrium that is nearest to these outputs, by relative differences."""

    def distance(state):
        return sum(abs(state[k] - x) / (abs(state[k]) + abs(x) or 1) for k, x in values.items())

    return min(equilibria, key=distance)


def nonzero(model, state):
    """The variables and populations that are not 0, as `communities.json` names them."""
    system = model.system
    variables = {each.name for each in system.variables if state[each.name]}
    return variables | {each.name for each in system.populations if each.name in state.present}
