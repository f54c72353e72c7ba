"""Finds the links through which two offers came to be in one product. No Spark here."""

import heapq
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from upm_spark.products.decisions import SAME
from upm_spark.review.evidence import Evidence, Offer

ARROW = "→"
# The strength of a shared GTIN or an override, which no probability exceeds.
_CERTAIN = 1.0


class _Link(NamedTuple):
    node: int | None
    strength: float
    label: str


def strongest_chain(a: Offer, b: Offer, evidence: Evidence) -> str:
    """The steps from `a` to `b` whose weakest link is strongest, or "" if there is no path.

    For example " → c:1 (0.90) → b:1 (GTIN)".
    """
    links = _links(evidence)
    offer_of_node = {offer.node: offer for offer in (*evidence.offers, a, b)}
    # Strengths are negated, as a heap gives its least entry first. The shorter path wins a tie.
    heap = [(-_CERTAIN, 0, "", a.node)]
    reached = set()
    while heap:
        cost, steps, path, node = heapq.heappop(heap)
        if node == b.node:
            return path
        if node in reached:
            continue
        reached.add(node)
        for link in links[node]:
            longer = f"{path} {ARROW} {offer_of_node[link.node]} ({link.label})"
            heapq.heappush(heap, (max(cost, -link.strength), steps + 1, longer, link.node))
    return ""


def _links(evidence: Evidence) -> dict[int | None, list[_Link]]:
    """Each node's links, by comparisons, shared GTINs and overrides."""
    links: dict[int | None, list[_Link]] = defaultdict(list)

    def link(first: int | None, second: int | None, strength: float, label: str) -> None:
        links[first].append(_Link(second, strength, label))
        links[second].append(_Link(first, strength, label))

    for each in evidence.comparisons:
        if each.probability:
            link(each.node_a, each.node_b, each.probability, f"{each.probability:.2f}")
    with_gtin = [offer for offer in evidence.offers if offer.gtin_trusted]
    with_gtin.sort(key=lambda offer: offer.gtin or "")
    for first, second in pairwise(with_gtin):
        if first.gtin == second.gtin:
            link(first.node, second.node, _CERTAIN, "GTIN")
    nodes = {offer.key: offer.node for offer in evidence.offers}
    for decision in evidence.rules.decisions:
        if decision.verdict == SAME and decision.a in nodes and decision.b in nodes:
            link(nodes[decision.a], nodes[decision.b], _CERTAIN, "override")
    return links
