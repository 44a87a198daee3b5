import numpy as np
import pytest

import pspm
from pspm.figures.region_map import region_map
from pspm.figures.theme import line, unpacked


@pytest.fixture(scope="module")
def plane():
    return pspm.region_map(pspm.model("daphnia", resource="logistic"))


def test_each_label_stands_in_its_region(plane):
    labels = plane.figure().layout.annotations
    assert len(labels) >= 3
    for label in labels:
        numeral = label.text.removeprefix("<b>").partition("</b>")[0].removesuffix("a")
        assert plane.region_at(plane.x.value(label.x), plane.y.value(label.y)) == numeral


def test_every_region_is_named_in_words_somewhere(plane):
    figure = plane.figure()
    words = " ".join(
        [*(a.text for a in figure.layout.annotations), *(t.name or "" for t in figure.data)]
    )
    words = words.replace("<br>", " ")
    for meaning in ("no consumers", "unstable equilibrium", " stable equilibrium", "prey escape"):
        assert meaning in words


def test_hover_gives_the_region_and_the_period(plane):
    data = plane.figure().to_dict()["data"]
    assert data[0]["text"][0][-1] == "Region I: no consumers"
    hopf = next(trace for trace in data if trace.get("name") == "Hopf")
    x, period = unpacked(hopf["x"]), unpacked(hopf["customdata"])
    assert period[np.nanargmin(abs(x - 0.25))] == pytest.approx(2 * np.pi / 0.19067505, rel=0.05)


def test_a_label_makes_way_for_a_star(plane):
    def place(drawn):
        label = next(each for each in drawn["layout"]["annotations"] if "<b>III<" in each["text"])
        rows, columns = plane.cells.shape
        return plane.x_values[int(label["x"] * columns)], plane.y_values[int(label["y"] * rows)]

    usual = place(region_map(plane))
    starred = region_map(plane, stars=[(*usual, "Here")])
    assert place(starred) != usual
    assert starred["data"][-1]["text"][0].startswith("Here")


def test_a_label_makes_way_for_a_line_that_is_added_later(plane):
    def place(drawn):
        return next(
            each["x"] for each in drawn["layout"]["annotations"] if "<b>II<" in each["text"]
        )

    usual = place(region_map(plane))
    upright = line([plane.x.value(usual)] * 2, [plane.y.low, plane.y.high], "Fold", "black")
    assert abs(place(region_map(plane, later=[upright])) - usual) > 0.1


def test_the_name_of_a_star_stays_inside_the_frame(plane):
    height = plane.y.value(0.9)
    stars = [(plane.x.low, height, "Left"), (plane.x.value(0.4), height, "Middle")]
    assert region_map(plane, stars=stars)["data"][-1]["textposition"] == [
        "middle right",
        "middle left",
    ]
