"""Larger catalogues from a real one. Plain duplicates would collapse, and measure nothing."""

import random
import string
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

COMMON_TITLES = 50


def copies(offers: pd.DataFrame, count: int, seed: int = 0) -> Iterator[pd.DataFrame]:
    """The original, then copies that share its common words and each respell the rest."""
    titles = [title.split() for title in offers["title"]]
    frequency = Counter(word for title in titles for word in set(title))
    rng, letters, digits = random.Random(seed), string.ascii_lowercase, string.digits
    yield offers
    for number in range(1, count):
        table = str.maketrans(
            letters + digits, "".join(rng.sample(letters, 26) + rng.sample(digits, 10))
        )
        spelling = {
            word: word if n > COMMON_TITLES else word.translate(table)
            for word, n in frequency.items()
        }
        yield offers.assign(
            id=offers["id"] + f"-{number}",
            title=[" ".join(spelling[word] for word in title) for title in titles],
            cluster=offers["cluster"] + f"-{number}",
        )


def write_unlabelled(offers: pd.DataFrame, path: Path) -> Path:
    offers.drop(columns="cluster").to_csv(path, index=False)
    return path
