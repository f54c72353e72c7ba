"""UPM and UPM+ on each PriceRunner category and on the whole set, beside the paper's F1."""

from collections.abc import Iterator

from pyspark.sql import SparkSession

from benchmarks.support import load, match, measured, print_table, scores
from upm_spark.session import job_session

PUBLISHED = {
    "cpus": (0.579, 0.550),
    "cameras": (0.570, 0.533),
    "dishwashers": (0.631, 0.596),
    "microwaves": (0.634, 0.622),
    "mobile": (0.501, 0.496),
    "refrigerators": (0.645, 0.611),
    "tvs": (0.473, 0.470),
    "washers": (0.646, 0.621),
    "all": (0.547, 0.527),
}


def rows(spark: SparkSession) -> Iterator[list[object]]:
    everything = load("pricerunner")
    match(
        spark, everything.head(100), method="upm"
    )  # so that the first row does not pay for the JVM's warm-up
    for category, published in PUBLISHED.items():
        offers = everything if category == "all" else everything[everything["category"] == category]
        row: list[object] = [category]
        for method, papers_f1 in zip(("upm", "upm+"), published, strict=True):
            with measured() as usage:
                matched = match(spark, offers, method=method)
            row += [
                scores(matched)[2],
                papers_f1,
                f"{usage.seconds:.0f}",
                f"{usage.peak('total'):.1f}",
            ]
        yield row


if __name__ == "__main__":
    with job_session() as session:
        print_table(
            ["Category", "UPM", "Paper", "s", "GB", "UPM+", "Paper", "s", "GB"], rows(session)
        )
