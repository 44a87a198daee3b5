"""Lyapunov exponents, against reference values, multipliers and roots."""

import math

import numpy as np
import pytest

import pspm
from tests.numerics.analyses.seasons import small_models as small

LORENZ = pspm.model_from_text("""
    format = 2
    [variables]
    x = { rate = "10 * (y - x)", signed = true }
    y = { rate = "x * (28 - z) - y", signed = true }
    z = { rate = "x * y - 8 / 3 * z", signed = true }
""")


@pytest.mark.parametrize(
    ("model", "value"),
    [(small.RICKER.replace(r=3), 0.386), (pspm.model("food-chain"), 0.0068), (LORENZ, 0.906)],
    ids=["Ricker", "food chain", "Lorenz"],
)
def test_chaos_has_its_known_exponent(model, value):
    found = pspm.lyapunov_exponent(model)
    assert (found.value, found.kind) == (pytest.approx(value, rel=0.1), "chaotic")
    assert abs(found.value - value) < 2 * found.error < 0.2 * value


@pytest.mark.parametrize(
    "model",
    [pspm.model("food-chain", b_1=3.2), pspm.model("unstructured", resource="logistic", X_max=1e6)],
    ids=["food chain", "stage model"],
)
def test_a_cycle_without_forcing_has_an_exponent_of_0(model):
    found = pspm.lyapunov_exponent(model)
    assert abs(found.value) < found.error < 1e-4
    assert found.kind == "periodic"


def test_beyond_a_torus_point_an_irregular_run_is_quasi_periodic():
    model = pspm.model("seasonal-predator", b=0.3)
    run = pspm.simulate(model, 400)
    found = pspm.lyapunov_exponent(model, run.state)
    assert (run.outcome, found.kind) == ("irregular", "quasi-periodic")
    assert abs(found.value) < found.error < 0.005


@pytest.mark.parametrize("model", [pspm.model("spawners"), small.CHEMOSTAT, small.MIXED], ids=str)
def test_on_a_stable_orbit_it_is_the_rate_of_the_largest_multiplier(model):
    orbit, found = pspm.seasonal_orbit(model), pspm.lyapunov_exponent(model, accuracy="draft")
    assert found.value == pytest.approx(math.log(abs(orbit.multipliers[0])) / orbit.period, 0.05)
    assert found.kind == "periodic"


def test_at_a_stable_equilibrium_it_is_the_leading_root():
    model = pspm.model("daphnia", mu=0.1)
    found = pspm.lyapunov_exponent(model)
    assert (found.value, found.kind) == (pspm.stability(model).roots[0].real, "steady")


def test_a_layer_finds_chaos_only_beyond_the_doublings():
    layer = pspm.lyapunov_map(small.RICKER, ("r", 1.5, 3.05), ("K", 1, 2), points=10)
    r, is_chaotic = layer.places["r"], np.array(layer.kinds) == "chaotic"
    assert r.min() > 2
    assert r[is_chaotic].min() > 2.69
    assert np.array_equal(np.isfinite(layer.grid()), layer.plane.cells == pspm.Cell.UNSTABLE)
    assert any("Lyapunov" in (trace.name or "") for trace in layer.figure().data)


def test_bad_arguments_are_named():
    with pytest.raises(pspm.ModelError, match="accuracy"):
        pspm.lyapunov_exponent(LORENZ, accuracy="high")
    with pytest.raises(pspm.ModelError, match="exponents"):
        pspm.bifurcation_diagram(small.RICKER, "r", (2, 3), points=None, exponents=True)


def test_swings_that_end_in_extinction_are_not_called_a_cycle():
    fish = pspm.model("spawners", mu=0.05)
    found = pspm.lyapunov_exponent(fish, pspm.simulate(fish).state)
    assert found.value < 0
    assert found.kind in ("steady", "undecided")
