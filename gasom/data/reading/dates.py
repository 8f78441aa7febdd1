"""Written dates, in any order of day, month and year."""

import datetime
import re

import numpy as np

from gasom.data.reading.words import WEEKDAY, month_number
from gasom.data.readings import Diagnostics
from gasom.errors import InputError

# Both Python and Arrow use these, so they keep to the syntax that the two share.
_WORD = r"[A-Za-zÀ-ž]"
_MARK = r"[-/._年月년월] ?"
DATE = (
    rf"(?:{_WORD}{{2,10}}[.,]* )?(?:"
    rf"\d{{1,4}}{_MARK}\d\d?{_MARK}\d{{1,4}}"  # 2024-01-31, 31.1.24
    r"|\d\d? \d\d? \d{4}"  # 31 01 2024
    r"|(?:19|20)\d\d[01]\d[0-3]\d"  # 20240131
    rf"|\d{{1,4}}(?:st|nd|rd|th|er| de)?[-/., ]*{_WORD}{{3,10}}"  # 31-Jan-24, 1er mai 2024
    r"(?: de)?[-/., ]*\d{1,4}"
    rf"|{_WORD}{{3,10}}[-/. ]+\d\d?(?:st|nd|rd|th)?[-/, ]+\d{{2,4}})"  # Jan 31, 2024
)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EPOCH = datetime.date(1970, 1, 1).toordinal()


def read_dates(texts: list[str], order: str | None, diagnostics: Diagnostics) -> np.ndarray:
    """Days since 1970 for each text, or NaN. One order must suit the whole column."""
    fields = [_fields(text) for text in texts]
    days = np.array([_day(numbers, own) if own else np.nan for numbers, own in fields])
    open_ = [at for at, (numbers, own) in enumerate(fields) if numbers and not own]
    if open_:
        read = {each: np.array([_day(fields[at][0], each) for at in open_]) for each in _ORDERS}
        order = order or _choose_order(read, [texts[at] for at in open_])
        days[open_] = read[order]
        diagnostics.detected["date_order"] = order
        diagnostics.note(f"Dates are written {_ORDERS[order]}.")
    return days


def is_date(text: str) -> bool:
    numbers, own = _fields(text)
    orders = [own] if own else list(_ORDERS)
    return bool(numbers) and any(np.isfinite(_day(numbers, order)) for order in orders)


def _fields(text: str) -> tuple[list[str], str | None]:
    """The three numbers of a date, and their order if the text itself settles it."""
    numbers = re.findall(r"\d+", text)
    words = re.findall(rf"{_WORD}{{2,}}", text)
    if len(numbers) == 2:
        months = [month for month in map(month_number, words) if month]
        if not months:
            return [], None
        return [numbers[0], str(months[-1]), numbers[1]], "ymd" if len(numbers[0]) > 2 else "dmy"
    if not all(map(WEEKDAY.is_all_of, words)):  # a footer, such as "Exported 2024-01-31"
        return [], None
    if len(numbers) == 1 and len(digits := numbers[0]) == 8:
        return [digits[:4], digits[4:6], digits[6:]], "ymd"
    if len(numbers) != 3:
        return [], None
    return numbers, "ymd" if len(numbers[0]) > 2 else None


def _day(numbers: list[str], order: str) -> float:
    year, month, day = (numbers[order.index(field)] for field in "ymd")
    if len(year) not in (2, 4):
        return np.nan
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        return datetime.date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return np.nan


def _choose_order(read: dict[str, np.ndarray], texts: list[str]) -> str:
    valid = {order: np.isfinite(days).sum() for order, days in read.items()}
    orders = [order for order in read if valid[order] == max(valid.values())]
    if not max(valid.values()):
        return orders[0]
    if "ymd" in orders:
        # With two-digit years, taking days for years scatters a month over three decades.
        spans = {order: np.nanmax(read[order]) - np.nanmin(read[order]) for order in orders}
        if spans["ymd"] > min(spans.values()):
            orders.remove("ymd")
        elif all(span > spans["ymd"] + 365 for order, span in spans.items() if order != "ymd"):
            return "ymd"
    if orders == ["dmy", "mdy"] and "." in texts[0]:  # nobody writes the month first with dots
        return "dmy"
    for other in orders[1:]:
        differs = np.nan_to_num(read[orders[0]]) != np.nan_to_num(read[other])
        if differs.any():
            raise InputError(
                f"The date {texts[differs.argmax()]!r} could be "
                f"{' or '.join(_ORDERS[order] for order in orders)}, and no other date settles it. "
                f"Pass {' or '.join(f'--date-order {order}' for order in orders)}."
            )
    return orders[0]
