"""The tuning of the period maps."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CodingOptions:
    """How a vector stands for a state."""

    #: A quantity that may reach 0 is on a log scale above this share of its peak, and linear below.
    linear_below: float = 0.01
    total_linear_below: float = 0.3  #: the same for a total, which is often 0 between two waves
    #: A coordinate that lies so many e-foldings below its greatest value has half the weight.
    #: Otherwise a deepening crash would take ten steps of a branch for each e-folding.
    halving_depth: float = 2.0
    slack: float = 1.7  #: scales and weights are kept while they are right to within this factor
    level_weight: float = 0.15  #: of the log of a birth rate's level; see `CohortGridOptions`
    blur: float = 0.1  #: of a period, so that a wave that moves by one step stays near where it was
    least_weight: float = 1e-2  #: of the distant past, against that of the recent


@dataclass(frozen=True)
class FlowOptions:
    """Without populations."""

    tolerance: float = 1e-11  #: of the integration; differences of flows must be good to about 1e-5
    samples: tuple[int, int] = 256, 4096  #: in an orbit: enough to draw, and few enough to store
    missed_peak: float = 5e-5  #: the share by which samples may fall short of an extreme


@dataclass(frozen=True)
class HistoryOptions:
    """The time step, and how much of the past is kept."""

    step_range: tuple[float, float] = 1.0, 2.0  #: in natural steps
    ample_steps: int = 256  #: in a period; within that range, the step aims at this many
    min_steps: int = 128  #: in a period, however smooth the cycle
    max_swing: float = 0.12  #: relative change of a variable in one step
    max_refinement: float = 6  #: of the natural step; sharper cycles get a coarser answer
    max_work: float = 1e7  #: cohort-steps in a period, about 0.3 s
    longer_runs: float = 10  #: times that, for the span over which a run is surveyed
    max_steps: int = 50_000  #: in a period
    step_slack: tuple[float, float] = (
        0.55,
        1.25,
    )  #: a grid is kept within these times the ideal step
    same_scales: float = (
        0.3  #: time scales are read again once a parameter has changed by this share
    )
    spare_age: float = 1.3  #: a new history reaches this many times the age needed
    least_spare_age: float = 1.08  #: an old one's
    tail_error: float = 1e-4  #: relative, of pooling or dropping all who are older than the history
    rarest: float = 1e-6  #: a smaller share of the oldest stage may be pooled with another stage


@dataclass(frozen=True)
class InvasionOptions:
    """The growth of an absent species on a cycle."""

    trace: float = 1e-100  #: a density that nobody notices, even after the fastest growth
    tolerance: float = 1e-4  #: of the log of the growth factor
    clear: float = 0.3  #: a log that is certainly further than this from 0 needs no more digits
    iterations: int = 24
    left_out: float = 1e-5  #: a life is followed until a period adds this share of its offspring
    died_out: float = 1e-20  #: or until this share of its cohort is left
    most_steps: int = 400_000  #: in one life; a longer one leaves invasion undecided


CODING, FLOW, HISTORY, INVASION = (
    CodingOptions(),
    FlowOptions(),
    HistoryOptions(),
    InvasionOptions(),
)
