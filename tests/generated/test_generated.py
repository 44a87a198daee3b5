"""No wrong answer on models drawn at random, and few undecided ones."""

import pytest

from tests.generated.survey import FAMILIES, survey, wrong


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)
def test_a_sample(family):
    answers = survey(family, 300, seed=1)
    assert wrong(answers) == []
    assert answers["right"] >= answers.total() - 1 > 0


@pytest.mark.slow
def test_five_thousand():
    answers = [survey(family, 5000) for family in FAMILIES]
    assert [each for found in answers for each in wrong(found)] == []
    assert sum(found.total() for found in answers) == 5000
    assert sum(found["undecided"] for found in answers) <= 50
