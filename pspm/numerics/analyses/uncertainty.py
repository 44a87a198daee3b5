"""`uncertainty`: the verdict at many draws of the parameters, and the share of each."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pspm.models import AccuracyError, Model, ModelError, NotCoveredError
from pspm.models.errors import shorten
from pspm.numerics.analyses.fitting.results import Fit
from pspm.numerics.analyses.maps.seasons import stable_orbits
from pspm.numerics.analyses.seasons.orbits import seasonal_orbit
from pspm.numerics.analyses.stability import Region, stability
from pspm.numerics.core import Floats, Progress, Result, Table
from pspm.numerics.core.arguments import finite, whole
from pspm.numerics.core.communities import has_one_consumer, stable_in_words
from pspm.numerics.core.parallel import portion, spread
from pspm.numerics.core.pieces import TrackedProgress
from pspm.numerics.engines import engine_for

IMPOSSIBLE, UNDECIDED = "impossible values", str(Region.UNDECIDED)
MAX_SPREAD, MAX_DRAWS = 3.0, 1_000_000
_DRAWS_IN_A_TASK = 10
_ROUNDING = 1e-3  # of a correlation, as a link or a paper gives it


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty(Result):
    """Draws of some parameters, and the verdict at each.

    Attributes:
        values: A row for each draw, and a column for each of `spreads`.
        verdicts: The region, "I", "II" or "III". With several species or seasons, it is the stable
            communities in words. It may also be "undecided" or "impossible values".
        shares: Of each verdict; the three regions always, and the rest by falling share.
        verdict: That at the model's own values.
    """

    model: Model
    spreads: Mapping[str, float]
    values: Floats
    verdicts: tuple[str, ...]
    shares: Mapping[str, float]
    verdict: str
    notes: tuple[str, ...] = ()

    @property
    def errors(self) -> dict[str, float]:
        """The standard error of each share, from the number of draws."""
        return {k: math.sqrt(x * (1 - x) / len(self.verdicts)) for k, x in self.shares.items()}

    def table(self) -> Table:
        """One row for each draw."""
        return dict(zip(self.spreads, self.values.T, strict=True)) | {"draw_verdict": self.verdicts}

    def __repr__(self) -> str:
        shares = ", ".join(f"{name}: {share:.0%}" for name, share in self.shares.items())
        return f"<Uncertainty of {self.model.name}: {shares}>"


def uncertainty(
    model: Model,
    spreads: Mapping[str, float] | Fit,
    draws: int = 500,
    seed: int = 0,
    progress: Progress | None = None,
    *,
    correlation: ArrayLike | None = None,
) -> Uncertainty:
    """How sure the verdict is, given how sure the parameters are.

    Args:
        spreads: For each parameter, the standard deviation of its logarithm: 0.1 is about 10%.
            Draws are log-normal, with the model's value as their median; those of a signed
            parameter are normal. A `Fit` gives its values, their spreads and their correlation.
        correlation: A matrix, in the order of `spreads`. By default draws are independent.
    """
    engine = engine_for(model)
    if isinstance(spreads, Fit):
        fitted, (spreads, correlation) = spreads.values, spreads_of(spreads)
        model = model.replace(**{name: fitted[name] for name in spreads})
    own = _checked_spreads(model, spreads)
    if (count := whole(draws, "draws", 1)) > MAX_DRAWS:
        raise ModelError(f"must be at most {MAX_DRAWS:,}", "draws")
    if not (engine.is_for_communities or model.is_seasonal):
        engine.equilibria().boundary({})  # raises if the model has no verdict at any values
    normal = np.random.default_rng(whole(seed, "seed")).standard_normal((count, len(own)))
    shifts = normal @ _root(correlation, len(own)) * list(own.values())
    is_signed = [model.parameters[name].signed for name in own]
    values = np.array([model[name] for name in own]) * np.where(
        is_signed, 1 + shifts, np.exp(shifts)
    )
    parts = np.array_split(values, math.ceil(count / _DRAWS_IN_A_TASK))
    answers = spread(verdicts_at, model, [(tuple(own), part) for part in parts], progress)
    verdicts = tuple(each for answer in answers for each in answer)
    regions = [str(each) for each in Region][:3] * _has_regions(model)
    counts = dict.fromkeys(regions, 0) | dict(Counter(verdicts).most_common())
    notes = ("Draws at which the model breaks its own requirements count as impossible.",)
    shares = {name: number / count for name, number in counts.items()}
    return Uncertainty(
        model,
        own,
        values,
        verdicts,
        shares,
        _verdict(model, {}, portion(progress, 1, 1)),
        notes * (IMPOSSIBLE in shares),
    )


def spreads_of(fit: Fit) -> tuple[dict[str, float], Floats]:
    """Those of its parameters, and their correlation."""
    kept = {name: k for k, name in enumerate(fit.values) if name in fit.model.parameters}
    covariance = fit.covariance[np.ix_(*[list(kept.values())] * 2)]
    sizes = np.sqrt(np.diag(covariance))
    for name, size in zip(kept, sizes, strict=True):
        if size > MAX_SPREAD or not math.isfinite(fit.intervals[name][1]):
            raise ModelError(f"the fit leaves {name} open; hold it fixed and fit again", "spreads")
    correlation = covariance / np.outer(*[np.where(sizes > 0, sizes, 1.0)] * 2)
    np.fill_diagonal(correlation, 1.0)
    return dict(zip(kept, sizes.tolist(), strict=True)), correlation


def _checked_spreads(model: Model, spreads: object) -> dict[str, float]:
    if not isinstance(spreads, Mapping) or not spreads:
        reason = f'must be a fit of parameters, or such as {{"mu": 0.1}}, not {shorten(spreads)}'
        raise ModelError(reason, "spreads")
    found = {}
    for given, size in spreads.items():
        name = (own := model.parameter(given)).name
        found[name] = finite(size, name)
        if found[name] > MAX_SPREAD:
            raise ModelError(
                f"a spread is a share, as 0.1 is 10%, and at most {MAX_SPREAD:g}", name
            )
        if own.integer or not model[name]:
            raise ModelError(
                f"is {'a whole number' if own.integer else 0}, so it has no spread", name
            )
    return found


def _root(correlation: ArrayLike | None, size: int) -> Floats:
    """The symmetric square root."""
    try:
        matrix = np.eye(size) if correlation is None else np.array(correlation, float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape == (size, size) and np.allclose(matrix, matrix.T, atol=_ROUNDING):
        sizes, vectors = np.linalg.eigh(matrix)
        if sizes[0] > -size * _ROUNDING and np.allclose(np.diag(matrix), 1, atol=_ROUNDING):
            return np.asarray(vectors * np.sqrt(sizes.clip(0)) @ vectors.T)
    reason = f"must be a {size} by {size} matrix of correlations that can hold together"
    raise ModelError(reason, "correlation")


def _has_regions(model: Model) -> bool:
    return has_one_consumer(model) and not model.is_seasonal


def verdicts_at(model: Model, task: tuple[Sequence[str], Floats], progress: Progress) -> list[str]:
    """At each row of values of the named parameters."""
    (names, rows), found = task, []
    for k, row in enumerate(rows.tolist()):
        progress(k / len(rows))
        report = portion(progress, k / len(rows), (k + 1) / len(rows))
        found.append(_verdict(model, dict(zip(names, row, strict=True)), report))
    return found


def _verdict(model: Model, values: Mapping[str, float], report: Progress) -> str:
    progress = TrackedProgress(report)
    try:
        there = model.replace(**values)
        if _has_regions(model):
            return str(stability(there).region)
        if model.is_seasonal and engine_for(there).seasons().is_costly:
            orbit = seasonal_orbit(there, progress=progress)  # a search for all takes far longer
            stable = (orbit.present,) if orbit.stable else ()
            return stable_in_words(model, stable if orbit.decided else None)
        if model.is_seasonal:
            return stable_in_words(model, stable_orbits(there))
        return stable_in_words(model, engine_for(there).communities().stable_set())
    except ModelError as error:
        if error is progress.raised:
            raise
        return UNDECIDED if isinstance(error, AccuracyError | NotCoveredError) else IMPOSSIBLE
