"""Moves offers and merges clusters until every decision holds. No Spark."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from upm_spark.products.decisions import Key, Rules


@dataclass
class Cluster:
    """A cluster that holds an offer which some decision names."""

    size: int
    # The `vendor_key` of its other offers, and then of the groups that are placed in it.
    vendors: set[int]
    groups: set[Key] = field(default_factory=set)


@dataclass(frozen=True)
class RuledOffer:
    """An offer that some decision names. `vendor` is None if the vendor rule does not bind it."""

    cluster: int
    vendor: int | None
    confidence: float
    # How many offers of its cluster come from its earlier product. Whoever stayed in a product
    # after a decision stays again, however the confidences drift.
    earlier_peers: int = 0


def rearrange(
    rules: Rules, offers: Mapping[Key, RuledOffer], clusters: dict[int, Cluster]
) -> tuple[dict[Key, int | None], dict[int, int]]:
    """Return each group's cluster (None if it stands alone), and which clusters merge into which.

    A group goes to the largest of its offers' clusters that has no group which it cannot join. The
    rest of its other clusters follow, unless that would break the vendor rule or another decision.
    """
    members: dict[Key, list[RuledOffer]] = defaultdict(list)
    for key, offer in offers.items():
        members[rules.group[key]].append(offer)

    def surest_first(group: Key) -> tuple[int, float, Key]:
        peers = max(offer.earlier_peers for offer in members[group])
        return -peers, -max(offer.confidence for offer in members[group]), group

    targets = {
        group: _place(group, members[group], rules, clusters)
        for group in sorted(members, key=surest_first)
    }
    merges: dict[int, int] = {}

    def final(name: int) -> int:
        while name in merges:
            name = merges[name]
        return name

    for group, target in targets.items():
        if target is None:
            continue
        for origin in sorted({offer.cluster for offer in members[group]}):
            kept, absorbed = clusters[final(target)], clusters[final(origin)]
            if absorbed is not kept and _may_merge(kept, absorbed, rules):
                merges[final(origin)] = final(target)
                kept.vendors |= absorbed.vendors
                kept.groups |= absorbed.groups
    placed = {group: None if target is None else final(target) for group, target in targets.items()}
    return placed, {name: final(name) for name in merges}


def _place(
    group: Key, offers: list[RuledOffer], rules: Rules, clusters: dict[int, Cluster]
) -> int | None:
    options = {offer.cluster for offer in offers}
    for name in sorted(options, key=lambda name: (-clusters[name].size, name)):
        cluster = clusters[name]
        if cluster.groups.isdisjoint(rules.cannot_link[group]):
            cluster.groups.add(group)
            cluster.vendors |= {offer.vendor for offer in offers if offer.vendor is not None}
            return name
    return None


def _may_merge(first: Cluster, second: Cluster, rules: Rules) -> bool:
    is_forbidden = any(first.groups & rules.cannot_link[group] for group in second.groups)
    return not is_forbidden and first.vendors.isdisjoint(second.vendors)
