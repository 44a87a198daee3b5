"""That the cut bundle runs and draws is shown by every browser test."""

import re
from importlib.resources import files

from pspm.ui.slim_plotly import TESTED_RELEASE, TRACE_TYPES, slimmed
from tests.serving import ROOT

WHOLE = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def kinds(bundle):
    return set(re.findall(r'moduleType:"trace",name:"(\w+)"', bundle))


def test_the_installed_bundle_loses_most_of_its_size_and_keeps_its_licence():
    slim = slimmed(WHOLE)
    assert len(slim) < len(WHOLE) / 3
    assert set(TRACE_TYPES) <= kinds(slim)
    assert {"scatter3d", "sankey"} <= kinds(WHOLE) - kinds(slim)
    assert "Licensed under the MIT license" in slim[:200]
    assert (slim[:200], slim[-200:]) == (WHOLE[:200], WHOLE[-200:])


def test_no_figure_uses_a_kind_of_trace_that_is_cut():
    sources = [path for folder in ("pspm", "pages") for path in (ROOT / folder).rglob("*.py")]
    text = "".join(path.read_text(encoding="utf-8") for path in sources)
    assert set(re.findall(r'"type": "(\w+)"', text)) & kinds(WHOLE) == {"scatter", *TRACE_TYPES}


def test_a_bundle_of_another_release_or_shape_is_left_whole_and_the_log_says_so(caplog):
    newer = WHOLE.replace(TESTED_RELEASE, "plotly.js v9.9.9\n")
    for other in (newer, "window.Plotly = {};", WHOLE.replace('name:"heatmap"', 'name:"warmth"')):
        assert slimmed(other) == other
    assert caplog.text.count("served whole") == 3
