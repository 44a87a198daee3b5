"""The train as Python sees it: loading and reading cohorts, pulses, room to grow, and errors."""

from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from pspm.models import AccuracyError, ModelError, SystemModel, tree
from pspm.numerics.core import Floats, Integers
from ..runs.faults import individual_fault, pulse_fault, variable_fault
from ..runs.options import TRAIN
from . import layout as at
from .formulas import formulas_of
from .layout import Rules, Sums, Train
from .merging import merge_cohorts
from .regimes import newborn, regimes_of, set_flags, values, with_settings
from .step import advance
from .variables import SHOWN, VECTORS

_SPARE = 256  # columns beyond those in use, at least
_PULSES_KEPT = 100_000
_ONE_ROW = np.zeros(1, np.int64)


class Boxcars:
    """The cohorts and variables of one run, at one step. It serves one thread."""

    def __init__(
        self, model: SystemModel, step: float, coarseness: float, generation: float, usual: Floats
    ) -> None:
        """`coarseness` is the step over the natural one, and `usual` the size of each variable."""
        self.model, self.step, self._done = model, float(step), 0
        #: For each of the latest pulses: its time, and then the census just before it.
        self.before_pulses: deque[Floats] = deque(maxlen=_PULSES_KEPT)
        system = self._system = model.system
        self._regimes, self._formulas = regimes_of(system), formulas_of(system)
        formulas, rows = self._formulas, self._regimes.rows
        self._settings = 3 * system.slots
        env = with_settings(system, model.environment(), formulas.entries)
        env[self._settings + at.GENERATION] = generation
        self._slack = 100 * TRAIN.grace * bool(model.pulse_interval)
        env[self._settings + at.LIFESPAN] = 1 + self._slack
        births = [
            (self._regimes.of(p)[0], 0 if each.pulse_interval else system.tallies[p].birth_rate)
            for p, each in enumerate(system.populations)
        ]
        self.rules = Rules(
            rows=rows,
            groups=formulas.groups,
            effects=formulas.effects,
            newborn=np.array([newborn(system, p, env)[:, 0] for p in range(len(births))]),
            births=np.array(births, np.int64),
            slopes=formulas.slopes,
            census=formulas.census,
            rates=formulas.rates,
            slots=system.slots,
            first_variable=system.variable_slots.start,
            signed=np.array([each.signed for each in system.variables], np.int64),
            scarce=TRAIN.scarce * usual,
            max_swing=float(np.clip(TRAIN.max_swing * coarseness, *TRAIN.swing_range)),
            merge_tolerance=TRAIN.merge_tolerance * coarseness**2,
            forecast_tolerance=TRAIN.forecast_tolerance * min(coarseness, 2.0) ** 2,
        )
        count, groups = len(system.variables), len(formulas.groups)
        self.train = Train(
            cohorts=np.empty((groups, rows.width, 0)),
            moved=np.empty((groups, formulas.moved_rows, 0)),
            counts=np.zeros((at.JOINED + 1, groups), np.int64),
            variables=np.zeros(count),
            now=np.zeros(at.NOW_ENTRIES),
            env=env,
            last=np.zeros(system.slots),
            trend=np.zeros(system.slots),
            survivors=np.zeros((2, len(births))),
            forecast=np.zeros(system.slots),
            sheet=np.empty((formulas.sheet_rows, 0)),
            piece=np.empty(rows.width),
            order=np.empty(0, np.int64),
            jacobian=np.zeros((count * (count + 1) + 1, 1)),
            matrix=np.empty((count, count)),
            vectors=np.zeros((VECTORS, count)),
        )

    @property
    def count(self) -> int:
        """The number of cohorts."""
        return int(self.train.counts[at.SETTLED].sum())

    @property
    def time(self) -> float:
        """The model's clock."""
        return float(self.train.now[at.TIME])

    @property
    def variables(self) -> Floats:
        """Their values now."""
        return np.array(self.train.vectors[SHOWN])

    @property
    def number(self) -> float:
        """The number of all individuals."""
        return float(sum(self.sheet(g)[at.NUMBER].sum() for g in range(len(self.rules.groups))))

    def has(self, population: int) -> bool:
        """Whether any of a population is left."""
        return bool(self.train.counts[at.SETTLED, self._regimes.of(population)].any())

    def sheet(self, group: int) -> Floats:
        """A view of a group's cohorts."""
        return self.train.cohorts[group, :, : self.train.counts[at.SETTLED, group]]

    def load(self, time: float, variables: Floats, sheets: Mapping[int, Floats]) -> None:
        """Begin with these cohorts, by group. Those beyond their stage move on."""
        train = self.train
        train.now[at.TIME], train.now[at.PART] = time, self.step
        train.now[at.SLID] = train.now[at.STARVED] = -np.inf
        train.variables[:] = train.vectors[SHOWN] = variables
        train.env[tree.TIME.value] = time
        for group, sheet in sheets.items():
            self._append(group, sheet)
        self._restart()
        # The cohorts of a steady population are as fine as those that a run makes, at all ages.
        merge_cohorts(self.train, self.rules)
        self._make_room(0)

    def retune(self, model: SystemModel, step: float) -> None:
        """Take other values of the parameters, and another step."""
        if model is not self.model:
            env, first = self.train.env, self.rules.first_variable
            env[:first] = model.environment()[:first]
            young = [newborn(self._system, p, env)[:, 0] for p in range(len(self.rules.births))]
            self.rules.newborn[:] = young
        self.model, self.step = model, float(step)

    def empty(self, time: float = 0.0) -> None:
        """Begin again with nobody."""
        train = self.train
        train.counts[:], train.now[:], train.last[:], train.trend[:], self._done = 0, 0, 0, 0, 0
        train.now[at.TIME], train.now[at.PART], train.vectors[:] = time, self.step, 0.0
        self.before_pulses.clear()

    def replay(self, means: Floats, before: Floats, counted: int | None = None) -> Floats:
        """Take steps with given slots, each row of `means` following that of `before`.

        Returns the births that the population `counted` would have had in each.
        """
        rules, slots = self.rules, self._system.tallies[counted or 0]
        size = np.abs(means)
        given = np.stack([means, np.clip(means - before, -size, size)], axis=1)
        # No sum may replace a given slot, so all go to tallies, which no rate reads.
        targets = rules.census.targets
        targets = np.where(targets == slots.birth_rate, slots.maturation_age, slots.numbers[0])
        is_births = (rules.census.targets == slots.birth_rate) & (counted is not None)
        wanted = [is_births[first:][:count].any() for *_, first, count in rules.census.passes]
        self.rules = rules._replace(census=Sums(rules.census.passes[wanted], targets))
        try:
            return self.means(len(means), given)[:, slots.maturation_age - rules.first_variable]
        finally:
            self.rules = self.rules._replace(census=rules.census)

    def resume(self, time: float, variables: Floats, sheets: Mapping[int, Floats]) -> None:
        """After a replay, go on from a time with these variables, and these further cohorts."""
        train = self.train
        train.now[at.TIME], train.now[at.PART] = time, self.step
        train.variables[:] = train.vectors[SHOWN] = variables
        for group, sheet in sheets.items():
            set_flags(self._regimes.groups[group], self._regimes.rows, train.env, sheet)
            self._append(group, sheet)

    def means(self, steps: int, given: Floats | None = None) -> Floats:
        """Take so many steps, and give the mean of the slots over each, a row for each step."""
        records = np.zeros((steps, self.rules.slots - self.rules.first_variable))
        rows = np.arange(steps, dtype=np.int64)
        self.advance(self.time + self.step * (rows + 1.0), rows, records, given)
        return records

    def census(self) -> Floats:
        """The variables, totals and tallies at this instant."""
        records = np.zeros((1, self.rules.slots - self.rules.first_variable))
        self.advance(np.array([self.time]), _ONE_ROW, records)
        return np.asarray(records[0])

    def advance(
        self, ends: Floats, rows: Integers, records: Floats, given: Floats | None = None
    ) -> None:
        """Go to each of the `ends` in turn, adding the mean since the last to its row of `records`.

        An end that is the present time gives the census.
        """
        given = np.empty((len(ends), 0, 0)) if given is None else given
        while len(ends):
            arguments = ends, rows, records, given, self.step, self._done
            status, reached = advance(self.train, self.rules, *arguments)
            ends, rows, self._done = ends[reached:], rows[reached:], self._done + reached
            given = given[reached:]
            if status == at.FULL:
                self._make_room(self.train.cohorts.shape[2])
            elif status != at.RUNNING:
                raise self._error()

    def pulse(self, populations: Sequence[int]) -> None:
        """Let these populations breed, change their states, and then die of age.

        So those who mature exactly at a pulse breed in it, and so do those who die of age then.
        """
        system, time, rows = self._system, self.time, self._regimes.rows
        moment = np.array([time + TRAIN.grace * self.step + 4 * np.spacing(time)])
        self.advance(moment, _ONE_ROW, np.zeros((1, 0)))
        self.train.now[at.TIME] = time
        self.before_pulses.append(np.append(time, self.census()))
        env, born = self.train.env.copy(), dict.fromkeys(populations, 0.0)
        for population in populations:
            for group in self._regimes.of(population):
                stage, sheet = self._regimes.groups[group].stage, self.sheet(group)
                both = self._members(sheet)
                if fault := pulse_fault(self.model, self._regimes.groups[group], env, both):
                    raise fault
                offspring = values(stage.fecundity, env, both)
                after = np.array([values(each, env, both) for each in stage.after_pulse])
                born[population] += 0.5 * float(both[at.NUMBER] @ np.maximum(offspring, 0.0))
                for row, changed in enumerate(after, at.STATE):
                    older, younger = changed.reshape(2, -1)
                    sheet[row] = 0.5 * (older + younger)
                    sheet[row + rows.axes] = (older - younger) * (0.5 / at.GAUSS)
        for population, number in born.items():
            interval = system.populations[population].pulse_interval
            assert interval is not None
            self.set_birth_rate(population, number / self.model.constant(interval))
            young = newborn(system, population, env)
            young[at.NUMBER] = number
            self._append(self._regimes.of(population)[0], young)
        self._restart()

    def set_birth_rate(self, population: int, rate: float) -> None:
        """That of a population with pulses, which stays until its next one."""
        slot = self._system.tallies[population].birth_rate
        self.train.env[slot] = self.train.last[slot] = rate

    def _restart(self) -> None:
        """After a change from outside: sort out stages and flags, and forget the trends."""
        train, settings = self.train, self.train.env[self._settings :]
        for group, regime in enumerate(self._regimes.groups):
            set_flags(regime, self._regimes.rows, train.env, self.sheet(group))
        train.trend[:], train.now[at.LAST_STEP] = 0.0, 0.0
        settings[at.LIFESPAN] = 1 - self._slack
        for is_lethal in (0.0, 1.0):
            settings[at.LETHAL] = is_lethal
            train.last[self.rules.first_variable :] = self.census()
        settings[at.LIFESPAN] = 1 + self._slack

    def _append(self, group: int, sheet: Floats) -> None:
        count = self.train.counts[at.SETTLED, group]
        if count + sheet.shape[1] >= self.train.cohorts.shape[2]:
            self._make_room(count + sheet.shape[1])
            count = self.train.counts[at.SETTLED, group]
        self.train.cohorts[group, :, count : count + sheet.shape[1]] = sheet
        self.train.counts[at.SETTLED, group] += sheet.shape[1]

    def _make_room(self, least: int) -> None:
        """Resize the sheets, after merging more coarsely if they would take too much memory."""
        train, rows = self.train, self.rules.rows.width + self._formulas.moved_rows
        while 2 * self.count * rows > TRAIN.most_entries:
            if not 0 < self.rules.merge_tolerance <= TRAIN.coarsest_merging:
                break
            self.rules = self.rules._replace(merge_tolerance=10 * self.rules.merge_tolerance)
            merge_cohorts(train, self.rules)
        used = int(train.counts[at.SETTLED].max())
        if max(self.count, least) * rows > TRAIN.most_entries:
            raise AccuracyError("the run needs too many cohorts; take a longer one", "step")
        # An odd number of cache lines, so that the rows do not compete for the same ones.
        capacity = (max(used, least) * 3 // 2 + _SPARE) // 16 * 16 + 8
        self.train = train._replace(
            cohorts=np.empty((*train.cohorts.shape[:2], capacity)),
            moved=np.empty((*train.moved.shape[:2], capacity)),
            sheet=np.empty((len(train.sheet), capacity)),
            order=np.empty(capacity, np.int64),
        )
        for group, count in enumerate(train.counts[at.SETTLED]):
            self.train.cohorts[group, :, :count] = train.cohorts[group, :, :count]

    def _members(self, sheet: Floats) -> Floats:
        """The older Gauss member of each cohort, and then the younger."""
        axes, both = self._regimes.rows.axes, np.tile(sheet, 2)
        sides = np.repeat([at.GAUSS, -at.GAUSS], sheet.shape[1])
        both[at.CLOCK :][:axes] += sides * both[at.CLOCK + axes :][:axes]
        return both

    def _error(self) -> ModelError:
        env, rows = self.train.env, self._regimes.rows
        env[self.rules.first_variable :][: len(self.train.variables)] = self.train.variables
        found = None
        for group, regime in enumerate(self._regimes.groups):
            count = self.train.counts[at.QUEUED, group]
            # As they begin the step, and as they would end it.
            sheet = np.tile(self.train.cohorts[group, :, :count], 2)
            ends = self.train.moved[group, rows.ends :, :count][at.CLOCK : rows.flags]
            sheet[at.CLOCK : rows.flags, count:] = ends
            with np.errstate(all="ignore"):
                found = found or individual_fault(self.model, regime, env, self._members(sheet))
        found = found or variable_fault(self.model, env)
        return found or AccuracyError(f"the run cannot be followed beyond t = {self.time:.6g}")
