import codecs
import csv
import io

import numpy as np
import pytest

import pspm
from pspm.numerics.core.result import Result, csv_text


def test_text_never_becomes_a_formula_and_numbers_stay_exact():
    text = csv_text({"=name": ["@SUM(A1)", 'a,"b"'], "x": np.array([-0.1 / 3, np.nan, 2.0])})
    rows = list(csv.reader(io.StringIO(text)))
    assert rows == [["'=name", "x"], ["'@SUM(A1)", repr(-0.1 / 3)], ['a,"b"', ""], ["", "2.0"]]


@pytest.mark.parametrize(("name", "mark"), [("μ", codecs.BOM_UTF8), ("mu", b"")])
def test_a_file_has_a_byte_order_mark_only_if_excel_needs_one(tmp_path, name, mark):
    class Named(Result):
        def table(self):
            return {"x": [1], name: [2]}

    text = Named().to_csv(tmp_path / "python.csv")
    pspm.save(Named(), tmp_path / "command.csv")
    assert text == Named().to_csv() == f"x,{name}\r\n1,2\r\n"
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [mark + text.encode()] * 2


def test_results_show_in_a_few_lines_and_keep_their_numbers():
    model = pspm.model("daphnia")
    run = pspm.simulate(model, 100, detail=True)
    plane, verdict = pspm.region_map(model), pspm.stability(model)
    for result in (plane, verdict, pspm.life_course(model), run, run.state, run.distribution):
        assert len(repr(result)) < 1000
    assert f"curves=<{len(plane.curves)} of Curve>" in repr(plane)
    assert f"resource={verdict.equilibrium.resource!r}" in repr(verdict)
