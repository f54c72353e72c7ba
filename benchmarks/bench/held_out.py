"""For each public set, a built-in model that was trained on all the others."""

from collections.abc import Iterable
from functools import partial
from multiprocessing.pool import Pool

from benchmarks.bench.catalogues import names_for_training
from benchmarks.bench.compared import compared
from benchmarks.bench.training import Examples, examples_of, train
from benchmarks.support import SETS
from upm_spark.refine.trees import Trees

# The name under which the model that is trained on every set stands among the others.
NOTHING = ""


def train_without(left_out: Iterable[str], pool: Pool) -> dict[str, Trees]:
    names, wanted = names_for_training(), sorted(set(left_out))
    examples = dict(zip(names, pool.map(_examples, names, chunksize=1), strict=True))
    others = [[name for name in SETS if name != each] for each in wanted]
    return dict(zip(wanted, pool.map(partial(train, examples), others, chunksize=1), strict=True))


def _examples(name: str) -> Examples:
    return examples_of(compared(name))
