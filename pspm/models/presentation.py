"""The parts of a model file that say how to show it: sliders, labels, axes and examples."""

import string
import unicodedata
from collections.abc import Mapping, Sequence

from pspm.models.document import MAX_PROSE, Section
from pspm.models.errors import suggest
from pspm.models.formula import normal_name
from pspm.models.model import Example, Parameter, View
from pspm.models.outputs import Labels

#: A slider is logarithmic when its ends differ by this factor or more.
LOG_SLIDER_RATIO = 100
#: A parameter with no range gets a slider from its value divided by this, to times this.
DEFAULT_SPAN = 4
PARAMETER_KEYS = ("value", "range", "log", "unit", "about", "symbol", "requires")
VIEW_KEYS = ("x", "y", "x_range", "y_range", "t_end", "measure", "compare", "examples", "sliders")
MAX_EXAMPLES = 20
STARTS = ("near_equilibrium", "one_cohort", "model")


def symbol_for(name: str) -> str:
    """A name with its Greek letter written out: mu_b becomes μ_b, and mu0 becomes μ_0."""
    stem, subscript = split_name(name)
    return f"{letter_for(stem)}_{subscript}" if subscript else letter_for(stem)


def split_name(name: str) -> tuple[str, str]:
    """A name's stem and its subscript: what follows a `_`, or the digits after one letter."""
    stem, _, subscript = name.partition("_")
    if stem and subscript:
        return stem, subscript
    stem = name.rstrip(string.digits)
    return (stem, name[len(stem) :]) if len(letter_for(stem)) == 1 and stem != "_" else (name, "")


def letter_for(word: str) -> str:
    """The Greek letter that a word spells, or else the word."""
    case = "CAPITAL" if word.istitle() else "SMALL"
    spelling = word.upper().replace("LAMBDA", "LAMDA")  # as Unicode spells it
    try:
        return unicodedata.lookup(f"GREEK {case} LETTER {spelling}")
    except KeyError:
        return word


def read_parameter(parameters: Section, key: str) -> Parameter:
    """One entry of `[parameters]`: a bare number, or a table."""
    name = normal_name(key)
    if isinstance(parameters.content[key], dict):
        entry = parameters.section(key)
        entry.allow(*PARAMETER_KEYS)
        value = entry.number("value")
    else:
        entry = Section({}, (*parameters.path, name), parameters.lines)
        value = parameters.number(key)
    span = entry.interval("range")
    guessed = sorted((value / DEFAULT_SPAN, value * DEFAULT_SPAN)) if value else (0.0, 1.0)
    low, high = span or guessed
    log = entry.get("log", bool, "true or false", low > 0 and high >= LOG_SLIDER_RATIO * low)
    if log and low <= 0:
        raise entry.error("log", "a logarithmic slider needs a range above 0")
    if value < 0 <= low:
        raise entry.error("value", f"is negative, but its range begins at {low:g}")
    return Parameter(
        name=name,
        default=value,
        low=low,
        high=high,
        symbol=entry.text("symbol", symbol_for(name)),
        log=log,
        signed=span is None or low < 0,
        unit=entry.text("unit"),
        about=entry.text("about", longest=MAX_PROSE),
    )


def read_labels(section: Section) -> Labels:
    """The `[labels]` table."""
    section.allow(*vars(Labels()))
    return Labels(**{key: section.text(key, usual) for key, usual in vars(Labels()).items()})


def read_view(
    section: Section,
    parameters: Mapping[str, Parameter],
    supplies: Sequence[str],
    axes: tuple[str, str],
    more_keys: Sequence[str] = (),
) -> View:
    """The `[view]` table; `axes` are used where it names none."""
    section.allow(*VIEW_KEYS, *more_keys)
    x = section.choice("x", list(parameters), axes[0])
    y = section.choice("y", list(parameters), axes[1] if axes[1] != x else axes[0])
    if x == y and "y" in section:
        if "x" in section:
            raise section.error("y", "the two axes need different parameters")
        x = axes[1]
    t_end = section.number("t_end") if "t_end" in section else None
    if t_end is not None and t_end <= 0:
        raise section.error("t_end", "must be above 0")
    examples = section.sections("examples")
    section.at_most(len(examples), MAX_EXAMPLES, "examples", "examples")

    sliders = [normal_name(str(x)) for x in section.get("sliders", list, "a list of names", [])]
    for name in sliders:
        if name not in parameters:
            raise section.error("sliders", f"unknown parameter; {suggest(name, parameters)}")

    def span(key: str, name: str) -> tuple[float, float]:
        slider = (parameters[name].low, parameters[name].high) if name else (0.0, 1.0)
        return section.interval(key) or slider

    return View(
        x=x,
        y=y,
        x_range=span("x_range", x),
        y_range=span("y_range", y),
        t_end=t_end,
        measure=section.choice("measure", ("numbers", "biomass"), "numbers"),
        compare=tuple(map(str, section.get("compare", list, "a list of model names", []))),
        examples=tuple(_read_example(each, parameters, supplies) for each in examples),
        sliders=tuple(dict.fromkeys(sliders)),
    )


def _read_example(
    section: Section, parameters: Mapping[str, Parameter], supplies: Sequence[str]
) -> Example:
    section.allow("label", "resource", "values", "start")
    values = section.section("values")
    for key in values.content:
        if normal_name(key) not in parameters:
            raise values.error(key, f"unknown parameter; {suggest(key, parameters)}")
    return Example(
        label=section.text("label") or section.get("label", str, "text in quotes"),
        resource=section.choice("resource", supplies, next(iter(supplies), "")) or None,
        values={normal_name(key): values.number(key) for key in values.content},
        start=section.choice("start", STARTS, STARTS[0]),
    )
