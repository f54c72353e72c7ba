"""Closed families of alternatives, such as flavours, platforms and bindings."""

import re

from upm_spark.text.facts.reading import Fact, Reading
from upm_spark.text.lexicon import flavours_cut_to

_FAMILY = "family "
# A word before a full stop: "strawb."
_CUT_WORD = re.compile(r"([^\W\d]{3,}) ?\.")
# A word this long that starts a flavour's name is that name cut short, even with no full stop.
# Tills, which write in capitals, cut a letter more.
_PLAINLY_CUT = 5


def variants(reading: Reading) -> list[Fact]:
    """The title's value in each family. `[family X if Y]` counts only beside a word of `[Y]`."""
    facts = [Fact("variant", "flavour", value) for value in _flavours(reading)]
    for section in reading.hits:
        if section.startswith(_FAMILY):
            dimension, _, context = section.removeprefix(_FAMILY).partition(" if ")
            if not context or context in reading.hits:
                hits = reading.outside_brand(section)
                facts += [Fact("variant", dimension, value) for hit in hits for value in hit.values]
    return facts


def _flavours(reading: Reading) -> list[str]:
    hits = reading.hits
    names_flavour = "flavour" in hits or "flavour of food" in hits
    is_worn = "garment" in hits and not reading.contents
    if not names_flavour or is_worn or reading.is_technical:
        return []
    found = reading.outside_brand("flavour")
    if found or reading.contents or "food" in hits:
        found = [*found, *reading.outside_brand("flavour of food")]
    values = [value for hit in found for value in hit.values]
    if values:
        # Another shop may spell out the flavour that this one cuts short,
        # and leave out the one found here.
        cut = _CUT_WORD.findall(reading.text) if "." in reading.text else []
        is_terse = reading.title.isupper() or reading.title[:_PLAINLY_CUT].isupper()
        shortest = _PLAINLY_CUT - 1 if is_terse else _PLAINLY_CUT
        for word in reading.words:
            if len(word) >= shortest or word in cut:
                values += flavours_cut_to(word, word in cut)
    return values
