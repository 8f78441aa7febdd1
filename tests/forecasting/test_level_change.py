"""The rule for an abrupt change of level: when it acts, and when it lets go."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gasom
from gasom.data.days import Days
from gasom.forecasting.level_change import Change, changes_known

START = np.datetime64("2021-01-04")


def days_at(*stretches, **fields):
    """Days with a weekly cycle, in stretches of (length, level)."""
    levels = np.concatenate([np.full(length, float(level)) for length, level in stretches])
    weekly = np.where(np.arange(len(levels)) % 7 < 5, 100, 70)
    return Days(np.outer(levels * weekly, [0.8, 1.2]), START, **fields)


def in_force(days):
    """The rows at whose origin some change is in force."""
    return [row for row, own in enumerate(changes_known(days)) if any(not c.stop for c in own)]


@pytest.mark.parametrize("factor", [0.3, 2])
def test_a_change_is_accepted_after_its_third_day_and_let_go_after_one_day_back(factor):
    days = days_at((40, 1), (30, factor), (40, 1))
    assert in_force(days) == list(range(43, 71))
    known = changes_known(days)
    assert known[50] == (Change(40, pytest.approx(factor)),)
    assert known[75] == (Change(40, pytest.approx(factor), stop=70),)
    assert known[-1] == ()


def test_a_second_change_is_measured_from_the_first():
    first, second = changes_known(days_at((40, 1), (30, 0.5), (20, 0.2)))[-1]
    assert (first.factor, second.factor) == pytest.approx((0.5, 0.4))


def test_a_small_step_a_slow_drift_and_a_long_weekend_are_no_change():
    drift = [(1, 1.005**day) for day in range(300)]
    for stretches in [(40, 1), (60, 1.4)], drift, [(40, 1), (2, 0.2), (20, 1)]:
        assert in_force(days_at(*stretches)) == []


def test_a_yearly_shutdown_is_no_change_until_it_outlasts_the_last():
    assert in_force(days_at((40, 1), (14, 0.3), (350, 1), (14, 0.3), (9, 1)))[-1] == 54
    assert in_force(days_at((40, 1), (14, 0.3), (350, 1), (16, 0.3)))[-1] == 420


def test_what_the_calendar_or_a_covariate_explains_is_no_change():
    days = days_at((40, 1), (14, 0.3))
    closed = np.repeat([0.0, 1.0], [40, 14])[:, None] * np.ones(2)
    assert in_force(replace(days, holidays=days.dates[40:])) == []
    assert in_force(replace(days, covariates={"closed": closed})) == []
    assert in_force(replace(days, covariates={"closed": 0 * closed})) != []


@pytest.mark.parametrize("seed", range(3))
def test_no_later_day_changes_what_an_origin_knows(seed):
    rng = np.random.default_rng(seed)
    stretches = zip(rng.integers(2, 25, 12), rng.choice([0.3, 1, 1, 2.5], 12), strict=True)
    days = days_at((30, 1), *stretches)
    known = changes_known(days)
    assert any(known)
    for stop in range(30, len(days), 9):
        assert changes_known(days.head(stop)) == known[: stop + 1]


@pytest.mark.parametrize("factor, age", [(0.3, 22), (3, 22), (0.3, 4), (0.05, 3), (10, 3)])
@pytest.mark.slow
def test_the_forecast_and_its_interval_follow_a_lasting_change(run, series, factor, age):
    load = series(110)
    usual = gasom.forecast(run, load[:-24], cache=None)
    load[-(age + 1) * 24 :] *= factor
    table = gasom.forecast(run, load[:-24], cache=None)
    assert table["forecast"].mean() == pytest.approx(load[-24:].mean(), rel=0.05)
    widths = [(own["upper"] - own["lower"]).mean() for own in (table, usual)]
    assert widths[0] == pytest.approx(factor * widths[1], rel=0.5)
    (told,) = (text for text in table.attrs["warnings"] if text.kind == "change of level")
    assert f"since {load.index[-(age + 1) * 24].date()}" in told


def test_after_a_storm_the_forecast_is_back_with_the_load(run, series):
    load = series(110)
    ages = (load.index - load.index[-9 * 24]) / pd.Timedelta(days=1)
    stormy = load * np.interp(ages, [0.6, 0.9, 4, 6], [1, 0.35, 0.4, 1])
    table = gasom.forecast(run, stormy[:-24], cache=None)
    assert table["forecast"].mean() == pytest.approx(load[-24:].mean(), rel=0.03)
    assert "change of level" not in [text.kind for text in table.attrs["warnings"]]
