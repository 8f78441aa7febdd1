import csv
import io
from itertools import product

import pytest

from gasom.runs.tables import to_csv

TEXTS = ["".join(letters) for size in range(5) for letters in product("=-a;\t\n\"' ,", repeat=size)]


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_cell_is_a_formula_however_a_spreadsheet_splits_the_file(delimiter):
    for text in TEXTS:
        file = io.StringIO(to_csv(["n", "text"], [[1, text]]), newline="")
        cells = [cell for row in csv.reader(file, delimiter=delimiter) for cell in row]
        assert not any(cell.startswith(("=", "-")) for cell in cells), text


def test_different_texts_stay_different():
    assert len({to_csv([text], []) for text in TEXTS}) == len(TEXTS)


def test_numbers_and_ordinary_text_are_untouched():
    assert to_csv(["a; see --out", "it's"], [[-1.5, None]]) == "a; see --out,it's\n-1.5,\n"
