import numpy as np
import pytest
from scipy import stats

import pspm

SEVEN = dict.fromkeys(["mu", "X_max", "l_j", "l_m", "gamma", "xi", "r_m"], 0.1)


def test_with_ten_per_cent_on_seven_parameters_region_two_is_an_even_bet():
    found = pspm.uncertainty(pspm.model("daphnia"), SEVEN, draws=500, seed=0)
    assert (found.verdict, list(found.shares)) == ("II", ["I", "II", "III"])
    assert found.shares["II"] == pytest.approx(0.5, abs=0.1)
    assert sum(found.shares.values()) == pytest.approx(1)
    assert np.log(found.values).std(axis=0) == pytest.approx([0.1] * 7, rel=0.1)
    drawn = [trace for trace in found.figure().data if "%" in (trace.name or "")]
    assert [trace.name for trace in drawn] == [
        f"Region {k}, {x:.0%}" for k, x in found.shares.items()
    ]


def test_a_share_is_the_normal_probability_of_lying_beyond_a_threshold():
    m = pspm.model("rosenzweig-macarthur")
    name = m.view.x
    (hopf,) = pspm.hopf_points(m, name, m.view.x_range)
    found = pspm.uncertainty(m.replace(**{name: 0.9 * hopf.value}), {name: 0.15}, draws=150)
    is_unstable = found["draw_verdict"] == "no stable equilibrium"
    assert np.array_equal(is_unstable, found[name] > hopf.value)
    expected = stats.norm.cdf(np.log(0.9) / 0.15)
    error = found.errors["no stable equilibrium"]
    assert found.shares["no stable equilibrium"] == pytest.approx(expected, abs=3 * error)


def test_seasons_seeds_and_impossible_draws():
    seasonal = pspm.uncertainty(pspm.model("spawners"), {"mu": 0.01}, draws=3)
    assert seasonal.shares == {"the same every year": 1}
    m = pspm.model("daphnia", kappa=0.9)
    first, again, other = (pspm.uncertainty(m, {"kappa": 0.2}, 40, seed) for seed in (1, 1, 2))
    assert first.to_csv() == again.to_csv() != other.to_csv()
    assert first.shares["impossible values"] == np.mean(first["kappa"] >= 1) > 0


@pytest.mark.parametrize(
    ("spreads", "more", "words"),
    [
        ({"mu": 10}, {}, "0.1 is 10%"),
        ({"mu": -0.1}, {}, "0 or more"),
        ({"nu": 0.1}, {}, "did you mean 'mu'"),
        ({}, {}, "must be a fit"),
        ({"mu": 0.1}, {"draws": 0}, "1 or more"),
        ({"mu": 0.1, "xi": 0.1}, {"correlation": [[1, 2], [2, 1]]}, "can hold together"),
    ],
)
def test_a_bad_request_is_refused(spreads, more, words):
    with pytest.raises(pspm.ModelError, match=words):
        pspm.uncertainty(pspm.model("daphnia"), spreads, **more)
