"""`pspm simulate` for a community."""

import json
from pathlib import Path

import pspm


def test_it_says_who_is_left_and_writes_every_output(run):
    line = "simulate food-chain d_2=0.03 --start one-cohort"
    assert "Present: x, y\nExtinct: z\n" in run(line).out
    facts = json.loads(run(f"{line} --json").out)
    assert (facts["outcome"], facts["present"], facts["extinct"]) == ("cycle", ["x", "y"], ["z"])
    run("simulate fishery --t-end 2 --out run.csv")
    assert Path("run.csv").read_text().split()[0].split(",") == [
        "t",
        *pspm.model("fishery").outputs,
    ]
