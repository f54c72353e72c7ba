"""What every parser yields, and what it needs to know."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from upm_spark.config import JobConfig
from upm_spark.feeds.limits import USUAL_ROOM, TaskRoom

Record = dict[str, str]
# Elements and lists that could pass for the offers, as they have names and often outnumber them.
NOT_OFFERS = frozenset(
    "a attr attribute attributes author brand brands categories category feature features image "
    "images option options param parameter parameters params properties property tag tags".split()
)


class Number(str):
    """The text of a value that its source stores as a number, so a point in it marks decimals."""

    __slots__ = ()


class Variant(dict[str, str]):
    """One of a product's variants or listings: the product's fields, with its own on top.

    `own` should name a field as the product does. Its id, title and GTIN are settled once the
    columns are chosen, in `feeds/variants.py`.
    """

    __slots__ = ("options", "own", "product", "shares_gtin")

    def __init__(
        self, product: Record, own: Record, options: Sequence[str], shares_gtin: bool = False
    ) -> None:
        self.product = product
        self.own = {name: value for name, value in own.items() if value}
        # The values that tell it from the product's other variants, such as "Red" and "XL".
        self.options = options
        # True for a product's only variant, and for several shops' listings of one product.
        self.shares_gtin = shares_gtin
        super().__init__(own | product | self.own)

    def of(self, product: Record) -> "Variant":
        """Returns the same variant of a rewritten product."""
        return Variant(product, self.own, self.options, self.shares_gtin)


@dataclass(frozen=True)
class Malformed:
    """A row that cannot be taken as a record."""

    text: str
    reason: str = "malformed row"


# The reason to reject a total, a heading or any other row that describes no product.
NOT_AN_OFFER = "not an offer"
Records = Iterator[Record | Malformed]


class Unreadable(Exception):
    """The whole file must be refused. The message continues "Cannot read FILE: "."""


@dataclass
class Reading:
    """One file's settings, and what its parser has found out."""

    config: JobConfig
    room: TaskRoom = USUAL_ROOM
    # From the file's [[source]] settings. Empty where the parser chooses.
    sheet: str = ""
    item_element: str = ""
    # In words for `inspect`, such as "XML, one offer per <item>" and "cp1251 (a guess)".
    format: str = ""
    encoding: str = ""
    root_element: str = ""
    header: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
