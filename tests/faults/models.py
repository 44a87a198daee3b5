"""Small models with exact answers, each of a kind that is easy to get confidently wrong."""

from pspm.models import read_model


def model(parameters, supply, individual, rest=""):
    values = "\n".join(f"{name} = {value!r}" for name, value in parameters.items())
    rates = "\n".join(f'{key} = "{formula}"' for key, formula in individual.items())
    return read_model(
        f'format = 1\n[parameters]\n{values}\n[resource]\nsymbol = "R"\nsupply = "{supply}"\n'
        f'[individual]\nsymbol = "x"\n{rates}\n{rest}'
    )


def size_blind(supply, response="R / (1 + R)", rest="", rates=(), **values):
    """No rate but growth reads size, so the resource and the head count obey two ODEs."""
    individual = {"birth_size": 0.1, "growth": "g * (1 - x)", "mortality": "mu"}
    individual |= {"ingestion": response, "fecundity": response, **dict(rates)}
    return model({"g": 0.2, "mu": 0.3} | values, supply, individual, rest)


def rosenzweig_macarthur(**values):
    """With mu = 0.3, consumers invade at K = 3/7 and the Hopf point is at K = 13/7."""
    return size_blind("R * (1 - R / K)", **{"K": 5} | values)


def allee(**values):
    """The supply is positive from A to 1 only, and the equilibrium is at R = mu."""
    return size_blind("R * (R / A - 1) * (1 - R)", "R", **{"mu": 0.975, "A": 0.9} | values)


def lotka_volterra():
    return size_blind("r * R", "R", r=1, mu=0.25, g=0)


def seasonal(**values):
    return size_blind("2 * (1 + 0.5 * sin(2 * pi * t / P)) - R", **{"P": 1} | values)


def slow_starters(**values):
    """Intake rises with size faster than maintenance, so newborns are the first to stop growing."""
    return model(
        {"P": 0.7, "Q": 1, "mu": 0.015} | values,
        "0.1 * (30 - R)",
        {"birth_size": 0.1, "growth": "net", "ingestion": "eaten", "mortality": "mu"},
        """
[define]
eaten = "x^Q * R / (3 + R)"
net = "max(eaten / 2 - x^P / 10, 0)"
to_growth = "1 - 3 * ((x - 1) / 9)^2 + 2 * ((x - 1) / 9)^3"
[[stages]]
name = "adult"
from_size = 1
growth = "to_growth * net"
fecundity = "10 * (1 - to_growth) * net"
""",
    )


def roach():
    """De Roos and Persson (2002), without the predator. Adults shrink when food is scarce."""
    return model(
        {"K": 3e-4},
        "0.1 * (K - R)",
        {"birth_size": 7, "growth": "0.006 * (300 * f - x)", "mortality": 0.01}
        | {"ingestion": "1e-4 * f * x^2", "mass": "9e-6 * x^3"},
        """
[define]
f = "R / (R + 1.5e-5)"
[[stages]]
name = "adult"
from_size = 110
fecundity = "0.003 * f * x^2"
""",
    )
