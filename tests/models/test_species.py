import pytest

import pspm
from pspm.models.species import species_of, vanishing


def equations(**rates):
    lines = (f'{name} = "{rate}"' for name, rate in rates.items())
    return pspm.model_from_text("format = 2\n[variables]\n" + "\n".join(lines))


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (pspm.model("tritrophic"), ["P", "roach"]),
        (pspm.model("food-chain"), ["x", "y", "z"]),
        (pspm.model("daphnia"), ["consumers"]),
        (pspm.model("daphnia", resource="logistic"), ["resource", "consumers"]),
        (equations(R="1 - R - R * A", J="R * A - 2 * J", A="J - A"), ["A J"]),
        (equations(N="N * (1 - N)", D="N - D"), ["N"]),
        (equations(N="N * (1 - N) + (t > 100)"), []),
    ],
)
def test_species_are_the_smallest_sets_that_stay_at_0(model, expected):
    assert [" ".join(sorted(each.names)) for each in species_of(model)] == expected


def test_detritus_vanishes_with_its_source():
    model = equations(N="N * (1 - N)", D="N - D")
    assert (vanishing(model, []), vanishing(model, species_of(model))) == ({0, 1}, set())
