"""What every parser yields, and what it needs to know."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from upm_spark.config import JobConfig
from upm_spark.feeds.limits import FIELD_NAMES, USUAL_ROOM, TaskRoom

Record = dict[str, str]
_SHOWN_OF_CUT_ROW = 60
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
# The reason to reject the row in which a broken download ends.
CUT_OFF = "cut off"
Records = Iterator[Record | Malformed]


class Unreadable(Exception):
    """The whole file must be refused. The message continues "Cannot read FILE: "."""


def refuse_if_too_many_fields(count: int) -> None:
    """Takes the number of a file's fields other than its parameters."""
    if count > FIELD_NAMES:
        raise Unreadable(
            f"its items have over {FIELD_NAMES:,} different fields. Check that it is a feed."
        )


class Truncated(Unreadable):
    """The file stops short for certain, and its records so far are sound."""

    def __init__(self, message: str, last_row: str = "") -> None:
        super().__init__(f"{message} Fetch it again.")
        self.last_row = last_row


class Unfilled(Truncated):
    """The file has NUL bytes in place of its rest."""


@dataclass
class Reading:
    """One file's settings, and what its parser has found out."""

    config: JobConfig
    room: TaskRoom = USUAL_ROOM
    # From the file's [[source]] settings. Empty where the parser chooses.
    sheet: str = ""
    item_element: str = ""
    # Whether an earlier run has read the file, and how many rows it would have if it were whole.
    is_known: bool = False
    expected_rows: int = 0
    # Whether it is a broken download, or else a whole one with no line break at its end.
    is_cut: bool = False
    has_open_end: bool = False
    # In words for `inspect`, such as "XML, one offer per <item>" and "cp1251 (a guess)".
    format: str = ""
    encoding: str = ""
    root_element: str = ""
    header: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def cut_off(self, text: str) -> Malformed:
        """Notes that the file breaks off in this row, and returns its reject."""
        if not self.is_cut:
            self.warnings.append(
                f"it breaks off at {text[-_SHOWN_OF_CUT_ROW:]!r}, so it seems truncated, and that "
                "row is rejected. Fetch it again or, if it is whole, end it with a line break."
            )
        self.is_cut = True
        return Malformed(text, CUT_OFF)
