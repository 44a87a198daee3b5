"""The tuning of sweeps and of map layers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SweepOptions:
    """How long runs are, when their step is checked, and when two attractors are the same."""

    # A run is classified by its second half, which must span several generations or periods.
    generations: float = 12.0
    periods: float = 18.0
    generations_on_cycle: float = 4.0  #: from a neighbour's cycle; it may double once more
    check_periods: float = 12.0  #: of the run that estimates the error, starting on the cycle
    unchanged: float = 0.1  #: an estimate holds until period or amplitude changes by this share
    #: A cycle of several peaks is accepted if `other_step` times the step gives its period to
    #: within `same_period`. Otherwise it is a beat between the cycle and the grid.
    other_step: float = 0.73
    same_period: float = 0.02
    wide_swing: float = 1.0  #: the log of peak over trough, beyond which a swing is no ripple
    calmed: float = 0.5  #: off a cycle, the step lengthens once the amplitude falls to this share
    kick: float = 0.01  #: to the resource, where a run rests on an unstable equilibrium
    #: Irregularity shows that it lasts only in long runs. So one whose peaks both rise and fall by
    #: the share `wandering` of its range may double its length so many more times.
    wandering: float = 0.1
    doublings_for_chaos: int = 2
    prominence: float = 0.01  #: of an output's range, for a turning point to be a local extreme
    max_extremes: int = 300  #: the latest are kept
    last_period: float = 1.2  #: a cycle's extremes are sought over this, so that none is at an end
    #: Attractors are the same if their extremes differ by less than `alike_swing` of the wider
    #: range plus `alike_level` of their level, which allows for a transient.
    alike_swing: float = 0.2
    alike_level: float = 0.01
    joined_period: float = 5e-3  #: two runs on one cycle agree so well on its period, at any step
    piece_seconds: float = 0.4  #: of work between two drawings; it has no effect on the result


@dataclass(frozen=True)
class LayerOptions:
    """The sampling of Region II, and the interpolation between samples."""

    batch: int = 24  #: runs between two drawings
    patience: int = 2  #: further doublings, since these runs start far from their cycle
    #: A cell is interpolated from so many samples, of the kind of cycle that has most weight among
    #: them. Values that differ by more than the ratio `same_kind` belong to different kinds.
    neighbours: int = 7
    same_kind: float = 1.3
    # Samples are this many times denser beside the region's edge, and between two kinds.
    edge: float = 3.0
    border: float = 2.2


SWEEP, LAYER = SweepOptions(), LayerOptions()
