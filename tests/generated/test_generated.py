"""No wrong answer on models drawn at random, and few undecided ones."""

import pytest

from tests.generated.communities import branches, interactions
from tests.generated.survey import COMMUNITIES, FAMILIES, answer, survey, wrong


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)
def test_a_sample(family):
    answers = survey(family, 300, seed=1)
    assert wrong(answers) == []
    assert answers["right"] >= answers.total() - 1 > 0


@pytest.mark.parametrize(
    ("family", "count"),
    list(zip(COMMUNITIES, (14, 4, 3, 1, 3), strict=True)),
    ids=lambda each: getattr(each, "__name__", ""),
)
def test_a_sample_of_communities(family, count):
    answers = [answer(family, number, seed=1) for number in range(count)]
    assert set(answers) <= {"right", "undecided"}
    assert answers.count("undecided") <= count // 10


@pytest.mark.parametrize(
    ("family", "seed", "number"),
    [
        pytest.param(interactions, 7, 119, id="a window between two steps"),
        pytest.param(interactions, 8, 284, id="an effect that sets in abruptly"),
        pytest.param(interactions, 9, 304, id="an effect that levels off"),
        pytest.param(interactions, 10, 4, id="an effect that rises and falls"),
        pytest.param(interactions, 10, 142, id="an absent species in far-apart units"),
        pytest.param(interactions, 12, 77, id="a root of one variable alone"),
        pytest.param(branches, 0, 3, id="a signed variable in small units"),
        pytest.param(branches, 7, 36, id="a signed variable that passes 0"),
        pytest.param(branches, 8, 128, id="a branch that only just enters the range"),
    ],
)
def test_hard_communities(family, seed, number):
    assert answer(family, number, seed) == "right"


@pytest.mark.slow
def test_five_thousand():
    answers = [survey(family, 5000) for family in FAMILIES]
    assert [each for found in answers for each in wrong(found)] == []
    assert sum(found.total() for found in answers) == 5000
    assert sum(found["undecided"] for found in answers) <= 50


@pytest.mark.slow
def test_five_hundred_communities():
    answers = [survey(family, 500) for family in COMMUNITIES]
    assert [each for found in answers for each in wrong(found)] == []
    assert sum(found["undecided"] for found in answers) <= 10
