import json

import pytest

import pspm
from pspm.cli import main
from pspm.models import one_consumer_names, read_model
from tests.models.files import HERE, edited, marked_line

ADULT = 'fecundity = "R * x"\n'
SPIKE = "mu + 30 * exp(-((x - 0.6 - R / 10) / 0.002)^2)"
CASES = [
    ("mistake", "mortality is negative", [f'mortality = "mu - 0.15 * x"{HERE}']),
    ("mistake", "mass is negative", [f'{ADULT}mass = "1.5 - x"{HERE}']),
    ("mistake", "fecundity is not a finite", [f'fecundity = "R * sqrt(1.5 - x)"{HERE}']),
    ("mistake", "for a newborn", ["birth_size = 0", f'mortality = "mu / x"{HERE}']),
    ("mistake", "never mature: they stop growing at size 2,", [f"from_size = 2.5{HERE}"]),
    ("mistake", "die of old age", ["birth_size = 0\nmax_age = 0.5", f"from_size = 1{HERE}"]),
    ("mistake", "needs a birth_size above 0", ["birth_size = 0", f'growth = "f * x"{HERE}']),
    ("mistake", "starve at once", [f'mortality = "mu"\nsurvives = "R > 9"{HERE}']),
    ("mistake", "growth is not above 0", [f'growth = "-f * x"{HERE}']),
    ("mistake", "would shrink below 0", [f"{ADULT}growth = -0.01{HERE}"]),
    ("mistake", "nobody is ever born", [f"fecundity = 0{HERE}"]),
    ("mistake", "nobody ever dies", [f'mortality = "mu"{HERE}', "mu = 0"]),
    ("mistake", "nobody ever dies", [f"{ADULT}mortality = 0{HERE}"]),
    ("mistake", "nobody eats", [f"ingestion = 0{HERE}"]),
    ("mistake", "grows without bound", [f'supply = "K * R"{HERE}', 'fecundity = "0.1 * f"']),
    ("mistake", "can only dwindle", [f'supply = "-K * R"{HERE}']),
    (
        "mistake",
        "population grows without bound",
        ['f = "1"', "fecundity = 1", ("[individual]", f"[individual]{HERE}")],
    ),
    ("caution", "fecundity is negative", [f'fecundity = "R - 0.5"{HERE}']),
    ("caution", "if animals shrink below 0", [f'growth = "f * (2 - x) - 0.01"{HERE}']),
    ("caution", "go on eating", [f'ingestion = "x"{HERE}']),
    ("caution", "negative with no resource left", [f'supply = "R * (K - R) - 0.01"{HERE}']),
    ("caution", "start", [f"{ADULT}[start]{HERE}\nresource = 1\nsizes = [1]\nnumbers = [-1]"]),
    (
        "caution",
        "could not be followed",  # which is no reason to say that nobody matures
        ['mortality = "mu * (1.1 + sin(1e5 * age))"', ("[individual]", f"[individual]{HERE}")],
    ),
    (
        "caution",
        "runs cannot be trusted: a rate has an edge near size",
        [f'mortality = "{SPIKE}"', ("[individual]", f"[individual]{HERE}")],
    ),
    ("note", "bend in growth", [f'growth = "5 * max(5 * f - x, 0)"{HERE}']),
    ("note", "without consumers, the resource grows", [f'supply = "K"{HERE}']),
    ("note", "spare has no effect", [f"mu = 0.2\nspare = 1{HERE}"]),
    ("note", "no stage is named", [('name = "adult"', 'name = "ripe"'), f"from_size = 1{HERE}"]),
]


@pytest.mark.parametrize(("kind", "words", "edits"), CASES, ids=[case[1] for case in CASES])
def test_the_first_remark_is_the_cause_at_its_line(kind, words, edits):
    text = edited(*edits)
    first = pspm.diagnose(read_model(text))[0]
    assert words in first.reason
    assert (first.kind, first.line) == (kind, marked_line(text))


@pytest.mark.parametrize("name", one_consumer_names())
def test_built_in_models_have_no_mistake_or_caution(name):
    kinds = [remark.kind for remark in pspm.diagnose(pspm.model(name))]
    assert kinds == ["note"] * (name == "fixed-delay")  # whose supply is constant


@pytest.mark.parametrize(
    "edit",
    [
        "mu = 5",  # too hard a life is a result, and no mistake
        'mortality = "0 * mu + max(mu + 0.3 - R, 0)"',
        'supply = "K * R * (0.1 + sin(t)) - R^2"',
        'mortality = "mu * N"\n[population]\nsymbol = "N"',
        "birth_size = 0.1\npulse_interval = 5",
    ],
)
def test_unusual_models_are_not_blamed(edit):
    assert pspm.diagnose(read_model(edited(edit))) == ()


def test_the_command_lists_remarks_and_fails_on_a_mistake(tmp_path, capsys):
    path = tmp_path / "mine.toml"
    path.write_text(edited())
    assert main(["check", str(path)]) == 0
    assert capsys.readouterr().out == "Small: no mistakes found.\n"
    assert main(["check", str(path), "mu=0"]) == 2
    printed = capsys.readouterr()
    assert printed.out.startswith("mistake: line 20, individual.mortality: nobody ever dies")
    assert printed.err == "pspm: mine has 1 mistake\n"
    assert main(["check", "fixed-delay", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["field"] == "resource.supply"
