"""K and the number of tokens that a title contributes, under a budget on combinations."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import comb

from upm_spark.compute.flags import LAST_POSITION
from upm_spark.config import MatchConfig

SMALLEST_K = 2
# The combinations of a title grow with its length to the power of K, and these two bound them.
LARGEST_AUTOMATIC_K = 4
COMBINATIONS_PER_TITLE = 20_000
# A combination's offsets travel as one set of flags.
_MOST_TOKENS = LAST_POSITION


@dataclass(frozen=True)
class Parameters:
    """All that the score depends on, apart from the titles."""

    title_count: int
    k: int
    # Only a title's first tokens are combined, up to this many.
    token_limit: int
    mean_combination_length: float
    alpha: float
    b: float


def combination_count(length: int, k: int) -> int:
    """The combinations of a title of that length: Equation 2."""
    return sum(comb(length, size) for size in range(SMALLEST_K, k + 1))


def choose_parameters(
    titles_by_length: Mapping[int, int], config: MatchConfig
) -> tuple[Parameters, list[str]]:
    """The parameters, with K by Equation 7, and a note for each limit that the budget sets."""
    notes = []
    title_count = sum(titles_by_length.values())
    token_count = sum(length * count for length, count in titles_by_length.items())
    papers_k = token_count // max(title_count, 1) // 2
    k = config.k or min(max(papers_k, SMALLEST_K), LARGEST_AUTOMATIC_K)
    if config.k is None and papers_k > k and config.method != "refined":
        notes.append(
            f"The mean title length gives K = {papers_k}; the budget holds it to {k}. "
            "--k overrides that."
        )

    # UPM combines all of a title's tokens, and UPM+ its first 2K.
    wanted = max(titles_by_length, default=SMALLEST_K) if config.method == "upm" else 2 * k
    limit = min(wanted, _most_affordable_tokens(k))
    cut = sum(count for length, count in titles_by_length.items() if length > limit)
    if cut and limit < wanted:
        notes.append(
            f"{cut:,} titles exceed the budget of {COMBINATIONS_PER_TITLE:,} combinations each, "
            f"so only their first {limit} tokens are combined."
        )
    mean_length = _mean_combination_length(titles_by_length, k, limit)
    return Parameters(title_count, k, limit, mean_length, config.alpha, config.b), notes


def _most_affordable_tokens(k: int) -> int:
    lengths = range(SMALLEST_K, _MOST_TOKENS + 1)
    return max(n for n in lengths if combination_count(n, k) <= COMBINATIONS_PER_TITLE)


def _mean_combination_length(titles_by_length: Mapping[int, int], k: int, limit: int) -> float:
    combinations, tokens = 0, 0
    for length, titles in titles_by_length.items():
        for size in range(SMALLEST_K, k + 1):
            count = comb(min(length, limit), size) * titles
            combinations += count
            tokens += size * count
    return tokens / combinations if combinations else float(SMALLEST_K)
