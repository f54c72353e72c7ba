"""Finds the column of valid check digits."""

import re
from collections.abc import Sequence

from upm_spark.feeds.check_digits import RESTRICTED, RUINED, bare_code, checked_code
from upm_spark.feeds.content.hints import OF_SOMETHING_ELSE, Hint, ends_in_usual_name
from upm_spark.feeds.content.sample import Finding, Sample

_BARCODE = Hint(
    "gtin* ean eans upc upcs isbn* jan barcod* barkod* vonalkód viivakoodi kreskowy čárový "
    "strichcode streckkod* stregkode "
    "штрих* баркод* ברקוד* 条码* 条形码* 바코드*"
)
# A carton's code is another product's, and a company's location number has the same check digit.
_NOT_THE_OFFERS = Hint(
    "case carton* karton* outer pallet* palette box vpe umkarton inner bundle multipack короб* "
    "gln iln chain successor replacement* predecessor old alternative recommended gift* "
    "component*"
)
_CODE = re.compile(r"\d(?:\D?\d){7}")
# One number in ten passes by chance, and shops mistype a few.
_LEAST_VALID_SHARE = 0.7
# With no hint in the name, one valid code may be luck.
_FEWEST_UNHINTED = 2
# Shops often give their own numbers 8 digits and a check digit.
_SHORT_DIGITS = 8
# A maker's number is on many different titles, and a GTIN on one or a few.
_LEAST_CODES_PER_TITLE = 0.2


def count_gtins(sample: Sample, column: str) -> int:
    """About how many records have a valid code, or one that a spreadsheet has rounded."""
    values = sample.spread(column)
    valid = sum(bool(checked_code(bare_code(value)) or re.match(RUINED, value)) for value in values)
    return round(valid * len(sample.values(column)) / max(len(values), 1))


def find_gtins(sample: Sample, columns: Sequence[str], title: str) -> list[Finding]:
    """Returns the columns that hold GTINs, the likeliest first."""
    found = [name for name in columns if _holds_gtins(sample, name, title)]
    counts = {name: count_gtins(sample, name) for name in found}
    found.sort(key=lambda name: (not _is_hinted(name), -counts[name]))
    return [Finding(name, "its values have valid check digits") for name in found]


def rivals_of(sample: Sample, found: Sequence[Finding]) -> list[str]:
    """Returns the columns after the first that give some record another code than it does."""
    first = [checked_code(bare_code(cell)) for cell in sample.cells(found[0].column)]
    rivals = []
    for name, _ in found[1:]:
        codes = (checked_code(bare_code(cell)) for cell in sample.cells(name))
        if any(a and b and a != b for a, b in zip(first, codes, strict=True)):
            rivals.append(name)
    return rivals


def may_be_an_id(column: str) -> bool:
    """Whether a column of GTINs is called something else, as "item key" is."""
    return not _is_hinted(column)


def _is_hinted(name: str) -> bool:
    return ends_in_usual_name(name, "gtin") or _BARCODE.fits(name)


def _holds_gtins(sample: Sample, column: str, title: str) -> bool:
    values = sample.spread(column)
    if values and re.match(RUINED, values[0]) and _is_hinted(column):
        return True  # so that the run warns of it
    if not any(map(_CODE.search, (value[:40] for value in values))):
        return False
    if OF_SOMETHING_ELSE.fits(column) or _NOT_THE_OFFERS.fits(column):
        return False
    codes = {code: checked_code(code) for code in set(map(bare_code, values)) if code}
    valid = {code: digits for code, digits in codes.items() if digits}
    trusted = [code for code, digits in valid.items() if not re.match(RESTRICTED, digits)]
    if not trusted or len(valid) < _LEAST_VALID_SHARE * len(codes):
        return False
    pairs = zip(sample.cells(column), sample.cells(title), strict=True)
    titles = {title for cell, title in pairs if cell}
    is_constant = sample.distinct(column) == 1 < len(titles)
    if is_constant or sample.distinct(column) < _LEAST_CODES_PER_TITLE * len(titles):
        return False
    has_long_codes = any(len(code) > _SHORT_DIGITS for code in trusted)
    return _is_hinted(column) or (has_long_codes and len(valid) >= _FEWEST_UNHINTED)
