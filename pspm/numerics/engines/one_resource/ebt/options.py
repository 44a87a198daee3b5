"""The tuning of the escalator boxcar train. Constants of compiled code stand beside that code."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ScaleOptions:
    """How the natural step follows from a model's time scales."""

    # Each gave periods to about 3e-4 in the built-in model in which it is the one that binds.
    steps_per_generation: int = 96
    smooth_steps_per_generation: int = 56  #: where no rate jumps, nothing happens in bursts
    steps_per_death_rate: int = 6  #: per e-folding of survival
    steps_per_growth_rate: int = 4  #: per e-folding of size, or of the distance to a final size
    steps_per_radian: int = 16  #: of the consumer-resource oscillation, or of forcing
    steps_per_relaxation: float = 1.5  #: of size to its limit; at a third of this, size oscillates
    #: Life at the richest food is seldom seen for long, so it gets so many times fewer steps. It
    #: may never be seen, so its short generations shorten the step by `rich_shortening` at most.
    rich_allowance: int = 4
    rich_shortening: int = 8
    plenty: float = 1.5  #: times R*, where the response of the population's growth rate is measured
    rare: float = 5.0  #: cumulative mortality in a stage, beyond which rates do not set the step
    infancy: float = 0.02  #: of a generation; growth may be singular at birth, to no lasting effect
    brief: float = 0.125  #: of a generation; the least time over which a peak of mortality counts
    forgotten: float = 12.0  #: cumulative mortality in the last stage, beyond which cohorts merge


@dataclass(frozen=True)
class TrainOptions:
    """The cohorts of a start, the tolerances of a step, and what is recorded."""

    even_cohorts: int = 100_000  #: of one width in a start, at most; any older ones are wider
    finest: int = 64  #: cohorts to a natural step in a start, however short the run's steps are
    widening: float = 1.02  #: from each of the oldest cohorts to the next
    inoculum: float = 0.01  #: the share of the resource's renewal that the first consumers will eat
    max_cohorts: int = 500_000  #: some 60 MB a stage; no level of accuracy needs a tenth of it
    # The next two hold at the natural step, and shrink with the step as fast as its error does.
    max_swing: float = 0.1  #: relative change of the resource in a step, within `swing_range`
    merge_tolerance: tuple[float, float] = (1e-8, 1e-6)  #: at equilibrium, and in wide cycles
    swing_range: tuple[float, float] = (0.02, 0.5)
    merge_per_squared_swing: float = 1e-3  #: the error of merging is then 1e-3 of the amplitude
    scarce: float = 0.01  #: of the resource's usual level; see `Rules.scarce`
    boundless: float = 1e100  #: an overflow with more resource is blamed on that, and not on a rate
    seconds_per_cohort_step: float = 4e-9  #: for progress, and for refusing a run that is too long
    step_overhead: int = 200  #: the fixed cost of a step, in cohorts
    seconds_per_segment: float = 0.02  #: between reports of progress
    first_segment: int = 1024  #: steps; later segments are longer
    # A run is extrapolated once it is constant to `at_rest`, the error of merging, for so many
    # generations, unless that residue grows by `ripple_growth` and so may be an instability.
    at_rest: float = 5e-7
    rest_generations: int = 6
    ripple_growth: float = 1.02
    extrapolated_steps: int = 100_000  #: at a time
    deepest_decline: int = 500  #: e-foldings; beyond it numbers underflow, and steps cost nothing
    starvation_jitter: float = 0.02  #: between successive cycles, where many cohorts starve at once
    classified_samples: int = 40  #: in a generation and a season, to classify a thinned run
    observations: int = 1200  #: of the demography and the size distribution
    #: Fewer would alias a cohort cycle, so a long run is observed only at its end.
    observations_per_generation: int = 8
    size_classes: int = 96
    log_size_ratio: int = 30  #: sizes that span more than this are classed on a log scale
    headroom: float = 1.02  #: of the top size class, over the largest size in a coarser run
    gone: float = 1e-6  #: of their peak: consumers that are dying out are not observed below this
    same_end: float = 0.2  #: a run is repeated if a coarser one misplaced that time by this share


SCALES, TRAIN = ScaleOptions(), TrainOptions()
