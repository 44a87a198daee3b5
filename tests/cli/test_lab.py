"""Events, counts, fits, draws and sensitivities on the command line."""

import json
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from python_calamine import load_workbook

import pspm
from pspm import Event
from pspm.ui import run_view
from pspm.ui.lab import event_keys, example
from pspm.ui.link import parse_query, read_view


def test_simulate_takes_events_an_inoculum_and_a_column_to_follow(run):
    Path("heat.csv").write_text("day,g\n0,0.1\n30,0.2\n", "utf-8")
    line = (
        "simulate daphnia --t-end 40 --inoculum algae=2e5,consumers=0.01,consumers.size=2 "
        "--event 'remove 90 % of adults sizes 3: at 10 every 7 until 30' --event 'set mu=0,1 at 5' "
        "--event 'dilute 0.2 medium resource=1e5 at 3' --event 'add 0.01 size 1 at 20' "
        "--follow gamma=g --data heat.csv --out run.csv --out run.xlsx"
    )
    run(line)
    events = [
        Event.remove(10, 0.9, "adults", sizes=(3, None), every=7, until=30),
        Event.set(5, mu=0.1),
        Event.dilute(3, 0.2, {"resource": 1e5}),
        Event.add(20, 0.01, "consumers", size=1),
    ]
    follow, start = Event.follow("gamma", [0, 30], [0.1, 0.2]), pspm.Start.cohorts(2e5, [2], [0.01])
    same = pspm.simulate(pspm.model("daphnia"), 40, start, events=[*events, follow])
    assert Path("run.csv").read_bytes().decode() == same.to_csv()
    about = (
        load_workbook("run.xlsx").get_sheet_by_name("About", load_merged_cells=False).to_python()
    )
    link = urlsplit(next(row[1] for row in about if row[0] == "Link"))
    view, notices = read_view(
        parse_query(link.query), (*run_view.RUN_SETTINGS, *event_keys.SETTINGS)
    )
    assert (link.path, notices, event_keys.events_of(view)) == ("/lab", [], events)
    assert (view["start-resource"], view["start-consumers.size"]) == (2e5, 2)


def test_counts_and_fit(run):
    Path("jars.csv").write_text(example.counts(), "utf-8")
    assert run("counts jars.csv").out.startswith("93 rows in 3 replicates")
    assert json.loads(run("counts jars.csv --only B --json").out)["groups"] == ["B"]
    line = (
        "fit daphnia r_m=0.12 --data jars.csv --match algae=resource --match daphnia=total*1 "
        "--free mu=0.01:0.3,X_max --inoculum resource=4e5,consumers=0.002 --starts 2 --draws 20"
    )
    found = json.loads(run(f"{line} --json").out)
    assert found["values"] == pytest.approx({"mu": 0.07, "X_max": 4e5}, rel=0.05)
    assert sum(found["shares"].values()) == pytest.approx(1)
    assert "95% interval" in run(f"{line} --out fit.html").out


def test_uncertainty_and_sensitivity(run):
    m = pspm.model("daphnia")
    line = "uncertainty daphnia --spread mu=0.1,r_m=0.2 --draws 50 --seed 3"
    shares = pspm.uncertainty(m, {"mu": 0.1, "r_m": 0.2}, 50, 3).shares
    assert json.loads(run(f"{line} --json").out)["shares"] == shares
    assert f"{shares['II']:.1%}" in run(line).out
    found = json.loads(run("sensitivity daphnia --json").out)
    assert found["elasticities"]["resource"] == pspm.sensitivity(m).resource.tolist()
    assert "\n  v_x " in run("sensitivity daphnia").out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("counts dates.csv", "month come first? Add --dates with 'day-first' or 'month-first'"),
        ("simulate daphnia --event 'remove 90%'", "write such as"),
        ("simulate daphnia --event 'remove 90 at 5'", "0.9 is 90%"),
        ("simulate daphnia --event 'set nu=1 at 5'", "did you mean 'mu'"),
        ("simulate daphnia --follow mu=n", "a file in --data"),
        ("simulate daphnia --inoculum resource=1", "needs both"),
        ("simulate daphnia --inoculum resource=1 --kick 0.1", "cannot go with"),
        ("uncertainty daphnia --spread mu", "NAME=NUMBER"),
        ("sensitivity daphnia mu=0.9", "no equilibrium"),
    ],
)
def test_bad_input_names_its_cause(run, line, words):
    Path("dates.csv").write_text("date,n\n01/02/2024,1\n01/03/2024,2\n", "utf-8")
    assert words in run(line, status=2).err
