"""Models whose runs are known another way; see `families`."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import pspm
from tests.generated.families import pick
from tests.generated.judging import UndecidedError, check_error, relative
from tests.generated.writing import build, draw_units, simple

#: Shapes of area 1 in z, which is 0 beyond ±`REACH`: as formulas, and in Python.
PULSES = {
    "exp(-z^2) / sqrt(pi)": lambda z: math.exp(-z * z) / math.sqrt(math.pi),
    "max(0, 1 - abs(z))": lambda z: max(0, 1 - abs(z)),
    "0.75 * max(0, (1 - z) * (1 + z))": lambda z: 0.75 * max(0, 1 - z * z),
    "(tanh(5 * (z + 1)) - tanh(5 * (z - 1))) / 4": (
        lambda z: (math.tanh(5 * (z + 1)) - math.tanh(5 * (z - 1))) / 4
    ),
}
REACH = 6
#: Steps from 0 to 1 at z = 0.
JUMPS = ["min(1, max(0, z + 0.5))", "(1 + tanh(z)) / 2", "1 / (1 + exp(-z))"]


def cohort(units, resource, size, number):
    return pspm.Start.cohorts(
        resource * units.resource, [size * units.size], [number * units.number]
    )


def pulsed(shape, rng):
    """Animals that breed at each of a few birthdays follow a Leslie matrix with crowding."""
    v = {"b": rng.uniform(1.5, 4), "mu": rng.uniform(0, 0.5), "last": int(rng.integers(1, 4))}
    crowding, of_sum = pick(
        shape, {"exp(-N)": lambda n: np.exp(-n), "1 / (1 + N)": lambda n: 1 / (1 + n)}.items()
    )
    individual = {"birth_size": 1, "growth": 1, "ingestion": 0, "mortality": "mu"}
    individual |= {"fecundity": f"b * {crowding}", "pulse_interval": 1}
    individual |= pick(shape, [{"max_age": "last"}, {"survives": "age <= last"}])
    content = simple(v, "1 - R", individual, population={"symbol": "N"})
    units, ages = draw_units(rng), np.zeros(v["last"])
    ages[0] = rng.uniform(0.05, 2)
    run = pspm.simulate(build(content, v, units), 8 * units.time, cohort(units, 1, 1, ages[0]))
    for year in range(1, 9):
        parents = ages * math.exp(-v["mu"])
        ages = np.append(v["b"] * of_sum(parents.sum()) * parents.sum(), parents[:-1])
        census = run.total[np.abs(run.t / units.time - year).argmin()] / units.number
        assert census == pytest.approx(ages.sum(), rel=1e-6), f"in year {year}"


def brief_event(shape, rng):
    """A harvest or a feed, up to 1e6 times briefer than the run, in a model that is two ODEs."""
    (formula, pulse), is_feed = pick(shape, PULSES.items()), shape.random() < 0.5
    v = {"mu": rng.uniform(0.1, 0.5), "size": rng.uniform(0.1, 3), "when": rng.uniform(2, 20)}
    v |= {"w": 10 ** rng.uniform(-4.5, -0.7)}
    define = {"z": "(t - when) / w", "event": f"size * {formula} / w"}
    individual = {"birth_size": 0.1, "growth": "0.2 * (1 - x)", "ingestion": "R / (1 + R)"}
    individual |= {"fecundity": "R / (1 + R)", "mortality": "mu" + " + event" * (not is_feed)}
    units, end = draw_units(rng), 30.0
    model = build(simple(v, "2 - R" + " + event" * is_feed, individual, define=define), v, units)
    run = pspm.simulate(model, end * units.time, cohort(units, 1, 0.1, 2))

    def rates(t, state):
        (R, N), event = state, v["size"] * pulse((t - v["when"]) / v["w"]) / v["w"]
        f = R / (1 + R)
        return 2 - R - f * N + event * is_feed, (f - v["mu"] - event * (not is_feed)) * N

    state, since, path = (1, 2), run.settled_from / units.time, []
    edges = [0, *(v["when"] + v["w"] * np.arange(-REACH, REACH + 1)), end]
    for span in pairwise(edges):
        solved = solve_ivp(rates, span, state, "DOP853", rtol=1e-9, atol=1e-12, dense_output=True)
        state = solved.y[:, -1]
        if span[1] > since:
            path.append(solved.sol(np.linspace(max(span[0], since), span[1], 400)))
    path = np.hstack(path) * [[units.resource], [units.number]]
    extents = [run.extent("resource"), run.extent("total")]
    check_error(run, relative(extents, np.transpose([path.min(axis=1), path.max(axis=1)])))


def sharp_rate(shape, rng):
    """Death that jumps or spikes at one size or age, and a sum that counts those beyond another.

    Crowding in that sum limits births, so the steady numbers follow from survival alone.
    """
    by, jump, is_spike = pick(shape, ["x", "age"]), pick(shape, JUMPS), shape.random() < 0.5
    v = {"mu": rng.uniform(0.3, 1), "more": rng.uniform(0.1, 1), "w": 10 ** rng.uniform(-7, -3)}
    v |= {"at": rng.uniform(0.2, 2), "counted": rng.uniform(0.1, 1), "b": rng.uniform(2.2, 3)}
    edge = f"{pick(shape, PULSES)} / w" if is_spike else jump
    individual = {"birth_size": 0, "growth": 1, "ingestion": 0, "fecundity": "b / (1 + N)"}
    individual["mortality"] = "mu + more * " + edge.replace("z", f"(({by} - at) / w)")
    population = {"symbol": "N", "weight": jump.replace("z", f"(({by} - counted) / w)")}
    units = draw_units(rng)
    model = build(simple(v, "1 - R", individual, population=population), v, units)
    run = pspm.simulate(model, 60 * units.time, cohort(units, 1, 0, 1))

    def lived_beyond(age):
        later, hazard = max(age, v["at"]), v["mu"] + v["more"] * (not is_spike)
        early = (math.exp(-v["mu"] * age) - math.exp(-v["mu"] * later)) / v["mu"]
        toll = v["more"] * (1 if is_spike else later - v["at"])
        return early + math.exp(-v["mu"] * later - toll) / hazard

    crowd = v["b"] * lived_beyond(0) - 1
    if crowd < 0.3:  # too slow to settle in this time
        assert run.outcome != "cycle", run
        return
    if run.outcome == "unsettled":
        raise UndecidedError(run.outcome)
    assert run.outcome == "steady", run
    total = crowd / lived_beyond(v["counted"]) * lived_beyond(0)
    check_error(run, relative(run.mean("total") / units.number, total))


def labels(shape, rng):
    """Rosenzweig and MacArthur's model rests below its Hopf point, and cycles above it."""
    v = {
        "mu": rng.uniform(0.1, 0.6),
        "r": 10 ** rng.uniform(-1, 0.5),
        "g": 10 ** rng.uniform(-1, 2),
    }
    beyond = pick(rng, [-1, 1]) * 10 ** rng.uniform(-4, -0.7)
    v["K"] = (1 + v["mu"]) / (1 - v["mu"]) * (1 + beyond)
    individual = {"birth_size": 0.1, "growth": "g * (1 - x)", "ingestion": "R / (1 + R)"}
    individual |= {"fecundity": "R / (1 + R)", "mortality": "mu"}
    units = draw_units(rng)
    model = build(simple(v, "r * R * (1 - R / K)", individual), v, units)
    start = pspm.Start.near_equilibrium(10 ** rng.uniform(-7, -0.5))
    accuracy = pick(rng, ["draft", "standard"])
    run = pspm.simulate(model, 10 ** rng.uniform(2, 3.5) * units.time, start, accuracy=accuracy)
    assert run.outcome in ("unsettled", "cycle" if beyond > 0 else "steady"), (run, beyond)
