"""Gives some offers of a labelled set a GTIN for their true cluster, as real feeds have them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.support import pair_count
from upm_spark.compute.ragged import Array

_WRONG_SHARE = 0.03
_FEW_PAIRS = 20
# GS1 keeps this prefix for examples, and the next digits keep the codes from looking like
# placeholders.
_PREFIX = "95247"


def gtin(number: int) -> str:
    digits = f"{_PREFIX}{number:07}"
    return digits + str(
        -sum(int(digit) * (3 if at % 2 else 1) for at, digit in enumerate(digits)) % 10
    )


def _share(share: float) -> Callable[[pd.DataFrame, Array], Array]:
    return lambda _, random: random < share


def _two_shops(offers: pd.DataFrame, _: Array) -> Array:
    return offers["vendor"].isin(offers["vendor"].value_counts().index[:2]).to_numpy()


def _every_other_shop(offers: pd.DataFrame, _: Array) -> Array:
    by_size = (
        offers["vendor"].value_counts().sort_index().sort_values(ascending=False, kind="stable")
    )
    return offers["vendor"].isin(by_size.index[::2]).to_numpy()


def _one_department(offers: pd.DataFrame, _: Array) -> Array:
    return np.asarray(offers["category"] == offers["category"].value_counts().index[0])


def _few_pairs(offers: pd.DataFrame, random: Array) -> Array:
    sampled = offers.assign(random=random).sort_values("random").groupby("cluster").head(2)
    chosen = sampled["cluster"][sampled["cluster"].duplicated()].head(_FEW_PAIRS)
    return offers.index.isin(sampled.index[sampled["cluster"].isin(chosen)])


# Which offers get a code, from the offers and a random number between 0 and 1 for each.
SCHEMES = {
    "30%": _share(0.3),
    "3%": _share(0.03),
    "wrong": _share(0.3),
    "shops": _two_shops,
    "half": _every_other_shop,
    "department": _one_department,
    "few": _few_pairs,
    "all": _share(1),
}


def with_codes(offers: pd.DataFrame, scheme: str, seed: int = 0) -> pd.DataFrame:
    """Under the scheme "wrong", some offers get the code of another offer's cluster."""
    rng, cluster = np.random.default_rng(seed), pd.factorize(offers["cluster"])[0]
    is_coded = SCHEMES[scheme](offers, rng.random(len(offers)))
    if scheme == "wrong":
        cluster = np.where(
            rng.random(len(offers)) < _WRONG_SHARE, rng.permutation(cluster), cluster
        )
    return offers.assign(gtin=np.where(is_coded, list(map(gtin, cluster.tolist())), ""))


def scores_without_codes(
    offers: pd.DataFrame, coded_ids: "pd.Series[str]"
) -> tuple[float, float, float]:
    """Precision, recall and F1 of the pairs that do not have a code on both sides."""
    coded = offers[offers["id"].isin(coded_ids)]
    keys = (("product_id", "cluster"), ("product_id",), ("cluster",))
    right, predicted, true = (pair_count(offers, *key) - pair_count(coded, *key) for key in keys)
    return right / max(predicted, 1), right / max(true, 1), 2 * right / max(predicted + true, 1)
