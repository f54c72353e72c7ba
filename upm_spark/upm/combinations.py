"""Explodes titles into combination rows, leaving out those that provably cannot win.

Every occurrence of a combination has the same rarest token, its anchor. So the titles that share an
anchor hold all there is to know about the combinations anchored there, and two exact prunings can
run before any combination is shuffled: one that is seen once scores 0, as do its supersets, and one
that loses to another under the same anchor cannot be that title's best. An anchor too large for one
task is cut into pieces and is not pruned.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame

from upm_spark.compute.cells import pack_sortable
from upm_spark.compute.flags import flags_of_rows
from upm_spark.compute.groups import Bounds, map_groups, map_rows
from upm_spark.compute.hashes import mix
from upm_spark.compute.ragged import Array, Ragged, ranges, starts_run
from upm_spark.upm.budget import SMALLEST_K, Parameters, combination_count
from upm_spark.upm.lexicon import TOKEN, idf

# Distances are summed as integers, which gives one sum in any order.
DISTANCE_UNIT = 2**24
# A task's memory grows with the combinations that it holds at once.
ANCHOR_BOUNDS = Bounds(piece=1_500_000, batch=500_000, cost="combinations")
# Handling a row costs about as much as this many combinations.
_ROW_COST = 10
# Near ties stay, so that rounding here never decides what the selection stage should.
_TIE_MARGIN = 1e-7
_ANCHORED = "anchor long, offer long, scope long, token_records binary, combinations long"
_COMBINATIONS = (
    "scope long, signature binary, offer long, offsets long, frequency long, distance long, "
    "relevance double"
)


def explode_combinations(
    titles: DataFrame, parameters: Parameters, bounds: Bounds = ANCHOR_BOUNDS
) -> DataFrame:
    """List the combinations that may be an offer's best.

    Takes: `offer`, `scope` and `token_records`.
    Gives: one row per `offer` and combination, with `scope`, the sorted token ids as `signature`,
    the tokens' `offsets` in the title as flags, and Y_c as `relevance`. Over a signature's rows,
    `frequency` sums to f_c and `distance` to the accumulator of Equation 3, as pruned occurrences
    are counted in a row that stays.
    """
    titles = titles.select("offer", "scope", "token_records")
    anchored = map_rows(titles, partial(anchor, parameters=parameters), _ANCHORED)
    kernel = partial(combine, parameters=parameters)
    return map_groups(anchored, "anchor", [], bounds, kernel, _COMBINATIONS)


def anchor(titles: pd.DataFrame, parameters: Parameters) -> pd.DataFrame:
    """One row per title and `anchor`, whose `token_records` are that and the commoner tokens."""
    tokens = Ragged.unpack(titles["token_records"], TOKEN)
    is_within_limit = tokens.values["offset"] < parameters.token_limit
    tokens = tokens.where(is_within_limit & (tokens.values["frequency"] > 1))
    tokens = tokens.sorted_by(tokens.values["frequency"], tokens.values["id"])
    remaining = (tokens.starts + tokens.lengths)[tokens.rows] - np.arange(len(tokens.values))
    anchors = np.flatnonzero(remaining > 1)
    lengths, row = remaining[anchors], tokens.rows[anchors]
    by_length = [combination_count(n, parameters.k) for n in range(parameters.token_limit + 1)]
    # The combinations that hold the anchor are those that its row adds to the next one's.
    anchored_by_length = np.diff(by_length, prepend=0)
    scope = titles["scope"].to_numpy()[row]
    return pd.DataFrame(
        {
            "anchor": mix(tokens.values["id"][anchors], scope),
            "offer": titles["offer"].to_numpy()[row],
            "scope": scope,
            "token_records": Ragged(tokens.values[ranges(anchors, lengths)], lengths).pack(),
            "combinations": anchored_by_length[lengths] + _ROW_COST,
        }
    )


@dataclass(frozen=True)
class _Level:
    """The occurrences of combinations of one size."""

    row: Array  # (occurrences,) the anchored row that each is in
    members: Array  # (occurrences, size) the indexes of its TOKEN records
    combination: Array  # (occurrences,) its combination, numbered within the level
    frequency: Array  # (combinations,)


def _levels(tokens: Ragged, piece: Array, whole: Array, k: int) -> Iterator[_Level]:
    """Grow combinations from the anchor a token at a time, extending only those that recur."""
    token, distinct = pd.factorize(tokens.values["id"])
    ends = tokens.starts + tokens.lengths
    row, members, combination = np.arange(len(tokens)), tokens.starts[:, None], piece
    for _ in range(SMALLEST_K, k + 1):
        next_token = members[:, -1] + 1
        options = ends[row] - next_token
        parent = np.repeat(np.arange(len(row)), options)
        added = ranges(next_token, options)
        combination = pd.factorize(combination[parent] * len(distinct) + token[added])[0]
        frequency = np.bincount(combination)
        may_recur = (frequency[combination] > 1) | ~whole[row[parent]]
        parent, combination = parent[may_recur], combination[may_recur]
        row = row[parent]
        members = np.column_stack([members[parent], added[may_recur]])
        yield _Level(row, members, combination, frequency)


def distance(offsets: Array) -> Array:
    """Equation 3, in DISTANCE_UNITs, for each row of an (occurrences, size) array of offsets."""
    shifts = np.sort(offsets, axis=1).astype(np.int64) - np.arange(offsets.shape[1])
    return np.asarray(np.rint(np.sqrt((shifts * shifts).sum(axis=1)) * DISTANCE_UNIT), np.int64)


def relevance(weights: Array, types: Array, parameters: Parameters) -> Array:
    """Y_c of Equations 6 and 8 over the constant |W|, from (occurrences, size) IDFs and types."""
    size = weights.shape[1]
    field_sizes = sum((types == types[:, [column]]).astype(np.int8) for column in range(size))
    length_norm = 1 - parameters.b + parameters.b * size / parameters.mean_combination_length
    return np.asarray((weights / field_sizes).sum(axis=1) / length_norm)


def combine(anchored: pd.DataFrame, parameters: Parameters) -> pd.DataFrame:
    """From whole pieces of what `anchor` gives, the rows that `explode_combinations` gives."""
    tokens = Ragged.unpack(anchored["token_records"], TOKEN)
    whole = anchored["whole"].to_numpy()
    ids = np.ascontiguousarray(tokens.values["id"])
    offsets = np.ascontiguousarray(tokens.values["offset"])
    types = np.ascontiguousarray(tokens.values["type"])
    idfs = idf(tokens.values["frequency"], parameters.title_count)

    best = np.zeros(len(tokens))  # for each anchored row, its best score at any size
    scored = []
    for level in _levels(tokens, anchored["piece"].to_numpy(), whole, parameters.k):
        # These four have one entry per occurrence.
        distances = np.bincount(level.combination, distance(offsets[level.members]))
        distances = distances.astype(np.int64)[level.combination]
        y = relevance(idfs[level.members], types[level.members], parameters)
        count = level.frequency[level.combination]
        score = y * y * np.log(count) / (parameters.alpha + distances / DISTANCE_UNIT / count)
        first = np.flatnonzero(starts_run(level.row))
        rows = level.row[first]
        best[rows] = np.maximum(best[rows], np.maximum.reduceat(score, first))
        scored.append((level, distances, y, score))

    results = []
    for level, distances, y, score in scored:
        may_win = score >= best[level.row] * (1 - _TIE_MARGIN) - _TIE_MARGIN
        stays = np.flatnonzero(may_win | ~whole[level.row])
        row, members, combination = level.row[stays], level.members[stays], level.combination[stays]
        carries_sums = ~pd.Series(combination).duplicated().to_numpy()
        results.append(
            {
                "scope": anchored["scope"].to_numpy()[row],
                "signature": pack_sortable(np.sort(ids[members], axis=1)),
                "offer": anchored["offer"].to_numpy()[row],
                "offsets": flags_of_rows(offsets[members]),
                "frequency": level.frequency[combination] * carries_sums,
                "distance": distances[stays] * carries_sums,
                "relevance": y[stays],
            }
        )
    return pd.DataFrame(
        {name: np.concatenate([result[name] for result in results]) for name in results[0]}
    )
