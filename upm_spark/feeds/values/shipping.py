"""Reads what delivery costs."""

import re
from functools import lru_cache

from upm_spark.feeds.names import plain
from upm_spark.feeds.values.currencies import MARK
from upm_spark.feeds.values.prices import Quote, amount_in, quote_of

# A shop has few rates.
_CACHED_CELLS = 1_024
LONGEST_SHIPPING = 200
_LABEL = re.compile(
    r"(?i)shipping|delivery|postage|standard|versand(?:kosten)?|lieferung|livraison|env[ií]o|frete"
    r"|spedizione|verzending|dostawa|doprava|dostava|доставка|zzgl\.?|\+"
)
_FREE = frozenset(
    map(
        plain,
        "free frei kostenlos kostenloser kostenlose kostenfrei gratis gratuit gratuite gratuita "
        "gratuito offerte darmowa zdarma besplatna δωρεάν бесплатно бесплатная безкоштовно "
        "包邮 送料無料".split(),
    )
)
# Google's text feeds pack a rate as "US:CA:Ground:4.95 USD", and list several with commas.
_PACKED = re.compile(r"[A-Z]{0,2}:(?:[^:]*:){0,3}?(\d[\d.,]* ?[A-Z]{3})(?![^:,])")
_BARE_AMOUNT = re.compile(r"\s*\d[\d .,']*-?\s*")


@lru_cache(maxsize=_CACHED_CELLS)
def shipping_in(cell: str) -> Quote:
    """The cell's rate, which is 0 if free. A delivery time or a rate with a condition is none."""
    packed = _PACKED.match(cell)
    text = packed[1] if packed else _LABEL.sub("", cell).strip(" :")
    if plain(text) in _FREE:
        return Quote(0.0)
    number = MARK.sub("", text).strip(" .")
    if not _BARE_AMOUNT.fullmatch(number):
        return Quote()
    return quote_of(amount_in(text)) if re.search("[1-9]", number) else Quote(0.0)
