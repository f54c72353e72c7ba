"""Edges that fit in memory, ready to be clustered at one threshold or at several in turn."""

from collections import Counter

import numpy as np
import pandas as pd

from upm_spark.compute.cells import id_sets
from upm_spark.compute.components import connected
from upm_spark.compute.hashes import mix
from upm_spark.compute.ragged import Array
from upm_spark.refine.linkage import COUNTED_NODES, NOT_HELD, SCALE, Linkage
from upm_spark.refine.nodes import NO_GTIN
from upm_spark.refine.thresholds import Thresholds

ENDS = ("left", "right", "left_vendors", "right_vendors", "left_gtin", "right_gtin")
EDGE = (*ENDS, "contradictions", "agreements", "strength", "joins")
# Only a run that holds ids has these: each end's earlier product, by hash; whether that has just
# the offers that it had; and the edge's strength where those products count.
HELD = ("left_held", "right_held", "left_is_intact", "right_is_intact", "held_strength")
# A scored edge's strength is its probability. A forced edge has one of these, the stronger first.
SAME_PRODUCT = 3.0
SAME_GTIN = 2.0
# All pinned products share this made-up vendor, so an update never merges two.
_PINNED_VENDOR = 1
# Groups this close would surely have joined, if at most this many vendors did not stand in the way.
_CLEARLY_CLOSE = 0.7
_MOST_BLOCKING_VENDORS = 2


class Graph:
    """Takes rows with the columns of EDGE, and joins the forced edges at once.

    `nodes` has the distinct nodes in order. Arrays per node run parallel to it, and `_left` and
    `_right` have each edge's ends as indexes into it.
    """

    def __init__(self, edges: pd.DataFrame) -> None:
        def of_both_ends(suffix: str) -> Array:
            return np.concatenate([edges[f"{end}{suffix}"].to_numpy() for end in ("left", "right")])

        self.nodes, first_seen, index = np.unique(
            of_both_ends(""), return_index=True, return_inverse=True
        )
        self._left, self._right = np.split(index, 2)
        self._strength, self._joins = edges["strength"].to_numpy(), edges["joins"].to_numpy(bool)
        self._is_scored = self._strength <= 1
        self._gtins = of_both_ends("_gtin")[first_seen]
        self._vendors = id_sets(of_both_ends("_vendors")[first_seen])
        # Per node, whether it has an edge that joins.
        self.is_joined = np.bincount(index[np.tile(self._joins, 2)], minlength=len(self.nodes)) > 0
        self._flags = [edges[name].to_numpy() for name in ("contradictions", "agreements")]
        has_history = set(HELD) <= set(edges.columns)
        self._held: list[int] = of_both_ends("_held")[first_seen].tolist() if has_history else []
        self._held_strength = _held_strengths(edges) if has_history else self._strength
        self._start_linkage(self._strength)

    def _start_linkage(self, strength: Array) -> None:
        self._linkage = Linkage(
            [set(vendors) for vendors in self._vendors],
            [{gtin} - {NO_GTIN} for gtin in self._gtins.tolist()],
        )
        self._connect_scored_edges(strength)
        self._join_forced_edges()

    def _connect_scored_edges(self, strength: Array) -> None:
        left, right, joins = self._left, self._right, self._joins
        component = connected(left[joins], right[joins], len(self.nodes))
        matters = self._is_scored & (component[left] == component[right])
        strength = np.rint(strength * SCALE).astype(np.int64)
        columns = (left, right, strength, joins, *self._flags)
        for edge in zip(*(column[matters].tolist() for column in columns), strict=True):
            self._linkage.connect(*edge)

    def _join_forced_edges(self) -> None:
        forced = np.flatnonzero(self._joins & ~self._is_scored)
        order = np.lexsort((self._right[forced], self._left[forced], -self._strength[forced]))
        for at in forced[order].tolist():
            left, right = int(self._left[at]), int(self._right[at])
            is_pinned = self._strength[at] == SAME_PRODUCT
            self._linkage.force(left, right, despite_vendors=is_pinned)
            if is_pinned:
                self._linkage.groups[self._linkage.group_of(left)].vendors.add(_PINNED_VENDOR)

    def groups(self, thresholds: Thresholds) -> Array:
        """Per node, the index of its group's least node. Lower thresholds may follow."""
        self._linkage.run(thresholds)
        return np.array([self._linkage.group_of(node) for node in range(len(self.nodes))], np.int64)

    def held_groups(self, fresh: Array, thresholds: Thresholds) -> Array:
        """As `groups`, which gave `fresh`, but with the odds in favour of the earlier products.

        Nodes are together where the earlier products and the fresh groups agree on it. A second
        linkage joins those pieces and the new nodes. So where the two agree, nothing changes.
        """
        if all(product == NOT_HELD for product in self._held):
            return fresh
        self._start_linkage(self._held_strength)
        linkage, held = self._linkage, self._held
        first_of_piece: dict[tuple[int, int], int] = {}
        # Each of these groups is one node, or the nodes that a forced edge has joined.
        for name, group in sorted(linkage.groups.items()):
            votes = Counter(held[node] for node in sorted(group.nodes) if held[node] != NOT_HELD)
            if votes:
                group.held_product = votes.most_common(1)[0][0]
                piece = (group.held_product, int(fresh[name]))
                linkage.join(first_of_piece.setdefault(piece, name), name)
        return self.groups(thresholds)

    def support(self, group: Array) -> Array:
        """Per node, its mean probability with the nodes of its group that lack its GTIN.

        Nodes that share a GTIN are one product, so the best supported speaks for all of them,
        however vague another's title is.
        """
        # A unit is the nodes of one group that share a GTIN, or a node that has none.
        unit_key = mix(group, np.where(self._gtins == NO_GTIN, self.nodes, self._gtins))
        _, unit, unit_sizes = np.unique(unit_key, return_inverse=True, return_counts=True)
        left, right = self._left, self._right
        counts = self._is_scored & (group[left] == group[right]) & (unit[left] != unit[right])
        ends = np.r_[left[counts], right[counts]]
        strengths = np.rint(np.tile(self._strength[counts], 2) * SCALE)
        total = np.bincount(ends, strengths, minlength=len(group)) / SCALE
        edge_count = np.bincount(ends, minlength=len(group))
        peer_count = np.minimum(np.bincount(group)[group] - unit_sizes[unit], COUNTED_NODES)
        best_of_unit = np.zeros(len(unit_sizes))
        np.maximum.at(best_of_unit, unit, total / np.maximum(edge_count, peer_count).clip(1))
        return np.asarray(best_of_unit[unit])

    def is_vendor_blocked(self) -> Array:
        """Per node, whether its vendor is nearly all that keeps its group out of a larger one."""
        linkage, vendors = self._linkage, self._vendors
        is_blocked = np.zeros(len(vendors), bool)
        for name, group in linkage.groups.items():
            for other_name in group.links:
                other = linkage.groups[other_name]
                is_smaller = (len(group.nodes), name) < (len(other.nodes), other_name)
                if not is_smaller or linkage.average(name, other_name)[0] <= _CLEARLY_CLOSE:
                    continue
                shared = group.vendors & other.vendors
                if len(shared) <= _MOST_BLOCKING_VENDORS:
                    for node in group.nodes:
                        is_blocked[node] |= bool(vendors[node]) and vendors[node] <= shared
        return is_blocked


def _held_strengths(edges: pd.DataFrame) -> Array:
    """Certainty for the earlier products wherever nothing but prices has changed around them.

    That is so for an intact product that no edge joins to a new or changed offer.
    """
    held = edges[["left_held", "right_held"]].to_numpy()
    stirred = held[edges["joins"].to_numpy(bool) & (held == NOT_HELD).any(axis=1)]
    are_intact = edges[["left_is_intact", "right_is_intact"]].to_numpy(bool)
    is_settled = (are_intact & ~np.isin(held, stirred)).all(axis=1)
    is_settled &= edges["contradictions"].to_numpy() == 0
    return np.where(is_settled, held[:, 0] == held[:, 1], edges["held_strength"].to_numpy())
