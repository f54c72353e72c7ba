"""The output tables and their columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:  # `explain` reads these definitions without Spark
    from pyspark.sql import DataFrame, SparkSession

FORMAT_VERSION = 3
FORMAT_PROPERTY = "upm_spark.format_version"


class Field(NamedTuple):
    """A column, with its type as DDL and the comment that analysts see."""

    name: str
    type: str
    comment: str

    @property
    def as_null(self) -> str:
        """The column with no value, in SQL."""
        return f"CAST(NULL AS {self.type}) AS `{self.name}`"


@dataclass(frozen=True)
class Table:
    """An output table's definition."""

    name: str
    fields: tuple[Field, ...]
    # A table with a key has only its changed rows written.
    key: tuple[str, ...] = ()
    has_change_feed: bool = False

    @property
    def columns(self) -> list[str]:
        """The columns' names, in order."""
        return [field.name for field in self.fields]

    @property
    def schema(self) -> str:
        """The columns and their types, as DDL."""
        return ", ".join(f"{field.name} {field.type}" for field in self.fields)

    def completed(self, frame: "DataFrame") -> "DataFrame":
        """The frame with nulls for the columns that it lacks, as one of an earlier format does."""
        present = frame.columns
        lacking = [field.as_null for field in self.fields if field.name not in present]
        return frame.selectExpr("*", *lacking) if lacking else frame

    def conform(self, frame: "DataFrame") -> "DataFrame":
        """The frame with exactly the table's columns, types and comments."""
        frame = self.completed(frame)
        columns = (
            frame[f"`{name}`"].cast(kind).alias(name, metadata={"comment": comment})
            for name, kind, comment in self.fields
        )
        return frame.select(*columns)

    def empty(self, spark: "SparkSession") -> "DataFrame":
        """A frame with the table's columns and no rows."""
        return spark.range(0).selectExpr(*(field.as_null for field in self.fields))

    def with_carried(self, names: Sequence[str]) -> "Table":
        """The same table with a text column more for each name."""
        added = tuple(Field(name, "string", "Carried from the input, as given.") for name in names)
        return replace(self, fields=self.fields + added)


_VENDOR = Field("vendor", "string", "The shop. Empty when the input names none.")
_OFFER_ID = Field(
    "offer_id", "string", "The shop's own id for the offer, or one derived from its title."
)
_TITLE = Field("title", "string", "The title as given.")
_SOURCE = Field("source", "string", "The file or table that the row came from.")
_PRODUCT_ID = Field("product_id", "string", "The product's id, which lasts from run to run.")
_RUN_ID = Field("run_id", "string", "The run's id, which starts with its UTC time.")
_RUN_NUMBER = Field("run_number", "long", "The run's place among those that succeeded, from 1.")
_CONFIDENCE = Field(
    "confidence",
    "double",
    "How surely the offer belongs to its product, from 0 to 1. Null when alone.",
)
_HOW_TO_BUY = (
    Field("shipping", "double", "What delivery costs, in the price's currency. Null if unknown."),
    Field("in_stock", "boolean", "Whether it is in stock. Null if unknown, or only to order."),
    Field("url", "string", "The http or https link to its page. Null if none."),
    Field("image_url", "string", "The link to its image. Null if none."),
)
OFFER_KEY = ("vendor", "offer_id")
# The values of `offers.excluded`, each in words.
EXCLUSIONS = {
    "out_of_stock": "out of stock",
    "stale": "stale",
    "doubtful_match": "doubtful match",
    "implausible_price": "implausible price",
}
# The columns of `evidence` that tell, beside its key and title, whether an offer is back unchanged.
_RECOGNISED_BY = (
    "within",
    "gtin",
    "price",
    "brand",
    "mpn",
    "colour",
    "size",
    "condition",
)

MATCHES = Table(
    "matches",
    (
        _VENDOR,
        _OFFER_ID,
        _TITLE,
        _PRODUCT_ID,
        _CONFIDENCE,
        Field(
            "is_representative",
            "boolean",
            "True for the one offer that gives the product its title.",
        ),
    ),
    key=OFFER_KEY,
    has_change_feed=True,
)
OFFERS = Table(
    "offers",
    (
        _VENDOR,
        _OFFER_ID,
        _PRODUCT_ID,
        _TITLE,
        _CONFIDENCE,
        Field("price", "double", "Its price at the time of the run. Null if it has none."),
        Field("currency", "string", "The ISO code, as stated or as its shop's matches show."),
        *_HOW_TO_BUY,
        Field("brand", "string", "Its brand, as the feed states it. Null if none."),
        Field("excluded", "string", "Why its price does not count in `prices`. Null if it does."),
        Field(
            "price_before_jump",
            "double",
            "Its earlier price, while a jump in its shop's prices excludes it. Else null.",
        ),
    ),
    key=OFFER_KEY,
    has_change_feed=True,
)
PRODUCTS = Table(
    "products",
    (
        _PRODUCT_ID,
        Field("title", "string", "The title of the representative offer."),
        Field("key_tokens", "array<string>", "The tokens that identify the product."),
        Field("offer_count", "long", "How many offers the product has."),
        Field("vendor_count", "long", "How many named vendors offer it."),
        Field("brand", "string", "The brand that most of its offers state. Null if none does."),
        Field(
            "gtin",
            "string",
            "The GTIN that most of its offers have, as 14 digits. Null if none has one.",
        ),
    ),
    key=("product_id",),
    has_change_feed=True,
)
PRICES = Table(
    "prices",
    (
        _PRODUCT_ID,
        Field("currency", "string", "The ISO code of these prices. Empty if unknown."),
        Field(
            "lowest_price",
            "double",
            "The lowest price that counts, among the product's offers in that currency.",
        ),
        Field("median_price", "double", "Their median."),
        Field("highest_price", "double", "The highest."),
        Field("offer_count", "long", "How many of its offers have a price that counts."),
        Field(
            "cheapest_vendor",
            "string",
            "The shop of the offer with the lowest price. A tie goes by shipping, then by lot.",
        ),
        Field("cheapest_offer_id", "string", "That offer's id."),
        Field("cheapest_count", "long", "How many offers have the lowest price. Above 1 in a tie."),
        Field("excluded_count", "long", "How many offers have a price that does not count."),
        Field(
            "lowest_price_with_shipping",
            "double",
            "The lowest sum of price and shipping. Null if no shipping is known.",
        ),
        Field("cheapest_vendor_with_shipping", "string", "The shop of the offer with that sum."),
        Field("cheapest_offer_id_with_shipping", "string", "That offer's id."),
    ),
    key=("product_id", "currency"),
    has_change_feed=True,
)
REJECTS = Table(
    "rejects",
    (
        _SOURCE,
        _VENDOR,
        Field("offer_id", "string", "The row's id, if it had one."),
        _TITLE,
        Field("reason", "string", "Why the row was not matched."),
    ),
)
PRODUCT_CHANGES = Table(
    "product_changes",
    (
        _RUN_ID,
        _RUN_NUMBER,
        Field("kind", "string", "merge, split, retirement or return."),
        Field("product_id", "string", "The earlier product."),
        Field(
            "related_product_id",
            "string",
            "The product that absorbed it or split from it. Else null.",
        ),
    ),
    key=("run_id", "kind", "product_id", "related_product_id"),
    has_change_feed=True,
)
OVERRIDES = Table(
    "overrides",
    (
        Field("vendor_a", "string", "The first offer's shop."),
        Field("offer_id_a", "string", "The first offer's id."),
        Field("vendor_b", "string", "The second offer's shop."),
        Field("offer_id_b", "string", "The second offer's id."),
        Field("decision", "string", "same or different."),
    ),
    key=("vendor_a", "offer_id_a", "vendor_b", "offer_id_b"),
)
LAPSED_OVERRIDES = replace(OVERRIDES, name="lapsed_overrides")
EVIDENCE = Table(
    "evidence",
    (
        _VENDOR,
        _OFFER_ID,
        _SOURCE,
        Field("within", "string", "The offer's value in the --within column."),
        Field("gtin", "string", "Its valid GTIN, as 14 digits."),
        Field("gtin_trusted", "boolean", "Whether the matcher used that GTIN."),
        Field(
            "combination",
            "array<string>",
            "The combination that won under UPM. Null if added by an update.",
        ),
        Field("score", "double", "That combination's score."),
        Field(
            "verification",
            "string",
            "Whether the offer stayed in its UPM cluster, migrated, or founded one.",
        ),
        Field(
            "search_keys", "array<bigint>", "The hashed terms by which an update finds the offer."
        ),
        Field("node", "long", "What stands for the offer, and for its equals, in `comparisons`."),
        Field("price", "double", "Its price when it was read. Null if it had none."),
        Field("currency", "string", "The ISO code of that price. Empty if unknown."),
        Field("brand", "string", "Its brand, as the feed states it. Empty if none."),
        Field("mpn", "string", "The part number that its manufacturer gave it. Empty if none."),
        Field("colour", "string", "Its colour, as the feed states it. Empty if none."),
        Field("size", "string", "Its size, as the feed states it. Empty if none."),
        Field("condition", "string", "Its condition, as the feed states it. Empty if none."),
        Field("copy", "int", "Its place among its vendor's offers of one title or GTIN, from 0."),
        Field("is_held", "boolean", "Whether a fresh match would have grouped it differently."),
        Field("currency_sign", "string", "A sign such as $, where the price names no currency."),
        Field("regular_price", "double", "Its price outside the dates of its sale."),
        Field("sale_price", "double", "Its price within them. Null unless a date will change it."),
        Field("sale_start", "string", "When the sale starts, in ISO 8601 and UTC."),
        Field("sale_end", "string", "When it ends."),
        *_HOW_TO_BUY,
        Field("is_stale", "boolean", "Whether it stays only as its feed is held back or skipped."),
    ),
)
ABSENT_OFFERS = Table(
    "absent_offers",
    (
        _VENDOR,
        _OFFER_ID,
        _TITLE,
        Field("product_id", "string", "The product that it was in, by today's id."),
        Field("missed_snapshots", "int", "How many snapshots have gone by without it."),
        *(field for field in EVIDENCE.fields if field.name in _RECOGNISED_BY),
    ),
)
KNOWN_SOURCES = Table(
    "known_sources",
    (
        Field("source", "string", "The file or table, by its latest path."),
        Field("vendor", "string", "The shop of all its offers. Null if they have several."),
        Field("offers", "long", "How many offers it yielded when it was last not held back."),
        Field("with_gtin", "long", "How many of those had a valid GTIN."),
        Field("with_price", "long", "How many of those had a price."),
        Field("held_back", "long", "How many missing offers stay because it has collapsed."),
        Field("columns", "map<string,string>", "The column that each role was read from."),
        Field("choices", "map<string,string>", "The job's own choices, which the next run keeps."),
        Field("mode", "string", "snapshot, or update if only updates have read it."),
        Field("missed_snapshots", "int", "How many snapshots have gone by without it."),
        Field("broken_snapshots", "int", "How many snapshots in a row have held or skipped it."),
    ),
)
COMPARISONS = Table(
    "comparisons",
    (
        Field("node_a", "long", "One title, by its `node` in `evidence`."),
        Field("node_b", "long", "The other."),
        Field(
            "probability",
            "float",
            "The model's probability that they are one product. 0 if they contradict.",
        ),
        Field(
            "contradiction",
            "string",
            "What the offers contradict each other on, such as size, colour or brand.",
        ),
        Field(
            "reasons_for",
            "array<string>",
            "Up to three reasons to match them, the strongest first.",
        ),
        Field(
            "reasons_against",
            "array<string>",
            "Up to three reasons to keep them apart, the strongest first.",
        ),
    ),
)
STATISTICS = Table(
    "statistics",
    (
        Field("feature", "long", "A hashed term."),
        Field("titles", "long", "How many titles had it in the last snapshot."),
        Field("products", "long", "How many UPM clusters had it."),
        Field(
            "boilerplate", "double", "The share of its shop's titles in which it typically stands."
        ),
        Field("reliability", "double", "How often the other titles of its product have it too."),
        Field("splits", "double", "How often it is all that tells two titles of one shop apart."),
        Field("shops", "long", "A Bloom filter of the shops that use it."),
        Field(
            "rivals",
            "long",
            "A Bloom filter of the terms that stand in its place in sibling titles.",
        ),
        Field(
            "brand",
            "double",
            "Of the offers that have it and state a brand, the share whose brand it is.",
        ),
    ),
)
RUNS = Table(
    "runs",
    (
        _RUN_ID,
        _RUN_NUMBER,
        Field("started_at", "timestamp", "When the run began."),
        Field(
            "finished_at", "timestamp", "When it ended. Null while running, or if it was killed."
        ),
        Field("status", "string", "running, succeeded, failed or superseded."),
        Field("mode", "string", "snapshot, update or restore."),
        Field("package_version", "string", "The release of upm-spark."),
        Field("format_version", "int", "The version of the tables' format."),
        Field("settings", "string", "The run's settings, as JSON."),
        Field("model", "string", "What the last snapshot learned, as JSON."),
        Field(
            "counts",
            "map<string,bigint>",
            "Numbers of input rows, rejects, offers, products and changes.",
        ),
        Field("stage_seconds", "map<string,double>", "Each stage's wall time."),
        Field(
            "table_versions",
            "map<string,bigint>",
            "The Delta version of each table that holds this run's result.",
        ),
        Field("messages", "array<string>", "The run's warnings, or the error that ended it."),
        Field(
            "estimates",
            "map<string,double>",
            "Precision and recall without GTINs, and their bounds, or null.",
        ),
    ),
)
RESULT_TABLES = (
    MATCHES,
    OFFERS,
    PRODUCTS,
    PRICES,
    REJECTS,
    PRODUCT_CHANGES,
    OVERRIDES,
    EVIDENCE,
    COMPARISONS,
    STATISTICS,
    ABSENT_OFFERS,
    KNOWN_SOURCES,
    LAPSED_OVERRIDES,
)
TABLES = {table.name: table for table in (*RESULT_TABLES, RUNS)}


def carried_names(columns: Sequence[str]) -> list[str]:
    """The names of the carried columns in `matches`.

    Delta takes them with no column mapping, and they repeat neither each other nor a column of
    `matches`.
    """
    taken = list(MATCHES.columns)
    for column in columns:
        name = re.sub(r"\W+", "_", column.casefold()).strip("_") or "column"
        while name in taken:
            name = "input_" + name
        taken.append(name)
    return taken[len(MATCHES.fields) :]


def matches_with_evidence(matches: "DataFrame", evidence: "DataFrame") -> "DataFrame":
    """Gives: one row per offer, with the columns of both tables except the carried ones."""
    return matches.select(*MATCHES.columns).join(evidence, list(OFFER_KEY), "inner")
