"""Gas, water and export are never read as load, or added to it, in silence."""

import pandas as pd
import pytest

from gasom.data.load import load
from gasom.errors import InputError


@pytest.fixture
def long(make_series):
    """A block of rows for each dict of labels."""

    def long(*labels):
        parts = [make_series(2, seed=at).reset_index().assign(**x) for at, x in enumerate(labels)]
        return pd.concat(parts, ignore_index=True)

    return long


@pytest.mark.parametrize(
    "drawn, other",
    [
        ({"Register": "Offtake"}, {"Register": "Injection"}),
        ({"Direction": "Delivered"}, {"Direction": "Received"}),
        ({"Richtung": "Bezug"}, {"Richtung": "Einspeisung"}),
        ({"OBIS": "1-1:1.29.0"}, {"OBIS": "1-1:2.29.0"}),
        ({"EAN": "8711", "Type": "Elektriciteit"}, {"EAN": "8712", "Type": "Gas"}),
        ({"meter": "a", "Unit": "kWh"}, {"meter": "b", "Unit": "m³"}),
        ({"channel": "1", "UOM": "kWh"}, {"channel": "2", "UOM": "kVArh"}),
    ],
)
def test_a_sum_of_different_quantities(drawn, other, long):
    table, name = long(drawn, other), next(iter(drawn.values()))
    [warning] = load(table, zone="sum").warnings
    assert (warning.kind, f'--zone "{name}"' in warning) == ("mixed quantities", True)
    assert load(table, zone=name).warnings == ()
    with pytest.raises(InputError, match=f'--zone "{name}"') as refusal:
        load(table)
    assert "--zone sum" not in str(refusal.value)


def test_a_sum_of_different_columns(make_series):
    table = pd.DataFrame({"Import": make_series(2), "Export": make_series(2, seed=1)})
    assert '--value "Import"' in load(table, value="Import,Export").warnings[0]


@pytest.mark.parametrize("label", [{"Unit": "m3"}, {"Unit": "therms"}, {"Flow": "Export"}])
def test_another_quantity_alone(label, long):
    assert [warning.kind for warning in load(long(label)).warnings] == ["not electricity"]
    assert load(long(label), value="load").warnings == ()


@pytest.mark.parametrize(
    "label",
    [
        {"Site name": "Clearwater"},
        {"Source": "Pacific Gas and Electric"},
        {"Currency": "EUR"},
        {"Status": "Generated"},
    ],
)
def test_other_words_are_no_warning(label, long):
    assert load(long(label)).warnings == ()
