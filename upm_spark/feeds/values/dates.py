"""Reads dates and times. One with no zone is taken as UTC."""

import re
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta
from functools import lru_cache

from dateutil import parser

# A feed has few different dates, or a different one in every row.
_CACHED_CELLS = 4_096
_LONGEST_DATE = 60
# As in 03/04/26. No country that writes points puts the month first.
_DAY_OR_MONTH_FIRST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2")
_MONTHS = 12
_SINCE_1970 = re.compile(r"(\d{10})(?:\d{3})?(?:\.\d+)?")
# A spreadsheet counts days, and these are the years 2009 to 2064.
_SPREADSHEET_DAY, _SPREADSHEET_EPOCH = re.compile(r"[45]\d{4}(?:\.\d+)?"), datetime(1899, 12, 30)
# What databases and exports write for "no date", and any number that is none.
_NO_DATE = re.compile(r"(?i)[-0 :./T]*|null|none|nan|nat|n/a|\\N|false|\d{1,7}(?:[.,]\d+)?")
_BETWEEN = re.compile(r" (?:[-/]|to|bis|au|al|до) |–|/ ?(?=\d{4}-|$)|(?<=\d{4})-(?=\d\d?[./])")


@lru_cache(maxsize=_CACHED_CELLS)
def moments_in(cell: str, is_day_first: bool | None, is_end: bool = False) -> list[datetime] | None:
    """What the cell may mean, the earliest first: none, one, or two if the day's place is unknown.

    None if it cannot be read. A day that `is_end` of a period lasts to its own end.
    """
    text = cell.strip()
    if len(text) > _LONGEST_DATE:
        return None
    try:
        moments = _moments(text, is_day_first)
        return sorted({_in_utc(moment, is_end) for moment in moments})
    except (ValueError, OverflowError):
        return None


def _moments(text: str, is_day_first: bool | None) -> list[datetime]:
    if seconds := _SINCE_1970.fullmatch(text):
        return [datetime.fromtimestamp(int(seconds[1]), UTC)]
    if _SPREADSHEET_DAY.fullmatch(text):
        return [_SPREADSHEET_EPOCH + timedelta(days=float(text))]
    if _NO_DATE.fullmatch(text):
        return []
    with suppress(ValueError):
        return [datetime.fromisoformat(text)]
    orders = [False]
    if _DAY_OR_MONTH_FIRST.match(text):
        known = next(
            (each for each in (day_first_in(text), is_day_first) if each is not None), None
        )
        orders = [True, False] if known is None else [known]
    # A zone's abbreviation, such as CST, may mean several.
    return [
        parser.parse(text, dayfirst=order, tzinfos=lambda _, offset: offset or 0)
        for order in orders
    ]


def _in_utc(moment: datetime, is_end: bool) -> datetime:
    if is_end and not moment.utcoffset() and moment.time() == time():
        moment = moment.replace(hour=23, minute=59, second=59)
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def day_first_in(cell: str) -> bool | None:
    """Whether the cell shows by itself that its day stands before its month, or after."""
    found = _DAY_OR_MONTH_FIRST.match(cell.strip())
    if not found:
        return None
    if int(found[3]) > _MONTHS:
        return False
    return True if int(found[1]) > _MONTHS or found[2] == "." else None


def ends_of_period(cell: str) -> list[str]:
    """The start and the end in a cell such as "2026-01-01/2026-01-31", or else the one text."""
    return _BETWEEN.split(cell.strip(), maxsplit=1)


def stamp(moment: datetime) -> str:
    """A moment in UTC as text that sorts by time, such as "2026-01-31T23:59:59Z"."""
    return moment.isoformat(timespec="seconds").replace("+00:00", "Z")
