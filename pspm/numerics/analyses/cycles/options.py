"""The tuning of the analysis of cycles.

Ripple is the small oscillation that discretisation error leaves along a branch. A cycle's `radius`,
`swing`, `work` and spectral radius ρ are defined in `shooting.CyclePoint`.
"""

from dataclasses import dataclass

from pspm.numerics.methods.continuation import ContinuationOptions
from pspm.numerics.methods.newton_picard import NewtonPicardOptions


@dataclass(frozen=True)
class ShootingOptions:
    """Finding one cycle: beside a Hopf point, from a run, or on a new grid."""

    depths: tuple[int, int] = 10, 60  # bounds on the Arnoldi depth, which follows the corrector
    quick_iterations: int = 10  # after a correction this quick, a smaller depth will do
    newton_tries: int = 4  # Jacobians computed for a first cycle, whose guess is rough
    kick: float = 1e-4  # from the equilibrium: small enough for the response to be linear
    shift: float = 1e-3  # of the log period and the place, for the equilibrium's derivatives
    filtered_periods: int = 16  # enough to tell the Hopf frequency from one a tenth away
    # Tried in turn beside a Hopf point: larger to clear the ripple, smaller to avoid a kink.
    first_radii: tuple[float, ...] = 4e-3, 2e-2, 8e-2, 1e-3, 2e-4
    radius_slack: float = 4  # a first cycle whose radius is off by this factor is another cycle
    period_slack: float = 0.05  # so is one whose log period is off by this
    hopf_errors: tuple[float, float] = 0.01, 0.02  # allowed in the value, and as drawn on the axis
    transient_periods: int = 3  # run first, to damp the error of resampling a state
    min_swing: float = 1e-4  # a solution that swings less is the equilibrium
    contracting: float = 0.9  # with ρ below this, running one period improves a guess
    max_drift: float = 0.02  # in log period or place: if a new grid moves it more, it is lost


@dataclass(frozen=True)
class BranchOptions:
    """When the continuation of cycles rejects a step, refines its grid, or ends."""

    collapse: float = 0.1  # if the swing falls by this factor, the step has hit the equilibrium
    max_velocity_turn: float = 0.3  # radians in a step; more calls for another phase
    min_mean_step: float = 0.007  # of the radius; shorter steps would take too long
    mean_step_points: tuple[int, int] = 15, 4  # averaged for that; fewer if clearly unstable
    stall_points: int = 10  # the continuation has stalled if so many points together move
    min_movement: float = 0.01  # less than this in place, log period and relative swing, summed
    negligible_swing: float = 0.05  # of the widest; the ripple hides such cycles on any grid
    faint_swing: tuple[float, float] = 0.02, 0.5  # below the first, and this share of the widest
    held_down: float = 0.9  # the ρ of a faint cycle, below which the model may be the cause
    sudden_fall: float = 0.5  # of ρ in one step, which may be one across a border collision
    max_points: int = 400  # in one direction, so that a branch that wanders still ends
    max_work: float = 8e9  # summed over a branch's periods: about a minute
    vanished_radius: float = 6e-3  # a smaller cycle has reached a Hopf point if its swing is below
    vanished_swing: tuple[float, float] = 0.7, 0.85  # these shares of the widest and the previous
    hopf_radius: float = 0.05  # a branch stuck below this radius may have reached one too
    hopf_period: float = 0.03  # it is a known Hopf point if their periods are this close
    hopf_distance: float = 0.02  # and their values or places this close
    #: A degenerate Hopf point has nearly neutral cycles of many sizes around it. A shrinking branch
    #: of any radius has reached it once the value and the period agree to these shares.
    hopf_exact: tuple[float, float] = 5e-4, 5e-3
    #: A species is dying out once, per e-folding of its decline, the place moves by less than the
    #: first of these, and the log period and the log swing by less than the second.
    dying_out: tuple[float, float] = 4e-3, 2e-2
    dying_points: int = 4  # over which that is measured
    halved: float = 0.03  # of the swing: two halves of a period that differ by less are the same
    very_unstable: float = 5  # above this ρ, errors grow so fast that few retries are worthwhile
    #: Above the first of these the ripple makes spurious cycles. Long steps without a turn are no
    #: ripple, and go on until differences of runs lose their digits.
    too_unstable: tuple[float, float] = 200, 1e4
    retraced: float = 0.3  # radii there and back, after which the two sides of a true fold differ
    max_misfits: int = 4  # points in a row that fail to change grid: one at each quarter period
    max_restarts: int = 2  # after failures, at half the time step; each quadruples the cost
    back_off: int = 3  # they restart this many points back, clear of the failure
    false_start: int = 5  # stuck within so many points of a Hopf point, try another first radius


@dataclass(frozen=True)
class DetectionOptions:
    """Telling multipliers and bifurcations from discretisation error."""

    clearly_stable: float = 0.7  # below this ρ, even a poor estimate is on the right side of 1
    surely_unstable: float = 3.0  # and so it is above this
    clearly_unstable: float = 1.05  # above this ρ, a branch is not worth extra work
    jump: float = 0.35  # a larger relative change of ρ between neighbours is suspect
    agreement: tuple[float, float] = 0.1, 0.4  # two grids' ρ may differ by a + b |ρ − 1|
    max_refined_work: float = 1.2e6  # a grid is refined up to about 5 ms a period
    max_checked_work: float = 4e6  # and checked up to about 20 ms
    rough: tuple[float, float] = 0.08, 0.3  # refine if the trivial error or Δρ is larger
    smooth: tuple[float, float] = 0.03, 0.1  # and relax the refinement if both are smaller
    refinement_factors: tuple[float, float] = 1.25, 0.93  # after a rough and after a smooth step
    near_one: float = 0.15  # a real multiplier this close to 1 may be on either side of it
    short_excursion: int = 3  # points for which the ripple can take a modulus across 1
    modulus_ripple: float = 0.05  # and how far across
    max_modulus_ratio: float = 3.0  # between neighbours; beyond it they are different multipliers
    value_ripple: float = 2e-4  # relative: a parameter that turns back by less makes no fold
    plain_fold: float = 1e-2  # and one that turns back by more needs no check at half the time step
    fold_agreement: float = 0.5  # between these, the two grids must give that distance this closely
    smallest_scale: float = 1e-2  # of the axis: relative distances use it for a value near zero


@dataclass(frozen=True)
class DoublingOptions:
    """Solving for a period doubling or a torus point of ODEs, and going on from a doubling."""

    first_share: float = 0.01  # of the longest step: the secant's first
    located: float = 0.01  # of that
    tries: int = 8
    excess: float = 1e-3  # a modulus further from 1 has not been brought to the circle
    first_radii: tuple[float, ...] = 2e-2, 5e-2, 5e-3  # of the doubled cycle, tried in turn
    rounds: int = 3  # of doublings, one after another
    same_place: float = 0.01  # a doubled branch that ends this near a doubling ends at it


@dataclass(frozen=True)
class SearchOptions:
    """Looking for branches along one parameter, and for coexistence over two."""

    places: tuple[float, ...] = 0.1, 0.3, 0.5, 0.7, 0.9  # of runs, besides the model's own value
    other_equilibria: int = 6  # of a community, near which runs start too; the fullest first
    beyond_invasion: int = 4  # cycles; a run starts so far beyond one, where invaders grow briskly
    max_run_seconds: float = 1.0  # estimated; a dearer run is skipped
    extension: int = 4  # a run without an outcome is continued for this many times its length
    repeats: float = 0.15  # if it then repeats to within this, it may be near a cycle
    fading: float = 0.9  # unless its swing falls by this factor from one third to the next
    confirming_periods: int = 100  # of the accurate run that checks a seed: transients die out
    max_branches: int = 12  # bounds the time that a model with many cycles takes
    max_fruitless: int = 6  # seeds that lead to no new branch; each costs as much as several cycles
    # Relative differences of period and swing within which two cycles at one value are the same.
    loose_match: tuple[float, float] = 1e-2, 1e-1  # allows for two grids, and for interpolation
    close_match: tuple[float, float] = 2e-3, 2e-2  # strict, since a match ends a branch as joined
    exact_match: tuple[float, float] = 5e-4, 5e-3  # the sides of a true fold soon differ by more
    first_seconds: float = 1.0  # of work on a branch before it is drawn; each stage doubles it
    max_checkpoints: int = 4  # each can hold tens of megabytes, and a cancelled one is never taken
    usual_points: int = 80  # on a branch: progress needs a guess at its length
    left_by_stage: float = 0.7  # the share of the remaining progress that each stage leaves
    slices: int = 13  # evenly spaced: enough to outline a patch, at a branch or more each
    slice_rounds: int = 3  # of further slices, between neighbours whose bands differ
    max_new_slices: int = 8  # in a round, to bound its cost
    max_edge_move: float = 0.02  # of the x axis: a fold that moves more gets a slice between
    max_bulge: tuple[float, float] = 0.5, 3e-4  # allowed off a chord: of a band, or of the axis
    inside: float = 1e-3  # relative: runs start this far on the stable side of a Hopf point
    narrowest: float = 1e-3  # relative: a narrower band is within the error of the grid
    lost_points: int = 3  # after so many unstable cycles in a row, no stable one is expected
    link_period: float = 0.3  # of the log: disjoint bands whose periods differ more are not joined
    on_curve: float = 0.02  # of the map: a Hopf point this near a computed curve lies on it


CONTINUATION = ContinuationOptions(recover_after=(2, 4, 6))  # each time a quarter period later
NEWTON_PICARD, SHOOTING = NewtonPicardOptions(), ShootingOptions()
DOUBLING = DoublingOptions()
BRANCH, DETECTION, SEARCH = BranchOptions(), DetectionOptions(), SearchOptions()
