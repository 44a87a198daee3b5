import pickle
import random

import numpy as np
import pytest

import pspm
from pspm.models import ModelError, community_names, encoding, read_model, tree
from tests.models.files import COMMUNITY, HERE, community, marked_line, refusal

LAST = 'fecundity = "R * x"\n'
START = f"{LAST}[start]\nvariables = {{ R = 1, P = 1 }}\n"
MISTAKES = {
    "belongs to format 2": ["format = 1", ("[variables]", f"[variables]{HERE}")],
    "begin the file with format = 2": [("format", HERE)],
    "an entry of [variables]": [f'{LAST}[resource]{HERE}\nsymbol = "S"'],
    "[[populations.fish.stages]]": [("[[pop", f"[populations.fish.stages]{HERE}")],
    "stages name their population": [f'{LAST}[[stages]]{HERE}\nbegins = "x > 2"'],
    "no population; did you mean 'fish'": [("[[pop", f"[[populations.fsh.stages]]{HERE}")],
    "did you mean 'populations'": [("[populations.fish]", f"[population.fish]{HERE}")],
    "stand under its name": [("[populations.fish]", "[populations]"), f"birth = {{}}{HERE}"],
    "did you mean 'rate'": [f'R = {{ rat = "K" }}{HERE}'],
    "did you mean 'eaten'": [f'R = "K - eatn"{HERE}'],
    "true or false": [f'R = {{ rate = "K", signed = "yes" }}{HERE}'],
    "the state x: that differs between individuals": [f'R = "K - R * x"{HERE}'],
    "depend on age: that differs": [f'{LAST}[outputs]\nyield = "age"{HERE}'],
    "comparison cannot use the variable R": [f'mortality = "mu * (f > x)"{HERE}'],
    "comparison cannot use the total eaten": [f'P = "(eaten > 1) * P"{HERE}'],
    "in brackets of its own": [f'mortality = "max(x > 1, mu)"{HERE}'],
    "compare with <": [f'mortality = "mu * (x == 1)"{HERE}'],
    "use min for both": [f'begins = "x > 1 and age > 2"{HERE}'],
    "cannot use outputs": [f'mortality = "mu * fish.total"{HERE}'],
    "eaten uses prey, which uses eaten": [f'totals = {{ eaten = "prey", prey = "eaten" }}{HERE}'],
    "eaten uses eaten": ['f = "eaten"', f'totals = {{ eaten = "f", prey = 1 }}{HERE}'],
    "'mu' is already in use": [f"P = 0\nmu = 1{HERE}"],
    "'x' is already in use": [f"totals = {{ eaten = 1, prey = 1, x = 1 }}{HERE}"],
    "'R' is already in use": [f'{LAST}[outputs]\nR = "2 * R"{HERE}'],
    "'P' is already in use": [f"{LAST}[populations.P]{HERE}\nmortality = 1"],
    "use this name for the time": [f"P = 0\nt = 1{HERE}"],
    'growth = { x = "..." }': [f'growth = "f"{HERE}'],
    "not among the states": [f"growth = {{ y = 1 }}{HERE}"],
    "parameters only": [f'birth = {{ x = "R" }}{HERE}'],
    "the first state is the size": [f"birth = {{ x = -1 }}{HERE}"],
    "subtract eaten": [f"{LAST}ingestion = 1{HERE}"],
    "is negative at birth": [f'mortality = "-mu - P"{HERE}'],
    "an individual's own life": [f'begins = "x >= R"{HERE}'],
    "out of order": [f'{LAST}[[populations.fish.stages]]\nbegins = "x > 0.5"{HERE}'],
    "needs a pulse_interval": [f"{LAST}after_pulse = {{ x = 0 }}{HERE}"],
    "belongs in [populations.fish]": [f"{LAST}max_age = 3{HERE}"],
    "a state of fish, not of this": [f'{LAST}[populations.eel]\nmortality = "x"{HERE}'],
    "already has the unit 'g'": [
        'totals = { eaten = 1, prey = { weight = 1, unit = "g" } }',
        f'{LAST}totals.prey = {{ weight = 0, unit = "kg" }}{HERE}',
    ],
    "period must be above 0": [f"format = 2\nperiod = 0{HERE}"],
    "beside the variable": [f'{LAST}[labels]\nresource = "algae"{HERE}'],
    "no such output": [f'{LAST}[view]\noutput = "Q"{HERE}'],
    "P: is missing": [f"{LAST}[start]\nvariables = {{ R = 1 }}{HERE}"],
    "each of the 2 numbers": [f"{START}[start.fish]\nsizes = [1]{HERE}\nnumbers = [1, 2]"],
}


@pytest.mark.parametrize("words", MISTAKES)
def test_a_mistake_is_reported_at_its_line(words):
    text = community(*MISTAKES[words])
    error = refusal(text)
    assert words in str(error)
    assert error.line == marked_line(text)


def numbered(line, count, between="\n"):
    return between.join(line.format(k=k, next=k + 1) for k in range(1, count + 1))


def heavy(leaf, rest):
    """A file whose definition d1 has 480 operations."""
    chain = numbered('d{k} = "' + leaf + '^d{next}"', 80)
    return community(f'f = "R"\n{chain}\nd81 = "mu"') + rest


STAGE = '[[populations.fish.stages]]\nbegins = "x > {next}"'
BEYOND_LIMITS = {
    "40 variables": community("P = 0\n" + numbered("v{k} = 0", 39)),
    "10 populations": COMMUNITY + numbered("[populations.p{k}]\nmortality = 1", 10),
    "10 states": community(f"birth = {{ x = 1, {numbered('s{k} = 0', 10, ', ')} }}"),
    "20 stages": COMMUNITY + numbered(STAGE, 20),
    "40 totals": COMMUNITY + numbered("totals.n{k} = 1", 39),
    "40 outputs": COMMUNITY + "[outputs]\n" + numbered("o{k} = 1", 41),
    "40 different comparisons": community(f'mortality = "{numbered("(x > {k})", 40, " + ")}"'),
    "4000 operations": heavy("x", numbered(STAGE + '\nmortality = "d1"', 9)),
    "100,000 operations": heavy(
        "mu",
        "[start]\nvariables = { R = 1, P = 1 }\n[start.fish]\n"
        f"sizes = {['d1'] * 200}\nnumbers = {['d1'] * 200}",
    ),
}


@pytest.mark.parametrize("words", BEYOND_LIMITS)
def test_a_file_beyond_a_limit_is_refused_at_a_line(words):
    error = refusal(BEYOND_LIMITS[words])
    assert f"at most {words}" in error.reason
    assert error.line


@pytest.mark.parametrize(
    "code", ["__import__('os').getcwd()", "R.__class__", "[R for R in (1,)]", "lambda: 1", "R; 1"]
)
@pytest.mark.parametrize(
    "place",
    [
        'R = "{}"',
        'growth = {{ x = "{}" }}',
        'totals = {{ eaten = "{}", prey = 1 }}',
        'begins = "x > {}"',
        'mortality = "(x > {})"',
        LAST + '[outputs]\nyield = "{}"',
    ],
)
def test_code_is_no_formula_anywhere(place, code):
    text = community(place.format(code) + HERE)
    assert refusal(text).line == marked_line(text)


def test_a_damaged_file_is_read_or_refused_at_a_line_and_never_crashes():
    rng, refused = random.Random(0), 0
    texts = [pspm.model(name).text for name in ("fishery", "two-grazers", "reserves", "blowflies")]
    texts.append(community(f'{START}[start.fish]\nsizes = [0.1, 1]\ndensity = "1 / x"'))
    values = ["[]", "{}", '""', "true", "-1", "0", "1e308", "[[1]]", "2020-01-01", '"l"', '"(t>1)"']
    values += ["{ l = {} }", "{ rate = [] }", "[{}]", '"age > 1"']
    for _ in range(400):
        lines = rng.choice(texts).split("\n")
        first = next(k for k, line in enumerate(lines) if line.startswith(("[var", "[pop")))
        place = rng.randrange(first, len(lines))
        line, cut = lines[place], rng.randrange(len(lines[place]) + 1)
        lines[place] = rng.choice(
            [
                "",
                rng.choice(lines),
                line[:cut] + line[cut + 1 :],
                f"{line.partition('=')[0]}= {rng.choice(values)}",
                line[:cut] + rng.choice("\"'[]{}(),=.<\\\0é") + line[cut:],
            ]
        )
        try:
            assert read_model("\n".join(lines)).community_start != ()
        except ModelError as error:
            refused += 1
            assert 1 <= error.line <= len(lines)  # noqa: PT017
    assert 150 < refused < 400


def random_formula(rng, smooth, compared, depth=3):
    """Text that Python reads as the same arithmetic."""
    if depth == 0:
        return rng.choice([*smooth, "0.5", "2"])
    if rng.random() < 0.12:
        sides = [random_formula(rng, compared, compared, rng.randrange(2)) for _ in range(2)]
        return f"(1 * ({rng.choice([' < ', ' <= ', ' > ', ' >= ']).join(sides)}))"
    a, b = (random_formula(rng, smooth, compared, depth - 1) for _ in range(2))
    return rng.choice([f"({a} + {b})", f"({a} - {b})", f"({a} * {b})", f"max({a}, {b})"])


@pytest.mark.parametrize("seed", range(40))
def test_a_random_file_gives_the_formulas_that_python_reads_in_it(seed):
    """Stages inherit key by key, and each name reaches its own slot, in any order of writing."""
    rng = random.Random(seed)
    parameters, variables, totals = ["a", "b"], ["R", "S", "P"][: rng.randint(1, 3)], ["U", "V"]
    point = {name: rng.choice([0.5, 2, rng.random()]) for name in "abRSPUVuvwt"} | {"age": 2}
    shared = [*parameters, *variables, *totals, "t"]
    rates = {name: random_formula(rng, shared, [*parameters, "t"]) for name in variables}
    blocks = ["[parameters]\n" + "\n".join(f"{name} = {point[name]}" for name in parameters)]
    blocks.append("[variables]\n" + "\n".join(f'{k} = "{each}"' for k, each in rates.items()))
    populations = {}
    for name in ("one", "two"):
        states = rng.sample("uvw", rng.randrange(4))
        own = [*states, "age", *parameters, "t"]
        lines = [f"[populations.{name}]", *(f"birth.{each} = 1" for each in states)]
        stages = []
        for k in range(rng.randint(1, 3)):
            if k:
                lines += [f"[[populations.{name}.stages]]", f'begins = "age >= {k}"']
            uses = {f"growth.{each}": totals for each in states}
            uses |= {"mortality": totals, "fecundity": totals, "totals.V": [], "totals.U": ["V"]}
            given = {
                key: f"abs({random_formula(rng, [*own, *variables, *more], own)})"
                for key, more in rng.sample(sorted(uses.items()), len(uses))
                if rng.random() < 0.5 or (k == 0 and key.startswith(("mortality", "totals")))
            }
            lines += [f'{key} = "{each}"' for key, each in given.items()]
            stages.append((stages[-1] if k else dict.fromkeys(uses, "0")) | given)
        populations[name] = stages
        blocks.append("\n".join(lines))
    rng.shuffle(blocks)

    model = read_model("format = 2\n" + "\n".join(blocks))
    system = model.system
    names = [*(each.name for each in system.variables), *system.totals]
    env = [*model.environment(time=point["t"]), *(point[name] for name in names)]

    def agree(formula, text, states=()):
        found = tree.evaluate(formula, env, age=2, states=[point[each] for each in states])
        return found == pytest.approx(eval(text, {}, point))  # noqa: S307 - the test's own text

    assert all(agree(each.rate, rates[each.name]) for each in system.variables)
    for population in system.populations:
        for stage, texts in zip(population.stages, populations[population.name], strict=True):
            found = {"mortality": stage.mortality, "fecundity": stage.fecundity}
            found |= {
                f"growth.{k}": v for k, v in zip(population.states, stage.growth, strict=True)
            }
            found |= {f"totals.{k}": v for k, v in zip(system.totals, stage.weights, strict=True)}
            assert all(agree(found[key], text, population.states) for key, text in texts.items())
            for at, weight in zip(system.total_slots, stage.weights, strict=True):
                assert not tree.depends(weight, *map(tree.slot, range(at, system.slots)))


@pytest.mark.parametrize("code_page", ["utf-8", "utf-8-sig", "utf-16", "cp1253"])
def test_greek_names_need_no_quotes_in_any_encoding(code_page):
    text = COMMUNITY.replace("fish", "φ").replace("x", "λ").replace("mu", "μ").replace("P", "Π")
    text = text.replace("λ = 0.1", "λ.value = 0.1").replace("\n", "\r\n")
    model, plain = read_model(encoding.decode(text.encode(code_page))), read_model(COMMUNITY)
    assert model.system.rates == plain.system.rates
    assert "φ.adults" in model.outputs
    assert model.formula_error(0, 1, "growth.λ", "").line == 17


def test_outputs_have_labels_and_need_no_prefix_with_one_population():
    outputs = pspm.model("fishery").outputs
    assert (outputs.usual.label, outputs.usual.unit) == ("Yield", "kg/(ha y)")
    assert outputs["adult.biomass"] is outputs["fish.adult.biomass"]
    assert outputs.canonical("maturation_age") == "fish.maturation_age"
    assert "total" not in pspm.model("two-grazers").outputs


def test_outputs_sum_the_stages_on_either_side_of_maturation():
    system = pspm.model("tritrophic").system
    env, (tallies,) = np.zeros(system.slots), system.tallies
    env[tallies.numbers], env[tallies.biomasses] = [1, 2, 4], [8, 16, 32]
    expected = {"safe.total": 2, "juveniles": 3, "adults": 4, "total": 7}
    expected |= {"juvenile_biomass": 24, "adult_biomass": 32, "biomass": 56}
    for name, value in expected.items():
        assert tree.evaluate(system.outputs[f"roach.{name}"], env) == value


def test_a_start_gives_cohorts_or_divides_a_distribution():
    listed = f'{START}[start.fish]\nages = [0, 3]\nnumbers = ["K", 5]'
    start = pspm.model_from_text(community(listed), K=7).community_start
    (fish,) = start.populations
    assert start.variables == (1, 1)
    assert [each.tolist() for each in fish] == [[[0.1, 0.1]], [0, 3], [7, 5]]
    spread = f'{START}[start.fish]\nsizes = [0.1, 1]\ndensity = "x^-2"'
    (fish,) = read_model(community(spread)).community_start.populations
    assert fish.numbers.sum() == pytest.approx(9)
    assert fish.numbers @ fish.states[0] == pytest.approx(np.log(10))


@pytest.mark.parametrize(
    ("edit", "feature"),
    [
        ('P = "(prey - 0.1 * (t > 100)) * P"', "rates that change with time"),
        ("birth = { x = 0.1 }\npulse_interval = 5", "pulsed reproduction"),
        ('mortality = "mu * prey * (age > 1)"', None),
    ],
)
def test_features_beyond_the_linear_analysis_are_recognised(edit, feature):
    assert read_model(community(edit)).beyond_linear_analysis == feature


@pytest.mark.parametrize("name", community_names())
def test_a_built_in_community_is_described_and_takes_the_ends_of_its_sliders(name):
    model = pspm.model(name)
    assert all([model.about, model.source, model.view.t_end, model.view.examples])
    for key, each in model.parameters.items():
        assert each.about
        assert each.low <= each.default <= each.high
        assert model.replace(**{key: each.low}) != model.replace(**{key: each.high})
    for example in model.view.examples:
        other = model.replace(**example.values)
        copies = [pickle.loads(pickle.dumps(other)), eval(repr(other))]  # noqa: S301, S307
        assert {*copies, pspm.model_from_text(model.text, **example.values)} == {other}
