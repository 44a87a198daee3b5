"""No wrong answer on models drawn at random, and few undecided ones."""

import pytest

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
    assert sum(found["undecided"] for found in answers) <= 5
