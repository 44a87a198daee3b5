"""The phase portrait of two ODEs."""

import numpy as np
import pytest

import pspm
from pspm.figures import theme
from pspm.figures.phase_plane import portrait
from pspm.numerics.analyses.alternatives import alternatives


def traces(names, **values):
    model = pspm.model("rosenzweig-macarthur", **values)
    drawn = portrait(pspm.simulate(model, 50), alternatives(model).listed, names)
    return {x["name"]: np.array([theme.unpacked(x[k]) for k in "xy"]) for x in drawn["data"]}


def test_exchanging_the_axes_mirrors_it():
    usual, mirrored = traces(("N", "P"), K=2), traces(("P", "N"), K=2)
    np.testing.assert_allclose(usual["Stable"].ravel(), [1, 1], rtol=1e-6)
    for name in ("Prey constant", "Predators constant", "Unstable", "Run"):
        np.testing.assert_allclose(usual[name], mirrored[name][::-1])


def test_nullclines_that_do_not_cross_are_both_in_sight():
    found = traces(("N", "P"), K=0.8)
    prey, predators = found["Prey constant"], found["Predators constant"]
    assert prey[1][prey[0] > 1e-6].max() == pytest.approx(1, abs=0.02)
    assert predators[0][predators[1] > 1e-6] == pytest.approx(1, abs=1e-3)
    assert np.any(predators[1] > 1e-6)
