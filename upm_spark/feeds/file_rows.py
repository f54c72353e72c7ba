"""Makes a standard row of each of a file's records."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from upm_spark.feeds import variants
from upm_spark.feeds.columns import Columns
from upm_spark.feeds.details import NO_DETAILS, DetailReader
from upm_spark.feeds.formats.records import Malformed, Record, Variant
from upm_spark.feeds.limits import TITLE_CHARACTERS
from upm_spark.feeds.mojibake import repaired
from upm_spark.feeds.values.sales import Doubts

# vendor, offer_id, title, within, gtin, carried, reason, and then READ_COLUMNS
FileRow = tuple[Any, ...]
_SURROGATE = re.compile("[\ud800-\udfff]")
# Bounds the memory for the ids that are watched for repeats, to about 70 MB.
_MOST_WATCHED_IDS = 1_000_000
_LONGEST_EXAMPLE = 60


class RowMaker:
    """Reads records by the chosen columns, and notes what it had to mend."""

    def __init__(self, sample: Sequence[Record], columns: Columns) -> None:
        self._columns = columns
        self._doubts = Doubts()
        self._details_of = DetailReader(columns.details, self._doubts)
        self._is_id_a_guess = columns.is_id_a_guess
        self._are_variant_ids_local = _are_variant_ids_local(sample, columns)
        # The shop never said that a guessed id, or a variant's, is unique in the file.
        self._is_watching = self._is_id_a_guess or any(isinstance(each, Variant) for each in sample)
        self._keys: set[int] = set()
        self._repeats = 0
        self._repaired = ""

    @property
    def warnings(self) -> list[str]:
        """What the user should know of the rows so far."""
        warnings = self._doubts.warnings()
        if self._repaired:
            warnings.append(
                f"it has twice-encoded UTF-8, which was repaired, as in {self._repaired!r}."
            )
        if self._repeats:
            warnings.append(
                f"{self._repeats:,} of its offers repeat a value of {self._columns.id!r}, so their "
                "ids are derived from their titles. Name a better column with --id-column."
            )
        return warnings

    def rows(self, records: Sequence[Record | Malformed], columns: Columns) -> Iterator[FileRow]:
        """Yields each record's row. The columns may have gained since the records before."""
        if columns.details != self._columns.details:
            self._details_of = DetailReader(columns.details, self._doubts)
        self._columns = columns
        details_of = self._details_of if columns.details.names else None
        code_of = columns.details.notation.code
        for record in records:
            if isinstance(record, Malformed):
                text = _storable(record.text[:TITLE_CHARACTERS])
                yield None, None, text, None, None, [], record.reason, *NO_DETAILS
                continue
            vendor = record.get(columns.vendor, "") if columns.vendor else None
            offer_id = record.get(columns.id, "") if columns.id else ""
            title, codes = record.get(columns.title, ""), record
            if isinstance(record, Variant):
                self._is_watching = True
                title, offer_id = variants.title_of(record, columns.title), self._variant_id(record)
                codes = record if record.shares_gtin else record.own
            elif columns.id_parts:
                offer_id = columns.id_of(record)
            if self._is_watching and offer_id and self._is_repeat(vendor, offer_id, title):
                offer_id = ""
            title = title[: TITLE_CHARACTERS + 1]  # one character over shows that it is too long
            reason = None
            if not f"{vendor}{offer_id}{title}".isascii():
                vendor = vendor and self._text(vendor)
                offer_id, title = _storable(offer_id), self._text(title)
                reason = "undecodable text" if "\ufffd" in f"{vendor}{offer_id}{title}" else None
            within = _cell(record, columns.within) if columns.within else None
            gtin = (_storable(code_of(codes, columns.gtins)) or None) if columns.gtins else None
            carried = [_cell(record, name) for name in columns.carry] if columns.carry else []
            details = details_of(record) if details_of else NO_DETAILS
            yield vendor, offer_id or None, title or None, within, gtin, carried, reason, *details

    def _text(self, text: str) -> str:
        if text.isascii():
            return text
        mended = repaired(text) if len(text) <= TITLE_CHARACTERS else text
        if mended is not text and not self._repaired:
            self._repaired = mended[:_LONGEST_EXAMPLE]
        return _storable(mended)

    def _variant_id(self, variant: Variant) -> str:
        if self._columns.id is None:
            return ""
        own = variants.own_id(variant, self._columns.id)
        if own and not self._are_variant_ids_local:
            return own
        return variants.id_within_product(variant, self._columns.id)

    def _is_repeat(self, vendor: str | None, offer_id: str, title: str) -> bool:
        """Whether another offer has this key. A row that the shop itself repeats is left alone."""
        key, offer = hash((vendor, offer_id)), hash((vendor, offer_id, title))
        is_repeat = key in self._keys and (self._is_id_a_guess or offer not in self._keys)
        if len(self._keys) < _MOST_WATCHED_IDS and not is_repeat:
            self._keys.update([key] if self._is_id_a_guess else [key, offer])
        self._repeats += is_repeat
        return is_repeat


def _are_variant_ids_local(sample: Sequence[Record], columns: Columns) -> bool:
    """Whether variants are numbered within each product, or in a series that products use too."""
    column, vendor = columns.id or "", columns.vendor or ""
    own = [
        (record.get(vendor), variants.own_id(record, column), record.product.get(column))
        for record in sample
        if isinstance(record, Variant) and variants.own_id(record, column)
    ]
    keys = {key[:2] for key in own}
    plain = {(each.get(vendor), each.get(column)) for each in sample if type(each) is dict}
    return len(keys) < len(set(own)) or not keys.isdisjoint(plain)


def _storable(text: str) -> str:
    """JSON can spell half a surrogate pair, which no table can hold."""
    return text if text.isascii() else _SURROGATE.sub("\ufffd", text)


def _cell(record: Record, name: str | None) -> str | None:
    return (_storable(record.get(name, "")) or None) if name else None
