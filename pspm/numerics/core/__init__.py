"""What analyses and engines share: results, protocols, compilation and threads.

These are the types that they exchange. Compiled code imports each from its own module, since its
cache is keyed on all that it imports.
"""

from pspm.numerics.core.arrays import Complexes, Flags, Floats, Integers
from pspm.numerics.core.engine import Capability, Engine, Remark
from pspm.numerics.core.equilibria import Equilibrium, Spectrum, SteadyState
from pspm.numerics.core.events import Event
from pspm.numerics.core.individual import LifeCourse
from pspm.numerics.core.period_map import PeriodMap
from pspm.numerics.core.result import ListResult, Progress, Result, Table
from pspm.numerics.core.run import CommunityRun, Demography, Distribution, Run, YearClasses
from pspm.numerics.core.series import Series
from pspm.numerics.core.simulator import Simulator, Steerable
from pspm.numerics.core.start import Start
from pspm.numerics.core.state import State, SystemState
from pspm.numerics.core.verdict import Outcome
