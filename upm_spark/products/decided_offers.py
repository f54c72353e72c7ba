"""Keeps each stored decision with its offers, whatever becomes of their ids."""

import re

from pyspark.sql import DataFrame, Row, Window
from pyspark.sql import functions as F

from upm_spark.feeds.mojibake import repaired
from upm_spark.products.decisions import Key, Rules, offer_name
from upm_spark.products.history import has_new_key, origins
from upm_spark.products.overrides import key_frame
from upm_spark.products.rereading import is_misread
from upm_spark.progress import Progress
from upm_spark.storage.tables import OFFER_KEY
from upm_spark.wording import counted, listed

# A Han character, a run of other letters or a run of digits.
_WORD = re.compile(r"[\u4e00-\u9fff]|[^\W\d_\u4e00-\u9fff]+|\d+")
# Of the earlier title's words. More than an id needs to keep its product, as a decision
# overrules all other evidence.
_LEAST_SHARED = 2 / 3
_MOST_NAMED = 5


def follow_offers(
    rules: Rules, recognised: DataFrame, incoming: DataFrame, progress: Progress
) -> Rules:
    """The rules, in which stored decisions have moved to their offers' new keys, or have lapsed.

    Takes: what `recognise` gives, and the key, `title` and `gtin` of each incoming offer.
    """
    if not (stored_keys := rules.stored_keys()):
        return rules
    new_keys = _new_keys(recognised, incoming, key_frame(incoming.sparkSession, stored_keys))
    if reused := [offer_name(key) for key, new in sorted(new_keys.items()) if new is None]:
        progress.warn(
            f"The decisions on {counted(len(reused), 'offer')} have lapsed, as another offer now "
            f"has the id: {listed(reused, _MOST_NAMED)}."
        )
    if moved := len(new_keys) - len(reused):
        progress.warn(
            f"{moved:,} ids in the stored overrides have changed. The decisions follow their "
            "offers."
        )
    return rules.following(new_keys) if new_keys else rules


def _new_keys(recognised: DataFrame, incoming: DataFrame, keys: DataFrame) -> dict[Key, Key | None]:
    """What has become of those of the few `keys` that no longer mean the offer that they did.

    A key maps to its offer's new key, or to None if its own is gone and another offer has the key.
    """
    key = list(OFFER_KEY)
    latest_first = Window.partitionBy(*key).orderBy("missed_snapshots")
    named = recognised.join(keys, key, "left_semi")
    named = named.withColumn("rank", F.row_number().over(latest_first)).where(F.col("rank") == 1)
    earlier = named.select(
        F.struct(*key).alias("key"),
        F.struct("title", "gtin").alias("before"),
        has_new_key().alias("has_moved"),
        *(F.coalesce(f"new_{name}", name).alias(name) for name in key),
    )
    pairs = earlier.join(incoming.select(*key, F.struct("title", "gtin").alias("now")), key)
    taken = origins(recognised.where(has_new_key())).join(keys, key, "left_semi").select(*key)
    changes: dict[Key, Key | None] = dict.fromkeys(map(tuple, taken.collect()))
    for row in pairs.where(F.col("has_moved") | (F.col("before") != F.col("now"))).collect():
        if not is_same_offer(row.before, row.now):
            changes[tuple(row.key)] = None
        elif row.has_moved:
            changes[tuple(row.key)] = row.vendor, row.offer_id
    return changes


def is_same_offer(before: Row, now: Row) -> bool:
    """Whether a `title` and `gtin` have only been edited, so that a decision still holds."""
    if before.gtin and now.gtin and before.title != now.title:
        return bool(before.gtin == now.gtin)
    old, new = (set(_WORD.findall(repaired(each.title).lower())) for each in (before, now))
    has_other_number = any(map(str.isdigit, old - new)) and any(map(str.isdigit, new - old))
    is_alike = len(old & new) > _LEAST_SHARED * len(old) and not has_other_number
    return is_alike or is_misread(before.title, now.title)
