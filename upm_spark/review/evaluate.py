"""Pairwise precision, recall and F1 against known clusters, counted from cluster sizes."""

from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from upm_spark.errors import InputError


@dataclass(frozen=True)
class Scores:
    """Pairwise accuracy, the counts behind it, and how many rows could not be scored."""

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
    """Scores the offers that are in both tables.

    Takes: `matches` with vendor, offer_id, product_id; `truth` with offer_id, label and, if it
    knows them, vendor.
    """
    key: list[str] = [name for name in ("vendor", "offer_id") if name in truth.columns]
    if "vendor" not in key and _repeats_offer_ids(matches):
        raise InputError(
            "Several vendors use the same offer id, so the truth needs a vendor column. Add one."
        )
    labels = truth.where(F.col("label") != "").groupBy(*key).agg(F.min("label").alias("label"))
    cells = (
        matches.join(labels, key, "full")
        .groupBy("product_id", "label")
        .agg(F.count("*").alias("size"))
    )
    has_product = F.col("product_id").isNotNull()
    has_label = F.col("label").isNotNull()
    totals = cells.agg(
        F.sum(F.when(has_product & has_label, F.col("size"))),
        F.sum(F.when(~has_label, F.col("size"))),
        F.sum(F.when(~has_product, F.col("size"))),
    )
    offers, unlabelled, unmatched = (int(total or 0) for total in totals.collect()[0])
    if not offers:
        raise InputError(
            "No labelled row has the vendor and id of an offer in `matches`. "
            "Check --truth and its columns."
        )
    scored = cells.where(has_product & has_label)
    correct = _pair_count(scored, "product_id", "label")
    predicted = _pair_count(scored, "product_id")
    true = _pair_count(scored, "label")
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


def _repeats_offer_ids(matches: DataFrame) -> bool:
    repeated = matches.groupBy("offer_id").count().where(F.col("count") > 1)
    return bool(repeated.head(1))


def _pair_count(cells: DataFrame, *columns: str) -> int:
    """The number of pairs of offers that agree in the columns."""
    sizes = cells.groupBy(*columns).agg(F.sum("size").alias("size"))
    # `div` stays in integers, where `/` would round a large count.
    pairs = F.expr("size * (size - 1) div 2")
    return int(sizes.agg(F.sum(pairs)).collect()[0][0] or 0)
