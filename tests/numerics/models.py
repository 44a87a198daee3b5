"""Small models with known answers, and the starts that the reference files name."""

import pspm
from pspm.models import read_model


def model_from(individual, supply="0", parameters="", rest="", **values):
    text = f"""
format = 1
name = "test"
[parameters]
{parameters or "unused = 1"}
[resource]
symbol = "R"
supply = "{supply}"
[individual]
symbol = "s"
{individual}
{rest}
"""
    return read_model(text).replace(**values)


def with_jumps(**values):
    """Three stages, with every rate jumping at each boundary, in units that can be changed."""
    return model_from(
        """
birth_size = 0
growth = "0.4 * mm / day * R / ml"
ingestion = "R / day / ml"
mortality = "0.3 / day"
""",
        supply="(D * ml - 0.2 * R) / day",
        parameters="D = 1\nb = 40\nday = 1\nmm = 1\nml = 1",
        rest="""
[[stages]]
name = "middle"
from_size = "0.4 * mm"
growth = "mm / day * R / (ml + R)"
ingestion = "2 * R / day / ml * s / mm"
mortality = "(0.5 + 0.2 * s / mm) / day"
[[stages]]
name = "adult"
from_size = "mm"
growth = "0.3 * (2 * mm - s) / day * R / ml"
mortality = "(1.2 + 0.2 * ml / (ml + R)) / day"
fecundity = "b * R / ml * s / mm / day"
""",
        **values,
    )


def reference_start(case):
    start = case.get("start")
    if start is None:
        return pspm.Start.of_model()
    if isinstance(start, str):  # "the equilibrium with 5% more adults"
        percent = float(start.split("%")[0].split()[-1])
        return pspm.Start.near_equilibrium(kick=0, adults=percent / 100)
    return pspm.Start.near_equilibrium(**start) if "kick" in start else pspm.Start.cohorts(**start)


def system_from(text):
    """A file of format 2 without its head."""
    return read_model(f'format = 2\nname = "test"\n[parameters]\nunused = 1\n{text}')
