import csv
import dataclasses
import io

import numpy as np
import pytest

import pspm
from pspm.figures.diagram.parts import output_names


def test_outputs_carry_the_models_own_words_and_units():
    outputs = pspm.model("daphnia").outputs
    assert list(outputs)[:2] == ["resource", "birth_rate"]
    assert (outputs["resource"].label, outputs["resource"].unit) == ("Algae", "cells/ml")
    assert (outputs["total"].label, outputs["birth_rate"].unit) == ("All Daphnia", "1/(ml d)")
    assert (outputs.usual.name, pspm.model("size-biomass").outputs.usual.name) == (
        "total",
        "biomass",
    )


@pytest.mark.parametrize("name", ["daphnia", "stage-biomass"])
def test_results_tables_and_menus_follow_the_list(name):
    model = pspm.model(name)
    steady, run = pspm.equilibrium(model), pspm.simulate(model, 50, accuracy="draft")
    branch = pspm.equilibrium_branch(model, model.view.x, model.view.x_range, points=5)
    assert next(csv.reader(io.StringIO(run.to_csv()))) == ["t", *model.outputs]
    assert {*output_names(model)} == {*model.outputs, "period"}
    for key, output in model.outputs.items():
        assert steady[key] == getattr(steady, key) > 0
        assert np.array_equal(run[key], getattr(run, key))
        assert np.array_equal(branch[key], np.concatenate([each[key] for each in branch.segments]))
        if output.parts:
            assert np.array_equal(run[key], sum(run[part] for part in output.parts))


def test_every_result_gives_its_columns_by_name():
    model = pspm.model("daphnia")
    hopf, found = pspm.hopf_points(model, "X_max", (1e5, 1e7)), pspm.sensitivity(model)
    assert (
        list(hopf["period"])
        == [point.period for point in hopf]
        == [each.period for each in hopf[:2]]
    )
    assert np.array_equal(found["total"], found.total)
    assert np.array_equal(pspm.stability(model)["real"], pspm.stability(model).roots.real)
    stages = pspm.equilibrium(pspm.model("stage-biomass"))
    assert stages["biomass_1"] == stages.stage_biomass[1]


@pytest.mark.parametrize("analysis", [pspm.equilibrium, pspm.simulate, pspm.life_course])
def test_a_wrong_name_is_explained_and_a_result_is_no_sequence(analysis):
    result = analysis(pspm.model("daphnia"))
    with pytest.raises(pspm.ModelError, match="'adlts' is not an output"):
        result["adlts"]
    with pytest.raises(TypeError, match="not iterable"):
        list(result)


def test_an_equilibrium_is_still_a_plain_record():
    steady = pspm.equilibrium(pspm.model("daphnia"))
    assert pspm.Equilibrium(**vars(steady)) == steady
    assert dataclasses.replace(steady, adults=0.0)["total"] == steady.juveniles
