"""Reads offers, and the evidence on their products, from a run's tables."""

from dataclasses import fields

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.config import MatchConfig
from upm_spark.errors import InputError
from upm_spark.products.decisions import Rules
from upm_spark.products.overrides import read_decisions
from upm_spark.refine.accuracy.measurement import Accuracy
from upm_spark.refine.linkage import Thresholds
from upm_spark.review.evidence import Comparison, Evidence, Offer
from upm_spark.storage.runs import Result
from upm_spark.storage.tables import (
    COMPARISONS,
    EVIDENCE,
    MATCHES,
    OFFER_KEY,
    OVERRIDES,
    matches_with_evidence,
)

# These two bound what the driver holds, however large a product is.
MOST_OFFERS = 2_000
_MOST_COMPARISONS = 100_000
# Enough offers of an ambiguous name to show how to write one.
_MOST_SUGGESTIONS = 6
# A run in format 1 used these, and stored none.
_FORMAT_1_THRESHOLDS = Thresholds(bound=0.1, free=0.3)


def offers_with_evidence(result: Result) -> DataFrame:
    """The run's offers, each with what was stored about how it was matched.

    Gives: one row per offer, with the columns of `matches` (none carried) and of `evidence`.
    """
    return matches_with_evidence(result.completed(MATCHES), result.completed(EVIDENCE))


def find_offer(offers: DataFrame, name: str) -> Offer:
    """The offer that "vendor:id" or an id alone names. Raises InputError unless there is just one.

    Takes: the fields of Offer, in order.
    """
    is_full_name = F.concat_ws(":", *OFFER_KEY) == name
    named = offers.where(is_full_name | (F.col("offer_id") == name))
    rows = named.orderBy(~is_full_name, *OFFER_KEY).head(_MOST_SUGGESTIONS)
    found = [Offer(*row) for row in rows]
    found = [offer for offer in found if ":".join(offer.key) == name] or found
    if not found:
        raise InputError(
            f"There is no offer {name!r} in `matches`. "
            "Write vendor:id, or look for it in `rejects`."
        )
    if len(found) > 1:
        options = ", ".join(repr(":".join(offer.key)) for offer in found)
        raise InputError(f"Several offers are named {name!r}, such as {options}. Write vendor:id.")
    return found[0]


def read_evidence(result: Result, offers: DataFrame, asked: list[Offer]) -> Evidence:
    """The evidence on the products of the `asked` offers.

    Takes: the fields of Offer, in order.
    """
    members = _members(offers, asked)
    comparisons = _comparisons(result, members, asked)
    settings = {
        field.name: result.settings.get(field.name, field.default) for field in fields(MatchConfig)
    }
    config = MatchConfig(**settings)
    rules = Rules(read_decisions(result.read(OVERRIDES), "the stored overrides"), [])
    if result.row.format_version == 1:
        thresholds = _FORMAT_1_THRESHOLDS
    else:
        thresholds = Accuracy.of(result.model).thresholds(config)
    return Evidence(config, rules, members, comparisons, thresholds)


def _members(offers: DataFrame, asked: list[Offer]) -> list[Offer]:
    """The asked offers, and then the surest of their products."""
    members = {offer.key: offer for offer in asked}
    for product_id in dict.fromkeys(offer.product_id for offer in asked):
        product = offers.where(F.col("product_id") == product_id)
        surest = product.orderBy(F.desc("confidence"), *OFFER_KEY).head(MOST_OFFERS)
        members |= {(row.vendor, row.offer_id): Offer(*row) for row in surest}
    return list(members.values())


def _comparisons(result: Result, members: list[Offer], asked: list[Offer]) -> list[Comparison]:
    """The comparisons among the members: those of an asked offer first, and then the likeliest."""
    nodes = [offer.node for offer in members if offer.node is not None]
    if not nodes:
        return []
    asked_nodes = [offer.node for offer in asked if offer.node is not None]
    a_is_asked = F.col("node_a").isin(asked_nodes)
    b_is_asked = F.col("node_b").isin(asked_nodes)
    # Reasons are shown only for the pair that was asked about, so the others' stay off the driver.
    phrases = {
        name: F.when(a_is_asked & b_is_asked, F.col(name))
        for name in ("reasons_for", "reasons_against")
    }
    among = (
        result.completed(COMPARISONS)
        .where(F.col("node_a").isin(nodes) & F.col("node_b").isin(nodes))
        .withColumns(phrases)
        .select(*Comparison._fields)
    )
    # An update may score a pair again, and the choice among its rows must not hang on their order.
    ranked = among.orderBy(~(a_is_asked | b_is_asked), F.desc("probability"), *among.columns)
    return [Comparison(*row) for row in ranked.head(_MOST_COMPARISONS)]
