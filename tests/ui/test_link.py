import pytest

import pspm
from pspm.ui import settings
from pspm.ui.link import Setting, change_view, nest, parse_query, read_view, unnest, write_query

SETTINGS = (
    settings.choice("vary-over", lambda view: view.model.parameters),
    settings.number("vary-to", lambda view: view.model[view["vary-over"]], follows=("vary-over",)),
    settings.flags("show-also", ("a", "b"), default=("a",)),
)


def read(search):
    return read_view(parse_query(search), SETTINGS)


def change(search, **changes):
    changes = {key.replace("__", "-"): text for key, text in changes.items()}
    return change_view(read(search)[0], changes, SETTINGS)


def test_a_link_gives_its_model_and_is_written_back_the_same():
    link = "?model=daphnia&resource=logistic&mu=0.25&X_max=1e6"
    view, notices = read(link)
    assert view.model == pspm.model("daphnia", resource="logistic", mu=0.25, X_max=1e6)
    assert (write_query(view.query), notices) == (link, [])


def test_defaults_are_left_out():
    view, _ = read("?mu=0,055&resource=chemostat&show-also=a&X_max=1e+6")
    assert view.query == {"model": "daphnia", "X_max": "1e6"}


@pytest.mark.parametrize(
    "bad",
    ["mu=-1", "mu=NaN", "mu=", "l_j=0.1", "resource=soup", "model=nope", "vary-over=z", "typo=1"],
)
def test_a_bad_value_gets_a_notice_and_the_rest_applies(bad):
    view, notices = read(f"?{bad}&X_max=3e6&show-also=none")
    assert view.query == {"model": "daphnia", "X_max": "3e6", "show-also": "none"}
    assert len(notices) == 1
    assert bad.partition("=")[0] in notices[0]


def test_a_link_cannot_name_a_file(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(pspm.model("daphnia").description.text, encoding="utf-8")
    assert pspm.model(path).name == "mine"
    view, notices = read_view({"model": str(path)})
    assert view.model.name == "daphnia"
    assert "There is no model" in notices[0]


def test_values_that_are_only_possible_together_survive_a_bad_one():
    view, notices = read("?l_b=3&l_j=4&kappa=7")
    assert (view.model["l_b"], view.model["l_j"], view.model["kappa"]) == (3, 4, 0.3)
    assert len(notices) == 1


def test_a_refused_change_keeps_the_value_and_says_why():
    view, messages = change("?l_j=2&vary-to=3", l_j="0.5", mu="0.1", vary__to="many")
    assert (view.model["l_j"], view.model["mu"], view["vary-to"]) == (2, 0.1, 3)
    assert set(messages) == {"l_j", "vary-to"}
    assert "l_b" in messages["l_j"]


def test_none_restores_a_default():
    view, _ = change("?mu=0.1&resource=logistic&vary-to=3", mu=None, resource=None, vary__to=None)
    assert view.query == {"model": "daphnia"}


def test_a_setting_is_reset_only_by_what_it_follows():
    assert change("?vary-to=3", mu="0.1")[0]["vary-to"] == 3
    assert change("?vary-to=3", vary__over="l_b")[0]["vary-to"] == 0.8


def test_values_carry_over_to_a_natural_partner_only():
    partner, _ = change("?mu=0.2&l_b=1&resource=logistic", model="unstructured")
    assert partner.query == {"model": "unstructured", "resource": "logistic", "mu": "0.2"}
    stranger, _ = change("?alpha=0.4&show-also=b", model="net-production")
    assert stranger.query == {"model": "net-production"}


def test_a_setting_cannot_take_a_name_that_a_parameter_could():
    with pytest.raises(ValueError, match="hyphen"):
        Setting("start", lambda view: "", lambda text, view: text)


def test_nested_queries_survive_a_link_at_any_depth():
    inner = [{"mu": "0.1", "odd": "a=b&c;d,e:f %+"}, {"run-start": "cohort"}]
    outer = [{"model": "daphnia", "run-after": nest(inner)}]
    back = unnest(parse_query(write_query({"pinned-views": nest(outer)}))["pinned-views"])
    assert back == outer
    assert unnest(back[0]["run-after"]) == inner
