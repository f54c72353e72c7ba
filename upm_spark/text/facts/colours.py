"""The basic colours that an offer names."""

from upm_spark.text.facts.reading import Fact, Reading
from upm_spark.text.lexicon import values_of

_SECTIONS = ("colour", "shade")


def colours(reading: Reading) -> list[Fact]:
    """The title's colours, less those that are part of a name or may be a flavour."""
    hits = reading.hits
    if hits.keys().isdisjoint(_SECTIONS):
        return []
    found = reading.outside_brand("colour")
    if "after a name" in hits or "before a name" in hits:
        starts = {hit.start for hit in hits.get("after a name", ())}
        ends = {hit.end for hit in hits.get("before a name", ())}
        found = [hit for hit in found if hit.end not in starts and hit.start not in ends]
    is_food = not reading.is_technical and (reading.contents or "food" in hits or "flavour" in hits)
    if not is_food:
        # A shade needs a reason to be a colour: another colour, goods that come in colours,
        # or the last place.
        has_colours = found or reading.is_technical or "garment" in hits
        shades = [
            hit
            for hit in reading.outside_brand("shade")
            if (has_colours and hit.start > 0) or hit.end == len(reading.words)
        ]
        found = found + shades
    return [Fact("colour", "colour", value) for hit in found for value in hit.values]


def colours_of_column(reading: Reading) -> list[Fact]:
    """The colours of a colour column, where even a doubtful word is one."""
    sections = (*_SECTIONS, "column colour")
    return [
        Fact("colour", "colour", value)
        for section in sections
        for value in values_of(reading.hits, section)
    ]
