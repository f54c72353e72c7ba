"""Looks rows up through Spark, which reaches every output."""

from dataclasses import dataclass
from typing import Any

from pyspark.sql import functions as F

from upm_spark.storage.reader import OFFER_NAME, Query
from upm_spark.storage.runs import Result
from upm_spark.storage.tables import OFFER_KEY


@dataclass(frozen=True)
class SparkReader:
    """A Reader of a result that Spark has opened."""

    result: Result

    @property
    def run(self) -> dict[str, Any]:
        """As in Reader."""
        return self.result.row.asDict()

    def rows(self, query: Query) -> list[dict[str, Any]]:
        """As in Reader."""
        rows = self.result.completed(query.table)
        for name, values in query.where.items():
            column = F.concat_ws(":", *OFFER_KEY) if name == OFFER_NAME else F.col(name)
            rows = rows.where(column.isin(list(values)))
        first = [F.desc(query.greatest_first)] if query.greatest_first else []
        if order := [*first, *map(F.asc, query.order)]:
            rows = rows.orderBy(*order)
        return [row.asDict() for row in rows.select(*query.columns).head(query.limit)]
