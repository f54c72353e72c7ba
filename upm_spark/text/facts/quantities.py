"""How many pieces an offer has, and their weight or volume."""

import re
from math import isclose, prod

from upm_spark.text.facts.reading import Fact, Reading, amount_of, decimal
from upm_spark.text.lexicon import values_of
from upm_spark.text.measures import UNITS
from upm_spark.text.multiplications import TIMES
from upm_spark.text.terms import Term

# Ounces may be fluid ones, and those and pints differ between Britain and America.
_METRIC = {
    "g": [("g", 1.0)],
    "ml": [("ml", 1.0)],
    "lb": [("g", 453.592)],
    "oz": [("g", 28.3495), ("ml", 29.5735), ("ml", 28.4131)],
    "pint": [("ml", 568.261), ("ml", 473.176)],
}
DOSE_UNITS = ("mg", "мг")
# Words that count what is also sold singly, unlike tablets or washes.
_RETAIL_PACKS = (
    "pack",
    "packs",
    "pk",
    "cans",
    "bottles",
    "latas",
    "botellas",
    "dosen",
    "flaschen",
    "bouteilles",
)
# Two capacities that share their unit, as a washer-dryer's "8/5 kg".
_SHARED_UNIT = re.compile(
    r"(?<!\d)(?<!\d[.,])(\d{1,4}(?:[.,]\d)?) ?[/+-] ?(\d{1,4}(?:[.,]\d)?) ?(kg|g|l|ml)\b"
)
# A single bottle or can is hardly larger, so more than this beside a count may be the total.
_LARGEST_BOTTLE_ML = 3000
# Fridges are sold by their gross, net or freezer's litres, as each shop likes.
_LARGEST_CONTENTS_ML = 60_000
# Up to a litre, bottles come in any size. Larger ones come in round steps.
_LARGEST_ODD_BOTTLE_ML = 1000
_BOTTLE_STEP_ML = 50
# No household dryer takes more.
_MOST_LOAD_KG = 15
# A title with more counts than this lists its parts, and their product means nothing.
_MOST_COUNTS = 3


def quantities(reading: Reading) -> list[Fact]:
    """The count, the contents of one piece and of all, and "multipack" for several retail units."""
    if not (reading.measures or "pack" in reading.hits):
        return []
    packs = [term for term in reading.measures if term.unit == "pack" and _is_count(term, reading)]
    named = [float(value) for value in values_of(reading.hits, "pack")]
    counts = list(dict.fromkeys([*map(amount_of, packs), *named]))
    amounts = _amounts(reading)
    multiples = [count for count in counts if count > 1]
    if 1 < len(multiples) <= _MOST_COUNTS:
        multiples.append(prod(multiples))
    facts = [Fact("quantity", "count", decimal(count)) for count in (*counts, *multiples)]
    times = [amount_of(term) for term in packs if term.written.endswith(TIMES)]
    retail = [*named, *(amount_of(term) for term in packs if term.written.endswith(_RETAIL_PACKS))]
    for unit, amount in amounts:
        if any(isclose(amount, other * count) for _, other in amounts for count in multiples):
            facts.append(Fact("quantity", f"total {unit}", decimal(amount)))  # "112 g (4 x 28 g)"
            continue
        is_bottle_of_pack = retail and unit == "ml" and _is_bottle(amount)
        is_each = multiples and (times or is_bottle_of_pack)
        totals = [amount * count for count in multiples]
        if is_each:
            facts.append(Fact("quantity", f"each {unit}", decimal(amount)))
        # Of two amounts, the one that is not multiplied may be the total.
        if not is_each or len(reading.contents) > 1:
            totals.append(amount)
        facts += [Fact("quantity", f"total {unit}", decimal(total)) for total in totals]
    if amounts or not times:  # "2 x 8GB" and "2 x 20 tablets" are one retail unit
        facts += [Fact("quantity", "multipack", decimal(count)) for count in retail if count > 1]
    return facts


def _is_count(term: Term, reading: Reading) -> bool:
    """Whether a term is a count, rather than a rack's height, which looks like Spanish "2u"."""
    return not term.written.endswith("u") or not (reading.is_technical or term.written == "1u")


def _is_bottle(millilitres: float) -> bool:
    """Whether a volume is that of one bottle or can, rather than a sum: 6 x 473 ml is 2838 ml."""
    if millilitres <= _LARGEST_ODD_BOTTLE_ML:
        return True
    return millilitres <= _LARGEST_BOTTLE_ML and millilitres % _BOTTLE_STEP_ML == 0


def _is_aperture(term: Term, reading: Reading) -> bool:
    """Whether a term is the end of a lens's name, as in "f/2.8L"."""
    return "f/" in reading.text and f"f/{term.written}" in reading.text.replace(" ", "")


def _amounts(reading: Reading) -> list[tuple[str, float]]:
    """Every weight in grams and volume in millilitres that the title may mean."""
    amounts = []
    for term in reading.contents:
        if term.written.endswith(DOSE_UNITS) or _is_aperture(term, reading):
            continue
        for unit, factor in _METRIC[term.unit]:
            if unit == "ml" or not term.written.endswith("floz"):
                amounts.append((unit, amount_of(term) * factor))
    if not amounts or "nappy" in values_of(reading.hits, "garment"):  # the weight is the baby's
        return []
    text = reading.text
    if ("/" in text or "+" in text or "-" in text) and (shared := _SHARED_UNIT.search(text)):
        first, _, shared_unit = shared.groups()
        unit, factor = UNITS[shared_unit]
        amounts.append((unit, float(first.replace(",", ".")) * factor))
    if "+" in text and len(amounts) == 2:  # "500 g + 100 g free"
        (unit, amount), (extra_unit, extra) = amounts
        if unit == extra_unit:
            amounts.append((unit, amount + extra))
    if "dryer" in reading.hits:  # where a feed drops punctuation, "8/5 kg" is "8 5kg"
        loads = (int(word) for word in reading.words if word.isdecimal() and len(word) <= 2)
        amounts += [("g", load * 1000.0) for load in loads if load <= _MOST_LOAD_KG]
    return [
        (unit, amount)
        for unit, amount in amounts
        if amount and (unit == "g" or amount <= _LARGEST_CONTENTS_ML)
    ]
