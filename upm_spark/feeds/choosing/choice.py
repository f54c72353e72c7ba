"""The state of choosing one source's columns."""

from collections.abc import Mapping, Sequence

from upm_spark.config import MatchConfig
from upm_spark.errors import InputError
from upm_spark.feeds.columns import (
    BY_MEMORY,
    BY_SETTING,
    NAMED_DETAILS,
    ROLES,
    is_turned_off,
    likeliest_columns,
    named_column,
)
from upm_spark.feeds.content.sample import Finding, Sample
from upm_spark.feeds.detail_columns import DetailColumns
from upm_spark.wording import listed

# The roles whose usual names, such as "url", "content" and "data", may as well be another role's.
_VAGUE = ("url", "pack_size", "pack_amount", "dated")


class Choice:
    """What is known of a source, and the reasons and warnings that its choices come with."""

    def __init__(
        self,
        present: Sequence[str],
        config: MatchConfig,
        source: str,
        sample: Sample,
        remembered: Mapping[str, str],
        details: DetailColumns,
    ) -> None:
        self.present = present
        self.config = config
        self.source = source
        self.sample = sample
        self.products = sample.of_products()
        self.remembered = remembered
        self.details = details
        self.reasons: dict[str, str] = {}
        self.warnings: list[str] = []
        # The columns that already mean something, and so are not judged by their values.
        self.taken = set(details.names).difference(
            *(details.ranked.get(role, ()) for role in _VAGUE)
        )
        for role in ROLES:
            self.taken.update(likeliest_columns(present, role))
        for role in (*ROLES, *NAMED_DETAILS):
            if named := named_column([*present, *details.names], role, config):
                self.taken.add(named)
                self.reasons[role] = BY_SETTING

    def settled(self, role: str) -> str | None:
        """The column that a flag names or that the last run chose, if the source has it."""
        if named := named_column(self.present, role, self.config):
            return named
        earlier = self.remembered.get(role)
        if earlier not in self.present or is_turned_off(role, self.config):
            return None
        if role not in ROLES or likeliest_columns(self.present, role) != [earlier]:
            self.reasons[role] = BY_MEMORY
        return earlier

    def free(self) -> list[str]:
        """The columns that mean nothing yet."""
        return [name for name in self.present if name not in self.taken] if self.sample else []

    def take(self, role: str, finding: Finding | None) -> str | None:
        """Notes the reason for a finding, and returns its column."""
        if finding is None:
            return None
        self.reasons[role] = finding.reason
        return finding.column

    def ambiguous(self, role: str, columns: Sequence[str]) -> InputError:
        """Returns the error for columns that are equally likely."""
        return InputError(
            f"{self.source} has more than one likely {role} column: {listed(columns)}. "
            f"Choose one with --{role}-column."
        )
