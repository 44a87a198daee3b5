"""The commands, for models with several species."""

import json
from pathlib import Path

import pytest

import pspm


def test_stability_lists_every_equilibrium_and_says_how_they_were_found(run):
    line = "stability tritrophic R_max=1.5e-4"
    text = run(line).out
    assert "Equilibria found: 4" in text
    assert "roach can invade" in text
    assert "may be incomplete" in text
    facts = json.loads(run(f"{line} --json").out)
    assert (facts["present"], facts["stable"]) == (["P", "roach"], True)
    assert [each["stable"] for each in facts["equilibria"]] == [True, False, False, False]


def test_hopf_says_whose_equilibrium_it_is(run):
    (point,) = json.loads(run("hopf food-chain --vary b_1=1.5:3.5 --json").out)["points"]
    assert point["value"] == pytest.approx(2.11378652)
    assert (point["present"], point["stable_above"]) == (["x", "y", "z"], False)


def test_a_map_names_its_stable_communities(run):
    assert "no stable equilibrium" in run("map rosenzweig-macarthur --out map.html").out
    assert "no stable equilibrium" in Path("map.html").read_text(encoding="utf-8")
    facts = json.loads(run("map rosenzweig-macarthur --json").out)
    assert sorted(len(each["stable"]) for each in facts["regions"]) == [0, 1, 1]
    assert sum(each["share"] for each in facts["regions"]) == pytest.approx(1)


def test_a_branch_has_its_folds_and_the_hysteresis_between_them(run):
    line = "branch niche-shift --vary R1_max=1:3 --no-cycles --points 9 --accuracy draft"
    facts = json.loads(run(f"{line} --json --out branch.csv --out branch.html").out)
    folds = sorted(each["value"] for each in facts["thresholds"])
    assert folds == pytest.approx([1.48366336, 2.37400508])
    ((low, high),) = facts["hysteresis"]
    assert (low, high) == pytest.approx(folds, abs=0.3)
    assert "R2_mean" in Path("branch.csv").read_text().splitlines()[0].split(",")


def test_an_output_of_the_users_own_can_be_plotted(run):
    run("branch fishery --no-cycles --no-sweep --plot yield --out yield.html")
    label = pspm.model("fishery").outputs["yield"].label
    assert label in Path("yield.html").read_text(encoding="utf-8")


def test_a_run_says_who_is_left_and_writes_every_output(run):
    line = "simulate food-chain d_2=0.03 --start one-cohort"
    assert "Present: x, y\nExtinct: z\n" in run(line).out
    facts = json.loads(run(f"{line} --json").out)
    assert (facts["outcome"], facts["present"], facts["extinct"]) == ("cycle", ["x", "y"], ["z"])
    run("simulate fishery --t-end 2 --out run.csv")
    assert Path("run.csv").read_text().split()[0].split(",") == [
        "t",
        *pspm.model("fishery").outputs,
    ]
