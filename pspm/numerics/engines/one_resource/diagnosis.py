"""Mistakes of biology in a size model that reads without error, each placed at its line.

The solvers refuse a bad rate when they meet one. This looks further: at every size that an animal
can reach, combined with every level of food, since a run that cycles brings those together.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pspm.models import AccuracyError, ModelError, SizeModel, tree
from pspm.numerics.core import Flags, Floats, Progress, Remark, Start
from pspm.numerics.core.engine import Kind
from pspm.numerics.core.start import resolve_start
from pspm.numerics.engines.remarks import Checks
from . import life_history, sharpness
from .collocation import AGE, SIZE, SURVIVAL
from .ebt.features import life_knots, moving_edge
from .ebt.scales import scales_of
from .equilibria import SizeSolver
from .individual import SizeIndividual
from .life import BELOW_ZERO, LifeHistory, free_resource, life_history_at, viable_resource

#: Levels of food that are tried, as shares of the highest: for whole lives, and for single rates.
_LIVED_AT = (1.0, 0.5, 0.2, 0.05, 1e-2, 1e-3)
_PROBED_AT = np.concatenate([np.linspace(1, 0.025, 40), np.geomspace(0.02, 1e-6, 20)])
#: A resource with no ceiling is tried up to this many times what a newborn needs.
_PLENTY = 10.0
#: Sizes that fewer than this share of newborns reach play no part.
_TOO_RARE = 1e-12
_MOST_POINTS = 600


class _Reach(NamedTuple):
    """Sizes in one stage that animals get to, with their ages there."""

    sizes: Floats
    ages: Floats


def diagnose(model: SizeModel, report: Progress) -> tuple[Remark, ...]:
    """What is wrong or surprising in a model file at its current values, the gravest first."""
    report(0.0)
    check = _Check(model)
    steps = (
        check.rates,
        check.life_cycle,
        check.balance,
        check.supply,
        check.shrinking,
        check.overeating,
        check.sharp_rates,
        check.file,
    )
    return check.run(steps, report)


class _Check(Checks):
    """The life histories and equilibria of one model, with a method for each check."""

    def __init__(self, model: SizeModel) -> None:
        self.model = model
        self.free = free_resource(model)
        self.top = self.free
        if not 0 < self.free < math.inf:
            self.top = _PLENTY * (viable_resource(model) or 1.0)
        self.lives = [
            life_history_at(model, self.top * share, life_history.FOR_STABILITY)
            for share in _LIVED_AT
        ]
        self.levels = self.top * _PROBED_AT
        self.reach = [self._reach(stage) for stage in range(len(model.stage_sizes))]
        #: Whether a life at time 0, with nobody else about, says little about other lives.
        self.varies = model.depends_on(tree.TIME, tree.TOTAL)
        self.balanced_at: list[float] = []
        self.refusal: ModelError | None = None
        if not model.beyond_linear_analysis:
            try:
                self.balanced_at = [
                    each.equilibrium.resource for each in SizeSolver(model).interior()
                ]
            except ModelError as error:
                self.refusal = error

    def _reach(self, stage: int) -> _Reach:
        rows = np.concatenate([life.panels[life.stages == stage] for life in self.lives])
        rows = rows[rows[:, SURVIVAL, 0] > _TOO_RARE]
        sizes, ages = rows[:, SIZE].ravel(), rows[:, AGE].ravel()
        known = np.flatnonzero((sizes >= 0) & (sizes < math.inf))
        known = known[np.argsort(sizes[known])][:: 1 + len(known) // _MOST_POINTS]
        return _Reach(sizes[known], ages[known])

    def _table(self, formula: tree.Node, reach: _Reach, levels: Floats) -> Floats:
        """A formula by level of food (rows) and by size (columns)."""
        env = [levels[:, None], *self.model.environment()[1:]]
        values = tree.evaluate(formula, env, reach.sizes, reach.ages)
        return np.full((len(levels), len(reach.sizes)), values, dtype=np.float64)

    def _alive(self, stage: int, reach: _Reach, levels: Floats) -> Flags:
        return self._table(self.model.rates.stages[stage].margin or tree.ONE, reach, levels) > 0

    def _where(self, size: float, level: float) -> str:
        return f"at size {size:.3g} with {self.model.labels.resource} at {level:.3g}"

    def _about_rate(self, kind: Kind, stage: int, rate: str, reason: str) -> Remark:
        place = self.model.rate_error(stage, rate, reason)
        return Remark(kind, reason, place.field, place.line or self._line("individual"))

    def _about(self, kind: Kind, field: str, reason: str) -> Remark:
        return Remark(kind, reason, field, self._line(field))

    def _line(self, field: str) -> int | None:
        return self.model.description.lines.get(field)

    def rates(self) -> Iterator[Remark]:
        """Rates that are negative or not finite. That is a caution if an equilibrium avoids it."""
        kind: Kind = "caution" if self.balanced_at else "mistake"
        if self.refusal is None and not self.balanced_at and self._sound(self.lives[0]):
            kind = "caution"
        stops = "; a run that gets there will stop" * (kind == "caution")
        for index, (stage, reach) in enumerate(
            zip(self.model.rates.stages, self.reach, strict=True)
        ):
            alive = self._alive(index, reach, self.levels)
            for rate in ("growth", "mortality", "fecundity", "ingestion", "mass"):
                values = np.where(alive, self._table(getattr(stage, rate), reach, self.levels), 0)
                if not np.isfinite(values).all():
                    row, column = np.argwhere(~np.isfinite(values))[0]
                    problem = "is not a finite number"
                    advice = "Look for a division by 0, or a root or logarithm of a negative number"
                elif rate != "growth" and values.size and _is_negative(values).any():
                    row, column = np.argwhere(_is_negative(values))[0]
                    problem, advice = "is negative", "Write max(..., 0) to keep it at 0 or more"
                else:
                    continue
                if rate == "mass" and stage.mass is tree.SIZE:  # the fault is in growth
                    continue
                where = self._where(reach.sizes[column], self.levels[row])
                if column == 0 and index == 0 and problem != "is negative":
                    where += ", for a newborn"
                reason = f"{rate} {problem} {where}{stops}. {advice}"
                yield self._about_rate(kind, index, rate, reason)

    @staticmethod
    def _sound(life: LifeHistory) -> bool:
        try:
            life.checked()
        except ModelError:
            return False
        return True

    def life_cycle(self) -> Iterator[Remark]:
        """Animals that never mature, breed or die."""
        model, stages = self.model, self.model.rates.stages
        if all(stage.fecundity is tree.ZERO for stage in stages):
            reason = "no stage has a fecundity, so nobody is ever born"
            yield self._about_rate("mistake", len(stages) - 1, "fecundity", reason)
        if self.failed or self.varies:
            return
        reached = max(
            (int(life.stages.max()) for life in self.lives if len(life.panels)), default=0
        )
        followed_to_the_end = all(
            life.ending < life_history.NOT_FINITE or life.ending == life_history.IMMORTAL
            for life in self.lives
        )
        if reached < len(stages) - 1 and followed_to_the_end and not self.balanced_at:
            yield self._stuck(reached, "mistake" if reached < model.adult_stage else "note")
        endless = [life for life in self.lives if life.ending == life_history.IMMORTAL]
        if endless and (len(endless) == len(self.lives) or not self.balanced_at):
            life = endless[0]
            where = self._where(life.panels[-1, SIZE, 0], life.resource)
            reason = f"nobody ever dies: mortality is 0 {where}. Give a death rate, or a max_age"
            yield self._about_rate("mistake", int(life.stages[-1]), "mortality", reason)

    def _stuck(self, stage: int, kind: Kind) -> Remark:
        """Why nobody gets beyond a stage."""
        model, food = self.model, self.model.labels.resource
        name, needed = model.description.stage_names[stage + 1], model.stage_sizes[stage + 1]
        never = "animals never mature" if kind == "mistake" else f"nobody reaches {name}"
        plenty = f"even with {food} at {self.top:.3g}"
        lives = [life for life in self.lives if len(life.panels)]
        if not lives:
            reason = f"{never}: newborns starve at once, {plenty}"
            return self._about_rate(kind, 0, "survives", reason)
        best = max(lives, key=lambda life: np.nanmax(life.panels[:, SIZE]))
        size, begins = np.nanmax(best.panels[:, SIZE]), model.stage_sizes[stage]
        if size <= begins:
            reason = f"{never}: growth is not above 0 at size {begins:g}, {plenty}"
            if begins == 0:
                reason += ". Growth in proportion to a power of size needs a birth_size above 0"
            return self._about_rate(kind, stage, "growth", reason)
        ends = {life_history.OLD_AGE: "they die of old age", life_history.STARVED: "they starve"}
        end = ends.get(best.ending, "they stop growing, or all have died,")
        if best.ending == life_history.TAIL:
            end = "they stop growing"
        reason = f"{never}: {end} at size {size:.3g}, short of {needed:g}, {plenty}"
        return self._about(kind, f"stages.{name}.from_size", reason)

    def balance(self) -> Iterator[Remark]:
        """Whatever else keeps the equilibrium from being found."""
        error = self.refusal
        if error and not self.failed:
            kind: Kind = "caution" if isinstance(error, AccuracyError) else "mistake"
            field = error.field or "individual"
            yield Remark(kind, error.reason, field, error.line or self._line(field))

    def supply(self) -> Iterator[Remark]:
        """A resource that has no ceiling, never grows, or is driven below 0."""
        model, food = self.model, self.model.labels.resource
        field = "resource.supply" + (f".{model.resource}" if model.resource else "")
        newborn = _Reach(np.array([model.birth_size]), np.zeros(1))
        values = self._table(model.supply, newborn, self.levels)[:, 0]
        if not np.isfinite(values).all():
            level = self.levels[~np.isfinite(values)][0]
            reason = f"the supply is not a finite number with {food} at {level:.3g}"
            yield self._about("caution" if self.balanced_at else "mistake", field, reason)
        elif self._table(model.supply, newborn, np.zeros(1))[0, 0] < 0 and self.free > 0:
            yield self._about("caution", field, f"the supply is negative with no {food} left")
        elif tree.depends(model.supply, tree.TIME, tree.TOTAL):
            return
        elif self.free == 0:
            reason = f"the supply is never above 0, so the {food} can only dwindle"
            yield self._about("mistake", field, reason)
        elif self.free == math.inf:
            reason = f"the {food} grows without bound"
            if self.balanced_at:
                yield self._about("note", field, f"without consumers, {reason}")
            else:
                advice = "Give the supply a ceiling, as in r * (K - R) or r * R * (1 - R / K)"
                kind: Kind = "caution" if model.beyond_linear_analysis or self.failed else "mistake"
                yield self._about(kind, field, f"{reason} unless consumers check it. {advice}")

    def shrinking(self) -> Iterator[Remark]:
        """Animals may shrink, and keep their stage as they do; but not to less than nothing."""
        model = self.model
        for index, (stage, reach) in enumerate(zip(model.rates.stages, self.reach, strict=True)):
            if not len(reach.sizes):
                continue
            floor = _Reach(np.zeros(1), reach.ages[:1])
            growth = self._table(stage.growth, floor, self.levels)[:, 0]
            shrinks = (growth < 0) & self._alive(index, floor, self.levels)[:, 0]
            if shrinks.any():
                reason = (
                    f"growth is negative {self._where(floor.sizes[0], self.levels[shrinks][0])}, "
                    "and a run stops if animals shrink below 0. Write max(..., 0) to prevent that"
                )
                yield self._about_rate("caution", index, "growth", reason)

    def overeating(self) -> Iterator[Remark]:
        """Intake that does not stop when the food has run out."""
        model, none = self.model, np.zeros(1)
        for index, (stage, reach) in enumerate(zip(model.rates.stages, self.reach, strict=True)):
            eaten = self._table(stage.ingestion, reach, none)
            if (eaten[self._alive(index, reach, none)] > 0).any():
                food = model.labels.resource
                reason = f"animals go on eating when there is no {food}, which can drive it below 0"
                yield self._about_rate("caution", index, "ingestion", reason)

    def sharp_rates(self) -> Iterator[Remark]:
        """Rates that a run's steps or the roots see only in part."""
        if self.failed or self.refusal:
            return
        with suppress(ModelError):  # a run says why it is impossible
            model, scales = self.model, scales_of(self.model)
            if problem := life_knots(model, scales, scales.step)[2] or moving_edge(model, scales):
                yield self._about("caution", "individual", f"runs cannot be trusted: {problem}")
        if not self.balanced_at:
            return
        life = SizeIndividual(self.model).course(self.balanced_at[0])
        if kink := sharpness.occupied_kink(self.model, life):
            reason = sharpness.kink_words(kink, self.model)
            yield self._about_rate("note", kink.stage, kink.rate, reason)

    def file(self) -> Iterator[Remark]:
        """Parts of the file that do not do what they seem to."""
        model, about = self.model, self.model.description
        formulas = [*about.stage_sizes, about.max_age, about.pulse_interval, about.weight]
        formulas += [*about.supplies.values(), *(each for stage in about.stages for each in stage)]
        if about.start:
            start = about.start
            formulas += [start.resource, *start.sizes, *start.numbers, start.density]
            try:
                resolve_start(model, Start.of_model())
            except ModelError as error:
                yield self._about("caution", "start", f"this start cannot be used: {error}")
        for name in model.parameters.keys() - model.parameters_in(*filter(None, formulas)):
            yield self._about("note", f"parameters.{name}", f"{name} has no effect on any rate")
        if len(about.stages) > 1 and "adult" not in about.stage_names:
            reason = 'no stage is named "adult", so every animal is counted as one'
            yield self._about("note", f"stages.{about.stage_names[-1]}.from_size", reason)


def _is_negative(values: Floats) -> Flags:
    return np.asarray(values < -BELOW_ZERO * np.abs(values).max(axis=1, keepdims=True))
