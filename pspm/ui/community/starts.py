"""How a run starts: from which inoculum, near which equilibrium, and with whom added."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from dash import html
from dash.development.base_component import Component

from pspm import Model, ModelError, Start, State
from pspm.compute import WouldWait
from pspm.figures import text
from pspm.numerics.analyses.experiments.inoculum import inoculum, inoculum_keys, levels_at
from pspm.numerics.analyses.experiments.targets import CONSUMERS, RESOURCE
from pspm.numerics.core import CommunityRun, Equilibrium
from pspm.numerics.core.communities import Community, has_one_consumer, in_words
from pspm.ui import controls, settings
from pspm.ui.community import equilibria
from pspm.ui.community.equilibria import AT, FEW, chosen_in, found_for
from pspm.ui.community.verdict import faded
from pspm.ui.link import Changes, Setting, View, nest, read_views, write_views
from pspm.ui.numbers import EntryError
from pspm.ui.work import Work

#: The start from levels that the visitor chooses.
POINT = "point"
#: Where an equilibrium was last seen that has since vanished. The run then shows the collapse.
LOST = "run-from"
#: The changes that leave a start as its menu names it.
FRESH: Changes = {FEW: None, LOST: None}


def level_key(variable: str) -> str:
    return f"start-{variable}"


def _level(name: str, is_signed: bool) -> Setting:
    def check(level: float, view: View) -> None:
        if level < 0 and not is_signed:
            raise EntryError("It cannot start below zero.")

    return settings.optional(level_key(name), check)


def _read_lost(text: str, view: View) -> tuple[View, ...]:
    places = read_views(text, view.identity, [equilibria.SETTINGS])[:1]
    if any(each.identity != view.identity for each in places):
        raise EntryError("A run can only start from an equilibrium of the same model.")
    return places


def _still_lost(before: View, view: View, work: Work | None) -> str:
    """The last place with an equilibrium of the species that were there, while here has none."""
    if work is None or view.model.key == before.model.key:
        return before.texts[LOST]
    with suppress(WouldWait, ModelError):
        (last,) = before[LOST] or (before,)
        old, found = chosen_in(last, found_for(last, work)), found_for(view, work)
        new = chosen_in(view, found)
        if old and new and new.name.present < old.name.present and not found.named(old.name):
            values = {k: text for k, text in last.model_query.items() if k not in last.identity}
            return nest([values | {AT: equilibria.write_name(old.name)}])
    return ""


def settings_after(start: str) -> Callable[[Model], Sequence[Setting]]:
    """The keys that add to the key `start`, which names the kind of start."""
    follows = ("model", start)
    common = (
        Setting(LOST, lambda view: (), _read_lost, write_views, follows, carry=_still_lost),
        settings.flags(FEW, lambda view: equilibria.species_names(view.model), follows=follows),
    )

    def of(model: Model) -> Sequence[Setting]:
        levels = (_level(key, own.signed) for key, own in inoculum_keys(model).items())
        return (*(() if has_one_consumer(model) else common), *levels)

    return of


def _place(view: View, work: Work) -> Equilibrium | None:
    """None for the default equilibrium, and where they cannot be found: the run then says more."""
    with suppress(ModelError):
        return equilibria.equilibrium_of(view, work)
    return None


def near_equilibrium(view: View, work: Work, kick: float) -> Start:
    if view[FEW]:
        with suppress(ModelError):
            chosen = chosen_in(view, found_for(view, work))
            if few := [name for name in view[FEW] if not chosen or name not in chosen.name.present]:
                return Start.community(at=_place(view, work), few=few)
    elif view[LOST]:
        return Start.near_equilibrium(0.0, at=_place(view[LOST][0], work))
    return Start.near_equilibrium(kick, at=_place(view, work))


def _levels(view: View) -> dict[str, float]:
    given = {key: view[level_key(key)] for key in inoculum_keys(view.model)}
    return {name: level for name, level in given.items() if level is not None}


def from_levels(view: View, work: Work) -> Start:
    if has_one_consumer(view.model):
        given = _levels(view)
        usual = {} if {RESOURCE, CONSUMERS} <= given.keys() else work(usual_levels, view.model)
        return inoculum(view.model, usual | given)
    return replace(inoculum(view.model, _levels(view)), at=_place(view, work), few=view[FEW])


def usual_levels(model: Model) -> dict[str, float]:
    return levels_at(model, Start.near_equilibrium(0.0))


def from_state(view: View, state: State) -> Start | State:
    """Where another run has ended, or a point of a cycle."""
    return Start.community(at=state, few=view[FEW]) if view.settings.get(FEW) else state


def level_fields(model: Model) -> list[Component]:
    known = inoculum_keys(model)
    labels = {
        k: text.capital(x.label) if k == x.name else f"Their {x.label}" for k, x in known.items()
    }
    fields = [controls.number_field(level_key(k), labels[k], x.unit) for k, x in known.items()]
    hint = "The rest starts as at the equilibrium."
    if any(each.population is not None for each in known.values()):
        hint += " Animals that you put in are newborns, unless you say otherwise."
    return [*fields, html.P(hint, className="hint")]


def _who(model: Model, names: Sequence[str] | Community) -> str:
    return in_words(model, frozenset(names))


def traits(view: View, start: str) -> dict[str, str]:
    """What tells this start from others of its kind, by key, each in a few words."""
    model = view.model
    levels = _levels(view).items() if start == POINT else ()
    given = {level_key(k): f"{k} starts at {text.number(x, 6)}" for k, x in levels}
    if has_one_consumer(model):
        return given
    found = {FEW: f"a few {_who(model, view[FEW])} added" if view[FEW] else "none added"} | given
    if start in ("equilibrium", "orbit", POINT):
        name = view[AT]
        own = name and f"with {_who(model, name.present)}" + f" ({name.rank})" * (name.rank > 1)
        found[AT] = own or "usual equilibrium"
        found[LOST] = "after a collapse" if view[LOST] else "no collapse"
    return found


def origin(view: View, start: str) -> list[Component]:
    """A sentence on where the run began, if the menu of starts does not say it all."""
    model = view.model
    if view[FEW] and start not in ("cohort", "model"):
        words, undo = f"A few {_who(model, view[FEW])} were added at the start. ", "Leave them out"
    elif view[LOST] and start == "equilibrium":
        (last,) = view[LOST]
        moved = ", ".join(
            f"{text.plain_symbol(each)} = {text.number(last.model[name], 4)}"
            for name, each in model.parameters.items()
            if last.model[name] != model[name]
        )
        words, undo = f"It starts as the community was at {moved}. ", "Skip the collapse"
    else:
        return []
    return [html.P([words, controls.button(undo, FRESH, kind="quiet")], className="hint")]


def invitations(view: View, run: CommunityRun, start: str) -> list[Component]:
    """A button for each species that is missing. The page must offer `continue_with_few`."""
    buttons = []
    for name in equilibria.species_names(view.model):
        label = f"Add a few {_who(view.model, [name])}"
        if name in run.absent and start not in ("cohort", "model"):
            few = ",".join([*view[FEW], name])
            buttons.append(controls.button(label, {LOST: None, FEW: few}))
        elif name not in run.present - faded(run) and name not in view[FEW]:
            buttons.append(controls.button(label, action="continue_with_few", argument=name))
    return buttons
