import datetime

import numpy as np
import pandas as pd
import pytest

from gasom.data.load import load
from gasom.errors import InputError

CLOSED = ["2021-01-13", "2021-01-14", "2021-01-15", "2021-02-01"]


@pytest.fixture
def closed_in(make_series, tmp_path):
    def closed_in(text, **options):
        (tmp_path / "closed.csv").write_text(text)
        return load(make_series(3), **{"holidays": "closed.csv"} | options)

    return closed_in


@pytest.mark.parametrize(
    "text",
    [
        "2021-01-13\n2021-01-14\n2021-01-15\n2021-02-01",
        "start,end,name\n2021-01-13,2021-01-15,Works\n2021-02-01,,Stocktaking",
        "# plant 2\n2021-01-13..2021-01-15\n\n2021-02-01",
        "2021-01-13/2021-01-15\n2021-02-01 00:00:00",
        "Von;Bis\n13.01.2021;15.01.2021\n01.02.2021;01.02.2021",
        "13/01/2021 - 15/01/2021\n01/02/2021",
        "Jan 13, 2021 to Jan 15, 2021\n1 February 2021",
        "date,closed\n2021-01-12,0\n2021-01-13,1\n2021-01-14,1\n2021-01-15,1\n2021-02-01,1",
        "from,to,open\n2021-01-01,2021-01-12,yes\n2021-01-13,2021-01-15,no\n2021-02-01,,no",
    ],
)
def test_a_file_of_days_and_ranges(text, closed_in):
    assert closed_in(text).holidays.astype(str).tolist() == CLOSED


def test_closed_days_beside_a_country(closed_in, make_series, tmp_path):
    days = closed_in("2021-04-30,2021-05-02,Works", holidays="FR,closed.csv")
    names = dict(zip(days.holidays.astype(str), days.holiday_names, strict=True))
    assert (names["2021-04-30"], names["2021-05-01"]) == ("Works", "Labor Day")
    assert days.source == {"holidays": ["FR", str(tmp_path / "closed.csv")]}
    listed = load(make_series(3), holidays=["FR", datetime.date(2021, 4, 30), "2021-05-02"])
    np.testing.assert_array_equal(listed.holidays, days.holidays)


@pytest.mark.parametrize(
    "text, message",
    [
        ("no dates", "found no dates"),
        ("2021-01-13\n2021-02-30", "'2021-02-30' in closed.csv is not a day"),
        ("2021-01-15,2021-01-13", "ends before it begins"),
        ("01/02/2021", "--date-order"),
    ],
)
def test_a_bad_line_is_named(text, message, closed_in):
    with pytest.raises(InputError, match=message):
        closed_in(text)


def test_a_missing_file_is_named(closed_in):
    with pytest.raises(InputError, match=r"Cannot read .*other\.csv"):
        closed_in("", holidays="FR,other.csv")


def test_a_closure_is_neither_a_fault_nor_a_new_level(make_series):
    series = make_series(60)
    series[series.index >= pd.Timestamp("2021-02-27")] = 40.0
    days = load(series, holidays="2021-02-27..2021-03-04")
    assert (days.repairs, days.warnings) == ({}, ())
    assert load(series).repairs
