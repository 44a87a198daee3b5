"""The intervals of one parameter in which a stable cycle coexists with the stable equilibrium."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

from pspm.models import Model, ModelError
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.branch_results import HopfPoint
from pspm.numerics.analyses.maps.hopf import changes_of_stability
from pspm.numerics.analyses.maps.line import line_probe, scan_line
from pspm.numerics.analyses.maps.probe import Cell
from pspm.numerics.core import Progress, Start, State
from pspm.numerics.core.cores import one_blas_thread
from pspm.numerics.core.parallel import portion
from .folds import distance
from .following import BranchFollower
from .initial_cycle import near_seed
from .options import DETECTION, SEARCH
from .results import CycleBranch, Seed
from .seed_search import seed_from_run
from .shooting import Points

Span = tuple[float, float]  # of the parameter's values


class Slice(NamedTuple):
    """A line on which `axis` varies and `name` has `value`. `hints` are seeds from nearby."""

    axis: Axis
    name: str
    value: float
    hints: tuple[Seed, ...]


class Edge(NamedTuple):
    """Why a band ends: the equilibrium or the cycle turns unstable, or the map or search ends."""

    kind: Literal["hopf", "fold", "period-doubling", "torus", "invasion", "range", "unknown"]
    value: float
    period: float


class Band(NamedTuple):
    """An interval of coexistence, and one of its cycles."""

    edges: tuple[Edge, Edge]
    seed: Seed

    def holds(self, value: float) -> bool:
        return self.edges[0].value <= value <= self.edges[1].value


@one_blas_thread()
def bands_on(model: Model, line: Slice, progress: Progress) -> list[Band]:
    """The bands on a slice, by rising value."""
    axis = line.axis
    try:
        model = model.replace(**{line.name: line.value})
        probe = line_probe(model, axis)
        samples = scan_line(probe)
    except ModelError:  # the map shows such a row as impossible
        return []
    points = list(changes_of_stability(probe, samples))
    ends = sorted({axis.low, axis.high, *(point.value for point in points)})
    cells = Cell.STABLE, Cell.STABLE_ESCAPE
    stable = [axis.value(s.place) for s in samples if s.cell in cells]
    intervals = [(a, b) for a, b in pairwise(ends) if any(a < value < b for value in stable)]
    bands: list[Band] = []
    for done, interval in enumerate(intervals):
        share = portion(progress, done / len(intervals), (done + 1) / len(intervals))
        bands += _bands_within(model, line, points, interval, share)
    return bands


def _bands_within(
    model: Model, line: Slice, points: Sequence[HopfPoint], interval: Span, progress: Progress
) -> list[Band]:
    """The bands in an interval where the equilibrium is stable."""
    axis, (low, high) = line.axis, interval

    def enough(found: Points) -> bool:
        """Whether the cycles have lost their stability for good, or have left the interval."""
        moduli, value = [each.spectral_radius for each in found], found[-1].value
        lost = moduli[0] < 1 and min(moduli[-SEARCH.lost_points :]) > DETECTION.clearly_unstable
        outside = max(distance(axis, high, value), distance(axis, value, low))
        # A cycle that attracts strongly is far from any fold that could bring it back.
        return bool(lost or outside > SEARCH.inside * (moduli[-1] > DETECTION.clearly_stable))

    follower = BranchFollower(model, axis, points, lambda _: progress(0.0), enough)
    bands: list[Band] = []

    def try_run(value: float, start: Start | State) -> None:
        if any(band.holds(value) for band in bands) or not low < value < high:
            return
        progress(0.0)
        seed = seed_from_run(model, axis.name, value, start)
        if seed and (first := near_seed(model, axis, seed)):
            bands.extend(_stable_parts(follower.through(first), interval))

    for point in (each for each in points if each.value in interval):
        inside = point.value + (1 if point.stable_above else -1) * SEARCH.inside * abs(point.value)
        for start in (Start.one_cohort(), Start.near_equilibrium(1.0)):  # far from the equilibrium
            try_run(inside, start)
        if not any(band.holds(inside) for band in bands) and (branch := follower.from_hopf(point)):
            bands.extend(_stable_parts(branch, interval))
    for hint in line.hints:
        try_run(hint.value, hint.state)
    return _merged(bands)


def _stable_parts(branch: CycleBranch, interval: Span) -> Iterator[Band]:
    axis, (low, high) = branch.axis, interval
    for stable, group in groupby(range(len(branch.cycles)), key=lambda i: branch.cycles[i].stable):
        run = list(group)
        tips = zip(branch.ends, (0, len(branch.cycles) - 1), strict=True)
        if any(
            end.kind == "hopf" and end.value in interval and index in run for end, index in tips
        ):
            continue  # supercritical: only the grid's error puts these cycles on the stable side
        edges = _edge(branch, run[0], -1), _edge(branch, run[-1], 1)
        first, last = sorted(edges, key=lambda edge: edge.value)
        if first.value <= low:
            first = first._replace(kind="range" if low == axis.low else "hopf", value=low)
        if last.value >= high:
            last = last._replace(kind="range" if high == axis.high else "hopf", value=high)
        if stable and distance(axis, first.value, last.value) > SEARCH.narrowest:
            middle = 0.5 * (first.value + last.value)
            cycle = min((branch.cycles[i] for i in run), key=lambda each: abs(each.value - middle))
            yield Band((first, last), Seed(cycle.value, cycle.state, cycle.period))


def _edge(branch: CycleBranch, index: int, outward: int) -> Edge:
    for point in branch.special:
        if point.index in (index, index + outward):
            return Edge(point.kind, point.value, point.period)
    return Edge("unknown", branch.cycles[index].value, branch.cycles[index].period)


def _merged(bands: Sequence[Band]) -> list[Band]:
    merged: list[Band] = []
    for band in sorted(bands, key=lambda each: each.edges[0].value):
        if merged and merged[-1].holds(band.edges[0].value):
            further = max(merged[-1], band, key=lambda each: each.edges[1].value)
            merged[-1] = Band((merged[-1].edges[0], further.edges[1]), further.seed)
        else:
            merged.append(band)
    return merged
