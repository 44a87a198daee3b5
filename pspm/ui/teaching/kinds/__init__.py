"""The kinds of plot that a preset can ask for, by the name that it uses."""

from pspm.ui.teaching.kinds.base import Kind
from pspm.ui.teaching.kinds.cohorts import Boxcars, Leslie
from pspm.ui.teaching.kinds.diagrams import Diagrams
from pspm.ui.teaching.kinds.evolution import Evolution
from pspm.ui.teaching.kinds.formulas import Formulas
from pspm.ui.teaching.kinds.life import Life
from pspm.ui.teaching.kinds.runs import Runs
from pspm.ui.teaching.kinds.stability import Map, Roots

KINDS: dict[str, type[Kind]] = {
    "run": Runs,
    "map": Map,
    "roots": Roots,
    "diagram": Diagrams,
    "life": Life,
    "evolution": Evolution,
    "formula": Formulas,
    "leslie": Leslie,
    "boxcars": Boxcars,
}
