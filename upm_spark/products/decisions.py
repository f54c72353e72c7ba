"""People's decisions on pairs of offers, and the rearrangement of clusters that obeys them. No Spark here."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice

from upm_spark.errors import InputError

Key = tuple[str, str]
# Decisions are made by people, and are held on the driver.
MOST_OVERRIDES = 200_000
SAME, DIFFERENT, WITHDRAWN = "same", "different", "withdrawn"
_MOST_NAMED = 12


def offer_name(key: Key) -> str:
    return f"{key[0]}:{key[1]}" if key[0] else key[1]


@dataclass(frozen=True)
class Decision:
    a: Key
    b: Key
    verdict: str
    origin: str

    @property
    def pair(self) -> tuple[Key, Key]:
        return min(self.a, self.b), max(self.a, self.b)

    def __str__(self) -> str:
        return f"{offer_name(self.a)} and {offer_name(self.b)} are {self.verdict} ({self.origin})"


class Rules:
    """Decisions that do not contradict each other. Offers declared the same form a group, named by its least key."""

    def __init__(self, stored: Iterable[Decision], given: Iterable[Decision]) -> None:
        newer: dict[tuple[Key, Key], Decision] = {}
        for decision in given:
            if newer.setdefault(decision.pair, decision).verdict != decision.verdict:
                raise _contradiction([newer[decision.pair], decision])
        in_force = {decision.pair: decision for decision in stored} | newer
        self.given = [decision for decision in newer.values() if decision.verdict != WITHDRAWN]
        self.decisions = [
            decision for _, decision in sorted(in_force.items()) if decision.verdict != WITHDRAWN
        ]
        if len(self.decisions) > MOST_OVERRIDES:
            raise InputError(
                f"With the stored ones there would be over {MOST_OVERRIDES:,} overrides. Mark some as 'withdrawn', or "
                "use a GTIN column for matches in bulk."
            )
        self._same: dict[Key, list[tuple[Key, Decision]]] = defaultdict(list)
        for decision in self.decisions:
            if decision.verdict == SAME:
                self._same[decision.a].append((decision.b, decision))
                self._same[decision.b].append((decision.a, decision))
        self.group: dict[Key, Key] = {}
        for key in sorted({key for decision in self.decisions for key in decision.pair}):
            if key not in self.group:
                self.group |= dict.fromkeys(self._reach(key), key)
        self.enemies: dict[Key, set[Key]] = defaultdict(set)
        for decision in self.decisions:
            if decision.verdict == DIFFERENT:
                a, b = self.group[decision.a], self.group[decision.b]
                if a == b:
                    raise _contradiction([decision, *self._chain(decision.a, decision.b)])
                self.enemies[a].add(b)
                self.enemies[b].add(a)

    def _reach(self, start: Key) -> dict[Key, tuple[Key, Decision] | None]:
        reached: dict[Key, tuple[Key, Decision] | None] = {start: None}
        queue = deque([start])
        while queue:
            key = queue.popleft()
            for other, decision in self._same.get(key, ()):
                if other not in reached:
                    reached[other] = (key, decision)
                    queue.append(other)
        return reached

    def _chain(self, start: Key, end: Key) -> list[Decision]:
        reached, chain = self._reach(start), []
        while step := reached[end]:
            end = step[0]
            chain.append(step[1])
        return chain


def _contradiction(decisions: list[Decision]) -> InputError:
    named = "; ".join(map(str, islice(decisions, _MOST_NAMED)))
    return InputError(
        f"These overrides contradict each other: {named}. Change one, or give it the decision 'withdrawn'."
    )


@dataclass
class Cluster:
    size: int
    # Of the offers that no decision names.
    vendors: set[int]
    groups: set[Key] = field(default_factory=set)


@dataclass(frozen=True)
class RuledOffer:
    cluster: int
    vendor: int | None
    confidence: float


def rearrange(
    rules: Rules, offers: Mapping[Key, RuledOffer], clusters: dict[int, Cluster]
) -> tuple[dict[Key, int | None], dict[int, int]]:
    """Each group's cluster, None where it must stand alone, and the clusters that merge into others.

    A group goes to the largest of its offers' clusters that holds no enemy. The rest of its other clusters follow,
    unless that would break the vendor rule or another decision.
    """
    members: dict[Key, list[RuledOffer]] = defaultdict(list)
    for key, offer in offers.items():
        members[rules.group[key]].append(offer)
    order = sorted(
        members, key=lambda group: (-max(offer.confidence for offer in members[group]), group)
    )
    homes: dict[Key, int | None] = {}
    for group in order:
        options = sorted(
            {offer.cluster for offer in members[group]},
            key=lambda name: (-clusters[name].size, name),
        )
        homes[group] = home = next(
            (name for name in options if not clusters[name].groups & rules.enemies[group]), None
        )
        if home is not None:
            clusters[home].groups.add(group)
            clusters[home].vendors |= {
                offer.vendor for offer in members[group] if offer.vendor is not None
            }

    merged: dict[int, int] = {}

    def final(name: int) -> int:
        while name in merged:
            name = merged[name]
        return name

    for group in order:
        if (home := homes[group]) is None:
            continue
        for origin in sorted({offer.cluster for offer in members[group]}):
            target, source = clusters[final(home)], clusters[final(origin)]
            is_opposed = any(target.groups & rules.enemies[other] for other in source.groups)
            if source is not target and not is_opposed and not target.vendors & source.vendors:
                merged[final(origin)] = final(home)
                target.vendors |= source.vendors
                target.groups |= source.groups
    final_homes = {group: None if home is None else final(home) for group, home in homes.items()}
    return final_homes, {name: final(name) for name in merged}
