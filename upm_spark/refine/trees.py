"""The built-in model: boosted trees that LightGBM trained, stored as text and evaluated here.

LightGBM's own wheel needs OpenMP's system library, which a cluster's image may lack. Scoring a whole batch one
split at a time is also quicker than its row-by-row walk, and sums of integers are the same on every machine.
"""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from upm_spark.compute.ragged import Array

# Names another model's file. The benchmarks use it to score a set by a model that has not seen the set.
MODEL_VARIABLE = "UPM_BUILT_IN_MODEL"
# Log-odds are stored as whole numbers of this unit.
UNIT = 1e-4
# A leaf is its log-odds. A split is [feature, threshold, whether NaN goes high, mean log-odds, low, high].
Tree = int | list[Any]


@dataclass(frozen=True)
class Trees:
    trees: list[Tree]

    @classmethod
    def built_in(cls) -> "Trees":
        """Written by `python -m benchmarks.train`."""
        other = os.environ.get(MODEL_VARIABLE)
        return cls.parse(
            (
                Path(other) if other else resources.files("upm_spark.refine") / "built_in.json"
            ).read_text()
        )

    @classmethod
    def parse(cls, text: str) -> "Trees":
        return cls(json.loads(text))

    def as_text(self) -> str:
        return (
            "[\n"
            + ",\n".join(json.dumps(tree, separators=(",", ":")) for tree in self.trees)
            + "\n]\n"
        )

    def log_odds(self, columns: Mapping[str, Array]) -> Array:
        """One value per pair, from one array per feature."""
        total = np.zeros(len(next(iter(columns.values()))), np.int32)
        for tree in self.trees:
            values = np.array([path[-1] for path in _paths(tree)], np.int32)
            total += values.take(_leaves(tree, columns, 0)[0])
        return np.asarray(total * UNIT)

    def contributions(
        self, columns: Mapping[str, Array], groups: Mapping[str, int], group_count: int
    ) -> Array:
        """One row per pair, with how far each group of features moved its log-odds on the way to its leaves."""
        total = np.zeros((len(next(iter(columns.values()))), group_count), np.int32)
        for tree in self.trees:
            paths = list(_paths(tree))
            moves = np.zeros((len(paths), group_count), np.int32)
            for leaf, path in enumerate(paths):
                for before, feature, after in zip(path[::2], path[1::2], path[2::2], strict=False):
                    if feature in groups:
                        moves[leaf, groups[feature]] += after - before
            total += moves.take(_leaves(tree, columns, 0)[0], axis=0)
        return np.asarray(total * UNIT)


def _paths(tree: Tree) -> Iterator[list[Any]]:
    """For each leaf in order, the log-odds from the root down to it, with each split's feature in between."""
    if isinstance(tree, int):
        yield [tree]
        return
    feature, _, _, mean, low, high = tree
    for branch in (low, high):
        yield from ([mean, feature, *path] for path in _paths(branch))


def _leaves(tree: Tree, columns: Mapping[str, Array], first: int) -> tuple[Any, int]:
    """Each pair's leaf, numbered from `first`, and the next free number. An absent feature counts as NaN."""
    if isinstance(tree, int):
        return np.uint8(first), first + 1
    feature, threshold, nan_goes_high, _, low_branch, high_branch = tree
    low, middle = _leaves(low_branch, columns, first)
    high, end = _leaves(high_branch, columns, middle)
    if feature not in columns:
        return high if nan_goes_high else low, end
    values, bar = columns[feature], np.float32(threshold)
    is_high = ~(values <= bar) if nan_goes_high else values > bar
    return low + is_high.view(np.uint8) * (high - low), end
