"""People's decisions on pairs of offers, as must-link and cannot-link constraints. No Spark."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from upm_spark.errors import InputError

# An offer's vendor and id.
Key = tuple[str, str]
# Decisions are made by people, and are held on the driver.
MOST_OVERRIDES = 200_000
SAME, DIFFERENT, WITHDRAWN = "same", "different", "withdrawn"
_MOST_NAMED = 12


def offer_name(key: Key) -> str:
    """The offer as users write it: vendor:id, or the id alone if it has no vendor."""
    vendor, offer_id = key
    return f"{vendor}:{offer_id}" if vendor else offer_id


@dataclass(frozen=True)
class Decision:
    """One row of overrides. `origin` says where it stands, for error messages."""

    a: Key
    b: Key
    verdict: str
    origin: str

    @property
    def pair(self) -> tuple[Key, Key]:
        """Both offers, the lesser first."""
        return min(self.a, self.b), max(self.a, self.b)

    def __str__(self) -> str:
        return f"{offer_name(self.a)} and {offer_name(self.b)} are {self.verdict} ({self.origin})"


def checked_decisions(rows: Sequence[Sequence[str]], source: str) -> list[Decision]:
    """From rows with the columns of `overrides`. Errors call the rows `source`."""
    if len(rows) > MOST_OVERRIDES:
        raise InputError(
            f"{source} has over {MOST_OVERRIDES:,} overrides. "
            "For matches in bulk, use a GTIN column."
        )
    decisions = []
    for number, (vendor_a, id_a, vendor_b, id_b, verdict) in enumerate(rows, start=1):
        if verdict.lower() not in (SAME, DIFFERENT, WITHDRAWN) or not id_a or not id_b:
            raise InputError(
                f"Override {number} in {source} needs offer_id_a, offer_id_b and the decision "
                f"'same', 'different' or 'withdrawn', but has {id_a!r}, {id_b!r} and {verdict!r}. "
                "Correct it."
            )
        origin = f"row {number} of {source}"
        decisions.append(Decision((vendor_a, id_a), (vendor_b, id_b), verdict.lower(), origin))
    return decisions


class Rules:
    """The decisions in force, checked for contradictions. A given one replaces a stored one.

    Offers that are declared the same form a group, named by its least key. `group` maps each offer
    that a decision names to its group, and `cannot_link` each group to those that it must not join.
    `revoked` has the offers of the stored decisions that are now withdrawn or reversed.

    A `lapsed` decision names keys that no longer mean its offers. If it is given again, as from a
    file that is passed every night, it is `ignored`. Any other verdict on those keys replaces it.
    """

    def __init__(
        self, stored: Iterable[Decision], given: Iterable[Decision], lapsed: Iterable[Decision] = ()
    ) -> None:
        newer, lapsed = _by_pair(given), list({each.pair: each for each in lapsed}.values())
        self.lapsed = [
            each for each in lapsed if newer.get(each.pair, each).verdict == each.verdict
        ]
        self.ignored = [newer.pop(each.pair) for each in self.lapsed if each.pair in newer]
        self._stored = stored = list(stored)
        self._newer = newer
        latest = {decision.pair: decision for decision in stored} | newer
        revoked = (each for each in stored if latest[each.pair].verdict != each.verdict)
        self.revoked = sorted({key for decision in revoked for key in decision.pair})
        self.given = [decision for decision in newer.values() if decision.verdict != WITHDRAWN]
        self.decisions = [
            decision for _, decision in sorted(latest.items()) if decision.verdict != WITHDRAWN
        ]
        if len(self.decisions) > MOST_OVERRIDES:
            raise InputError(
                f"With the stored ones there would be over {MOST_OVERRIDES:,} overrides. Mark some "
                "as 'withdrawn', or use a GTIN column for matches in bulk."
            )
        self._must_link: dict[Key, list[tuple[Key, Decision]]] = defaultdict(list)
        for decision in self.decisions:
            if decision.verdict == SAME:
                self._must_link[decision.a].append((decision.b, decision))
                self._must_link[decision.b].append((decision.a, decision))
        self.group = self._find_groups()
        self.cannot_link = self._find_cannot_links()

    def stored_keys(self) -> list[Key]:
        """The offers that the stored decisions name."""
        return sorted({key for decision in self._stored for key in decision.pair})

    def following(self, new_keys: Mapping[Key, Key | None]) -> "Rules":
        """The same rules, with each stored decision moved to its offers' new keys.

        A key that maps to None now means another offer, so its decisions are dropped. A given
        decision on a stored pair still means the same two offers.
        """
        stored_pairs = {decision.pair for decision in self._stored}

        def moved(decision: Decision) -> list[Decision]:
            if decision.pair not in stored_pairs:
                return [decision]
            a, b = (new_keys.get(key, key) for key in (decision.a, decision.b))
            return [replace(decision, a=a, b=b)] if a and b and a != b else []

        lapsed = [each for each in self.decisions if moved(each) != [each]]
        return Rules(
            [each for decision in self._stored for each in moved(decision)],
            [each for decision in self._newer.values() for each in moved(decision)],
            [*self.lapsed, *lapsed][-MOST_OVERRIDES:],
        )

    def _find_groups(self) -> dict[Key, Key]:
        group: dict[Key, Key] = {}
        for key in sorted({key for decision in self.decisions for key in decision.pair}):
            if key not in group:
                group |= dict.fromkeys(self._search_from(key), key)
        return group

    def _find_cannot_links(self) -> dict[Key, set[Key]]:
        cannot_link: dict[Key, set[Key]] = defaultdict(set)
        for decision in self.decisions:
            if decision.verdict == DIFFERENT:
                a, b = self.group[decision.a], self.group[decision.b]
                if a == b:
                    raise _contradiction([decision, *self._chain(decision.a, decision.b)])
                cannot_link[a].add(b)
                cannot_link[b].add(a)
        return cannot_link

    def _search_from(self, start: Key) -> dict[Key, tuple[Key, Decision] | None]:
        """Each offer of the group, with the offer and the decision by which it was reached."""
        reached: dict[Key, tuple[Key, Decision] | None] = {start: None}
        queue = deque([start])
        while queue:
            key = queue.popleft()
            for other, decision in self._must_link.get(key, ()):
                if other not in reached:
                    reached[other] = (key, decision)
                    queue.append(other)
        return reached

    def _chain(self, start: Key, end: Key) -> list[Decision]:
        """The fewest decisions that make two offers the same."""
        reached, chain = self._search_from(start), []
        while step := reached[end]:
            end, decision = step
            chain.append(decision)
        return chain


def _by_pair(decisions: Iterable[Decision]) -> dict[tuple[Key, Key], Decision]:
    by_pair: dict[tuple[Key, Key], Decision] = {}
    for decision in decisions:
        first = by_pair.setdefault(decision.pair, decision)
        if first.verdict != decision.verdict:
            raise _contradiction([first, decision])
    return by_pair


def _contradiction(decisions: list[Decision]) -> InputError:
    named = "; ".join(map(str, decisions[:_MOST_NAMED]))
    return InputError(
        f"These overrides contradict each other: {named}. "
        "Change one, or give it the decision 'withdrawn'."
    )
