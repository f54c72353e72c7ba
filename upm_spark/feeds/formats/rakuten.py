"""Rakuten Advertising's text catalog: an HDR line, rows with no column names, and a TRL line."""

import csv
import re
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime
from itertools import chain, islice
from typing import TextIO

from upm_spark.feeds.formats.records import (
    Malformed,
    Number,
    Reading,
    Record,
    Records,
    Truncated,
    Unreadable,
)
from upm_spark.feeds.formats.text import LEADING_BLANKS, excerpt, lines_of
from upm_spark.feeds.values.prices import rough_price

# In Rakuten's order. The dates are those of the sale, as in its XML.
_FIELDS = (
    "product id,product name,sku,primary category,secondary category,product url,image url,buy url,"
    "short description,long description,discount,discount type,sale price,retail price,"
    "sale begin date,sale end date,brand,shipping,keywords,manufacturer part number,manufacturer,"
    "shipping information,availability,upc,class id,currency,m1,pixel"
).split(",")
# Ten attributes follow, whose meanings depend on the class. A delta's rows then end in I, U or D.
_FULL_WIDTH = len(_FIELDS) + 10
_CLOTHING, _CLOTHING_ATTRIBUTES = "60", {"size": 30, "colour": 32}
# Other systems write HDR lines too, so a wide row, the trailer or the file's end must follow.
_START = re.compile(
    r"HDR\|\d+\|[^\r\n]*\|[\d/: -]+"
    rf"(?=[\r\n]++(?:TRL\||(?:[^|\r\n]*+\|){{{len(_FIELDS) - 1}}}|[^\r\n]*+\Z)|\Z)"
)
# Enough that a few rows with a stray pipe do not pass for the usual ones.
_SAMPLE_LINES = 100


def is_rakuten(_path: str, head: str) -> bool:
    """Whether the file starts with `HDR|advertiser's number|name|time`."""
    return _START.match(head) is not None


def read_rakuten(text: TextIO, reading: Reading) -> Records:
    """Yields each row with the header's advertiser and time, and checks the trailer's count."""
    reading.format = "Rakuten Advertising's catalog"
    lines = filter(None, (line.strip(LEADING_BLANKS) for line in lines_of(text)))
    of_the_file = _header(next(lines))
    first = list(islice(lines, _SAMPLE_LINES))
    widths = Counter(width for width in map(len, map(_cells, first)) if width >= len(_FIELDS))
    usual_width = max(sorted(widths), key=widths.__getitem__, default=0)
    rest = chain(first, lines)
    for count, line in enumerate(rest):
        if line.startswith("TRL|"):
            _check_trailer(line, count, is_last=next(rest, None) is None)
            return
        cells = _cells(line)
        yield _offer(cells) | of_the_file if len(cells) == usual_width else Malformed(line)
    raise Truncated("it has no TRL line at its end, so it may be cut off.")


def _header(line: str) -> Record:
    """The time lets a delta's row beat that of an earlier file."""
    number, _, rest = line.removeprefix("HDR|").partition("|")
    name, _, time = rest.rpartition("|")
    with suppress(ValueError):  # older files put the year first
        time = datetime.strptime(time, "%m/%d/%Y %H:%M:%S").replace(tzinfo=UTC).isoformat()
    return {"advertiser": name or number, "advertiser id": number, "timestamp": time}


def _check_trailer(line: str, count: int, is_last: bool) -> None:
    stated = line.split("|")[1].strip()
    if not re.fullmatch(f"0*{count}", stated):
        raise Unreadable(
            f"it has {count:,} rows, and its TRL line says {excerpt(stated)}, so it may be cut "
            "off. Fetch it again."
        )
    if not is_last:
        raise Unreadable("it goes on after its TRL line. Keep each catalog in a file of its own.")


def _cells(line: str) -> list[str]:
    """A field may be quoted, but most quotes are only text, and none spans lines."""
    if '"' in line:
        with suppress(csv.Error):
            return next(csv.reader([line], delimiter="|", strict=True))
    return line.split("|")


def _offer(cells: list[str]) -> Record:
    offer = dict(zip(_FIELDS, cells, strict=False))
    offer["product id"] = offer["product id"] or offer["sku"]
    if offer["discount"] and not rough_price(offer["sale price"]):
        offer["sale price"] = _discounted(offer)
    is_clothing = offer["class id"] == _CLOTHING and len(cells) >= _FULL_WIDTH
    offer |= {name: cells[at] if is_clothing else "" for name, at in _CLOTHING_ATTRIBUTES.items()}
    if len(cells) > _FULL_WIDTH:
        # A reject would leave the stored offer as it is, whereas this takes it out of stock.
        offer["is deleted"] = "yes" if cells[-1] == "D" else "no"
    return offer


def _discounted(offer: Record) -> str:
    """The retail price less the discount. Empty if that leaves no lower price."""
    price, discount = (rough_price(offer[name]) or 0 for name in ("retail price", "discount"))
    savings = {"amount": discount, "percentage": price * discount / 100}
    saving = savings.get(offer["discount type"].lower(), 0)
    return Number(round(price - saving, 2)) if 0 < saving < price else ""
