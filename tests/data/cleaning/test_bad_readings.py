import os

import numpy as np
import pandas as pd
import pytest

from gasom.data.cleaning.coverage import daily_hole
from gasom.data.cleaning.origin import as_metered, known_at, known_before
from gasom.data.cleaning.switching import Plateaus
from gasom.data.load import load
from gasom.errors import InputError


@pytest.fixture
def clean(make_series):
    return make_series(40)


def changed(days, series):
    return np.flatnonzero(days.values.ravel()[: len(series)] != series.to_numpy()).tolist()


@pytest.mark.parametrize(
    "at, factor",
    [(at, factor) for at in (480, 500, 959) for factor in (10, 2, 0.5, -1)] + [(5, 10), (60, -3)],
)
@pytest.mark.slow
def test_one_bad_reading_is_replaced(at, factor, clean, caplog):
    faulty = clean.copy()
    faulty.iloc[at] *= factor
    days = load(faulty)
    assert changed(days, clean) == [at]
    assert days.values.flat[at] == pytest.approx(clean.iloc[at], rel=0.1)
    assert list(days.repairs.values()) == [1]
    assert f"{clean.index[at]:%F %R}" in (caplog.text if at == 959 else days.notes[-1])
    kept = load(faulty, keep_outliers=True)
    assert (changed(kept, faulty), kept.source) == ([], {"keep_outliers": True})


@pytest.mark.parametrize("places", [range(500, 502), range(503, 505), range(500, 510)])
def test_a_wide_spike(places, clean):
    faulty = clean.copy()
    faulty.iloc[places] *= 20
    days = load(faulty)
    assert changed(days, clean) == list(places)
    assert np.nanmax(days.values) == clean.max()


def test_spikes_do_not_hide_each_other(clean):
    places = [300, 324, 420, 468, 600, 700, 800]
    faulty = clean.copy()
    faulty.iloc[places] *= 3
    assert changed(load(faulty), clean) == places


@pytest.mark.parametrize("hours", [8, 30, 400])
def test_a_stuck_meter_is_not_measured(hours, clean):
    faulty = clean.copy()
    faulty.iloc[-hours:] = faulty.iloc[-hours - 1]
    days = load(faulty, drop_outliers=hours > 100)
    assert np.flatnonzero(np.isnan(days.values)).tolist() == list(range(960 - hours, 960))
    assert days.last_stamped == 959
    assert ["stuck meter" in warning for warning in days.warnings] == [True]


@pytest.mark.parametrize("noise", [1e-6, 1e-4, 5e-4])
def test_a_stuck_meter_may_flicker(noise, clean):
    faulty = clean.copy()
    faulty.iloc[-30:] = faulty.iloc[-31] * (1 + np.random.default_rng(0).uniform(-noise, noise, 30))
    days = load(faulty)
    assert np.flatnonzero(np.isnan(days.values)).tolist() == list(range(930, 960))
    assert ["stuck meter" in warning for warning in days.warnings] == [True]
    np.testing.assert_array_equal(load(faulty[:-24]).values, days.values[:-1])


def test_a_load_that_is_always_or_regularly_calm_is_not_stuck(make_series):
    smooth = make_series(120)
    times, calm = smooth.index, 700 + np.random.default_rng(0).normal(0, 0.05, len(smooth))
    for busy in (times.hour < 0, times.day_of_week < 6, (times.hour > 7) & (times.hour < 18)):
        series = smooth.where(busy, calm)
        assert not any("stuck" in repair for repair in load(series).repairs)


@pytest.mark.parametrize("hours", [2, 3])
def test_a_few_stuck_hours_at_the_end_are_replaced(hours, clean):
    faulty = clean.copy()
    faulty.iloc[-hours:] = faulty.iloc[-hours - 1]
    days = load(faulty)
    assert days.repairs == {"readings of a stuck meter taken as not measured": hours}
    np.testing.assert_allclose(days.values.ravel(), clean, rtol=0.1)


@pytest.mark.parametrize("factor", [0.25, 0.5, 2])
@pytest.mark.parametrize("hours", [4, 12, 24])
def test_a_gross_leap_is_in_doubt_until_midnight(hours, factor, clean):
    days = load(clean.where(np.arange(960) < 960 - hours, clean * factor))
    assert np.flatnonzero(np.isnan(days.values)).tolist() == list(range(960 - hours, 960))
    assert days.last_stamped == 959


def test_a_holiday_may_halve_the_load(clean):
    series = clean.where(clean.index.normalize() != "2021-01-18", clean / 2)
    assert changed(load(series, holidays="US"), series) == []
    assert changed(load(series), series) == list(range(14 * 24, 15 * 24))


def test_a_spike_in_the_very_first_reading(clean):
    rough = clean * np.random.default_rng(0).uniform(0.2, 3, 960)
    for series, factor in (clean, 10), (rough, 1e5):
        assert changed(load(series.where(np.arange(960) > 0, series * factor)), series) == [0]


def test_final_zeros_are_still_to_come_until_they_have_lasted(clean):
    days = load(clean.where(np.arange(960) < 900, 0))
    assert (np.isnan(days.values).sum(), days.last_stamped) == (60, 899)
    shut = load(clean.where(np.arange(960) < 480, 0))
    assert (shut.values[27:] == 0).all()
    assert "--end 2021-01-23" in shut.warnings[0]


@pytest.mark.parametrize("factor", [1000, 0.001, 1e6])
@pytest.mark.parametrize("count", [1, 20])
def test_days_in_another_unit_are_converted(factor, count, clean):
    days = load(clean.where(np.arange(960) < 960 - 24 * count, clean * factor))
    np.testing.assert_allclose(days.values.ravel(), clean)
    assert days.repairs == {"readings in another unit converted": 24 * count}


@pytest.mark.parametrize("low, high", [(-2, 2), (0.2, 2), (0.999, 1.001)])
@pytest.mark.parametrize("stop", [960, 900])
def test_noise_at_a_thousandth_of_the_load_is_no_other_unit(low, high, stop, clean):
    faulty, first = clean.copy(), 930 if stop == 960 else 480
    noise = np.random.default_rng(0).uniform(low, high, stop - first)
    faulty.iloc[first:stop] = noise * clean.median() / 1000
    assert "readings in another unit converted" not in load(faulty, drop_outliers=True).repairs


@pytest.mark.parametrize("factor", [4, 10, 100, 0.25, 0.01])
def test_a_last_day_far_off_is_set_aside(factor, clean):
    days = load(clean.where(np.arange(960) < 936, clean * factor))
    assert days.complete.tolist() == [True] * 39 + [False]
    assert days.last_stamped == 959


@pytest.mark.parametrize("factor", [0.1, 0.3, 0.6, 2, 3, 10])
@pytest.mark.parametrize("since", [480, 490, 502])
@pytest.mark.slow
def test_a_lasting_change_is_followed(factor, since, clean):
    series = clean.where(np.arange(960) < since, clean * factor)
    assert set(changed(load(series), series)) <= set(range(480, 552))


def test_a_new_level_is_announced(clean):
    series = clean.where(np.arange(960) < 912, clean * 2)
    days = load(series)
    assert changed(days, series) == list(range(912, 936))
    assert "On 2021-02-12 the load rose to 1.9 times" in days.warnings[1]


def test_loads_that_are_rough_or_flat_by_nature_stay(make_series):
    smooth, rng = make_series(120), np.random.default_rng(0)
    times = smooth.index
    household = smooth / 1e4 + (rng.random(len(times)) < 0.1) * rng.uniform(1, 3, len(times))
    sun = np.maximum(-np.cos(times.hour / 24 * 2 * np.pi), 0) * np.linspace(0, 3000, len(times))
    for series in (
        household,
        household.mask((times.month == 3) & (times.day < 22), smooth / 1e4),  # away on holiday
        smooth.where(times.day_of_week < 6, 50),  # shut on Sundays
        smooth.where(times.day_of_week < 6, 0),
        smooth - sun,
        np.maximum(smooth - sun, 0),
    ):
        assert changed(load(series), series) == []
    weekly = smooth + 2000 * ((times.day_of_week == 2) & (times.hour == 10))
    assert max(changed(load(weekly), weekly), default=0) < 14 * 24


def damaged(series, seed):
    rng, values = np.random.default_rng(seed), series.to_numpy(copy=True)
    for factor in (10, 2, 0.5, 0, -1, np.nan, np.nan, 1000, 0.2, None):
        for length in (1, 2, 30):
            at = rng.integers(24, len(values))
            stretch = slice(at, at + length)
            values[stretch] = values[at] if factor is None else values[stretch] * factor
    return pd.Series(values, series.index)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_no_repair_reads_past_the_origin(seed, clean):
    series, slot = damaged(clean, seed), 10 + seed
    days = load(series, drop_outliers=True)
    known = known_before(days, slot)
    for day in range(8, 40, 3):
        cut = load(series[: day * 24 + slot], drop_outliers=True)
        if len(cut) > day:
            np.testing.assert_array_equal(cut.values[:day], days.values[:day])
            np.testing.assert_array_equal(cut.values[day, :slot], known[day])
        then = known_at(days, day * 24 + slot)
        np.testing.assert_array_equal(then.values[: len(cut)], cut.values)
        assert then.last_stamped == cut.last_stamped
    np.testing.assert_array_equal(known_before(days.head(20), slot), known[:20])


def test_a_file_without_nights_says_so(clean):
    days = load(clean.between_time("08:00", "18:00"))
    assert "nights are missing, from 19:00 to 08:00" in days.warnings[0]
    assert daily_hole(days.values) == days.warnings[0]
    assert daily_hole(load(clean).values) is None


@pytest.mark.skipif("GASOM_DATA" not in os.environ, reason="needs the data in GASOM_DATA")
@pytest.mark.parametrize("name", ["nyiso", "aemo", "uci_household"])
@pytest.mark.slow
def test_real_events_stay(name):
    assert not [kind for kind in load(name).repairs if "aside" in kind or "measured" in kind]


@pytest.mark.parametrize("hours", [5, 30])
def test_noise_around_zero_is_set_aside_whole(hours, clean):
    faulty = clean.copy()
    faulty.iloc[-hours:] = np.random.default_rng(0).uniform(-0.03, 0.03, hours)
    days = load(faulty)
    assert changed(days, clean) == list(range(960 - hours, 960))
    assert np.nanmin(days.values) == clean[:-hours].min()


def test_a_filled_reading_is_never_below_all_that_were_measured(clean):
    series = clean.copy()
    series.iloc[-51:-48] = [1000, 900, 800]  # the evening before falls steeply
    series.iloc[-28:-24] = [750, np.nan, np.nan, np.nan]
    days = load(series, keep_outliers=True)
    assert days.values.flat[932:936].min() == series[:-24].min()


def test_the_readings_as_metered_keep_a_blackout(clean):
    series = clean.where(~np.isin(np.arange(960), range(735, 744)), clean * 0.3)
    series.iloc[-24:] *= 1000
    days = load(series)
    assert days.faults["spikes and dips set aside"].tolist() == list(range(735, 744))
    assert days.metered.ravel().tolist() == series.tolist()
    np.testing.assert_allclose(as_metered(days).ravel(), [*series[:-24], *clean[-24:]])


def test_repairs_that_take_much_of_the_energy_need_a_yes(clean):
    faulty = clean.copy()
    faulty.iloc[-200:] = faulty.iloc[-201]
    share = faulty[-200:].sum() / faulty.sum()
    with pytest.raises(InputError, match=f"take {share:.0%} of the energy.*--keep-.*--drop-"):
        load(faulty)
    assert changed(load(faulty, keep_outliers=True), faulty) == []
    assert len(changed(load(faulty, drop_outliers=True), faulty)) == 200


def charger(idle, every):
    """Evening sessions at 7.4 kW, each with a partial first hour."""
    rng = np.random.default_rng(0)
    values = np.array(idle(rng, 24 * 100), float)
    for day in range(2, 99, every):
        start = 24 * day + rng.integers(17, 22)
        values[start : start + rng.integers(4, 19)] = 7.4
        values[start] = 3.0
    return pd.Series(values, pd.date_range("2025-01-01", periods=len(values), freq="h"))


@pytest.mark.parametrize("every", [1, 3, 12])
@pytest.mark.parametrize(
    "idle",
    [
        lambda rng, n: np.zeros(n),
        lambda rng, n: np.full(n, 0.008),
        lambda rng, n: rng.uniform(0.2, 0.6, n),
    ],
)
def test_a_chargers_sessions_stay(idle, every):
    series = charger(idle, every)
    assert max(changed(load(series), series), default=0) < 4 * 24  # the first has no precedent


def test_a_charger_can_still_be_stuck_or_report_an_error_code():
    series = charger(lambda rng, n: rng.uniform(0.2, 0.6, n), 12)
    series.iloc[-120:] = 7.4
    codes = [*range(1000, 1003), *range(1300, 1303)]
    series.iloc[codes] = 9999
    days = load(series, drop_outliers=True)
    assert set(changed(days, series)) >= {*codes, *range(2400 - 48, 2400)}
    for origin in (24 * 50 + 23, 24 * 96 + 5, 24 * 98 + 5):
        cut = load(series[:origin], drop_outliers=True).values
        np.testing.assert_array_equal(cut[:-1], days.values[: len(cut) - 1])
        day, slot = divmod(origin, 24)
        np.testing.assert_array_equal(cut[day, :slot], known_before(days, slot)[day])


def sessions(idle, noise, powers, every=9, steps=1):
    """A session of 7 hours every few days, at each of the powers in turn, and then 20 idle days."""
    values = np.full((len(powers) * every + 20, 24 * steps), idle, float)
    for number, power in enumerate(powers):
        values[8 + number * every, (3 + number) * steps : (10 + number) * steps] = power
    values = values.ravel() * np.random.default_rng(0).normal(1, noise, values.size)
    return pd.Series(values, pd.date_range("2025", periods=len(values), freq=f"{60 // steps}min"))


@pytest.mark.parametrize("idle, noise, steps", [(0, 0, 4), (0.02, 0, 1), (0.02, 0.01, 4)])
@pytest.mark.parametrize("every", [1, 9])
def test_sessions_at_new_levels_and_long_idle_stretches_stay(idle, noise, steps, every):
    series = sessions(idle, noise, [2.3] * 8 + [11, 3.7, 22], every, steps)
    assert max(changed(load(series), series), default=0) < 9 * 24 * steps  # the very first


def test_a_pump_that_runs_for_days_is_not_in_another_unit():
    series = sessions(0.02, 0.01, [15] * 3)
    series["2025-02-05 02:00":"2025-02-08 20:00"] *= 750
    assert max(changed(load(series), series), default=0) < 9 * 24


def test_a_switched_load_can_still_spike_or_change_its_unit():
    clean = sessions(0.005, 0.01, [7.4] * 4)[240:]
    faulty = clean.copy()
    faulty.iloc[700] = 50
    faulty.iloc[-48:] *= 1000
    days = load(faulty)
    assert 700 in changed(days, faulty)
    np.testing.assert_allclose(days.values[-2:].ravel(), clean[-48:])


def test_a_spike_does_not_make_a_constant_load_a_switched_one():
    series = sessions(700, 0.005, [])
    series.iloc[[250, 350]] *= 3
    series.iloc[-30:] = series.iloc[-31]
    assert changed(load(series), series) == [250, 350, *range(450, 480)]


def test_a_grids_calm_peaks_are_not_those_of_a_switched_load():
    assert len(Plateaus.of(load("portugal").values).level) == 0
