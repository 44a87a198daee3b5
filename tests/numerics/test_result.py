import csv
import io

import numpy as np

import pspm
from pspm.numerics.result import csv_text


def test_text_never_becomes_a_formula_and_numbers_stay_exact():
    text = csv_text({"=name": ["@SUM(A1)", 'a,"b"'], "x": np.array([-0.1 / 3, np.nan, 2.0])})
    rows = list(csv.reader(io.StringIO(text)))
    assert rows == [["'=name", "x"], ["'@SUM(A1)", repr(-0.1 / 3)], ['a,"b"', ""], ["", "2.0"]]


def test_results_show_in_a_few_lines_and_keep_their_numbers():
    model = pspm.model("daphnia")
    run = pspm.simulate(model, 100, detail=True)
    plane, verdict = pspm.region_map(model), pspm.stability(model)
    for result in (plane, verdict, pspm.life_course(model), run, run.state, run.distribution):
        assert len(repr(result)) < 1000
    assert f"curves=<{len(plane.curves)} of Curve>" in repr(plane)
    assert f"resource={verdict.equilibrium.resource!r}" in repr(verdict)
