"""Models whose equilibria and roots are known another way.

Each family takes two random generators. `shape` picks the formulas, and `rng` the values.
"""

import math
import tomllib

import numpy as np

import pspm
from tests.generated.judging import Truth, UndecidedError, check_stability, spread
from tests.generated.writing import Units, build, draw_units, simple

RESPONSES = {
    "R": lambda R: R,
    "R / (1 + R)": lambda R: R / (1 + R),
    "R^2 / (1 + R^2)": lambda R: R**2 / (1 + R**2),
}
SUPPLIES = {
    "r * (K - R)": lambda R, v: v["r"] * (v["K"] - R),
    "r * R * (1 - R / K)": lambda R, v: v["r"] * R * (1 - R / v["K"]),
    "r * R * (R / A - 1) * (1 - R / K)": lambda R, v: (
        v["r"] * R * (R / v["A"] - 1) * (1 - R / v["K"])
    ),
    "r * R * (1 - (R / K)^3)": lambda R, v: v["r"] * R * (1 - (R / v["K"]) ** 3),
    "r * R": lambda R, v: v["r"] * R,
    "r": lambda R, v: v["r"] + 0 * R,
}
SIZE_MODELS = [name for name in pspm.model_names() if hasattr(pspm.model(name), "boundaries")]


def pick(rng, choices):
    return list(choices)[rng.integers(len(choices))]


def slope(function, at):
    """By a complex step, which is exact to rounding."""
    return function(at + 1e-30j).imag / 1e-30


def elasticity(supply, values, level):
    return abs(
        level
        * slope(lambda R: SUPPLIES[supply](R, values), level)
        / SUPPLIES[supply](level, values)
    )


def draw_supply(rng, level):
    """A ceiling K and an Allee threshold A, mostly on either side of the level and often close."""
    above, below = 10 ** rng.uniform(-4, 1.5), 10 ** rng.uniform(-4, -0.1)
    ceiling, threshold = level * (1 + above), level * (1 - below)
    if rng.random() < 0.08:
        ceiling, threshold = threshold, threshold / 2
    elif rng.random() < 0.08:
        threshold = level * (1 + above / 2)
    return {"K": ceiling, "A": threshold}


def ordinary(shape, rng):
    """Rates linear in size x and in e^(−k age), so that four sums over the animals obey ODEs."""
    supply, response = pick(shape, SUPPLIES), pick(shape, RESPONSES)
    if shape.random() < 0.1:
        supply, response = "r * R", "R"
    f, ages, has_stage = RESPONSES[response], shape.random() < 0.4, shape.random() < 0.3
    v = dict(zip(("mu", "r", "g", "k"), spread(rng, 4), strict=True))
    # Each coupling is left out of half the models.
    v |= {name: rng.uniform(0.2, 1) * (rng.random() < 0.5) for name in ("fed", "c", "d", "m")}
    v |= {"e": rng.uniform(0.2, 1) * ages, "back": float(rng.random() < 0.8), "b": 1.0}
    v["g"] *= rng.random() < 0.9
    level = 10 ** rng.uniform(-1.5, 1.5)
    v |= draw_supply(rng, level)

    def flows(R, sums):
        """Births, and the change in Σ 1, Σ x, Σ e^(−k age) and Σ x e^(−k age) without them."""
        n, x, young, young_x = sums
        mu, gain = v["mu"] * (1 + v["m"] / (1 + R)), v["g"] * (1 + v["fed"] * f(R))
        loss = mu + v["g"] * v["back"]
        change = [-mu * n, gain * n - loss * x, -(mu + v["k"]) * young]
        change.append(gain * young - (loss + v["k"]) * young_x)
        births = v["b"] * f(R) * (n + v["d"] * x - v["e"] * (young + v["d"] * young_x))
        return births, np.array(change)

    newborn = np.array([1, 0.1, 1, 0.1])

    def rates(state):
        R, sums = state[0], state[1:]
        births, change = flows(R, sums)
        grazing = f(R) * (sums[0] + v["c"] * sums[1])
        return np.append(SUPPLIES[supply](R, v) - grazing, change + births * newborn)

    lifetime = np.linalg.solve(-flows(level, np.eye(4))[1], newborn)
    v["b"] = 1 / flows(level, lifetime)[0]
    sums = lifetime * SUPPLIES[supply](level, v) / (f(level) * (lifetime[0] + v["c"] * lifetime[1]))
    state = np.append(level, sums)
    # In units of the state itself, so that the eigenvalues are well conditioned.
    columns = [rates(state * (1 + 1e-30j * each)).imag / 1e-30 / state for each in np.eye(5)]
    exact = np.linalg.eigvals(np.transpose(columns)).astype(complex)
    exact = exact[exact.imag >= 0]
    leading, unstable = max(exact, key=np.real), exact[exact.real > 0]
    region = "II" if len(unstable) else "III"
    if abs(leading.real) < 1e-9 * abs(leading):
        region, unstable = "neutral", unstable[:0]
    count = len(unstable) + np.count_nonzero(unstable.imag)
    truth = Truth(region, count, level, sums[0], leading if leading.real > -v["mu"] / 2 else None)

    truth = truth._replace(condition=elasticity(supply, v, level))
    individual = {
        "birth_size": 0.1,
        "growth": f"g * (1 + fed * {response} - back * x)",
        "ingestion": f"{response} * (1 + c * x)",
        "fecundity": f"b * {response} * (1 + d * x)" + " * (1 - e * exp(-k * age))" * ages,
        "mortality": "mu * (1 + m / (1 + R))",
    }
    stages = [{"name": "adult", "from_size": 0.5}] * has_stage
    units = draw_units(rng)
    model = build(simple(v, supply, individual, stages), v, units)
    allowed = 1e-4 + 1e-7 * truth.condition
    for root in check_stability(model, units, truth if sums[0] > 0 else Truth("I")):
        assert np.abs(exact - root).min() < allowed * abs(root), f"{root} is not in {exact}"


def delayed(shape, rng):
    """Juveniles that only wait, for a time τ, leave a delay equation for the adults A.

    Its roots solve p + q e^(−λτ) = 0, for p = (λ − e)(λ + μ) and q = μ (supply' − λ), where
    e = supply' − f' A. |p| = |q| at one frequency at most, where pairs only ever cross to the right
    as τ grows (Cooke and van den Driessche 1986).
    """
    supply, response = pick(shape, SUPPLIES), pick(shape, RESPONSES)
    f, level = RESPONSES[response], 10 ** rng.uniform(-1.5, 1.5)
    v = dict(zip(("mu", "r", "g", "pace"), spread(rng, 4), strict=True)) | draw_supply(rng, level)
    mu, tau, toll = v["mu"], 1 / v["pace"], rng.uniform(0, 5)
    v |= {"young": toll / tau, "b": mu * math.exp(toll) / f(level)}
    adults = SUPPLIES[supply](level, v) / f(level)
    renewal = slope(lambda R: SUPPLIES[supply](R, v), level)
    escape = renewal - slope(f, level) * adults

    def terms(root):
        return (root - escape) * (root + mu), mu * (renewal - root)

    pairs, excess = int(escape > 1e-12 * abs(renewal)), mu**2 * (renewal**2 - escape**2)
    if excess > 0:
        omega = math.sqrt(2 * excess / (escape**2 + math.sqrt(escape**4 + 4 * excess)))
        p, q = terms(1j * omega)
        first = -np.angle(-p / q)
        first += math.tau * (first < -1e-12)
        pairs += max(math.ceil((omega * tau - first) / math.tau), 0)
    total = adults * (1 + mu * math.expm1(toll) / v["young"])
    truth = Truth("II" if pairs else "III", 2 * pairs, level, total) if adults > 0 else Truth("I")
    truth = truth._replace(condition=elasticity(supply, v, level))

    juvenile = {"birth_size": 0, "growth": "pace", "ingestion": 0, "mortality": "young"}
    adult = {"name": "adult", "from_size": 1, "growth": pick(shape, [0, "g * (2 - x)"])}
    adult |= {"ingestion": response, "fecundity": f"b * {response}", "mortality": "mu"}
    units = draw_units(rng)
    for root in check_stability(
        build(simple(v, supply, juvenile, [adult]), v, units), units, truth
    ):
        p, q = terms(root)
        late = q * np.exp(-root * tau)
        newton = (p + late) / (2 * root - escape + mu - late * (tau + mu / q))
        assert abs(newton) < 1e-5 * abs(root), f"{root} is no root"


def _truth_of(model):
    found = pspm.stability(model)
    if found.region == "undecided" or not found.count_is_exact:
        raise UndecidedError(found.notes)
    if found.equilibrium is None:
        return Truth("I")
    # Far to the left, which roots are listed depends on how a life is cut into panels.
    state, roots = found.equilibrium, found.roots
    is_near = len(roots) and roots[0].real > -0.5 * state.birth_rate / state.total
    leading = roots[0] if is_near else None
    return Truth(found.region, found.unstable_roots, state.resource, state.total, leading)


def _varied(rng, model):
    """The model with each parameter within a factor of 1.5 of its own value."""
    while True:
        values = {name: value * 1.5 ** rng.uniform(-1, 1) for name, value in model.values.items()}
        values |= {name: model[name] for name in ("n", "A_max") if name in values}
        try:
            return model.replace(**values, resource=pick(rng, model.supplies or [None]))
        except pspm.ModelError:
            continue


def other_units(shape, rng):
    """A built-in model, whose answers in its own units are checked against references."""
    model, units = _varied(rng, pspm.model(pick(shape, SIZE_MODELS))), draw_units(rng)
    rescaled = build(tomllib.loads(model.description.text), model.values, units, model.resource)
    check_stability(rescaled, units, _truth_of(model))


def inert_stage(shape, rng):
    """The same life with a stage that changes nothing, a maximum age that nobody reaches, or both.

    Every rate reads size, and growth is up to 1e4 times as fast as death.
    """
    v = dict(zip(("mu", "r", "g"), spread(rng, 3), strict=True))
    v |= {name: rng.uniform(0, 1) for name in ("fed", "s", "m")}
    v |= {
        "K": 10 ** rng.uniform(0, 1.5),
        "b": 10 ** rng.uniform(0.5, 1.5),
        "cut": rng.uniform(0.25, 1),
    }
    individual = {
        "birth_size": 0.2,
        "growth": pick(shape, ["g * (1 + fed * f - x)", "g * x^(2/3) * (1 + fed * f - x^(1/3))"]),
        "ingestion": "f * x^(2/3)",
        "fecundity": "b * mu * f * x^2",
        "mortality": "mu * (1 + s / (1 + x) + m / (1 + R))",
    }
    supply, more = pick(shape, list(SUPPLIES)[:2]), {"define": {"f": "R / (1 + R)"}}
    truth = _truth_of(build(simple(v, supply, individual, **more), v, Units()))
    has_stage, has_end = pick(shape, [(True, False), (False, True), (True, True)])
    individual |= {"max_age": "33 / mu"} if has_end else {}
    content = simple(
        v, supply, individual, [{"name": "old", "from_size": "cut"}] * has_stage, **more
    )
    units = draw_units(rng)
    check_stability(build(content, v, units), units, truth)
