"""Bring long and wide tables into one form: a column for each quantity, and a replicate a row."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pspm.models import ModelError
from pspm.numerics.analyses.fitting.observations import without_unit
from pspm.numerics.core import Floats
from . import words
from .sheets import MAX_CELLS

_REPLICATE = f"(?:{'|'.join(sorted(words.REPLICATES, key=len, reverse=True))})"
_LABEL = rf"{_REPLICATE}(?:[ _.#-]*\d+|[ _.#-]+[a-z])"
#: A header of a wide table, as algae_jar1, Jar 1 algae, jar1, algae_1 or algae A.
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?:(?P<stem>.+?)[ _.,:-]+)?(?P<label>{_LABEL})",
        rf"(?P<label>{_LABEL})[ _.,:-]+(?P<stem>.+)",
        r"(?P<stem>.{2,}?[^\W\d_])[ _.-]*(?P<label>(?<=[ _.-])[a-z]|\d{1,3})",
    )
]


class Rows(NamedTuple):
    t: Floats
    group: NDArray[np.str_]
    columns: Mapping[str, Floats]
    units: Mapping[str, str]


def widened(rows: Rows, quantities: Sequence[str]) -> Rows:
    """From one column of numbers, with the name of its quantity in each row."""
    ((values,), (unit,)) = rows.columns.values(), rows.units.values()
    seen, places = Counter[tuple[str, float, str]](), dict[tuple[str, float, int], int]()
    indices = []
    for key in zip(rows.group.tolist(), rows.t.tolist(), quantities, strict=True):
        indices.append(places.setdefault((*key[:2], seen[key]), len(places)))
        seen[key] += 1
    names = {each: without_unit(each) for each in quantities if each}
    if len(names) * len(places) > MAX_CELLS:
        raise ModelError(f"names {len(names):,} quantities, which is too many", "variable")
    columns = {name: np.full(len(places), np.nan) for name, _ in names.values()}
    for index, quantity, value in zip(indices, quantities, values.tolist(), strict=True):
        if quantity:
            columns[names[quantity][0]][index] = value
    group, t, _ = zip(*places, strict=True)
    return Rows(np.array(t), np.array(group), columns, {k: x or unit for k, x in names.values()})


def lengthened(rows: Rows) -> Rows | None:
    """From a column for each replicate of each quantity; None unless the headers show that."""
    for form in _FORMS:
        stems: dict[str, dict[str, str]] = defaultdict(dict)
        for name in rows.columns:
            found = form.fullmatch(name)
            if found and not words.NUMBERED.intersection(words.tokens(found["stem"] or "")[-1:]):
                stems[found["stem"] or "count"][found["label"]] = name
        labels = list(next(iter(stems.values()), ()))
        if len(labels) > 1 and all(set(own) == set(labels) for own in stems.values()):
            break
    else:
        return None
    used = {name for own in stems.values() for name in own.values()}
    sources = {stem: [own[label] for label in labels] for stem, own in stems.items()}
    sources |= {x + "_" * (x in stems): [x] * len(labels) for x in rows.columns if x not in used}
    return Rows(
        np.tile(rows.t, len(labels)),
        np.repeat(labels, len(rows.t)),
        {k: np.concatenate([rows.columns[x] for x in own]) for k, own in sources.items()},
        {name: rows.units[own[0]] for name, own in sources.items()},
    )


def in_order(rows: Rows) -> Rows:
    """By replicate, with jar 2 before jar 10, and then by time. Rows without a number go."""

    def natural(label: str) -> list[tuple[int, str]]:
        return [(len(x), x) if x.isdecimal() else (0, x) for x in re.split(r"(\d+)", label)]

    labels, index = np.unique(rows.group, return_inverse=True)
    ranks = np.argsort(sorted(range(len(labels)), key=lambda k: natural(str(labels[k]))))
    values = list(rows.columns.values())
    order = np.lexsort((values[0], rows.t, ranks[index]))
    order = order[~np.isnan(values)[:, order].all(axis=0)]
    columns = {name: own[order] for name, own in rows.columns.items()}
    return Rows(rows.t[order], rows.group[order], columns, rows.units)
