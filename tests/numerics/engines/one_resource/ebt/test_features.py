"""Jumps and peaks that fall between steps are found from the formula."""

import math

import pytest

import pspm
from pspm.numerics.engines.one_resource.ebt.features import life_knots, moving_edge
from pspm.numerics.engines.one_resource.ebt.scales import scales_of
from tests.faults import models
from tests.numerics.models import model_from


def spiked(width):
    return model_from(
        f"""
birth_size = 0.1
growth = "R / (1 + R) * (2 - s)"
ingestion = "R * s"
mortality = "0.2 + {0.06 / width} * exp(-((s - 0.6) / {width})^2)"
""",
        supply="0.3 * (3 - R)",
        rest='[[stages]]\nname = "adult"\nfrom_size = 1\nfecundity = "R * s"',
    )


@pytest.mark.parametrize("width", [0.01, 0.002, 1e-6])
def test_a_narrow_peak_in_mortality_is_resolved(width):
    model = spiked(width)
    run = pspm.simulate(model, 150, accuracy="draft")
    assert (run.outcome, run.notes) == ("steady", ())
    assert run.resource[-1] == pytest.approx(pspm.equilibrium(model).resource, rel=1e-3)


@pytest.mark.parametrize("width", [0.002, 1e-6])
def test_a_brief_harvest(width):
    harvest = f"mu + log(10) * exp(-((t - 100.1) / {width})^2) / ({width} * sqrt(pi))"
    model = models.size_blind("2 - R", rates={"mortality": harvest})
    before, after = (pspm.simulate(model, 100.1 + side * 6 * width) for side in (-1, 1))
    assert after.total[-1] / before.total[-1] == pytest.approx(0.1, rel=2e-3)


@pytest.mark.parametrize("stage", [True, False])
def test_a_sum_that_counts_adults_only(stage):
    """Nicholson's blowflies (Gurney et al. 1980) settle at N0 log(P / delta) adults."""
    adult = "min(1, max(0, (x - 15) * 1e6 + 1))"
    rates = {"birth_size": 0, "growth": 1, "ingestion": 0, "mortality": 0}
    rest = f'[population]\nsymbol = "N"\nweight = "{adult}"\n'
    if stage:
        rest += '[[stages]]\nname = "adult"\nfrom_size = 15\ngrowth = 0\nmortality = 0.175\n'
        rest += 'fecundity = "1.5 * exp(-N / 500)"'
    else:
        rates |= {"mortality": f"0.175 * {adult}", "fecundity": f"1.5 * exp(-N / 500) * {adult}"}
    start = pspm.Start.cohorts(1, [15], [100])
    run = pspm.simulate(models.model({}, "1 - R", rates, rest), 1500, start)
    adults = run.mean("adults") if stage else run.mean("total") / (1 + 15 * 0.175)
    assert abs(adults / (500 * math.log(1.5 / 0.175)) - 1) < min(2e-4, 3 * run.error)


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        ({"growth": "0.5 + 0.4 * tanh(1e4 * (x - 1))"}, "growth jumps near size"),
        ({"mortality": "mu * (1 + 0.2 * tanh(1e4 * (x - R)))"}, "an edge near size 0.4"),
        ({"mortality": "mu + 1e3 * exp(-((t - age - 20) / 1e-3)^2)"}, "an edge near time"),
    ],
)
def test_what_cannot_be_resolved_is_not_trusted(rates, words):
    run = pspm.simulate(models.rosenzweig_macarthur(rates=rates), 300, accuracy="draft")
    assert run.outcome == "unsettled"
    assert "cannot be trusted" in run.notes[-1]
    assert words in run.notes[-1]


@pytest.mark.parametrize(
    "model",
    [models.slow_starters(), *map(pspm.model, ("daphnia", "net-production", "kappa-rule"))],
    ids=lambda model: model.name,
)
def test_kinks_and_steep_powers_get_no_knots_and_no_warning(model):
    scales = scales_of(model)
    for coarseness in (0.2, 1, 2):
        assert [len(each) for each in life_knots(model, scales, coarseness * scales.step)] == [
            0
        ] * 3
    assert moving_edge(model, scales) == ""
