import csv
import json

import pytest

from tests.reference import load

ENRICHED = "branch stage-biomass resource=logistic q=2 --vary R_max=0.1:2.2 --points 8"


def test_json_and_files_hold_the_whole_diagram(run, tmp_path):
    found = json.loads(run(f"{ENRICHED} --json --out d.csv --out d.html --plot adults").out)
    hopf = load("stage-biomass")["hopf_points"][2]["points"][0]["value"]
    assert found["hopf_points"][0]["value"] == pytest.approx(hopf)
    assert found["onsets"][0]["kind"] == "supercritical"
    assert found["sweep"]["up"]["outcomes"][0] == "extinct"
    (fold,) = [value for branch in found["branches"] for value in branch["folds"]]
    assert fold <= found["hysteresis"][0][0] < fold + 0.3
    with (tmp_path / "d.csv").open(encoding="utf-8") as file:
        cycles = [row for row in csv.DictReader(file) if row["diagram_part"] == "cycle"]
    assert len(cycles) == sum(len(branch["values"]) for branch in found["branches"])
    assert '"text":"Adults"' in (tmp_path / "d.html").read_text(encoding="utf-8")


def test_the_summary_names_what_happens_and_leaves_out_what_was_not_asked(run):
    words = run(f"{ENRICHED} --no-cycles").out
    for expected in ("0.270809  Invasion threshold", "0.846841  Hopf point", "two attractors"):
        assert expected in words
    assert "Branch" not in words
    assert "Sweep" not in run(f"{ENRICHED} --no-cycles --no-sweep").out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--vary mu=0.2:0.1", "mu"),
        ("--vary nu", "nu"),
        ("--points 1", "points"),
        ("--plot x", "--plot"),
    ],
)
def test_bad_input_is_one_line(run, options, cause):
    (line,) = run(f"branch daphnia {options}", status=2).err.splitlines()
    assert cause in line
