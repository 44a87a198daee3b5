import pytest

import pspm
from pspm.cli import main
from pspm.models import as_general, community_names, read_model
from tests.models.files import HERE, community, marked_line

ADULT = 'fecundity = "R * x"\n'
ALONE = ("P =", "")
PLAIN = [ALONE, 'mortality = "mu"']
HEAD = ("[populations.fish]", f"[populations.fish]{HERE}")
CASES = [
    ("mistake", "mortality of fish is negative", [ALONE, f'mortality = "mu - 0.15 * x"{HERE}']),
    ("mistake", "mass of fish is negative", [f'{ADULT}mass = "1.05 - x"{HERE}']),
    ("mistake", "fecundity of fish is not a finite", [f'fecundity = "R * sqrt(1.05 - x)"{HERE}']),
    (
        "mistake",
        "growth of y of fish is not a finite number at y = 0, for a newborn",
        ["birth = { x = 0.1, y = 0 }", f'growth = {{ x = "f * (2 - x)", y = "1 / y" }}{HERE}'],
    ),
    ("mistake", "the rate of R is not a finite", [f'R = "sqrt(-K) - eaten"{HERE}']),
    ("mistake", "at x = 2, short of 2.5, even at R = 3", [f'begins = "x >= 2.5"{HERE}']),
    ("mistake", "of old age", ["birth = { x = 0.1 }\nmax_age = 0.5", f'begins = "x > 1"{HERE}']),
    ("mistake", "above 0 at birth", ["birth = { x = 0 }", f'growth = {{ x = "f * x" }}{HERE}']),
    ("mistake", "die at once", [f'birth = {{ x = 0.1 }}\nsurvives = "R > 9"{HERE}']),
    ("mistake", "would shrink below x = 0", [*PLAIN, f"{ADULT}growth.x = -0.02{HERE}"]),
    ("mistake", "nobody is ever born", [f"fecundity = 0{HERE}"]),
    ("mistake", "fish never die", [*PLAIN, f"{ADULT}mortality = 0{HERE}"]),
    ("mistake", "nothing limits fish", [*PLAIN, 'R = "K - R"', HEAD]),
    ("mistake", "R grows without bound", [f'R = "K * R - eaten"{HERE}', 'fecundity = "0.1 * f"']),
    ("caution", "can invade, but no equilibrium", [*PLAIN, 'R = "K - R + eaten"', HEAD]),
    ("caution", "can only dwindle", [f'P = "-mu * P"{HERE}']),
    ("caution", "fecundity of fish is negative", [f'fecundity = "R - 0.1"{HERE}']),
    ("caution", "can shrink below 0", [f'growth = {{ x = "f * (2 - x) - 0.01" }}{HERE}']),
    ("caution", "go on taking R", [f'totals = {{ eaten = "x", prey = "x" }}{HERE}']),
    ("caution", "mark it signed", [f'P = "(prey - 0.1) * P - 0.001"{HERE}']),
    ("caution", "rich is not a finite", [f'{ADULT}[outputs]\nrich = "log(-R)"{HERE}']),
    ("caution", "this start", [f"{ADULT}[start]\nvariables = {{ R = -1, P = 1 }}{HERE}"]),
    (
        "caution",
        "no stage of eel has a fecundity",
        [f"{ADULT}[populations.eel]{HERE}\nmortality = 1"],
    ),
    (
        "caution",
        "mortality of fish is negative at P = 0, t =",
        [f'mortality = "mu * (1 + 2 * sin(t)) + P"{HERE}'],
    ),
    ("note", "with no populations about, R grows", [f'R = "K - eaten"{HERE}']),
    (
        "note",
        "never reach the stage",
        [f'{ADULT}[[populations.fish.stages]]\nbegins = "x > 5"{HERE}'],
    ),
    ("note", "spare has no effect", [f"mu = 0.2\nspare = 1{HERE}"]),
    ("note", 'is named "adult"', [('name = "adult"', 'name = "ripe"'), f'begins = "x > 1"{HERE}']),
    ("note", "no rate uses t", [f"format = 2\nperiod = 1{HERE}"]),
]


@pytest.mark.parametrize(("kind", "words", "edits"), CASES, ids=[case[1] for case in CASES])
def test_the_first_remark_is_the_cause_at_its_line(kind, words, edits):
    text = community(*edits)
    first = pspm.diagnose(read_model(text))[0]
    assert words in first.reason
    assert (first.kind, first.line) == (kind, marked_line(text))


@pytest.mark.parametrize("name", community_names())
def test_built_in_communities_get_no_remark(name):
    assert pspm.diagnose(pspm.model(name)) == ()


@pytest.mark.parametrize(
    "edits",
    [
        ["mu = 5"],  # too hard a life is a result, and no mistake
        ['R = "K * R * (1.1 + sin(t)) - R^2 - eaten"'],
        ['mortality = "mu * prey + P"'],
        ['P = { rate = "prey - 1 - P", signed = true }', 'mortality = "mu * exp(P)"'],
        ['fecundity = "R * x * (1 - prey / (prey + eaten))"'],
        [  # a gonad that is emptied at each pulse never gets far
            "birth = { x = 0.1, G = 0 }\npulse_interval = 1\nafter_pulse = { G = 0 }",
            'growth = { x = "f * (2 - x)", G = "f" }',
            'fecundity = "G * (1 - G)"',
        ],
    ],
)
def test_unusual_models_are_not_blamed(edits):
    assert pspm.diagnose(read_model(community(*edits))) == ()


def test_a_converted_model_is_blamed_at_the_lines_of_format_1():
    model = pspm.model("daphnia", l_j=5.9)
    (own,), (general,) = pspm.diagnose(model), pspm.diagnose(as_general(model))
    assert (general.kind, general.field, general.line) == (own.kind, own.field, own.line)


def test_the_command_fails_on_a_mistake(capsys):
    assert main(["check", "fishery", "l_h=20"]) == 0
    assert main(["check", "fishery", "l_j=70"]) == 2
    assert "populations.fish.stages.adult.begins: fish never reach" in capsys.readouterr().out
