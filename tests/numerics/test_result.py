import csv
import io

import numpy as np

from pspm.numerics.result import csv_text


def test_text_never_becomes_a_formula_and_numbers_stay_exact():
    text = csv_text({"=name": ["@SUM(A1)", 'a,"b"'], "x": np.array([-0.1 / 3, np.nan, 2.0])})
    rows = list(csv.reader(io.StringIO(text)))
    assert rows == [["'=name", "x"], ["'@SUM(A1)", repr(-0.1 / 3)], ['a,"b"', ""], ["", "2.0"]]
