"""Whether an offer is an accessory or a spare part for something else, and which."""

import re

from upm_spark.text.facts.reading import Fact, Reading
from upm_spark.text.lexicon import Hit
from upm_spark.text.terms import Kind, terms_of

_NOUNS = ("accessory", "device accessory", "part", "spare")
# A plus that adds something, unlike the one in "S9+ Case".
_PLUS = re.compile(r" \+|\+(?=[^\W\d])|\bw/")
# In terms: "with [a hard black travel] case", and "for [the new Apple] iPhone".
_BUNDLE_REACH, _TARGET_REACH = 5, 4


def accessories(reading: Reading) -> list[Fact]:
    """The accessory nouns outside bundle phrases, and "yes" if the product itself is one."""
    hits = reading.hits
    if hits.keys().isdisjoint(_NOUNS):
        return []
    always, of_device, parts, spares = _unbundled(reading)
    nouns = [*always, *of_device, *parts] or spares
    if not nouns:
        return []
    facts = [Fact("accessory", "noun", value) for hit in nouns for value in hit.values]
    first = min(hit.start for hit in (*nouns, *spares))
    is_spare = spares and nouns is not spares and ("device" in hits or "maker" in hits)
    if always or is_spare or (of_device and "device" in hits) or _has_target(reading, first):
        facts.append(Fact("accessory", "accessory", "yes"))
    return facts


def _unbundled(reading: Reading) -> list[list[Hit]]:
    """Per section of `_NOUNS`, the hits that do not merely come with the product."""
    hits = reading.hits
    openings = [hit.end for hit in hits.get("with", ()) if hit.start]
    if plus := _PLUS.search(reading.text):
        openings.append(len(terms_of(reading.text[: plus.start()])))
    closings = {hit.start for hit in hits.get("included", ())}
    nouns = sorted(hit for section in _NOUNS for hit in hits.get(section, ()))
    # "Camera and case" is a bundle, and "battery and charger" is two accessories.
    openings += [hit.end for hit in hits.get("and", ()) if hit.end == nouns[0].start]
    bundled = set()
    for hit in nouns:
        is_watch_case = hit.values == ("case",) and reading.word(hit.start - 1).endswith("mm") and "for" not in hits
        if (
            is_watch_case
            or hit.end in closings
            or any(0 <= hit.start - opening < _BUNDLE_REACH for opening in openings)
        ):
            bundled.add(hit)
            openings.append(hit.end)  # the list may go on: "with case, strap and charger"
    return [[hit for hit in reading.outside_brand(section) if hit not in bundled] for section in _NOUNS]


def _has_target(reading: Reading, noun: int) -> bool:
    """Whether the noun is "for" a device, a maker of devices or a model code, unlike "bags for rubbish"."""
    hits = reading.hits
    if "compatible" in hits:
        return True
    targets = {hit.start for section in ("device", "maker") for hit in hits.get(section, ())}
    targets.update(at for at, term in enumerate(reading.terms) if term.kind == Kind.CODE and term.text[0].isalpha())
    return any(
        hit.start > noun and not targets.isdisjoint(range(hit.end, hit.end + _TARGET_REACH))
        for hit in hits.get("for", ())
    ) or any(not targets.isdisjoint(range(hit.start)) for hit in hits.get("for, after", ()))
