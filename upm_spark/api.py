"""Matching from Python: a DataFrame in, DataFrames out."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Self, cast

from upm_spark.config import MatchConfig

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from upm_spark.storage.scratch import Scratch


@dataclass(frozen=True)
class MatchResult:
    """The frames that `match` gives, with the columns of the tables of the same names.

    They read scratch data, so use or save them before `close()`. This is also a context manager.
    """

    matches: "DataFrame"
    products: "DataFrame"
    rejects: "DataFrame"
    warnings: tuple[str, ...]
    _scratch: "Scratch" = field(repr=False)
    # `match` always sets these. Their defaults keep the released constructor's signature working.
    offers: "DataFrame" = field(default=cast("DataFrame", None), kw_only=True)
    prices: "DataFrame" = field(default=cast("DataFrame", None), kw_only=True)
    # As in the `runs` table. None where there are too few GTINs to estimate from.
    estimates: dict[str, float] | None = field(default=None, kw_only=True)

    def close(self) -> None:
        """Remove the scratch data. The frames cannot be read afterwards."""
        self._scratch.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def match(offers: "DataFrame", config: MatchConfig | None = None, **options: Any) -> MatchResult:
    """Group offers into products. Keywords are the fields of MatchConfig, and win over `config`."""
    # Imported here so that `import upm_spark` works without pyspark, and stays cheap on executors.
    from upm_spark.feeds.rows import rows_of_frame
    from upm_spark.guards import check_min_precision, check_within
    from upm_spark.intake import take_in
    from upm_spark.pipeline import assign_ids, cluster_offers, judge_prices
    from upm_spark.products.records import catalogue_of
    from upm_spark.progress import Progress
    from upm_spark.refine.accuracy.measurement import Accuracy
    from upm_spark.storage.scratch import Scratch

    config = MatchConfig.from_options((asdict(config) if config else {}) | options)
    progress = Progress()
    rows = rows_of_frame(offers, config, progress)
    scratch = Scratch.open(offers.sparkSession, config.scratch)
    try:
        intake = take_in(rows, config, scratch, progress)
        check_within(intake, config, progress)
        check_min_precision(intake, config)
        clustered = cluster_offers(intake, config, scratch, progress)
        assigned = assign_ids(clustered.offers, scratch, progress)
        judged = judge_prices(assigned.offers, intake.has_prices, config, scratch, progress)
    except BaseException:
        scratch.close_quietly()
        raise
    catalogue = catalogue_of(assigned.offers, judged, config)
    return MatchResult(
        catalogue.matches,
        catalogue.products,
        intake.rejects,
        tuple(progress.warnings),
        scratch,
        offers=catalogue.offers,
        prices=catalogue.prices,
        estimates=Accuracy.of(clustered.model).estimates,
    )
