"""The two demonstrations of lesson 2, each against a second route."""

import numpy as np
import pytest

import pspm
from pspm.numerics.analyses.demonstrations import boxcars, leslie

DAPHNIA = pspm.model("daphnia")


@pytest.mark.parametrize(("food", "width"), [(1.03e5, 2), (1.2e5, 5), (5e5, 0.7)])
def test_the_growth_rate_is_that_of_the_leading_eigenvalue(food, width):
    classes = leslie.classes(pspm.life_course(DAPHNIA, food), width)
    matrix = np.diag(classes.survival, -1)
    matrix[0] = classes.fecundity
    leading = np.abs(np.linalg.eigvals(matrix)).max()
    assert classes.growth_rate == pytest.approx(np.log(leading) / width, abs=1e-9)
    ninth = np.linalg.matrix_power(matrix, 9)[:, 0]
    assert classes.project(9)[-1] == pytest.approx(ninth / ninth.sum())


@pytest.mark.parametrize("name", ["daphnia", "kappa-rule", "maturation-delay"])
def test_nothing_grows_at_the_equilibrium(name):
    assert leslie.growth_rate(pspm.life_course(pspm.model(name))) == pytest.approx(0, abs=2e-4)


@pytest.mark.parametrize(
    ("food", "width", "reason"), [(9e4, 5, "nobody breeds"), (2e5, 1e-6, "must be from 0.17 to 23")]
)
def test_a_matrix_that_cannot_be_made_says_why(food, width, reason):
    with pytest.raises(pspm.ModelError, match=reason):
        _ = leslie.classes(pspm.life_course(DAPHNIA, food), width).growth_rate


def test_the_film_shows_the_population_of_the_run():
    film = boxcars.film(DAPHNIA, 1.0)
    run = pspm.simulate(DAPHNIA, 110, boxcars.settled_run(DAPHNIA, 1.0).state, step=1.0)
    for shown, name in ((np.nansum(film.numbers, axis=1), "total"), (film.resource, "resource")):
        assert shown == pytest.approx(np.interp(film.t, run.t, run.series[name]), rel=0.01)
    assert np.nanmin(film.sizes) == pytest.approx(DAPHNIA.birth_size, abs=0.01)


def test_cohorts_too_narrow_to_draw_are_refused():
    with pytest.raises(pspm.ModelError, match="cohort width must be from"):
        boxcars.film(DAPHNIA, 1e-4)
