"""Matching from Python: a DataFrame in, DataFrames out."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Self, cast

from upm_spark.config import MatchConfig

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from upm_spark.storage.scratch import Scratch


@dataclass(frozen=True)
class MatchResult:
    """The frames read scratch data, so use or save them before `close()`. Also a context manager."""

    matches: "DataFrame"
    products: "DataFrame"
    rejects: "DataFrame"
    warnings: tuple[str, ...]
    _scratch: "Scratch" = field(repr=False)
    # `match` always sets these. Their defaults keep the released constructor's signature working.
    prices: "DataFrame" = field(default=cast("DataFrame", None), kw_only=True)
    # As in the `runs` table. None where there are too few GTINs to estimate from.
    estimates: dict[str, float] | None = field(default=None, kw_only=True)

    def close(self) -> None:
        self._scratch.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def match(offers: "DataFrame", config: MatchConfig | None = None, **options: Any) -> MatchResult:
    """Group offers into products. Keywords are the fields of MatchConfig, and win over `config`."""
    # Imported here so that `import upm_spark` works without pyspark, and stays cheap on executors.
    from upm_spark.feeds.rows import rows_of_frame
    from upm_spark.pipeline import check_min_precision, cluster_offers, take_in
    from upm_spark.products.prices import prices_of
    from upm_spark.products.records import assign_products, matches_of, products_of
    from upm_spark.products.votes import with_brand_and_gtin
    from upm_spark.progress import Progress
    from upm_spark.refine.accuracy.measurement import Accuracy
    from upm_spark.storage.scratch import Scratch

    config = MatchConfig.from_options((asdict(config) if config else {}) | options)
    rows = rows_of_frame(offers, config)
    scratch, progress = Scratch.open(offers.sparkSession, config.scratch), Progress()
    try:
        intake = take_in(rows, config, scratch, progress)
        check_min_precision(intake, config)
        clustered = cluster_offers(intake, config, scratch, progress)
        assigned = assign_products(clustered.offers, None, 1, scratch)
    except BaseException:
        scratch.close_quietly()
        raise
    return MatchResult(
        matches_of(assigned, config.carry),
        with_brand_and_gtin(products_of(assigned), assigned, config),
        intake.rejects,
        tuple(progress.warnings),
        scratch,
        prices=prices_of(assigned),
        estimates=Accuracy.of(clustered.model).estimates,
    )
