"""Finds the listed words and phrases among a title's terms, in any of their inflections."""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from upm_spark.text.characters import UNSPACED, pairs_of
from upm_spark.text.wordlists import rows_of

_LISTS = (
    "colours",
    "flavours",
    "accessories",
    "conditions",
    "sizes",
    "numbers",
    "variants",
    "goods",
)
_TRANSLATED = (
    "colour",
    "flavour",
    "flavour of food",
    "accessory",
    "device accessory",
    "part",
    "goods",
)
# No listed stem is shorter, and a longer word is no compound of listed ones.
_SHORTEST_STEM, _LONGEST_WORD = 2, 32
# "With the" and "and the", which are written as part of the next word.
_ARABIC_PREFIXES = ("بال", "وال")
# Fewer letters than this do not tell which word was cut short.
_SHORTEST_CUT = 3


class Hit(NamedTuple):
    """Terms `start` to `end` (exclusive) are an entry of the row with these values."""

    start: int
    end: int
    values: tuple[str, ...]


# A title's hits by section, each list in title order.
Hits = dict[str, list[Hit]]


class _Entry(NamedTuple):
    rest: tuple[str, ...]  # a phrase's words after the first
    section: str
    values: tuple[str, ...]


@cache
def _entries() -> dict[str, list[_Entry]]:
    """Every entry under its first word, with that word's `*` or `~`."""
    entries: dict[str, list[_Entry]] = {}
    for name in _LISTS:
        for row in rows_of(name):
            single = _Entry((), row.section, tuple(row.value.split(", ")))
            for entry in row.entries:
                first, *rest = (
                    pairs_of(entry) if entry > "\u0e00" and UNSPACED.match(entry) else entry.split()
                )
                entries.setdefault(first, []).append(
                    single._replace(rest=tuple(rest)) if rest else single
                )
    return entries


@cache
def _endings() -> frozenset[str]:
    return frozenset({"", *(ending for row in rows_of("endings") for ending in row.entries)})


def _keys(word: str) -> Iterator[str]:
    """The keys under which a word may be listed, the closest first."""
    yield word
    if word.startswith(_ARABIC_PREFIXES):
        yield word[3:]
        yield word[3:] + "*"
    if len(word) <= _LONGEST_WORD and word.isalpha():
        endings = _endings()
        for length in range(len(word), _SHORTEST_STEM - 1, -1):
            if word[length:] in endings:
                yield word[:length] + "*"
            yield word[:length] + "~"
        for start in range(len(word) - _SHORTEST_STEM):
            yield "~" + word[start:]


@lru_cache(100_000)
def _starting_with(word: str) -> tuple[_Entry, ...]:
    """The phrases that the word may start, longest first, and then its own closest meanings."""
    entries = _entries()
    listed = [entries[key] for key in _keys(word) if key in entries]
    if not listed:
        return ()
    phrases = sorted(
        (entry for group in listed for entry in group if entry.rest),
        key=lambda entry: -len(entry.rest),
    )
    alone = next(
        filter(None, ([entry for entry in group if not entry.rest] for group in listed)), []
    )
    return (*phrases, *alone)


def _follows(rest: tuple[str, ...], words: list[str], start: int) -> bool:
    if start + len(rest) > len(words):
        return False
    for at, listed in enumerate(rest, start):
        if words[at] != listed and not (listed[-1] in "*~" and words[at].startswith(listed[:-1])):
            return False
    return True


def hits_of(words: list[str]) -> Hits:
    """The entries among the texts of a title's terms. A phrase hides the words within it."""
    hits: Hits = {}
    end = 0
    for start, entries in enumerate(map(_starting_with, words)):
        if not entries or start < end:
            continue
        for rest, section, values in entries:
            if start + 1 + len(rest) < end:
                break
            if not rest or _follows(rest, words, start + 1):
                end = start + 1 + len(rest)
                hits.setdefault(section, []).append(Hit(start, end, values))
    return hits


def values_of(hits: Hits, section: str) -> list[str]:
    """All the values that a title has from one section."""
    return [value for hit in hits.get(section, ()) for value in hit.values]


@lru_cache(100_000)
def meaning_of(word: str) -> str:
    """The language-free value of a folded colour, flavour or name of goods ("schwarz" is "black"), or ""."""
    meanings = (
        entry for entry in _starting_with(word) if not entry.rest and entry.section in _TRANSLATED
    )
    return next((entry.values[0] for entry in meanings), "")


@cache
def _flavours_by_start() -> dict[str, list[tuple[str, tuple[str, ...]]]]:
    starts: dict[str, list[tuple[str, tuple[str, ...]]]] = {}
    for key, entries in _entries().items():
        for entry in entries:
            if entry.section.startswith("flavour") and not entry.rest:
                starts.setdefault(key[:_SHORTEST_CUT], []).append((key, entry.values))
    return starts


@lru_cache(100_000)
def flavours_cut_to(word: str, has_stop: bool) -> tuple[str, ...]:
    """The flavours that have a name which starts with the word, unless it is a whole listed word."""
    # "Water" is not "watermelon" cut short, though "water." may be.
    if not has_stop and any(not entry.rest for entry in _starting_with(word)):
        return ()
    names = _flavours_by_start().get(word[:_SHORTEST_CUT], ())
    return tuple(value for name, values in names if name.startswith(word) for value in values)
