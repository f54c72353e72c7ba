"""Average linkage that keeps one vendor's offers, and different GTINs, apart. Plain Python, on a part of the graph."""

import heapq
from dataclasses import dataclass, field

# A node has only so many neighbours, so between large groups a missing edge says nothing. Beyond this many nodes
# a side, pairs that were never scored stop counting as zeros.
COUNTED_NODES = 20
NEIGHBOURS = 30
# Two groups that are each offered by many vendors, and yet share none, are likelier to be one product.
DISJOINT_BONUS = 0.3
# Sums of integers are the same in any order.
SCALE = 1_000_000
# The bit in a link's objections and agreements for the offers' GTINs. Those below it are the comparisons'.
GTIN_BIT = 1 << 62
# Pairs with two GTINs count as 0 in this average, so only offers without one can carry the vote.
_OUTVOTING_OFFERS, _OUTVOTING_AVERAGE = 3, 0.5


@dataclass(frozen=True)
class Thresholds:
    """The least closeness at which groups join, where the vendor rule binds both and where it does not."""

    bound: float
    free: float


DEFAULT_THRESHOLDS = Thresholds(bound=0.2, free=0.25)


@dataclass(slots=True)
class Link:
    total: int = 0
    edges: int = 0
    # Groups join only along an edge that is strong by itself, which keeps connected components independent.
    strongest: int = 0
    # Bits for what some pair of titles contradicts each other on, and for what some pair agrees on. A contradiction
    # that no pair outweighs keeps the groups apart, so a vague title cannot bridge two variants.
    objections: int = 0
    agreements: int = 0


@dataclass(slots=True)
class Group:
    nodes: list[int]
    vendors: set[int]
    gtins: set[int]
    # How many of its offers have a GTIN. A node stands for one offer of each of its vendors.
    witnesses: int
    # Bits for what its own offers contradict each other on, although they share a GTIN. One offer's odd claim must
    # not keep out everyone who agrees with the others.
    excused: int = 0
    links: dict[int, Link] = field(default_factory=dict)


def _differ_in_gtin(first: Group, second: Group) -> bool:
    """This holds even if their offers with a GTIN were never compared, so no chain of others can join those."""
    return bool(first.gtins and second.gtins) and first.gtins.isdisjoint(second.gtins)


def _is_outvoted(first: Group, second: Group, average: float) -> bool:
    """Whether one offer's GTIN is all that stands against many alike titles and several offers with another."""
    fewer, more = sorted((first.witnesses, second.witnesses))
    return fewer == 1 and more >= _OUTVOTING_OFFERS and average >= _OUTVOTING_AVERAGE


class Linkage:
    """Groups are named after their least node, and ties go to the least names."""

    def __init__(self, vendors: list[set[int]], gtins: list[set[int]]) -> None:
        self.groups = {
            node: Group([node], own, gtins[node], witnesses=max(len(own), 1) if gtins[node] else 0)
            for node, own in enumerate(vendors)
        }
        self._parent = list(range(len(vendors)))

    def connect(
        self, left: int, right: int, strength: int, joins: bool, objections: int, agreements: int
    ) -> None:
        self.groups[left].links[right] = self.groups[right].links[left] = Link(
            strength, 1, strength * joins, objections, agreements
        )

    def group_of(self, node: int) -> int:
        while self._parent[node] != node:
            self._parent[node] = self._parent[self._parent[node]]
            node = self._parent[node]
        return node

    def force(self, left: int, right: int, despite_vendors: bool) -> None:
        a, b = sorted((self.group_of(left), self.group_of(right)))
        if a != b and (
            despite_vendors or self.groups[a].vendors.isdisjoint(self.groups[b].vendors)
        ):
            if link := self.groups[a].links.get(b):
                self.groups[a].excused |= link.objections & ~GTIN_BIT
            self._merge(a, b)

    def run(self, thresholds: Thresholds) -> None:
        """Join the closest groups while any are close enough. It may be run again with lower thresholds."""
        least = int(min(thresholds.bound, thresholds.free) * SCALE)
        heap = [
            entry
            for a, group in self.groups.items()
            for b, link in group.links.items()
            if a < b and link.strongest >= least and (entry := self._entry(a, b, thresholds))
        ]
        heapq.heapify(heap)
        while heap:
            entry = heapq.heappop(heap)
            _, a, b = entry
            if a in self.groups and b in self.groups and self._entry(a, b, thresholds) == entry:
                for other in self._merge(a, b):
                    if fresh := self._entry(min(a, other), max(a, other), thresholds):
                        heapq.heappush(heap, fresh)

    def average(self, a: int, b: int) -> tuple[float, int]:
        """The mean strength between two groups, and the number of pairs that count."""
        first, second = self.groups[a], self.groups[b]
        link = first.links[b]
        pairs = min(len(first.nodes), COUNTED_NODES) * min(len(second.nodes), COUNTED_NODES)
        # A large group fills its nodes' neighbour lists by itself, and leaves room for few edges to any other.
        room = sum(
            len(group.nodes) * max(NEIGHBOURS - len(group.nodes), 1) for group in (first, second)
        )
        return link.total / max(min(pairs, room), link.edges) / SCALE, pairs

    def _entry(self, a: int, b: int, thresholds: Thresholds) -> tuple[float, int, int] | None:
        first, second = self.groups[a], self.groups[b]
        link = first.links[b]
        is_bound = first.vendors and second.vendors
        threshold = thresholds.bound if is_bound else thresholds.free
        if link.strongest / SCALE < threshold or not first.vendors.isdisjoint(second.vendors):
            return None
        if link.objections & ~(link.agreements | first.excused | second.excused | GTIN_BIT):
            return None
        closeness, pairs = self.average(a, b)
        is_overruled = link.agreements & GTIN_BIT
        if (
            _differ_in_gtin(first, second)
            and not is_overruled
            and not _is_outvoted(first, second, closeness)
        ):
            return None
        if is_bound:
            closeness *= pairs**DISJOINT_BONUS
        return (-closeness, a, b) if closeness >= threshold else None

    def _merge(self, a: int, b: int) -> list[int]:
        """Move b into a, and return the groups whose closeness to it may have changed."""
        kept, gone = self.groups[a], self.groups.pop(b)
        # Past this size a group's growth no longer changes its closeness to others.
        was_full = len(kept.nodes) >= max(NEIGHBOURS, COUNTED_NODES**2) and bool(
            kept.vendors
        ) >= bool(gone.vendors)
        self._parent[b] = a
        kept.nodes += gone.nodes
        kept.vendors |= gone.vendors
        kept.gtins |= gone.gtins
        kept.witnesses += gone.witnesses
        kept.excused |= gone.excused
        kept.links.pop(b, None)
        gone.links.pop(a, None)
        for other, link in gone.links.items():
            del self.groups[other].links[b]
            if existing := kept.links.get(other):
                existing.total += link.total
                existing.edges += link.edges
                existing.strongest = max(existing.strongest, link.strongest)
                existing.objections |= link.objections
                existing.agreements |= link.agreements
            else:
                kept.links[other] = self.groups[other].links[a] = link
        return list(gone.links if was_full else kept.links)
