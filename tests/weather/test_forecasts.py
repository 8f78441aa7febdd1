import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gasom
from gasom import InputError


@pytest.fixture(scope="module")
def made(town):
    """As at 10:00 on 1 May: load and measurements up to then, and forecasts until 3 May."""
    made = town(120)
    made.tomorrow = town(122).load["2023-05-02"]
    made.load = made.load[:"2023-05-01 09:00"]
    made.weather.loc["2023-05-01 10:00":, "temperature"] = np.nan
    return made


@pytest.fixture(scope="module")
def run(made, ridge):
    return gasom.tune(gasom.load(made.load, weather=made.weather), lead=14, **ridge)


def as_covariate(made):
    """One table, whose temperature is measured in the past and forecast in the future."""
    known = made.weather["temperature"].fillna(made.weather["temperature_forecast"])
    return pd.concat([made.load, known], axis=1, sort=True)


def load_covariate(table):
    return gasom.load(table, value="load", covariates=["temperature"])


@pytest.fixture(scope="module")
def covariate_run(made, ridge):
    return gasom.tune(load_covariate(as_covariate(made)), lead=14, **ridge)


def test_archived_forecasts_give_an_honest_test(made, ridge, run):
    blind, flattered = (
        gasom.tune(gasom.load(made.load, weather=weather), lead=14, **ridge)
        for weather in (None, made.weather[["temperature"]])
    )
    assert 1.5 * flattered.test["mape"] < run.test["mape"] < blind.test["mape"] / 1.5
    width = [(each.backtest["upper"] - each.backtest["lower"]).mean() for each in (flattered, run)]
    assert 1.5 * width[0] < width[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "archive, said",
    [
        ("2023-01-01", None),
        ("2023-04-20", "in 24 of 35"),
        ("2023-05-01 10:00", "flatters: it took measured 'temperature' for the weather forecast."),
    ],
)
def test_the_commands_say_when_the_test_flatters(made, command, archive, said):
    weather = made.weather.copy()
    weather.loc[weather.index < archive, "temperature_forecast"] = np.nan
    weather.to_csv("weather.csv")
    made.load.to_csv("load.csv")
    flags = "--model ridge --lead 14 --trials 1 --workers 0 --refit 0 --out run"
    search = command("search", "--dataset", "load.csv", "--weather", "weather.csv", *flags.split())
    flattery = json.loads(Path("run/result.json").read_text())["data"]["weather"]["flattery"]
    assert flattery is None if said is None else said in flattery
    assert ("flatters" in search.out + search.err) == bool(said)
    assert ("flatters" in Path("run/report.html").read_text()) == bool(said)
    forecast = command("forecast", "run")
    assert forecast.status == 0, forecast.err
    assert ("too narrow" in " ".join(forecast.err.split())) == bool(said)


@pytest.mark.parametrize("option", ["weather", "covariates"])
def test_a_colder_forecast_raises_the_load_by_its_known_slope(made, run, covariate_run, option):
    def forecast(colder):
        weather = made.weather.copy()
        weather.loc["2023-05-02", "temperature_forecast"] -= colder
        if option == "weather":
            return gasom.forecast(run, gasom.load(made.load, weather=weather))
        table = as_covariate(type(made)(load=made.load, weather=weather))
        return gasom.forecast(covariate_run, load_covariate(table))

    usual, cold = forecast(0), forecast(3)
    assert str(usual.index[0]) == "2023-05-02 00:00:00"
    assert (cold - usual)["forecast"].mean() == pytest.approx(3 * 20, rel=0.35)


def test_the_rest_of_today_is_never_taken_from_last_week(made, run, covariate_run):
    today = slice("2023-05-01 12:00", "2023-05-01 23:00")
    weather, table = made.weather.copy(), as_covariate(made)
    weather.loc[today] = table.loc[today] = np.nan
    message = "needs temperature for 2023-05-01 12:00 to 2023-05-01 23:00"
    with pytest.raises(InputError, match=f"{message}.*'temperature_forecast'"):
        gasom.forecast(run, gasom.load(made.load, weather=weather))
    with pytest.raises(InputError, match=message):
        gasom.forecast(covariate_run, load_covariate(table))


def test_a_gap_in_the_last_week_is_a_warning_of_the_forecast(made, covariate_run):
    table = as_covariate(made)
    table.loc["2023-04-29", "temperature"] = np.nan
    warnings = gasom.forecast(covariate_run, load_covariate(table)).attrs["warnings"]
    (gap,) = [each for each in warnings if each.kind == "covariate gaps before the forecast"]
    assert "2023-04-29 00:00 to 2023-04-29 23:00" in gap


def test_a_forecast_in_another_unit_is_a_warning(made, covariate_run, caplog):
    table = as_covariate(made)
    gasom.forecast(covariate_run, load_covariate(table))
    assert "unit" not in caplog.text
    table.loc["2023-05-02", "temperature"] = table.loc["2023-05-02", "temperature"] * 1.8 + 32
    gasom.forecast(covariate_run, load_covariate(table))
    assert "on 2023-05-02, far from its recent values" in caplog.text


@pytest.mark.parametrize("hours", [1, 3])
def test_a_covariate_may_be_coarser_than_the_load(made, ridge, hours):
    table = as_covariate(made).loc["2023-03-10":"2023-05-02"]
    load = table["load"].dropna().resample("15min").interpolate()
    days = load_covariate(pd.concat([load, table["temperature"][::hours]], axis=1, sort=True))
    forecast = gasom.forecast(gasom.tune(days, lead=14, **ridge))
    assert len(forecast.loc["2023-05-02"]) == 96


def test_one_wild_hour_ahead_is_a_warning(made, run):
    weather = made.weather.copy()
    weather.loc["2023-05-02 14:00", "temperature_forecast"] = 85
    (warning, *_) = gasom.forecast(run, made.load, weather=weather).attrs["warnings"]
    assert "reaches 85 on 2023-05-02" in warning


def test_a_forecast_takes_the_variables_that_were_tested(made, run):
    wider = made.weather.assign(wind=np.arange(len(made.weather)) % 17)
    pd.testing.assert_frame_equal(gasom.forecast(run, made.load, weather=wider), run.next_day)
    other = gasom.forecast(run, made.load, weather=wider[["wind"]])
    assert (
        "tested with 'temperature' as its weather, and now gets 'wind'"
        in other.attrs["warnings"][0]
    )
