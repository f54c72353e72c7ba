"""Finds the columns that identify an offer: its id, and the vendor within which that is unique."""

import re
from collections import defaultdict
from collections.abc import Sequence

from upm_spark.feeds.content.hints import (
    LINK,
    MAKER,
    MEASURE,
    OF_SOMETHING_ELSE,
    TIME,
    Hint,
    ends_in_usual_name,
    words_of,
)
from upm_spark.feeds.content.sample import Finding, Sample, share
from upm_spark.feeds.names import NAMES, plain

_ID = Hint(
    "id uid guid uuid aid pid sku* code* kod* kód cod codigo ref reference* key number nummer* "
    "artnr артикул* арт код* ид מקט 番号* 编号* 货号* 코드* asin"
)
_NUMBER = Hint("no nr num numero номер")
_ARTICLE = Hint("item art* product* produkt* part cat catalog* katalog* vare* stock")
# A row's number changes when a row is added above it.
_ROW_NUMBER = re.compile(
    r"(?:|pos|position|no|nr|n|num|number|lfdnr|lp|rb|rbr|sno|slno|srno|row|rownumber|line|lineno|"
    r"index|idx|unnamed0|seq|order|sortorder|noпп|пп|nпп|noзп|номер|stt|序号)"
)
_NOT_AN_ID = Hint("price* preis* цена cost* amount phone zip postcode views sold sales hash token")
# Seconds or milliseconds since 1970, in recent years.
_TIMESTAMP = re.compile(r"1[5-9]\d{8}(\d{3})?")
_TOKEN = re.compile(r"(?=\D*\d)(?!\d+[.,]\d\d?$|\d{4}-\d\d-\d\d|.*://)[\w./#:-]{1,64}")
# With no hint in the name, a few different numbers may as well be quantities.
_FEWEST_BARE_NUMBERS = 20
_FEWEST_UNHINTED = 3
_LEAST_FILLED_SHARE = 0.95
# An id that this many different titles share, on average, identifies nothing.
_TITLES_PER_ID, _FEWEST_TITLES = 2, 3

_FILLERS = frozenset("name nombre nom nome title slug domain de del du da offers offer".split())
_WRAPPERS = frozenset("offers offer listing listings item product".split())
_DOMAIN = re.compile(r"(?:[a-z0-9-]+\.)+(?!jpg|png|gif|pdf|webp|html|xml)[a-z]{2,6}")
_SHOP_NAME = re.compile(r"(?=.*[^\W\d_]{3})(?:[^\s/>]{1,30} ){0,3}[^\s/>]{1,30}")
_NOT_A_VENDOR = Hint("cat lang* locale country currency colour color status type condition")
# Titles under one id that share more of their words are variants or translations of one product.
_MOST_SHARED_WORDS = 0.3


def identifies_nothing(sample: Sample, column: str, vendor: str | None, title: str) -> bool:
    """Whether so many different titles share the column's values that it cannot be the id."""
    rows = zip(sample.cells(vendor), sample.cells(column), sample.cells(title), strict=True)
    offers = {row for row in rows if row[1] and row[2]}
    keys = {row[:2] for row in offers}
    return len(offers) >= _FEWEST_TITLES and len(offers) >= _TITLES_PER_ID * len(keys)


def find_id(sample: Sample, columns: Sequence[str], vendor: str | None) -> Finding | None:
    """Returns the first of the likeliest columns in which every offer has a code of its own."""
    # A first column with no name is the index that pandas writes.
    index = "column 1" if "column 2" not in columns else None
    found = [name for name in columns if name != index and _holds_ids(sample, name, vendor)]

    def rank(name: str) -> tuple[int, int, int]:
        return -_strength_of_name(name), name.count("."), _rank_of_values(sample.values(name))

    best = min(found, key=rank, default=None)
    return Finding(best, "every offer has a code of its own in it") if best else None


def counts_rows(values: Sequence[str]) -> bool:
    """Whether the values are 1, 2, 3 and so on, or the same from 0."""
    return any(values == [str(first + at) for at in range(len(values))] for first in (0, 1))


def _rank_of_values(values: Sequence[str]) -> int:
    """Article codes come first. Numbers of mixed lengths may be unique only by chance."""
    if counts_rows(values):
        return 1
    return 2 if all(map(str.isdigit, values)) and len(set(map(len, values))) > 1 else 0


def _strength_of_name(name: str) -> int:
    if ends_in_usual_name(name, "id"):
        return 2
    return int(_ID.fits(name) or (_NUMBER.fits(name) and _ARTICLE.fits(name)))


def _holds_ids(sample: Sample, column: str, vendor: str | None) -> bool:
    is_hinted = _strength_of_name(column) > 0
    # eBay calls the SKU a "custom label".
    others = (LINK, TIME, _NOT_AN_ID) + (() if "sku" in plain(column) else (OF_SOMETHING_ELSE,))
    if any(hint.fits(column) for hint in others) or _ROW_NUMBER.fullmatch(plain(column)):
        return False
    if not is_hinted and (MEASURE.fits(column) or "." in column or len(sample) < _FEWEST_UNHINTED):
        return False
    if sample.filled_share(column) < _LEAST_FILLED_SHARE or not sample.is_unique(column, vendor):
        return False
    values = sample.spread(column)
    if is_hinted:
        return all(len(value) <= 100 and "://" not in value for value in values)
    if all(map(_TIMESTAMP.fullmatch, values)):
        return False
    if all(map(str.isdigit, values)) and len(values) < _FEWEST_BARE_NUMBERS:
        return (
            len(set(map(len, values))) == 1
            and len(values[0]) > len("999")
            and not _are_round(values)
        )
    return all(map(_TOKEN.fullmatch, values))


def _are_round(numbers: Sequence[str]) -> bool:
    return all(number.endswith(("0", "9")) for number in numbers)


def find_vendor(
    sample: Sample, columns: Sequence[str], title: str, id_column: str | None
) -> Finding | None:
    """Returns the column that names several shops, if just one does."""
    columns = [
        name
        for name in columns
        if sample.filled_share(name) >= _LEAST_FILLED_SHARE
        and sample.distinct(name) > 1
        and not any(hint.fits(name) for hint in (OF_SOMETHING_ELSE, MAKER, MEASURE, _NOT_A_VENDOR))
    ]
    # Under "sellers" stands a count as often as a name.
    plurals = [name for name in columns if all(map(_SHOP_NAME.fullmatch, sample.spread(name)))]
    named = [name for name in columns if _is_named_like_a_shop(name)]
    if named := named or [
        name for name in plurals if plain(name).removesuffix("s") in NAMES["vendor"]
    ]:
        return Finding(named[0], "its name is a shop's, and it holds several")
    domains = [name for name in columns if all(map(_DOMAIN.fullmatch, sample.spread(name)))]
    if len(domains) == 1:
        return Finding(domains[0], "its values are shops' domains")
    if id_column is None or not _are_ids_of_unrelated_titles(sample, id_column, title):
        return None
    separating = [
        name
        for name in columns
        if all(map(_SHOP_NAME.fullmatch, sample.spread(name)))
        and sample.is_unique(id_column, name)
        and sample.distinct(name) <= max(_FEWEST_BARE_NUMBERS, len(sample) // 10)
    ]
    if len(separating) != 1:
        return None
    return Finding(separating[0], f"{id_column!r} repeats, but never within one of its values")


def _is_named_like_a_shop(name: str) -> bool:
    """As "offers.programName" and "nombre_tienda" are."""
    outer, _, inner = name.partition(".")
    if inner and plain(outer) in _WRAPPERS:
        name = inner
    words = [word for word in words_of(name) if word not in _FILLERS]
    return plain(name) in NAMES["vendor"] or (len(words) == 1 and words[0] in NAMES["vendor"])


def _are_ids_of_unrelated_titles(sample: Sample, id_column: str, title: str) -> bool:
    """Whether ids repeat as different shops' do, on products that have nothing in common."""
    titles = defaultdict(list)
    for offer_id, text in zip(sample.cells(id_column), sample.cells(title), strict=True):
        if re.search(r"[1-9]", offer_id):  # "n/a" and "0" repeat for another reason
            titles[offer_id].append(set(text.casefold().split()))
    pairs = [each[:2] for each in titles.values() if len(each) > 1]
    repeats = sum(map(len, titles.values())) - len(titles)
    unrelated = [len(a & b) <= _MOST_SHARED_WORDS * min(len(a), len(b)) for a, b in pairs]
    return repeats >= max(2, len(sample) // 20) and share(unrelated) > 0.5
