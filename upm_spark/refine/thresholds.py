"""The least closeness at which groups join. `explain` reads this without loading the model."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    """One for groups that the vendor rule both binds, and one for all others."""

    bound: float
    free: float


# Without the vendor rule nothing else stops a chain of weak matches, so it takes a little more.
DEFAULT_THRESHOLDS = Thresholds(bound=0.2, free=0.25)


def thresholds_at(chosen: float | None) -> Thresholds:
    """The chosen threshold for both kinds of group, or else the defaults."""
    return Thresholds(chosen, chosen) if chosen else DEFAULT_THRESHOLDS
