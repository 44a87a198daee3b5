"""Models whose adaptive dynamics are known in closed form."""

import pspm


def unstructured(births, parameters="x = { value = 0.3, range = [-2, 2] }"):
    """All are alike, so fitness is births less deaths. N counts them, and M is the resident's x."""
    return pspm.model_from_text(f"""
format = 2
[parameters]
{parameters}
[variables]
M = {{ rate = "x - M", signed = true }}
[populations.own]
fecundity = "{births}"
mortality = "1 + N"
totals = {{ N = "1" }}
""")


def quadratic(own, cross):
    """ln R0 = own (y² − x²) + cross x (y − x). Its gradient is (2 own + cross) x."""
    return unstructured(f"9 * exp({own} * x^2 + {cross} * M * (x - M))")
