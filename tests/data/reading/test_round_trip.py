"""A series written in a random mix of forms reads back the same."""

import csv
import gzip
import io
import random
import zipfile

import pandas as pd
import pytest

GERMAN_MONTHS = ["Januar", "Februar", "März", "April", "Mai", "Juni", "Juli", "August"]


def written(pattern, header="Time"):
    return lambda start, end: {header: start.strftime(pattern)}


def ending_at_24(start, end):
    clock = "24:00" if end == end.normalize() else f"{end:%H:%M}"
    return f"{start:%m/%d/%Y}", clock


TIMES = [
    written("%Y-%m-%dT%H:%M:%S", "timestamp"),
    written("%Y-%m-%d %H:%M:%S.000+05:30", "ds"),
    written("%Y-%m-%dT%H:%M-0500"),
    written("%Y-%m-%dT%H:%M:%SZ"),
    written("%Y/%m/%d %H:%M"),
    written("%d/%m/%Y %H:%M"),
    written("%d.%m.%y %H:%M", "Zeit"),
    written("%d-%m-%Y %H.%M"),
    written("%m/%d/%Y %I:%M:%S %p"),
    written("%m/%d/%y %H:%M"),
    written("%d-%b-%y %H:%M"),
    written("%d%b%Y:%H:%M:%S"),
    written("%A, %B %d, %Y %I:%M %p"),
    written("%a, %d %b %Y %H:%M:%S GMT"),
    written("%a %b %d %H:%M:%S %Y"),
    written("%H:%M %d/%m/%Y"),
    written("%Y%m%d%H%M"),
    written("%Y%m%dT%H%M%S"),
    lambda start, end: {"when": f"{start.month}/{start.day}/{start.year} {start.hour}:{start:%M}"},
    lambda start, end: {"Datum": f"{start.day}. {GERMAN_MONTHS[start.month - 1]} {start:%Y %H:%M}"},
    lambda start, end: {"epoch": int(start.timestamp())},
    lambda start, end: {"time": int(start.timestamp() * 1000)},
    lambda start, end: {"Date": f"{start.timestamp() / 86400 + 25569:.8f}"},
    lambda start, end: {"Interval Ending": f"{end:%Y-%m-%d %H:%M}"},
    lambda start, end: {"Time": " ".join(ending_at_24(start, end))},
    lambda start, end: {"MTU": f"{start:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M}"},
    lambda start, end: {"Time": f"{start:%Y-%m-%d %H:%M}-{end:%H:%M}"},
    lambda start, end: {"To": f"{end:%Y-%m-%d %H:%M}", "From": f"{start:%Y-%m-%d %H:%M}"},
    lambda start, end: {"Date": f"{start:%d/%m/%Y}", "Time": f"{start:%H:%M}"},
    lambda start, end: {"Date": f"{start:%Y%m%d}", "Time": f"{start:%H%M}"},
    lambda start, end: {"Day": f"{start:%Y-%m-%d}", "Slot": f"{start:%H:%M} - {end:%H:%M}"},
    lambda start, end: dict(zip(("Date", "Time"), ending_at_24(start, end), strict=True)),
    lambda start, end: {
        "Date": f"{start:%d-%b-%Y}",
        "Period": (start - start.normalize()) // (end - start) + 1,
    },
    lambda start, end: {
        part.title(): getattr(start, part) for part in ("year", "month", "day", "hour", "minute")
    },
]
MARKS = [("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("\u00a0", ","), ("'", ".")]
TITLES = [[], [["Lastgang für Zähler 7"], []], [["From", "2021-01-04"], ["To", "2021-01-20"], []]]
FOOTERS = [[], [[], ["Total", "123456"]], [["Exported 2024-05-06 by the portal, v2.1"]]]


def zipped(data):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("export/load.csv", data)
    return archive.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4 * len(TIMES)))
def test_text_files(seed, make_series, read, assert_holds):
    rng = random.Random(seed)
    step = pd.Timedelta(minutes=rng.choice([30, 60]))
    series = make_series(14, step, f"2021-{rng.choice([1, 2, 5, 7])}-{rng.randint(1, 22)}", seed)
    thousands, decimal = rng.choice(MARKS)
    marks = str.maketrans({",": thousands, ".": decimal})
    name = rng.choice(["Load (MW)", "y", "Verbrauch", "meter_7"])
    records = [
        TIMES[seed % len(TIMES)](time, time + step) | {name: f"{value:,.2f}".translate(marks)}
        for time, value in series.items()
    ]
    if rng.random() < 0.3:
        records = [record | {"Forecast": "1100", "Status": "ok"} for record in records]
    rng.choice([rng.shuffle, list.reverse, len])(records)
    columns = rng.choice([list, lambda keys: list(keys)[::-1]])(records[0])
    case = rng.choice([str, str.upper, str.lower])
    rows = [[case(str(record[column])) for column in columns] for record in records]
    rows.insert(rng.randrange(len(rows)), rng.choice([[], [""] * len(columns)]))

    text = io.StringIO()
    csv.writer(
        text,
        delimiter=rng.choice(",;\t|"),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
    ).writerows([*rng.choice(TITLES), map(case, columns), *rows, *rng.choice(FOOTERS)])
    data = text.getvalue().encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    )
    assert_holds(read(rng.choice([bytes, gzip.compress, zipped])(data)), series)


@pytest.mark.parametrize(
    "step, label",
    [
        ("1h", lambda at: f"h{at + 1}"),
        ("1h", lambda at: f"Hour {at}"),
        ("1h", lambda at: f"HE{at + 1:02}"),
        ("1h", lambda at: f"{at + 1}:00"),
        ("1h", lambda at: f"{(at - 1) % 12 + 1} {'AM' if at < 12 else 'PM'}"),
        ("1h", lambda at: f"{at:02}:00-{at + 1:02}:00"),
        ("1h", lambda at: f"{at:02}-{at + 1:02}"),
        ("30min", lambda at: str(at + 1)),
        ("30min", lambda at: f"{(at + 1) // 2 % 24}:{(at + 1) % 2 * 30:02}"),
        ("15min", lambda at: f"kWh {at // 4:02}:{at % 4 * 15:02}"),
    ],
)
@pytest.mark.slow
def test_one_row_a_day(step, label, make_series, read, assert_holds):
    series = make_series(15, step)
    values = series.to_numpy().reshape(15, -1)
    frame = pd.DataFrame(values, columns=[label(at) for at in range(values.shape[1])])
    frame.insert(0, "Date", series.index[:: values.shape[1]].strftime("%d/%m/%Y"))
    frame["Total"] = values.sum(axis=1)
    assert_holds(read(frame.to_csv(index=False)), series)
    assert_holds(read(frame.iloc[:, :-1].to_csv(index=False, header=False)), series)


@pytest.mark.parametrize("start", ["03-10", "10-25"])
@pytest.mark.parametrize(
    "zone, step",
    [
        ("Europe/London", "30min"),
        ("Europe/Rome", "1h"),
        ("Europe/Rome", "15min"),
        ("America/Chicago", "1h"),
    ],
)
@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.slow
def test_numbered_periods_across_a_clock_change(
    start, zone, step, wide, make_series, read, assert_holds
):
    series = make_series(21, step, f"2021-{start}", tz=zone)
    frame = pd.DataFrame({"date": series.index.date, "load": series.to_numpy()})
    frame["period"] = frame.groupby("date").cumcount() + 1
    if wide:
        frame = frame.pivot(index="date", columns="period", values="load").reset_index()
    assert_holds(read(frame.to_csv(index=False)), series)
