"""How much each search key says about a product, and which keys a node is blocked by."""

from functools import partial

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.compute.groups import Bounds, map_groups
from upm_spark.compute.hashes import mix
from upm_spark.compute.neighbours import unit_vectors
from upm_spark.compute.ragged import Array, Ragged, rank_in_run, records, starts_run
from upm_spark.refine.linkage import NEIGHBOURS
from upm_spark.refine.search_terms import Slot
from upm_spark.refine.statistics import UNSEEN, is_conditional, occurrences_of
from upm_spark.text.terms import Kind

_SHARES = ("reliability", "splits", "brand")
_FILTERS = ("shops", "rivals")
# One term's weight, whether another title has it, and its statistics.
WEIGHT = np.dtype(
    [
        ("weight", "<f4"),
        ("is_shared", "?"),
        *((name, "<f2") for name in _SHARES),
        *((name, "<i8") for name in _FILTERS),
    ]
)
BLOCKING_KEY = np.dtype([("search_key", "<i8"), ("titles", "<i4"), ("is_popular", "?")])
# Nodes under one key are compared in runs of this many. The cost grows with its square.
KEY_PIECE = 200
# The forms of a key: a whole term, a piece of a code, and a loose form of a word.
_TERM, _GRAM, _LOOSE = range(3)
_LOOSE_SLOTS = (Slot.STEM, Slot.SOUND, Slot.LATIN_SOUND, Slot.ALIAS)
# A node is blocked by this many of its rarest keys of each form, which bounds its comparisons.
_KEYS_BY_FORM = np.array([8, 4, 3])
# A title of common terms alone must still find something, so its rarest always count.
_TERMS_ALWAYS_USED = 2
# A word's stems and sound stand beside the word itself, so each counts for less.
_LOOSE_WEIGHT = 0.5
# A term of every product still counts a little, and no vector is all zeros.
_BASE_IDF = 0.5
_BASE_WEIGHT = 1e-4
# A small catalogue cannot show what is rare. It is weighed as if padded to this many products, of
# which a term of each Kind has these shares.
_PADDED_PRODUCTS = 500
_USUAL_SHARE_BY_KIND = np.array([0.03, 0.001, 0.01, 0.02])
# A term is popular, and taken to name a product too large for the lists of neighbours, if it has
# more titles than such a list holds and this many for each product.
_POPULAR_TITLES_PER_PRODUCT = 6
_POPULAR_CODE_TITLES_PER_PRODUCT = 2
# A title is specific, and unlikely to stand for many products, if it has a term of at most so many.
_FEW_PRODUCTS = 5
# No node has this many keys, so none is cut into pieces.
_NODE_BOUNDS = Bounds(piece=100_000, batch=200_000)


def weigh(described: DataFrame, statistics: DataFrame, product_count: int) -> DataFrame:
    """Make each node's profile.

    Takes: what `describe` and `count_search_keys` give.
    Gives: the described columns without `slots`, `kinds` and `in_brand`, those that `weigh_nodes`
    gives, and `shop`, the hash of the `vendor`.
    """
    occurrences = (
        occurrences_of(described, "node")
        .drop("in_brand")
        .join(statistics, "search_key", "left")
        .where(F.col("titles").isNotNull() | ~is_conditional())
        .fillna(UNSEEN)  # type: ignore[arg-type]
    )
    weighed = map_groups(
        occurrences,
        "node",
        ["slot", "search_key"],
        _NODE_BOUNDS,
        partial(weigh_nodes, product_count=product_count),
        "node long, vector binary, blocking_keys binary, weights binary, is_specific boolean",
    )
    profiles = described.drop("slots", "kinds", "in_brand").join(weighed, "node", "inner")
    return profiles.withColumn("shop", F.xxhash64("vendor"))


def weigh_nodes(occurrences: pd.DataFrame, product_count: int) -> pd.DataFrame:
    """From one row per node and key with its statistics, a node to each `piece`, a row per `node`.

    That has its unit `vector`, its `blocking_keys`, the `weights` of its own terms in title order,
    and whether it `is_specific`.
    """
    piece, search_key, slot, titles, products = (
        occurrences[name].to_numpy(np.int64)
        for name in ("piece", "search_key", "slot", "titles", "products")
    )
    keys = Ragged.of_rows(search_key, piece, piece[-1] + 1)
    weight = _weights(occurrences, product_count)
    is_own_term, is_loose = slot >= 0, np.isin(slot, _LOOSE_SLOTS)
    form = np.select([is_loose, slot == Slot.GRAM], [_LOOSE, _GRAM], _TERM)
    statistics = {name: occurrences[name] for name in (*_SHARES, *_FILTERS)}
    weights = records(WEIGHT, weight=weight, is_shared=titles > 1, **statistics)
    return pd.DataFrame(
        {
            "node": occurrences["node"].to_numpy()[starts_run(piece)],
            "vector": unit_vectors(keys, np.where(is_loose, _LOOSE_WEIGHT * weight, weight)).pack(),
            "blocking_keys": _blocking_keys(occurrences, form).pack(),
            "weights": keys.with_values(weights).where(is_own_term).pack(),
            "is_specific": keys.sums(is_own_term & (products <= _FEW_PRODUCTS)) > 0,
        }
    )


def _weights(occurrences: pd.DataFrame, product_count: int) -> Array:
    """For each occurrence, its IDF scaled to at most 1, less as far as the term is boilerplate.

    IDF is counted in products, so that the code of a product with 500 offers is still rare.
    """
    padding = max(_PADDED_PRODUCTS - product_count, 0)
    all_products = product_count + padding + 1
    in_padding = padding * _USUAL_SHARE_BY_KIND[occurrences["kind"]]
    products = occurrences["products"].to_numpy(np.int64) + in_padding
    idf = np.log(np.maximum(all_products / products, 1)) + _BASE_IDF
    greatest_idf = np.log(all_products) + _BASE_IDF
    not_boilerplate = 1 - occurrences["boilerplate"].to_numpy()
    return np.asarray(idf / greatest_idf * not_boilerplate**2 + _BASE_WEIGHT)


def _blocking_keys(occurrences: pd.DataFrame, form: Array) -> Ragged:
    """For each node, BLOCKING_KEY records of its rarest shared keys, and of its popular ones."""
    piece, search_key, titles, products = (
        occurrences[name].to_numpy(np.int64)
        for name in ("piece", "search_key", "titles", "products")
    )
    is_term = form == _TERM
    # A stem that as many titles have as one of the node's terms is that term's own.
    node_and_titles = mix(piece, titles)
    finds_nothing_new = np.isin(node_and_titles, node_and_titles[is_term])
    is_redundant = (form == _LOOSE) & (finds_nothing_new | (titles > KEY_PIECE))
    is_code = occurrences["kind"].to_numpy() == Kind.CODE
    per_product = np.where(is_code, _POPULAR_CODE_TITLES_PER_PRODUCT, _POPULAR_TITLES_PER_PRODUCT)
    is_popular = is_term & (titles >= per_product * products) & (titles > NEIGHBOURS)

    # The useful occurrences, the rarest first within each node and form.
    order = np.lexsort((search_key, titles, form, piece))
    order = order[(titles[order] > 1) & ~is_redundant[order]]
    rank = rank_in_run(len(_KEYS_BY_FORM) * piece[order] + form[order])
    is_affordable = ~is_term[order] | (titles[order] <= KEY_PIECE) | (rank < _TERMS_ALWAYS_USED)
    is_among_rarest = rank < _KEYS_BY_FORM[form[order]]
    chosen = order[(is_among_rarest & is_affordable) | is_popular[order]]
    keys = records(
        BLOCKING_KEY,
        search_key=search_key[chosen],
        titles=titles[chosen],
        is_popular=is_popular[chosen],
    )
    return Ragged.of_rows(keys, piece[chosen], piece[-1] + 1)
