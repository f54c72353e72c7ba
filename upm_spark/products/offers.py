"""The rows of `offers`: each offer's price now, and why it does not count, if it does not."""

import json
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from datetime import UTC, datetime

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.feeds.values.dates import stamp
from upm_spark.products.shop_levels import (
    LARGE_FACTOR,
    OTHER_UNIT_FACTOR,
    Shop,
    Verdict,
    judge_shops,
    usual_prices,
    warnings_of,
)
from upm_spark.products.shop_tallies import shop_levels, shop_links
from upm_spark.progress import Progress
from upm_spark.storage.tables import OFFER_KEY, OFFERS

# Below this an offer is likelier to be another product than its peers' one.
LEAST_CONFIDENCE = 0.5
# What shops type where they have no price: a cent, unless the goods cost cents, or a row of nines
# that is this many times the usual price.
_TOKEN_PRICE, _NINES, _NINES_FACTOR = 0.01, r"^9{4,}(\.(0+|99?0*))?$", 1_000
# A run names this many shops, as one broken file may hold thousands.
_MOST_WARNINGS = 20
_VERDICTS = (
    "array<struct<vendor string, stated string, currency_sign string, currency string, "
    "jump double, is_cleared boolean, off_by double>>"
)
_TAKEN = (
    *OFFER_KEY,
    *("product_id", "title", "confidence", "is_representative", "is_stale"),
    *("shipping", "in_stock", "url", "image_url"),
)


@dataclass(frozen=True)
class EarlierPrices:
    """What a run's prices are held against."""

    # The last result's rows of `offers`.
    offers: DataFrame
    # In an update, the keys of the offers in its input. A snapshot judges all.
    updated: DataFrame | None = None


def unpriced_offers(offers: DataFrame) -> DataFrame:
    """As `judged_offers`, with no query, for a catalogue that has no prices."""
    return _with_reasons(_as_of_now(offers), F.lit(False))


def judged_offers(
    offers: DataFrame,
    earlier: EarlierPrices | None,
    trusted: Collection[str],
    keep: Callable[[DataFrame, str], DataFrame],
    progress: Progress,
) -> DataFrame:
    """Judge each shop's prices and then each offer's, and warn of the shops that do not count.

    `trusted` names the vendors whose level is right. `keep` is as `Scratch.keep`.

    Takes: one row per offer, with the columns of `matches` and `evidence`.
    Gives: the columns of `offers`.
    """
    offers = _with_change(_as_of_now(offers), earlier)
    offers = keep(offers, "repriced") if earlier else offers
    priced = offers.where(F.col("price").isNotNull())
    with ThreadPoolExecutor(1) as pool:
        links = pool.submit(shop_links, priced)
        levels = shop_levels(priced)
    verdicts = judge_shops(levels, links.result(), trusted)
    for warning in list(warnings_of(verdicts))[:_MOST_WARNINGS]:
        progress.warn(warning)
    offers = _with_odd_prices(_with_verdicts(offers, verdicts), usual_prices(levels, verdicts))
    return keep(_with_reasons(offers, F.col("is_implausible")), "judged")


def _as_of_now(offers: DataFrame) -> DataFrame:
    """A sale may have begun or ended since its offer was read."""
    now = F.lit(stamp(datetime.now(UTC)))
    is_on = (F.coalesce("sale_start", now) <= now) & (now <= F.coalesce("sale_end", now))
    dated_price = F.when(is_on, F.col("sale_price")).otherwise(F.col("regular_price"))
    return offers.select(
        *_TAKEN,
        F.when(F.col("sale_price").isNull(), F.col("price")).otherwise(dated_price).alias("price"),
        *(F.coalesce(name, F.lit("")).alias(name) for name in ("currency", "currency_sign")),
        F.when(F.col("brand") != "", F.col("brand")).alias("brand"),
    )


def _with_change(offers: DataFrame, earlier: EarlierPrices | None) -> DataFrame:
    """Compare each price with the last one that was believed.

    Adds: that `earlier_price`; the `change` as a factor, and whether it `has_jumped`; whether the
    offer `is_judged` as part of its shop's level; and whether its jump `stays_held` regardless.
    """
    if earlier is None:
        none, no = F.lit(None).cast("double"), F.lit(False)
        flags = dict.fromkeys(("has_jumped", "is_judged", "stays_held"), no)
        return offers.withColumns({"earlier_price": none, "change": none, **flags})
    before = earlier.offers.select(
        *OFFER_KEY,
        F.coalesce("price_before_jump", "price").alias("earlier_price"),
        F.coalesce("currency", F.lit("")).alias("earlier_currency"),
        F.when(F.col("price_before_jump").isNotNull(), True).alias("was_held"),
    )
    joined = offers.join(before, list(OFFER_KEY), "left")
    was_held = F.col("was_held").isNotNull()
    if earlier.updated is None:
        is_judged, stays_held = ~F.col("is_stale"), was_held & F.col("is_stale")
    else:  # a part of a shop cannot show that the rest is right
        updated = earlier.updated.withColumn("is_updated", F.lit(True))
        joined = joined.join(updated, list(OFFER_KEY), "left")
        is_judged, stays_held = F.col("is_updated").isNotNull() | was_held, was_held
    currencies = F.array_remove(F.array_distinct(F.array("currency", "earlier_currency")), "")
    earlier_price = F.when(F.size(currencies) < 2, F.col("earlier_price"))
    change = F.col("price") / earlier_price
    return joined.select(
        *offers.columns,
        earlier_price.alias("earlier_price"),
        change.alias("change"),
        F.coalesce(_is_far(F.col("price"), earlier_price), F.lit(False)).alias("has_jumped"),
        is_judged.alias("is_judged"),
        stays_held.alias("stays_held"),
    )


def _is_far(price: Column, other: Column) -> Column:
    return (price > LARGE_FACTOR * other) | (other > LARGE_FACTOR * price)


def _with_verdicts(offers: DataFrame, verdicts: Mapping[Shop, Verdict]) -> DataFrame:
    """Gives each offer its shop's `currency`. Adds: `price_before_jump` and `is_off_level`."""
    rows = [
        shop._asdict() | {"stated": shop.currency} | asdict(verdict)
        for shop, verdict in verdicts.items()
        if verdict != Verdict(shop.currency)
    ]
    # A literal needs no Python worker.
    parsed = F.from_json(F.lit(json.dumps(rows)), _VERDICTS)
    judged = offers.sparkSession.range(1, numPartitions=1).select(F.inline(parsed))
    offers = offers.withColumnRenamed("currency", "stated")
    offers = offers.join(F.broadcast(judged), ["vendor", "stated", "currency_sign"], "left")
    with_shop = F.col("jump").isNotNull() & F.col("is_judged")
    is_held = with_shop | (F.col("stays_held") & F.col("has_jumped"))
    # An offer that is new in a shop which has jumped is taken to have jumped with it.
    before = F.coalesce("earlier_price", F.col("price") / F.col("jump"))
    is_cleared = F.coalesce("is_cleared", F.lit(False))
    return offers.withColumns(
        {
            "currency": F.coalesce("currency", "stated"),
            "price_before_jump": F.when(is_held & ~is_cleared, before),
            "is_off_level": F.col("off_by").isNotNull(),
        }
    )


def _with_odd_prices(offers: DataFrame, usual_by_currency: Mapping[str, float]) -> DataFrame:
    """Adds: `is_implausible`, for its shop, by itself, or beside the rest of its product."""
    price = F.col("price")
    usuals = F.create_map(*(F.lit(each) for pair in usual_by_currency.items() for each in pair))
    usual = F.try_element_at(usuals.cast("map<string,double>"), F.col("currency"))
    is_nines = price.cast("decimal(16,2)").cast("string").rlike(_NINES)
    is_token = (price <= _TOKEN_PRICE) & (usual.isNull() | (usual >= 1))
    is_placeholder = is_token | (is_nines & (price >= _NINES_FACTOR * usual))
    is_unsound = F.col("is_off_level") | F.col("price_before_jump").isNotNull() | is_placeholder
    offers = offers.withColumn("sound", F.when(~F.coalesce(is_unsound, F.lit(False)), price))

    by_price = Window.partitionBy("product_id", "currency").orderBy(F.asc_nulls_last("sound"))
    whole = by_price.rowsBetween(Window.unboundedPreceding, Window.unboundedFollowing)
    places = {"place": F.row_number().over(by_price), "peers": F.count("sound").over(whole)}
    are_middle = (F.col("place") == F.floor((F.col("peers") + step) / 2) for step in (1, 2))
    lower, upper = (F.max(F.when(each, F.col("sound"))).over(whole) for each in are_middle)
    # Where the two middle prices disagree, the higher is the safer, unless it is like no other.
    is_upper_odd = (upper >= OTHER_UNIT_FACTOR * usual) & (lower * upper > usual * usual)
    middle = F.when(is_upper_odd, lower).otherwise(upper)
    is_implausible = price.isNotNull() & (F.col("sound").isNull() | _is_far(price, middle))
    return offers.withColumns(places).withColumn("is_implausible", is_implausible)


def _with_reasons(offers: DataFrame, is_implausible: Column) -> DataFrame:
    """A wrong price lowers its offer's confidence, so that is the first of the two reasons."""
    is_doubtful = (F.col("confidence") < LEAST_CONFIDENCE) & ~F.col("is_representative")
    excluded = (
        F.when(~F.col("in_stock"), "out_of_stock")
        .when(F.col("is_stale"), "stale")
        .when(is_implausible, "implausible_price")
        .when(is_doubtful, "doubtful_match")
    )
    return OFFERS.completed(offers.withColumn("excluded", excluded)).select(*OFFERS.columns)
