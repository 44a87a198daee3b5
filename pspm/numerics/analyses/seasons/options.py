"""The tuning of the analysis of seasonal orbits."""

from dataclasses import dataclass
from typing import NamedTuple

from pspm.numerics.core.seasons import Effort
from pspm.numerics.methods.continuation import ContinuationOptions
from pspm.numerics.methods.fixed_points import ArnoldiOptions


class Precision(NamedTuple):
    """What one level of effort asks for."""

    tolerance: float  #: of a fixed point, well above the noise that step control leaves
    arnoldi: ArnoldiOptions
    samples: int  #: in a period of an orbit


PRECISIONS: dict[Effort, Precision] = {
    "rough": Precision(3e-5, ArnoldiOptions(3e-3, 1), 16),
    "usual": Precision(3e-7, ArnoldiOptions(5e-4, 1), 96),
    "fine": Precision(3e-8, ArnoldiOptions(2e-5, 4), 512),
}


@dataclass(frozen=True)
class NewtonOptions:
    """Finding one fixed point."""

    jacobians: tuple[int, int] = 30, 8  #: from a rough guess; fewer where a period is costly
    iterations: int = 20  #: with one Jacobian
    longest: float = 1.5  #: step
    near: float = 0.2  #: after a step this short, the same Jacobian serves to the end
    stalled: int = 4  #: steps in a row that leave the residual above its least so far
    refits: int = 20  #: changes of the map, each of which is followed by another solution
    restagings: int = 3
    most_unstable: float = 1e6  #: beyond this multiplier, single shooting leaves no digits
    neutral: float = 1e-6  #: a multiplier this near the unit circle leaves stability undecided


@dataclass(frozen=True)
class SearchOptions:
    """Finding orbits without a guess."""

    generations: tuple[float, float] = 12, 8  #: of a run towards an orbit; fewer if costly
    censuses: tuple[int, int] = 8, 2  #: of its end, from which guesses are made
    shift: float = 1.0  #: at first, of Newton's method made to follow the flow x' = Φ − x
    many: float = 100.0  #: times a few of an invader, in case a few increase too slowly
    #: A species that cannot invade is tried at so many multiples of a few, over this range, until
    ladder: tuple[float, float] = 10.0, 1e10
    rungs: tuple[int, int] = 19, 7
    crowded: float = 0.01  #: crowding leaves this share of what its worst growth so far would
    starts: int = 2  #: runs go on from the best of those
    thrives: float = 0.5  #: that shrink by no more than this in a generation
    factors: tuple[float, ...] = 0.3, 0.03, 5.0  #: on one species of an orbit, to find its twins
    same: tuple[float, float] = 1e-3, 0.03  #: the distance of one orbit from itself; more on a grid
    most_orbits: int = 40
    longest_cycle: int = 8  #: in periods, of those that runs find
    repeats: float = 0.02  #: a run is near a cycle if it comes back this close
    target: float = 1e-5  #: the time step is halved until an orbit's error is below this,
    confirmed: float = 0.05  #: a multiplier that two grids put further apart is not listed
    most_seconds: float = 0.1  #: or a period would take this long


@dataclass(frozen=True)
class BranchOptions:
    """Following orbits along a parameter."""

    places: tuple[float, ...] = 0.5, 0.0, 1.0  #: of searches, besides the model's own value
    run_places: tuple[float, ...] = 0.1, 0.3, 0.5, 0.7, 0.9  #: of runs, unless seeds are given
    shift: float = 1e-5  #: of the place, for the derivative by the parameter
    first_radii: tuple[float, ...] = 4e-3, 2e-2, 1e-3  #: of a doubled orbit, tried in turn
    most_periods: tuple[int, int] = 8, 4  #: to which doublings are followed; fewer if costly
    most_points: tuple[int, int] = 400, 150
    most_branches: int = 24
    usual_tasks: int = 8  #: progress needs a guess at their number
    most_unstable: float = 1e4
    #: An orbit lies on a branch if its levels are off the chord of two points by less than this
    #: share of their peak, plus this share of the chord.
    same: tuple[float, float] = 0.01, 0.3
    same_place: float = 0.01  #: a branch that ends this near a bifurcation ends at it
    costly_stride: float = 0.07  #: the longest step along the axis, where a period is costly
    located: tuple[float, float] = 1e-6, 1e-3  #: of a step, for a bifurcation; more on a grid
    most_grid_error: float = 0.3  #: of a test function; more is not of second order
    near_the_circle: float = 0.2  #: with a multiplier this near, a corner is looked into,
    corner_halvings: int = 6  #: by so many halvings of its step
    steep: float = 50.0  #: stands for an infinite test function
    beyond: float = 0.01  #: of the axis: how far past an invasion its orbit is sought
    #: A species is dying out once it is below the first share of its peak, and the place moves by
    #: less than the second per e-folding of its decline.
    dying_out: tuple[float, float] = 0.05, 1e-3


@dataclass(frozen=True)
class PlaneOptions:
    """Maps."""

    strides: tuple[int, int] = 8, 16  #: of the map's cells between nodes; more if costly
    rough_stride: int = 40
    strips: int = 2  #: of rows, which are solved side by side
    searches: tuple[float, ...] = 0.5, 0.1, 0.9  #: along the middle row of each
    further_searches: int = 3  #: in a strip, at nodes that are still undecided
    tries: tuple[int, int] = 2, 1  #: to reach a node, each from another neighbour; fewer if costly
    dearest: float = 0.02  #: seconds for a period; a node takes some fifty
    most_per_node: int = 12  #: orbits
    most_solved: int = 4  #: areas without a node, by a search each
    #: On a grid, a lost orbit is at a fold if its multiplier has come nearer to 1 by this factor.
    fold: float = 0.5
    inside: float = 0.05  #: of what is left of an edge: beyond an invasion, for the invader's orbit
    located: tuple[float, float] = 1e-3, 3e-2  #: of an edge, for a boundary; more on a grid


CONTINUATION = ContinuationOptions(max_step=0.25, iterations=(8, 16), step_shares=(1.0,))
#: For surveys, where guesses are good, many fail, and stable orbits matter most.
HASTY = NewtonOptions(jacobians=(8, 4), iterations=10, stalled=2, most_unstable=1e3)
NEWTON, SEARCH, BRANCH, PLANE = NewtonOptions(), SearchOptions(), BranchOptions(), PlaneOptions()
