"""Rewrites the built-in model from the public sets, and for each set one that has not seen it."""

from multiprocessing import Pool
from pathlib import Path

from benchmarks.bench.catalogues import names_for_training
from benchmarks.bench.held_out import NOTHING, train_without
from benchmarks.bench.store import store
from benchmarks.support import SETS, held_out_model
from upm_spark import refine


def main() -> None:
    store(names_for_training())
    with Pool() as pool:
        models = train_without([NOTHING, *SETS], pool)
    for name, trees in models.items():
        path = (
            Path(refine.__file__).with_name("built_in.json")
            if name == NOTHING
            else held_out_model(name)
        )
        path.write_text(trees.as_text())
        print(f"Wrote {path}")


if __name__ == "__main__":
    main()
