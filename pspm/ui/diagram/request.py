"""Which diagram a link asks for, and how it is computed or read from the cache."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache, partial
from typing import NamedTuple

from pspm.compute import WouldWait, cached, stored
from pspm.figures.diagram import parts
from pspm.models import Model, ModelError
from pspm.numerics.analyses.axis import Axis, checked_axis, span_of
from pspm.numerics.analyses.diagram import Diagram, diagram_in_pieces, equilibria_alone
from pspm.numerics.analyses.runs.options import ACCURACIES
from pspm.numerics.core import Progress
from pspm.numerics.core.pieces import Call, finished
from pspm.ui import settings
from pspm.ui.link import View
from pspm.ui.numbers import EntryError
from pspm.ui.ranges import SCALES, range_settings
from pspm.ui.work import Work

OVER, FROM, TO, SCALE = (f"vary-{word}" for word in ("over", "from", "to", "scale"))
OUTPUT, OUTPUT_SCALE = "plot-output", "plot-scale"
SHOWN, POINTS, ACCURACY = "diagram-parts", "sweep-points", "sweep-accuracy"
PARTS = {
    "sweeps": "Sweeps, up and down",
    "cycles": "Branches of cycles",
    "exponents": "Lyapunov exponents",
}
SAMPLING, SAMPLINGS = (
    "plot-sampling",
    {"census": "One census a year", "range": "Least and greatest"},
)
USUAL_POINTS, MAX_POINTS = 60, 500
LEAST_RELATIVE_WIDTH = 1e-8
# Over a narrower range, a log scale is no help.
LEAST_LOG_RATIO = 3.0
# Finished diagrams kept in memory, so that a click on one need not reassemble it from the cache.
KEPT = 6


def _check_points(count: float, view: View) -> None:
    if not (count.is_integer() and 2 <= count <= MAX_POINTS):
        raise EntryError(f"Give a whole number from 2 to {MAX_POINTS}.")


def _first_parameter(view: View) -> str:
    return view.model.view.x or next(iter(view.model.parameters), "")


#: All that the computation depends on, besides the model.
REQUEST_SETTINGS = (
    settings.choice(OVER, lambda view: view.model.parameters, _first_parameter),
    *range_settings(OVER, FROM, TO, SCALE, LEAST_RELATIVE_WIDTH, LEAST_LOG_RATIO),
    settings.flags(SHOWN, tuple(PARTS), ("sweeps", "cycles"), follows=()),
    settings.number(POINTS, lambda view: float(USUAL_POINTS), _check_points, follows=()),
    settings.choice(ACCURACY, ACCURACIES, "standard", follows=()),
)
PLOT_SETTINGS = (
    settings.choice(
        OUTPUT,
        lambda view: parts.output_names(view.model),
        lambda view: view.model.outputs.usual.name,
    ),
    settings.choice(OUTPUT_SCALE, SCALES),
    settings.choice(SAMPLING, SAMPLINGS),
)


class Request(NamedTuple):
    """The arguments of a diagram."""

    model: Model
    axis: Axis
    points: int | None
    cycles: bool
    accuracy: str
    exponents: bool

    def pieces(self, progress: Progress | None, call: Call) -> Iterator[Diagram]:
        model, axis, points, cycles, accuracy, exponents = self
        asked = model, axis.name, span_of(axis), points, cycles, accuracy
        return diagram_in_pieces(*asked, progress, call, exponents)


def request_of(view: View) -> Request:
    """The varied parameter is set to a fixed value, so that all its values share one diagram."""
    model, name = view.model, view[OVER]
    if not name:
        raise ModelError("a diagram needs a parameter, and this model has none")
    axis = checked_axis(model, (name, view[FROM], view[TO], view[SCALE]), name)
    for value in (axis.value(0.5), model.parameters[name].default):
        with suppress(ModelError):
            model = model.replace(**{name: value})
    measured = "exponents" in view[SHOWN]
    swept = measured or "sweeps" in view[SHOWN]
    points, accuracy = (int(view[POINTS]), view[ACCURACY]) if swept else (None, "standard")
    return Request(model, axis, points, "cycles" in view[SHOWN], accuracy, measured)


def request_key(view: View) -> object:
    """Changes whenever the diagram does."""
    try:
        model, *rest = request_of(view)
    except ModelError as error:
        return str(error)
    return model.key, rest


def caller(work: Work) -> tuple[Progress | None, Call]:
    """The `progress` and `call` of an `..._in_pieces` function. An ordinary callback only reads."""
    return work.progress, partial(cached, work.load) if work.progress else stored


def equilibria_of(view: View, work: Work) -> Diagram:
    """The diagram with its equilibria only, which needs no background job."""
    request = request_of(view)
    return work(equilibria_alone, request.model, "quick", axis=request.axis)


def diagrams_of(view: View, work: Work) -> Iterator[Diagram]:
    """Successively more complete diagrams; just the finished one if it is cached."""
    request = request_of(view)
    equilibria_of(view, work)
    try:
        yield _whole(request)
    except WouldWait:
        yield from request.pieces(*caller(work))


def diagram_of(view: View, work: Work) -> Diagram:
    """The whole diagram: from the cache, or else in the background."""
    return finished(diagrams_of(view, work))


@lru_cache(maxsize=KEPT)
def _whole(request: Request) -> Diagram:
    return finished(request.pieces(None, stored))
