"""Calendar periods, numbered in order, with labels that sort by time."""

from datetime import date
from typing import Any

import numpy as np

from solvers.support.ordering import Indices

PERIODS = ("day", "week", "month", "quarter", "year")
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_FIRST_MONDAY = 4  # of 1970


def period_of(days: Any, period: str) -> Indices:
    """The number of the period that holds each of these days since 1970. Weeks start on Monday."""
    days = np.asarray(days).astype(np.intp)
    if period in _MONTHS:
        return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.intp) // _MONTHS[period]
    return days if period == "day" else (days - _FIRST_MONDAY) // 7


def first_days(numbers: Indices, period: str) -> Indices:
    """The day on which each of these periods starts."""
    if period in _MONTHS:
        return (numbers * _MONTHS[period]).astype("datetime64[M]").astype("datetime64[D]").astype(np.intp)
    return numbers if period == "day" else 7 * numbers + _FIRST_MONDAY


def label(day: int, period: str) -> str:
    """Such as 2024-05-02, 2024-W18, 2024-05, 2024-Q2 or 2024, for the period that holds this day."""
    start = date.fromordinal(date(1970, 1, 1).toordinal() + int(day))
    if period == "week":
        return "{:04}-W{:02}".format(*start.isocalendar())
    if period == "quarter":
        return f"{start.year:04}-Q{(start.month + 2) // 3}"
    return start.isoformat()[: {"day": 10, "month": 7, "year": 4}[period]]
