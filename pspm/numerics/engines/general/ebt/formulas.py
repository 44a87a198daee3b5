"""The kernels of the train, written as formulas so that they compile to vector code.

The motion of a cohort over a step is that of its two Gauss members, in the step's mean environment.
States follow the midpoint rule. Mortality is taken half-way and then applied exactly, so the
survivors, the mean number alive and the mean place of the living are right however fast they die.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from pspm.models import tree
from pspm.models.kernels import Kernels, compile_kernels
from pspm.models.system import System
from pspm.models.tree import ONE, TIME, ZERO, Node, apply, slot, state
from pspm.numerics.core.arrays import Integers
from . import layout as at
from .layout import GAUSS, Rows, Sums
from .regimes import Regime, regimes_of, setting

ROUNDING = 1e-9  # per individual and generation; a rate this little below zero is zero
_SERIES_BELOW = 1e-5  # below this hazard, (1 − e⁻ˣ) / x loses more digits than its series does
#: The members of a cohort that is one step wide also cover a step's worth of growth. Moving the two
#: apart by this share of their growth gives them the variance of both together.
_STAGGER = (2**0.5 - 1) * GAUSS
#: With a condition still to cross, a small gap in a state is a gap in the time of crossing, and the
#: period of a cycle is sensitive to that. Such gaps count so many times as much in merging.
_TIMING_MATTERS = 30.0

#: A formula to sum over a group's individuals, by group, for each entry of `env` that gets one.
_Summands = Mapping[int, Mapping[int, Node]]


class Formulas(NamedTuple):
    """The compiled parts of `Rules`, and the sizes that they need."""

    kernels: Kernels
    groups: Integers
    effects: Integers
    slopes: Sums
    census: Sums
    rates: int
    entries: int  #: of `env`
    moved_rows: int
    sheet_rows: int


class _Member(NamedTuple):
    """One individual's step. Positions have the coordinates of a centre."""

    start: list[Node]
    end: list[Node]
    mortality: Node
    survival: Node
    present: list[Node]


@lru_cache(maxsize=16)
def formulas_of(system: System) -> Formulas:
    """Compile a system's kernels."""
    rows, regimes = regimes_of(system)
    slopes, rates, entries = _linearised(system, regimes)
    passes = [_passes(rows, levels) for levels in (slopes, _census(system, regimes))]
    motions = [_motion(system, rows, each) for each in regimes]
    # Most cohorts spend the whole step in their group. With their clock known to be 0, a mortality
    # that is the same for all needs one exponential, and not two for each cohort.
    whole = dict.fromkeys((state(at.CLOCK), state(at.CLOCK + rows.axes)), ZERO)
    settled = [tuple(tree.substitute(row, whole) for row in each) for each in motions]
    described = [_description(system, rows, each) for each in regimes]
    summed = [outputs for each in passes for _, _, outputs in each]
    listed = (rates, *motions, *settled, *described, *summed)
    kernels = compile_kernels(listed)
    address = dict(zip(listed, kernels.addresses.tolist(), strict=True))

    def sums(found: list[tuple[int, list[int], tuple[Node, ...]]]) -> Sums:
        table, targets = [], list[int]()
        for group, own, outputs in found:
            table.append((group, address[outputs], len(targets), len(own)))
            targets += own
        return Sums(np.array(table, np.int64).reshape(-1, 4), np.array(targets, np.int64))

    groups = [
        (
            each.population,
            address[motion],
            address[usual],
            len(each.conditions),
            address[about],
            len(about),
        )
        for each, motion, usual, about in zip(regimes, motions, settled, described, strict=True)
    ]
    effects = np.zeros((len(regimes), max(len(each.conditions) for each in regimes)), np.int64)
    for g, regime in enumerate(regimes):
        effects[g, : len(regime.conditions)] = [each.effect for each in regime.conditions]
    return Formulas(
        kernels,
        np.array(groups, np.int64),
        effects,
        sums(passes[0]),
        sums(passes[1]),
        address[rates],
        entries,
        max(map(len, motions)),
        max(rows.width, *map(len, (*described, *summed))),
    )


def _at(formula: Node, position: Sequence[Node]) -> Node:
    return tree.substitute(formula, {state(at.CLOCK + k): x for k, x in enumerate(position)})


def _greatest(formulas: Iterable[Node], least: Node) -> Node:
    return reduce(lambda a, b: apply("max", a, b), formulas, least)


def _deficit(system: System, rate: Node) -> Node:
    """Positive where a rate is negative, except in a census, whose totals may not be known yet."""
    below = -setting(system, at.GENERATION) * rate - ROUNDING
    return apply("pick", -setting(system, at.STEP), -1, below)


def _member(system: System, rows: Rows, regime: Regime, x: float) -> _Member:
    start = [state(row) + x * state(row + rows.axes) for row in range(at.CLOCK, 1 + rows.axes)]
    share = apply("max", 1 - start[0], 0)
    span = share * setting(system, at.STEP)
    growth = [ZERO, ONE, *regime.stage.growth]
    growth += [ZERO] * (rows.axes - len(growth))
    early = [_at(each, start) for each in growth]
    middle = [s + 0.5 * span * g for s, g in zip(start, early, strict=True)]
    # A step of length zero must not fail where growth is undefined.
    gains = [apply("pick", -span, 0, span * _at(each, middle)) for each in growth]
    mortality = _at(regime.stage.mortality, middle)
    hazard = apply("pick", -span, 0, apply("max", span * mortality, 0))
    survival = apply("exp", -hazard)
    alive = apply("pick", hazard - _SERIES_BELOW, (1 - survival) / hazard, 1 - 0.5 * hazard)
    is_whole = apply("step", -state(at.CLOCK))
    when = at.mean_time_alive.py_func(hazard) + is_whole * (_STAGGER * x / GAUSS)  # type: ignore[attr-defined]
    present = [
        s + when * (gain + (1 / 3) * apply("pick", -span, 0, span * g - gain))
        for s, g, gain in zip(start, early, gains, strict=True)
    ]
    present[0] = 0.5 * state(at.NUMBER) * share * alive
    end = [ONE] + [s + gain for s, gain in zip(start[1:], gains[1:], strict=True)]
    return _Member(start, end, mortality, survival, present)


def _margin(system: System, margin: Node, position: Sequence[Node]) -> Node:
    """At a position and at its clock's moment, in an environment that changes evenly."""
    changing = (TIME.value, *system.variable_slots, *system.total_slots)
    leaves = {
        slot(k): slot(system.slots + k) + state(at.CLOCK) * slot(2 * system.slots + k)
        for k in changing
    }
    leaves |= {each: each for each in tree.jumps(margin)}  # steps end where time makes one jump
    return _at(tree.substitute(margin, leaves), position)


def _segment(older: Node, younger: Node) -> tuple[Node, Node]:
    """The centre and the extent, from the values of the two members."""
    if older is younger:
        return older, ZERO
    return 0.5 * (older + younger), (older - younger) * (0.5 / GAUSS)


def _motion(system: System, rows: Rows, regime: Regime) -> tuple[Node, ...]:
    """A moved cohort, if no member crosses a condition, and all that tells if any does."""
    a, b = (_member(system, rows, regime, x) for x in (GAUSS, -GAUSS))
    centres, extents = zip(*map(_segment, a.end, b.end), strict=True)
    tilt = GAUSS * (a.survival - b.survival) / (a.survival + b.survival + at.NOBODY)
    moved = [state(at.NUMBER) * 0.5 * (a.survival + b.survival), ZERO]
    moved += [
        centre + tilt * extent for centre, extent in zip(centres[1:], extents[1:], strict=True)
    ]
    moved += [*extents, *map(state, range(rows.flags, rows.width))]
    margins, alerts = list[Node](), list[Node]()
    for margin, effect in regime.conditions:
        before = _segment(*(_margin(system, margin, each.start) for each in (a, b)))
        after = _segment(*(_margin(system, margin, each.end) for each in (a, b)))
        margins += [*before, *after]
        alerts += [after[0] + 0.5 * apply("abs", after[1])] + [before[0]] * (effect < 0)
    growth = regime.stage.growth
    mortality = _segment(a.mortality, b.mortality)
    fault = _greatest(
        [-centres[at.STATE - at.CLOCK]] if growth else [], _deficit(system, mortality[0])
    )
    fault += sum((each - each for each in (moved[0], *centres[2:], *margins[2::4])), ZERO)
    slopes = (-tree.derivative(each, state(at.STATE + k)) for k, each in enumerate(growth))
    report = (_greatest(alerts, -ONE), fault, _greatest(slopes, ZERO), *mortality)
    return (*moved, *report, *centres, *extents, *a.present, *b.present, *margins)


def total_levels(system: System, regimes: Sequence[Regime]) -> list[list[int]]:
    """The slots of the totals, in sets of which each uses only earlier ones."""
    depth: dict[int, int] = {}
    for k, place in enumerate(system.total_slots):
        weights = tree.walk(*(each.stage.weights[k] for each in regimes))
        depth[place] = 1 + max((depth[j] for j in depth if slot(j) in weights), default=-1)
    return [[j for j in depth if depth[j] == level] for level in sorted(set(depth.values()))]


def _weights(system: System, regimes: Sequence[Regime], place: int) -> dict[int, Node]:
    return {
        g: each.stage.weights[place - system.total_slots.start] for g, each in enumerate(regimes)
    }


def _linearised(
    system: System, regimes: Sequence[Regime]
) -> tuple[list[_Summands], tuple[Node, ...], int]:
    """The sums that the variables need, their rates with the Jacobian, and the length of `env`.

    Derivatives are total ones: a variable acts through the weights of the totals too.
    """
    rates = [each.rate for each in system.variables]
    needed = set(tree.walk(*rates))
    for place in reversed(system.total_slots):
        if slot(place) in needed:
            needed.update(tree.walk(*_weights(system, regimes, place).values()))
    free = 3 * system.slots + at.SETTINGS
    known: dict[tuple[int, int], Node] = {}

    def slope(formula: Node, variable: int) -> Node:
        through = (
            tree.derivative(formula, slot(total)) * found
            for (total, by), found in known.items()
            if by == variable
        )
        return sum(through, tree.derivative(formula, slot(variable)))

    levels: list[_Summands] = []
    for level in total_levels(system, regimes):
        summands = {j: _weights(system, regimes, j) for j in level if slot(j) in needed}
        for total, weights in list(summands.items()):
            for variable in system.variable_slots:
                slopes = {g: slope(weight, variable) for g, weight in weights.items()}
                if any(each is not ZERO for each in slopes.values()):
                    summands[free], known[total, variable] = slopes, slot(free)
                    free += 1
        levels.append(summands)
    jacobian = [slope(rate, variable) for rate in rates for variable in system.variable_slots]
    return levels, (*rates, *jacobian), free


def _census(system: System, regimes: Sequence[Regime]) -> list[_Summands]:
    """All totals, and then the tallies. These join the last totals unless they read them."""
    levels = [
        {j: _weights(system, regimes, j) for j in each} for each in total_levels(system, regimes)
    ]
    tallies: dict[int, dict[int, Node]] = {}
    for g, (population, index, stage, _, _) in enumerate(regimes):
        slots = system.tallies[population]
        own = {slots.numbers[index]: ONE, slots.biomasses[index]: stage.mass}
        if not system.populations[population].pulse_interval and stage.fecundity is not ZERO:
            own[slots.birth_rate] = apply("max", stage.fecundity, 0)
            is_fertile = apply("step", -_deficit(system, stage.fecundity))
            own[setting(system, at.BARREN).value] = 1 - is_fertile
        for place, formula in own.items():
            tallies.setdefault(place, {})[g] = formula
    used = tree.walk(*(formula for each in tallies.values() for formula in each.values()))
    if levels and not any(slot(j) in used for j in levels[-1]):
        tallies = levels.pop() | tallies
    return [*levels, tallies]


def _passes(
    rows: Rows, levels: Iterable[_Summands]
) -> list[tuple[int, list[int], tuple[Node, ...]]]:
    """For each kernel: its group, its targets, and what each cohort adds to them."""
    members = [
        [state(first + k) for k in range(rows.axes)]
        for first in (rows.present, rows.present + rows.axes)
    ]

    def summed(formula: Node) -> Node:
        parts = (apply("pick", -each[0], 0, each[0] * _at(formula, each)) for each in members)
        return sum(parts, ZERO)

    found = []
    for summands in levels:
        for group in sorted({g for each in summands.values() for g in each}):
            own = {
                j: each[group] for j, each in summands.items() if each.get(group, ZERO) is not ZERO
            }
            if own:
                found.append((group, list(own), tuple(map(summed, own.values()))))
    return found


def _description(system: System, rows: Rows, regime: Regime) -> tuple[Node, ...]:
    """What tells whether two cohorts may merge: see `layout.FLAG_CODE`."""
    stage = regime.stage
    code = sum((2**k * state(rows.flags + k) for k in range(len(regime.gaps))), ZERO)
    wholes = (*system.total_slots, system.tallies[regime.population].birth_rate)
    shares = (
        apply("abs", weight) / (apply("abs", slot(whole)) + at.NOBODY)
        for weight, whole in zip((*stage.weights, stage.fecundity), wholes, strict=True)
    )
    described = [code, state(at.NUMBER) * sum(shares, ZERO)]
    for k in range(len(stage.growth)):
        described += [state(at.STATE + k), apply("abs", state(at.STATE + k))]
    rates = (*stage.growth, stage.mortality, stage.fecundity, stage.mass, *stage.weights)
    if state(at.AGE) in tree.walk(*rates, *stage.after_pulse):
        described += [state(at.AGE), setting(system, at.GENERATION)]
    elif not stage.growth:
        described += [state(at.AGE) * setting(system, at.AGES_SHOWN), state(at.AGE)]
    for margin, effect in regime.conditions:
        speeds = enumerate((ONE, *stage.growth), at.AGE)
        approach = sum((tree.derivative(margin, state(row)) * g for row, g in speeds), ZERO)
        care = apply("pick", -approach, 1, _TIMING_MATTERS)
        if effect < 0:
            care = tree.number(_TIMING_MATTERS if effect == at.NEXT_STAGE else 1)
        described += [margin, apply("abs", margin) / care]
    return tuple(described)
