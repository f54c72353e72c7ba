"""Looks at each pair of nodes from both of its ends."""

from pyspark.sql import Column
from pyspark.sql import functions as F


def both_ways(ends: tuple[str, str] = ("left", "right"), /, **columns: str) -> Column:
    """For `select`: two rows per pair, in which each end is once the `own` and once the `other`.

    `both_ways(node="{own}", gtin="{other}_gtin")` gives each node with its counterpart's GTIN.
    """

    def seen_from(own: str, other: str) -> Column:
        sources = {name: source.format(own=own, other=other) for name, source in columns.items()}
        return F.struct(*(F.col(source).alias(name) for name, source in sources.items()))

    first, second = ends
    return F.inline(F.array(seen_from(first, second), seen_from(second, first)))
