"""F1 of each method and baseline on every set, on Spark, and precision by confidence band."""

import numpy as np
import pandas as pd

from benchmarks import baselines
from benchmarks.support import (
    BANDS,
    SETS,
    load,
    match,
    match_unseen,
    precision_per_offer,
    print_table,
    scores,
)
from upm_spark.session import job_session


def by_band(matched: pd.DataFrame) -> list[str]:
    """Per band: the offers' mean precision, and the band's share of all matched offers."""
    precision = precision_per_offer(matched)
    band = np.digitize(matched["confidence"][precision.index], BANDS)
    return [
        f"{precision[band == n].mean():.2f} ({(band == n).mean():.0%})"
        for n in range(1, len(BANDS))
    ]


def main() -> None:
    quality, bands = [], []
    with job_session() as spark:
        for name, options in SETS.items():
            offers = load(name)
            refined = match_unseen(spark, name, offers)
            precision, recall, f1 = scores(refined)
            papers = [
                scores(match(spark, offers, method=method, **options))[2]
                for method in ("upm", "upm+")
            ]
            has_rule = "vendor" in offers and options.get("vendor_rule", True)
            script = (
                scores(offers.assign(product_id=baselines.tf_idf_products(offers)))[2]
                if has_rule
                else ""
            )
            quality.append(
                [name, f1, precision, recall, script, *papers, *baselines.best_f1(offers)]
            )
            bands.append([name, *by_band(refined)])
    print_table(
        [
            "Set",
            "`refined`",
            "Precision",
            "Recall",
            "TF-IDF script",
            "`upm`",
            "`upm+`",
            *baselines.NAMES,
        ],
        quality,
    )
    print()
    print_table(["Set", "Below 0.3", "0.3 to 0.6", "0.6 to 0.9", "0.9 and above"], bands)


if __name__ == "__main__":
    main()
