"""Compiling the solvers ahead of use, and saying so the one time that it takes a while."""

import contextlib
import gc
from collections.abc import Callable, Iterator

from numba.core import event

import pspm
from pspm.numerics.engines import engine_for

COMPILING = "Compiling the solvers for this machine. This happens once and takes under a minute."
# New objects between collections, where Python's default is 700.
_YOUNG_OBJECTS = 50_000


class _FirstCompilation(event.Listener):
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say: Callable[[str], None] | None = say

    def on_start(self, _: event.Event) -> None:
        if self._say is not None:
            self._say(COMPILING)
            self._say = None

    def on_end(self, _: event.Event) -> None:
        pass


@contextlib.contextmanager
def announce_compilation(say: Callable[[str], None]) -> Iterator[None]:
    """Call ``say`` once if anything inside is compiled; loading from numba's cache is silent."""
    with event.install_listener("numba:compile", _FirstCompilation(say)):
        yield


def collect_seldom() -> None:
    """Importing and compiling make a million objects that last, and each collection walks them."""
    gc.set_threshold(_YOUNG_OBJECTS)


def warm_equilibria(name: str = "daphnia") -> None:
    """Load or compile a model's solvers for its verdict and its map, by asking for each once."""
    model = pspm.model(name)
    pspm.stability(model)
    pspm.hopf_points(model, model.view.x, model.view.x_range)


def warm_train() -> None:
    """The same for the runs of size models, without waiting for their equilibria."""
    engine_for(pspm.model("daphnia")).compile_simulator()


def warm_size_engine() -> None:
    warm_equilibria()
    pspm.simulate(pspm.model("daphnia"), accuracy="draft", detail=True)


def warm_stage_engine() -> None:
    warm_equilibria("unstructured")
    pspm.simulate(pspm.model("unstructured"), accuracy="draft")


def warm_kernels() -> None:
    """All that one consumer on one resource needs."""
    warm_size_engine()
    warm_stage_engine()


def warm_general_engine() -> None:
    """The same for the general engine: its equilibria, and runs with populations and without."""
    pspm.stability(pspm.model("tritrophic"))
    for name in ("tritrophic", "food-chain"):
        pspm.simulate(pspm.model(name), 100, accuracy="draft")


def warm_year_classes() -> None:
    """The same for the integrator of pulses, seasonal orbits and Lyapunov exponents."""
    pspm.simulate(pspm.model("spawners"), 2, accuracy="draft")


def warm_lives() -> None:
    """The same for the one part of the general engine that growth rates and mutants need."""
    pspm.invasion(pspm.model("daphnia"), {"mu": 0.05})
