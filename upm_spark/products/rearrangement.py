"""Moves offers and merges clusters until every decision holds. No Spark."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from upm_spark.products.decisions import Key, Rules

_Name = TypeVar("_Name")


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
) -> tuple[dict[Key, int | Key], dict[int, int]]:
    """Return each group's cluster, and which clusters merge into which.

    A group goes to the largest of its offers' clusters that has no group which it cannot join. The
    rest of its other clusters follow, unless that would break the vendor rule or another decision.
    Groups that must leave one cluster share a new one if they may. It is named by its first group.
    """
    members: dict[Key, list[RuledOffer]] = defaultdict(list)
    for key, offer in offers.items():
        members[rules.group[key]].append(offer)

    homes = {group: {offer.cluster for offer in own} for group, own in members.items()}

    def surest_first(group: Key) -> tuple[int, int, float, Key]:
        peers = max(offer.earlier_peers for offer in members[group])
        rivals = sum(
            not homes[group].isdisjoint(homes.get(other, ())) for other in rules.cannot_link[group]
        )
        return -peers, rivals, -max(offer.confidence for offer in members[group]), group

    targets: dict[Key, int] = {}
    evicted: dict[Key, Key] = {}
    offshoots: dict[int, dict[Key, Cluster]] = defaultdict(dict)
    for group in sorted(members, key=surest_first):
        names = sorted(homes[group], key=lambda name: (-clusters[name].size, name))
        target = _place(group, members[group], rules, {name: clusters[name] for name in names})
        if target is not None:
            targets[group] = target
            continue
        new = offshoots[names[0]]
        evicted[group] = _place(group, members[group], rules, new) or group
        if evicted[group] == group:
            new[group] = Cluster(0, set(), {group})
    merges: dict[int, int] = {}

    def final(name: int) -> int:
        while name in merges:
            name = merges[name]
        return name

    for group, target in targets.items():
        for origin in sorted(homes[group]):
            kept, absorbed = clusters[final(target)], clusters[final(origin)]
            if absorbed is not kept and _may_merge(kept, absorbed, rules):
                merges[final(origin)] = final(target)
                kept.vendors |= absorbed.vendors
                kept.groups |= absorbed.groups
    placed = {group: final(target) for group, target in targets.items()}
    return {**placed, **evicted}, {name: final(name) for name in merges}


def _place(
    group: Key, offers: list[RuledOffer], rules: Rules, options: Mapping[_Name, Cluster]
) -> _Name | None:
    """Adds the group to the first cluster that has no group which it cannot join."""
    for name, cluster in options.items():
        if cluster.groups.isdisjoint(rules.cannot_link[group]):
            cluster.groups.add(group)
            cluster.vendors |= {offer.vendor for offer in offers if offer.vendor is not None}
            return name
    return None


def _may_merge(first: Cluster, second: Cluster, rules: Rules) -> bool:
    is_forbidden = any(first.groups & rules.cannot_link[group] for group in second.groups)
    return not is_forbidden and first.vendors.isdisjoint(second.vendors)
