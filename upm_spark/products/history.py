"""What the recognised offers bring from earlier runs, and which absent ones are remembered.

Every function takes what `recognise` gives.
"""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from upm_spark.feeds.limits import MOST_BROKEN_SNAPSHOTS
from upm_spark.products.decisions import Rules
from upm_spark.products.overrides import ruled_keys
from upm_spark.storage.tables import ABSENT_OFFERS, OFFER_KEY

# A year of nights, so that seasonal goods return to their products.
MOST_MISSED_SNAPSHOTS = 366
# A month of nights for the offers of retired products, which would soon outnumber the catalogue.
MOST_RETIRED_SNAPSHOTS = 30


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


def by_new_keys(recognised: DataFrame) -> DataFrame:
    """Gives: the `price` of each offer of the last result, by its key in the input or else null."""
    return recognised.where(~was_absent()).select(*_new_key(), "price")


def held_offers(recognised: DataFrame, reopened: DataFrame | None) -> DataFrame:
    """The unchanged offers, which the clustering favours in their earlier products.

    Left out are the offers of the `reopened` products, and those of a vendor that has turned out to
    be several, as the vendor rule had kept them apart for no reason.

    Gives: one row per such offer, with its key in the input, `held_product`, `earlier_copy`
    and the `standing` that it had, if its product is intact: no offer has left, changed or come
    back, other than with its whole shop. That is a struct of `is_representative` and `confidence`.
    """
    missed = F.col("missed_snapshots")
    vendors = recognised.groupBy("vendor").agg(
        F.min("new_vendor").alias("least"),
        F.max("new_vendor").alias("most"),
        F.min(missed).alias("missed_by_shop"),
    )
    # A shop that is away for some nights says nothing of which offers belong together.
    has_left_with_shop = F.col("least").isNull()
    is_here_with_shop = (missed == F.col("missed_by_shop")) & (missed <= MOST_BROKEN_SNAPSHOTS)
    is_as_before = F.when(is_recognised(), F.col("is_unchanged") & is_here_with_shop).otherwise(
        was_absent() | has_left_with_shop
    )
    is_intact = F.min(is_as_before).over(Window.partitionBy("product_id"))
    standing = F.when(is_intact, F.struct("is_representative", "confidence"))
    offers = recognised.join(vendors, "vendor").withColumn("standing", standing)
    is_undivided = (F.col("least") == F.col("most")) | (F.col("vendor") == F.col("new_vendor"))
    offers = offers.where(is_recognised() & F.col("is_unchanged") & is_undivided)
    if reopened is not None:
        offers = offers.join(reopened, "product_id", "left_anti")
    return offers.select(
        *_new_key(),
        F.col("product_id").alias("held_product"),
        F.col("copy").alias("earlier_copy"),
        "standing",
    )


def still_absent(
    recognised: DataFrame, changes: DataFrame, living: DataFrame, rules: Rules, is_snapshot: bool
) -> DataFrame:
    """The earlier offers that are not in the input, for as long as they are remembered.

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
    living = living.select("product_id", F.lit(MOST_MISSED_SNAPSHOTS).alias("most")).distinct()
    absent = absent.join(living, "product_id", "left")
    is_kept = F.col("missed_snapshots") <= F.coalesce("most", F.lit(MOST_RETIRED_SNAPSHOTS))
    if rules.decisions:  # only its title would show that a decided offer's id has been reused
        ruled = ruled_keys(absent.sparkSession, rules).withColumn("is_ruled", F.lit(True))
        absent = absent.join(ruled, list(OFFER_KEY), "left")
        is_kept |= F.col("is_ruled").isNotNull()
    return absent.where(is_kept).select(*ABSENT_OFFERS.columns)
