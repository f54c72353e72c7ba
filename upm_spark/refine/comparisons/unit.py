"""What a comparison is: one named function from a batch of pairs to its findings."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from upm_spark.compute.ragged import Array
from upm_spark.refine.pairs import Pairs


@dataclass(frozen=True)
class Findings:
    """Arrays per pair, which must not depend on which offer comes first.

    A feature may also be per side, and then the model gets its lower and its higher value. NaN
    means unknown.
    """

    # Features for the model. A greater value can only favour a match, only oppose one, or either.
    favours: Mapping[str, Array] = field(default_factory=dict)
    opposes: Mapping[str, Array] = field(default_factory=dict)
    context: Mapping[str, Array] = field(default_factory=dict)
    # Where the comparison's phrases are true, so that an explanation may use them.
    alike: Array | bool = False
    unlike: Array | bool = False
    # Where the offers cannot be one product, whatever the model says.
    contradicts: Array | bool = False
    # Log-odds added to the model's, for evidence that it cannot learn from the public sets.
    shift: Array | float = 0.0
    # The part of that shift which a sale may have brought on, as closer prices would lift it.
    sale_shift: Array | float = 0.0

    def features(self) -> Iterator[tuple[str, int, Array]]:
        """Each feature's name, its direction as 1, -1 or 0, and its values per pair."""
        for direction, group in ((1, self.favours), (-1, self.opposes), (0, self.context)):
            for name, values in group.items():
                if values.ndim == 1:
                    yield name, direction, values
                else:
                    yield f"{name}_low", direction, np.minimum(*values)
                    yield f"{name}_high", direction, np.maximum(*values)


Measure = Callable[[Pairs], Findings]


@dataclass(frozen=True)
class Comparison:
    """A function of pairs, and the words for what it finds."""

    measure: Measure
    # Plain phrases that `explain` and the review queue give as reasons.
    alike: str
    unlike: str
    # What the `comparisons` table calls its contradiction, if it finds any.
    contradiction: str

    @property
    def name(self) -> str:
        """The function's name."""
        return self.measure.__name__


def comparison(
    alike: str = "", unlike: str = "", contradiction: str = ""
) -> Callable[[Measure], Comparison]:
    """Make a function in one of this package's modules a comparison. Nothing else lists it."""
    return lambda measure: Comparison(measure, alike, unlike, contradiction)
