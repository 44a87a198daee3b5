import numpy as np
import pytest

import pspm
from pspm.numerics.analyses.nullclines import is_planar, nullclines
from tests.numerics.models import system_from


def test_those_of_rosenzweig_and_macarthur():
    model = pspm.model("rosenzweig-macarthur", K=5, m=0.3)
    (_, n, p), (_, line, height) = nullclines(model, (0, 6), (0, 3))
    hump = (n > 1e-9) & (p > 1e-9)
    np.testing.assert_allclose(p[hump], (1 - n[hump] / 5) * (1 + n[hump]), atol=2e-3)
    assert (n[hump].min(), n[hump].max()) == pytest.approx((0, 5), abs=0.1)
    np.testing.assert_allclose(line[height > 1e-9], 1.5, atol=2e-3)
    # A species that is absent stays so, which makes each axis a nullcline too.
    assert np.ptp(p[n == 0]) == 3
    assert np.ptp(line[height == 0]) == 6


def test_a_pole_is_no_nullcline():
    model = system_from('[variables]\nx = { rate = "1 / (x - 1.003)" }\ny = { rate = "1 - y" }')
    (_, x, _), (_, _, y) = nullclines(model, (0.1, 2), (0.1, 2))
    assert not np.isfinite(x).any()
    np.testing.assert_allclose(y[np.isfinite(y)], 1, rtol=1e-4)


def test_only_two_autonomous_variables_make_a_plane():
    forced = system_from('[variables]\nx = { rate = "sin(t) + 1 - x" }\ny = { rate = "x - y" }')
    others = [pspm.model(name) for name in ("food-chain", "tritrophic", "daphnia", "unstructured")]
    assert not any(map(is_planar, [forced, *others]))
