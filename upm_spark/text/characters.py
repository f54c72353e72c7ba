"""Classes of characters, and tables for `str.translate`."""

import re
import unicodedata
from collections.abc import Callable

# Thai, Lao, Burmese, Khmer, Japanese and Chinese put no spaces between words.
UNSPACED = re.compile("([\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff]+)")


class Translation(dict[int, str]):
    """A table for `str.translate` that applies a rule to each new character and remembers it."""

    def __init__(self, rule: Callable[[str], str]) -> None:
        super().__init__()
        self._rule = rule

    def __missing__(self, code: int) -> str:
        self[code] = self._rule(chr(code))
        return self[code]


def is_word_character(character: str) -> bool:
    """Whether it is a letter, a digit or a mark.

    Indic scripts and Thai spell vowels with marks, which `\\w` leaves out.
    """
    return unicodedata.category(character)[0] in "LNM"


def pairs_of(run: str) -> list[str]:
    """Overlapping pairs of characters, which stand in for words: "耳机壳" gives "耳机", "机壳"."""
    return [run[at : at + 2] for at in range(max(len(run) - 1, 1))]
