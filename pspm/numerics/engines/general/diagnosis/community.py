"""The environments that a community meets, and the checks that concern no single population."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pspm.models import AccuracyError, ModelError, SystemModel, tree
from pspm.models.tree import TIME, Node
from pspm.numerics.core import Floats, Remark
from pspm.numerics.core.engine import Kind
from pspm.numerics.engines.remarks import Checks
from ..balance import TINY
from ..solver import GeneralSolver
from .trials import free_run

#: Shares of an environment that occurs, at which rates are tried.
_SHARES = np.concatenate([np.linspace(0.975, 0.025, 39), np.geomspace(0.02, 1e-6, 20)])
_MOST_ANCHORS, _MIXED_PROBES = 8, 200
#: A rate below 0 by this share of its greatest size is more than rounding and a trial's error.
_BELOW_ZERO = 1e-3
NOT_FINITE = "Look for a division by 0, or a root or logarithm of a negative number"


class _Anchor(NamedTuple):
    """An environment that occurs. Only an equilibrium has any populations `present`."""

    env: Floats
    present: frozenset[str] = frozenset()


class Points(NamedTuple):
    """Individuals of one stage. `states` has a row for each state."""

    ages: Floats
    states: Floats


def remark_on(kind: Kind, error: ModelError) -> Remark:
    return Remark(kind, error.reason, error.field, error.line)


def first_fault(values: Floats, may_be_negative: bool) -> tuple[str, str, int, int] | None:
    """The problem, the advice, and the first row and column that have it."""
    bad, words = ~np.isfinite(values), ("is not a finite number", NOT_FINITE)
    if not (bad.any() or may_be_negative) and values.size:
        bad = values < -_BELOW_ZERO * np.abs(values).max(axis=1, keepdims=True)
        words = "is negative", "Write max(..., 0) to keep it at 0 or more"
    row, column = divmod(int(bad.argmax()), bad.shape[1]) if bad.size else (0, 0)
    return (*words, row, column) if bad.any() else None


class Community(Checks):
    """`anchors` are the environments that occur, and `probes` those and poorer ones."""

    def __init__(self, model: SystemModel) -> None:
        self.model, self.system = model, model.system
        system, first = self.system, self.system.variable_slots.start
        self.slots = [*system.variable_slots, *system.total_slots]
        names = (*(each.name for each in system.variables), *system.totals)
        self.names = {tree.slot(first + k): name for k, name in enumerate(names)} | {TIME: "t"}
        self.refusal: ModelError | None = None
        self.equilibria: list[_Anchor] = []
        self.invaders: set[str] = set()
        if not model.beyond_linear_analysis:
            try:
                for state in GeneralSolver(model).states():
                    found = state.equilibrium
                    self.equilibria.append(_Anchor(found.environment, found.present))
                    self.invaders.update(state.invaders)
            except ModelError as error:
                self.refusal = error
        self.equilibria.sort(key=lambda each: -len(each.present))
        start = np.zeros(system.slots)
        start[:first], start[system.variable_slots] = model.environment(), self._first_values()
        start[system.total_slots] = TINY
        peaks, self.unbounded = free_run(model, start) if system.variables else ([], frozenset())
        free = [start] if self.unbounded or not peaks else peaks
        if self.equilibria and (self.unbounded or not system.populations):
            free = []
        self.anchors = [
            each._replace(env=self._readable(each.env))
            for each in (*self.equilibria[:_MOST_ANCHORS], *map(_Anchor, free[:_MOST_ANCHORS]))
        ]
        self.probes = self._probes()

    def _first_values(self) -> Sequence[float]:
        """Those of the file's start, or with no species missing of an equilibrium, or else 1."""
        values = np.ones(len(self.system.variables))
        for each in reversed(self.equilibria):
            known = each.env[self.system.variable_slots]
            values = np.where(known != 0, 1.1 * known, values)
        own = self.model.general.start
        given = [self.model.constant(each) for each in own.variables] if own else []
        return given if given and all(0 < each < math.inf for each in given) else values.tolist()

    def _readable(self, env: Floats) -> Floats:
        """As the solvers read it, so that a share such as I / (S + I) has a value."""
        env = env.copy()
        env[self.slots] = np.where(env[self.slots] == 0, TINY, env[self.slots])
        return env

    def _probes(self) -> Floats:
        """[probe, slot]: anchors with each variable, and the totals together, at some share."""
        system, random = self.system, np.random.default_rng(0)
        anchors = np.array([each.env for each in self.anchors])
        probes = anchors[np.arange(_MIXED_PROBES * len(anchors)) % len(anchors)]
        kept = np.ones(len(probes))
        for slots in (*([k] for k in system.variable_slots), list(system.total_slots)):
            shares = np.where(random.random(len(kept)) < 0.5, random.choice(_SHARES, len(kept)), 1)
            probes[:, slots] *= shares[:, None]
            kept *= shares
        span = self.model.period or self.model.view.t_end or 100.0
        probes[:, TIME.value] = random.uniform(0, span, len(probes))
        # The mildest first, so that a fault is reported about where it begins.
        order = np.argsort(-kept, kind="stable")
        return np.concatenate([anchors, probes[order]])

    def is_settled(self, *formulas: Node) -> bool:
        """Whether the anchors show what these formulas will meet, as equilibria do."""
        if self.equilibria and not self.unbounded:
            return True
        system = self.system
        unknown = {TIME, *map(tree.slot, system.total_slots)}
        if self.unbounded or any(tree.depends(each.rate, TIME) for each in system.variables):
            unknown.update(map(tree.slot, system.variable_slots))
        return unknown.isdisjoint(tree.walk(*formulas))

    def has(self, name: str) -> bool:
        """Whether some equilibrium has this species."""
        return any(name in each.present for each in self.equilibria)

    def values(self, env: Floats, *formulas: Node) -> list[str]:
        """What the formulas read of an environment, as "R = 3"."""
        used = set(tree.walk(*formulas))
        return [
            f"{name} = {env[leaf.value] * (abs(env[leaf.value]) > TINY):.3g}"
            for leaf, name in self.names.items()
            if leaf in used
        ]

    def table(self, formula: Node, envs: Floats, points: Points | None = None) -> Floats:
        """A formula by environment (rows) and by individual (columns)."""
        ages, states = points or Points(np.zeros(1), np.zeros((0, 1)))
        values = tree.evaluate(formula, envs.T[:, :, None], age=ages, states=states)
        return np.full((len(envs), len(ages)), values, dtype=np.float64)

    def rates(self) -> Iterator[Remark]:
        """Variables whose rates are not finite."""
        for k, variable in enumerate(self.system.variables):
            values = self.table(variable.rate, self.probes)
            if fault := first_fault(values, may_be_negative=True):
                met = values if self.equilibria else values[: len(self.anchors)]
                kind: Kind = "caution" if np.isfinite(met).any() else "mistake"
                where = at_values(self.values(self.probes[fault[2]], variable.rate))
                reason = f"the rate of {variable.name} {fault[0]}{where}. {NOT_FINITE}"
                yield remark_on(kind, self.model.variable_error(k, reason))

    def ceilings(self) -> Iterator[Remark]:
        """Variables that grow without bound, or can never rise."""
        system, model = self.system, self.model
        is_held = any(self.has(each.name) for each in system.populations)
        for k in sorted(self.unbounded):
            reason = f"{system.variables[k].name} grows without bound"
            kind: Kind = "caution"
            if is_held:
                kind, reason = "note", f"with no populations about, {reason}"
            elif system.populations or not self.equilibria:
                reason += " unless populations check it" * bool(system.populations)
                reason += ". Give its rate a ceiling, as in r * (K - R) or r * R * (1 - R / K)"
                is_read = self.slots[k] in {node.value for node in tree.walk(*system.rates)}
                if is_read and not (model.beyond_linear_analysis or self.failed or self.refusal):
                    kind = "mistake"
            else:
                reason += " from some starts"
            yield remark_on(kind, model.variable_error(k, reason))
        anywhere = np.tile(self.probes[0], (5 * _MIXED_PROBES, 1))
        random, slots = np.random.default_rng(0), [TIME.value, *self.slots]
        anywhere[:, slots] = 10 ** random.uniform(-20, 20, (len(anywhere), len(slots)))
        for k, variable in enumerate(system.variables):
            values = self.table(variable.rate, np.concatenate([self.probes, anywhere]))
            is_signed = any(each.signed for each in system.variables)
            if not is_signed and (values <= 0).all() and (values < 0).any():
                reason = f"the rate of {variable.name} is never above 0, so it can only dwindle"
                yield remark_on("caution", model.variable_error(k, reason))

    def balance(self) -> Iterator[Remark]:
        """Whatever else keeps equilibria from being found."""
        if self.refusal and not self.failed:
            is_doubt = isinstance(self.refusal, AccuracyError)
            yield remark_on("caution" if is_doubt else "mistake", self.refusal)

    def overdrawing(
        self, takers: Sequence[Callable[[int, Floats, float], Iterator[Remark]]]
    ) -> Iterator[Remark]:
        """Variables that go on falling at 0, by themselves or because individuals go on taking."""
        system = self.system
        for k, variable in enumerate(system.variables):
            if variable.signed:
                continue
            envs = self.probes[:: 1 + len(self.probes) // _MIXED_PROBES].copy()
            usual = self.table(variable.rate, envs)
            envs[:, list(system.total_slots)], envs[:, self.slots[k]] = TINY, 0.0
            floor = -1e-9 * np.abs(usual[np.isfinite(usual)]).max(initial=0.0) - 1e-50
            falls = self.table(variable.rate, envs)[:, 0] < floor
            if falls.any():
                where = at_values(self.values(envs[falls][0], variable.rate))
                reason = (
                    f"the rate of {variable.name} is negative{where}, which drives it below 0. "
                    "Make its losses vanish with it, or mark it signed = true"
                )
                yield remark_on("caution", self.model.variable_error(k, reason))
                continue
            for taking in takers:
                yield from taking(k, envs[:: 1 + len(envs) // 8], floor)

    def outputs(self) -> Iterator[Remark]:
        """The file's own outputs that have no value at the fullest equilibrium."""
        for name, output in self.model.outputs.steady.items():
            if output.kind == "formula" and self.equilibria:
                formula, env = self.system.outputs[name], self.anchors[0].env
                if not np.isfinite(tree.evaluate(formula, env)):
                    where = at_values(self.values(env, formula))
                    reason = f"{name} is not a finite number{where}. {NOT_FINITE}"
                    yield remark_on("caution", self.model.error_at(f"outputs.{name}", reason))


def at_values(values: Sequence[str]) -> str:
    return f" at {', '.join(values)}" if values else ""
