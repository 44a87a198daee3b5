"""The tuning of runs of a system. Constants of compiled code stand beside that code."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ScaleOptions:
    """How the natural step follows from a model's time scales."""

    steps_per_generation: int = 96
    smooth_steps_per_generation: int = 56  #: where no rate jumps, nothing happens in bursts
    steps_per_death_rate: float = 1.5  #: per e-folding of survival, which a step follows exactly
    steps_per_growth_rate: int = 6  #: per e-folding of a state, or of its distance to a limit
    steps_per_radian: int = 16  #: of an oscillation, or of forcing
    steps_per_relaxation: float = 1.0  #: of a state to its limit
    #: Life without competitors is seldom seen for long, so it gets so many times fewer steps. It
    #: may never be seen, so it shortens the step by `rich_shortening` at most.
    rich_allowance: int = 4
    rich_shortening: int = 8
    samples_per_step: int = 3  #: without populations, where they cost little and catch sharp peaks
    edge_shortenings: tuple[int, ...] = (1, 3, 9)  #: tried in turn, where a formula is steep
    usual_share: float = 0.99  #: of a stage; the growth of the oldest beyond it does not count
    rare: float = 5.0  #: cumulative mortality in a stage, beyond which rates do not set the step
    infancy: float = 0.02  #: of a generation; growth may be singular at birth, to no lasting effect
    replacement: float = 2.0  #: offspring; later ones do not set the pace of a growing population
    slowest: int = 10  #: a variable counts as at most so many times slower than the populations
    lightly_damped: float = 0.3  #: the most real part, over the modulus, of a root that rings
    #: The first members of a species change no rate by more than this share of its usual size.
    few: float = 0.01
    # Forcing is sampled at so many times, over a season or else over a span that the model names.
    times_in_a_mean: int = 64
    times_for_lives: int = 3
    unknown_span: float = 1000.0
    # How the variables are left to settle without consumers.
    settling_time: float = 1e12
    settling_steps: int = 600
    settling_tolerance: float = 1e-3
    faintest: float = 1e-12  #: the scale of a variable that starts at 0
    unlimited: float = 1e40
    still_rising: float = 1.5  #: a variable that gains this factor in the last half has no limit


@dataclass(frozen=True)
class LifeOptions:
    """A life in a constant environment."""

    tolerance: float = 1e-6
    #: Cumulative mortality in one stage, beyond which nobody is followed. With a stage to come, the
    #: few who reach it may be all the parents.
    forgotten: float = 25.0
    forgotten_before: float = 60.0
    oldest: float = 1e12  #: where nobody dies
    largest: float = 1e100
    most_crossings: int = 200
    most_steps: int = 5000  #: between two crossings
    finest: int = 16  #: cohorts to a natural step in a start, however short the run's steps are
    hazard_per_class: float = 0.25
    even_cohorts: int = 20_000  #: of one width in a start, at most; any older ones are wider


@dataclass(frozen=True)
class TrainOptions:
    """The tolerances of a step, and the cost of a run."""

    # The next three hold at the natural step, and shrink with the step as fast as its error does.
    max_swing: float = 0.1  #: relative change of a variable in a step, within `swing_range`
    merge_tolerance: float = 1e-6
    forecast_tolerance: float = 1e-6
    swing_range: tuple[float, float] = (0.01, 0.5)
    scarce: float = 0.01  #: of a variable's usual level; see `Rules.scarce`
    #: Cohorts times their rows, some 80 MB. Beyond half of it, merging is made coarser.
    most_entries: int = 10_000_000
    coarsest_merging: float = 1e-3
    seconds_per_cohort_step: float = 4e-8  #: for progress, and for refusing a run that is too long
    step_overhead: int = 100  #: the fixed cost of a step, in cohorts
    usual_cohorts: int = 200  #: beyond those of one generation
    seconds_per_segment: float = 0.02  #: between reports of progress
    starvation_jitter: float = 0.02  #: between successive cycles, where many cohorts starve at once
    #: Those who mature or die of age within this share of a time do so at a pulse that falls then.
    grace: float = 1e-9


@dataclass(frozen=True)
class ClassOptions:
    """The integration of year classes."""

    tolerance: float = 1e-9  #: per step, in a run
    copy_tolerance: float = 0.3  #: times the root of that: derivatives need fewer digits
    few_steps: int = 4  #: natural ones in the longest step, so that no brief crossing is missed
    first_step: float = 0.05  #: of the longest
    most_steps: int = 2000  #: for each longest one; beyond that the equations count as stiff
    most_classes: int = 5000
    merging: float = 1e-11  #: the relative error that pooling two classes may cause
    grace: float = 1e-9  #: of the time between pulses; see `TrainOptions`
    corners: int = 16  #: jumps that are recorded, on average from one pulse to the next
    steps_per_segment: int = 2000  #: natural ones, between reports of progress
    segments_kept: int = 100  #: the jumps of earlier ones do not count towards extremes
    seconds_per_step: float = 1e-5  #: a natural one, for progress


@dataclass(frozen=True)
class DetailOptions:
    """The demography and the size distribution."""

    moments: int = 600
    per_generation: int = 8  #: moments, at least
    #: With pulses, at least so many moments between two, or else so many in a generation.
    per_interval: tuple[int, int] = 12, 40
    balance_rounds: int = 60  #: of doubling or halving, for the pseudo-steady resource
    classes: int = 96
    fine_classes: int = 480  #: of a batch, whose range is known before that of the whole run
    cohorts_in_a_batch: int = 300_000
    log_size_ratio: int = 30  #: sizes that span more than this are classed on a log scale
    headroom: float = 1.02  #: of the top class, over the largest size
    rarest: float = 1e-9  #: of a population: a smaller cohort does not widen the range of sizes
    rounding: float = 1e-12  #: of the fullest class: less is left over from sums that cancel


@dataclass(frozen=True)
class VerdictOptions:
    """When a species counts as dying out."""

    pulses: int = 4  #: in a window, at least
    underflow: float = 1e-240  #: the methods hold a variable just below this, however low it goes
    kept_decline: float = 0.9  #: the share of its rate of decline that lasts from third to third
    faded: float = 1e-9  #: of its peak; changes in a variable far below this level are no swing
    same_range: float = 2e-3
    classified_samples: int = 40  #: in a generation and a season, to classify a thinned run


SCALES, LIFE, TRAIN, VERDICT = ScaleOptions(), LifeOptions(), TrainOptions(), VerdictOptions()
CLASSES, DETAIL = ClassOptions(), DetailOptions()
