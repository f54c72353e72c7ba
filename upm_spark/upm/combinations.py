"""Explodes titles into combination rows, leaving out those that provably cannot win.

Every occurrence of a combination has the same rarest token, its anchor. So the titles that share an anchor hold
all there is to know about the combinations anchored there, and two exact prunings can run before any combination
is shuffled: one that is seen once scores 0, as do its supersets, and one that loses to another under the same
anchor cannot be that title's best. An anchor too large for one task is cut into pieces and is not pruned.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame

from upm_spark.compute.groups import Bounds, map_groups, map_rows
from upm_spark.compute.ragged import Array, Ragged, mix, ranges, starts_run
from upm_spark.upm.budget import Parameters, combination_count
from upm_spark.upm.lexicon import TOKEN, idf

# Distances are summed as integers, which gives one sum in any order.
DISTANCE_UNIT = 2**24
ANCHOR_BOUNDS = Bounds(piece=1_500_000, batch=500_000, cost="combinations")
_ANCHORED = "anchor long, offer long, scope long, tokens binary, combinations long"
_ROWS = "scope long, signature binary, offer long, offsets long, frequency long, distance long, relevance double"


def explode_combinations(
    titles: DataFrame, parameters: Parameters, bounds: Bounds = ANCHOR_BOUNDS
) -> DataFrame:
    """One row per offer and combination that may be its best.

    `signature` is the sorted token ids, `offsets` has a bit for each of the title's tokens that it uses, and
    `relevance` is Y_c. Over the rows of a signature, `frequency` sums to f_c and `distance` to the accumulator of
    Equation 3: pruned occurrences are counted in a row that stays.
    """
    anchored = map_rows(
        titles.select("offer", "scope", "tokens"), partial(anchor, parameters=parameters), _ANCHORED
    )
    return map_groups(
        anchored, "anchor", [], bounds, partial(combine, parameters=parameters), _ROWS
    )


def anchor(titles: pd.DataFrame, parameters: Parameters) -> pd.DataFrame:
    """One row per title and anchor, with the anchor and the title's commoner tokens."""
    tokens = Ragged.unpack(titles["tokens"], TOKEN)
    tokens = tokens.where(
        (tokens.values["offset"] < parameters.token_limit) & (tokens.values["frequency"] > 1)
    )
    tokens = tokens.sorted_by(tokens.values["frequency"], tokens.values["id"])
    remaining = (tokens.starts + tokens.lengths)[tokens.rows] - np.arange(len(tokens.values))
    first = np.flatnonzero(remaining > 1)
    lengths, row = remaining[first], tokens.rows[first]
    counts = np.diff(
        [combination_count(n, parameters.k) for n in range(parameters.token_limit + 1)], prepend=0
    )
    scope = titles["scope"].to_numpy()[row]
    return pd.DataFrame(
        {
            "anchor": mix(tokens.values["id"][first], scope),
            "offer": titles["offer"].to_numpy()[row],
            "scope": scope,
            "tokens": Ragged(tokens.values[ranges(first, lengths)], lengths).pack(),
            # Handling a row costs about as much as ten combinations.
            "combinations": counts[lengths] + 10,
        }
    )


@dataclass(frozen=True)
class _Level:
    """The occurrences of combinations of one size."""

    row: Array
    members: Array  # per occurrence, the indexes of its TOKEN records
    combination: Array  # numbered within the level
    frequency: Array  # per combination


def _levels(tokens: Ragged, piece: Array, whole: Array, k: int) -> Iterator[_Level]:
    """Grow combinations from the anchor one token at a time, extending only those seen more than once."""
    token, distinct = pd.factorize(tokens.values["id"])
    ends = tokens.starts + tokens.lengths
    row, members, combination = np.arange(len(tokens)), tokens.starts[:, None], piece
    for _ in range(2, k + 1):
        options = ends[row] - members[:, -1] - 1
        parent, added = np.repeat(np.arange(len(row)), options), ranges(members[:, -1] + 1, options)
        combination = pd.factorize(combination[parent] * len(distinct) + token[added])[0]
        frequency = np.bincount(combination)
        alive = (frequency[combination] > 1) | ~whole[row[parent]]
        parent = parent[alive]
        row, members, combination = (
            row[parent],
            np.column_stack([members[parent], added[alive]]),
            combination[alive],
        )
        yield _Level(row, members, combination, frequency)


def distance(offsets: Array) -> Array:
    """Equation 3, in DISTANCE_UNITs, for each row of title offsets."""
    shifts = np.sort(offsets, axis=1).astype(np.int64) - np.arange(offsets.shape[1])
    return np.asarray(np.rint(np.sqrt((shifts * shifts).sum(axis=1)) * DISTANCE_UNIT), np.int64)


def relevance(weights: Array, types: Array, parameters: Parameters) -> Array:
    """Y_c of Equations 6 and 8 for each row of IDFs and types, without the constant factor |W|."""
    size = weights.shape[1]
    field_sizes = sum((types == types[:, [column]]).astype(np.int8) for column in range(size))
    length_norm = 1 - parameters.b + parameters.b * size / parameters.mean_combination_length
    return np.asarray((weights / field_sizes).sum(axis=1) / length_norm)


def combine(anchored: pd.DataFrame, parameters: Parameters) -> pd.DataFrame:
    tokens, whole = Ragged.unpack(anchored["tokens"], TOKEN), anchored["whole"].to_numpy()
    ids, offsets, types = (
        np.ascontiguousarray(tokens.values[name]) for name in ("id", "offset", "type")
    )
    weights = idf(tokens.values["frequency"], parameters.title_count)
    best, scored = np.zeros(len(tokens)), []
    for level in _levels(tokens, anchored["piece"].to_numpy(), whole, parameters.k):
        sums = np.bincount(level.combination, distance(offsets[level.members])).astype(np.int64)[
            level.combination
        ]
        y, frequency = (
            relevance(weights[level.members], types[level.members], parameters),
            level.frequency,
        )
        count = frequency[level.combination]
        score = y * y * np.log(count) / (parameters.alpha + sums / DISTANCE_UNIT / count)
        first = np.flatnonzero(starts_run(level.row))
        best[level.row[first]] = np.maximum(
            best[level.row[first]], np.maximum.reduceat(score, first)
        )
        scored.append((level, sums, y, score))

    results = []
    for level, sums, y, score in scored:
        # Near ties stay, so that rounding here never decides what the selection stage should.
        stays = np.flatnonzero((score >= best[level.row] * (1 - 1e-7) - 1e-7) | ~whole[level.row])
        row, members, combination = level.row[stays], level.members[stays], level.combination[stays]
        carries_sums = ~pd.Series(combination).duplicated().to_numpy()
        signatures = np.sort(ids[members], axis=1).astype(">i8")
        results.append(
            {
                "scope": anchored["scope"].to_numpy()[row],
                "signature": Ragged(signatures.ravel(), np.full(len(row), members.shape[1])).pack(),
                "offer": anchored["offer"].to_numpy()[row],
                "offsets": (1 << offsets[members].astype(np.int64)).sum(axis=1),
                "frequency": level.frequency[combination] * carries_sums,
                "distance": sums[stays] * carries_sums,
                "relevance": y[stays],
            }
        )
    return pd.DataFrame(
        {name: np.concatenate([result[name] for result in results]) for name in results[0]}
    )
