"""The residuals as a function of the unknowns, and their slopes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pspm.models import Model, ModelError
from pspm.numerics.analyses.experiments.simulator import ExperimentSimulator
from pspm.numerics.core import Event, Floats, Run, Simulator, Start, Steerable
from pspm.numerics.core.pieces import TrackedProgress
from pspm.numerics.engines import engine_for
from .comparisons import Comparison, Runs
from .options import SEARCH
from .unknowns import Unknown


@dataclass(frozen=True)
class Problem:
    """All runs have one time step, so that the residuals are smooth in the unknowns.

    Attributes:
        model: Its time scales give that step.
        tick: Called with 0 during each run, so that the work can be stopped.
        weights: Of each residual.
        refinement: The natural step over the one that is used.
    """

    model: Model
    unknowns: Sequence[Unknown]
    comparison: Comparison
    start: Start
    events: tuple[Event, ...]
    tick: TrackedProgress
    weights: Floats
    refinement: float = SEARCH.refinement

    @cached_property
    def _usual(self) -> Steerable:
        return engine_for(self.model).simulator()

    @cached_property
    def _step(self) -> float:
        t_end = self.comparison.t_end
        own = ExperimentSimulator(self._usual, self.model, self.events, t_end)
        usual = max(own.natural_step, t_end / own.most_steps)
        return min(usual, t_end / SEARCH.least_steps) / self.refinement

    def around(self, x: Floats, refinement: float) -> Self:
        """With the time scales that the model has there."""
        return replace(self, model=self.model_at(x), refinement=refinement)

    def model_at(self, x: Floats) -> Model:
        """With the parameters among the unknowns."""
        pairs = zip(self.unknowns, x.tolist(), strict=True)
        return self.model.replace(
            **{own.name: own.value(at) for own, at in pairs if not own.target}
        )

    def events_at(self, x: Floats) -> dict[str | None, tuple[Event, ...]]:
        """For each run: one that sets the levels at its start, and then those that were given."""
        levels: dict[str | None, dict[str, float]] = defaultdict(dict)
        for own, at in zip(self.unknowns, x.tolist(), strict=True):
            if own.target:
                levels[own.group][own.target] = own.value(at)
        found = {group: (Event.set(0.0, own), *self.events) for group, own in levels.items()}
        return found or {None: self.events}

    def runs(self, x: Floats, is_judged: bool = False) -> Runs:
        """Their outcomes mean something only if `is_judged`."""
        model, t_end = self.model_at(x), self.comparison.t_end
        # A start that refers to the equilibrium needs that of these values.
        usual = self._usual.retuned(model, is_judged or self.start.state is None)

        def run(events: tuple[Event, ...]) -> Run:
            own: Simulator = usual
            own = ExperimentSimulator(usual, model, events, t_end, is_judged) if events else own
            return own.run(self.start, t_end, own.fit(self._step, t_end), False, self.tick)

        return {group: run(events) for group, events in self.events_at(x).items()}

    def residuals(self, x: Floats) -> Floats:
        """Weighted. They are huge where the values are impossible or the run fails."""
        try:
            with np.errstate(all="ignore"):
                found = self.comparison.residuals(self.comparison.predicted(self.runs(x)))
        except ModelError as error:
            if error is self.tick.raised:
                raise
            found = np.full(len(self.weights), np.nan)
        huge = SEARCH.impossible
        return np.asarray(np.nan_to_num(found, nan=huge).clip(-huge, huge) * self.weights)

    def is_possible(self, residuals: Floats) -> bool:
        """Whether these came from a run."""
        return not np.array_equal(residuals, SEARCH.impossible * self.weights)

    def slopes(self, x: Floats, here: Floats, is_central: bool = False) -> Floats:
        """By residual and unknown. Replicates do not interact, so their starts change together."""
        together, found = defaultdict(list), np.zeros((len(here), len(x)))
        for k, own in enumerate(self.unknowns):
            together[own.target or k].append(k)
        for columns in together.values():
            sides = {0: here}
            for side in (1, -1):
                if is_central or len(sides) == 1:
                    moved = x + side * SEARCH.difference * np.isin(np.arange(len(x)), columns)
                    there = self.residuals(moved)
                    sides |= {side: there} if self.is_possible(there) else {}
            low, high = min(sides), max(sides)
            slope = (sides[high] - sides[low]) / (max(high - low, 1) * SEARCH.difference)
            for k in columns:
                group = self.unknowns[k].group
                found[:, k] = slope * (group is None or self.comparison.group == group)
        return found
