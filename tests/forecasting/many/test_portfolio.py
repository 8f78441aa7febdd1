"""One day for every meter, forecasts for new ones, and the total."""

import logging
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import gasom
from gasom.forecasting.many.portfolio import Part, Portfolio
from gasom.report.many_scores import many_verdict

DAY = np.datetime64("2021-03-05")
Z = NormalDist().inv_cdf(0.9)


@pytest.fixture(scope="module")
def loads(series):
    """All end on 4 March, but for the late one."""
    return {
        "alder": series(60, seed=1),
        "birch": series(60, seed=2) / 2,
        "late": series(58, seed=3),
        "new": series(60, seed=4)[-7 * 24 :],
    }


@pytest.fixture(scope="module")
def result(loads, long, quick):
    return gasom.tune_each(long(loads), "profile", **quick, cache=None)


def forecast(*arguments, **options):
    table = gasom.forecast(*arguments, cache=None, **options)
    return table, dict(list(table.set_index("timestamp").groupby("series")))


def test_late_and_new_meters_get_the_same_day_and_a_total(result, loads, series):
    table, by_name = forecast(result, total=True)
    assert list(table["series"].unique()) == [*loads, "total"]
    assert {own.index[0] for own in by_name.values()} == {pd.Timestamp(DAY)}
    total = by_name.pop("total")
    summed = sum(own.drop(columns="series") for own in by_name.values())
    np.testing.assert_allclose(total["forecast"], summed["forecast"])
    assert 0 < (total["upper"] - total["lower"]).sum() < (summed["upper"] - summed["lower"]).sum()

    assert (table.attrs["untuned"], table.attrs["missing"]) == (["new"], {})
    assert "New meter" in table.attrs["warnings"]["new"][0]
    assert "48 hour(s) further ahead" in table.attrs["warnings"]["late"][0]
    came = series(61, seed=4)[-24:]
    assert (by_name["new"]["forecast"] - came).abs().mean() < 0.05 * came.mean()

    for name, own in by_name.items():  # the report shows these
        np.testing.assert_allclose(result.by_series[name].next_day["upper"], own["upper"], 1e-5)
    np.testing.assert_allclose(result.total_next_day["lower"], total["lower"], 1e-5)


def test_a_meter_that_appears_is_forecast_and_the_total_names_those_it_lacks(result, loads, long):
    newer = {name: loads[name] for name in ("alder", "late")}
    newer |= {"appeared": loads["new"], "yesterday's": loads["new"][-24:]}
    table, by_name = forecast(result, long(newer), total=True, day="2021-03-06")
    assert set(by_name) == {"alder", "late", "appeared", "total"}
    assert set(table["timestamp"].dt.day) == {6}
    assert table.attrs["untuned"] == ["appeared"]
    assert set(table.attrs["missing"]) == {"birch", "new", "yesterday's"}
    assert "lacks 3 series" in table.attrs["warnings"]["total"][0]


def test_the_verdict_does_not_call_a_new_meter_a_failure(result):
    text = many_verdict(result).text
    assert text.endswith("Another 1 got a forecast without a search.")


def test_a_quiet_logger_erases_no_warning(result, caplog):
    caplog.set_level(logging.ERROR, "gasom")
    assert "late" in forecast(result)[0].attrs["warnings"]
    assert not caplog.text


@pytest.mark.parametrize("name", ["total", "Total"])
def test_a_meter_called_total_is_neither_added_in_nor_replaced(result, loads, long, name):
    table = long({"alder": loads["alder"], name: loads["new"]})
    assert list(forecast(result, table)[0]["series"].unique()) == ["alder", name]
    with pytest.raises(gasom.InputError, match=f"itself called '{name}'"):
        forecast(result, table, total=True)


def test_other_ways_to_ask_for_a_total_name_the_right_one(result, run, caplog):
    assert forecast(result, zone="sum")[0].equals(forecast(result)[0])
    assert "use --total" in caplog.text
    with pytest.raises(gasom.InputError, match="for a run of many series"):
        gasom.forecast(run, total=True)


def part(size=1.0, errors=None, readings=24, day=DAY, **fields):
    """A forecast of 100 whose errors have this standard deviation."""
    bands = 100 + np.outer([0, -Z * size, Z * size], np.ones(readings))
    ages = () if errors is None else tuple(range(len(errors), 0, -1))
    return Part(day, bands, readings, [], errors=errors, ages=ages, **fields)


def portfolio_of(parts):
    portfolio = Portfolio()
    for number, one in enumerate(parts):
        portfolio.add(str(number), one)
    return portfolio


def total_of(*parts):
    portfolio = portfolio_of(parts)
    return portfolio.total(portfolio.parts, DAY, 80, [])


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
@pytest.mark.parametrize("new", [0, 4])
def test_the_total_s_interval_is_that_of_a_sum_of_correlated_errors(correlation, new):
    """The errors of the `new` meters are unknown, and one meter lacks its last ten."""
    shared, *own = np.random.default_rng(0).normal(size=(13, 120, 24))
    errors = correlation**0.5 * shared + (1 - correlation) ** 0.5 * np.array(own)
    parts = [part(errors=None if number < new else one) for number, one in enumerate(errors)]
    parts[-1] = Part(**vars(parts[-1]) | {"errors": errors[-1, :-10], "ages": parts[-1].ages[:-10]})
    total = total_of(*parts)
    assert (total.bands[0] == 1200).all()
    assert total.half_width.mean() == pytest.approx(Z * (12 + 132 * correlation) ** 0.5, rel=0.1)


def test_finer_steps_add_up_as_energy_and_average_as_power():
    energy = [part(readings=count, unit="kWh", is_energy=True) for count in (24, 96)]
    assert total_of(*energy).bands[0].tolist() == [500] * 24
    unnamed = total_of(part(readings=24), part(readings=96))
    assert unnamed.bands[0].tolist() == [200] * 24
    assert "taken as power" in unnamed.notices[0]
    with pytest.raises(gasom.InputError, match="one unit"):
        total_of(part(unit="kW"), part(unit="MW"))


def test_late_meters_hold_nobody_back_and_a_stray_reading_moves_nobody_on():
    late, stray = part(day=DAY - 1), part(day=DAY + 1, is_late=True)
    assert portfolio_of([part(), late, late, late]).common_day() == DAY
    assert portfolio_of([part(), part(), stray]).common_day() == DAY
    assert portfolio_of([part()] * 20 + [part(day=DAY + 300)]).common_day() == DAY


@pytest.mark.slow
def test_the_weather_reaches_every_meter_and_must_be_passed_again(loads, long, quick):
    frames = {name: loads[name] for name in ("alder", "late")}
    hours = pd.date_range("2021-01-04", "2021-03-05 23:00", freq="h", name="time")
    heat = pd.Series(np.random.default_rng(0).normal(size=len(hours)), hours)
    weather = pd.DataFrame({"heat": heat[:"2021-03-04"], "heat_forecast": heat})
    result = gasom.tune_each(long(frames), "ridge", weather=weather, **quick, cache=None)
    with pytest.raises(gasom.InputError, match="The run used weather"):
        forecast(result, long(frames))
    table, by_name = forecast(result, long(frames), weather=weather)
    assert (set(by_name), table.attrs["day"]) == (set(frames), str(DAY))


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Etc/GMT+12"])
def test_tomorrow_is_that_of_the_stamps_offset(result, series, zone):
    before = pd.Timestamp.now(zone).date()
    load = series(10, start=before - pd.Timedelta(days=10)).tz_localize(zone)
    pd.DataFrame({"one": load, "two": 2 * load}).to_csv("meters.csv")
    day = gasom.forecast(result, "meters.csv", day="tomorrow", cache=None).attrs["day"]
    assert pd.Timestamp(day).date() - pd.Timedelta(days=1) in (
        before,
        pd.Timestamp.now(zone).date(),
    )
