"""Numbers as people type them, and as links spell them."""

import math
import re

# Characters: enough for a double at full precision, with any grouping of its digits.
MAX_LENGTH = 60

_SUPERSCRIPT_RUN = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_PLAIN = str.maketrans(
    "⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹\N{MINUS SIGN}\N{EN DASH}\N{MULTIPLICATION SIGN}X·⋅*E"
    "\N{RIGHT SINGLE QUOTATION MARK}'_",
    "+-0123456789--xxxxxe   ",
)
_NUMBER = re.compile(
    r"""(?P<sign>[+-]?)\ ?
    (?: 10\ ?\^\ ?[({]?(?P<power>[+-]?[0-9]+)[)}]?
      | (?P<digits>[0-9.,][0-9., ]*?)\ ?
        # A link turns the plus of 1e+6 into a space.
        (?: (?:e\ ?|x\ ?10\ ?\^\ ?[({]?)(?P<exponent>[+-]?[0-9]+)[)}]? )?
    )""",
    re.VERBOSE,
)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?P<mark>[., ])[0-9]{3}(?:(?P=mark)[0-9]{3})*")
# "1,250" is 1250 in London and 1.25 in Amsterdam. With a point, "1.250" is everyday notation
# for 1.25, but nobody writes two hundred as "200.000".
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}|[1-9][0-9]{1,2}\.000")


class EntryError(ValueError):
    """Something typed, or found in a link, cannot be used. The message is for the visitor."""


def parse_number(text: str) -> float:
    """Read 2e5, 2×10^5, 200 000 or 0,055, and refuse what could mean two things."""
    typed = " ".join(text.split())
    if not typed:
        raise EntryError("Enter a number, such as 0.05 or 2e5.")
    plain = _SUPERSCRIPT_RUN.sub(r"^\g<0>", typed.replace("**", "^")).translate(_PLAIN)
    match = _NUMBER.fullmatch(plain) if len(plain) <= MAX_LENGTH else None
    digits = _decimal(match["digits"] or "1", bool(match["exponent"])) if match else None
    if match is None or digits is None:
        raise EntryError(f"{quoted(typed)} is not a number. Try a form such as 0.05 or 2e5.")
    value = float(f"{match['sign']}{digits}e{match['exponent'] or match['power'] or 0}")
    if math.isinf(value):
        raise EntryError(f"{quoted(typed)} is too large to compute with.")
    if value == 0 and float(digits) != 0:
        raise EntryError(f"{quoted(typed)} is too small to compute with.")
    return value + 0.0  # no negative zero


def _decimal(digits: str, has_exponent: bool) -> str | None:
    """`digits` with a decimal point and no grouping, or None if its marks make no sense."""
    if _AMBIGUOUS.fullmatch(digits) and not has_exponent:
        large, small = re.sub("[.,]", "", digits), f"{float(digits.replace(',', '.')):g}"
        raise EntryError(f"{quoted(digits)} could mean {large} or {small}. Type one of those.")
    grouped = _GROUPED.fullmatch(digits)
    if grouped and (grouped["mark"] == " " or digits.count(grouped["mark"]) > 1):
        return digits.replace(grouped["mark"], "")
    parts = re.fullmatch(r"(.*?)(?:([.,])((?:[0-9]{3} )*[0-9]*))?", digits)
    assert parts is not None  # every group is optional
    whole, point, fraction = parts[1], parts[2], (parts[3] or "").replace(" ", "")
    grouped = _GROUPED.fullmatch(whole)
    if grouped and grouped["mark"] != point:
        whole = whole.replace(grouped["mark"], "")
    return (
        f"{whole or 0}.{fraction or 0}"
        if re.fullmatch("[0-9]*", whole) and (whole or fraction)
        else None
    )


def write_number(value: float) -> str:
    """The shortest plain spelling that reads back as exactly `value`: 0.055, 2000, 1e6."""
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return repr(float(value)).removesuffix(".0")
    for decimals in range(17):
        mantissa, exponent = f"{value:.{decimals}e}".split("e")
        if float(f"{mantissa}e{exponent}") == value:
            break
    return f"{mantissa}e{int(exponent)}"


def sentence(error: Exception) -> str:
    """An error as a whole sentence, without changing the case of a name that begins it."""
    text = str(error)
    if not getattr(error, "field", None) and re.match("[a-z]+ [a-z]", text):
        text = text[:1].upper() + text[1:]
    return text if text.endswith((".", "?")) else f"{text}."


def quoted(text: str, limit: int = 30) -> str:
    """A visitor's own words, cut short enough to stand in a message."""
    return f"“{text if len(text) <= limit else text[:limit] + '…'}”"
