import numpy as np
import pandas as pd
import pytest

import gasom
from gasom import InputError
from gasom.data.many import find_series
from gasom.data.options import ManyReadOptions
from gasom.data.weather_option import normalised


@pytest.fixture(scope="module")
def month(town):
    return town(30)


def kinds(days):
    return [warning.kind for warning in days.warnings]


def flat(days, name="temperature"):
    return days.covariates[name].ravel(), days.weather.values[name][0].ravel()


def test_a_file_gives_measurements_forecasts_and_the_days_ahead(month):
    month.weather.to_csv("weather.csv")
    days = gasom.load(month.load, weather="weather.csv")
    measured, forecast = flat(days)
    assert list(days.covariates) == ["temperature"]
    assert measured.tolist() == month.weather["temperature"].tolist()
    assert forecast.tolist() == month.weather["temperature_forecast"].tolist()
    assert (len(days), days.complete.sum(), days.warnings) == (32, 30, ())


@pytest.mark.parametrize(
    "measured, forecast, name",
    [
        ("Temperature (°C)", "Temperature Forecast (°C)", "Temperature (°C)"),
        ("temp", "forecast_temp", "temp"),
        ("AirTempObserved", "AirTempForecast", "AirTemp"),
        ("t2m", "T2M_FCST", "t2m"),
        ("Temperatur", "Temperatur (Prognose)", "Temperatur"),
    ],
)
def test_a_forecast_is_paired_with_its_measurement_however_spelled(month, measured, forecast, name):
    days = gasom.load(month.load, weather=month.weather.set_axis([measured, forecast], axis=1))
    assert list(days.covariates) == [name]
    assert flat(days, name)[1].tolist() == month.weather["temperature_forecast"].tolist()


def test_a_german_export_in_reverse_order(month):
    layout = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"}
    month.weather[::-1].to_csv("wetter.csv", **layout)
    days = gasom.load(month.load, weather="wetter.csv")
    assert flat(days)[0].tolist() == month.weather["temperature"].tolist()


@pytest.mark.parametrize("zone", ["America/New_York", "Europe/Paris", "Australia/Sydney"])
@pytest.mark.parametrize("named", [True, False])
def test_weather_in_utc_meets_local_load_across_a_clock_change(town, zone, named):
    made = town(45, start="2023-03-01")
    load, weather = made.load.tz_localize("UTC").tz_convert(zone), made.weather.tz_localize("UTC")
    load.to_csv("load.csv")
    days = gasom.load("load.csv", weather=weather, timezone=zone if named else None)
    local = weather["temperature"].tz_convert(zone).tz_localize(None).groupby(level=0).mean()
    positions = (local.index - pd.Timestamp(days.start)) // pd.Timedelta("1h")
    np.testing.assert_allclose(flat(days)[0][positions], local)


def test_weather_in_utc_needs_the_clock_of_the_load(month):
    with pytest.raises(InputError, match="--timezone"):
        gasom.load(month.load, weather=month.weather.tz_localize("UTC"))


def test_weather_that_is_in_utc_without_saying_so(month):
    utc = month.weather.shift(freq="5h")
    assert kinds(gasom.load(month.load, weather=utc)) == ["weather clock"]
    days = gasom.load(
        month.load, weather=utc.rename_axis("time (UTC)"), timezone="America/New_York"
    )
    assert flat(days)[0].tolist() == month.weather["temperature"].tolist()
    assert not days.warnings


def test_finer_weather_is_averaged_and_coarser_interpolated(month):
    fine = month.weather.resample("10min").interpolate()
    means = fine["temperature"].resample("h").mean()
    np.testing.assert_allclose(flat(gasom.load(month.load, weather=fine))[0], means)
    coarse = month.weather.iloc[::3]
    lines = coarse["temperature_forecast"].reindex(month.weather.index).interpolate()
    np.testing.assert_allclose(flat(gasom.load(month.load, weather=coarse))[1], lines)


def test_stamps_that_end_their_hour(month):
    ending = month.weather.shift(freq="1h").rename_axis("interval_end")
    days = gasom.load(month.load, weather=ending)
    assert flat(days)[0].tolist() == month.weather["temperature"].tolist()


def test_daily_values_are_known_only_once_their_day_has_ended(month):
    daily = month.weather.resample("D")
    curve = np.tile(np.sin(np.arange(24) * np.pi / 24) ** 2, 32)[:, None]
    low, high = (x.reindex(month.weather.index, method="ffill") for x in (daily.min(), daily.max()))
    noon = np.array([10 * 24 + 12])
    for weather, hours in (month.weather, 12), (daily.mean(), 0), (low + (high - low) * curve, 0):
        days = gasom.load(month.load, weather=weather)
        assert days.weather.measured_before("temperature", noon) == 10 * 24 + hours
        assert not np.isnan(flat(days)).any()


def test_covariates_choose_among_the_weather_and_the_load_s_own_columns(month):
    table = month.load.to_frame().assign(shift=np.arange(720) % 7)
    weather = month.weather.assign(wind=np.arange(768) % 5, elevation=12)

    def read(*names):
        return list(gasom.load(table, value="load", weather=weather, covariates=names).covariates)

    assert read() == ["temperature", "wind"]
    assert read("shift") == ["shift", "temperature", "wind"]
    assert read("wind", "shift") == ["shift", "wind"]


def test_the_load_is_never_its_own_weather(month):
    both = month.weather.join(month.load)
    assert list(gasom.load(both, value="load", weather=both).covariates) == ["temperature"]
    renamed = both.rename(columns={"load": "x"})
    assert list(gasom.load(month.load, weather=renamed).covariates) == ["temperature"]


def test_stations_are_averaged_but_successive_forecasts_are_suspect(month):
    rows = pd.concat([month.weather.assign(station="a"), (month.weather + 2).assign(station="b")])
    days = gasom.load(month.load, weather=rows)
    np.testing.assert_allclose(flat(days)[0], month.weather["temperature"] + 1)
    assert not days.warnings
    assert kinds(gasom.load(month.load, weather=rows.drop(columns="station"))) == [
        "weather repeats"
    ]


@pytest.mark.parametrize("option", ["weather", "covariates"])
def test_a_late_start_and_a_hole_are_told(town, option):
    made = town(100)
    temperature = made.weather[["temperature"]].copy()
    temperature.loc[:"2023-02-09"] = temperature.loc["2023-04-01":"2023-04-03"] = np.nan
    given = {"weather": temperature} if option == "weather" else {"covariates": ["temperature"]}
    days = gasom.load(temperature.join(made.load), value="load", **given)
    late, hole = days.warnings
    assert str(days.start) == "2023-02-10"
    assert "--start 2023-02-10" in late
    assert "72 hour(s) on 3 day(s): 2023-04-01 00:00 to 2023-04-03 23:00" in hole
    np.testing.assert_array_equal(
        days.covariates["temperature"][0], temperature.loc["2023-02-10"].squeeze()
    )


def test_an_old_small_hole_is_only_counted(town):
    made = town(100)
    made.weather.loc["2023-01-20"] = np.nan
    days = gasom.load(made.load, weather=made.weather)
    assert not days.warnings
    assert any("24 hour(s) on 1 day(s)" in note for note in days.notes)


def test_the_forecast_stands_in_for_a_missing_measurement(month):
    weather = month.weather.copy()
    weather.loc["2023-01-12", "temperature"] = np.nan
    days = gasom.load(month.load, weather=weather)
    expected = weather.loc["2023-01-12", "temperature_forecast"]
    assert days.covariates["temperature"][10].tolist() == expected.tolist()
    assert "stands in for 24 hour(s)" in days.notes[-1]


def test_forecasts_in_another_unit_than_the_measurements(month):
    weather = month.weather.assign(temperature_forecast=lambda w: w.iloc[:, 1] * 1.8 + 32)
    assert "same unit" in gasom.load(month.load, weather=weather).warnings[0]


@pytest.mark.parametrize(
    "weather, message",
    [
        (lambda w: "nowhere.csv", "no file or folder"),
        (lambda w: w.shift(freq="400D"), "runs from 2024-02-06 to 2024-03-08"),
        (lambda w: w.iloc[-48:], "a folder that holds the history"),
        (lambda w: w * 0, "no column of changing numbers"),
        (lambda w: w.reset_index(drop=True), "The weather cannot be read"),
        (lambda w: w.assign(**{f"x{n}": w["temperature"] for n in range(12)}), "limit is 12"),
        (lambda w: "140.7,-74.0", "latitude,longitude"),
        (lambda w: "40,7;-74,0", "decimal points"),
        (lambda w: 3, "must be a path"),
    ],
)
def test_refusals_name_the_cure(month, weather, message):
    with pytest.raises(InputError, match=message):
        gasom.load(month.load, weather=weather(month.weather))


def test_places_in_any_spelling():
    for given in "40.7, -74", (40.7, -74), [(40.7, -74.0)], np.array([40.7, -74]).tolist():
        assert normalised(given) == "40.7,-74.0"
    for given in "40.7,-74;-33.9,151", [(40.7, -74), [-33.9, 151]], ["40.7,-74", "-33.9,151"]:
        assert normalised(given) == "40.7,-74.0;-33.9,151.0"


@pytest.mark.parametrize("layout", ["shared", "long", "wide", "folder"])
def test_many_series_share_the_weather_or_have_their_own(month, layout, tmp_path):
    own = {"north": month.weather, "north east": month.weather + (layout != "shared")}
    (tmp_path / "weather").mkdir()
    for name, table in own.items():
        table.to_csv(f"weather/{name}.csv")
    weather = {
        "shared": month.weather,
        "long": pd.concat(own, names=["meter"]).reset_index(),
        "wide": pd.concat([table.add_prefix(f"{name}_") for name, table in own.items()], axis=1),
        "folder": "weather",
    }[layout]
    loads = pd.DataFrame(dict.fromkeys([*own, "south"], month.load))
    series = find_series(loads, ManyReadOptions(weather=weather)).series
    for name, table in own.items():
        np.testing.assert_allclose(flat(series[name].days()), table.T)
    if layout != "shared":
        with pytest.raises(InputError, match="none for 'south'"):
            series["south"].days()


@pytest.mark.parametrize("layout", ["variables", "kinds", "two files", "file for each", "French"])
def test_rows_and_files_may_say_what_a_number_is(month, tmp_path, layout):
    weather = month.weather.assign(wind=month.weather["temperature"].to_numpy()[::-1] + 20)
    kinds = {
        "observed": weather[["temperature", "wind"]],
        "forecast": weather[["temperature_forecast"]].set_axis(["temperature"], axis=1),
    }
    files = {
        "variables": {"all": weather.melt(var_name="name", ignore_index=False)},
        "kinds": {"all": pd.concat(kinds, names=["type"])},
        "two files": kinds,
        "file for each": {name: weather[name].rename("value") for name in weather},
        "French": {"all": weather.set_axis(["temp observée", "temp prévue", "wind"], axis=1)},
    }
    (folder := tmp_path / "weather").mkdir()
    for name, table in files[layout].items():
        table.to_csv(folder / f"{name}.csv")
    days = gasom.load(month.load, weather=folder)
    name, wind = sorted(days.covariates)
    np.testing.assert_allclose(np.transpose([*flat(days, name), flat(days, wind)[0]]), weather)
    assert not any("their mean" in note for note in days.notes)


def test_part_of_a_name_chooses_a_variable(month):
    weather = month.weather.add_prefix("air_").assign(wind=np.arange(len(month.weather)) % 17)
    for part in "temperature", "temp", "Air Temperature Forecast":
        days = gasom.load(month.load, weather=weather, covariates=[part])
        assert list(days.covariates) == ["air_temperature"]
    with pytest.raises(InputError, match="The weather has 'air_temperature', 'wind'"):
        gasom.load(month.load, weather=weather, covariates=["rain"])


def test_a_station_s_error_codes_are_missing_values(month):
    weather = month.weather.assign(humidity=60 + 2 * month.weather["temperature"])
    weather.iloc[100, 0], weather.iloc[-10, 1], weather.iloc[200, 2] = -999, 99.9, 99.9
    days = gasom.load(month.load, weather=weather)
    measured, forecast = flat(days)
    assert measured[100] == pytest.approx(weather.iloc[[99, 101], 0].mean())
    assert forecast[-10] == pytest.approx(weather.iloc[[-11, -9], 1].mean())
    assert flat(days, "humidity")[0][200] == 99.9
