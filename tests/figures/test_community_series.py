"""The time series of a community."""

import pspm
from pspm.figures import community_series, theme
from tests.numerics.models import system_from


def test_each_variable_population_and_own_output_has_a_panel():
    run = pspm.simulate(pspm.model("fishery"), 5)
    layout = run.figure().layout
    titles = [layout[axis].title.text for axis in ("yaxis", "yaxis2", "yaxis3")]
    assert titles == ["kg/ha", "kg/ha", "kg/(ha y)"]
    assert [each.text for each in layout.annotations] == ["Food", "Biomass of all fish", "Yield"]
    data = community_series.time_series(run)["data"]
    assert [trace["yaxis"] for trace in data] == ["y", "y2", "y2", "y2", "y3"]
    assert theme.unpacked(data[-1]["y"]).max() == run["yield"].astype("f4").max()


def test_labels_stay_text_and_negative_values_show():
    model = system_from('[variables]\nx = { rate = "-1 - x", signed = true, label = "<b>debt" }')
    drawn = community_series.time_series(pspm.simulate(model, 5))
    assert drawn["data"][0]["name"] == drawn["layout"]["annotations"][0]["text"] == "&lt;b&gt;debt"
    assert "rangemode" not in drawn["layout"]["yaxis"]
