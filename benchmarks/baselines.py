"""What simpler methods achieve: the paper's four baselines, and a plain TF-IDF script."""

import numpy as np
import pandas as pd
from scipy import sparse

from benchmarks.support import pair_count
from upm_spark.text.paper import analyse

NAMES = ("Cosine", "Cosine IDF", "Jaccard", "Jaccard IDF")
_STEPS = 100
_BLOCK = 500
_LEAST_COSINE = 0.5


def best_f1(offers: pd.DataFrame) -> list[float]:
    """The paper's: a pair matches if its similarity passes the best threshold in hindsight."""
    tokens = pd.Series([list(analyse(title)) for title in offers["title"]]).explode().dropna()
    column = pd.factorize(tokens)[0]
    present = sparse.csr_matrix(
        (np.ones(len(column)), (tokens.index, column)), shape=(len(offers), column.max() + 1)
    )
    squared_idf = np.log(len(offers) / np.bincount(column)) ** 2
    truth = pd.factorize(offers["cluster"])[0]
    counts = np.zeros((len(NAMES), 2 * (_STEPS + 1)))
    for weighted, weights in enumerate((np.ones(len(squared_idf)), squared_idf)):
        mass, scaled = present @ weights, (present @ sparse.diags(weights)).tocsr()
        for start in range(0, len(offers), _BLOCK):
            shared = sparse.triu(scaled[start : start + _BLOCK] @ present[start:].T, k=1)
            left, right = shared.row + start, shared.col + start
            is_true = truth[left] == truth[right]
            cosine = shared.data / np.sqrt(mass[left] * mass[right])
            jaccard = shared.data / (mass[left] + mass[right] - shared.data)
            for row, similarity in ((weighted, cosine), (2 + weighted, jaccard)):
                step = (similarity * _STEPS + 1e-9).astype(int)
                counts[row] += np.bincount(2 * step + is_true, minlength=counts.shape[1])
    at_or_above = counts.reshape(len(NAMES), -1, 2)[:, :0:-1].cumsum(axis=1)
    f1 = 2 * at_or_above[:, :, 1] / (at_or_above.sum(axis=2) + pair_count(offers, "cluster"))
    return [float(best) for best in f1.max(axis=1)]


def tf_idf_products(offers: pd.DataFrame) -> list[int]:
    """Joins titles that are each other's best at their vendors, by character trigrams."""
    plain = offers["title"].str.casefold().str.replace(r"[^\w\s]", "", regex=True)
    padded = (f" {' '.join(title.split())} " for title in plain)
    trigrams = (
        pd.Series([[text[at : at + 3] for at in range(len(text) - 2)] for text in padded])
        .explode()
        .dropna()
    )
    counts = sparse.csr_matrix(
        (np.ones(len(trigrams)), (trigrams.index, pd.factorize(trigrams)[0]))
    )
    weighted = counts @ sparse.diags(np.log((1 + len(offers)) / (1 + counts.getnnz(axis=0))) + 1)
    vectors = (sparse.diags(1 / np.sqrt(weighted.power(2).sum(axis=1).A1)) @ weighted).tocsr()
    vendor, others, near = pd.factorize(offers["vendor"])[0], vectors.T.tocsr(), []
    for start in range(0, len(offers), _BLOCK):
        cosines = (vectors[start : start + _BLOCK] @ others).tocoo()
        kept = (cosines.data > _LEAST_COSINE) & (vendor[cosines.row + start] != vendor[cosines.col])
        near.append(
            pd.DataFrame(
                {
                    "a": cosines.row[kept] + start,
                    "b": cosines.col[kept],
                    "cosine": cosines.data[kept],
                }
            )
        )
    pairs = pd.concat(near).sort_values(["cosine", "a", "b"], ascending=False)
    best = pairs.assign(vendor=vendor[pairs["b"]]).drop_duplicates(["a", "vendor"])[["a", "b"]]
    groups = [{offer} for offer in range(len(offers))]
    for a, b in best.merge(best.rename(columns={"a": "b", "b": "a"})).to_numpy().tolist():
        if {vendor[offer] for offer in groups[a]}.isdisjoint(vendor[offer] for offer in groups[b]):
            joined = groups[a] | groups[b]
            for offer in joined:
                groups[offer] = joined
    return [min(group) for group in groups]
