"""What a source's path says: its shop, its date, and which part of a feed it is. No Spark."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import Literal

from upm_spark.feeds.formats.detect import TEXT_FORMATS

_TEXT_ENDINGS = [ending for text_format in TEXT_FORMATS for ending in text_format.endings]
_BINARY_ENDINGS = ["xlsx", "xlsm", "xls", "ods", "parquet", "pq", "gz", "gzip", "zip"]
ENDINGS = re.compile(rf"(\.({'|'.join(_TEXT_ENDINGS + _BINARY_ENDINGS)}))+$", re.IGNORECASE)

_MONTHS = "january february march april may june july august september october november december"
_MONTH_STARTS = [name[:3] for name in _MONTHS.split()]
_YEAR, _MONTH, _DAY = r"20\d\d", "(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
_SHORT_MONTH, _SHORT_DAY = f"(?:{_MONTH}|[1-9])", f"(?:{_DAY}|[1-9])"
_MONTH_NAME = f"(?i:{'|'.join([*_MONTHS.split(), *_MONTH_STARTS])})"
_HOUR, _SIXTY = r"(?:[01]\d|2[0-3])", r"[0-5]\d"
# Strict, as other numbers in a name tend to be a shop's or a page's.
_DATE = re.compile(
    rf"""(?:(?<![A-Za-z])(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[-_ ]|year=)?(?<!\d)(?:
        (?P<date>
            {_YEAR}[-_./]?{_MONTH}[-_./]?{_DAY} | {_YEAR}[-_.]{_SHORT_MONTH}[-_.]{_SHORT_DAY}
          | {_YEAR}/month={_SHORT_MONTH}/day={_SHORT_DAY} | {_YEAR}-{_MONTH}
          | (?:{_DAY}{_MONTH}|{_MONTH}{_DAY}){_YEAR}
          | {_SHORT_DAY}[-_.]{_SHORT_DAY}[-_.]{_YEAR}
          | {_DAY}[-_.]{_DAY}[-_.][23]\d | [23]\d-{_MONTH}-{_DAY} | \d\d?\.{_SHORT_MONTH}\.[23]\d
          | {_YEAR}[-_. ]?{_MONTH_NAME}[-_. ]?{_SHORT_DAY}
          | {_SHORT_DAY}[-_. ]?{_MONTH_NAME}[-_. ]?(?:20)?[23]\d
          | (?<![A-Za-z]){_MONTH_NAME}[-_. ]?{_SHORT_DAY}[-_., ]{{0,2}}{_YEAR}
        )
        (?:(?![-_. ]00\d\d(?!\d))  # 0001 is likelier to number a part
            [T_ .-]?(?P<time>(?:{_HOUR}[-_:.h]?|\d[-:.]){_SIXTY}(?:[-_:.m]?{_SIXTY}s?)?)
            (?:[-_.]?\d{{3}}(?:\d{{3}})?)?(?:Z|\+\d\d[-:]?\d\d)?
          | T?(?P<hour>{_HOUR})
        )?
        | (?P<epoch>1[6-9]\d{{8}})(?:\d{{3}}|\.\d+)?  # seconds or milliseconds since 1970
    )(?!\d)""",
    re.VERBOSE,
)
# In a name whose dates are stars. A bare number anywhere but after the date may be a shop's.
_PART = re.compile(
    r"(?i)(?:(?<![a-z])(?:part|page|chunk|batch)[-_. ]?\d+(?:[-_ ]?of[-_ ]?\d+)?|[-_ ]p\d{1,3}"
    r"|\d+[-_ ]?of[-_ ]?\d+|(?<=\*)[-_. ](?:0+)?\d\d?)(?=[-_. *]*$)"
)
_GAP = re.compile(r"([-_. ]?)[-_. (\[]*\*[-_. *)\]]*")
Order = Literal["day first", "month first", "year first"]
_FIRST_YEAR = 2020


def undated(source: str) -> str:
    """Returns the path with a star for each date or time."""
    return _DATE.sub("*", source)


def with_flat_dates(source: str) -> str:
    """Returns a path of the same length, in which a date such as 2026/12/30 is one name."""
    return _DATE.sub(lambda date: date[0].replace("/", "-"), source)


def without_gaps(starred: str) -> str:
    """Returns a name without its stars, and without the signs that set those off."""
    return _GAP.sub(r"\1", starred).strip("-_. ") if "*" in starred else starred


def split_name(name: str) -> tuple[str, str]:
    """Returns a file's name without its endings, dates and part number, and that number."""
    stem = ENDINGS.sub("", re.sub(r"(?<=[a-z])[-_.]\*$", "", undated(name)))
    part = _PART.search(stem)
    return without_gaps(_PART.sub("*", stem)), part[0].strip("-_. ") if part else ""


def path_parts(source: str) -> list[str]:
    """Returns the names of the source's folders, or of its catalog and schema, and then its own."""
    return source.strip("`").split("`.`") if source.startswith("`") else source.split("/")


def file_names(source: str) -> tuple[str, str]:
    """Returns the shop that the path names, and the same with its folder in front.

    A file or folder that is named only by its date or number goes by the folder above.
    """
    *folders, name = path_parts(undated(source))
    names = [without_gaps(folder) for folder in folders if not folder.endswith("=*")]
    *_, folder, stem = "", "", *filter(None, [*names, split_name(name)[0]])
    return stem, f"{folder}/{stem}"


def moments(source: str, order: Order) -> tuple[datetime, ...] | None:
    """Returns the dates in the path, outermost first. None if one is impossible in that order."""
    with suppress(ValueError):
        return tuple(_moment(found, order) for found in _DATE.finditer(source))
    return None


def _moment(found: re.Match[str], order: Order) -> datetime:
    if found["epoch"]:
        return datetime.fromtimestamp(int(found["epoch"]), UTC)
    date = found["date"]
    if name := re.search(_MONTH_NAME, date):
        day, year = map(int, re.findall(r"20\d\d$|^20\d\d|\d\d?", date))
        day, year = (year, day) if re.match(_YEAR, date) else (day, year)
        month = _MONTH_STARTS.index(name[0][:3].lower()) + 1
    elif parts := re.fullmatch(rf"({_YEAR})\D*({_SHORT_MONTH})\D*(\d\d?)?", date):
        year, month, day = map(int, parts.groups("1"))
    else:
        day, month, year = map(int, re.findall(r"20\d\d$|\d\d?", date))
        # Between points, every country puts the day first.
        if order == "month first" and "." not in date:
            day, month = month, day
        elif order == "year first" and "." not in date:
            day, year = year, day
    time = re.findall(r"\d\d?", found["time"] or found["hour"] or "")
    hour, minute, second, *_ = *map(int, time), 0, 0, 0
    moment = datetime(2000 + year % 100, month, day, hour, minute, second, tzinfo=UTC)
    if year < 100 and not _FIRST_YEAR <= moment.year <= datetime.now(UTC).year + 1:
        raise ValueError("those two digits are no year")
    return moment
