"""The stage-structured biomass model of de Roos et al. (2008), eqs 24–26.

Its maturation rate is the one that a stage would have if its sizes were distributed as in a
steady state. That is why it has the same equilibria as the size model that it simplifies.
"""

import dataclasses
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import mul

from pspm.models.errors import ModelError, shorten
from pspm.models.formula import Comparison
from pspm.models.model import Parameter, Requirement, View
from pspm.models.size_model import SizeModel
from pspm.models.stages.stage_model import Borrowed, StageGroup, StageModel
from pspm.models.tree import ONE, RESOURCE, SIZE, ZERO, Node, apply

#: Finding the roots costs the cube of the number of stages: about a second at this many.
MAX_STAGES = 1000
#: A model with rates of its own for each stage has four parameters a stage.
MAX_DISTINCT_STAGES = 50
#: Within this of 0 the series for y / (1 − e^−y) is exact to rounding, and the quotient is not.
_SERIES_REACH = 0.05
#: e^300 and its square are finite, and y / (1 − e^−y) is below 1e-127 from here on.
_LOWEST_EXPONENT = -300.0
#: The least growth rate, since growth is a divisor.
_LEAST_GROWTH = 1e-100

_SHARED = ("R_max", "delta", "I_max", "T", "H", "sigma")
_EQUATIONS = (
    r"\nu_i = \sigma q_i I_{max} \frac{R}{H + R} - T, \qquad \nu_i^+ = \max(\nu_i, 0)",
    r"\gamma_i(\nu) = \frac{\nu - \mu_i}{1 - z_i^{1 - \mu_i / \nu}}",
    (
        r"\frac{dC_0}{dt} = \sum_i (1 - \kappa_i) \nu_i^+ C_i"
        r" + \left(\nu_0 - \gamma_0(\nu_0^+) - \mu_0\right) C_0"
    ),
    (
        r"\frac{dC_i}{dt} = \gamma_{i-1}(\kappa_{i-1} \nu_{i-1}^+) C_{i-1} + \left(\nu_i"
        r" - (1 - \kappa_i) \nu_i^+ - \gamma_i(\kappa_i \nu_i^+) - \mu_i\right) C_i"
    ),
    r"\frac{dR}{dt} = \text{supply}(R) - I_{max} \frac{R}{H + R} \sum_i q_i C_i",
)
_TWO_KINDS = (
    r"\text{juveniles: } \kappa_i = 1,\ q_i = 1,\ \mu_i = \mu_j,\ z_i = z^{1/n} \qquad"
    r"\text{adults: } \kappa_i = 0,\ q_i = q,\ \mu_i = \mu_a"
)


def _bernoulli(y: Node) -> Node:
    """y / (1 − e^−y), without its 0/0 at y = 0 and its overflow as y → −∞."""
    series = 1 + y / 2 + y**2 / 12 - y**4 / 720 + y**6 / 30240
    bounded = apply("max", y, _LOWEST_EXPONENT)
    quotient = bounded / (1 - apply("exp", -bounded))
    return apply("pick", apply("abs", y) - _SERIES_REACH, quotient, series)


def _group(
    p: Borrowed, kappa: Node, q: Node, mu: Node, sizes: tuple[Node, Node], repeats: Node = ONE
) -> StageGroup:
    """Stages that put a share `kappa` of their net production into growth; eq. 25."""
    intake = q * p["I_max"] * RESOURCE / (p["H"] + RESOURCE)
    production = p["sigma"] * intake - p["T"]
    surplus = apply("max", production, 0)
    starvation = apply("max", -production, 0)
    reproduction = (1 - kappa) * surplus
    if kappa is ZERO:
        return StageGroup(mu + starvation, ZERO, reproduction, intake, *sizes)
    span = apply("log", sizes[1] / sizes[0]) / repeats  # −ln z of one stage
    growth = apply("max", kappa * surplus, _LEAST_GROWTH)
    deaths = span * mu / growth  # −ln of the survival through one stage
    # Eq. 26 is growth / span · B(span − deaths), and adding μ − growth flips B's argument.
    return StageGroup(
        loss=growth / span * _bernoulli(deaths - span) + starvation,
        maturation=growth / span * _bernoulli(span - deaths),
        reproduction=reproduction,
        intake=intake,
        entry_size=sizes[0],
        exit_size=sizes[1],
        repeats=repeats,
        heads=_bernoulli(deaths - span) / _bernoulli(deaths),
        duration=span / growth,
    )


def stage_biomass(size_model: SizeModel) -> StageModel:
    """Juveniles, in any number of stages, and adults. `size_model` lends its parameters."""
    about = "Number of juvenile stages, each spanning the same ratio of sizes"
    stages = Parameter("juvenile_stages", 1.0, 1.0, 20.0, "n", integer=True, about=about)
    p = Borrowed(size_model, size_model.parameters, [stages])
    return p.model(
        "stage-biomass",
        [p.between(stages.name, 0, MAX_STAGES)],
        title="Stage-structured biomass",
        about="The size-structured biomass model boiled down to juvenile and adult biomass. "
        "It has the same equilibria, but no juvenile delay and so no single-generation cycles "
        "until the juveniles are split into several stages.",
        source=p.source("eqs 24–26"),
        view=dataclasses.replace(size_model.view, compare=(size_model.name,)),
        groups=(
            _group(p, ONE, ONE, p["mu_j"], (p["z"], ONE), p[stages.name]),
            _group(p, ZERO, p["q"], p["mu_a"], (ONE, ONE)),
        ),
        adult_group=1,
        mass=SIZE,
        equations=(*_EQUATIONS, _TWO_KINDS),
    )


def general_biomass(
    size_model: SizeModel,
    kappa: Iterable[float],
    z: Iterable[float],
    intake: Iterable[float],
    mu: Iterable[float],
) -> StageModel:
    """Eq. 25 with rates of its own for each stage; see `pspm.stage_model`."""
    given = _checked_lists(kappa=kappa, z=z, intake=intake, mu=mu)
    last = len(given["kappa"]) - 1
    kinds = (
        ("kappa", "κ", range(1, last), (0.05, 1.0), "Share of production put into growth"),
        ("z", "z", range(last), (0.005, 0.9), "Size on entering over size on leaving"),
        ("intake", "q", range(last + 1), (0.3, 3.0), "Greatest intake, as a multiple of I_max,"),
        ("mu", "μ", range(last + 1), (0.01, 1.0), "Background death rate"),
    )
    own = [
        Parameter(
            f"{name}_{i}",
            default=given[name][i],
            low=min(low, given[name][i]),
            high=max(high, given[name][i]),
            symbol=f"{symbol}_{i}",
            about=f"{about} in stage {i}",
        )
        for name, symbol, stages, (low, high), about in kinds
        for i in stages
    ]
    p = Borrowed(size_model, _SHARED, own)
    kappas = [ONE, *(p[f"kappa_{i}"] for i in range(1, last)), ZERO]
    sizes = [reduce(mul, (p[f"z_{j}"] for j in range(i, last)), ONE) for i in range(last + 2)]
    shares = [
        Requirement(
            f"kappa_{i}",
            f"0 < kappa_{i} <= 1",
            (Comparison(ZERO, kappas[i], True), Comparison(kappas[i], ONE, False)),
        )
        for i in range(1, last)
    ]
    x, y = p.parameters[f"intake_{last}"], p.parameters["R_max"]
    return p.model(
        "general-stage-biomass",
        [*shares, *(p.between(f"z_{i}", 0, 1) for i in range(last)), p.between(f"mu_{last}", 0)],
        title=f"Biomass in {last + 1} stages",
        about="Each stage has its own intake, mortality and share of production put into growth.",
        source=p.source("eqs 24–26"),
        view=View(
            x.name, y.name, (x.low, x.high), (y.low, y.high), size_model.view.t_end, "biomass"
        ),
        groups=tuple(
            _group(p, kappas[i], p[f"intake_{i}"], p[f"mu_{i}"], (sizes[i], sizes[i + 1]))
            for i in range(last + 1)
        ),
        adult_group=next(i for i, share in enumerate(given["kappa"]) if share < 1),
        mass=SIZE,
        equations=_EQUATIONS,
    )


def _checked_lists(**lists: Iterable[float]) -> dict[str, Sequence[float]]:
    found: dict[str, Sequence[float]] = {}
    for name, items in lists.items():
        if isinstance(items, str) or not isinstance(items, Iterable):
            raise ModelError(f"must be a list of numbers, not {shorten(items)}", name)
        found[name] = [
            Parameter(f"{name}_{i}", 0, 0, 1, name).checked(item) for i, item in enumerate(items)
        ]
    kappa = found["kappa"]
    if not 2 <= len(kappa) <= MAX_DISTINCT_STAGES:
        raise ModelError(f"needs a value for each of 2 to {MAX_DISTINCT_STAGES} stages", "kappa")
    if kappa[0] != 1 or kappa[-1] != 0:
        reason = "must begin with 1 and end with 0: newborns only grow, the last stage only breeds"
        raise ModelError(reason, "kappa")
    for name in found:
        needed, which = (len(kappa) - 1, " but the last") if name == "z" else (len(kappa), "")
        if len(found[name]) != needed:
            reason = f"needs {needed} values, one for each stage{which}, not {len(found[name])}"
            raise ModelError(reason, name)
    return found
