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
# The sections whose values serve as translations of their words.
_TRANSLATED = (
    "colour",
    "flavour",
    "flavour of food",
    "accessory",
    "device accessory",
    "part",
    "goods",
)
# No listed stem is shorter.
_SHORTEST_STEM = 2
# A longer word is no compound of listed ones.
_LONGEST_WORD = 32
# Where the scripts without spaces start. Comparing with it is cheaper than the pattern.
_FIRST_UNSPACED = "\u0e00"
# "With the" and "and the", which are written as part of the next word.
_ARABIC_PREFIXES = ("بال", "وال")
_ARABIC_PREFIX_LENGTH = 3
# Fewer letters than this do not tell which word was cut short.
_SHORTEST_CUT = 3


class Hit(NamedTuple):
    """A listed word or phrase in a title: terms `start` to `end` (exclusive), and its values."""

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
                is_unspaced = entry > _FIRST_UNSPACED and UNSPACED.match(entry)
                first, *rest = pairs_of(entry) if is_unspaced else entry.split()
                listed = single._replace(rest=tuple(rest)) if rest else single
                entries.setdefault(first, []).append(listed)
    return entries


@cache
def _endings() -> frozenset[str]:
    return frozenset({"", *(ending for row in rows_of("endings") for ending in row.entries)})


def _keys(word: str) -> Iterator[str]:
    """The keys under which a word may be listed, the closest first."""
    yield word
    if word.startswith(_ARABIC_PREFIXES):
        yield word[_ARABIC_PREFIX_LENGTH:]
        yield word[_ARABIC_PREFIX_LENGTH:] + "*"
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
    phrases: list[_Entry] = []
    meanings: list[_Entry] = []
    for key in _keys(word):
        if key in entries:
            phrases += [entry for entry in entries[key] if entry.rest]
            if not meanings:
                meanings = [entry for entry in entries[key] if not entry.rest]
    phrases.sort(key=lambda entry: -len(entry.rest))
    return (*phrases, *meanings)


def _follows(rest: tuple[str, ...], words: list[str], start: int) -> bool:
    """Whether the words from `start` on are the rest of a phrase."""
    if start + len(rest) > len(words):
        return False
    for at, listed in enumerate(rest, start):
        if words[at] != listed and not (listed[-1] in "*~" and words[at].startswith(listed[:-1])):
            return False
    return True


def hits_of(words: list[str]) -> Hits:
    """Finds the listed entries among the texts of terms. A phrase hides the words within it."""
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
    """Translates a folded colour, flavour or name of goods: "schwarz" is "black". Others are ""."""
    for entry in _starting_with(word):
        if not entry.rest and entry.section in _TRANSLATED:
            return entry.values[0]
    return ""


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
    """The flavours that the word may be short for: "strawb" gives "strawberry".

    `has_stop` says that a full stop follows it. Without one, a whole listed word gives none.
    """
    # "Water" is not "watermelon" cut short, though "water." may be.
    if not has_stop and any(not entry.rest for entry in _starting_with(word)):
        return ()
    names = _flavours_by_start().get(word[:_SHORTEST_CUT], ())
    return tuple(value for name, values in names if name.startswith(word) for value in values)
