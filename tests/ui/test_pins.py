import pytest

from pspm.ui import pins
from pspm.ui.link import change_view, parse_query, read_view
from pspm.ui.model_sources import link_text, own_model
from pspm.ui.numbers import EntryError
from tests.models.files import CLEAN, edited

SETTINGS = (*pins.PINNED_SETTINGS, pins.PINS)


def read(search=""):
    return read_view(parse_query(search), SETTINGS)[0]


def change(view, changes):
    return change_view(view, changes, SETTINGS)[0]


@pytest.mark.parametrize(
    ("search", "labels"),
    [
        ("?mu=0.1&pinned-views=model:daphnia", ["Now: μ = 0.1", "μ = 0.055"]),
        ("?pinned-views=model:daphnia", ["Now", "the same, pinned"]),
        ("?model=kappa-rule&pinned-views=model:daphnia", ["Now: kappa-rule", "daphnia"]),
        ("?pinned-views=plasticity-on:none", ["Now: full plasticity", "no plasticity"]),
        ("?pinned-views=run-start:cohort", ["Now: near equilibrium", "one cohort of newborns"]),
    ],
)
def test_labels_name_what_differs_and_nothing_else(search, labels):
    assert pins.labels(read(search)) == labels


def test_runs_that_nothing_else_tells_apart_are_numbered():
    view = read("?pinned-views=plasticity-on:none;plasticity-on:feeding")
    assert pins.run_labels(view) == ["Now", "the same, pinned (pin 1)", "the same, pinned (pin 2)"]


def test_two_versions_of_a_file_are_not_called_the_same():
    now, before = (link_text(own_model(text)) for text in (CLEAN, edited('growth = "f"')))
    view = read(f"?model={now}&pinned-views=model:{before}")
    assert pins.labels(view) == ["Now: small (file 1)", "small (file 2)"]


def test_a_pin_outlives_a_change_of_model():
    view = read("?mu=0.1&run-length=500")
    view = change(change(view, pins.pin(view)), {"model": "maturation-delay"})
    (pin,) = view[pins.PINS.key]
    assert (pin.model.name, pin.model["mu"], pin["run-length"]) == ("daphnia", 0.1, 500)


def test_a_view_is_pinned_once_and_unpinned_once():
    view = read("?pinned-views=model:daphnia;model:daphnia,mu:0.1")
    with pytest.raises(EntryError, match="already"):
        pins.pin(view)
    for _ in range(2):  # a double click
        view = change(view, pins.unpin(view, "model:daphnia"))
    assert [pin.model["mu"] for pin in view[pins.PINS.key]] == [0.1]


@pytest.mark.parametrize(
    ("name", "partner"),
    [
        ("daphnia", "unstructured"),
        ("net-production", "kappa-rule"),
        ("size-biomass", "stage-biomass"),
    ],
)
def test_natural_pairs_are_offered_from_both_sides(name, partner):
    for one, other in ((name, partner), (partner, name)):
        view = read(f"?model={one}&run-length=77")
        (pin,) = change(view, pins.compare(view, other))[pins.PINS.key]
        assert (pin.model.name, pin["run-length"]) == (other, 77)


def test_a_pin_cannot_name_a_file_or_hold_further_pins():
    for text in ("model:pspm/models/builtin/daphnia.toml", "pinned-views:mu%3A1"):
        view, notices = read_view({"pinned-views": text}, SETTINGS)
        assert (view[pins.PINS.key], len(notices)) == ((), 1)
