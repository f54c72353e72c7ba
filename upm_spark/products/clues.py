"""Pairs earlier offers with the incoming ones that they have become, clue by clue. No Spark."""

from collections.abc import Sequence
from operator import or_
from typing import NamedTuple

import pandas as pd

from upm_spark.products.rereading import first_variants, is_misread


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
    # A title that was read in the wrong code page has its ASCII characters in the same places.
    Clues(("vendor", "outline"), (("price",), ())),
    # A variant's title starts with its parent's.
    Clues(("vendor", "first_word")),
)
# Of an offer that has none.
NO_GTIN = ""
# What an earlier offer takes from the incoming one. It has them with `new_` in front.
TAKEN = ("vendor", "offer_id", "content")


def pair_up(offers: pd.DataFrame, clues: Sequence[Clues]) -> pd.DataFrame:
    """Give each earlier offer that a clue finds the incoming offer's TAKEN, and drop that one.

    Takes: one row per offer, with the columns that the clues name, none of them null;
    `missed_snapshots`; the `title` and its `words`; and whether it `is_incoming`, `is_paired`,
    `may_be_parent`, and `may_have_moved` to another vendor.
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
    if "first_word" in clue:
        return first_variants(offers)
    if "gtin" in clue:
        offers = offers[offers["gtin"] != NO_GTIN]
    if "vendor" not in clue:  # many shops use one title
        offers = offers[offers["is_incoming"] | offers["may_have_moved"]]
    rank = offers.groupby([*clue, "is_incoming"], sort=False).cumcount()
    ranked = offers[[*clue, "words", "title"]].assign(rank=rank, row=offers.index)
    pairs = ranked[~offers["is_incoming"]].merge(ranked[offers["is_incoming"]], on=[*clue, "rank"])
    if "plain_title" not in clue and len(pairs):
        is_same = list(map(is_misread, pairs["title_x"], pairs["title_y"]))
        if "outline" not in clue:
            are_related = map(_are_related, pairs["words_x"], pairs["words_y"])
            is_same = list(map(or_, is_same, are_related))
        pairs = pairs[is_same]
    return pairs["row_x"].tolist(), pairs["row_y"].tolist()


def _are_related(earlier_words: str, words: str) -> bool:
    """The rule of `identity.are_related`, for words with spaces between."""
    before, after = set(earlier_words.split()), set(words.split())
    return 2 * len(before & after) >= min(len(before), len(after))
