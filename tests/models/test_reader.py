import math
import random

import pytest

import pspm
from pspm.models import ModelError, read_model, tree
from tests.models.files import CLEAN, HERE, edited, marked_line, refusal

ADULT = 'fecundity = "R * x"\n'
MISTAKES = {
    "unknown name 'muu'; did you mean 'mu'?": [f'mortality = "muu"{HERE}'],
    "unknown name 'r'; did you mean 'R'?": [f'f = "r / (1 + R)"{HERE}'],
    "needs brackets": [f'mortality = "exp"{HERE}'],
    "individual.growth: is missing": [("growth", ""), ("[individual]", f"[individual]{HERE}")],
    "from_size: is missing": [("from_size", ""), ("[[stages]]", f"[[stages]]{HERE}")],
    "did you mean 'mortality'?": [("mortality", f'mortalty = "mu"{HERE}')],
    "did you mean 'fecundity'?": [("fecundity", f'Fecundity = "R"{HERE}')],
    "did you mean 'parameters'?": [("[parameters]", f"[parameter]{HERE}")],
    "did you mean 'range'?": [f"K = {{ value = 3, ragne = [1, 10] }}{HERE}"],
    "each begin with [[stages]]": [("[[stages]]", f"[stages]{HERE}")],
    "circular: f → g → f": [f'f = "g"\ng = "2 * f"{HERE}'],
    "circular: f → f": [f'f = "f + 1"{HERE}'],
    "rising size": [f'{ADULT}[[stages]]\nname = "old"\nfrom_size = 0.5{HERE}'],
    "not above the size at birth": [f"from_size = 0.05{HERE}"],
    "two stages are named": [f'{ADULT}[[stages]]\nname = "Adult"{HERE}\nfrom_size = 2'],
    "format 3 is newer": [f"format = 3{HERE}\nnovelty = true"],
    "begin the file with format = 1": [("format", HERE)],
    "cannot depend on size": [f'supply = "K - R * x"{HERE}'],
    "cannot depend on the resource": [f'birth_size = "f"{HERE}'],
    "'mu' is already in use": [f'f = "R"\nmu = 2{HERE}'],
    "given twice": [f"mu = 0.2\nmu = 0.3{HERE}"],
    "names the model in a link": [f"mu = 0.2\nmodel = 1{HERE}"],
    "chooses the supply": [f"mu = 0.2\nresource = 1{HERE}"],
    "not begin with a digit": [f"mu = 0.2\n2x = 1{HERE}"],
    "must be a finite number": [f"mu = nan{HERE}"],
    "must be a number, not True": [f"mu = true{HERE}"],
    "must be a number, not 'K / 2'": [f'mu = "K / 2"{HERE}'],
    "must rise from low to high": [f"K = {{ value = 3, range = [10, 1] }}{HERE}"],
    "range above 0": [f"K = {{ value = 3, range = [0, 10], log = true }}{HERE}"],
    "needs K > mu": [f'K = {{ value = 0.1, requires = "K > mu" }}{HERE}'],
    "mortality is negative": [f'mortality = "-mu"{HERE}'],
    "size at birth must be 0 or more": [f"birth_size = -1{HERE}"],
    "maximum age must be above 0": [f"birth_size = 0\nmax_age = 0{HERE}"],
    "needs a comparison": [f'{ADULT}survives = "x"{HERE}'],
    "one number for each size": [f"{ADULT}[start]\nresource = 1\nsizes = [1]\nnumbers = []{HERE}"],
    "'m' is unknown; did you mean 'mu'?": [f'{ADULT}[view]\nx = "m"{HERE}'],
    "write 0.5, not 0,5": [f"mu = 0,2{HERE}"],
    "looks like a decimal comma": [f"K = {{ value = 3,5 }}{HERE}"],
    "decimal comma;": [f'mortality = "0,2"{HERE}'],
    "with no decimal comma": [f"K = {{ value = 3, range = [0,5, 10] }}{HERE}"],
    "curly quotes": [f"mortality = “mu”{HERE}"],
    "use straight ones": [f'mortality = "mu”{HERE}'],
    "opened and not closed": [f'mortality = "mu{HERE}'],
    "needs quotes": [f"mortality = mu * x{HERE}"],
    "both sides of its point": [f"mu = .2{HERE}"],
    "on the same line": [f"K = {{ value = 3,{HERE}\n  range = [1, 10] }}"],
    "[ is opened on this line": [f"{ADULT}[start]\nsizes = [1,{HERE}\n  2,\n\n[view]\nx = 'mu'"],
    "not closed; add its ]": [f"K = {{ value = 3, range = [1,10 }}{HERE}"],
    "add its ]": [("[individual]", f"[individual{HERE}")],
    "must be closed by a }": [f"K = {{ value = 3, range = [1, 10]{HERE}"],
    "] on this line has no [": [f"K = {{ value = 3, range = 1, 10] }}{HERE}"],
    "a comma is missing": [f"K = {{ value = 3, range = [1 10] }}{HERE}"],
    "needs quotes around it": [f"K = {{ value = 3, about = a lake's food }}{HERE}"],
    '""" is opened': [f'name = """Small{HERE}'],
    'end its text with """': [f'name = """Small{HERE}\nabout = """\nLong.\n"""'],
    "backslash": [f'K = {{ value = 3, symbol = "\\kappa" }}{HERE}'],
    "key = value": [("mu", f"mu: 0.2{HERE}")],
    "a power may be at most 1000": [f'mortality = "x^1e9"{HERE}'],
    "a huge power": [f'mortality = "9^9^9^9"{HERE}'],
}


@pytest.mark.parametrize("words", MISTAKES)
def test_a_mistake_is_reported_at_its_line(words):
    text = edited(*MISTAKES[words])
    error = refusal(text)
    assert words in str(error)
    assert error.line == marked_line(text)


def numbered(line, count):
    return "\n".join(line.format(k=k, next=k + 1) for k in range(1, count + 1))


def chain(formula, count):
    """Definitions d1 to dN, each made from the next."""
    return numbered(f'd{{k}} = "{formula.format("d{next}")}"', count) + f'\nd{count + 1} = "x"'


STAGE = '[[stages]]\nfrom_size = {next}\nfecundity = "{k} * d1"'
BEYOND_LIMITS = {
    "64,000 characters": CLEAN + "#" * 64_000,
    "100 parameters": edited("mu = 1\n" + numbered("p{k} = 1", 100)),
    "100 definitions": edited('f = "R"\n' + numbered("d{k} = 1", 100)),
    "20 stages": CLEAN + numbered("[[stages]]\nfrom_size = {next}", 20),
    "6 supplies": edited(("supply", numbered("supply.s{k} = 1", 7))),
    "20 examples": CLEAN + numbered('[[view.examples]]\nlabel = "{k}"', 21),
    "200 entries": CLEAN + f"[start]\nresource = 1\nsizes = {[1] * 201}",
    "at most 500 operations": edited('f = "R"\n' + chain("x^{}", 90)),
    "over all its stages": edited('f = "R"\n' + chain("x^{}", 30)) + numbered(STAGE, 10),
    "at most 120 characters": edited(f'name = "{"n" * 121}"'),
    "at most 40 characters": edited(f"mu = 1\n{'p' * 41} = 1"),
    "nests too deeply": CLEAN + "a = " + "[" * 20_000,
    "too deeply": CLEAN + "a." * 30_000 + "a = 1",
    "number that is too long": edited("mu = " + "9" * 50_000),
    # These would keep a pattern that backtracks busy for minutes.
    "not closed": CLEAN + 'a = "' + '\\"' * 30_000,
    "unknown key": CLEAN + 'a = """\n[' + " " * 60_000 + 'a\n"""',
    "file is empty": "\r" * 60_000,
}


@pytest.mark.parametrize("words", BEYOND_LIMITS)
def test_a_file_beyond_a_limit_is_refused(words):
    error = refusal(BEYOND_LIMITS[words])
    assert words in error.reason
    assert len(str(error)) < 300


def test_the_longest_chain_of_definitions_is_read_and_shared():
    model = read_model(edited('f = "d1"\n' + chain("{0} + {0}", 98)))
    assert tree.evaluate(model.rates.stages[0].growth, model.environment(), 1.0) == 2.0**98


def test_a_damaged_file_is_read_or_refused_and_never_crashes():
    rng, refused = random.Random(0), 0
    lines = pspm.model("net-production").description.text.split("\n")
    values = ["[]", "{}", '""', "true", "-1", "0", "1e308", "5e-324", "[[1]]", "2020-01-01", '"m"']
    for _ in range(400):
        damaged, place = list(lines), rng.randrange(len(lines))
        line, cut = damaged[place], rng.randrange(len(damaged[place]) + 1)
        damaged[place] = rng.choice(
            [
                "",
                rng.choice(lines),
                line[:cut],
                f"{line.partition('=')[0]}= {rng.choice(values)}",
                line[:cut] + rng.choice("\"'[]{},=.\\\0é") + line[cut:],
            ]
        )
        try:
            read_model("\n".join(damaged))
        except ModelError as error:
            refused += 1
            assert error.line is None or 1 <= error.line <= len(lines)  # noqa: PT017
    assert 150 < refused < 400


def test_stages_inherit_what_they_do_not_give():
    model = read_model(CLEAN + '[[stages]]\nfrom_size = 1.5\nmortality = "3 * mu"')
    young, adult, old = model.rates.stages
    assert (model.boundaries, model.adult_stage, model.max_age) == ((1, 1.5), 1, math.inf)
    assert (young.fecundity, young.mass, young.margin) == (tree.ZERO, tree.SIZE, None)
    assert old == adult._replace(mortality=old.mortality)
    assert model.constant(old.mortality) == pytest.approx(0.6)


def test_a_file_may_take_over_names_that_other_languages_reserve():
    names = ["gamma", "lambda", "E", "I", "t", "pi", "age", "exp", "self", "name"]
    declared = "\n".join(f"{name} = {k}" for k, name in enumerate(names, start=1))
    model = read_model(edited(f"mu = 1\n{declared}", f'mortality = "{" + ".join(names)} + exp(0)"'))
    assert model.constant(model.rates.stages[0].mortality) == 56
    assert model.replace(self=0, name=0)["self"] == 0
    assert model.beyond_linear_analysis is None


@pytest.mark.parametrize(
    ("edit", "feature"),
    [
        ('supply = "K * (1 + sin(2 * pi * t)) - R"', "rates that change with time"),
        ('mortality = "mu * N"\n[population]\nsymbol = "N"', "direct density dependence"),
        ("birth_size = 0.1\npulse_interval = 5", "pulsed reproduction"),
        ('mortality = "mu * age"', None),
    ],
)
def test_features_beyond_the_linear_analysis_are_recognised(edit, feature):
    assert read_model(edited(edit)).beyond_linear_analysis == feature
