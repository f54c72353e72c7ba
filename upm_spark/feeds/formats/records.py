"""What every parser yields, and what it needs to know."""

from collections.abc import Iterator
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


@dataclass(frozen=True)
class Malformed:
    """A row that cannot be taken as a record."""

    text: str
    reason: str = "malformed row"


Records = Iterator[Record | Malformed]


class Unreadable(Exception):
    """The whole file must be refused. The message continues "Cannot read FILE: "."""


@dataclass
class Reading:
    """One file's settings, and what its parser has found out."""

    config: JobConfig
    room: TaskRoom = USUAL_ROOM
    root_element: str = ""
    header: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
