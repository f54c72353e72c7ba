"""Runs a vectorised kernel over many small groups at once, with a bound on the size of each.

`applyInPandas` pays for one Python call per group and loads a group whole, however large. Here
groups arrive sorted, thousands to a batch, and an oversized one is cut into pieces at places that
depend only on its content.
"""

import gc
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame

from upm_spark.compute.ragged import starts_run

Kernel = Callable[[pd.DataFrame], pd.DataFrame]
# A kernel's rows may share one long value, such as a title's vector, and Arrow copies it for each
# row that it sends.
RESULT_ROWS = 20_000


@dataclass(frozen=True)
class Bounds:
    """The most in one `piece` of a group, and about the most in one `batch` of pieces.

    Both are in rows or, where a `cost` column is named, in the sum of that column.
    """

    piece: int
    batch: int
    cost: str | None = None


def map_rows(frame: DataFrame, kernel: Kernel, schema: str, batch_rows: int = 0) -> DataFrame:
    """Apply a kernel that treats each row on its own, to Spark's batches or to `batch_rows`."""

    def run(batches: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        return kernel_results(kernel, resized(batches, batch_rows) if batch_rows else batches)

    return frame.mapInPandas(run, schema)


def map_groups(
    frame: DataFrame, key: str, order: Sequence[str], bounds: Bounds, kernel: Kernel, schema: str
) -> DataFrame:
    """Apply a kernel to batches of whole pieces, as `batches_of_pieces` makes them."""

    def run(batches: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        return kernel_results(kernel, batches_of_pieces(batches, key, bounds))

    return frame.repartition(key).sortWithinPartitions(key, *order).mapInPandas(run, schema)


def kernel_results(kernel: Kernel, batches: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """The kernel's result for each batch that has rows, in slices of at most RESULT_ROWS."""
    for batch in batches:
        if len(batch):
            with paused_garbage_collector():
                result = with_object_text(kernel(batch))
            yield from (
                result.iloc[at : at + RESULT_ROWS] for at in range(0, len(result), RESULT_ROWS)
            )


def resized(batches: Iterable[pd.DataFrame], rows: int) -> Iterator[pd.DataFrame]:
    """The same rows, with small batches joined and large ones cut to at most that many."""
    pending: list[pd.DataFrame] = []
    for batch in chain(batches, [None]):
        if pending and (batch is None or sum(map(len, pending)) >= rows):
            run, pending = pd.concat(pending, ignore_index=True), []
            for start in range(0, len(run), rows):
                yield run.iloc[start : start + rows].reset_index(drop=True)
        if batch is not None:
            pending.append(batch)


def with_object_text(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with their text as Python objects, which PySpark can always send.

    pandas 3 keeps text in Arrow, and PySpark fails on the chunks that `pd.concat` leaves there.
    """
    text = [name for name, dtype in rows.dtypes.items() if isinstance(dtype, pd.StringDtype)]
    return rows.astype(dict.fromkeys(text, object)) if text else rows


@contextmanager
def paused_garbage_collector() -> Iterator[None]:
    """Saves a third of the time of a kernel, which makes millions of objects and no cycles."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def batches_of_pieces(
    batches: Iterable[pd.DataFrame], key: str, bounds: Bounds
) -> Iterator[pd.DataFrame]:
    """Regroup rows sorted by key so that no piece straddles two batches.

    Adds: `piece`, which numbers a batch's pieces from 0, and whether that is the `whole` group.
    """
    pending: list[pd.DataFrame] = []
    pending_cost = 0
    # The cost of those rows of the first pending group that have already left.
    spent = 0
    for batch in batches:
        pending.append(batch)
        pending_cost += int(batch[bounds.cost].sum()) if bounds.cost else len(batch)
        if pending_cost > bounds.batch:
            rows = _number_pieces(pending, key, bounds, spent)
            # The last piece may go on in the next batch, so it waits.
            in_last_piece = rows["piece"].to_numpy() == rows["piece"].iloc[-1]
            yield from _split(rows[~in_last_piece], bounds)
            rest = rows[in_last_piece]
            pending = [rest[batch.columns]]
            pending_cost = int(rest["_cost"].sum())
            spent = rest["_cost_before"].iloc[0]
    if pending_cost:
        yield from _split(_number_pieces(pending, key, bounds, spent), bounds)


def _number_pieces(
    batches: list[pd.DataFrame], key: str, bounds: Bounds, spent: int
) -> pd.DataFrame:
    rows = pd.concat(batches, ignore_index=True)
    cost = rows[bounds.cost].to_numpy(np.int64) if bounds.cost else np.ones(len(rows), np.int64)
    starts_group = starts_run(rows[key].to_numpy())
    group = np.cumsum(starts_group) - 1
    before = np.cumsum(cost) - cost
    before_in_group = before - before[starts_group][group] + np.where(group == 0, spent, 0)
    piece_in_group = before_in_group // bounds.piece
    return rows.assign(
        piece=np.cumsum(starts_group | starts_run(piece_in_group)) - 1,
        whole=np.bincount(group, piece_in_group)[group] == 0,
        _cost=cost,
        _cost_before=before_in_group,
    )


def _split(rows: pd.DataFrame, bounds: Bounds) -> Iterator[pd.DataFrame]:
    cost, piece = rows["_cost"].to_numpy(), rows["piece"].to_numpy()
    cost_before_piece = (np.cumsum(cost) - cost)[starts_run(piece)]
    batch = cost_before_piece[piece] // bounds.batch
    for _, part in rows.drop(columns=["_cost", "_cost_before"]).groupby(batch):
        yield part.assign(piece=part["piece"] - part["piece"].iloc[0]).reset_index(drop=True)
