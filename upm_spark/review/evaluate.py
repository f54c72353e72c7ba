"""Pairwise precision, recall and F1 against known clusters, counted from cluster sizes."""

from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.errors import InputError


@dataclass(frozen=True)
class Scores:
    precision: float
    recall: float
    f1: float
    true_pairs: int
    predicted_pairs: int
    correct_pairs: int
    offers: int
    unlabelled_offers: int
    unmatched_truth_rows: int

    def __str__(self) -> str:
        lines = [
            f"precision {self.precision:.3f}   recall {self.recall:.3f}   F1 {self.f1:.3f}",
            f"{self.correct_pairs:,} of {self.predicted_pairs:,} matched pairs are right; "
            f"there are {self.true_pairs:,} true pairs among {self.offers:,} offers.",
        ]
        if self.unlabelled_offers or self.unmatched_truth_rows:
            lines.append(
                f"Left out: {self.unlabelled_offers:,} offers with no label, "
                f"and {self.unmatched_truth_rows:,} labelled rows that are not in `matches`."
            )
        return "\n".join(lines)


def evaluate(matches: DataFrame, truth: DataFrame) -> Scores:
    """Score the offers that both have. `truth` has `offer_id`, `label` and, if it knows them, `vendor`."""
    key: list[str] = [name for name in ("vendor", "offer_id") if name in truth.columns]
    if "vendor" not in key and matches.groupBy("offer_id").count().where(F.col("count") > 1).head(
        1
    ):
        raise InputError(
            "Several vendors use the same offer id, so the truth needs a vendor column. Add one."
        )
    labels = truth.where(F.col("label") != "").groupBy(*key).agg(F.min("label").alias("label"))
    cells = (
        matches.join(labels, key, "full")
        .groupBy("product_id", "label")
        .agg(F.count("*").alias("size"))
    )
    has_product, has_label = F.col("product_id").isNotNull(), F.col("label").isNotNull()
    scored = cells.where(has_product & has_label)

    def pairs(*columns: str) -> int:
        sizes = scored.groupBy(*columns).agg(F.sum("size").alias("size"))
        return int(
            sizes.agg(F.sum(F.shiftright(F.col("size") * (F.col("size") - 1), 1))).collect()[0][0]
            or 0
        )

    totals = (
        F.sum(F.when(rows, F.col("size")))
        for rows in (has_product & has_label, ~has_label, ~has_product)
    )
    offers, unlabelled, unmatched = (int(total or 0) for total in cells.agg(*totals).collect()[0])
    if not offers:
        raise InputError(
            "No labelled row has the vendor and id of an offer in `matches`. Check --truth and its columns."
        )
    correct, predicted, true = pairs("product_id", "label"), pairs("product_id"), pairs("label")
    return Scores(
        precision=correct / predicted if predicted else 1.0,
        recall=correct / true if true else 1.0,
        f1=2 * correct / (predicted + true) if predicted + true else 1.0,
        true_pairs=true,
        predicted_pairs=predicted,
        correct_pairs=correct,
        offers=offers,
        unlabelled_offers=unlabelled,
        unmatched_truth_rows=unmatched,
    )
