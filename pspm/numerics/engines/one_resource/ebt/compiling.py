"""Compile the boxcar train apart from the equilibria, which a real run would compile first."""

import numpy as np

from pspm.models import SizeModel
from pspm.numerics.core import State
from .scales import Scales
from .sketch import sketch_life
from .train import Boxcars


def compile_train(model: SizeModel) -> None:
    """Count one newborn, on made-up scales."""
    life, one = sketch_life(model, 1.0), np.ones(1)
    cars = Boxcars(model, Scales(None, "", 1.0, 1.0, 1.0, life, False, False, (), 1.0), 1.0)
    cars.load(State(1.0, model.birth_size * one, one, 0 * one))
    cars.census()
