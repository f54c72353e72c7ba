"""A source's columns by role, and how a name or a flag points to one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from upm_spark.config import MatchConfig, flag
from upm_spark.errors import InputError
from upm_spark.feeds.detail_columns import DetailColumns
from upm_spark.feeds.detail_names import (
    DETAIL_ROLES,
    likely_columns,
    paired_columns,
    parameter_column,
)
from upm_spark.feeds.names import NAMES, plain, without_repeat_number
from upm_spark.wording import listed

OPTIONAL_ROLES = ("id", "vendor", "gtin")
ROLES = ("title", *OPTIONAL_ROLES)
# The details whose column a flag can name.
NAMED_DETAILS = ("price", "currency", "brand", "mpn")


# The reasons for a choice that did not look at the values.
BY_NAME = "by its name"
BY_SETTING = "by a flag or a [[source]] setting"
BY_MEMORY = "as in the last run"
# Its key among the remembered choices.
DECIMAL_MARK = "decimal_mark"


@dataclass(frozen=True)
class Columns:
    """The source's own name for each role, or None where it has none."""

    # Empty in a price update that has no titles.
    title: str
    id: str | None = None
    # Their values are added to the id, where variants share one.
    id_parts: tuple[str, ...] = ()
    vendor: str | None = None
    within: str | None = None
    # Each row takes the first of these that holds a code.
    gtins: tuple[str, ...] = ()
    carry: tuple[str | None, ...] = ()
    details: DetailColumns = field(default_factory=DetailColumns)
    # By role or detail, where the reason for its column is not BY_NAME.
    reasons: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def by_role(self) -> dict[str, tuple[str, ...]]:
        """The columns of each role and detail that has any, the best first."""
        single = {"title": self.title, "id": self.id, "vendor": self.vendor, "within": self.within}
        roles: dict[str, tuple[str, ...]] = {role: (name,) for role, name in single.items() if name}
        roles |= {"variant": self.id_parts, "gtin": self.gtins} | self.details.ranked
        return {role: names for role, names in roles.items() if names}

    @property
    def used(self) -> list[str]:
        """Every column that anything is read from."""
        names = [name for each in self.by_role.values() for name in each]
        return list(dict.fromkeys([*names, *self.details.names, *filter(None, self.carry)]))

    @property
    def is_id_a_guess(self) -> bool:
        """Whether only its values say that the id's column is one."""
        is_named = self.reasons.get("id") == BY_SETTING or likeliest_columns([self.id or ""], "id")
        return self.id is not None and not is_named

    @property
    def is_id_unproven(self) -> bool:
        """Whether the id is this run's guess, which the rows beyond the sample may refute."""
        return self.is_id_a_guess and self.reasons.get("id") != BY_MEMORY

    def id_of(self, record: Mapping[str, str]) -> str:
        """Returns the record's id with its `id_parts`, or "" if it has none."""
        offer_id = record.get(self.id, "") if self.id else ""
        if not (self.id_parts and offer_id.strip()):
            return offer_id
        parts = (offer_id, *(record.get(name, "") for name in self.id_parts))
        return "/".join(filter(None, map(str.strip, parts)))

    def __str__(self) -> str:
        choices = []
        for role, names in self.by_role.items():
            reason = self.reasons.get(role, BY_SETTING)
            remark = {BY_SETTING: "", BY_MEMORY: f" ({BY_MEMORY})"}.get(reason, " (by content)")
            choices.append(f"{role} = {' or '.join(map(repr, names))}{remark}")
        return ", ".join(choices)


def choose_details(present: Sequence[str], config: MatchConfig) -> DetailColumns:
    """Returns the columns for each detail. Of several, each row takes the best that it fills."""
    chosen = {}
    for detail in DETAIL_ROLES:
        named = named_column(present, detail, config) if detail in NAMED_DETAILS else None
        names = (named,) if named else likely_columns(present, detail)
        if names and not is_turned_off(detail, config):
            chosen[detail] = names
    return DetailColumns(chosen, paired_columns(present))


def require_named_columns(present: Sequence[str], config: MatchConfig, source: str) -> None:
    """Raises InputError unless every column that a flag names is among those present."""
    options = [f"{role}_column" for role in (*ROLES, *NAMED_DETAILS)]
    named = [(option, getattr(config, option)) for option in options]
    named += [("carry", name) for name in config.carry]
    for option, wanted in named:
        if wanted and is_needed(option, config) and not find_column(present, wanted):
            raise missing_column(wanted, present, source, flag(option))


def is_needed(option: str, config: MatchConfig) -> bool:
    """Whether the column that this option names must be there."""
    return not config.is_update or option in ("id_column", "vendor_column")


def has_column(present: Sequence[str], role: str, config: MatchConfig) -> bool:
    """Whether some column fits the role, by a usual name or by the role's flag."""
    return bool(likeliest_columns(present, role) or named_column(present, role, config))


def named_column(present: Sequence[str], role: str, config: MatchConfig) -> str | None:
    """Returns the column that the role's flag names, or None if it is not given or not present."""
    wanted = getattr(config, f"{role}_column")
    return find_column(present, wanted) if wanted else None


def is_turned_off(role: str, config: MatchConfig) -> bool:
    """Whether the source's settings say that it has no column for the role."""
    return getattr(config, f"{role}_column", None) == ""


def likeliest_columns(present: Sequence[str], role: str) -> list[str]:
    """Returns the columns whose names rank best for the role: none, one, or several that tie."""
    return next(iter(columns_by_rank(present, role)), [])


def columns_by_rank(present: Sequence[str], role: str) -> list[list[str]]:
    """Returns the columns with a usual name for the role, in groups that tie, the best first."""
    by_rank: dict[int, list[str]] = {}
    for name in present:
        rank = NAMES[role].get(plain(without_repeat_number(name)))
        if rank is not None:
            by_rank.setdefault(rank, []).append(name)
    return [by_rank[rank] for rank in sorted(by_rank)]


def find_column(present: Sequence[str], wanted: str) -> str | None:
    """Returns the column of that name, else the first that differs only in case or spacing.

    Failing that, it is the parameter of that name.
    """
    if wanted in present:
        return wanted
    for key in (plain(wanted), plain(parameter_column(wanted))):
        if found := next((name for name in present if plain(name) == key != ""), None):
            return found
    return None


def missing_column(wanted: str, present: Sequence[str], source: str, option: str) -> InputError:
    """Returns the error for a column that a flag or a setting names in vain."""
    return InputError(
        f"{source} has no column {wanted!r}. Its columns are {listed(present)}. Correct {option}."
    )
