"""Shortens the phrases that have a fixed abbreviation."""

from upm_spark.text.wordlists import rows_of

_ABBREVIATIONS = {
    tuple(entry.split()): row.value for row in rows_of("abbreviations") for entry in row.entries
}
_FIRST_WORDS = frozenset(words[0] for words in _ABBREVIATIONS)
_LONGEST_PHRASE = max(map(len, _ABBREVIATIONS))


def abbreviated(words: list[str]) -> list[str]:
    """The words, with each listed phrase replaced: "eau", "de", "parfum" become "edp"."""
    if _FIRST_WORDS.isdisjoint(words):
        return words
    result = []
    at = 0
    while at < len(words):
        phrase = _phrase_at(words, at) if words[at] in _FIRST_WORDS else (words[at],)
        result.append(_ABBREVIATIONS.get(phrase, words[at]))
        at += len(phrase)
    return result


def _phrase_at(words: list[str], at: int) -> tuple[str, ...]:
    """The longest listed phrase that starts at a word, or else that word alone."""
    for length in range(_LONGEST_PHRASE, 0, -1):
        phrase = tuple(words[at : at + length])
        if phrase in _ABBREVIATIONS:
            return phrase
    return (words[at],)
