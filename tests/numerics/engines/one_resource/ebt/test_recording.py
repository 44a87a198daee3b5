"""A run that has come to rest is finished without stepping."""

from dataclasses import replace

import numpy as np
import pytest

import pspm
from pspm.numerics.engines.one_resource.ebt import recording
from pspm.numerics.engines.one_resource.ebt.train import Boxcars


@pytest.fixture
def skips(monkeypatch):
    skipped, skip = [], Boxcars.skip
    monkeypatch.setattr(Boxcars, "skip", lambda *given: (skipped.append(given), skip(*given)))
    return skipped


@pytest.mark.parametrize("values", [{"mu": 0.15, "X_max": 5e5}, {"mu": 0.25}])
def test_coasting_gives_what_stepping_gives(values, skips, monkeypatch):
    model = pspm.model("daphnia", **values)
    coasted = pspm.simulate(model, step=0.2, detail=True)
    assert skips
    monkeypatch.setattr(recording, "TRAIN", replace(recording.TRAIN, at_rest=0))
    stepped = pspm.simulate(model, step=0.2, detail=True)
    assert coasted.outcome == stepped.outcome
    np.testing.assert_allclose(coasted.series.values, stepped.series.values, rtol=1e-5)
    np.testing.assert_allclose(coasted.demography.t, stepped.demography.t)
    np.testing.assert_allclose(
        *(run.distribution.density.sum(axis=1) for run in (coasted, stepped)), 1e-5
    )
    assert coasted.state.ages.max() == pytest.approx(stepped.state.ages.max(), abs=5)


def test_a_run_does_not_rest_on_an_unstable_equilibrium(skips):
    run = pspm.simulate(pspm.model("daphnia"), 6000, pspm.Start.near_equilibrium(0), step=0.1)
    assert (run.outcome, skips) == ("cycle", [])
