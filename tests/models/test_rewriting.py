"""A file of format 1, rewritten as format 2, is the same model."""

from pathlib import Path

import numpy as np
import pytest

import pspm
from pspm.models import as_general
from pspm.models.rewriting import as_format_2
from tests.models.files import CLEAN, edited

FILES = sorted((Path(__file__).parents[1] / "user_models" / "files").glob("*.toml"))
CASES = [
    ("daphnia", "chemostat"),
    ("daphnia", "logistic"),
    ("fixed-delay", None),
    ("net-production", None),
    ("size-biomass", "logistic"),
    *((str(path), None) for path in FILES),
]


def rewritten(model):
    return pspm.model_from_text(as_format_2(model))


@pytest.mark.parametrize(("name", "supply"), CASES, ids=lambda each: Path(str(each)).stem)
def test_the_same_course_through_time(name, supply):
    old = pspm.model(name, **({"resource": supply} if supply else {}))
    new = rewritten(old)
    assert (new.values, new.title, new.view.x) == (old.values, old.title, old.view.x)
    # The one engine on both files, so that any difference is the rewriting's.
    first = pspm.simulate(old, accuracy="draft")
    before, after = (
        pspm.simulate(each, 30 * first.step, first.state, first.step)
        for each in (as_general(old), new)
    )
    variable = new.system.variables[0].name
    np.testing.assert_allclose(after[variable], before["resource"], rtol=1e-9)
    for output in ("juveniles", "adults", "biomass", "birth_rate"):
        np.testing.assert_allclose(after[output], before[output], rtol=1e-9)


def test_the_same_equilibrium_and_roots_from_the_other_engine():
    old = pspm.model("daphnia")
    before, after = pspm.stability(old), pspm.stability(rewritten(old))
    assert after.equilibrium["adults"] == pytest.approx(before.equilibrium.adults, rel=1e-8)
    assert after.roots[0] == pytest.approx(before.roots[0], rel=1e-5)
    assert after.unstable_roots == before.unstable_roots == 2


def test_a_predator_is_added_to_daphnia_in_three_lines():
    text = as_format_2(pspm.model("daphnia"))
    (mortality,) = (x for x in text.splitlines() if x.startswith("mortality"))
    text = text.replace("[variables]", '[variables]\nP = { rate = "(10 * prey - 0.05) * P" }')
    text = text.replace(mortality, 'mortality = "mu + P"\ntotals.prey = 1')
    steady = pspm.equilibrium(pspm.model_from_text(text))
    assert steady["total"] == pytest.approx(0.005)
    # A predator that takes all sizes alike is only a higher death rate.
    alike = pspm.equilibrium(pspm.model("daphnia", mu=0.055 + steady["P"]))
    assert alike.total == pytest.approx(0.005, rel=1e-7)


def test_comments_are_kept():
    text = "# From the lab's notebook\n" + edited('mortality = "mu"  # counted in May')
    new = as_format_2(pspm.model_from_text(text))
    assert "# From the lab's notebook" in new
    assert 'mortality = "mu"' in next(x for x in new.splitlines() if "counted in May" in x)


@pytest.mark.parametrize("name", ["tritrophic", "unstructured"])
def test_only_a_file_of_format_1_is_rewritten(name):
    assert "format = 2" in as_format_2(pspm.model_from_text(CLEAN))
    with pytest.raises(pspm.ModelError, match="only a file of format 1"):
        as_format_2(pspm.model(name))
