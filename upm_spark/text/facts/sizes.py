"""The sizes of clothes, shoes, bras, nappies and tyres."""

import re

from upm_spark.text.facts.quantities import quantities
from upm_spark.text.facts.reading import Fact, Reading, decimal
from upm_spark.text.lexicon import values_of
from upm_spark.text.terms import terms_of

LETTER_SIZES = {size: size for size in "xxs xs s m l xl xxl 3xl 4xl 5xl 6xl".split()}
LETTER_SIZES |= {"2xs": "xxs", "2xl": "xxl", "xxxl": "3xl", "xxxxl": "4xl", "xxxxxl": "5xl"}
_NUMBER = re.compile(r"\d{1,3}(?:\.5)?")
# Width, profile and rim: "225/45 r17". A pattern named SIGN is a cheaper test to run first.
_TYRE = re.compile(r"(?<!\d)([1-3]\d5) ?[/ ] ?([2-8][05]) ?(?:z?r|/|-) ?([12]\d)c?(?!\d)")
_TYRE_SIGN = re.compile(r"5 ?[/ ] ?[2-8][05]")
# Load and speed: "91v" or "109/107t".
_TYRE_INDEX = re.compile(r"(?<![\w/])(\d{2,3})(?:/\d{2,3})? ?([hnpqrstvwy])\b")
_SYSTEM = r"(uk|us|eur?)"
_SYSTEMS = ("uk", "us", "eu", "eur")
_CONTINENTAL_SHOE = re.compile(r"(?:3[5-9]|4\d)(?:\.5)?")
# A short last word after punctuation: " - m" or "(xl)".
_SET_APART = re.compile(r"(?: [-/|] |, |\()\w{1,4}\)?$")
_SHOE_NUMBER = r"(\d{1,2}(?:[.,]5)?)(?![.,]?\d)"
# "uk 9.5" or "eu size 42", but not a plug's "uk 3 pin".
_SYSTEM_FIRST = re.compile(
    rf"\b{_SYSTEM}[ :.]{{0,2}}(?:size )?{_SHOE_NUMBER}\b(?! ?(?:pin|%|mm|m\b))"
)
# "42 eu"
_SYSTEM_LAST = re.compile(rf"(?<![\w.,]){_SHOE_NUMBER} ?{_SYSTEM}\b")
_SHOE_SIGN = re.compile(r"\b(?:uk|us|eur?)(?![a-z])|\d(?:uk|us|eu)")
# Waist and leg: "w32 l34" or "32w 34l".
_JEANS = re.compile(r"\bw ?([2-5]\d)[ /x-]{0,3}l ?([23]\d)\b|\b([2-5]\d)w[ /x-]{0,3}([23]\d)l\b")
_JEANS_SIGN = re.compile(r"w(?: ?\d\d[ /xl-]|(?<=\d\dw))")
_TROUSERS = re.compile(
    r"\b(?:w|(?=\d\dw\b))([2-5]\d)w?\b"  # a waist: "w32" or "32w"
    r"|\bl([23]\d)\b"  # a leg: "l34"
    r"|\b([2-4]\d) ?[/x] ?(28|3[02468])\b"  # both: "32/34"
)
# Band and cup: "34dd" or "75 b".
_BRA = re.compile(r"\b([2-4]\d|[6-9][05]|1[01][05]) ?(aa|dd|ff|[a-h])\b")
# British and American sizes end below this, and continental ones start above it.
_SMALLEST_CONTINENTAL = 16
# No shoe is larger.
_LARGEST_CONTINENTAL = 52
# A smaller band is in inches, which do not compare with centimetres.
_SMALLEST_METRIC_BAND = 60
# How far an American shoe size lies above the British one, by maker and sex.
_US_OVER_UK = (0, 0.5, 1, 2, 2.5)
_NAPPY_SIZES = frozenset("01234567")

# A dimension and its value.
_Size = tuple[str, str]


def sizes(reading: Reading) -> list[Fact]:
    """The sizes that have a cue, an unmistakable shape, or a clear place in a garment's title."""
    text, hits = reading.text, reading.hits
    found: list[_Size] = []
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
    plain = size.lower().strip()
    cued = f"size {size}"
    if _JEANS.search(plain) or _TROUSERS.fullmatch(plain):
        cued = f"jeans {size}"
    if _BRA.fullmatch(plain) and not plain.endswith("g"):  # "75g" is a weight
        cued = f"bra {size}"
    reading = Reading(cued, terms_of(cued))
    return sizes(reading) or quantities(reading)


def _trailing(reading: Reading) -> list[_Size]:
    """With no garment named, a size that is set apart and ends the title, but for a colour."""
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


def _worn(reading: Reading) -> list[_Size]:
    """The sizes in a title that names a garment or has a word for size."""
    text, garments = reading.text, values_of(reading.hits, "garment")
    found = _shoes(text) if _SHOE_SIGN.search(text) else []
    has_system = bool(found)
    for hit in reading.hits.get("size", ()):
        if hit.values[0] == "weak" and not garments:
            continue
        found += _letters_from(reading, hit.end)
        number = reading.word(hit.end)
        if "nappy" in garments:
            if number in _NAPPY_SIZES:
                found.append(("nappy", number))
        elif not has_system and _NUMBER.fullmatch(number):
            found += _bare(float(number))
    if "trousers" in garments:
        for lone_waist, lone_leg, waist, leg in _TROUSERS.findall(text):
            if lone_waist or waist:
                found.append(("waist", lone_waist or waist))
            if lone_leg or leg:
                found.append(("leg", lone_leg or leg))
    if "bra" in garments:
        for band, cup in _BRA.findall(text):
            dimension = "bra" if int(band) < _SMALLEST_METRIC_BAND else "bra eu"
            found.append((dimension, band + cup))
    if garments and "nappy" not in garments:
        found += _uncued(reading)
    return found


def _shoes(text: str) -> list[_Size]:
    pairs = _SYSTEM_FIRST.findall(text)
    system_last = _SYSTEM_LAST.search(text)
    # "42 eu 8 uk" can be read both ways, so the way that starts earlier wins.
    if system_last and (not pairs or system_last.start() < text.find(pairs[0][0])):
        pairs = [(system, number) for number, system in _SYSTEM_LAST.findall(text)]
    return [(f"shoe {system[:2]}", number.replace(",", ".")) for system, number in pairs]


def _bare(number: float) -> list[_Size]:
    """A number with no system, and each size that it may be in the systems that others name."""
    if number >= _SMALLEST_CONTINENTAL:
        found = [("size eu", decimal(number))]
        if number <= _LARGEST_CONTINENTAL:
            found.append(("shoe eu", decimal(number)))
        return found
    british = [("shoe uk", decimal(number - step)) for step in _US_OVER_UK if number >= step]
    american = [("shoe us", decimal(number + step)) for step in _US_OVER_UK]
    return [("size", decimal(number)), *british, *american]


def _letters_from(reading: Reading, at: int) -> list[_Size]:
    """The size in letters or words that starts at a term, or the two of "S/M"."""
    for hit in reading.hits.get("size word", ()):
        if hit.start == at:
            return [("clothing", hit.values[0])]
    words = reading.words[at : at + 2] if reading.word(at) in LETTER_SIZES else []
    return [("clothing", LETTER_SIZES[word]) for word in words if word in LETTER_SIZES]


def _uncued(reading: Reading) -> list[_Size]:
    """The sizes in a garment's title that no word for size announces."""
    words = reading.words
    colours = reading.hits.get("colour", ())
    before_colour = {hit.start - 1 for hit in colours}
    after_colour = {hit.end for hit in colours}
    last_at = len(words) - 1
    found = []
    for at, word in enumerate(words):
        if word in LETTER_SIZES:
            # "XL" is a size anywhere, but "M" only last, next to a colour, or as in "M/L".
            has_clear_place = at == last_at or at in before_colour or at in after_colour
            if len(word) > 1 or has_clear_place or reading.word(at + 1) in LETTER_SIZES:
                found.append(("clothing", LETTER_SIZES[word]))
    worded = reading.hits.get("size word", ())
    found += [("clothing", hit.values[0]) for hit in worded if hit.end == len(words)]
    # Models have numbers too ("Air Max 90", "Pegasus 40"), but not after the colour.
    last = reading.word(last_at)
    ends_in_number = last_at in after_colour and len(last) > 1 and _NUMBER.fullmatch(last)
    if ends_in_number and float(last) <= _LARGEST_CONTINENTAL:
        found += _bare(float(last))
    return found
