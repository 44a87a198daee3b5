"""Draw models from every family and count the answers: `python -m tests.generated.survey 5000`.

With `--communities` they are of format 2.
"""

import sys
from collections import Counter

import numpy as np

import pspm
from tests.generated import communities, families, runs
from tests.generated.judging import UndecidedError

#: Each family's share of the models, in hundredths.
FAMILIES = {
    families.ordinary: 45,
    families.delayed: 20,
    families.other_units: 10,
    families.inert_stage: 14,
    runs.pulsed: 3,
    runs.brief_event: 3,
    runs.sharp_rate: 2,
    runs.labels: 3,
}
#: The same for format 2, which has a hundred of its own.
COMMUNITIES = {
    communities.interactions: 50,
    communities.two_foods: 15,
    communities.branches: 12,
    communities.maps: 3,
    communities.transients: 20,
}
SHARES = FAMILIES | COMMUNITIES
#: Models in a row that have the same formulas, which take far longer to compile than to solve.
ALIKE = 10


def answer(family, number, seed=0):
    """ "right", "undecided", or else what is wrong with the answer for one model."""
    kind = list(SHARES).index(family)
    shape = np.random.default_rng([seed, kind, number // (ALIKE if family in FAMILIES else 1)])
    try:
        family(shape, np.random.default_rng([seed, kind, number, 1]))
    except (UndecidedError, pspm.AccuracyError):
        return "undecided"
    except (AssertionError, pspm.ModelError) as error:
        return f"{family.__name__} {number}: {error!r}"
    return "right"


def survey(family, count, seed=0):
    """The answers for a family's share of `count` models."""
    return Counter(answer(family, n, seed) for n in range(SHARES[family] * count // 100))


def wrong(answers):
    return sorted(answers.keys() - {"right", "undecided"})


if __name__ == "__main__":
    print("| Family | Models | Wrong | Undecided |\n|---|--:|--:|--:|")
    for family in COMMUNITIES if "--communities" in sys.argv else FAMILIES:
        found = survey(family, *map(int, filter(str.isdigit, sys.argv[1:])))
        row = f"`{family.__name__}`", found.total(), len(wrong(found)), found["undecided"]
        print("|", " | ".join(map(str, row)), "|", flush=True)
        print(*wrong(found), sep="\n", end="\n" * bool(wrong(found)), file=sys.stderr)
