"""What a snapshot learns about its catalogue, and how `runs.model` stores it for later updates."""

from dataclasses import asdict, dataclass, field
from typing import Any, Self

from upm_spark.refine.accuracy.measurement import Accuracy
from upm_spark.refine.habits import Habits
from upm_spark.refine.model import Model


@dataclass(frozen=True)
class Learned:
    """All that an update needs beside the `statistics` table."""

    product_count: int
    habits: Habits = field(default_factory=Habits)
    # None where the stored one is of no use to this release. An update then fits its own.
    model: Model | None = None
    accuracy: Accuracy = field(default_factory=Accuracy)
    # The fingerprint of the built-in trees that it used. Format 1 stored none.
    built_in: str | None = None

    def as_dict(self) -> dict[str, Any]:
        """The value of `runs.model`, before it is written as JSON."""
        return {
            "product_count": self.product_count,
            "habits": self.habits.by_shop,
            "model": self.model.as_dict() if self.model else None,
            "accuracy": asdict(self.accuracy),
            "built_in": self.built_in,
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """From `runs.model`. Format 1 has no habits, and a model of features that are gone."""
        model = Model.from_dict(stored["model"]) if "model" in stored else None
        habits = Habits(stored.get("habits", {}))
        return cls(
            stored["product_count"], habits, model, Accuracy.of(stored), stored.get("built_in")
        )
