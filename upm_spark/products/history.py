"""What the recognised offers bring from earlier runs, and which absent ones are remembered.

Every function takes what `recognise` gives.
"""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.products.decisions import Key, Rules
from upm_spark.products.overrides import key_frame
from upm_spark.progress import Progress
from upm_spark.storage.tables import ABSENT_OFFERS, OFFER_KEY

# A year of nights, so that seasonal goods return to their products.
MOST_MISSED_SNAPSHOTS = 366


def is_recognised() -> Column:
    """Whether the earlier offer is in this run's input."""
    return F.col("new_offer_id").isNotNull()


def was_absent() -> Column:
    """Whether the earlier offer was missing from the last result."""
    return F.col("missed_snapshots") > 0


def has_new_key() -> Column:
    """Whether the offer is in the input under another id or vendor."""
    is_same = (F.col("vendor") == F.col("new_vendor")) & (
        F.col("offer_id") == F.col("new_offer_id")
    )
    return is_recognised() & ~is_same


def _new_key() -> list[Column]:
    return [F.col(f"new_{name}").alias(name) for name in OFFER_KEY]


def with_staying(recognised: DataFrame, keys: DataFrame) -> DataFrame:
    """The same rows, in which the missing offers with these keys are there after all, unchanged."""
    staying = keys.select(*OFFER_KEY, F.lit(True).alias("stays"))
    stays = F.col("stays").isNotNull() & ~was_absent()
    values = {f"new_{name}": F.col(name) for name in OFFER_KEY} | {"is_unchanged": F.lit(True)}
    return (
        recognised.join(staying, list(OFFER_KEY), "left")
        .withColumns(
            {name: F.when(stays, new).otherwise(F.col(name)) for name, new in values.items()}
        )
        .select(*recognised.columns)
    )


def origins(recognised: DataFrame) -> DataFrame:
    """Gives: what `with_inherited_id` takes of each recognised offer, by its key in the input."""
    return recognised.where(is_recognised()).select(
        *_new_key(),
        F.col("product_id").alias("earlier_id"),
        F.col("is_representative").alias("was_representative"),
        was_absent().alias("has_returned"),
    )


def held_offers(recognised: DataFrame, reopened: DataFrame | None) -> DataFrame:
    """The unchanged offers, which the clustering favours in their earlier products.

    Left out are the offers of the `reopened` products, and those of a vendor that has turned out to
    be several, as the vendor rule had kept them apart for no reason.

    Gives: one row per such offer, with its key in the input, `held_product`, `earlier_copy`
    and the `standing` that it had, if its product is intact: no offer has left, changed or come
    back. That is a struct of `is_representative` and `confidence`.
    """
    is_as_before = F.when(was_absent(), ~is_recognised()).otherwise(F.col("is_unchanged"))
    is_intact = F.min(is_as_before).over(Window.partitionBy("product_id"))
    standing = F.when(is_intact, F.struct("is_representative", "confidence"))
    marked = recognised.withColumn("standing", standing)
    vendors = (
        recognised.where(is_recognised())
        .groupBy("vendor")
        .agg(F.min("new_vendor"), F.max("new_vendor"))
    )
    divided = vendors.toDF("vendor", "least", "most").where(F.col("least") != F.col("most"))
    offers = marked.where(is_recognised() & F.col("is_unchanged")).join(divided, "vendor", "left")
    offers = offers.where(F.col("least").isNull() | (F.col("vendor") == F.col("new_vendor")))
    if reopened is not None:
        offers = offers.join(reopened, "product_id", "left_anti")
    return offers.select(
        *_new_key(),
        F.col("product_id").alias("held_product"),
        F.col("copy").alias("earlier_copy"),
        "standing",
    )


def follow_renamed_offers(rules: Rules, recognised: DataFrame, progress: Progress) -> Rules:
    """The rules, with stored decisions moved to the keys that their offers have now."""
    stored_keys = rules.stored_keys()
    if not stored_keys:
        return rules
    new_keys = _new_keys(recognised, key_frame(recognised.sparkSession, stored_keys))
    if not new_keys:
        return rules
    progress.warn(
        f"{len(new_keys):,} ids in the stored overrides have changed. The decisions follow their "
        "offers. If you keep a file of overrides, bring it in line with the `overrides` table."
    )
    return rules.following(new_keys)


def _new_keys(recognised: DataFrame, keys: DataFrame) -> dict[Key, Key | None]:
    """What has become of those of the few `keys` that no longer mean the offer that they did.

    A key maps to its offer's new key, or to None if another offer has moved there and its own is
    gone.
    """
    key = list(OFFER_KEY)
    latest_first = Window.partitionBy(*key).orderBy("missed_snapshots")
    named = recognised.join(keys, key, "left_semi")
    named = named.withColumn("rank", F.row_number().over(latest_first)).where(F.col("rank") == 1)
    moved = named.where(has_new_key()).select(*key, "new_vendor", "new_offer_id").collect()
    taken = recognised.where(has_new_key()).select(*_new_key()).join(keys, key, "left_semi")
    changes: dict[Key, Key | None] = {(row.vendor, row.offer_id): None for row in taken.collect()}
    return changes | {
        (row.vendor, row.offer_id): (row.new_vendor, row.new_offer_id) for row in moved
    }


def still_absent(
    recognised: DataFrame, changes: DataFrame, living: DataFrame, is_snapshot: bool
) -> DataFrame:
    """The earlier offers that are not in the input, for as long as their product lives on.

    Takes: this run's `product_changes`, and the `product_id`s that are `living`.
    Gives: the rows of `absent_offers`. An offer follows its product through a merge.
    """
    merges = changes.where(F.col("kind") == "merge").select("product_id", "related_product_id")
    absent = recognised.where(~is_recognised()).join(merges, "product_id", "left")
    absent = absent.withColumns(
        {
            "product_id": F.coalesce("related_product_id", "product_id"),
            "missed_snapshots": F.col("missed_snapshots") + int(is_snapshot),
        }
    )
    absent = absent.where(F.col("missed_snapshots") <= MOST_MISSED_SNAPSHOTS)
    return absent.join(living, "product_id", "left_semi").select(*ABSENT_OFFERS.columns)
