"""Verdicts: stiff lives, equilibria within a hair of where growth stops, and neutral models."""

import json
import math

import numpy as np
import pytest

import pspm
from pspm.cli import main
from pspm.numerics.analyses.stability import _stability
from pspm.numerics.engines import engine_for
from pspm.numerics.engines.one_resource import slabs, zeros
from pspm.numerics.engines.one_resource.spectrum import SizeSpectrum
from pspm.ui import verdict as sentences
from tests.faults import models


@pytest.mark.parametrize("g", [0.2, 51, 70, 3e3, 1e6])
@pytest.mark.parametrize(
    "rates",
    [{}, {"ingestion": "R / (1 + R) * (1 + 1e-12 * x)"}, {"max_age": 100}],
    ids=["size-blind", "all but size-blind", "with a maximum age"],
)
def test_fast_growth_loses_no_root(g, rates):
    model = models.rosenzweig_macarthur(g=g, rates=rates)
    found = pspm.stability(model)
    assert (found.region, found.unstable_roots, found.count_is_exact) == ("II", 2, True)
    assert found.roots[0] == pytest.approx(0.0942857 + 0.4279138j, abs=1e-7)
    assert [each.value for each in pspm.hopf_points(model, "K", (1, 5))] == pytest.approx([13 / 7])


@pytest.mark.parametrize(("K", "mu", "root"), [(0.4, 0.1, -0.075), (0.004, 0.001, -0.001)])
def test_the_leading_root_of_a_very_stable_equilibrium_is_found(K, mu, root):
    rates = {"fecundity": "0.5 * R / (1 + R)"}
    found = pspm.stability(models.size_blind("0.5 * R * (1 - R / K)", rates=rates, g=0, K=K, mu=mu))
    assert found.roots[0] == pytest.approx(root, rel=1e-4)
    assert f"halving every {float(f'{math.log(2) / -root:.2g}'):g}" in sentences.linear(found)


def test_roots_left_of_the_death_rate_are_listed():
    """A chemostat's Jacobian is [[−D − N, −R], [N, 0]], with N = D (K − R) / R."""
    found = pspm.stability(models.size_blind("5 * (3 - R)", "R", mu=2))
    assert found.roots[0] == pytest.approx(max(np.roots([1, 7.5, 5])))
    found = pspm.stability(models.size_blind("2.5 * (2.4 - R)", "R", mu=0.4))
    assert found.roots[0] == pytest.approx(max(np.roots([1, 15, 5])))
    found = pspm.stability(models.size_blind("0.1 * (100 - R)", "R", mu=2))
    assert found.roots[0] == pytest.approx(max(np.roots([1, 5, 9.8]), key=np.imag))


def test_nothing_is_said_of_the_pace_without_a_root():
    """Growth is so slow that χ ends at −1.5, short of the roots at −2.5 ± 1.9i."""
    rates = {"ingestion": "R * (1 + 1e-6 * x)"}
    found = pspm.stability(models.size_blind("0.1 * (100 - R)", "R", rates=rates, mu=2, g=0.01))
    assert (found.region, len(found.roots)) == ("III", 0)
    assert "how fast disturbances fade is open" in found.notes[-1]
    assert "halving" not in sentences.linear(found)


@pytest.mark.parametrize("damage", [math.nan, math.inf, 1e200, "underflow", "bound"])
def test_a_count_that_cannot_be_trusted_is_undecided(damage):
    model = pspm.model("daphnia", mu=0.1)
    (state,) = engine_for(model).equilibria().interior()
    tables, (births, slope) = state.spectrum._tables.copy(), state.spectrum._supply
    seeds, memory = np.empty(24, dtype=complex), np.zeros((0, 2), dtype=complex)
    assert zeros.count_right_of(tables, memory, births, slope, 0.0, 10_000, seeds)[0] == 0
    if damage == "underflow":
        births *= 1e-200
    elif damage == "bound":  # χ is then far greater at high frequencies than its bound allows
        tables[:-1, : slabs.LINK, slabs.WITHIN + 1] *= 1e6
    else:
        tables[0, 0, slabs.IN_V] = damage
    assert (
        zeros.count_right_of(tables, memory, births, slope, 0.0, 10_000, seeds)[0]
        == zeros.UNDECIDED
    )
    supply = births * tables[-1, slabs.WHOLE, slabs.INTAKE]
    found = _stability(model, state, SizeSpectrum(tables, supply, slope).roots(), ())
    assert found.region != "III"
    assert not found.count_is_exact


def test_newborns_that_barely_grow():
    found = pspm.stability(models.slow_starters())
    state = found.equilibrium
    assert (state.resource, state.birth_rate, state.maturation_age) == pytest.approx(
        (1.99211631, 0.945367793, 435.3436), rel=1e-7
    )
    assert found.region == "II"


@pytest.mark.parametrize("P", [0.5, 0.6, 0.8])
@pytest.mark.parametrize("Q", [0.9, 1.0, 1.1])
@pytest.mark.parametrize("mu", [0.005, 0.015])
def test_wherever_newborns_barely_grow_there_is_a_verdict(P, Q, mu):
    found = pspm.stability(models.slow_starters(P=P, Q=Q, mu=mu))
    assert found.region in ("II", "III")
    # Every newborn dies at the same rate, however long it waits.
    assert found.equilibrium.total == pytest.approx(found.equilibrium.birth_rate / mu)


@pytest.mark.parametrize("first", [None, 0.1])
@pytest.mark.parametrize("mu", [0.1, 0.02, 0.004])
def test_the_wait_is_as_long_as_lifetime_offspring_allows(first, mu):
    """Adults leave 20 young, so they mature at age log 20 / mu, in whichever stage they wait."""
    waits = 'growth = "max(x^2 + x * (R - 1), 0)"'
    stages = f"[[stages]]\nfrom_size = {first}\nname = 'larva'\n{waits}\n" if first else ""
    model = models.model(
        {"mu": mu},
        "3 - R",
        {"birth_size": 0.05 if first else 0.1, "ingestion": "R", "mortality": "mu"}
        | {"growth": 1 if first else waits.split('"')[1]},
        stages + '[[stages]]\nname = "adult"\nfrom_size = 1\ngrowth = 0\nfecundity = "20 * mu"',
    )
    state = pspm.equilibrium(model)
    assert state.maturation_age == pytest.approx(math.log(20) / mu, rel=1e-6)
    assert state.resource > 0.9 - 1e-12


def test_roots_beyond_the_range_of_floats_are_not_made_up():
    found = pspm.stability(pspm.model("kappa-rule", mu_b=5e-4))
    assert (found.region, found.count_is_exact, len(found.roots)) == ("II", False, 0)


def test_a_neutral_model_is_called_neutral():
    model = models.lotka_volterra()
    found = pspm.stability(model)
    assert (found.region, found.neutral, found.unstable_roots) == ("undecided", True, 0)
    assert found.roots[0] == pytest.approx(0.5j)
    assert sentences.region(found) == "Neutral"
    plane = pspm.region_map(model, ("mu", 0.05, 1), ("r", 0.25, 4))
    assert (np.unique(plane.cells).tolist(), plane.curves) == ([pspm.Cell.NEUTRAL], ())
    assert [each.stability for each in pspm.equilibrium_branch(model, "r", (1, 2)).stretches] == [
        "neutral"
    ]
    with pytest.raises(pspm.AccuracyError, match="is neutral"):
        pspm.hopf_points(model, "r", (1, 2))


def test_the_command_line_calls_it_neutral(tmp_path, capsys):
    (file := tmp_path / "neutral.toml").write_text(models.lotka_volterra().description.text)
    assert main(["stability", str(file), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["neutral"] is True
    assert main(["stability", str(file)]) == 0
    assert "Neutral equilibrium" in capsys.readouterr().out


def test_a_hopf_point_on_a_sample_is_still_a_hopf_point():
    model = models.rosenzweig_macarthur(mu=0.5)
    assert [each.value for each in pspm.hopf_points(model, "K", (2, 4))] == pytest.approx([3])
    assert pspm.hopf_points(model, "K", (3, 4)) == []
    plane = pspm.region_map(model, ("K", 1, 5), ("g", 0.1, 1))
    assert pspm.Cell.NEUTRAL not in plane.cells
    (curve,) = (each for each in plane.curves if each.kind == "hopf")
    assert curve.x == pytest.approx([3] * 97)
