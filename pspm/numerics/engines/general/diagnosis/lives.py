"""The checks of one population, on its lives in many environments."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pspm.models import tree
from pspm.models.system import LifeStage, Population
from pspm.models.system_model import threshold
from pspm.models.tree import AGE, ONE, ZERO, Node
from pspm.numerics.core import Flags, Floats, Remark
from pspm.numerics.core.engine import Kind
from ..balance import TINY
from .trials import Ending, TrialLife, trial_life

from .community import Community, Points, at_values, first_fault, remark_on

#: Shares of the best environment that occurs, in which further lives are followed.
_LIVED_AT = (0.5, 0.2, 0.02)
_MOST_POINTS = 400
#: Numbers of individuals, in any units.
_CROWDS = 10.0 ** np.arange(-12, 19, 6)


class Lives:
    """`certain` are the lives at the anchors, and `lived` those at its own equilibria."""

    def __init__(self, community: Community, index: int) -> None:
        self.community, self.index, self.model = community, index, community.model
        self.population: Population = community.system.populations[index]
        self.name, anchors = self.population.name, community.anchors
        self.lives = [trial_life(self.population, each.env) for each in anchors]
        self.lived = [
            life
            for life, anchor in zip(self.lives, anchors, strict=True)
            if self.name in anchor.present
        ]
        self.certain = list(self.lives)
        best = max(self.lives, key=lambda life: (life.offspring, len(life.ages))).env
        for share in _LIVED_AT if community.system.variables else ():
            poorer = best.copy()
            poorer[community.system.variable_slots] *= share
            self.lives.append(trial_life(self.population, poorer))
        self.reach = [self._points(k, self.lives) for k in range(len(self.population.stages))]

    @staticmethod
    def _points(stage: int, lives: Sequence[TrialLife]) -> Points:
        """Where these lives get to in a stage, the youngest first."""
        ages = np.concatenate([life.ages[life.stages == stage] for life in lives])
        states = np.concatenate([life.states[:, life.stages == stage] for life in lives], axis=1)
        kept = np.argsort(ages, kind="stable")[:: 1 + len(ages) // _MOST_POINTS]
        return Points(ages[kept], states[:, kept])

    def _remark(self, kind: Kind, stage: int, key: str, reason: str) -> Remark:
        return remark_on(kind, self.model.formula_error(self.index, stage, key, reason))

    def _alive(self, stage: LifeStage, envs: Floats, points: Points) -> Flags:
        return self.community.table(stage.survives or ONE, envs, points) > 0

    def _where(self, formula: Node, env: Floats, points: Points, column: int) -> str:
        used = set(tree.walk(formula))
        own = [
            f"{name} = {points.states[k, column]:.3g}"
            for k, name in enumerate(self.population.states)
            if tree.state(k) in used
        ]
        own += [f"age {points.ages[column]:.3g}"] * (AGE in used)
        where = at_values([*own, *self.community.values(env, formula)])
        return where + ", for a newborn" * bool(points.ages[column] == 0 and own)

    def _formulas(self, stage: LifeStage) -> Iterator[tuple[str, Node, bool]]:
        """Each formula by its key, and whether it may be negative."""
        states, totals = self.population.states, self.community.system.totals
        yield from ((f"growth.{k}", f, True) for k, f in zip(states, stage.growth, strict=True))
        yield from (("mortality", stage.mortality, False), ("fecundity", stage.fecundity, False))
        yield from ((f"totals.{k}", f, True) for k, f in zip(totals, stage.weights, strict=True))
        if stage.mass is not tree.state(0):  # or else the fault is in growth
            yield "mass", stage.mass, False
        for name, formula in zip(states, stage.after_pulse, strict=True):
            yield f"after_pulse.{name}", formula, True

    def _fault(
        self, stage: LifeStage, formula: Node, is_signed: bool, envs: Floats, points: Points
    ) -> tuple[str, str] | None:
        """What is wrong with a formula and where, and the advice."""
        values = self.community.table(formula, envs, points)
        fault = first_fault(np.where(self._alive(stage, envs, points), values, 0), is_signed)
        if fault is None:
            return None
        problem, advice, row, column = fault
        return problem + self._where(formula, envs[row], points, column), advice

    def _is_certain(self, met: Sequence[object], *formulas: Node) -> bool:
        """Whether a fault that these lives met is at an equilibrium, or else in every life."""
        return any(met) and bool(self.lived or (all(met) and self.community.is_settled(*formulas)))

    def rates(self) -> Iterator[Remark]:
        """Rates that are negative or not finite. That is a caution if an equilibrium avoids it."""
        community = self.community
        for k, stage in enumerate(self.population.stages):
            lives = [life for life in self.lived or self.certain if (life.stages == k).any()]
            below = [(life.states[:1, life.stages == k] < 0).any() for life in lives]
            if self._is_certain(below, *stage.growth):
                size = self.population.states[0]
                reason = f"{self.name} would shrink below {size} = 0. Write max(..., 0) for growth"
                yield self._remark("mistake", k, f"growth.{size}", reason)
                return
            for key, formula, is_signed in self._formulas(stage):
                met = [
                    self._fault(stage, formula, is_signed, life.env[None], self._points(k, [life]))
                    for life in lives
                ]
                words = f"{key.replace('.', ' of ', 1)} of {self.name}"
                if self._is_certain(met, formula) and (found := next(filter(None, met), None)):
                    yield self._remark("mistake", k, key, f"{words} {found[0]}. {found[1]}")
                elif found := self._fault(
                    stage, formula, is_signed, community.probes, self.reach[k]
                ):
                    reason = f"{words} {found[0]}, which a run may reach. {found[1]}"
                    yield self._remark("caution", k, key, reason)

    def life_cycle(self) -> Iterator[Remark]:
        """Individuals that never breed, mature or die."""
        community, stages = self.community, self.population.stages
        # Other populations still give a result where this one cannot live.
        grave: Kind = "mistake" if len(community.system.populations) == 1 else "caution"
        if all(stage.fecundity is ZERO for stage in stages):
            reason = f"no stage of {self.name} has a fecundity, so nobody is ever born"
            yield self._remark(grave, len(stages) - 1, "fecundity", reason)
        steering = [rate for stage in stages for rate in (*stage.growth, stage.survives) if rate]
        endings = {life.ending for life in self.lives}
        if community.failed or Ending.UNKNOWN in endings:
            return
        reached = max(int(life.stages.max(initial=0)) for life in self.lives)
        if reached < len(stages) - 1 and community.is_settled(*steering):
            breeds = any(stage.fecundity is not ZERO for stage in stages[: reached + 1])
            yield self._stuck(reached, "note" if breeds or self.lived else grave)
        elif endings == {Ending.ENDLESS} and not self.lived:
            stage = stages[reached]
            values = community.table(stage.mortality, community.probes, self.reach[reached])
            if community.is_settled(stage.mortality) and (values[:, -1] < 1e-50).all():
                reason = f"{self.name} never die: mortality is 0. Give a death rate, or a max_age"
                yield self._remark("mistake", reached, "mortality", reason)

    def _stuck(self, k: int, kind: Kind) -> Remark:
        """Why nobody gets beyond a stage."""
        population, stage = self.population, self.population.stages[k]
        following = population.stages[k + 1]
        begins = following.begins or ONE
        never = f"{self.name} never reach the stage {following.name}"
        lives = [life for life in self.lives if (life.stages == k).any()]
        if not lives:
            where = at_values(self.community.values(self.certain[-1].env, stage.survives or ONE))
            return self._remark(kind, k, "survives", f"{never}: newborns die at once{where}")
        margins = [
            self.community.table(begins, life.env[None], self._points(k, [life]))[0]
            for life in lives
        ]
        nearest = np.array([np.nanmax(each, initial=-math.inf) for each in margins])
        best = int(np.isclose(nearest, nearest.max(), rtol=0.01, atol=0).argmax())
        life, margin = lives[best], margins[best]
        plenty = self.community.values(life.env, *stage.growth)
        even = f", even{at_values(plenty)}" * bool(plenty)
        points, level = self._points(k, [life]), threshold(begins)
        if level and level.leaf is not AGE and not margin.max() > margin[0]:
            state, first = population.states[level.leaf.value], points.states[level.leaf.value, 0]
            reason = f"{never}: growth does not take {state} towards it from {first:.3g}{even}"
            if first == 0:
                reason += f". Growth in proportion to a power of {state} needs it above 0 at birth"
            return self._remark(kind, k, f"growth.{state}", reason)
        ends = {Ending.OLD_AGE: "they die of old age", Ending.STARVED: "they starve"}
        end = ends.get(life.ending, "they stop growing, or all have died,")
        where = self._where(begins, life.env, points, int(np.argmax(margin)))
        short = f", short of {self.model.constant(level.level):g}" if level else ""
        return self._remark(kind, k + 1, "begins", f"{never}: {end}{where}{short}{even}")

    def regulation(self) -> Iterator[Remark]:
        """A population that can increase and has no equilibrium."""
        community = self.community
        if self.lived or community.failed or community.refusal:
            return
        increases = any(life.offspring > 1.01 for life in self.certain)
        vital = [f for each in self.population.stages for f in each._replace(weights=()).rates]
        if increases and not self._feels_itself(vital):
            reason = (
                f"nothing limits {self.name}, since none of its rates responds to its own numbers. "
                'Give it totals = { eaten = "..." }, and subtract eaten from the rate of its food'
            )
            is_certain = community.is_settled(*vital) and not self.model.beyond_linear_analysis
            yield self._remark("mistake" if is_certain else "caution", 0, "", reason)
        elif self.name in community.invaders:
            reason = (
                f"{self.name} can invade, but no equilibrium with it was found, so it may grow "
                "without bound. Check that its totals lower its food, or raise its death rate"
            )
            yield self._remark("caution", 0, "", reason)

    def _feels_itself(self, vital: Sequence[Node]) -> bool:
        """Whether any chain of variables, totals and other populations leads back to its rates."""
        system = self.community.system
        affected: set[Node] = set()
        movers = {self.index}
        for _ in range(len(self.community.slots) + 1):
            for p, population in enumerate(system.populations):
                if p in movers or tree.depends(sum(population.rates, ZERO), *affected):
                    for t, at in enumerate(system.total_slots):
                        if any(stage.weights[t] is not ZERO for stage in population.stages):
                            affected.add(tree.slot(at))
            for at, variable in zip(system.variable_slots, system.variables, strict=True):
                if tree.depends(variable.rate, *affected):
                    affected.add(tree.slot(at))
        return not affected.isdisjoint(tree.walk(*vital))

    def shrinking(self) -> Iterator[Remark]:
        """Individuals may shrink, and keep their stage as they do; but not to less than nothing."""
        community, probes = self.community, self.community.probes
        for k, stage in enumerate(self.population.stages if self.population.states else ()):
            floor = Points(self.reach[k].ages[:1], self.reach[k].states[:, :1].copy())
            floor.states[0], size = 0.0, self.population.states[0]
            shrinks = community.table(stage.growth[0], probes, floor) < 0
            shrinks &= self._alive(stage, probes, floor)
            if shrinks.any():
                env = probes[shrinks[:, 0]][0]
                where = at_values([f"{size} = 0", *community.values(env, stage.growth[0])])
                reason = (
                    f"growth of {self.name} is negative{where}, so they can shrink below 0. "
                    "Write max(..., 0) to prevent that"
                )
                yield self._remark("caution", k, f"growth.{size}", reason)

    def overdrawing(self, variable: int, envs: Floats, floor: float) -> Iterator[Remark]:
        """Enough individuals of one kind make a variable fall below 0 from these environments."""
        system = self.community.system
        name, rate, _ = system.variables[variable]
        for k, (stage, points) in enumerate(zip(self.population.stages, self.reach, strict=True)):
            env, taken = list(envs.T[:, :, None, None]), ""
            alive = self._alive(stage, envs, points)[:, :, None]
            for total, at, weight in zip(
                system.totals, system.total_slots, stage.weights, strict=True
            ):
                ages, states = points.ages[:, None], points.states[:, :, None]
                env[at] = TINY + alive * _CROWDS * tree.evaluate(weight, env, np.nan, ages, states)
                if not taken and np.any(tree.evaluate(rate, env) < floor):
                    taken = total
            if taken:
                reason = (
                    f"{self.name} go on taking {name} when there is none, and can drive it below 0"
                )
                yield self._remark("caution", k, f"totals.{taken}", reason)
