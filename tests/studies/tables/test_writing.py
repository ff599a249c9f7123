import csv
import io

import numpy as np
import openpyxl
import pytest

from studies.tables import csv_bytes, xlsx_bytes

FORMULAS = ["=1+1", "+1", "-1+2", "@SUM(A1)", "\t=1", " =1", "{=1}", "a;=1+1"]


@pytest.mark.parametrize("separator", ",;")
def test_no_cell_of_a_csv_starts_a_formula(separator):
    text = csv_bytes(["=name"], [[formula] for formula in FORMULAS]).decode("utf-8-sig")
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
    assert len(cells) > len(FORMULAS)
    assert not [cell for cell in cells if cell.strip()[:1] in "=+-@"]


def test_numbers_stay_numbers_in_a_csv():
    data = csv_bytes(list("abcde"), [[-2.5, np.float64(0.1), None, float("nan"), "007"]])
    assert data.splitlines()[1] == b"-2.5,0.1,,,007"


def test_a_workbook_keeps_text_as_text():
    data = xlsx_bytes({"a/b": (["text", "n"], [[text, -1.5] for text in [*FORMULAS, "007"]])})
    rows = list(openpyxl.load_workbook(io.BytesIO(data)).active.iter_rows(min_row=2))
    assert [(text.data_type, text.value) for text, _ in rows] == [
        ("s", text) for text in [*FORMULAS, "007"]
    ]
    assert {number.value for _, number in rows} == {-1.5}
