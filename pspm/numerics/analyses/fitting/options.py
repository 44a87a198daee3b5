"""The tuning of fits. Distances are in the logarithms of the unknowns."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchOptions:
    """The starts, and the descent from each."""

    screened: int = 8  #: points that are tried for each start that is followed
    screened_at_once: int = 16
    nearby: float = 1.1  #: half of them lie within this of the given values, a factor of 3
    start_spread: float = 2.3  #: a level at the start is sought within a factor of 10
    beyond: float = 7.0  #: a value is never sought further than this from where it was screened
    #: A wrong period spoils the end of a path first. So every other start fits these shares of it,
    #: one after the other, before the whole.
    horizons: tuple[float, ...] = (1 / 4, 1 / 2)
    evaluations: int = 6  #: of one descent before it is resumed, not counting those for slopes
    resumptions: int = 12
    tolerance: float = 1e-4  #: of the sum of squares, and of the unknowns
    fine_tolerance: float = 1e-7
    same: float = 0.02  #: two descents that come so close will end alike
    difference: float = 1e-3  #: for slopes; a run's own noise is about 1e-7
    impossible: float = 1e3  #: each residual, where there is no run
    refinement: float = 0.5  #: the search is at twice the natural step
    least_steps: int = 200
    #: The step is halved until its error shifts no value by more than this many standard errors.
    step_bias: float = 0.1
    exact: float = 1e-4  #: smaller residuals count as this
    halvings: int = 4


@dataclass(frozen=True)
class CycleOptions:
    """The period, the mean and the range."""

    quantiles: tuple[float, float] = (0.1, 0.9)  #: the range; extremes would mostly measure noise
    period_weight: float = 4.0  #: since a period is known so much better than a level
    least_cycles: float = 2.0  #: in a replicate, and in each of the blocks that give the errors
    most_blocks: int = 8
    settling: int = 12  #: periods that a run is given, and then so many that it is read over
    samples: int = 1024
    padding: int = 16  #: of the periodogram, so that a parabola finds its peak


@dataclass(frozen=True)
class IntervalOptions:
    """Intervals, and when to warn."""

    level: float = 0.95
    #: A combination of unknowns with less effect than this share of their own is undetermined.
    singular: float = 1e-3
    extensions: int = 4  #: of an end along its profile, each by a factor of 2 at most
    corrections: int = 2  #: of the other unknowns, at each
    close: float = 0.05  #: the rest of the way is extrapolated
    no_effect: float = 1e-6  #: on a typical residual
    wide: float = 0.7  #: an interval that reaches a factor of 2 either way says little
    inflation: float = 3.0  #: others are to blame if it would be so much narrower with them known
    partner: float = 0.8  #: the least correlation for which one of those is named
    serial: float = 3.0  #: standard errors; a weaker correlation of residuals may be chance
    most_serial: float = 0.95
    least_counts: int = 8  #: in a column, for it to be weighted by its own scatter
    poor: float = 0.5  #: a fit that explains less of the variance gets a warning
    misfit: float = 0.25  #: as does one that misses a period, a mean or a range by more


SEARCH, CYCLE, INTERVALS = SearchOptions(), CycleOptions(), IntervalOptions()
