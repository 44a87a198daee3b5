"""A whole bifurcation diagram: equilibria, then sweeps, then the cycles that either leads to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from pspm.models import AccuracyError, Model, ModelError, NotCoveredError
from pspm.numerics.analyses.axis import Axis, checked_points, checked_range, span_of
from pspm.numerics.analyses.branch_results import EquilibriumBranch
from pspm.numerics.analyses.chaos.surveys import Exponents, exponents_in_pieces
from pspm.numerics.analyses.cycles.branches import cycle_branches_in_pieces
from pspm.numerics.analyses.cycles.results import CycleBranches, Seed
from pspm.numerics.analyses.equilibrium_branch import equilibrium_branch
from pspm.numerics.analyses.runs.options import checked_accuracy
from pspm.numerics.analyses.sweeps.attractors import alike
from pspm.numerics.analyses.sweeps.legs import Sweep, summary_heads, sweep_in_pieces
from pspm.numerics.core import Capability, Progress, Result, Table
from pspm.numerics.core.parallel import portion
from pspm.numerics.core.pieces import Call, directly, finished
from pspm.numerics.core.result import stacked
from pspm.numerics.engines import engine_for

#: Neighbouring points of a sweep whose periods differ by more lie on different branches.
PERIOD_JUMP = 1.15
#: Seeds are offered to the continuation from so many runs of cycles, at these parts of each.
_MAX_RUNS, _SEEDED_PARTS = 6, (1 / 2, 1 / 8, 7 / 8)
_SWEEP_SHARE = 0.4  #: of the progress, when cycles are followed too
_EXPONENTS_FROM = 0.6  #: of the progress


@dataclass(frozen=True, eq=False, repr=False)
class Diagram(Result):
    """Each part is None if it was not asked for or does not apply; `notes` then says why."""

    model: Model
    axis: Axis
    equilibria: EquilibriumBranch | None = None
    sweep: Sweep | None = None
    cycles: CycleBranches | None = None
    notes: tuple[str, ...] = ()
    exponents: Exponents | None = None

    def table(self) -> Table:
        """One row for each point of each curve, whichever part it belongs to."""
        rows, later = [*self._rows(), *self._bifurcations()], (self._censuses(), self._exponents())
        heads = ["diagram_part", "curve_name", self.axis.name, "point_status", "cycle_period"]
        heads += summary_heads(self.model, self.axis)
        columns = {head: [row[i] for row in rows] for i, head in enumerate(heads)}
        return stacked([columns, *filter(None, later)])

    def _bifurcations(self) -> Iterator[tuple[object, ...]]:
        """Hopf points and thresholds, each with the period of any cycle that is born there."""
        if self.equilibria:
            for value, kind, outputs, period in self.equilibria.special_points():
                levels = (outputs[name] for name in self.model.outputs for _ in range(3))
                yield "bifurcation", None, value, kind, period, *levels

    def _censuses(self) -> dict[str, list[object]]:
        """With seasons, a row for each period of each point."""
        names, rows = list(self.model.outputs), list[tuple[object, ...]]()
        for leg in self.sweep.legs if self.sweep else ():
            for value, point in zip(leg.values, leg.points, strict=True):
                counts = zip(*(point.census.get(name, ()) for name in names), strict=True)
                rows += [("sweep census", leg.name, value, *each) for each in counts]
        for number, branch in enumerate(self.cycles or (), 1):
            for cycle in branch.cycles:
                counts = zip(*map(cycle.census, names), strict=True)
                rows += [("cycle census", number, cycle.value, *each) for each in counts]
        heads = ["diagram_part", "curve_name", self.axis.name, *(f"{x}_census" for x in names)]
        return dict(zip(heads, map(list, zip(*rows, strict=True)), strict=False))

    def _exponents(self) -> dict[str, list[object]]:
        if not self.exponents:
            return {}
        own = {head: list(column) for head, column in self.exponents.table().items()}
        return {"diagram_part": ["exponent"] * len(self.exponents.kinds), **own}

    def _rows(self) -> Iterator[tuple[object, ...]]:
        names = self.model.outputs
        for number, segment in enumerate(self.equilibria.segments if self.equilibria else (), 1):
            part = "equilibrium" if segment.consumers else "no consumers"
            for i, value in enumerate(segment.values):
                levels = (segment[name][i] for name in names for _ in range(3))
                yield part, number, value, str(segment.stability), None, *levels
        for leg in self.sweep.legs if self.sweep else ():
            for value, point in zip(leg.values, leg.points, strict=True):
                status = str(point.outcome or "failed")
                yield "sweep", leg.name, value, status, point.period, *point.summary.T.ravel()
        for number, branch in enumerate(self.cycles or (), 1):
            special = {point.index: point.kind for point in branch.special}
            for i, cycle in enumerate(branch.cycles):
                status = special.get(i, cycle.stability)
                levels = (x for name in names for x in (*cycle.extent(name), cycle.mean(name)))
                yield "cycle", number, cycle.value, status, cycle.period, *levels

    def __repr__(self) -> str:
        return f"<Diagram of {self.model.brief} along {self.axis.name}>"


def bifurcation_diagram(
    model: Model,
    parameter: str,
    span: Sequence[float],
    points: int | None = 100,
    cycles: bool = True,
    accuracy: str = "standard",
    progress: Progress | None = None,
    *,
    exponents: bool = False,
) -> Diagram:
    """`equilibrium_branch`, `sweep` and `cycle_branches` together.

    Cycles are followed from the Hopf points and from the cycles that the sweeps find.

    Args:
        points: The number of values in each direction of the sweep; None for no sweep.
        cycles: Whether to follow the branches of cycles.
        accuracy: That of the sweep.
        exponents: Whether to measure the Lyapunov exponent at each point of the sweep.
    """
    arguments = model, parameter, span, points, cycles, accuracy, progress
    return finished(diagram_in_pieces(*arguments, exponents=exponents))


def diagram_in_pieces(
    model: Model,
    parameter: str,
    span: Sequence[float],
    points: int | None = 100,
    cycles: bool = True,
    accuracy: str = "standard",
    progress: Progress | None = None,
    call: Call = directly,
    exponents: bool = False,
) -> Iterator[Diagram]:
    """`bifurcation_diagram`, giving the result so far after each piece. Equilibria come first."""
    axis, accuracy = checked_range(model, parameter, span), checked_accuracy(accuracy)
    points = None if points is None else checked_points(points)
    so_far = call(equilibria_alone, model, portion(progress, 0, 0), axis=axis)
    if axis.integer:
        why = f"{axis.name} is a whole number"
    elif model.is_seasonal:
        why = ""
    elif not so_far.equilibria:
        why = "they need that analysis too"
    else:
        why = engine_for(model).lacks(Capability.CYCLES)
    if cycles and why:
        cycles = False
        so_far = replace(so_far, notes=(*so_far.notes, f"Cycles are not followed: {why}."))
    yield so_far
    if exponents and points is None:
        raise ModelError("are measured along a sweep, so they need its points", "exponents")
    before_exponents = _EXPONENTS_FROM if exponents else 1.0
    last, progress = portion(progress, before_exponents, 1), portion(progress, 0, before_exponents)
    middle = 0.0 if points is None else _SWEEP_SHARE if cycles else 1.0
    if points is not None:
        report = portion(progress, 0, middle)
        for sweep in sweep_in_pieces(model, axis.name, span, points, None, accuracy, report, call):
            yield (so_far := replace(so_far, sweep=sweep))
    if cycles:
        seeds = seeds_of(so_far.sweep) if so_far.sweep else None
        report = portion(progress, middle, 1)
        try:
            for found in cycle_branches_in_pieces(model, axis.name, span, seeds, report, call):
                yield (so_far := replace(so_far, cycles=found))
        except AccuracyError as error:  # what has been found still holds
            note = f"Not every cycle could be followed: {error.reason}."
            yield (so_far := replace(so_far, notes=(*so_far.notes, note)))
    if exponents and so_far.sweep:
        for measured in exponents_in_pieces(so_far.sweep, last, call):
            yield replace(so_far, exponents=measured)


def equilibria_alone(model: Model, axis: Axis, progress: Progress | None = None) -> Diagram:
    """The part of a diagram that is quick. Seasonal orbits take the place of equilibria."""
    if model.is_seasonal:
        return Diagram(model, axis)
    try:
        branch = equilibrium_branch(model, axis.name, span_of(axis), progress=progress)
    except NotCoveredError as error:
        return Diagram(model, axis, notes=(f"No equilibria are drawn: {error.reason}.",))
    return Diagram(model, axis, branch)


def seeds_of(sweep: Sweep) -> list[Seed]:
    """A cycle from the middle of each run of similar ones, the longest runs first.

    Then more from near their ends, since a run can cross from one branch to a similar one.
    """
    runs: list[list[Seed]] = []
    for leg in sweep.legs:
        pairs = zip(leg.values.tolist(), leg.points, strict=True)
        for cycling, group in groupby(pairs, lambda pair: pair[1].period is not None):
            before = None
            for value, point in group if cycling else ():
                assert point.period and point.state  # noqa: PT018
                ratio = point.period / runs[-1][-1].period if before else 0.0
                if not (
                    before
                    and alike(sweep.model, before, point)
                    and 1 / PERIOD_JUMP < ratio < PERIOD_JUMP
                ):
                    runs.append([])
                runs[-1].append(Seed(value, point.state, point.period))
                before = point
    runs.sort(key=len, reverse=True)
    # A lone cycle amid other dynamics is seldom worth a branch, but one at the range's end may be.
    ends = sweep.axis.value(0), sweep.axis.value(1)
    runs = [run for run in runs if len(run) > 1 or run is runs[0] or run[0].value in ends]
    return [
        run[index]
        for part in _SEEDED_PARTS
        for run in runs[:_MAX_RUNS]
        if (index := int(part * len(run))) != len(run) // 2 or part == _SEEDED_PARTS[0]
    ]
