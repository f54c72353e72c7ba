"""Finds the columns of prices and currencies. A wrong price misleads, so doubt means none."""

import re
from collections.abc import Sequence
from enum import Enum

from upm_spark.feeds.content.hints import LINK, MEASURE, OF_SOMETHING_ELSE, TIME, Hint
from upm_spark.feeds.content.sample import Finding, Sample, share
from upm_spark.feeds.values.currencies import CODES, MARK
from upm_spark.feeds.values.price_cells import LONGEST_PRICE, MOST_WITH_TAX
from upm_spark.feeds.values.price_labels import PER_UNIT
from upm_spark.feeds.values.price_names import PRICE, PriceName, price_name
from upm_spark.feeds.values.prices import rough_price

# Money, but not what a buyer pays for the offer.
_ANOTHER_AMOUNT = Hint(
    "old was previous before original compare rrp msrp uvp alt* anterior стар* cost* purchase "
    "einkauf* ek achat закуп* grundpreis per jedinicu jednostkowa measure discount* "
    "rabatt* скидка знижка saving* margin* commission cpc bid fee* deposit pfand porto postage "
    "freight fragt* frakt* rate installment* monthly max total sum summe сумма points bonus "
    "najniža sidrena lowest id code member* club* loyalty"
)
# In a price list this is the price, and beside another price it is that of a kilogram or litre.
_UNIT = Hint("unit*")
_TAX = Hint("tax* vat mwst ust tva iva btw dph pdv moms mva alv km pvm áfa kdv gst ндс пдв ддс φπα")
# Of several prices, these are for shoppers.
_RETAIL = Hint(
    "retail* sale sell* consumer gross brutto* incl* inkl* ttc vk verkauf* vente venta pvp "
    "розн* роздр* new ny* current"
)
_CENTS = re.compile(r"\d[.,]\d\d$")
_TENTHS = re.compile(r"\d[.,]\d$")
# As in 12.99, 19.9, 499 and 4990.
_CHARM = re.compile(r"(?:9|[.,]95|[.,]?90+|[98]80+)$")
_LETTER = re.compile(r"[^\W\d_]")
# A price may come with "from" or "c/u", and a title that names one has more letters.
_MOST_LETTERS = 4
_LEAST_READABLE_SHARE = 0.8
_LEAST_FILLED_SHARE = 0.3
_MOST = 0.5
# By chance a number has a shop's ending in one case of nine.
_LEAST_CHARM_SHARE = 0.3
_FEWEST_WHOLE_PRICES = 3


class _Evidence(Enum):
    """Why a column may be the price, the strongest first."""

    RETAIL = "its name and its values are a retail price's"
    NAME = "its name and its values are a price's"
    CURRENCY = "its values carry a currency"
    ENDINGS = "its values end as shops' prices do"
    UNIT = "it is the only price, though of a unit"
    DECIMALS = "its values have two decimals"


def likeliest_prices(sample: Sample, columns: Sequence[str]) -> list[Finding]:
    """Returns the columns with the strongest evidence of being the price: none, one or several."""
    found = {name: _evidence(sample, name) for name in columns}
    best = next((kind for kind in _Evidence if kind in found.values()), None)
    return [Finding(name, best.value) for name in columns if best and found[name] is best]


def find_gross(sample: Sample, columns: Sequence[str]) -> Finding | None:
    """Of just two columns, returns the one that is the other with a tax added, if either is."""
    if len(columns) != 2:
        return None
    ratios = ratios_of(sample, *columns)
    for name, each in zip(columns, ([1 / ratio for ratio in ratios], ratios), strict=True):
        if share([1 < ratio <= MOST_WITH_TAX for ratio in each]) >= _LEAST_READABLE_SHARE:
            return Finding(name, "it is another column's price with tax added")
    return None


def ratios_of(sample: Sample, column: str, other: str) -> list[float]:
    """The other column's amount over this one's, in each record that has both."""
    amounts = ([rough_price(cell) for cell in sample.cells(name)] for name in (column, other))
    return [b / a for a, b in zip(*amounts, strict=True) if a and b]


def is_named_with_tax(column: str) -> bool:
    """Whether the name has a word for a price and one for a tax, and is no other amount's."""
    if price_name(column) == PriceName("", frozenset({"gross"})):  # as in "Gross" and "incl. VAT"
        return True
    return PRICE.fits(column) and _TAX.fits(column) and not _ANOTHER_AMOUNT.fits(column)


def find_currency(sample: Sample, columns: Sequence[str]) -> Finding | None:
    """Returns the only column that holds nothing but ISO codes of currencies, if there is one."""
    found = [
        name
        for name in columns
        if sample.filled_share(name) > _MOST
        and CODES.issuperset(sample.values(name))
        and not any(hint.fits(name) for hint in (OF_SOMETHING_ELSE, _ANOTHER_AMOUNT))
    ]
    return Finding(found[0], "its values are codes of currencies") if len(found) == 1 else None


def _evidence(sample: Sample, column: str) -> _Evidence | None:
    """The best evidence for this column, or None if it has none."""
    is_named = PRICE.fits(column)
    if any(hint.fits(column) for hint in (OF_SOMETHING_ELSE, _ANOTHER_AMOUNT, MEASURE, LINK, TIME)):
        return None
    if PER_UNIT.search(column):
        return None
    if not is_named and (_TAX.fits(column) or column.startswith("param.")):
        return None
    values = [value for value in sample.spread(column) if value.strip("0.,")]
    if sample.filled_share(column) < _LEAST_FILLED_SHARE or not _are_amounts(values, is_named):
        return None
    if _UNIT.fits(column):
        return _Evidence.UNIT if is_named and len(set(values)) > 1 else None
    if is_named:
        return _Evidence.RETAIL if _RETAIL.fits(column) else _Evidence.NAME
    if share(list(map(MARK.search, values))) > _MOST:
        return _Evidence.CURRENCY
    with_cents = share(list(map(_CENTS.search, values)))
    with_decimals = with_cents + share(list(map(_TENTHS.search, values)))
    charm = share(list(map(_CHARM.search, values)))
    if with_cents and with_decimals > _MOST:
        return _Evidence.ENDINGS if charm >= _LEAST_CHARM_SHARE else _Evidence.DECIMALS
    is_varied = len(set(values)) >= _FEWEST_WHOLE_PRICES
    return _Evidence.ENDINGS if is_varied and charm > _MOST and not with_decimals else None


def _are_amounts(values: Sequence[str], is_named: bool) -> bool:
    def is_amount(text: str) -> bool:
        if len(text) > LONGEST_PRICE or not rough_price(text):
            return False
        rest, marks = MARK.subn("", text)
        return len(_LETTER.findall(rest)) <= (_MOST_LETTERS if marks or is_named else 0)

    # Most columns fail on their first values.
    first = values[:10]
    return (
        any(map(is_amount, first)) and share(list(map(is_amount, values))) >= _LEAST_READABLE_SHARE
    )
