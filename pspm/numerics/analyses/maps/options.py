"""The tuning of scans along a line and over a plane. Distances are shares of an axis."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LineOptions:
    """The adaptive sampling of one parameter."""

    samples: int = 97
    max_samples: int = 3000  #: a root that stays beside the axis would be refined without end
    #: An interval that could hide a bifurcation is halved down to this width. Towards 0 on a linear
    #: axis the width falls with the value, so that every decade is resolved alike.
    finest: float = 2.0**-16
    coarsening: int = 64  #: of that width where samples are undecided, and so costly
    safety: float = 1.5  #: the bound on a test function's slope, over its slope nearby
    #: A root this far right, relative to its modulus, can change by decades between samples, and is
    #: no test function.
    far_right: float = 0.3
    #: Within so many samples of 0, a linear axis is also sampled logarithmically: down to each
    #: share of the parameter's usual value, at so many values a decade.
    coarse_samples: int = 3
    decades: tuple[tuple[float, int], ...] = ((0.1, 12), (1e-3, 3))
    #: Below that it is sampled down to the `least` share, for as long as the region differs from
    #: that at 0, or the leading root's real part does by the share `unlike`.
    least: float = 1e-12
    unlike: float = 0.25
    #: Hopf points are sought on a log scale if the ends differ by this factor.
    log_ratio: float = 10


@dataclass(frozen=True)
class PlaneOptions:
    """The grid of a map, and the location of bifurcations on its edges."""

    squares: int = 96  #: along each side of the finest grid
    coarse: int = 4  #: of those, along each side of a square of the first grid
    strips: int = 4  #: that can be scanned in parallel
    halvings: int = 20  #: of an edge, where no test function changes sign
    # The rest are shares of one edge, or of ω.
    just_inside: float = 1e-3  #: from the existence curve, where a search for a Hopf point ends
    just_past: tuple[float, float] = (1e-4, 2e-2)  #: a Hopf point, where stability is confirmed
    #: A root has reached the axis if its real part has shrunk by the factor `arrived`, and a sample
    #: lies within `close` of iω. The second binds only where roots move very fast.
    arrived: float = 0.05
    close: float = 2e-3


@dataclass(frozen=True)
class DoubleHopfOptions:
    """Newton's method for double Hopf points, and the curves of Re λ = 0 that go on from them."""

    same_frequency: float = 0.01  #: relative; a greater jump in ω lies between two curves
    difference: float = 1e-6  #: for derivatives
    converged: float = 1e-7  #: the length of Newton's last step
    newton_steps: int = 10
    nearby: float = 0.25  #: the furthest that a thin wedge's tip may be from the grid's crossings
    on_the_curve: float = 2e-6  #: the tolerance of the corrector
    shortest: float = 0.5 / PlaneOptions.squares
    longest: float = 4 / PlaneOptions.squares
    bend: float = 0.06  #: the correction over the step, which is half the turn in radians
    max_steps: int = 150
    max_curves: int = 8  #: more would clutter the map


LINE, PLANE, CORNER = LineOptions(), PlaneOptions(), DoubleHopfOptions()
