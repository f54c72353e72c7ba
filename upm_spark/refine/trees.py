"""The built-in model: boosted trees that LightGBM trained, stored as text and evaluated here.

LightGBM's own wheel needs OpenMP's system library, which a cluster's image may lack. Scoring a
whole batch one split at a time is also quicker than its row-by-row walk, and sums of integers are
the same on every machine.
"""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from upm_spark.compute.ragged import Array

# Names another model's file. The benchmarks use it to score a set by a model that has not seen it.
MODEL_VARIABLE = "UPM_BUILT_IN_MODEL"
# Log-odds are stored as whole numbers of this unit.
UNIT = 1e-4
# A leaf is its log-odds. A split is a list: feature, threshold, whether NaN goes high, mean
# log-odds, low branch, high branch.
Tree = int | list[Any]


@dataclass(frozen=True)
class Trees:
    """Their methods take `features` by name, each an array of shape (pairs,)."""

    trees: list[Tree]

    @classmethod
    def built_in(cls) -> Self:
        """The model that ships with the package, which `python -m benchmarks.train` writes."""
        if other := os.environ.get(MODEL_VARIABLE):
            return cls.parse(Path(other).read_text())
        return cls.parse((resources.files("upm_spark.refine") / "built_in.json").read_text())

    @classmethod
    def parse(cls, text: str) -> Self:
        """The inverse of `as_text`."""
        return cls(json.loads(text))

    def as_text(self) -> str:
        """JSON with one tree to a line."""
        lines = (json.dumps(tree, separators=(",", ":")) for tree in self.trees)
        return "[\n" + ",\n".join(lines) + "\n]\n"

    def fingerprint(self) -> str:
        """A text that is the same for equal trees, and for no others."""
        return hashlib.sha256(self.as_text().encode()).hexdigest()

    def log_odds(self, features: Mapping[str, Array]) -> Array:
        """The sum of the trees, of shape (pairs,)."""
        total = np.zeros(_pair_count(features), np.int32)
        for tree in self.trees:
            by_leaf = np.array([leaf.log_odds for leaf in _leaves(tree)], np.int32)
            total += by_leaf.take(_leaf_numbers(tree, features)[0])
        return np.asarray(total * UNIT)

    def contributions(
        self, features: Mapping[str, Array], group_of: Mapping[str, int], group_count: int
    ) -> Array:
        """How far each group of features moved each pair's log-odds, of shape (pairs, groups)."""
        total = np.zeros((_pair_count(features), group_count), np.int32)
        for tree in self.trees:
            leaves = list(_leaves(tree))
            by_leaf = np.zeros((len(leaves), group_count), np.int32)
            for number, leaf in enumerate(leaves):
                for feature, change in leaf.steps:
                    if feature in group_of:
                        by_leaf[number, group_of[feature]] += change
            total += by_leaf.take(_leaf_numbers(tree, features)[0], axis=0)
        return np.asarray(total * UNIT)


class _Leaf(NamedTuple):
    log_odds: int
    # For each split on the way from the root: its feature, and how it changed the mean log-odds.
    steps: tuple[tuple[str, int], ...]


def _pair_count(features: Mapping[str, Array]) -> int:
    return len(next(iter(features.values())))


def _leaves(tree: Tree, steps: tuple[tuple[str, int], ...] = ()) -> Iterator[_Leaf]:
    """The leaves from low to high."""
    if isinstance(tree, int):
        yield _Leaf(tree, steps)
        return
    feature, _, _, _, *branches = tree
    for branch in branches:
        yield from _leaves(branch, (*steps, (feature, _mean(branch) - _mean(tree))))


def _mean(tree: Tree) -> int:
    if isinstance(tree, int):
        return tree
    _, _, _, mean, _, _ = tree
    return int(mean)


def _leaf_numbers(tree: Tree, features: Mapping[str, Array], first: int = 0) -> tuple[Any, int]:
    """Each pair's leaf, numbered from `first`, and the next number. An absent feature is NaN."""
    if isinstance(tree, int):
        return np.uint8(first), first + 1
    feature, threshold, nan_goes_high, _, low_branch, high_branch = tree
    low, middle = _leaf_numbers(low_branch, features, first)
    high, end = _leaf_numbers(high_branch, features, middle)
    if feature not in features:
        return high if nan_goes_high else low, end
    values, bar = features[feature], np.float32(threshold)
    is_high = ~(values <= bar) if nan_goes_high else values > bar
    # The same as np.where(is_high, high, low), without a branch for each pair.
    return low + is_high.view(np.uint8) * (high - low), end
