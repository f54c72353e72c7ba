"""Pairs earlier offers with the incoming ones that they have become, clue by clue. No Spark."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd


class Clues(NamedTuple):
    """Ways to tell that two offers are one, the surest first."""

    # The columns in which the two agree under all of these clues.
    shared: tuple[str, ...]
    # For each clue, the columns in which they agree besides.
    besides: tuple[tuple[str, ...], ...] = ((),)


# The title comes before the id, as a shop that renumbers may hand an id to the next size or colour.
CLUES = (
    Clues(
        ("vendor", "plain_title"),
        (("offer_id", "content"), ("content", "price"), ("content",), ("offer_id",), ()),
    ),
    Clues(("vendor", "gtin")),
    Clues(("vendor", "offer_id")),
    Clues(("plain_title",), (("offer_id",), ("content", "price"), ("content",), ())),
)
# Of an offer that has none.
NO_GTIN = ""
# What an earlier offer takes from the incoming one. It has them with `new_` in front.
TAKEN = ("vendor", "offer_id", "content")


def pair_up(offers: pd.DataFrame, clues: Sequence[Clues]) -> pd.DataFrame:
    """Give each earlier offer that a clue finds the incoming offer's TAKEN, and drop that one.

    Takes: one row per offer, with the columns that the clues name, none of them null;
    `missed_snapshots`; the title's `words`; and whether it `is_incoming`, `is_paired` and
    `may_have_moved` to another vendor.
    """
    # A shop that renumbers tends to keep its order, and the length puts 9 before 10.
    order = ["missed_snapshots", "id_length", "offer_id", "vendor"]
    offers = offers.assign(id_length=offers["offer_id"].map(len))
    offers = offers.sort_values(order, ignore_index=True).drop(columns="id_length")
    for shared, besides in clues:
        for columns in besides:
            earlier, incoming = _pairs(offers[~offers["is_paired"]], [*shared, *columns])
            for name in TAKEN:
                offers.loc[earlier, f"new_{name}"] = offers.loc[incoming, name].to_numpy()
            offers.loc[earlier, "is_paired"] = True
            offers = offers.drop(index=incoming)
    return offers


def _pairs(offers: pd.DataFrame, clue: list[str]) -> tuple[list[int], list[int]]:
    """Among offers that agree, the first earlier one goes with the first incoming, and so on."""
    if "gtin" in clue:
        offers = offers[offers["gtin"] != NO_GTIN]
    if "vendor" not in clue:  # many shops use one title
        offers = offers[offers["is_incoming"] | offers["may_have_moved"]]
    rank = offers.groupby([*clue, "is_incoming"], sort=False).cumcount()
    ranked = offers[[*clue, "words"]].assign(rank=rank, row=offers.index)
    pairs = ranked[~offers["is_incoming"]].merge(ranked[offers["is_incoming"]], on=[*clue, "rank"])
    if "plain_title" not in clue and len(pairs):
        pairs = pairs[list(map(_are_related, pairs["words_x"], pairs["words_y"]))]
    return pairs["row_x"].tolist(), pairs["row_y"].tolist()


def _are_related(earlier_words: str, words: str) -> bool:
    """The rule of `identity.are_related`, for words with spaces between."""
    before, after = set(earlier_words.split()), set(words.split())
    return 2 * len(before & after) >= min(len(before), len(after))
