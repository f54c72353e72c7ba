import random

import numpy as np
import pandas as pd
import pytest

from tests.support import groups
from upm_spark.compute.components import component_labels, into_parts
from upm_spark.compute.groups import RESULT_ROWS, Bounds, batches_of_pieces, kernel_results
from upm_spark.compute.neighbours import Search, best_of_lists, compare_within_keys, make_postings, unit_vectors
from upm_spark.compute.ragged import Ragged


@pytest.mark.parametrize("seed", range(30))
def test_pieces_do_not_depend_on_how_rows_arrive(seed):
    rng = random.Random(seed)
    keys = sorted(rng.choices(range(8), weights=[30, *[1] * 6, 20], k=120))
    rows = pd.DataFrame({"key": keys, "row": range(120), "cost": rng.choices(range(1, 5), k=120)})
    step, bounds = rng.randint(1, 50), Bounds(piece=20, batch=rng.randint(5, 90), cost="cost")
    batches = list(batches_of_pieces((rows[i : i + step] for i in range(0, 120, step)), "key", bounds))

    cut = (rows.groupby("key").cost.cumsum() - rows.cost) // 20
    found = [(r.row, (number, r.piece)) for number, batch in enumerate(batches) for r in batch.itertuples()]
    assert groups(found) == groups(zip(rows.row, zip(rows.key, cut, strict=True), strict=True))
    assert pd.concat(batches).whole.tolist() == (cut.groupby(rows.key).transform("max") == 0).tolist()
    assert max(batch.cost.sum() for batch in batches) < bounds.batch + bounds.piece + 5


def test_a_large_result_leaves_in_slices():
    batch = pd.DataFrame({"row": range(RESULT_ROWS)})
    slices = list(kernel_results(lambda rows: pd.concat([rows, rows, rows.head(5)]), [batch]))
    assert [len(each) for each in slices] == [RESULT_ROWS, RESULT_ROWS, 5]


@pytest.mark.parametrize("seed", range(10))
def test_neighbours_are_those_of_a_full_comparison(seed):
    rng = np.random.default_rng(seed)
    dense = (rng.random((40, 12)) < 0.3) * rng.random((40, 12))
    dense[:, 0] += ~dense.any(axis=1)
    vendor = rng.integers(1, 5, 40)
    row, column = dense.nonzero()
    features = Ragged.of_rows(column, row, 40)
    nodes = pd.DataFrame({"node": range(40), "scope": 0, "vendors": [v.tobytes() for v in vendor], "is_query": True})
    postings = make_postings(nodes, unit_vectors(features, dense[row, column]), features)
    postings["piece"] = pd.factorize(postings.key)[0]
    found = best_of_lists(compare_within_keys(postings, Search(top=3, above=0.2, piece=99)), top=3)

    unit = dense / np.linalg.norm(dense, axis=1, keepdims=True)
    cosine = np.where(vendor[:, None] == vendor, 0, unit @ unit.T)
    for node in range(40):
        mine = found[found.node == node]
        assert mine.similarity.tolist() == pytest.approx(
            [c for c in np.sort(cosine[node])[::-1][:3] if c > 0.2], abs=2e-6
        )
        assert mine.similarity.tolist() == pytest.approx(cosine[node, mine.neighbour], abs=2e-6)


def flood_fill(edges):
    label = {node: node for edge in edges for node in edge[:2]}
    for left, right, *_ in edges:
        keep, drop = sorted((label[left], label[right]))
        label = {node: keep if value == drop else value for node, value in label.items()}
    return label


def test_components_over_several_tasks(spark, scratch):
    rng = random.Random(5)
    edges = [(rng.randrange(300), rng.randrange(300)) for _ in range(200)]
    labels = component_labels(spark.createDataFrame(edges, "left long, right long"), len(edges), scratch, limit=5)
    assert dict(labels.collect()) == flood_fill(edges)


def test_an_oversized_component_is_cut_at_its_weak_edges(spark, scratch):
    cliques = [(10 * c + i, 10 * c + j, 0.9) for c in range(6) for i in range(4) for j in range(i)]
    bridges = [(10 * c + i, 10 * c + 10 + i, 0.2) for c in range(4) for i in range(4)]
    edges = spark.createDataFrame(cliques + bridges, "left long, right long, strength double")
    edges = edges.selectExpr("*", "true AS joins")
    parts = into_parts(scratch.keep(edges, "edges"), scratch, limit=20).collect()
    assert sorted(row[:3] for row in parts) == sorted(cliques)
    assert len({(row.left // 10, row.part) for row in parts}) == 6
