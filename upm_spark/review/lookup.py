"""Reads offers, and the evidence on their products, from a run's tables. No Spark here."""

import json
from dataclasses import fields
from typing import Any

from upm_spark.config import MatchConfig
from upm_spark.errors import InputError
from upm_spark.products.decisions import MOST_OVERRIDES, Rules, checked_decisions
from upm_spark.refine.thresholds import Thresholds, thresholds_at
from upm_spark.review.evidence import Comparison, Evidence, Offer
from upm_spark.storage.reader import OFFER_NAME, Query, Reader
from upm_spark.storage.tables import COMPARISONS, EVIDENCE, MATCHES, OFFER_KEY, OVERRIDES

# These two bound what is held in memory, however large a product is.
MOST_OFFERS = 2_000
_MOST_COMPARISONS = 100_000
# Enough offers of an ambiguous name to show how to write one.
_MOST_SUGGESTIONS = 6
# A run in format 1 used these, and stored none.
_FORMAT_1_THRESHOLDS = Thresholds(bound=0.1, free=0.3)
_OF_EVIDENCE = [field.name for field in fields(Offer) if field.name in EVIDENCE.columns]

# A row of `matches`.
Match = dict[str, Any]


def find_offer(reader: Reader, name: str) -> Match:
    """The offer that "vendor:id" or an id alone names. Raises InputError unless there is one."""

    def named_by(column: str) -> list[Match]:
        where = {column: [name]}
        return reader.rows(
            Query(MATCHES, MATCHES.columns, where, _MOST_SUGGESTIONS, order=OFFER_KEY)
        )

    found = named_by(OFFER_NAME) or named_by("offer_id")
    if not found:
        raise InputError(
            f"There is no offer {name!r} in `matches`. "
            "Write vendor:id, or look for it in `rejects`."
        )
    if len(found) > 1:
        options = ", ".join(repr(":".join(_key(match))) for match in found)
        raise InputError(f"Several offers are named {name!r}, such as {options}. Write vendor:id.")
    return found[0]


def read_evidence(reader: Reader, asked: list[Match]) -> Evidence:
    """The evidence on the products of the `asked` offers, which come first among its `offers`."""
    members = _members(reader, asked)
    comparisons = _comparisons(reader, members, members[: len(asked)])
    stored = json.loads(reader.run["settings"])
    config = MatchConfig(
        **{field.name: stored.get(field.name, field.default) for field in fields(MatchConfig)}
    )
    if reader.run["format_version"] == 1:
        thresholds = _FORMAT_1_THRESHOLDS
    else:
        accuracy = json.loads(reader.run["model"]).get("accuracy", {})
        thresholds = thresholds_at(accuracy.get("threshold") or config.threshold)
    return Evidence(config, _rules(reader), members, comparisons, thresholds)


def _key(row: dict[str, Any]) -> tuple[str, str]:
    return row["vendor"], row["offer_id"]


def _members(reader: Reader, asked: list[Match]) -> list[Offer]:
    """The asked offers, and then the surest of their products."""
    matches = {_key(match): match for match in asked}
    for product_id in dict.fromkeys(match["product_id"] for match in asked):
        where = {"product_id": [product_id]}
        surest = Query(MATCHES, MATCHES.columns, where, MOST_OFFERS, "confidence", OFFER_KEY)
        matches |= {_key(match): match for match in reader.rows(surest)}
    # Where vendors have colons, several offers can share a name.
    names, limit = {OFFER_NAME: [":".join(key) for key in matches]}, 2 * len(matches)
    evidence = {_key(row): row for row in reader.rows(Query(EVIDENCE, _OF_EVIDENCE, names, limit))}
    return [Offer(**match | evidence.get(key, {})) for key, match in matches.items()]


def _comparisons(reader: Reader, members: list[Offer], asked: list[Offer]) -> list[Comparison]:
    """The comparisons among the members: those of an asked offer first, and then the likeliest."""
    nodes = {offer.node for offer in members} - {None}
    asked_nodes = {offer.node for offer in asked} - {None}

    def between(ours: set[int | None], theirs: set[int | None]) -> list[Comparison]:
        where, order = {"node_a": ours, "node_b": theirs}, ("node_a", "node_b")
        query = Query(
            COMPARISONS, Comparison._fields, where, _MOST_COMPARISONS, "probability", order
        )
        return [Comparison(**row) for row in reader.rows(query)]

    def rank(each: Comparison) -> tuple[Any, ...]:
        # An update may score a pair again. The choice among its rows must not hang on their order.
        is_asked = each.node_a in asked_nodes or each.node_b in asked_nodes
        return not is_asked, -each.probability, each.node_a, each.node_b, str(each)

    found = between(nodes, nodes) if nodes else []
    if len(found) == _MOST_COMPARISONS:  # an asked offer's own may lie beyond the limit
        others = nodes - asked_nodes
        found = [each for each in found if each.node_a in others and each.node_b in others]
        found += between(asked_nodes, nodes) + between(others, asked_nodes)
    return sorted(found, key=rank)


def _rules(reader: Reader) -> Rules:
    rows = reader.rows(Query(OVERRIDES, OVERRIDES.columns, {}, MOST_OVERRIDES, order=OVERRIDES.key))
    decisions = checked_decisions([tuple(row.values()) for row in rows], "the stored overrides")
    return Rules(decisions, [])
