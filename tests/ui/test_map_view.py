import pytest

from pspm.ui import map_view
from pspm.ui.link import change_view, parse_query, read_view
from pspm.ui.map_view import AXIS_SETTINGS, axis


def read(search=""):
    return read_view(parse_query(search), AXIS_SETTINGS)[0]


def test_the_axes_start_as_the_model_gives_them():
    assert axis(read(), "x") == ("mu", 0.02, 0.4, "log")
    assert axis(read("?map-y=kappa"), "y") == ("kappa", 0.05, 0.95, "linear")


def test_taking_the_other_axis_parameter_swaps_the_axes_and_forgets_the_zoom():
    view, messages = change_view(read("?y-to=3e5&x-to=0.1"), {"map-x": "X_max"}, AXIS_SETTINGS)
    assert (axis(view, "x"), axis(view, "y")) == (axis(read(), "y"), axis(read(), "x"))
    assert not messages


@pytest.mark.parametrize(
    ("search", "key", "text", "words"),
    [
        ("", "x-to", "0.01", "above its start"),
        ("", "x-from", "-1", "negative"),
        ("", "y-from", "1e308", "too large"),
        ("", "x-from", "2e-320", "too small"),
        ("?x-from=0", "x-scale", "log", "above zero"),
        ("", "map-y", "mu", "not one of"),
    ],
)
def test_an_impossible_axis_is_refused(search, key, text, words):
    view, messages = change_view(read(search), {key: text}, AXIS_SETTINGS)
    assert words in messages[key]
    assert view.query == read(search).query


def test_a_start_beyond_the_usual_end_moves_the_end():
    _, low, high, _ = axis(read("?x-from=2"), "x")
    assert low == 2 < high


def test_a_start_in_a_link_that_leaves_no_room_for_an_end_is_not_used():
    assert axis(read("?y-from=1e308"), "y") == axis(read(), "y")


def test_moving_about_a_map_reuses_it():
    def key(search):
        return map_view.off_the_axes(read(search).model, read(search)).key

    assert key("?mu=0.3&X_max=1e6") == key("") != key("?alpha=1")


@pytest.mark.parametrize(
    ("search", "start"), [("?x-to=0.06", "0.1"), ("", "0.5"), ("?x-from=0&x-scale=linear", "-1")]
)
def test_a_start_that_does_not_fit_is_refused_and_the_end_stays(search, start):
    before = read(search)
    view, messages = change_view(before, {"x-from": start, "mu": "0.1"}, AXIS_SETTINGS)
    assert list(messages) == ["x-from"]
    assert view.query == before.query | {"mu": "0.1"}
