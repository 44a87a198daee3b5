"""One life, written in two ways or solved by two engines, has one set of answers."""

import numpy as np
import pytest

import pspm
from pspm.models import as_general, one_consumer_names
from tests.models.files import community

FILES = [
    pspm.model(name, resource=supply)
    for name in one_consumer_names()
    if pspm.model(name).text
    for supply in pspm.model(name).supplies or [None]
]


def assert_same(model, other, boundary=False):
    """The same equilibria, invaders, counts of unstable roots and leading roots."""
    found, expected = (pspm.equilibria(each, boundary=boundary) for each in (other, model))
    assert len(found) == len(expected) > 0
    names = [name for name in model.outputs.leading if name in other.outputs]
    for one, known in zip(found, expected, strict=True):
        assert [one[k] for k in names] == pytest.approx([known[k] for k in names], rel=1e-7, abs=0)
        verdict, truth = pspm.stability(other, at=one), pspm.stability(model, at=known)
        for fact in ("stable", "invaders", "unstable_roots", "count_is_exact"):
            assert getattr(verdict, fact) == getattr(truth, fact)
        count = max(np.count_nonzero(truth.roots.real > 0), 1)
        assert verdict.roots[:count] == pytest.approx(truth.roots[:count], rel=1e-5)


@pytest.mark.parametrize("model", FILES, ids=repr)
def test_format_1_has_the_same_equilibria_and_roots_in_the_general_engine(model):
    assert_same(model, as_general(model))


@pytest.mark.parametrize("model", FILES, ids=repr)
def test_format_1_has_the_same_hopf_points_in_the_general_engine(model):
    own, general = (
        pspm.hopf_points(each, model.view.x, model.view.x_range)
        for each in (model, as_general(model))
    )
    for column in (model.view.x, "period"):
        assert general[column] == pytest.approx(own[column], rel=1e-4)


def fishery_in_stages(l_h):
    """The built-in model with a stage for its comparison, before or after maturation."""
    head, _, rest = pspm.model("fishery").text.partition("[[populations.fish.stages]]")
    adult, _, tail = rest.partition("[outputs]")
    caught = '\nbegins = "l >= l_h"\nmortality = "mu + F"\ntotals.landable = "omega * l^3"\n'
    stages = (caught, adult) if l_h < 30 else (adult, caught)
    text = head.replace("(l >= l_h)", "0").replace("value = 35", f"value = {l_h}")
    text += "".join(f"[[populations.fish.stages]]{each}" for each in stages)
    return pspm.model_from_text(f"{text}[outputs]{tail}")


@pytest.mark.parametrize("l_h", [20, 29.999, 30, 30.001, 42])
def test_a_landing_size_is_a_stage_on_either_side_of_maturation(l_h):
    compared = pspm.model("fishery", l_h=l_h, F=0.25)
    assert_same(compared, fishery_in_stages(l_h).replace(F=0.25), boundary=True)


def test_comparisons_can_stand_for_all_stages():
    stages = '[[populations.fish.stages]]\nbegins = "x >= 0.5"\nmortality = "mu"\ntotals.prey = 0\n'
    staged = community(
        'mortality = "mu + P"', f'totals = {{ eaten = "R * x", prey = "x" }}\n{stages}'
    )
    compared = community(
        ("[[pop", ""), ('name = "adult"', ""), ("begins", ""), 'fecundity = "R * x * (x >= 1)"'
    )
    models = [pspm.model_from_text(each, K=8) for each in (staged, compared)]
    assert pspm.equilibrium(models[0]).present == {"P", "fish"}
    assert_same(*models, boundary=True)
