""" "Copy as Python" gives a script that draws the same points, and has the same table."""

import json
import os
import subprocess
import sys

import pytest

from pspm.models.catalogue import templates
from pspm.ui.model_sources import link_text, own_model
from tests.serving import ROOT

OWN = link_text(own_model(templates()[2].replace("[parameters]", '# """ \\n\n[parameters]')))
SHORT = "?mu=0.06&run-length=150"
CONTINUED = f"{SHORT}&run-start=continue&run-after=mu:0.05,run-length:80,run-start:cohort"
ROACH = "?model=tritrophic&run-length=300&at-equilibrium=roach&run-few=P"
DIAGRAM = "?model=unstructured&resource=logistic&X_max=4e5&vary-from=0.1&vary-to=0.3&sweep-points=4"
INOCULUM = "run-start=point&start-resource=4e5&start-consumers=0.002"
EVENTS = (
    "event1-do=remove&event1-at=30&event1-every=40&event2-do=set&event2-at=60&event2-amount=5e5"
)
COUNTS = "?data-file=example&data-shown=1,3"
#: The page draws more than the script where it adds stars, grey lives or marks for clicks.
SAME, PART, NO_TABLE = "same", "part", "no table"
CASES = {
    "map": ("/", "?r_m=0.2&plasticity-on=feeding&x-to=0.2", "", "explore-map", SAME),
    "map with a pin": ("/", "?r_m=0.2&pinned-views=resource:logistic", "", "explore-map", NO_TABLE),
    "continued run": ("/", CONTINUED, "", "explore-series", SAME),
    "run with a pin": ("/", f"{SHORT}&pinned-views=run-length:99", "", "explore-series", NO_TABLE),
    "invasion": ("/", ROACH, "", "explore-series", SAME),
    "chosen roots": ("/", ROACH, "", "explore-roots", SAME),
    "multipliers": ("/", "?model=spawners", "", "explore-roots", NO_TABLE),
    "phase plane": ("/", f"{SHORT}&{INOCULUM}", "", "explore-phase", SAME),
    "own portrait": ("/", f"?model={OWN}&run-length=30", "", "explore-phase", SAME),
    "sizes": ("/", CONTINUED, "", "explore-sizes", NO_TABLE),
    "diagram": ("/bifurcation", f"{DIAGRAM}&plot-output=resource", "", "bif-diagram", PART),
    "swept orbit": ("/bifurcation", f"{DIAGRAM}&mu=0.1&point-on=up", "", "bif-orbit", SAME),
    "its multipliers": ("/bifurcation", f"{DIAGRAM}&mu=0.1&point-on=up", "", "bif-spectrum", SAME),
    "life": ("/individual", "?food-level=3e5&life-against=size", "", "individual-survival", PART),
    "offspring": ("/individual", "?model=tritrophic", "", "individual-offspring", PART),
    "size classes": ("/individual", "?mu=0.1", "", "individual-sizes", SAME),
    "root shifts": ("/individual", "?mu=0.1", "", "individual-root", SAME),
    "stable sizes": ("/individual", "?food-level=3e5", "", "individual-stable", NO_TABLE),
    "growth": ("/individual", "?model=reserves&held-x=2e5", "", "individual-shifts", SAME),
    "pairs": ("/evolution", "?model=specialists&s=0.7&theta=0.2", "", "evo-pairs", SAME),
    "gradient": ("/evolution", "?trait-name=l_j&trait-to=3", "", "evo-gradient", NO_TABLE),
    "mutant": ("/evolution", "?mutant-value=0.05", "", "evo-lives", SAME),
    "path": ("/evolution", "?evolution-part=path", "", "evo-map", SAME),
    "strategies": (
        "/evolution",
        "?model=unstructured&evolution-part=along",
        "",
        "evo-branches",
        SAME,
    ),
    "editor": ("/editor", f"?model={OWN}", "", "editor-series", SAME),
    "figure": ("/figures/deroos-1990-2", "", "", "figure-plot-0-0", SAME),
    "lesson": ("/lessons/one-animal/2", "?my-guess=skip", "", "lesson-plot-0-0", SAME),
    "experiment": ("/lab", f"{CONTINUED}&{EVENTS}", "", "lab-series", SAME),
    "followed": (
        "/lab",
        SHORT,
        f"{COUNTS}&data-follower=X_max&data-followed=algae",
        "lab-series",
        SAME,
    ),
    "fit": ("/lab", f"?{INOCULUM}", f"{COUNTS}&fit-free=mu", "lab-fitted", "table"),
    "cloud": (
        "/lab",
        "?lab-part=spread&draws-count=30&draws-correlations=mu:xi:0.5",
        "",
        "lab-cloud",
        SAME,
    ),
}


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    done = subprocess.run(
        [sys.executable, "-m", "tests.ui.scripted"],
        input=json.dumps([case[:4] for case in CASES.values()]),
        cwd=tmp_path_factory.mktemp("scripts"),
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return dict(zip(CASES, json.loads(done.stdout), strict=True))


@pytest.mark.parametrize("name", CASES)
def test_a_script_reproduces_its_plot(compared, name):
    found, likeness = compared[name], CASES[name][4]
    script, page = map(set, found["traces"])
    assert script
    if likeness != "table":
        assert script <= page if likeness == PART else script == page, found["code"]
    if found["tables"] and likeness != NO_TABLE:
        assert len(set(found["tables"])) == 1, found["code"]


def test_a_script_says_how_a_run_began_and_holds_no_counts(compared):
    assert "start=before_result_1.state" in compared["continued run"]["code"]
    assert "pspm.Start.cohorts(" in compared["phase plane"]["code"]
    assert "data['algae']" in compared["followed"]["code"]
    assert len(compared["followed"]["code"]) < 1500
