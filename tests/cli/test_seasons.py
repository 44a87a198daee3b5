"""The commands, for models with seasons or chaos."""

import json
from pathlib import Path

import pytest


def test_orbit_gives_the_verdict_and_the_orbits_with_species_absent(run):
    text = run("orbit spawners mu=0.8 --out orbit.html --out orbit.csv").out
    assert "The same every year: the yearly orbit is stable" in text
    assert "fish can invade" in text
    assert "-0.265639 ± 0.683214i" in text
    assert Path("orbit.csv").read_text(encoding="utf-8-sig").startswith("t,R,")
    facts = json.loads(run("orbit seasonal-predator epsilon=0.5 --json").out)
    assert (facts["stable"], facts["present"], len(facts["orbits"])) == (False, ["x", "y"], 3)


def test_each_kind_of_model_is_told_which_command_it_needs(run):
    assert "pspm orbit" in run("stability spawners", 2).err
    assert "no seasons and no pulses" in run("orbit daphnia", 2).err
    assert "--no-sweep" in run("branch spawners --no-sweep --lyapunov", 2).err


def test_an_irregular_run_keeps_its_name_and_is_told_apart(run):
    facts = json.loads(run("simulate food-chain --t-end 40000 --json").out)
    assert (facts["outcome"], facts["lyapunov"]["kind"]) == ("irregular", "chaotic")
    text = run("lyapunov seasonal-predator epsilon=0.85 --accuracy draft --out rate.html").out
    assert "It is chaotic" in text


def test_branch_tells_the_years_from_left_to_right(run):
    line = "branch seasonal-predator --vary epsilon=0.3:0.5 --points 2 --lyapunov"
    text = run(f"{line} --out diagram.html").out
    assert "the same every year: prey and predators | a cycle of 2 years" in text
    assert "No chaos was found" in text
    facts = json.loads(run(f"{line} --json").out)
    assert facts["branches"][0]["special"][0]["value"] == pytest.approx(0.3930912)
    assert [len(each) for each in facts["sweep"]["up"]["census"]["y"]] == [1, 2]
