"""Whether an offer is an accessory or a spare part for something else, and which."""

import re

from upm_spark.text.facts.reading import Fact, Reading
from upm_spark.text.folding import fold
from upm_spark.text.lexicon import Hit
from upm_spark.text.terms import Kind, terms_of

_NOUNS = ("accessory", "device accessory", "part", "spare")
# A plus that adds something, unlike the one in "S9+ Case".
_PLUS = re.compile(r" \+|\+(?=[^\W\d])|\bw/")
_NAME = re.compile(r"\w+")
_AUDIENCES = ("family gender", "family pet")
# In terms, enough for "with [a hard black travel] case".
_BUNDLE_REACH = 5
# In terms, enough for "for [the new Apple] iPhone".
_TARGET_REACH = 4


def accessories(reading: Reading) -> list[Fact]:
    """The accessory nouns outside bundle phrases, and "yes" if the product itself is one."""
    hits = reading.hits
    if hits.keys().isdisjoint(_NOUNS):
        return _unnamed(reading)
    always, of_device, parts, spares = _unbundled(reading)
    nouns = [*always, *of_device, *parts] or spares
    if not nouns:
        return []
    facts = [Fact("accessory", "noun", value) for hit in nouns for value in hit.values]
    first = min(hit.start for hit in (*nouns, *spares))
    is_spare = spares and nouns is not spares and ("device" in hits or "maker" in hits)
    # A maker's name is weaker evidence than a device's: tools list their extras with no "with".
    is_last = len(nouns) == 1 and nouns[0].end == len(reading.words) and not reading.measures
    is_of_device = of_device and ("device" in hits or (is_last and "maker" in hits))
    if always or is_spare or is_of_device or _has_target(reading, first):
        facts.append(Fact("accessory", "accessory", "yes"))
    return facts


def _unnamed(reading: Reading) -> list[Fact]:
    """The fact of a title that is for a device but has no noun, as in "ToughSkin for iPod"."""
    devices = {hit.start for hit in reading.hits.get("device", ())}
    for hit in reading.hits.get("for", ()):
        if hit.start > 0 and (hit.end in devices or hit.end + 1 in devices):
            return [Fact("accessory", "noun", "unnamed")]
    return []


def _unbundled(reading: Reading) -> list[list[Hit]]:
    """Per section of `_NOUNS`, the hits that do not merely come with the product."""
    hits = reading.hits
    openings = [hit.end for hit in hits.get("with", ()) if hit.start]
    if plus := _PLUS.search(reading.text):
        openings.append(len(terms_of(reading.text[: plus.start()])))
    closings = {hit.start for hit in hits.get("included", ())}
    # "Akku-Staubsauger" is a vacuum cleaner.
    powered = {hit.start for hit in hits.get("goods", ())}
    nouns = sorted(hit for section in _NOUNS for hit in hits.get(section, ()))
    # "Camera and case" is a bundle, and "battery and charger" is two accessories.
    openings += [hit.end for hit in hits.get("and", ()) if hit.end == nouns[0].start]
    bundled = set()
    for hit in nouns:
        is_watch_case = (
            hit.values == ("case",)
            and reading.word(hit.start - 1).endswith("mm")
            and "for" not in hits
        )
        is_power_source = hit.values == ("battery",) and hit.end in powered
        follows_opening = any(0 <= hit.start - opening < _BUNDLE_REACH for opening in openings)
        if is_watch_case or is_power_source or hit.end in closings or follows_opening:
            bundled.add(hit)
            openings.append(hit.end)  # the list may go on: "with case, strap and charger"
    return [
        [hit for hit in reading.outside_brand(section) if hit not in bundled] for section in _NOUNS
    ]


def _has_target(reading: Reading, noun_at: int) -> bool:
    """Whether the noun is "for" something in particular, unlike "bags for rubbish"."""
    hits = reading.hits
    if "compatible" in hits:
        return True
    targets = _targets(reading)
    for hit in hits.get("for", ()):
        if hit.start > noun_at and not targets.isdisjoint(range(hit.end, hit.end + _TARGET_REACH)):
            return True
    return any(not targets.isdisjoint(range(hit.start)) for hit in hits.get("for, after", ()))


def _targets(reading: Reading) -> set[int]:
    """The positions of the devices, makers, model codes and names that an accessory may be for."""
    hits = reading.hits
    targets = {hit.start for section in ("device", "maker") for hit in hits.get(section, ())}
    for at, term in enumerate(reading.terms):
        if term.kind == Kind.CODE and term.text[0].isalpha():
            targets.add(at)
    if not reading.contents and not reading.title.istitle():
        names = {fold(name) for name in _NAME.findall(reading.title) if name[0].isupper()}
        for hit in hits.get("for", ()):
            # A name that ends the title may be a mere noun, capitalised as in German.
            if reading.word(hit.end) in names and reading.word(hit.end + 1):
                targets.add(hit.end)
        targets -= {hit.start for section in _AUDIENCES for hit in hits.get(section, ())}
    return targets
