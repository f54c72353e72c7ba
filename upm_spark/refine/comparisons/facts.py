"""Comparisons of the facts that keep a product's variants apart. `text/facts` reads them."""

from dataclasses import replace

from upm_spark.refine.comparisons.unit import Findings, comparison
from upm_spark.refine.pairs import TOTALS, Pairs
from upm_spark.refine.stated_facts import Agreement


def _alternatives(name: str, agreement: Agreement) -> Findings:
    """Where both state a value, it must be the same. One that states none contradicts nothing."""
    agrees = agreement.agrees & ~agreement.differs
    return Findings(
        favours={f"same_{name}": agrees},
        opposes={
            f"other_{name}": agreement.differs,
            f"more_{name}": agreement.partly,
            f"lone_{name}": agreement.one_sided,
        },
        alike=agrees,
        unlike=agreement.differs,
        contradicts=agreement.differs,
    )


@comparison(
    alike="both are accessories",
    unlike="one is an accessory for the other",
    contradiction="accessory",
)
def accessory(pairs: Pairs) -> Findings:
    """One is a case, a part or the like for something, and the other names no such thing."""
    is_accessory = pairs.facts.on("accessory", ["accessory"])
    nouns = pairs.facts.on("accessory", ["noun"])
    differs = is_accessory.one_sided & nouns.one_sided
    return Findings(
        opposes={"other_accessory": nouns.differs, "lone_accessory_noun": nouns.one_sided},
        alike=is_accessory.agrees,
        unlike=differs,
        contradicts=differs,
    )


@comparison(
    alike="they are in the same condition",
    unlike="their conditions differ",
    contradiction="condition",
)
def condition(pairs: Pairs) -> Findings:
    """Refurbished, used and so on. An offer that states no condition is new."""
    stated = pairs.facts.on("condition")
    differs = stated.differs | stated.one_sided
    return Findings(alike=stated.agrees, unlike=differs, contradicts=differs)


@comparison(alike="their colours agree", unlike="their colours differ", contradiction="colour")
def colour(pairs: Pairs) -> Findings:
    """A shopper cannot buy the white one at the black one's price."""
    return _alternatives("colour", pairs.facts.on("colour"))


@comparison(alike="their sizes agree", unlike="their sizes differ", contradiction="size")
def size(pairs: Pairs) -> Findings:
    """The sizes of clothes, shoes and tyres."""
    return _alternatives("size", pairs.facts.on("size"))


@comparison(
    alike="their quantities agree", unlike="their quantities differ", contradiction="quantity"
)
def quantity(pairs: Pairs) -> Findings:
    """The total weight or volume: 4 x 28 g is 112 g, and is not 28 g.

    Shops disagree on an appliance's litres, so a shared model code excuses a moderate difference.
    """
    totals, shares_code = pairs.facts.on("quantity", TOTALS), pairs.terms.shares_model_code
    return replace(
        _alternatives("quantity", totals),
        contradicts=totals.differs & ~(shares_code & totals.roughly),
    )


@comparison(
    alike="their pack counts agree", unlike="their pack counts differ", contradiction="quantity"
)
def pack_count(pairs: Pairs) -> Findings:
    """The number of pieces. A multipack is not the single item, unless their totals agree."""
    counts, totals = pairs.facts.on("quantity", ["count"]), pairs.facts.on("quantity", TOTALS)
    lone_multipack = (
        pairs.facts.on("quantity", ["multipack"]).one_sided & counts.one_sided & ~totals.agrees
    )
    return Findings(
        favours={"same_count": counts.agrees},
        opposes={
            "other_count": counts.differs,
            "lone_count": counts.one_sided,
            "lone_multipack": lone_multipack,
        },
        alike=counts.agrees,
        unlike=counts.differs | lone_multipack,
        contradicts=counts.differs,
    )


@comparison(
    alike="their strength, percentage or year agrees",
    unlike="their strengths, percentages or years differ",
    contradiction="number",
)
def figures(pairs: Pairs) -> Findings:
    """Numbers that say what they are: a dose, a percentage, a vintage, a volume of a series.

    Beside a shared model code, a year is when that unit was built.
    """
    stated, differs = pairs.facts.on("number"), pairs.facts.on("number", but=["year"]).differs
    is_decisive = differs | (stated.differs & ~pairs.terms.shares_model_code)
    return replace(_alternatives("figure", stated), contradicts=is_decisive)


@comparison(
    alike="their flavour or edition agrees",
    unlike="their flavours or editions differ",
    contradiction="variant",
)
def variant(pairs: Pairs) -> Findings:
    """Known alternatives, such as flavours, perfume concentrations and games platforms."""
    return _alternatives("variant", pairs.facts.on("variant"))
