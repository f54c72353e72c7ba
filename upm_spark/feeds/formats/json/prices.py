"""Prices that shop systems count in cents, or keep where no name of a column would find them."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

from upm_spark.feeds.content.hints import words_of
from upm_spark.feeds.formats.json.names import Item
from upm_spark.feeds.formats.records import Number, Record
from upm_spark.feeds.names import plain
from upm_spark.feeds.values.price_labels import Role, role_between

# The field of what the buyer pays, and that of its currency. An earlier one beats a later one.
_CURRENCY_OF_PRICE = {
    "calculated_price": "",  # BigCommerce
    "priceData.discountedPrice": "priceData.currency",  # Wix
    "priceData.price": "priceData.currency",
    "price.actualPrice.amount": "",
    "pricing.salePrice.value": "pricing.salePrice.currency",  # Squarespace
    "pricing.basePrice.value": "pricing.basePrice.currency",
    "salePriceMoney.value": "salePriceMoney.currency",
    "priceMoney.value": "priceMoney.currency",
    "sellers.commertialOffer.Price": "",  # VTEX
    "price.discounted.value.amount": "price.discounted.value.currency",  # commercetools
    "price.value.amount": "price.value.currency",
    "prices.discounted.value.amount": "prices.discounted.value.currency",
    "prices.value.amount": "prices.value.currency",
    "price_range.minimum_price.final_price.value": (  # Magento
        "price_range.minimum_price.final_price.currency"
    ),
    "priceV2.amount": "priceV2.currencyCode",  # Shopify
}
PRICE_KEYS = frozenset(_CURRENCY_OF_PRICE)
_LEAST_QUANTITY = ("minqty", "minquantity", "quantity", "qty", "fromquantity", "quantitystart")
_KIND_OF_PRICE = ("type", "pricetype", "kind", "name", "label")
# No amount has more digits, and no currency more decimals.
_MOST_DIGITS = 24


def add_plain_price(record: Record) -> None:
    """Copies the price and the currency of a known shop system to "price" and "currency"."""
    for name, currency in _CURRENCY_OF_PRICE.items():
        if record.get(name, "").strip("0."):
            record["price"] = record[name]
            if currency and record.get(currency):
                record["currency"] = record[currency]
            return


def paid_member(members: list[Any]) -> Item:
    """Of a list of prices, the one that anyone pays now for a single piece."""

    def role(member: Item) -> Role:
        texts = {plain(key): value for key, value in member.items() if isinstance(value, str)}
        if any(texts.get(key, "1") not in ("0", "1") for key in _LEAST_QUANTITY):
            return Role.OTHER
        label = " ".join(word for key in _KIND_OF_PRICE for word in words_of(texts.get(key, "")))
        return role_between(label, "", is_first=True)

    best = min((each for each in members if isinstance(each, dict)), key=role)
    return best if role(best) < Role.FORMER else {}


def _shifted(amount: Any, decimals: Any) -> Any:
    """Moves the decimal point of a whole number to the left. Any other value stays."""
    texts = (amount, str(decimals))
    if not all(isinstance(t, str) and t.isdecimal() and len(t) <= _MOST_DIGITS for t in texts):
        return amount
    return Number(f"{Decimal(amount).scaleb(-min(int(decimals), _MOST_DIGITS)):f}")


def _woocommerce(prices: Item) -> Item:
    names = ("price", "regular_price", "sale_price")
    decimals = prices["currency_minor_unit"]
    return prices | {name: _shifted(prices[name], decimals) for name in names if name in prices}


def _commercetools(money: Item) -> Item:
    amount = _shifted(money["centAmount"], money.get("fractionDigits", 2))
    return {"amount": amount, "currency": money.get("currencyCode")}


def _google(money: Item) -> Item:
    return {"amount": _shifted(money["amountMicros"], 6), "currency": money.get("currencyCode")}


def _units_and_nanos(money: Item) -> Item:
    nanos = _shifted(money["nanos"], 9)
    amount = f"{money.get('units') or 0}.{str(nanos).partition('.')[2]}"
    return {"amount": Number(amount), "currency": money.get("currencyCode")}


def _scaled(money: Item) -> Item:
    return (
        money | {"amount": _shifted(money["amount"], money["scale"])}
        if "amount" in money
        else money
    )


def _square(variation: Item) -> Item:
    money = variation["price_money"]
    if not isinstance(money, dict):
        return variation
    cents = {"price_cents": money.get("amount"), "currency": money.get("currency")}
    return {key: value for key, value in variation.items() if key != "price_money"} | cents


def _etsy(money: Item) -> Item:
    if "amount" not in money:
        return money
    return money | {"amount": _shifted(money["amount"], str(money["divisor"]).count("0"))}


def _squarespace(pricing: Item) -> Item:
    """The sale price stays when the sale ends. Beside `priceMoney`, plain prices are in cents."""
    unused = {"price", "salePrice"} if "priceMoney" in pricing else set()
    if pricing["onSale"] is False:
        unused |= {"salePrice", "salePriceMoney"}
    is_squarespace = "priceMoney" in pricing or "basePrice" in pricing
    return {k: v for k, v in pricing.items() if k not in unused} if is_squarespace else pricing


def _shopify_theme(product: Item) -> Item:
    """A shop's /products/NAME.js gives cents, unlike its products.json."""

    def converted(item: Any) -> Any:
        is_priced = isinstance(item, dict) and "price" in item
        return item | {"price": _shifted(item["price"], 2)} if is_priced else item

    variants = product.get("variants")
    listed = {"variants": list(map(converted, variants))} if isinstance(variants, list) else {}
    return {**converted(product), **listed}


# By a key that only that system has.
_REWRITES: dict[str, Callable[[Item], Item]] = {
    "currency_minor_unit": _woocommerce,
    "centAmount": _commercetools,
    "amountMicros": _google,
    "nanos": _units_and_nanos,
    "scale": _scaled,
    "price_money": _square,
    "divisor": _etsy,
    "onSale": _squarespace,
    "price_varies": _shopify_theme,
}
CENTS_KEYS = frozenset(_REWRITES)


def in_whole_units(item: Item) -> Item:
    """Returns the object with its amounts in whole units of their currency."""
    if CENTS_KEYS.isdisjoint(item):
        return item
    return next(rewrite for mark, rewrite in _REWRITES.items() if mark in item)(item)
