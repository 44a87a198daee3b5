"""A preset and a link hold the same keys: addresses are copied in, and "Open in" leads out."""

import json
import subprocess
import sys

import pytest

from pspm.compute.load_control import LoadControl
from pspm.ui.link import parse_query, write_query
from pspm.ui.teaching import catalogue
from pspm.ui.work import Work

# In a process of its own, since Dash keeps its pages in globals.
OPEN_LINKS = """
import json, sys, dash
from pspm.ui.server import production_app
production_app()
modules = {each["path"]: each["module"] for each in dash.page_registry.values()}
for path, search in json.load(sys.stdin):
    view, notices = sys.modules[modules[path]].page.view(search)
    pins = view.settings.get("pinned-views", ())
    print(json.dumps([notices, [view.all_texts | each.all_texts for each in (view, *pins)]]))
"""


def plot_from(address, table):
    """The plot of a figure whose values were copied from this address, letter for letter."""
    pairs = (pair.partition("=") for pair in address.split("&"))
    values = "\n".join(f'{key} = "{text}"' for key, _, text in pairs)
    text = f'title = "T"\ncaption = "C"\n[set]\n{values}\n[[plots]]\n{table}'
    preset = catalogue.read_figure(text).preset
    return preset.plots[0], preset.values


def leads_to(plot, values):
    return [each.query for each in plot.kind.destinations(plot.shown(values))]


@pytest.mark.parametrize(
    ("kind", "address"),
    [
        ("diagram", "model=daphnia&diagram-parts=none&plot-output=adults&plot-scale=log"),
        ("life", "model=daphnia&food-level=2e5&life-against=size"),
        ("run", "model=daphnia&mu=0.1&series-span=end&pinned-views=model:daphnia"),
        (
            "run",
            "model=daphnia&resource=logistic&pinned-views=model:fixed-delay;model:unstructured",
        ),
        (
            "map",
            "model=daphnia&x-to=0.2&pinned-views=model:daphnia,plasticity-on:maturation%252Cfeeding",
        ),
    ],
)
def test_an_address_copied_into_a_preset_comes_out_again(kind, address):
    assert leads_to(*plot_from(address, f'kind = "{kind}"')) == [parse_query(address)]


def test_copied_keys_change_the_picture():
    plot, values = plot_from(
        "diagram-parts=none&plot-output=adults&plot-scale=log", 'kind = "diagram"'
    )
    axis = plot.draw(values, Work(LoadControl(), patient=True)).figures[0]["layout"]["yaxis"]
    assert (axis["type"], axis["title"]["text"][:6]) == ("log", "Adults")

    plot, values = plot_from("mu=0.1&pinned-views=model:daphnia,mu:0.2", 'kind = "run"')
    traces = plot.draw(values, Work(LoadControl(), patient=True)).figures[0]["data"]
    assert {"Now", "μ = 0.2"} <= {trace["name"] for trace in traces}


def test_a_map_leaves_out_a_pin_without_its_parameters():
    plot, values = plot_from("pinned-views=model:fixed-delay", 'kind = "map"')
    assert len(plot.shown(values)) == 1


def every_preset():
    yield from ((name, entry.content.preset) for name, entry in catalogue.figures().items())
    for name, entry in catalogue.lessons().items():
        yield from ((f"{name}/{k}", s.preset) for k, s in enumerate(entry.content.steps, 1))


def test_every_view_on_show_opens_on_another_page_with_no_notice():
    plots = [
        (name, shown, plot.kind.destinations(shown))
        for name, preset in every_preset()
        for plot in preset.plots
        for shown in [plot.shown(preset.values | preset.then)]
    ]
    links = [(to.path, write_query(to.query)) for _, _, leads in plots for to in leads]
    command = [sys.executable, "-c", OPEN_LINKS]
    printed = subprocess.check_output(command, input=json.dumps(links), text=True)
    answers = map(json.loads, printed.splitlines())
    for name, shown, leads in plots:
        found = [next(answers) for _ in leads]
        assert [notice for notices, _ in found for notice in notices] == [], name
        opened = [texts for _, views in found for texts in views]
        assert len(opened) == len(shown), name
        for (_, here), there in zip(shown, opened, strict=True):
            # No other page lets the visitor choose the width.
            wanted = {key: text for key, text in here.query.items() if key != "cohort-width"}
            assert {key: there.get(key) for key in wanted} == wanted, name
