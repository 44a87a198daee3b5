"""Year classes as Python sees them: loading and reading, room to grow, records, and errors."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pspm.models import AccuracyError, ModelError, SystemModel
from pspm.models.species import species_of, vanishing
from pspm.models.system import System
from pspm.numerics.core import Floats, Integers, SystemState
from ..ebt import layout as train
from ..ebt.regimes import regimes_of, with_settings
from ..ebt.sheets import as_cohorts, as_sheets
from ..runs.faults import individual_fault, pulse_fault, variable_fault
from ..runs.options import CLASSES
from ..runs.schedule import Schedule, is_abrupt_in_time
from . import layout as at
from .formulas import formulas_of
from .integrator import advance
from .layout import Classes, Record, Rules

_SPARE = 8  # classes
_LARGEST = 700.0  # logarithm
_NO_TIMES, _NO_VIEWS = np.empty(0), np.empty(0, np.int64)


class StiffError(AccuracyError):
    """An explicit method with events cannot follow these equations; the train may."""


class Census(NamedTuple):
    """The unknowns at one moment, with the copies along the last axis, and the oldest class first.

    Attributes:
        kinds: How each variable is held.
        classes: By class: its log number, and then its states.
    """

    time: float
    kinds: Integers
    variables: Floats
    ages: Floats
    groups: Integers
    classes: Floats


class Method(NamedTuple):
    """`longest` is the longest step, and `peaks` the usual size of each variable and state."""

    tolerance: float
    longest: float
    peaks: Floats
    merging: float = CLASSES.merging


class Samples(NamedTuple):
    """A row of slots for each time. A corner is a jump, and a view has the sheet of each group."""

    slots: Floats
    corners: Floats
    views: list[list[Floats]]


def is_finite(system: System, state: SystemState) -> bool:
    """Whether nobody is there who breeds continuously."""
    own = zip(system.populations, state.populations.values(), strict=True)
    return all(each.pulse_interval or not cohorts.numbers.any() for each, cohorts in own)


def kinds_of(model: SystemModel, variables: Floats) -> Integers:
    """A species is held by its logarithm, which keeps a crash of any depth, unless it is 0."""
    kinds = np.array([at.SIGNED if x.signed else at.POSITIVE for x in model.system.variables], int)
    species = species_of(model)
    there = [x for x in species if x.population is not None or variables[list(x.variables)].any()]
    kinds[[k for each in species for k in each.variables if variables[k] > 0]] = at.LOGARITHM
    absent = sorted(vanishing(model, there))
    kinds[[] if variables[absent].any() else absent] = at.ABSENT
    return kinds.astype(np.int64)


def census_of(model: SystemModel, state: SystemState, kinds: Integers | None = None) -> Census:
    """A state that has the model's own names, as one copy. Cohorts lose their spread."""
    system, rows = model.system, regimes_of(model.system).rows
    plain = np.array(list(state.variables.values()), float)
    kinds = kinds_of(model, plain) if kinds is None else kinds
    held = np.log(plain, out=plain.copy(), where=kinds == at.LOGARITHM)
    sheets: dict[int, Floats] = {}
    for p, cohorts in enumerate(state.populations.values()):
        sheets |= as_sheets(system, p, cohorts)
    whole = np.hstack([np.empty((rows.width, 0)), *sheets.values()])
    groups = np.repeat(np.array(list(sheets), np.int64), [x.shape[1] for x in sheets.values()])
    order = np.argsort(-whole[train.AGE], kind="stable")
    states = whole[train.STATE :][: formulas_of(system).states]
    classes = np.vstack([np.log(whole[train.NUMBER]), states]).T[order, :, None]
    return Census(state.time, kinds, held[:, None], whole[train.AGE, order], groups[order], classes)


def nobody(model: SystemModel, kinds: Integers, variables: Floats) -> Census:
    """These variables at time 0, with no class."""
    classes = np.empty((0, 1 + formulas_of(model.system).states, variables.shape[1]))
    return Census(0.0, kinds, variables, np.empty(0), np.empty(0, np.int64), classes)


def plain_variables(census: Census) -> Floats:
    """By variable and copy."""
    held, kinds = census.variables, census.kinds[:, None]
    plain = np.exp(
        held.clip(math.log(train.NOBODY), _LARGEST), out=held.copy(), where=kinds == at.LOGARITHM
    )
    return np.asarray(np.where(kinds == at.SIGNED, plain, np.maximum(plain, 0.0)))


def sheets_of(model: SystemModel, census: Census) -> dict[int, Floats]:
    """The first copy's classes as the train has them, for each group that has any."""
    rows = regimes_of(model.system).rows
    whole = np.zeros((rows.width, len(census.ages)))
    whole[train.NUMBER], whole[train.AGE] = np.exp(census.classes[:, 0, 0]), census.ages
    whole[train.STATE :][: census.classes.shape[1] - 1] = census.classes[:, 1:, 0].T
    return {group: whole[:, census.groups == group] for group in set(census.groups.tolist())}


def state_of(model: SystemModel, census: Census) -> SystemState:
    """The first copy as a state."""
    system, sheets = model.system, sheets_of(model, census)
    populations = {x.name: as_cohorts(system, p, sheets) for p, x in enumerate(system.populations)}
    levels = zip(system.variables, plain_variables(census)[:, 0].tolist(), strict=True)
    return SystemState.of({each.name: x for each, x in levels}, populations, census.time)


@lru_cache(maxsize=64)
def constants_of(model: SystemModel) -> tuple[Floats, Floats]:
    """The interval between each population's pulses, and its states at birth."""
    populations = model.system.populations
    intervals = [
        model.constant(x.pulse_interval) if x.pulse_interval else np.inf for x in populations
    ]
    newborn = np.zeros((len(populations), formulas_of(model.system).states))
    for row, each in zip(newborn, populations, strict=True):
        row[: len(each.birth)] = [model.constant(formula) for formula in each.birth]
    return np.array(intervals), newborn


@lru_cache(maxsize=64)
def _stops_between(model: SystemModel, start: float, end: float, longest: float) -> Floats:
    count = CLASSES.few_steps * math.ceil((end - start) / longest)
    return Schedule(model, 1.0).stops(np.linspace(start, end, count + 1))


def _stops(model: SystemModel, start: float, end: float, longest: float) -> Floats:
    """At least those between two times. Finding them costs more than a period's integration."""
    if not (period := model.period):
        return _stops_between(model, start, end, longest)
    whole = period * np.arange(start // period, end // period + 1)
    return np.unique(whole[:, None] + np.append(_stops_between(model, 0.0, period, longest), 0.0))


class ClassFlow:
    """One run of the variables and the year classes. It serves one thread."""

    def __init__(
        self,
        model: SystemModel,
        census: Census,
        method: Method,
        held: Mapping[int, float] | None = None,
    ) -> None:
        """`held` gives slots whose values stay as they are. Offspring are then only counted."""
        system, copies = model.system, census.variables.shape[1]
        self.model, self._formulas = model, formulas_of(system)
        rows, (intervals, newborn) = regimes_of(system).rows, constants_of(model)
        self._is_abrupt = is_abrupt_in_time(system) and held is None
        self.rules = Rules(
            *self._formulas[1:7],
            intervals=intervals,
            newborn=newborn,
            kinds=census.kinds,
            copies=copies,
            per_class=1 + self._formulas.states,
            first_flag=rows.flags,
            group_row=rows.width,
            tolerance=method.tolerance,
            copy_tolerance=CLASSES.copy_tolerance * math.sqrt(method.tolerance),
            longest=method.longest,
            grace=CLASSES.grace * float(intervals.min(initial=method.longest * CLASSES.few_steps)),
            merging=method.merging,
            is_held=held is not None,
        )
        count, first = len(census.ages), system.variable_slots.start
        marks = np.zeros((at.FLAGS + rows.width - rows.flags, count))
        marks[at.BORN], marks[at.GROUP] = census.time - census.ages, census.groups
        levels = np.zeros((system.total_slots.stop - first, copies))
        for slot, value in (held or {}).items():
            levels[slot - first] = value
        births = np.zeros((len(intervals), copies))
        for j in np.flatnonzero(census.ages <= self.rules.grace):
            births[self.rules.groups[census.groups[j], at.POPULATION]] += np.exp(
                census.classes[j, 0]
            )
        now = np.array([census.time, CLASSES.first_step * method.longest, 0.0, 0.0, -np.inf])
        self._allocate(
            np.concatenate([census.variables.ravel(), census.classes.ravel()]),
            marks,
            levels,
            np.floor((census.time + self.rules.grace) / intervals).astype(np.int64),
            births,
            method.peaks.copy(),
            now,
            np.array([count, 0, 0, 0, 0], np.int64),
            with_settings(system, model.environment()),
        )

    def _allocate(self, y: Floats, marks: Floats, *kept: Any) -> None:
        """`kept` are the fields of `Classes` from `levels` to `env`."""
        rules, count = self.rules, marks.shape[1]
        room = count + count // 2 + _SPARE + len(rules.intervals)
        size, columns = (
            (len(rules.kinds) + room * rules.per_class) * rules.copies,
            room * rules.copies,
        )
        unknowns, wider = np.zeros(size), np.zeros((len(marks), room))
        unknowns[: len(y)], wider[:, :count] = y, marks
        work = {
            "k": (7, size),
            "trial": (size,),
            "between": (size,),
            "sheet": (rules.group_row + 1 + len(kept[0]), columns),
            "out": (self._formulas.outputs, columns),
            "margins": (2, rules.effects.shape[1], room),
        }
        self.classes = Classes._make([unknowns, wider, *kept, *map(np.zeros, work.values())])

    @property
    def time(self) -> float:
        """The model's clock."""
        return float(self.classes.now[at.TIME])

    @property
    def census(self) -> Census:
        """The unknowns now, as views."""
        rules, y, count = self.rules, self.classes.y, int(self.classes.counts[at.COUNT])
        shape, variables = (count, rules.per_class, rules.copies), len(rules.kinds) * rules.copies
        born, groups = self.classes.marks[: at.FLAGS, :count]
        return Census(
            self.time,
            rules.kinds,
            y[:variables].reshape(-1, rules.copies),
            np.maximum(self.time - born, 0.0),
            groups.astype(np.int64),
            y[variables:][: math.prod(shape)].reshape(shape),
        )

    def advance(
        self, end: float, times: Floats = _NO_TIMES, viewed: Integers = _NO_VIEWS
    ) -> Samples:
        """Go on to a time, with a sample at each of the `times`, and a view at some of those."""
        system, longest, stops = self.model.system, self.rules.longest, np.array([end])
        steps = math.ceil((end - self.time) / longest)
        if self._is_abrupt and steps > 0:
            found = _stops(self.model, self.time, end, longest)
            stops = np.append(found[(found > self.time) & (found < end)], end)
        slots = system.slots - system.variable_slots.start
        pulses = int(((end - self.time) / self.rules.intervals).sum()) + len(stops)
        corners = np.empty((CLASSES.corners * (pulses + 1) * bool(len(times)), 1 + slots))
        samples, views = np.zeros((len(times), slots)), list[list[Floats]]()
        counts = self.classes.counts
        counts[at.BUDGET], counts[at.SAMPLES :] = CLASSES.most_steps * (steps + pulses + 1), 0
        while True:
            left, counts[at.VIEWS] = viewed[len(views) :], 0
            kept = np.full((len(left), self.rules.group_row + 1, self.classes.marks.shape[1]), -1.0)
            status = advance(
                self.classes, self.rules, stops, Record(times, samples, corners, left, kept)
            )
            views += map(self._by_group, kept[: counts[at.VIEWS]])
            if status == train.RUNNING:
                return Samples(samples, corners[: counts[at.CORNERS]], views)
            if status != train.FULL or counts[at.COUNT] > CLASSES.most_classes:
                raise self._error(status)
            y, marks, *rest = self.classes[:9]
            self._allocate(y, marks, *rest)

    def _by_group(self, view: Floats) -> list[Floats]:
        view[train.NUMBER] = np.exp(view[train.NUMBER])
        return [view[:-1, view[-1] == group] for group in range(len(self.rules.groups))]

    def _error(self, status: int) -> ModelError:
        model, classes, copies = self.model, self.classes, self.rules.copies
        env, slots = classes.env.copy(), model.system.variable_slots.start
        env[slots:][: len(classes.levels)] = classes.levels[:, 0]
        view = classes.sheet[: self.rules.group_row + 1, ::copies][:, : classes.counts[at.COUNT]]
        is_pulse = classes.now[at.EARLIEST] == classes.now[at.LATEST]
        found = None
        with np.errstate(all="ignore"):
            sheets = self._by_group(view.copy())
            for regime, sheet in zip(regimes_of(model.system).groups, sheets, strict=True):
                found = found or individual_fault(model, regime, env, sheet)
                found = found or (pulse_fault(model, regime, env, sheet) if is_pulse else None)
        found = (found or variable_fault(model, env)) if status == train.IMPOSSIBLE else None
        return found or StiffError(
            f"its equations are too stiff or too abrupt to be followed beyond t = {self.time:.6g}"
        )
