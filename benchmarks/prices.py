"""How often a price that counts is another product's, and how many true pairs still count."""

import os
from typing import NamedTuple
from unittest.mock import patch

import pandas as pd
from pyspark.sql import SparkSession

import upm_spark
from benchmarks.support import held_out_model, load, pair_count, print_table
from upm_spark.compute.groups import with_object_text
from upm_spark.refine.trees import MODEL_VARIABLE
from upm_spark.session import job_session

# The built-in model was trained on neither of the Portuguese sets, so they have no held-out one.
_SETS = ("grocery_ar", "grocery_hr", "drinks_cleaning_pl", "pharmacy_pt", "cosmetics_pt")


class Quality(NamedTuple):
    # Of the offers that count beside a cheapest one, the share with another label than it.
    wrong: float
    # Of the true pairs that have two prices, the share that count in one product.
    kept: float
    # The same two if every price counted.
    wrong_of_all: float
    kept_of_all: float


def counting_quality(spark: SparkSession, name: str, labelled: pd.DataFrame) -> Quality:
    model = held_out_model(name)
    given = with_object_text(labelled.drop(columns=["cluster", "category"], errors="ignore"))
    with (
        patch.dict(os.environ, {MODEL_VARIABLE: str(model)} if model.exists() else {}),
        upm_spark.match(spark.createDataFrame(given)) as result,
    ):
        offers: pd.DataFrame = result.offers.where("price IS NOT NULL").toPandas()
        prices: pd.DataFrame = result.prices.toPandas()
    labels = labelled.set_index("id")["cluster"]
    offers = offers.assign(cluster=offers["offer_id"].map(labels))
    true_pairs = pair_count(offers, "cluster")

    def measures(counting: pd.DataFrame, cheapest: "pd.Series[str]") -> tuple[float, float]:
        others = counting[counting["offer_id"] != counting["product_id"].map(cheapest)]
        is_wrong = others["cluster"] != others["product_id"].map(cheapest).map(labels)
        return float(is_wrong.mean()), pair_count(counting, "product_id", "cluster") / true_pairs

    published = prices.set_index("product_id")["cheapest_offer_id"]
    lowest = offers.sort_values(["price", "offer_id"]).groupby("product_id")["offer_id"].first()
    counting = offers[offers["excluded"].isna()]
    return Quality(*measures(counting, published), *measures(offers, lowest))


def main() -> None:
    header = [
        "Set",
        "Another product",
        "True pairs",
        "Another product, of all",
        "True pairs, of all",
    ]
    with job_session() as spark:
        print_table(header, ([name, *counting_quality(spark, name, load(name))] for name in _SETS))


if __name__ == "__main__":
    main()
