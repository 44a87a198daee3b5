"""The `check` of a question that asks for a number: which live result it is, and how closely."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pspm
from pspm.figures import text
from pspm.models import Model
from pspm.models.document import Section
from pspm.models.errors import suggest
from pspm.models.tree import Node
from pspm.numerics.core import LifeCourse, Outcome
from pspm.numerics.core.communities import has_one_consumer
from pspm.ui import run_view
from pspm.ui.community import equilibria, lives
from pspm.ui.diagram import request
from pspm.ui.evolution import keys as evolution
from pspm.ui.link import Settings, View
from pspm.ui.map_view import PLASTICITY
from pspm.ui.model_link import Query
from pspm.ui.numbers import EntryError
from pspm.ui.teaching.kinds.base import parameter_scope
from pspm.ui.teaching.kinds.life import HELD, life_of
from pspm.ui.teaching.preset import refuse_unused
from pspm.ui.teaching.views import RUN, accepted, checked_view, keys_of, read_values, with_values
from pspm.ui.work import Work

USUAL_TOLERANCE = "5%"
_PERCENT = re.compile(r"\s*([0-9]{1,2}(?:[.,][0-9]{1,9})?)\s*%\s*")


def _stability(view: View, work: Work) -> pspm.Stability:
    return equilibria.stability_of(view, work, plasticity=view[PLASTICITY.key])


def _at_equilibrium(view: View, work: Work, output: str) -> list[float]:
    found = _stability(view, work).equilibrium
    return [found[output]] if found else []


def _leading_root(view: View, work: Work, _: str) -> list[float]:
    return [root.real for root in _stability(view, work).roots[:1]]


def _settled(view: View, work: Work) -> pspm.Run:
    run = run_view.run_of(view, work, detail=False)
    if run.outcome == Outcome.UNSETTLED:
        raise EntryError("The run of this view has not settled, so there is no value to check.")
    return run


def _branch(view: View, work: Work) -> pspm.EquilibriumBranch:
    if (diagram := request.equilibria_of(view, work)).equilibria is None:
        raise EntryError(" ".join(diagram.notes))
    return diagram.equilibria


def _thresholds(kind: str) -> Callable[[View, Work, str], list[float]]:
    return lambda view, work, _: [x.value for x in _branch(view, work).thresholds if x.kind == kind]


def _life(view: View, work: Work) -> LifeCourse:
    return life_of(view, work) if has_one_consumer(view.model) else lives.life_of(view)


class Quantity(NamedTuple):
    """What `result` can name. `of` is "output", "formula", a link's key for a parameter, or ""."""

    words: str
    of: str
    settings: Settings
    values: Callable[[View, Work, str], Sequence[float | None]]


_LINEAR, _BRANCH = (PLASTICITY, equilibria.SETTINGS), request.REQUEST_SETTINGS
QUANTITIES = {
    "equilibrium": Quantity("equilibrium", "output", _LINEAR, _at_equilibrium),
    "leading-root": Quantity("root", "", _LINEAR, _leading_root),
    "period": Quantity("cycle", "", RUN, lambda v, w, _: [_settled(v, w).period]),
    "min": Quantity("run", "output", RUN, lambda v, w, of: [_settled(v, w).extent(of)[0]]),
    "max": Quantity("run", "output", RUN, lambda v, w, of: [_settled(v, w).extent(of)[1]]),
    "mean": Quantity("run", "output", RUN, lambda v, w, of: [_settled(v, w).mean(of)]),
    "hopf": Quantity(
        "Hopf point",
        request.OVER,
        _BRANCH,
        lambda v, w, _: [each.value for each in _branch(v, w).hopf_points],
    ),
    "invasion": Quantity("invasion threshold", request.OVER, _BRANCH, _thresholds("invasion")),
    "fold": Quantity("fold", request.OVER, _BRANCH, _thresholds("fold")),
    "maturation-age": Quantity(
        "maturation", "", HELD, lambda v, w, _: [_life(v, w).maturation_age]
    ),
    "offspring": Quantity("life", "", HELD, lambda v, w, _: [_life(v, w).offspring]),
    "strategy": Quantity(
        "singular strategy",
        evolution.TRAIT,
        evolution.SETTINGS,
        lambda v, w, _: [each.value for each in evolution.pairs_of(v, w).strategies],
    ),
    "formula": Quantity("finite value", "formula", (), lambda v, w, _: []),
}


@dataclass(frozen=True)
class Check:
    """`values` override those of the step. `within` is a share if `relative`, else an amount."""

    quantity: Quantity
    of: str
    formula: Node | None
    values: Query
    within: float
    relative: bool
    unit: str

    @property
    def tolerance(self) -> str:
        return f"{100 * self.within:g}%" if self.relative else text.amount(self.within, self.unit)

    def view(self, query: Query) -> View:
        """Given the step's values."""
        return accepted(query | self.values, self.quantity.settings)

    def results(self, query: Query, work: Work) -> list[float]:
        """The right answers. Of several Hopf points, say, any will do."""
        view = self.view(query)
        found: Sequence[float | None] = (
            [view.model.constant(self.formula)]
            if self.formula
            else self.quantity.values(view, work, self.of)
        )
        if finite := [float(each) for each in found if each is not None and math.isfinite(each)]:
            return finite
        raise EntryError(f"No {self.quantity.words} was found in this view to check a number with.")

    def accepts(self, answer: float, results: Sequence[float]) -> bool:
        return any(
            abs(answer - x) <= self.within * (abs(x) if self.relative else 1) for x in results
        )


def read_check(section: Section, step_values: Query, model: Query) -> Check:
    """Check all that can be checked without computing. `model` is that of the question's answer."""
    section.allow("result", "of", "within", "unit", "set")
    section.get("result", str, f"one of {', '.join(QUANTITIES)}, in quotes")
    quantity = QUANTITIES[section.choice("result", list(QUANTITIES), "")]
    own = with_values(section.section("set"), model)
    # The defaults of some settings need an equilibrium, which a list of lessons must not wait for.
    offered = quantity.settings if any("-" in key for key in own.content) else ()
    view = checked_view([Section(step_values, section.path, section.lines), own], offered)
    refuse_unused(own, keys_of(view), view.model)
    of, formula, values = "", None, read_values(own)
    if quantity.of == "formula":
        formula = parameter_scope(section, view.model).read(section, "of", ())
    elif quantity.of:
        of = _subject(section, view.model, quantity.of == "output")
        values |= {} if quantity.of == "output" else {quantity.of: of}
    elif "of" in section:
        raise section.error("of", "this result is not of an output or a parameter; leave it out")
    return Check(quantity, of, formula, values, *_tolerance(section), section.text("unit"))


def _subject(section: Section, model: Model, is_output: bool) -> str:
    kind, names = ("an output", model.outputs) if is_output else ("a parameter", model.parameters)
    name: str = section.get("of", str, f"the name of {kind}, in quotes")
    name = model.outputs.canonical(name) if is_output else name
    if name not in names:
        raise section.error("of", f"{name[:40]!r} is not {kind}; {suggest(name, names)}")
    return name


def _tolerance(section: Section) -> tuple[float, bool]:
    wanted = 'a share in quotes, such as "5%", or an amount above 0, such as 0.5'
    given = section.get("within", (str, int, float), wanted, USUAL_TOLERANCE)
    if isinstance(given, str):
        share = _PERCENT.fullmatch(given)
        within = float(share[1].replace(",", ".")) / 100 if share else 0.0
    else:
        within = section.number("within")
    if not within > 0:
        raise section.error("within", f"must be {wanted}")
    return within, isinstance(given, str)
