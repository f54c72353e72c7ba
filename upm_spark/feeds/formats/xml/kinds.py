"""The elements at one path of an XML document, and how much they look like offers."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from upm_spark.feeds.formats.xml.names import (
    USUAL_ITEMS,
    is_never_offer,
    kind_of,
)
from upm_spark.feeds.formats.xml.tokens import HTML_TAGS

# So many elements of a kind are looked at.
SAMPLES = 40
# A title, a price and a code each add up to 1 to a score, and these add the following.
_USUAL_NAME, _PER_FIELD, _PER_TENFOLD = 0.6, 0.04, 0.3
_RICH_FIELDS = 10
# With this much evidence of prices or GTINs, titled elements are offers beyond doubt.
_SELLING = 0.5
_OF_HTML = HTML_TAGS | set(
    "align alt class height href id rel src style target title width".split()
)


@dataclass(eq=False)
class Kind:
    """The elements at one path, and what the first of them hold."""

    name: str
    tag: str
    parent: "Kind | None"
    children: dict[str, "Kind"] = field(default_factory=dict)
    count: int = 0
    is_repeated: bool = False
    # By field: how many samples have it, and the sum of its weight as each kind of evidence.
    fields: Counter[str] = field(default_factory=Counter)
    titles: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    title_lengths: Counter[str] = field(default_factory=Counter)
    sales: dict[tuple[str, str], float] = field(default_factory=lambda: defaultdict(float))

    def ancestors(self) -> Iterator["Kind"]:
        """Yields the kinds that hold this one, the nearest first."""
        if self.parent and self.parent.parent:
            yield self.parent
            yield from self.parent.ancestors()

    @property
    def is_usual(self) -> bool:
        """Whether its name is a common one for an offer."""
        return self.name in USUAL_ITEMS

    @property
    def is_excluded(self) -> bool:
        """Whether it is a category or the like, or an entry in a list of those."""
        is_html = self.name in HTML_TAGS and all(child_of(name) in _OF_HTML for name in self.fields)
        if is_never_offer(self.name) or is_html:
            return True
        parent = self.parent
        is_listed = parent is not None and is_never_offer(parent.name) and not parent.is_repeated
        is_generic = not self.is_usual or self.name in ("item", "entry")
        return is_listed and is_generic and not self.selling

    @property
    def selling(self) -> float:
        """Up to 1 for having prices, and up to 1 for having GTINs."""
        best: dict[str, float] = {}
        for (evidence, _), weight in self.sales.items():
            best[evidence] = max(best.get(evidence, 0), weight)
        # A few codes among many may be chance, and a few prices are not what a feed has.
        return sum(best.values()) / self._samples

    @property
    def sells(self) -> bool:
        """Whether most have a price or a GTIN."""
        return self.selling >= _SELLING

    def title(self, outside: str = "") -> tuple[float, float]:
        """The weight and mean length of its likeliest title, not counting one child's fields."""
        names = [name for name in self.titles if not outside or child_of(name) != outside]
        if not names:
            return 0, 0
        best = max(names, key=lambda name: (self.titles[name], self.title_lengths[name]))
        return self.titles[best] / self._samples, self.title_lengths[best] / self.fields[best]

    @property
    def score(self) -> float:
        """How much it looks like an offer."""
        richness = _PER_FIELD * min(sum("." not in name for name in self.fields), _RICH_FIELDS)
        number = _PER_TENFOLD * math.log10(self._samples) * self.is_repeated
        return self.title()[0] + self.selling + _USUAL_NAME * self.is_usual + richness + number

    @property
    def _samples(self) -> int:
        return max(min(self.count, SAMPLES), 1)


def child_of(field_name: str) -> str:
    """Returns the kind of the child that holds a field: "price" for "Price.net"."""
    return kind_of(field_name.partition(".")[0])
