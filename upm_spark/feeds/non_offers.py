"""Recognises the rows that describe no product: totals, section headings and second headers."""

import math
import re
from collections import Counter
from collections.abc import Sequence

from upm_spark.feeds.columns import Columns, likeliest_columns
from upm_spark.feeds.content.sample import share
from upm_spark.feeds.content.titles import is_hinted
from upm_spark.feeds.formats.records import NOT_AN_OFFER, Malformed, Record
from upm_spark.feeds.values.prices import rough_price

# "Total" also makes engine oil, so these words count only alone, or in a row that has no id.
TOTAL_WORDS = (
    "totals?|sum|summe|gesamt(?:betrag|wert|preis)?|totale|totaal|totalt|suma|summa"
    "|razem|celkem|spolu|ukupno|összesen"
    "|yhteensä|toplam|σύνολο|всего|всього|разом|общо|合计|合計|总计|小计|小計|합계|المجموع|סה.כ"
)
# No product's title starts with one of these.
SURE_TOTAL_WORDS = (
    "sub-?total|grand total|total général|total general|sous-total|gesamtsumme|zwischensumme"
    "|gesamtergebnis|genel toplam|итого|общий итог|підсумок|всего наименований"
)
_TOTAL = re.compile(
    rf"(?i)\W*(?:{TOTAL_WORDS})(?: (?:items|products|value|amount|net|gross|netto|brutto|ht|ttc))?"
    rf"(?:\W*|\s*[:(]\s*\d.*)|\W*(?:{SURE_TOTAL_WORDS})\b.*"
)
_TOTAL_OF_A_SECTION = re.compile(rf"(?i)(?:{TOTAL_WORDS}) \D+|\D+ (?:{TOTAL_WORDS})\W*")
# Two words, the first of which no total starts with.
_USUAL_TITLE = re.compile(rf"(?i)(?!{TOTAL_WORDS}|{SURE_TOTAL_WORDS})\w\S*+ +\S")
_LONGEST_TOTAL = 80
_DIGIT = re.compile(r"\d")
_NUMBERING = re.compile(r"(?:\d{1,2}\.)+\d{0,2} (?=\D+$)|\d{1,2}\) ")
_DECORATED = re.compile(r"(?:[-=*#>]{2}|[*#] ).*|.*:")
_INSTRUCTION = re.compile(r"(?i)\W*(?:required|optional|mandatory|pflicht|obligat|обязательн)")
# A column that this share of the offers fill is one that a heading stands out by leaving empty.
_USUAL_SHARE = 0.6
_MOST_WORDS_IN_A_HEADING = 3
# Its text, a code, and a cell of blanks.
_MOST_CELLS_IN_A_HEADING = 3
# Templates put up to this many rows of labels, keys and instructions below their header.
_HEADER_ROWS = 4
# Two prices may add up to a third by chance.
_FEWEST_SUMMANDS = 3


class NonOffers:
    """Judges a file's records by what its first ones have in common."""

    def __init__(self, sample: Sequence[Record], columns: Columns, is_table: bool) -> None:
        self._title = columns.title
        self._id = columns.id or ""
        self._gtins = columns.gtins
        self._prices = columns.details.ranked.get("price", ())
        # Other formats leave out fields at will, and have no headings.
        self._usual = _usual_columns(sample, columns.title) if is_table else set()
        titles = [record.get(columns.title, "") for record in sample]
        self._are_titles_upper = share(list(map(str.isupper, titles))) > _USUAL_SHARE
        self._have_titles_digits = share(list(map(_DIGIT.search, titles))) >= 1 - _USUAL_SHARE
        self._numeric = [
            name
            for name in (self._id, *self._gtins[:1], *self._prices)
            if share([_DIGIT.search(record.get(name, "")) for record in sample]) >= 1 - _USUAL_SHARE
        ]
        self._is_table = is_table
        self._is_at_top = True
        # A table that has sections starts with one, if need be below a second header.
        self._has_sections = any(not self._filled(record) for record in sample[:2])
        coded = [self._is_coded_heading(record) for record in sample]
        self._has_coded_sections = self._have_titles_digits and sum(coded) > 1 and coded[0]

    def rejected_in(self, block: list[Record | Malformed]) -> list[Record | Malformed]:
        """Returns the block with a reject in the place of each record that is no offer."""
        top = _HEADER_ROWS if self._is_at_top else 0
        self._is_at_top = False
        if not (top or self._is_table):
            return block
        block = list(block)
        for at in self._doubtful(block, top):
            record = block[at]
            if type(record) is dict and self._is_none(record, at < top):
                block[at] = self._reject(record)
        if top and (at_sum := self._last_row_if_a_sum(block)):
            block[-1] = self._reject(at_sum)
        return block

    def _doubtful(self, block: list[Record | Malformed], top: int) -> list[int]:
        """The places of the rows that need a closer look: few, in most files."""
        key = self._id or self._title
        # Where nothing has a price, a heading shows by the other cells that it leaves empty.
        price = self._prices[-1] if self._prices else min(self._usual, default=key)
        is_usual = _DIGIT.search if self._id else _USUAL_TITLE.match
        doubtful = (
            at
            for at, record in enumerate(block[top:], start=top)
            if type(record) is dict and not (record.get(price) and is_usual(record.get(key, "")))
        )
        return [*range(min(top, len(block))), *doubtful]

    def _last_row_if_a_sum(self, block: list[Record | Malformed]) -> Record | None:
        """In any language, a total has no id, a word or two, and the sum of the prices above."""
        last = block[-1] if block else None
        if not isinstance(last, dict) or not self._prices or last.get(self._id):
            return None
        if not _is_short_and_plain(last.get(self._title, "")):
            return None
        cells = (each.get(self._prices[-1], "") for each in block if isinstance(each, dict))
        *prices, total = [rough_price(cell) or 0 for cell in cells]
        is_sum = total and math.isclose(total, sum(prices))
        is_telling = len(prices) >= _FEWEST_SUMMANDS or self._id in self._usual
        return last if is_sum and len(prices) > 1 and is_telling else None

    def _is_coded_heading(self, record: Record) -> bool:
        if len(self._usual) <= 2 or self._usual.isdisjoint(self._prices):
            return False
        if not _is_short_and_plain(record.get(self._title, "")):
            return False
        return self._filled(record) == [self._id]

    def _reject(self, record: Record) -> Malformed:
        cells = filter(None, map(str.strip, (record.get(self._title, ""), *record.values())))
        return Malformed(next(cells, ""), NOT_AN_OFFER)

    def _is_none(self, record: Record, is_at_top: bool) -> bool:
        offer_id = record.get(self._id, "").strip()
        is_priced = any(map(record.get, self._prices))
        title = record.get(self._title, "").strip()
        if self._is_total(record, title, offer_id):
            return True
        if title.endswith(":") and self._usual and not (offer_id or is_priced):
            return True  # a label, such as "Of which tax:"
        if title and (is_at_top or title.casefold() == self._title.casefold()):
            return self._is_header(record, title) or self._is_heading(record, title)
        return bool(title) and not is_priced and self._is_heading(record, title)

    def _is_total(self, record: Record, title: str, offer_id: str) -> bool:
        if offer_id:
            return bool(_TOTAL.fullmatch(offer_id[:_LONGEST_TOTAL]))
        if len(title) > _LONGEST_TOTAL:
            return False
        if title.isdigit():  # a count, beside the word
            return any(_TOTAL.fullmatch(cell[:_LONGEST_TOTAL]) for cell in record.values())
        if self._id in self._usual and _TOTAL_OF_A_SECTION.fullmatch(title):
            is_sparse = len(self._filled(record)) <= max(1, len(self._usual) // 2)
            return is_sparse and not any(map(record.get, self._gtins))
        return bool(_TOTAL.fullmatch(title))

    def _filled(self, record: Record) -> list[str]:
        return [name for name, cell in record.items() if name != self._title and cell.strip()]

    def _is_header(self, record: Record, title: str) -> bool:
        if sum(bool(_INSTRUCTION.match(cell)) for cell in record.values()) > 1:
            return True
        # A name may end in the length of its code, as "ean13" does.
        labels = [re.sub(r"(?<=\D)1[0234]$", "", record.get(name, "")) for name in self._numeric]
        if any(map(_DIGIT.search, [title, *labels])):
            return False
        words = sum(len(label.strip()) > 1 and label.lower() != "n/a" for label in labels)
        if likeliest_columns([title], "title"):
            return words > 0 or title.casefold() == self._title.casefold()
        is_name = len(title.split()) <= _MOST_WORDS_IN_A_HEADING
        return is_name and words == len(labels) and words + is_hinted(title) > 1

    def _is_heading(self, record: Record, title: str) -> bool:
        if not self._usual or sum(map(bool, record.values())) > _MOST_CELLS_IN_A_HEADING:
            return False
        if len(filled := self._filled(record)) > 1:
            return False
        has_prices = not self._usual.isdisjoint(self._prices)
        is_decorated = bool(_DECORATED.fullmatch(title))
        is_shouted = title.isupper() and not (self._are_titles_upper or _DIGIT.search(title))
        stands_out = is_decorated or is_shouted or bool(_NUMBERING.match(title))
        if filled:  # a section may have a code, as the offers do
            if self._has_coded_sections and self._is_coded_heading(record):
                return True
            return filled == [self._id] and stands_out and has_prices and len(self._usual) > 2
        if len(self._usual) > 2 or (has_prices and self._id in self._usual):
            return True
        # With so few columns, an offer that has no price looks the same.
        if not self._has_sections:
            return is_decorated
        is_short = _is_short_and_plain(title)
        if len(self._usual) > 1:
            return stands_out or is_short
        return has_prices and (stands_out or (is_short and self._have_titles_digits))


def _is_short_and_plain(title: str) -> bool:
    return 0 < len(title.split()) <= _MOST_WORDS_IN_A_HEADING and not _DIGIT.search(title)


def _usual_columns(sample: Sequence[Record], title: str) -> set[str]:
    """The columns, besides the title, that most offers fill. Rows like headings are left out."""
    rows = [[name for name, cell in record.items() if cell and name != title] for record in sample]
    for fewest_cells in (2, 1):
        offers = [row for row in rows if len(row) >= fewest_cells]
        if len(offers) >= (1 - _USUAL_SHARE) * len(sample):
            counts = Counter(name for row in offers for name in row)
            return {name for name, count in counts.items() if count >= _USUAL_SHARE * len(offers)}
    return set()
