"""Puts what a feed states of an offer into words."""

from upm_spark.wording import price_text

TRAIT_LABELS = {
    "brand": "brand",
    "mpn": "part number",
    "colour": "colour",
    "size": "size",
    "condition": "condition",
}


def price_and_brand(price: float | None, currency: str | None, brand: str | None) -> str:
    """Whichever of the two are known, as in "1,299.50 EUR · Acme"."""
    return " · ".join(filter(None, (price_text(price, currency), brand)))
