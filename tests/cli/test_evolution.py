"""Strategies, paths and growth rates on the command line."""

import json
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from python_calamine import load_workbook

import pspm
from pspm.ui.evolution import keys
from pspm.ui.link import parse_query, read_view


def test_strategies(run):
    (found,) = json.loads(run("strategies specialists s=0.7 --trait theta --json").out)[
        "strategies"
    ]
    assert (found["value"], found["kind"]) == (pytest.approx(0.6371258, abs=1e-6), "css")
    said = run(
        "strategies specialists --trait theta=0.1:0.9 --invasibility --out p.csv --out p.html"
    ).out
    assert "Branching point at 0.6607838" in said
    assert Path("p.csv").read_text("utf-8").startswith("resident,mutant,mutant_offspring,")
    assert "they coexist" in run("strategies specialists --trait theta --mutant 0.8").out
    assert "0.02  range" in run("strategies unstructured --trait mu=0.02:0.1 --along X_max").out


def test_evolve_and_growth(run):
    found = json.loads(run("evolve specialists --traits theta --json --out path.html").out)
    assert found["values"] == pytest.approx({"theta": 0.6607838}, abs=1e-6)
    found = json.loads(run("growth daphnia --held resource=3e5 --json").out)
    assert found["rate"] == pspm.population_growth(pspm.model(), 3e5).rate
    assert "would double" in run("growth tritrophic --held P=1e-5 --out growth.html").out
    assert "one level to hold" in run("growth daphnia --held P=1", status=2).err


@pytest.mark.parametrize(
    "line",
    [
        "strategies two-grazers --trait mu_2=0.07:0.09",
        "strategies specialists --trait theta --mutant 0.8",
        "strategies unstructured --trait xi --along mu=0.02:0.1",
        "evolve unstructured --traits mu,xi",
    ],
)
def test_a_saved_file_links_to_the_same_view(run, line):
    run(f"{line} --out saved.xlsx")
    about = (
        load_workbook("saved.xlsx").get_sheet_by_name("About", load_merged_cells=False).to_python()
    )
    query = parse_query(urlsplit(next(row[1] for row in about if row[0] == "Link")).query)
    view, notices = read_view(query, (keys.PART_SETTING, *keys.SETTINGS))
    assert (notices, query.keys() - {"model", "resource", *view.all_texts}) == ([], set())


def test_a_link_names_the_population_that_has_the_trait(run):
    run("strategies two-grazers --trait mu_2 --mutant 0.08 --out saved.xlsx")
    about = (
        load_workbook("saved.xlsx").get_sheet_by_name("About", load_merged_cells=False).to_python()
    )
    second = pspm.model("two-grazers").system.populations[1].name
    assert f"shown-population={second}" in next(row[1] for row in about if row[0] == "Link")
