"""The sizes of clothes, shoes, bras, nappies and tyres."""

import re

from upm_spark.text.facts.quantities import quantities
from upm_spark.text.facts.reading import Fact, Reading, decimal
from upm_spark.text.lexicon import values_of
from upm_spark.text.terms import terms_of

LETTER_SIZES = {size: size for size in "xxs xs s m l xl xxl 3xl 4xl 5xl 6xl".split()}
LETTER_SIZES |= {"2xs": "xxs", "2xl": "xxl", "xxxl": "3xl", "xxxxl": "4xl", "xxxxxl": "5xl"}
_NUMBER = re.compile(r"\d{1,3}(?:\.5)?")
_TYRE = re.compile(r"(?<!\d)([1-3]\d5) ?[/ ] ?([2-8][05]) ?(?:z?r|/|-) ?([12]\d)c?(?!\d)")
_TYRE_SIGN = re.compile(r"5 ?[/ ] ?[2-8][05]")
_TYRE_INDEX = re.compile(r"(?<![\w/])(\d{2,3})(?:/\d{2,3})? ?([hnpqrstvwy])\b")
_SYSTEM = r"(uk|us|eur?)"
_SYSTEMS = ("uk", "us", "eu", "eur")
_CONTINENTAL_SHOE = re.compile(r"(?:3[5-9]|4\d)(?:\.5)?")
_SET_APART = re.compile(r"(?: [-/|] |, |\()\w{1,4}\)?$")
_SHOE_NUMBER = r"(\d{1,2}(?:[.,]5)?)(?![.,]?\d)"
_SYSTEM_FIRST = re.compile(
    rf"\b{_SYSTEM}[ :.]{{0,2}}(?:size )?{_SHOE_NUMBER}\b(?! ?(?:pin|%|mm|m\b))"
)
_SYSTEM_LAST = re.compile(rf"(?<![\w.,]){_SHOE_NUMBER} ?{_SYSTEM}\b")
_SHOE_SIGN = re.compile(r"\b(?:uk|us|eur?)(?![a-z])|\d(?:uk|us|eu)")
_JEANS = re.compile(r"\bw ?([2-5]\d)[ /x-]{0,3}l ?([23]\d)\b|\b([2-5]\d)w[ /x-]{0,3}([23]\d)l\b")
_JEANS_SIGN = re.compile(r"w(?: ?\d\d[ /xl-]|(?<=\d\dw))")
_TROUSERS = re.compile(
    r"\b(?:w|(?=\d\dw\b))([2-5]\d)w?\b|\bl([23]\d)\b|\b([2-4]\d) ?[/x] ?(28|3[02468])\b"
)
_BRA = re.compile(r"\b([2-4]\d|[6-9][05]|1[01][05]) ?(aa|dd|ff|[a-h])\b")
# British and American sizes end below this, and continental ones start above it.
_SMALLEST_CONTINENTAL, _LARGEST_CONTINENTAL = 16, 52
# How far an American shoe size lies above the British one, by maker and sex.
_US_OVER_UK = (0, 0.5, 1, 2, 2.5)
_NAPPY_SIZES = frozenset("01234567")


def sizes(reading: Reading) -> list[Fact]:
    """The sizes that have a cue, an unmistakable shape, or a clear place in the title of a garment."""
    text, hits = reading.text, reading.hits
    found: list[tuple[str, str]] = []
    if _TYRE_SIGN.search(text) and (tyre := _TYRE.search(text)):
        found.append(("tyre", "{}/{}r{}".format(*tyre.groups())))
        if index := _TYRE_INDEX.search(text, tyre.end()):
            found += [("tyre load", index[1]), ("tyre speed", index[2])]
    if not reading.is_technical:
        if _JEANS_SIGN.search(text) and (jeans := _JEANS.search(text)):
            found += [("waist", jeans[1] or jeans[3]), ("leg", jeans[2] or jeans[4])]
        if "garment" in hits or "size" in hits:
            found += _worn(reading)
        elif not reading.measures:
            found += _trailing(reading)
    return [Fact("size", dimension, value) for dimension, value in found] if found else []


def sizes_of_column(size: str) -> list[Fact]:
    """What a size column states, which may be a weight or a volume."""
    cued, plain = f"size {size}", size.lower().strip()
    if _JEANS.search(plain) or _TROUSERS.fullmatch(plain):
        cued = f"jeans {size}"
    if _BRA.fullmatch(plain) and not plain.endswith("g"):  # "75g" is a weight
        cued = f"bra {size}"
    reading = Reading(cued, terms_of(cued))
    return sizes(reading) or quantities(reading)


def _trailing(reading: Reading) -> list[tuple[str, str]]:
    """With no garment named, a size must end the title, give or take a colour, and be set apart."""
    colours = reading.hits.get("colour", [])
    end = len(reading.words)
    if colours and colours[-1].end == end:
        end = colours[-1].start
    last = reading.word(end - 1)
    if reading.word(end - 2) in _SYSTEMS or last.rstrip("0123456789.") in _SYSTEMS:
        return _shoes(reading.text)
    follows_colour = bool(colours) and colours[-1].end == end - 1
    if last in LETTER_SIZES and (follows_colour or _SET_APART.search(reading.text)):
        return [("clothing", LETTER_SIZES[last])]
    return _bare(float(last)) if follows_colour and _CONTINENTAL_SHOE.fullmatch(last) else []


def _worn(reading: Reading) -> list[tuple[str, str]]:
    text, garments = reading.text, values_of(reading.hits, "garment")
    found = _shoes(text) if _SHOE_SIGN.search(text) else []
    has_system = bool(found)
    for hit in reading.hits.get("size", ()):
        if hit.values[0] == "weak" and not garments:
            continue
        found += _letters_from(reading, hit.end)
        number = reading.word(hit.end)
        if "nappy" in garments:
            found += [("nappy", number)] * (number in _NAPPY_SIZES)
        elif not has_system and _NUMBER.fullmatch(number):
            found += _bare(float(number))
    if "trousers" in garments:
        for waist, leg, first, second in _TROUSERS.findall(text):
            found += [
                pair for pair in (("waist", waist or first), ("leg", leg or second)) if pair[1]
            ]
    if "bra" in garments:
        # Bands are in inches or centimetres, which do not compare.
        found += [
            ("bra" if int(band) < 60 else "bra eu", band + cup) for band, cup in _BRA.findall(text)
        ]
    if garments and "nappy" not in garments:
        found += _uncued(reading)
    return found


def _shoes(text: str) -> list[tuple[str, str]]:
    pairs = _SYSTEM_FIRST.findall(text)
    if not pairs or ((last := _SYSTEM_LAST.search(text)) and last.start() < text.find(pairs[0][0])):
        pairs = [(system, number) for number, system in _SYSTEM_LAST.findall(text)] or pairs
    return [(f"shoe {system[:2]}", number.replace(",", ".")) for system, number in pairs]


def _bare(number: float) -> list[tuple[str, str]]:
    """A number with no system, and each size that it may be in the systems that others name."""
    if number >= _SMALLEST_CONTINENTAL:
        return [("size eu", decimal(number))] + [("shoe eu", decimal(number))] * (
            number <= _LARGEST_CONTINENTAL
        )
    british = [("shoe uk", decimal(number - step)) for step in _US_OVER_UK if number >= step]
    american = [("shoe us", decimal(number + step)) for step in _US_OVER_UK]
    return [("size", decimal(number)), *british, *american]


def _letters_from(reading: Reading, at: int) -> list[tuple[str, str]]:
    """The size in letters or words that starts at a term, or the two of "S/M"."""
    for hit in reading.hits.get("size word", ()):
        if hit.start == at:
            return [("clothing", hit.values[0])]
    words = reading.words[at : at + 2] if reading.word(at) in LETTER_SIZES else []
    return [("clothing", LETTER_SIZES[word]) for word in words if word in LETTER_SIZES]


def _uncued(reading: Reading) -> list[tuple[str, str]]:
    """ "XL" is a size anywhere in a garment's title, but "M" or "Large" only last, or next to a colour."""
    places = {len(reading.words)}
    starts = set()
    for hit in reading.hits.get("colour", ()):
        places.add(hit.start)
        starts.add(hit.end)
    found = [
        ("clothing", LETTER_SIZES[word])
        for at, word in enumerate(reading.words)
        if word in LETTER_SIZES
        and (
            len(word) > 1
            or at + 1 in places
            or at in starts
            or reading.word(at + 1) in LETTER_SIZES
        )
    ]
    worded = reading.hits.get("size word", ())
    found += [("clothing", hit.values[0]) for hit in worded if hit.end == len(reading.words)]
    last = reading.word(len(reading.words) - 1)
    # Models have numbers too ("Air Max 90", "Pegasus 40"), but not after the colour.
    if (
        len(reading.words) - 1 in starts
        and len(last) > 1
        and _NUMBER.fullmatch(last)
        and float(last) <= _LARGEST_CONTINENTAL
    ):
        found += _bare(float(last))
    return found
