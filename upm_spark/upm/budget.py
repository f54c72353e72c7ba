"""K and the number of tokens that a title contributes, under a budget on combinations."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import comb

from upm_spark.config import MatchConfig

LARGEST_AUTOMATIC_K = 4
COMBINATIONS_PER_TITLE = 20_000
# A combination's offsets travel as the bits of one integer.
_MOST_TOKENS = 62


@dataclass(frozen=True)
class Parameters:
    """All that the score depends on, apart from the titles."""

    title_count: int
    k: int
    token_limit: int
    mean_combination_length: float
    alpha: float
    b: float


def combination_count(length: int, k: int) -> int:
    """Equation 2."""
    return sum(comb(length, size) for size in range(2, k + 1))


def choose_parameters(
    titles_by_length: Mapping[int, int], config: MatchConfig
) -> tuple[Parameters, list[str]]:
    """K by Equation 7, and a note for each place where the budget bites."""
    notes = []
    title_count = sum(titles_by_length.values())
    papers_k = (
        sum(length * count for length, count in titles_by_length.items())
        // max(title_count, 1)
        // 2
    )
    k = config.k or min(max(papers_k, 2), LARGEST_AUTOMATIC_K)
    if config.k is None and papers_k > k and config.method != "refined":
        notes.append(
            f"The mean title length gives K = {papers_k}; the budget holds it to {k}. --k overrides that."
        )

    affordable = max(
        n for n in range(2, _MOST_TOKENS + 1) if combination_count(n, k) <= COMBINATIONS_PER_TITLE
    )
    wanted = max(titles_by_length, default=2) if config.method == "upm" else 2 * k
    limit = min(wanted, affordable)
    cut = sum(count for length, count in titles_by_length.items() if length > limit)
    if cut and limit < wanted:
        notes.append(
            f"{cut:,} titles exceed the budget of {COMBINATIONS_PER_TITLE:,} combinations each, "
            f"so only their first {limit} tokens are combined."
        )

    by_size = {
        size: sum(
            comb(min(length, limit), size) * count for length, count in titles_by_length.items()
        )
        for size in range(2, k + 1)
    }
    total = sum(by_size.values())
    mean_length = sum(size * count for size, count in by_size.items()) / total if total else 2.0
    return Parameters(title_count, k, limit, mean_length, config.alpha, config.b), notes
