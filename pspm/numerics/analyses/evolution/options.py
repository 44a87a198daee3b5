"""The tuning of adaptive dynamics. Lengths are in units of a trait's `scale_of`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SelectionOptions:
    """Differences of ln R0, which has about twelve digits."""

    step: float = 1e-4  #: for the gradient
    wide_step: float = 2e-3  #: for its own slopes
    least_scale: float = 0.05  #: of a slider's width, for a trait that is near 0
    unbalanced: float = 1e-6  #: a resident whose R0 is further from 1 sits on a leap of it
    neutral: float = 1e-7  #: a smaller gradient may be rounding
    flat: float = 1e-4  #: and so may a smaller curvature


@dataclass(frozen=True)
class ScanOptions:
    """The search along a trait."""

    points: int = 33
    halvings: int = 4  #: of a gap across which the resident's stability or species change
    edge_halvings: int = 10  #: of one across which it is lost
    dip: float = 0.5  #: a gradient that dips so far towards 0 between its neighbours may reach it
    dip_steps: int = 12
    nudge: float = 1e-6
    located: float = 1e-9
    vanished: float = 0.01  #: a gradient that keeps more of its size at a root has jumped there
    branch_points: int = 17  #: along another parameter; each scan there has `rough_points`
    rough_points: int = 17
    branch_halvings: int = 3
    cells: int = 241  #: along each axis of the invasibility plot
    largest_log: float = 12.0  #: ln R0 is cut off here, to interpolate beside an R0 of 0


@dataclass(frozen=True)
class PathOptions:
    """The canonical equation."""

    most_traits: int = 3
    longest: float = 0.04  #: a step, so that the path can be drawn and steps over nothing
    growth: float = 2.0  #: of a step, from one to the next
    tolerance: float = 1e-4
    shortest: float = 1e-6  #: a step that fails at this length has met a boundary
    arrived: float = 1e-6  #: a smaller gradient of ln R0
    rare: float = 1e-8  #: a birth rate so much below the first has died out
    #: A birth rate that changes by more in its logarithm, and more steeply, has jumped.
    jump: float = 0.05
    steepest: float = 100.0
    same_jump: float = 2e-3
    halvings: int = 60
    most_steps: int = 1000


SELECTION, SCAN, PATH = SelectionOptions(), ScanOptions(), PathOptions()
