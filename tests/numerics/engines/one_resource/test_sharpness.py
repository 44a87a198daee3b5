import pytest

import pspm
from pspm.models import read_model
from pspm.numerics.engines.one_resource.sharpness import SLIGHT_SWING, occupied_kink
from tests.user_models.plain import load


def test_the_share_of_animals_at_a_kink():
    # The gap to the final size closes as exp(-age), and survival falls as exp(-0.1 age).
    life = pspm.life_course(load("libpspm"))
    gap = SLIGHT_SWING / (1 + life.resource)
    assert occupied_kink(life.model, life).share == pytest.approx(gap**0.1, rel=0.02)
    assert occupied_kink(load("kinks"), pspm.life_course(load("kinks"))) is None


def test_an_occupied_kink_lets_a_kick_grow_although_the_roots_are_stable():
    bent = load("libpspm", K=12)
    smooth = read_model(bent.description.text.replace("max(f - x, 0)", "f - x")).replace(K=12)
    assert pspm.stability(bent).region == "III"
    assert pspm.stability(bent).roots[0] == pytest.approx(pspm.stability(smooth).roots[0])
    kick = pspm.Start.near_equilibrium(0.02)
    assert pspm.simulate(smooth, 400, kick).outcome == "steady"
    assert pspm.simulate(bent, 400, kick).resource.max() > 4
