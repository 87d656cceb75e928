"""Read a column of dates in one way throughout: the order of day and month is never guessed."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.inputs.cells import (
    Ambiguous,
    Parsed,
    distinct,
    extract,
    is_placeholder,
    spread,
    to_float,
)
from pipeline_lib.inputs.date_words import day_words, in_figures, month_of
from pipeline_lib.inputs.units import factors

_WITH_TIME = (
    r"^(?P<day>.*?)(?:(?:t|,? +)(?P<hour>\d\d?):(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-6]\d(?:[.,]\d+)?))? *(?:(?P<half>[ap])\.?m\.?)?"
    r" *(?:[a-z]{1,5})? *(?:(?P<east>[+-]\d\d?):?(?P<east_minutes>\d\d)?)?)?$"
)
_NUMBER = r"-?[0-9]+(?:[.,][0-9]+)?(?:e\+?[0-9]{1,2})?"
_NO_NUMBERS = (0, 1, 2, -1, -99, -999, -9999, 99, 999, 1111, 8888, 9999, 99999, 99991231, 99999999)
# What databases and spreadsheets write for an empty date.
_NO_DAYS = np.array(
    ["1753-01-01", "1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01"], dtype="datetime64[D]"
)
_FIRST_YEAR, _LAST_YEAR = 1700, 2200
_EXCEL_ZERO, _DAY_MS = np.datetime64("1899-12-30", "ms"), 86_400_000
_NAT = np.datetime64("NaT", "ms")


@dataclass(frozen=True)
class DateStyle:
    """What the user has said about a column."""

    order: str | None = None
    first_year: int | None = None
    unit: str | None = None
    spans_a_century: bool = False
    """Whether 25 could be 1925 as well as 2025."""


def parse_dates(text: pd.Series, style: DateStyle) -> Parsed:
    """The day as written, whatever its time and zone. A year alone is its 1 July."""
    if text.str.fullmatch("[0-9]+").all():  # bare years, as a rule
        numbers, written, unset = to_float(text), np.array(_NAT), np.zeros(len(text), bool)
    else:
        numbers, parts = _split(text)
        written, unset = _written_days(parts["day"], style)
    days = np.where(np.isnan(numbers), written, _counted_days(numbers, style.unit))
    days = days.astype("datetime64[D]")
    unset |= np.isin(days, _NO_DAYS) | (np.isin(numbers, _NO_NUMBERS) & np.isnat(days))
    year = days.astype("datetime64[Y]").astype("int64") + 1970
    days[unset | (year < _FIRST_YEAR) | (year > _LAST_YEAR)] = _NAT
    return Parsed(pd.Series(days.astype("datetime64[s]")), unset | is_placeholder(text))


def parse_times(text: pd.Series, style: DateStyle) -> Parsed:
    """Instants; those with an offset go to UTC, so that a change of clocks leaves no jump."""
    if (quick := _iso_times(text)) is not None:
        return Parsed(quick, np.zeros(len(text), bool))
    numbers, parts = _split(text)
    days, _ = _written_days(parts["day"], style)
    hour = to_float(parts["hour"])
    hour = np.where(parts["half"] == "", hour, hour % 12 + 12 * (parts["half"] == "p"))
    east = np.nan_to_num(to_float(parts["east"].str.lstrip("+")))
    east += np.copysign(np.nan_to_num(to_float(parts["east_minutes"])), east) / 60
    seconds = np.nan_to_num(3600 * (hour - east) + 60 * to_float(parts["minute"]))
    seconds += np.nan_to_num(to_float(parts["second"].str.replace(",", ".")))
    written = _after(days, seconds * 1000)
    times = np.where(np.isnan(numbers), written, _counted_times(numbers, style.unit))
    return Parsed(pd.Series(times), is_placeholder(text))


def _iso_times(text: pd.Series) -> pd.Series | None:
    """The quick way, for the millions of rows of a pressure log."""
    try:
        return text.str.replace("/", "-").astype("timestamp[ms][pyarrow]").astype("datetime64[ms]")
    except ValueError:
        return None


def _split(text: pd.Series) -> tuple[Array, pd.DataFrame]:
    text = text.str.lower().str.replace("[\\s\u00a0\u202f]+", " ", regex=True)
    text = in_figures(text).str.replace(r" (?:at|um|à) ", " ", regex=True)
    text = text.str.replace(r"^(.+) (\d\d?:[\d:]+)(?: [a-z]+)? (\d{4})$", r"\1 \3 \2", regex=True)
    text = text.str.replace(r"^/date\((-?\d+)\)/$", r"\1", regex=True)
    text = text.str.replace(r"^(\d{8})t\d{4,6}z?$", r"\1", regex=True)
    grouped = text.str.fullmatch("[1-9][0-9]?[,.' ][0-9]{3}")
    text = text.mask(grouped, text[grouped].str.replace(r"\D", "", regex=True))
    counted = text.str.fullmatch(_NUMBER) & ~text.str.fullmatch(r"[01]?\d\.(18|19|20)\d\d")
    numbers = to_float(text.where(counted).str.replace(",", "."))
    return numbers, extract(text.mask(counted), _WITH_TIME)


def _after(start: Array | np.datetime64, milliseconds: Array) -> Array:
    valid = np.abs(milliseconds) < 1e15
    steps = np.where(valid, milliseconds, 0).round().astype("timedelta64[ms]")
    return np.where(valid, start + steps, _NAT)


def _from_parts(year: Array, month: Array, day: Array) -> Array:
    valid = (year > 0) & (year < 1e4) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("int64").astype("M8[M]")
    days = _after(months, np.where(valid, (day - 1) * _DAY_MS, np.nan))
    return np.where(days.astype("M8[M]") == months, days, _NAT)


def _counted_days(numbers: Array, unit: str | None) -> Array:
    """Years, 19850701, Excel's days since 1900, or time since 1970."""
    numbers = np.where(np.isfinite(numbers), numbers, np.nan)
    real = np.where(np.isin(numbers, _NO_NUMBERS), np.nan, numbers)
    size = np.abs(real[~np.isnan(real)])
    middle = np.median(size) if len(size) else 0
    if unit in ("epoch_ms", "epoch_s") or middle > 3e7:
        scale = 1000 if unit == "epoch_s" or (unit != "epoch_ms" and middle < 5e9) else 1
        days = _after(np.datetime64(0, "ms"), real * scale)
        # Zero is a real 1 January 1970 only where other years are written as their first day.
        if (days == days.astype("datetime64[Y]")).any():
            days[numbers == 0] = np.datetime64(0, "ms")
        return days
    years = (real >= _FIRST_YEAR) & (real <= _LAST_YEAR) & (unit != "excel")
    serials = (real > 366) & (real < 110_000) & ~years
    if serials.sum() < min(years.sum(), 3 + years.sum() / 10) and unit != "year":
        serials[:] = False  # mistyped years
    if years.any() and serials.any() and unit is None:
        cause = f"{real[years][0]:.0f} may be a year, or an Excel day like {real[serials][0]:.0f}"
        raise Ambiguous(cause, "units.{column}", "year or excel")
    packed = _from_parts(real // 10_000, real // 100 % 100, real // 1 % 100)
    days = np.where(
        serials, _after(_EXCEL_ZERO, real * _DAY_MS), np.where(real > 1e7, packed, _NAT)
    )
    return np.where(years, _from_parts(np.floor(real), np.array(7), np.array(1)), days)


def _counted_times(numbers: Array, unit: str | None) -> Array:
    if np.isnan(numbers).all():
        return np.full(len(numbers), _NAT)
    if unit is None:
        middle = np.nanmedian(numbers)
        if middle < 1e8:
            cause = "the times are plain numbers, in no stated unit"
            raise Ambiguous(cause, "units.{column}", "s, ms, min, h, days or excel")
        unit = "s" if middle < 5e9 else "ms"
    zero = _EXCEL_ZERO if unit == "excel" else np.datetime64(0, "ms")
    return _after(zero, numbers * factors("time")[unit] * 1000)


def _written_days(text: pd.Series, style: DateStyle) -> tuple[Array, Array]:
    """The days, and which cells are placeholders."""
    codes, values = distinct(text)
    parts = np.array([_day_parts(value) for value in values], float).reshape(-1, 5)
    year, first, second, open_order, short = parts.T
    open_order, short = open_order == 1, short == 1
    if not _is_day_first(values[open_order], first[open_order], second[open_order], style.order):
        first, second = np.where(open_order, second, first), np.where(open_order, first, second)
    unset = ~short & np.isin(year, (0, 1, 1111, 9999)) | (first == 0) & (year == 1900)
    if short.any():
        start = _first_year(values[short], year[short], style)
        year = np.where(short, start + (year - start) % 100, year)
    return spread(_from_parts(year, second, first), codes, _NAT), spread(unset, codes, False)


def _day_parts(text: str) -> tuple[float, ...]:
    """Year, day, month, whether those two may be the other way round, whether the year is short."""
    words = day_words(text)
    digits = [word for word in words if word.isdecimal()]
    months = [month_of(word) for word in words if not word.isdecimal()]
    numbers = [float(word) for word in digits]
    long = [len(word) == 4 for word in digits]
    if len(months) == 1 and long in ([False, True], [False, False]):
        return numbers[1], numbers[0], months[0], False, not long[1]
    if len(months) == 1 and long in ([True], [True, False]):
        return numbers[0], (*numbers, 15)[1], months[0], False, False
    if not months and long == [True, False, False]:
        return numbers[0], numbers[2], numbers[1], False, False
    if not months and long in ([False, False, True], [False, False, False]):
        year_ok = long[2] or len(digits[2]) == 2
        return numbers[2] if year_ok else np.nan, numbers[0], numbers[1], True, not long[2]
    if not months and long in ([True, False], [False, True]):
        return numbers[long.index(True)], 15, numbers[long.index(False)], False, False
    return (np.nan,) * 5


def _is_day_first(values: pd.Series, first: Array, second: Array, stated: str | None) -> bool:
    if stated:
        return stated == "day_first"
    day_first = values[(first > 12) & (first <= 31) & (second <= 12)]
    month_first = values[(second > 12) & (second <= 31) & (first <= 12)]
    either = values[(first != second) & (np.maximum(first, second) <= 12) & (first * second > 0)]
    # A placeholder is often written by another hand than the real dates.
    day_first, month_first = (v[~v.str.contains("1899|9999")] for v in (day_first, month_first))
    if len(day_first) and len(month_first):
        cause = f"{day_first.iloc[0]} has the day first, but {month_first.iloc[0]} the month"
    elif len(day_first) or len(month_first) or either.str.contains(".", regex=False).all():
        return not len(month_first)  # no country writes month.day.year with points
    else:
        cause = f"no date shows whether {either.iloc[0]} has the day or the month first"
    raise Ambiguous(cause, "date_order", "day_first or month_first")


def _first_year(values: pd.Series, years: Array, style: DateStyle) -> int:
    if style.first_year:
        return style.first_year
    this_year = date.today().year
    either = values[years <= this_year % 100]
    if style.spans_a_century and len(either):
        cause = f"{either.iloc[0]} does not say its century"
        raise Ambiguous(cause, "first_year", "the earliest year in the column, such as 1930")
    return this_year - 99
