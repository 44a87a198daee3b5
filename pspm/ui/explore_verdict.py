"""What Explore says of its point, from an equilibrium's roots or a yearly orbit's multipliers."""

from contextlib import suppress

from dash import html
from dash.development.base_component import Component

from pspm import ModelError, Run, SeasonalOrbit, Stability, lyapunov_exponent
from pspm.figures.diagram.orbit import multipliers
from pspm.figures.roots import roots
from pspm.figures.theme import Figure
from pspm.numerics.core import Table
from pspm.ui import readouts, run_view
from pspm.ui.community import equilibria, starts
from pspm.ui.link import View
from pspm.ui.map_view import PLASTICITY
from pspm.ui.numbers import sentence
from pspm.ui.seasons import orbits
from pspm.ui.work import Updates, Work

PLACES = ("explore-roots", "explore-linear", "explore-facts", "explore-equilibria")


def found_for(view: View, work: Work) -> Stability | SeasonalOrbit:
    if view.model.is_seasonal:
        return orbits.orbit_of(view, work)
    return equilibria.stability_of(view, work, plasticity=view[PLASTICITY.key])


def _is_hasty(view: View) -> bool:
    return view.dragging and view.model.is_seasonal


def key(view: View) -> object:
    """Everything that the verdict depends on."""
    return view.model.key, view[PLASTICITY.key], view.texts.get(equilibria.AT), _is_hasty(view)


def drawn(view: View, work: Work) -> Updates:
    """All of `PLACES`, since the browser would ask again for any that was left out."""
    try:
        found = orbits.if_quick(view) if _is_hasty(view) else found_for(view, work)
    except ModelError as error:
        # In the verdict's own place, since the run's outcome beside it still holds.
        return _said(html.P(["No linear verdict. ", sentence(error)]))
    if found is None:
        return _said(html.P("The verdict follows when you let go."))
    if isinstance(found, SeasonalOrbit):
        figure = multipliers(found.multipliers, is_forced=True)
        return _said(readouts.seasonal(found), readouts.seasonal_facts(found), figure)
    listed = equilibria.chooser(view, work, {run_view.START: "equilibrium", **starts.FRESH})
    return _said(readouts.linear(found), readouts.facts(found), roots(found), listed)


def _said(
    verdict: Component,
    facts: list[Component] | None = None,
    spectrum: Figure | None = None,
    listed: Component | None = None,
) -> Updates:
    return {
        "explore-equilibria": {"children": listed},
        "explore-linear": {"children": verdict},
        "explore-facts": {"children": facts},
        "explore-roots": {"figure": spectrum},
    }


def spectrum_table(view: View, work: Work) -> Table:
    if isinstance(found := found_for(view, work), SeasonalOrbit):
        return {"real": found.multipliers.real, "imaginary": found.multipliers.imag}
    return found.table()


def orbits_key(view: View) -> object:
    return view.model.is_seasonal and (view.dragging or key(view))


def other_orbits(view: View, work: Work) -> Component | None:
    """The search takes far longer than the verdict, so it waits until a slider is let go."""
    if not view.model.is_seasonal or view.dragging:
        return None
    return orbits.listing(view, work, {run_view.START: run_view.ORBIT, **starts.FRESH})


def may_be_chaotic(view: View, work: Work, run: Run) -> bool:
    """A run of the usual length seldom has enough years to show that irregularity lasts."""
    if run.outcome == "unsettled" and view.model.is_seasonal:
        with suppress(ModelError):
            return orbits.orbit_of(view, work).region == "II"
        return True
    return run.outcome == "irregular"


def chaos(view: View, work: Work, run: Run) -> list[Component]:
    """What the run's Lyapunov exponent shows. It is computed in a job."""
    try:
        found = work(lyapunov_exponent, view.model, "slow", start=run.survivors)
    except ModelError as error:
        return [html.P(["No Lyapunov exponent. ", sentence(error)], className="hint")]
    return readouts.chaos(found, run)
