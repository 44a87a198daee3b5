"""An engine that the analyses have never seen, for a model with outputs of its own.

Rosenzweig and MacArthur: N' = N (1 − N/K) − N P / (1 + N), and P' = (N / (1 + N) − d) P. Predators
invade at K = N* = d / (1 − d), and the equilibrium has a Hopf point at K = 1 + 2 N*.
"""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import pspm
from pspm.figures import theme
from pspm.figures.diagram import whole_diagram
from pspm.models import Model, Parameter, View, tree
from pspm.models.model import Description
from pspm.models.outputs import Output, Outputs
from pspm.numerics.core.engine import Engine
from pspm.numerics.core.equilibria import SteadyState
from pspm.numerics.engines import ENGINES
from pspm.numerics.engines.family import TableFamily
from pspm.numerics.engines.matrix_spectrum import MatrixSpectrum


class PredatorPrey(Model):
    outputs = Outputs(
        [Output("N", "Prey", "g", "resource"), Output("P", "Predators", "kg", "consumers")], "P"
    )


@dataclass(frozen=True)
class Densities(pspm.Equilibrium):
    N: float = 0.0
    P: float = 0.0


class Solver:
    def __init__(self, model):
        self.model = model

    def interior(self, changes=None):
        there = self.model.unchecked(changes or {})
        if self.invasion(changes or {}) <= 0:
            return []
        k, n = there["K"], there["d"] / (1 - there["d"])
        p = (1 - n / k) * (1 + n)
        jacobian = [[1 - 2 * n / k - p / (1 + n) ** 2, -there["d"]], [p / (1 + n) ** 2, 0]]
        return [SteadyState(Densities(there, N=n, P=p), MatrixSpectrum(np.array(jacobian)))]

    def why_none(self):
        return "Predators starve."

    def boundary(self, changes):
        there = self.model.unchecked(changes)
        return Densities(there, N=there["K"])

    def invasion(self, changes):
        there = self.model.unchecked(changes)
        return there["K"] / (1 + there["K"]) - there["d"]

    def family(self, names, samples, is_unique=True):
        return TableFamily(self, self.model, names, is_unique)


class OnlyEquilibria(Engine):
    def __init__(self, model):
        self.model = model

    def lacks(self, capability):
        return "" if capability.name == "EQUILIBRIA" else "it knows only equilibria"

    def equilibria(self):
        return Solver(self.model)

    def simulator(self):
        raise pspm.NotCoveredError("it knows only equilibria")


@pytest.fixture
def model(monkeypatch):
    monkeypatch.setitem(ENGINES, PredatorPrey, OnlyEquilibria)
    parameters = {"K": Parameter("K", 2.0, 0.1, 9, "K"), "d": Parameter("d", 0.5, 0.1, 0.8, "d")}
    named = {"name": "predator-prey", "title": "", "digest": "", "supplies": {None: tree.ZERO}}
    view = View("d", "K", (0.1, 0.8), (0.2, 9))
    return PredatorPrey(Description(parameters=parameters, view=view, **named))


def test_stability_and_sensitivity(model):
    found = pspm.stability(model)
    assert (found.region, found.prey_escape) == ("III", False)
    assert found.equilibrium.to_csv().split() == ["N,P", "1.0,1.0"]
    assert pspm.stability(model.replace(K=4)).unstable_roots == 2
    assert pspm.stability(model.replace(K=0.5)).reason == "Predators starve."
    assert pspm.stability(model, plasticity=[]).notes == ("It knows only equilibria.",)
    assert pspm.sensitivity(model)["N"] == pytest.approx([0, 2], abs=1e-8)


def test_a_diagram_has_its_bifurcations_and_its_own_outputs(model):
    diagram = pspm.bifurcation_diagram(model, "K", (0.2, 9), points=None)
    (threshold,), (hopf,) = diagram.equilibria.thresholds, diagram.equilibria.hopf_points
    assert threshold.outputs == pytest.approx({"N": 1, "P": 0}, abs=1e-6)
    assert (threshold.value, hopf.value, hopf.omega) == pytest.approx(
        (1, 3, math.sqrt(1 / 6)), 1e-6
    )
    assert diagram.notes == ("Cycles are not followed: it knows only equilibria.",)
    assert list(diagram.equilibria.table())[-3:] == ["N", "P", "special_point"]
    ends = zip(diagram.equilibria["special_point"], diagram.equilibria["K"], strict=True)
    assert {(kind, round(at, 5)) for kind, at in ends if kind} == {("invasion", 1), ("hopf", 3)}
    figure = whole_diagram(diagram)
    assert figure["layout"]["yaxis"]["title"]["text"] == "Predators (kg)"
    assert np.nanmax([np.nanmax(theme.unpacked(each["y"])) for each in figure["data"]]) == (
        pytest.approx(2 * (1 - 1 / 9))
    )


def test_a_map_has_the_curves_of_the_closed_form(model):
    curves = {curve.kind: curve for curve in pspm.region_map(model).curves}
    assert curves.keys() == {"existence", "hopf"}
    for kind, exact in (("existence", lambda n: n), ("hopf", lambda n: 1 + 2 * n)):
        d = curves[kind].x
        assert curves[kind].y == pytest.approx(exact(d / (1 - d)), rel=1e-4)


def test_what_an_engine_lacks_is_refused_with_a_reason(model):
    with pytest.raises(pspm.NotCoveredError, match="no individuals"):
        pspm.life_course(model)
    assert pspm.diagnose(model) == ()
