"""Compares offers through the product's kernels with no JVM, as if each pair were a catalogue of its own."""

import numpy as np
import pandas as pd

from benchmarks.bench.compared import profiles_of
from benchmarks.bench.store import Stored
from upm_spark.compute.neighbours import VECTOR, cosines
from upm_spark.compute.ragged import Ragged
from upm_spark.refine.comparisons import COMPARISONS
from upm_spark.refine.features import by_name, compare_bucket, scored_by
from upm_spark.refine.habits import Habits
from upm_spark.refine.model import Model
from upm_spark.refine.scores import score
from upm_spark.refine.statistics import UNSEEN
from upm_spark.refine.thresholds import DEFAULT_THRESHOLDS
from upm_spark.refine.trees import Trees
from upm_spark.text.facts.ignoring import heeded_terms
from upm_spark.text.terms import encode

TREES = Trees.built_in()
_BLANK = dict.fromkeys(("currency", "brand", "mpn", "colour", "size", "condition"), "") | {"price": np.nan}
_ALONE = {"scope": 0, "shard": 0, "prior_cluster_size": 1, "shop_size": 1, "copy": 0, "is_pinned": False}


def profiles(offers):
    """An offer is a title, or a dict of its columns. Unless it names one, its vendor is "a" and "b" by turns."""
    rows = [{"title": offer} if isinstance(offer, str) else offer for offer in offers]
    nodes = pd.DataFrame([_BLANK | {"gtin_key": 0} | {"vendor": "ab"[at % 2]} | row for at, row in enumerate(rows)])
    shop = pd.factorize(nodes["vendor"])[0] + 2
    nodes = nodes.assign(
        node=nodes.index, prior_cluster=nodes.index, shop=shop, vendors=shop[:, None].tolist(), **_ALONE
    )
    nodes["terms"] = [encode(heeded_terms(title, ())) for title in nodes["title"]]
    nothing = pd.DataFrame({"search_key": 0} | UNSEEN, index=[])
    return profiles_of(Stored(None, nodes, nothing, None, product_count=0))


def unrivalled(nodes, left, right):
    """Candidate pairs whose sides have no other option."""
    vectors = Ragged.unpack(nodes["vector"], VECTOR)
    cosine = cosines(vectors.take(np.array(left)), vectors.take(np.array(right)))
    margins = {f"margin_at_vendor_{end}": cosine for end in ("low", "high")}
    margins |= {f"margin_overall_{end}": 0.0 for end in ("low", "high")}
    standing = {"least_neighbour": 0, "is_nearest": True, "gtin_share": 0.0, "cosine": cosine}
    return pd.DataFrame({"left": left, "right": right} | standing | margins)


def compared(a, b, habits=None):
    """The features of a pair, with its verdict, its contradictions and its reasons. Their order must not matter."""
    nodes = profiles([a, b])
    pairs, values = compare_bucket(unrivalled(nodes, [0, 1], [1, 0]), nodes, habits or Habits())
    np.testing.assert_array_equal(values[0], values[1])
    edge, mirrored = score(scored_by(TREES, pairs, values), Model(), TREES, DEFAULT_THRESHOLDS).to_dict("records")
    assert edge["strength"] == mirrored["strength"]
    reasons = {
        side: [COMPARISONS[at].name for rank in range(3) if (at := edge[f"{side}_{rank}"]) >= 0]
        for side in ("for", "against")
    }
    contradictions = [each.contradiction for at, each in enumerate(COMPARISONS) if edge["contradictions"] >> at & 1]
    features = {name: column[0] for name, column in by_name(values).items()}
    named = {"contradictions": set(contradictions), "contradiction_flags": edge["contradictions"]}
    return features | edge | reasons | named
