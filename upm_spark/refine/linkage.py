"""Average linkage that keeps apart one vendor's offers, contradictions and different GTINs.

It is plain Python, on one part of the graph. Libraries' linkage takes no such constraints.
"""

import heapq
from dataclasses import dataclass, field

from upm_spark.compute.flags import LAST_POSITION, flags_at
from upm_spark.refine.thresholds import Thresholds

# The nearest others that blocking keeps for each node, which bounds the pairs per node.
NEIGHBOURS = 30
# So between large groups a missing edge says nothing. Beyond this many nodes a side, pairs that
# were never scored stop counting as zeros.
COUNTED_NODES = 20
# Two groups that are each offered by many vendors, and yet share none, are likelier to be one
# product. Their closeness is multiplied by their number of pairs to this power.
DISJOINT_BONUS = 0.3
# Probabilities are summed as integers of this scale, which gives one sum in any order.
SCALE = 1_000_000
# The flag for GTINs among contradictions and agreements. The others are indexes in COMPARISONS.
GTIN_POSITION = LAST_POSITION
GTIN_FLAG = flags_at([GTIN_POSITION])
# One offer's GTIN gives way to this many offers with another, at this mean probability. Pairs with
# two GTINs count as 0 in that mean, so only offers without one can carry the vote.
_OUTVOTING_OFFERS = 3
_OUTVOTING_AVERAGE = 0.5
# The `held_product` of a node that is new or has changed, and of every node in a fresh match.
NOT_HELD = 0
# The odds of two groups that were one product count this many times, and those of two that were
# different products are divided by this. Staying gets less help than staying apart, as a wrong
# match is worse than a missed one.
STAYING_ODDS = 5.0
STAYING_APART_ODDS = 8.0


def with_odds_times(probability: float, factor: float) -> float:
    """The probability whose odds are this many times those of the given one."""
    return probability * factor / (1 + probability * (factor - 1))


@dataclass(slots=True)
class Link:
    """The edges between two groups. Strengths are multiplied by SCALE."""

    total: int = 0
    edges: int = 0
    # Groups join only along an edge that is strong by itself, so components stay independent.
    strongest: int = 0
    # Flags for what some pair contradicts each other on, and for what some pair agrees on. A
    # contradiction that no pair outweighs keeps the groups apart, so that a vague title cannot
    # bridge two variants.
    contradictions: int = 0
    agreements: int = 0

    def add(self, other: "Link") -> None:
        """Take in the other link's edges."""
        self.total += other.total
        self.edges += other.edges
        self.strongest = max(self.strongest, other.strongest)
        self.contradictions |= other.contradictions
        self.agreements |= other.agreements


@dataclass(slots=True)
class Group:
    """A cluster in the making."""

    nodes: list[int]
    vendors: set[int]
    gtins: set[int]
    # A node stands for one offer of each of its vendors.
    offers_with_gtin: int
    # Flags for what its own offers contradict each other on, although they share a GTIN. One
    # offer's odd claim must not keep out everyone who agrees with the others.
    excused: int = 0
    # The earlier product that most of it belonged to.
    held_product: int = NOT_HELD
    # By the other group's name.
    links: dict[int, Link] = field(default_factory=dict)


class Linkage:
    """Nodes are numbered from 0. A group is named after its least node, which settles ties."""

    def __init__(self, vendors: list[set[int]], gtins: list[set[int]]) -> None:
        """Start with each node alone. Both lists have one set per node."""
        self.groups = {}
        for node, (its_vendors, its_gtins) in enumerate(zip(vendors, gtins, strict=True)):
            offers_with_gtin = max(len(its_vendors), 1) if its_gtins else 0
            self.groups[node] = Group([node], its_vendors, its_gtins, offers_with_gtin)
        self._parent = list(range(len(vendors)))

    def connect(
        self,
        left: int,
        right: int,
        strength: int,
        joins: bool,
        contradictions: int,
        agreements: int,
    ) -> None:
        """Add an edge between two nodes, before any groups are joined."""
        link = Link(strength, 1, strength if joins else 0, contradictions, agreements)
        self.groups[left].links[right] = self.groups[right].links[left] = link

    def group_of(self, node: int) -> int:
        """The name of the node's group."""
        while self._parent[node] != node:
            self._parent[node] = self._parent[self._parent[node]]
            node = self._parent[node]
        return node

    def force(self, left: int, right: int, despite_vendors: bool) -> None:
        """Join two nodes' groups whatever their edges say."""
        a, b = sorted((self.group_of(left), self.group_of(right)))
        first, second = self.groups[a], self.groups[b]
        if a != b and (despite_vendors or first.vendors.isdisjoint(second.vendors)):
            if link := first.links.get(b):
                first.excused |= link.contradictions & ~GTIN_FLAG
            self._merge(a, b)

    def join(self, left: int, right: int) -> None:
        """Join two nodes' groups, which another linkage has found fit to be together."""
        a, b = sorted((self.group_of(left), self.group_of(right)))
        if a != b:
            self._merge(a, b)

    def run(self, thresholds: Thresholds) -> None:
        """Join the closest groups while any are close enough. Lower thresholds may follow."""
        entries = (
            self._entry(a, b, thresholds)
            for a, group in self.groups.items()
            for b, link in group.links.items()
            if a < b and link.strongest
        )
        heap = [entry for entry in entries if entry]
        heapq.heapify(heap)
        while heap:
            entry = heapq.heappop(heap)
            _, a, b = entry
            both_exist = a in self.groups and b in self.groups
            if not both_exist or self._entry(a, b, thresholds) != entry:
                continue  # a merge has outdated it
            for other in self._merge(a, b):
                if fresh := self._entry(min(a, other), max(a, other), thresholds):
                    heapq.heappush(heap, fresh)

    def average(self, a: int, b: int) -> tuple[float, int]:
        """The mean strength between two linked groups, and the number of pairs that count."""
        link = self.groups[a].links[b]
        first, second = len(self.groups[a].nodes), len(self.groups[b].nodes)
        pairs = min(first, COUNTED_NODES) * min(second, COUNTED_NODES)
        # A large group fills its nodes' lists of neighbours itself, leaving room for few others.
        room = first * max(NEIGHBOURS - first, 1) + second * max(NEIGHBOURS - second, 1)
        return link.total / max(min(pairs, room), link.edges) / SCALE, pairs

    def _entry(self, a: int, b: int, thresholds: Thresholds) -> tuple[float, int, int] | None:
        """The two groups as an entry of the heap, or None if they may not join."""
        first, second = self.groups[a], self.groups[b]
        if not first.vendors.isdisjoint(second.vendors):
            return None
        link = first.links[b]
        is_bound = first.vendors and second.vendors
        threshold = thresholds.bound if is_bound else thresholds.free
        strongest = link.strongest / SCALE
        # This runs for every link after every merge, and most runs have no history.
        has_history = NOT_HELD not in (first.held_product, second.held_product)
        if has_history:
            strongest = _in_view_of_history(strongest, first, second)
        if strongest < threshold:
            return None
        outweighed = link.agreements | first.excused | second.excused
        if link.contradictions & ~(outweighed | GTIN_FLAG):
            return None
        closeness, pairs = self.average(a, b)
        if first.gtins and _gtins_forbid(first, second, link, closeness):
            return None
        if has_history:
            closeness = _in_view_of_history(closeness, first, second)
        if is_bound:
            closeness *= pairs**DISJOINT_BONUS
        return (-closeness, a, b) if closeness >= threshold else None

    def _merge(self, a: int, b: int) -> list[int]:
        """Move b into a, and return the groups that may join it, and at another closeness."""
        kept, gone = self.groups[a], self.groups.pop(b)
        # Past this size, only new edges, a first vendor or another product change its closeness.
        is_saturated = len(kept.nodes) >= max(NEIGHBOURS, COUNTED_NODES**2)
        becomes_bound = bool(gone.vendors) and not kept.vendors
        earlier_product = kept.held_product
        if gone.held_product and (not earlier_product or len(gone.nodes) > len(kept.nodes)):
            kept.held_product = gone.held_product
        has_changed_kind = becomes_bound or kept.held_product != earlier_product
        self._parent[b] = a
        kept.nodes += gone.nodes
        kept.vendors |= gone.vendors
        kept.gtins |= gone.gtins
        kept.offers_with_gtin += gone.offers_with_gtin
        kept.excused |= gone.excused
        kept.links.pop(b, None)
        gone.links.pop(a, None)
        for other, link in gone.links.items():
            del self.groups[other].links[b]
            if other in kept.links:
                kept.links[other].add(link)
            else:
                kept.links[other] = self.groups[other].links[a] = link
        changed = gone.links if is_saturated and not has_changed_kind else kept.links
        return [other for other in changed if kept.links[other].strongest]


def _in_view_of_history(probability: float, first: Group, second: Group) -> float:
    were_one = first.held_product == second.held_product
    return with_odds_times(probability, STAYING_ODDS if were_one else 1 / STAYING_APART_ODDS)


def _gtins_forbid(first: Group, second: Group, link: Link, average: float) -> bool:
    """This holds even if the offers with a GTIN were never compared, so no chain can join those."""
    if not second.gtins or not first.gtins.isdisjoint(second.gtins):
        return False
    has_near_certain_pair = link.agreements & GTIN_FLAG
    fewer, more = sorted((first.offers_with_gtin, second.offers_with_gtin))
    is_outvoted = fewer == 1 and more >= _OUTVOTING_OFFERS and average >= _OUTVOTING_AVERAGE
    return not has_near_certain_pair and not is_outvoted
