"""Each way in which a cell of a CSV file can start a spreadsheet's formula."""

import csv
import io

import pandas as pd
import pytest

from fetnoise.data import csv_text


@pytest.mark.parametrize("name", ["=1+1", "+1+1", "-1+1", "@SUM(A1)", " =1+1", "\tA1"])
def test_text_that_would_run_gets_an_apostrophe_and_a_negative_number_does_not(name):
    text = csv_text(pd.DataFrame({"device": [name, "M1+M2"], "gate_voltage_v": [-1.5, 2.0]}))
    _, *rows = csv.reader(io.StringIO(text))
    assert rows == [[f"'{name}", "-1.5"], ["M1+M2", "2.0"]]
