"""Words and numbers for figures and sentences. A model's own words never act as markup."""

import html
import math

from pspm.models import Parameter
from pspm.models.outputs import capital as capital
from pspm.models.outputs import per as per

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def escape(text: str) -> str:
    """Plotly reads tags in any text; this makes it show them instead."""
    return html.escape(text, quote=False)


def number(value: float, digits: int = 3) -> str:
    """For reading: 0.055, 32.2, 1.04×10⁵."""
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or not math.isfinite(rounded) or 1e-3 <= abs(rounded) < 1e5:
        return f"{rounded + 0.0:.15g}".replace("-", "−")
    return _with_power(value, digits)


def _with_power(value: float, digits: int = 3) -> str:
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    power = str(int(exponent)).translate(_SUPERSCRIPTS)
    return f"{number(float(mantissa), digits)}×10{power}".removeprefix("1×")


def amount(value: float, unit: str, digits: int = 3) -> str:
    """A number with its unit, where 1/ml reads as "per ml"."""
    spoken = f"per {unit[2:]}" if unit.startswith("1/") else unit
    return f"{number(value, digits)} {spoken}".strip().replace(" ", "\N{NO-BREAK SPACE}")


def span(low: float, high: float, unit: str) -> str:
    """A range. In "2 to 9×10⁵" both ends would seem to share the power, so each gets its own."""
    needs_power = "×" in number(high) and low != 0 and math.isfinite(low)
    return f"{_with_power(low) if needs_power else number(low)} to {amount(high, unit)}"


def titled(name: str, unit: str) -> str:
    """An axis title."""
    return escape(capital(name) + (f" ({unit})" if unit else ""))


def symbol_parts(parameter: Parameter) -> tuple[str, str]:
    """The letter and its subscript."""
    letter, _, subscript = parameter.symbol.partition("_")
    return letter, subscript


def symbol(parameter: Parameter) -> str:
    letter, subscript = map(escape, symbol_parts(parameter))
    return f"<i>{letter}</i>" + (f"<sub>{subscript}</sub>" if subscript else "")


def plain_symbol(parameter: Parameter) -> str:
    """For menus and other places that cannot lower a subscript."""
    return (
        "".join(symbol_parts(parameter))
        if len(parameter.symbol.partition("_")[0]) == 1
        else parameter.symbol
    )


def meaning(parameter: Parameter) -> str:
    """The first clause of a parameter's description."""
    return parameter.about.partition(";")[0]


def parameter_title(parameter: Parameter, room: int = 38) -> str:
    """An axis title, with the parameter's meaning if that fits in `room` characters."""
    about = meaning(parameter)
    words = [escape(about) + ","] if 0 < len(about) <= room else []
    unit = [f"({escape(parameter.unit)})"] if parameter.unit else []
    return " ".join([*words, symbol(parameter), *unit])
