import csv
import io
import json
import re
import sys
from pathlib import Path

import pytest

import pspm
from pspm.cli import main, output
from pspm.cli.program import COMMANDS
from pspm.compute import settings
from pspm.models import one_consumer_names
from tests.reference import load
from tests.serving import ROOT


def strict_json(text):
    def refuse(constant):
        raise ValueError(constant)

    return json.loads(text, parse_constant=refuse)


def test_models_lists_every_model_and_describes_each(run):
    assert [each["name"] for each in strict_json(run("models --json").out)] == pspm.model_names()
    listing = run("models").out
    for name in pspm.model_names():
        assert re.search(f"^{name} ", listing, re.MULTILINE)
        described = run(f"models {name}").out
        assert all(f"\n  {parameter} " in described for parameter in pspm.model(name).parameters)


def test_stability_gives_the_reference_in_json_and_in_words(run):
    case = load("stage-biomass")["equilibria"][6]
    line = "stability stage-biomass R_max=2,5 --json resource=logistic"
    found = strict_json(run(line).out)
    assert (found["region"], found["unstable_roots"]) == (case["region"], case["unstable_roots"])
    assert found["equilibrium"]["resource"] == pytest.approx(case["resource"], rel=1e-8)
    assert found["roots"][0] == pytest.approx(case["roots"][0], rel=1e-8)
    summary = run(line.replace("--json", "")).out
    assert summary.startswith("stage-biomass resource=logistic R_max=2.5\nRegion II: unstable")
    assert "+0.041179 ± 0.871495i" in summary


@pytest.mark.parametrize("name", one_consumer_names())
def test_every_model_answers_in_words(run, name):
    assert re.search("^Region I+: ", run(f"stability {name}").out, re.MULTILINE)
    assert "Outcome: " in run(f"simulate {name} --t-end 20 --accuracy draft").out


def test_region_one_is_an_answer(run):
    assert strict_json(run("stability daphnia mu=0.9 --json").out)["equilibrium"] is None
    assert "does not replace itself" in run("stability daphnia mu=0.9").out


def test_simulate_gives_what_the_api_gives(run):
    found = strict_json(run("simulate daphnia --kick 0.2 --step 0.5 --json --out run.csv").out)
    same = pspm.simulate(pspm.model("daphnia"), start=pspm.Start.near_equilibrium(0.2), step=0.5)
    assert (found["outcome"], found["period"]) == ("cycle", same.period)
    assert found["extents"]["adults"] == list(same.extent("adults"))
    assert Path("run.csv").read_bytes() == same.to_csv().encode()


def test_hopf_finds_the_prey_escape_point(run):
    line = "hopf stage-biomass resource=logistic --vary R_max=0.3:5"
    (point,) = strict_json(run(line + " --json").out)["points"]
    assert point["value"] == pytest.approx(1.5641026, rel=1e-6)
    assert "No Hopf points for q" in run("hopf stage-biomass").out


def test_map_takes_axes_and_writes_both_kinds_of_file(run):
    line = "map unstructured resource=logistic --x X_max=1e5:1e6:linear --json"
    found = strict_json(run(line + " --out m.csv --out m.html").out)
    assert (found["x"]["name"], found["x"]["log"], found["y"]["name"]) == ("X_max", False, "mu")
    assert sum(found["shares"].values()) == pytest.approx(1)
    with Path("m.csv").open(encoding="utf-8") as file:
        assert {row["curve_kind"] for row in csv.DictReader(file)} >= {"existence", "hopf"}
    page = Path("m.html").read_text(encoding="utf-8")
    assert '"showSendToCloud": false' in page
    assert not re.search(r"<script[^>]* src=", page[:2000])
    assert sorted(path.name for path in Path().iterdir()) == ["m.csv", "m.html"]


def test_a_model_file_works_like_a_name(run):
    Path("my model=2.toml").write_text(pspm.model("daphnia").description.text, encoding="utf-16")
    own = strict_json(run("stability 'my model=2.toml' mu=0.1 --json").out)
    assert own["roots"] == strict_json(run("stability daphnia mu=0.1 --json").out)["roots"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("stabilty daphnia", "did you mean 'stability'"),
        ("stability", "MODEL"),
        ("stability mu=0.1", "name a model before"),
        ("stability dafnia", "did you mean 'daphnia'"),
        ("stability missing.toml", "cannot read"),
        ("stability daphnia mu", "name=value"),
        ("stability daphnia mu=", "mu: Enter a number"),
        ("stability daphnia mu=nan", "mu: “nan” is not a number"),
        ("stability daphnia mu=-1", "mu: cannot be negative"),
        ("stability daphnia mu=0.1 mu=0.2", "mu: is given twice"),
        ("stability daphnia xmax=1", "did you mean 'X_max'"),
        ("stability daphnia X_max=200,000", "could mean"),
        ("stability daphnia l_j=0.5", "l_j: "),
        ("stability daphnia resource=soup", "chemostat or logistic"),
        ("stability daphnia --jsn", "--jsn"),
        ("stability daphnia --out a.gif", ".png or .pdf"),
        ("stability daphnia --out no/such.csv", "no folder"),
        ("simulate daphnia t_end=100", "--t-end 100"),
        ("simulate daphnia --t-end 0", "t_end: must be above 0"),
        ("simulate daphnia --t-end 1e12", "shorter run"),
        ("simulate daphnia --start model", "no start of its own"),
        ("simulate daphnia --start one-cohort --kick 1", "--kick needs"),
        ("map daphnia --x mu=0.4:0.02", "must rise"),
        ("map daphnia --x mu=0.1", "LOW:HIGH"),
        ("map daphnia --x mu --y mu", "two different parameters"),
        ("serve --port http", "must be a port"),
        ("worker", "PSPM_REDIS_URL"),
    ],
)
def test_bad_input_gives_one_clear_line_and_status_2(run, line, words):
    printed = run(line, status=2)
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert words in printed.err


def test_an_undecided_question_gives_status_1_and_spares_the_old_file(run):
    Path("old.csv").write_text("precious")
    assert "leaps" in run("stability stage-biomass mu_j=0 q=2 --out old.csv", status=1).err
    assert Path("old.csv").read_text() == "precious"


def test_progress_goes_to_stderr_and_only_for_long_work(run, monkeypatch):
    monkeypatch.setattr(output, "QUIET_SECONDS", 1e9)
    assert "%" not in run("simulate unstructured --json").err
    monkeypatch.setattr(output, "QUIET_SECONDS", 0)
    printed = run("simulate unstructured --json")
    assert re.search(r"Computing: \d+%", printed.err)
    assert strict_json(printed.out)["outcome"] == "steady"


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help(name, capsys):
    with pytest.raises(SystemExit) as stopped:
        main([name, "--help"])
    assert (stopped.value.code, f"pspm {name}" in capsys.readouterr().out) == (0, True)


def test_the_manuals_examples_run(run):
    manual = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")
    examples = re.findall(
        r"^\$ pspm ((?:models|stability|hopf|simulate|map).*)\n([^$`]*)", manual, re.MULTILINE
    )
    assert len(examples) >= 5
    for line, shown in examples:
        # The digits are checked against the references elsewhere; here, that the page is current.
        assert (
            re.findall("[A-Za-z_]{2,}", run(line).out) == re.findall("[A-Za-z_]{2,}", shown)
            or not shown
        )


def test_a_console_without_greek_is_no_obstacle(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert main(["models", "daphnia"]) == 0
    assert b"1/? is the half-saturation" in sys.stdout.buffer.getvalue()


def test_a_bad_setting_is_bad_input(run, monkeypatch):
    monkeypatch.setenv("PSPM_JOBS", "many")
    settings.cache_clear()
    message = "pspm: PSPM_JOBS must be a whole number, 1 or more, not 'many'\n"
    assert run("--no-browser", status=2).err == message
