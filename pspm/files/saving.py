"""`save`: a result as a table or a picture, chosen by the file's ending."""

import os
from collections.abc import Mapping
from pathlib import Path

from pspm.figures.printing import for_print
from pspm.models import Model, ModelError
from pspm.models.errors import shorten
from pspm.numerics.analyses.fitting.observations import Observations
from pspm.numerics.core import Result
from pspm.numerics.core.result import csv_file, draw
from pspm.version import __version__
from .pictures import PICTURES, picture, require_kaleido
from .units import units_of
from .workbook import workbook

ENDINGS = ("csv", "xlsx", "html", *PICTURES)
STYLES = ("screen", "print")


def checked_ending(path: str | os.PathLike[str]) -> str:
    """Raises unless such a file can be made here."""
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in ENDINGS:
        listed = ", ".join(f".{each}" for each in ENDINGS[:-1])
        raise ModelError(f"the name must end in {listed} or .pdf, unlike {str(path)!r}")
    if ending in PICTURES:
        require_kaleido()
    return ending


def save(
    result: Result,
    path: str | os.PathLike[str],
    style: str = "screen",
    facts: Mapping[str, str] | None = None,
    model: Model | None = None,
) -> None:
    """Write a table (.csv, .xlsx) or a figure (.html, .svg, .png, .pdf).

    An earlier file of that name is replaced only once the new one is whole.

    Args:
        style: "print" draws a map's regions as vectors, in a font that publishers have.
        facts: Such as a "Link", for a workbook's second sheet or a picture's metadata.
        model: For units and parameters, if the result does not hold its own.
    """
    if style not in STYLES:
        raise ModelError(f"must be {' or '.join(STYLES)}, not {shorten(style)}", "style")
    if not isinstance(result, Result):
        raise ModelError(f"must be a result of pspm, not {shorten(result)}", "result")
    model = getattr(result, "model", model)
    data = _content(result, checked_ending(path), style, dict(facts or {}), model)
    target = Path(os.path.realpath(Path(path).expanduser()))
    draft = target.with_name(f".pspm-{os.getpid()}.part")
    try:
        try:
            draft.write_bytes(data)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ModelError(f"cannot write {str(path)!r}: {error.strerror}") from None


def _content(
    result: Result, ending: str, style: str, facts: dict[str, str], model: Model | None
) -> bytes:
    if ending == "csv":
        return csv_file(result.to_csv())
    if ending == "xlsx":
        table = result.table()
        units = units_of(model, table) if model else {}
        if isinstance(result, Observations):
            units = {**result.units, "t": result.time_unit}
        return workbook(table, units, model, facts)
    figure = for_print(draw(result)) if style == "print" else draw(result)
    if ending in PICTURES:
        made = {"Software": f"pspm-explorer {__version__}"}
        return picture(figure, ending, facts | ({"Model": model.brief} if model else {}) | made)
    from plotly.graph_objects import Figure

    # With plotly.js inside, the page opens offline; and it offers no upload to a cloud.
    config = {"showSendToCloud": False, "displaylogo": False}
    return str(Figure(figure).to_html(include_plotlyjs=True, config=config)).encode()
