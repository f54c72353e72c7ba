"""Puts what a feed states of an offer into words."""

TRAIT_LABELS = {"brand": "brand", "mpn": "part number", "colour": "colour", "size": "size", "condition": "condition"}


def price_text(price: float | None, currency: str | None) -> str:
    """With two decimals, or with more where the price has them. "" if there is none."""
    if price is None:
        return ""
    whole, _, decimals = f"{price:,.4f}".partition(".")
    return f"{whole}.{decimals.rstrip('0'):0<2} {currency or ''}".rstrip()


def price_and_brand(price: float | None, currency: str | None, brand: str | None) -> str:
    return " · ".join(filter(None, (price_text(price, currency), brand)))
