"""Clues for an offer whose title has changed only because its file is now read better. No Spark."""

from collections import Counter, defaultdict
from contextlib import suppress
from typing import Any

import pandas as pd

# What earlier releases guessed, and what such a file may really have been in.
_GUESSED = ("cp1252", "cp1250", "cp1251", "cp1253")
_MEANT = (*_GUESSED, "cp1254", "cp1255", "cp1256", "cp1257", "cp932", "gb18030", "cp950", "cp949")
# Bounds the work on each incoming offer, where a shop has many parents of one title.
_MOST_NAMESAKES = 100


def is_misread(earlier_title: str, title: str) -> bool:
    """Whether the two titles are the same bytes, read in different code pages."""
    if earlier_title.isascii() or title.isascii():
        return False
    return not _as_bytes(earlier_title, _GUESSED).isdisjoint(_as_bytes(title, _MEANT))


def _as_bytes(text: str, code_pages: tuple[str, ...]) -> set[bytes]:
    found = set()
    for code_page in code_pages:
        with suppress(UnicodeError):
            found.add(text.encode(code_page))
    return found


def first_variants(offers: pd.DataFrame) -> tuple[list[int], list[int]]:
    """Pairs each earlier offer that has become its variants with one of them, by their rows.

    A variant has its parent's vendor, and a title that starts with the parent's. As that is true of
    a successor such as "Phone 15 Pro" too, its id must also extend the parent's. If the earlier
    offer `may_be_parent`, the same price or a second variant will do.

    Takes: what `pair_up` takes, in the order of the ids.
    """
    columns = ["vendor", "offer_id", "words", "price", "may_be_parent"]
    parents = defaultdict(list)
    is_present = ~offers["is_incoming"] & (offers["missed_snapshots"] == 0)
    for parent in offers.loc[is_present, columns].itertuples():
        parents[parent.vendor, parent.words].append(parent)
    candidates: list[tuple[Any, ...]] = []
    for offer in offers.loc[offers["is_incoming"], columns].itertuples():
        words = str(offer.words).split()
        starts = ((offer.vendor, " ".join(words[:end])) for end in range(len(words), 0, -1))
        longest = next((start for start in starts if start in parents), None)
        for parent in parents[longest][:_MOST_NAMESAKES] if longest else ():
            has_its_id = _extends(str(offer.offer_id), str(parent.offer_id))
            if has_its_id or parent.may_be_parent:
                has_its_price = bool(parent.price) and offer.price == parent.price
                doubts = (not has_its_id, not has_its_price, len(words))
                candidates.append((*doubts, parent.Index, offer.Index))
    counts = Counter(earlier for *_, earlier, _ in candidates)
    variants: dict[int, int] = {}
    taken = set()
    for other_id, other_price, _, earlier, incoming in sorted(candidates):
        is_doubtful = other_id and other_price and counts[earlier] == 1
        if not is_doubtful and earlier not in variants and incoming not in taken:
            variants[earlier] = incoming
            taken.add(incoming)
    return list(variants), list(variants.values())


def _extends(offer_id: str, parent_id: str) -> bool:
    """As "41/red" and "41-2" extend "41", and "412" does not."""
    return offer_id.startswith(parent_id) and not offer_id[len(parent_id) :][:1].isalnum()
