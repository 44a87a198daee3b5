"""The words by which labs name their columns, in English and a few other languages."""

import re

from pspm.numerics.analyses.fitting.observations import folded


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


#: Names of a time, with the unit that each implies.
TIMES = (
    dict.fromkeys(_words("time t date datetime timestamp datum fecha zeit tijd temps tiempo"), "")
    | dict.fromkeys(_words("day days tag tage dag dagen jour jours dia día dias días doy"), "d")
    | dict.fromkeys(_words("hour hours hr hrs stunde stunden uur heure heures"), "h")
    | dict.fromkeys(_words("week weeks woche semaine semana"), "week")
    | dict.fromkeys(_words("month months"), "month")
    | dict.fromkeys(_words("year years yr jahr jaar année año"), "year")
)
REPLICATES = _words(
    "group replicate replica replikat réplicat rep jar flask beaker bottle vial tube tank vessel "
    "culture chemostat microcosm mesocosm well cage pond lake plot site id set series experiment "
    "trial run population pop glas"
)
#: Of a column that says what each row's one number is of.
QUANTITIES = _words(
    "variable quantity measure measurement species taxon organism stage type name key parameter"
)
#: "instar 1" and "instar 2" are two quantities, unlike "algae 1" and "algae 2".
NUMBERED = _words("species stage instar class size age resource prey predator column type clone")
SUMMARIES = _words("total totals sum mean average median sd summe mittelwert totaal")
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/%°^].*|.*\bper\b.*|[-#1]|[µμmnk]?[glm]|d|h|y|s|n|c|cells|ind\.?|number|count"
    r"|days?|hours?|weeks?|years?|units?"
)


def tokens(name: str) -> list[str]:
    """The words and numbers of a name, as in sample_date, SampleDate or jar12."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", folded(spaced))


def is_time(name: str) -> bool:
    """Not a rate such as "eggs per day", and not the T of a temperature."""
    own = tokens(name)
    is_rate = "per" in own or "/" in name
    return not is_rate and (own == ["t"] or any(each in TIMES and each != "t" for each in own))


def is_unit(text: str) -> bool:
    """Whether a cell below a column's name looks like its unit."""
    return bool(_UNIT.fullmatch(folded(text)))
