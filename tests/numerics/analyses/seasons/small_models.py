"""Seasonal models whose answers are known by another route."""

import numpy as np
from scipy.integrate import solve_ivp

import pspm


def annual(fecundity, **values):
    """Everyone breeds once and dies, so the census follows the map N → N × fecundity(N)."""
    parameters = "\n".join(f"{name} = {value}" for name, value in values.items())
    return pspm.model_from_text(f"""
        format = 2
        [parameters]
        {parameters}
        [populations.moths]
        pulse_interval = 1
        max_age = 1
        mortality = 0
        fecundity = "{fecundity}"
        totals = {{ N = 1 }}
    """)


RICKER = annual("exp(r * (1 - N / K))", r=2.2, K=1)
#: N = a N² / (1 + N²) has two further solutions from a = 2 on, and the rare always decline.
ALLEE = annual("a * N / (1 + (N / K)^2)", a=3, K=1)

#: Adults survive the year with exp(−mu), and have no greatest age.
PERENNIAL = pspm.model_from_text("""
    format = 2
    [parameters]
    mu = 0.4
    beta = 3
    [populations.birds]
    pulse_interval = 1
    mortality = "mu"
    fecundity = "beta / (1 + N)"
    totals = { N = 1 }
""")

#: A logistic stock that is fished in one part of each year.
OPEN_SEASON = pspm.model_from_text("""
    format = 2
    [parameters]
    r = 1
    F = 1.5
    [variables]
    x = { rate = "x * (r * (1 - x) - F * (sin(2 * pi * t) > 0.5))" }
""")

SPRING = pspm.model_from_text("""
    format = 2
    [parameters]
    damping = 0.3
    omega = 1.3
    [variables]
    x = { rate = "v", signed = true }
    v = { rate = "cos(omega * t) - x - damping * v", signed = true }
""")

#: Size has no effect, so the numbers follow two ODEs.
CHEMOSTAT = pspm.model_from_text("""
    format = 1
    [parameters]
    mu = 0.25
    swing = 0.8
    [resource]
    symbol = "R"
    supply = "2 * (1 + swing * cos(t)) - R"
    [individual]
    symbol = "x"
    birth_size = 0.2
    growth = "1 - x"
    ingestion = "R / (1 + R)"
    fecundity = "R / (1 + R)"
    mortality = "mu"
""")

#: One population breeds in pulses and the other all the time, and neither has any structure.
MIXED = pspm.model_from_text("""
    format = 2
    [parameters]
    c = 0.3
    [populations.fish]
    pulse_interval = 2
    mortality = "0.5 + 0.5 * F + c * W"
    fecundity = 6
    totals = { F = 1 }
    [populations.fleas]
    mortality = "0.5 + W + c * F"
    fecundity = 1.5
    totals = { W = 1 }
""")


def flow(rates, start, length):
    return solve_ivp(rates, (0, length), start, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]


def fixed_point(period_map, guess):
    """With its multipliers, the largest first."""
    point, steps = np.array(guess, float), 1e-5 * np.eye(len(guess))
    for _ in range(4):
        slopes = np.array([period_map(point + h) - period_map(point - h) for h in steps]).T / 2e-5
        point -= np.linalg.solve(slopes - np.eye(len(point)), period_map(point) - point)
    return point, sorted(np.linalg.eigvals(slopes), key=lambda each: -abs(each))


def predator_year(model):
    def rates(t, state):
        x, y = state
        f = x / (model["b"] * (1 + model["epsilon"] * np.sin(2 * np.pi * t)) + x)
        return 2 * np.pi * np.array([x * (1 - x) - 2 * f * y, (2 * f - 1) * y])

    return lambda state: flow(rates, state, 1)


def in_odd_units(fast):
    """In seconds. R is `fast` times quicker than a year, and so at K / (1 + N / 7e11).

    Then N = 7e11 repeats, with a multiplier of 1 − r / 2.
    """
    return pspm.model_from_text(f"""
        format = 2
        [parameters]
        r = 3
        d = {fast / 3.15e7}
        [variables]
        R = {{ rate = "d * (4e-9 - R - R * N / 7e11)" }}
        [populations.moths]
        pulse_interval = 3.15e7
        max_age = 3.15e7
        mortality = 0
        fecundity = "exp(r * (2 * R / 4e-9 - 1))"
        totals = {{ N = 1 }}
    """)
