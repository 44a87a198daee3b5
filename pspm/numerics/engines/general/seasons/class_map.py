"""The stroboscopic map of variables and year classes, by the adaptive integrator."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pspm.models import Model, SystemModel, as_general
from pspm.numerics.core import Floats, Integers, Series, SystemState
from pspm.numerics.core.seasons import StroboscopicMap
from ..cycles.coding import VariableCoding, are_alike
from ..cycles.residents import Residents
from ..runs.samples import series_of
from ..runs.scales import scales_of
from ..year_classes import layout as at
from ..year_classes.course import method_for
from ..year_classes.flow import Census, ClassFlow, Method, census_of, nobody, plain_variables
from ..year_classes.flow import state_of
from .class_coding import ClassCoding, all_enlarged, all_restaged, packed_classes, with_classes
from .options import STROBE
from .samples import period_in, with_corners


@dataclass(eq=False)
class ClassMap(StroboscopicMap):
    """See `StroboscopicMap`. A vector holds the residents' variables, and then their classes."""

    timed: SystemModel  #: the model whose time scales set the method
    method: Method
    kinds: Integers
    places: Integers  #: of the residents' variables
    variables: VariableCoding
    classes: tuple[ClassCoding, ...]
    _last: tuple[SystemModel, Census] | None = field(default=None, init=False)
    has_grid = False

    def __post_init__(self) -> None:
        is_small = sum(each.size for each in self.classes) < STROBE.small
        count = sum(len(each.groups) for each in self.classes)
        self.seconds = 0.0 if is_small else STROBE.seconds_per_class * count

    @classmethod
    def near(
        cls, model: SystemModel, timed: SystemModel, state: SystemState, tolerance: float
    ) -> Self:
        """For orbits near a state."""
        scales, residents = scales_of(timed), Residents.of(model, state)
        census = census_of(model, state)
        values = plain_variables(census)[residents.variables]
        variables = VariableCoding.fitted(model, residents, scales.sizes, values, 0 * values[:, 0])
        classes = tuple(ClassCoding.fitted(model, p, census) for p in residents.populations)
        method = method_for(model, scales, tolerance)._replace(merging=0.0)
        for each in classes:
            states = method.peaks[len(census.kinds) :]
            states[:] = np.maximum(states, each.scales / STROBE.state_linear_below)
        return cls(timed, method, census.kinds, residents.variables, variables, classes)

    def _census(self, model: SystemModel, vectors: Floats) -> Census:
        """From a column for each copy."""
        held = np.zeros((len(self.kinds), vectors.shape[1]))
        held[self.places] = self.variables.plain(vectors[: len(self.places)].T).T
        np.log(held, out=held, where=(self.kinds == at.LOGARITHM)[:, None])
        return with_classes(nobody(model, self.kinds, held), self.classes, model, vectors)

    def _packed(self, model: SystemModel, census: Census) -> Floats:
        coded = self.variables.coded(plain_variables(census)[self.places].T).T
        return np.vstack([coded, packed_classes(self.classes, model, census)])

    def _images(self, model: SystemModel, vectors: Floats, periods: int) -> Floats:
        flow = ClassFlow(model, self._census(model, vectors), self.method)
        flow.advance(periods * period_in(model))
        self._last = model, flow.census
        return self._packed(*self._last)

    def vector(self, model: Model, state: SystemState) -> Floats:
        return self._packed(own := as_general(model), census_of(own, state, self.kinds))[:, 0]

    def state(self, model: Model, vector: Floats) -> SystemState:
        return state_of(own := as_general(model), self._census(own, vector[:, None]))

    def flow(self, model: Model, vector: Floats, periods: int) -> Floats:
        return self._images(as_general(model), vector[:, None], periods)[:, 0]

    def derivatives(
        self, model: Model, vector: Floats, periods: int, image: Floats, directions: Floats
    ) -> Floats:
        copies = np.vstack([vector, vector + at.TINY * directions]).T
        images = self._images(as_general(model), copies, periods).T
        return np.asarray((images[1:] - images[0]) / at.TINY)

    def orbit(self, model: Model, vector: Floats, periods: int, samples: int) -> Series:
        own = as_general(model)
        times = np.linspace(0, periods * period_in(own), periods * samples + 1)
        flow = ClassFlow(own, self._census(own, vector[:, None]), self.method)
        slots, corners, _ = flow.advance(float(times[-1]), times)
        return series_of(own, *with_corners(times, slots, corners))

    def restaged(self) -> Self:
        classes = all_restaged(self.classes, *self._last) if self._last else self.classes
        return self if classes == self.classes else replace(self, classes=classes)

    def refitted(self, model: Model, vector: Floats) -> Self | None:
        own = as_general(model)
        now, then = (np.abs(list(each.values.values())) for each in (own, self.timed))
        if not are_alike(now, then, STROBE.same_scales):
            longest = method_for(own, scales_of(own), self.method.tolerance).longest
            self.timed, self.method = own, self.method._replace(longest=longest)
        classes = all_enlarged(self.classes, own, vector)
        return None if classes == self.classes else replace(self, classes=classes)

    def regridded(self, ratio: float) -> Self:
        return self
