"""Several results in one table, for a plot that compares them."""

from collections.abc import Sequence

from pspm.numerics.core import Run, Table
from pspm.numerics.core.result import stacked


def compared_runs(names: Sequence[str], runs: Sequence[Run]) -> Table:
    """Each run under its name, and in its own units, which the last columns give."""
    units = {
        name: [getattr(run.model.labels, name) for run in runs]
        for name in ("time_unit", "resource_unit", "number_unit", "mass_unit")
    }
    table = stacked([run.series.table() for run in runs], view=names, **units)
    clocks = {"clock": [t for run in runs for t in run.t + run.began]}
    return {"view": table["view"]} | table | (clocks if any(x.began for x in runs) else {})
