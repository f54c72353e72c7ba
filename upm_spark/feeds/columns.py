"""Chooses which of a source's columns is the title, the id, the vendor and so on."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from upm_spark.config import MatchConfig, flag
from upm_spark.errors import InputError
from upm_spark.feeds.detail_names import likely_columns, paired_columns
from upm_spark.feeds.details import DETAIL_COLUMNS, DetailColumns
from upm_spark.feeds.names import NAMES, plain
from upm_spark.wording import listed

ROLES = ("title", "id", "vendor", "gtin")
# The details whose column a flag can name.
NAMED_DETAILS = ("price", "currency", "brand", "mpn")


@dataclass(frozen=True)
class Columns:
    """The source's own name for each role, or None where it has none."""

    title: str
    id: str | None = None
    vendor: str | None = None
    within: str | None = None
    gtin: str | None = None
    carry: tuple[str | None, ...] = ()
    details: DetailColumns = field(default_factory=DetailColumns)

    def __str__(self) -> str:
        roles = [f"{role} = {name!r}" for role, name in vars(self).items() if isinstance(name, str)]
        details = [
            f"{detail} = {' or '.join(map(repr, names))}"
            for detail, names in self.details.ranked.items()
        ]
        return ", ".join(roles + details)


def choose_columns(present: Sequence[str], config: MatchConfig, source: str) -> Columns:
    """A column named by a flag is used where the source has it, so that one flag can settle one file among many."""

    def choose(role: str) -> str | None:
        wanted = getattr(config, f"{role}_column")
        if wanted and (found := find_column(present, wanted)):
            return found
        likeliest = likeliest_columns(present, role)
        if len(likeliest) > 1 and role != "gtin":
            raise InputError(
                f"{source} has more than one likely {role} column: {listed(likeliest)}. "
                f"Choose one with --{role}-column."
            )
        return likeliest[0] if likeliest else None

    title, offer_id, vendor, gtin = map(choose, ROLES)
    if title is None:
        wanted = f"column {config.title_column!r}" if config.title_column else "title column"
        raise InputError(
            f"{source} has no {wanted}. Its columns are {listed(present)}. "
            "Name the title with --title-column or, if it has no header, all columns with --column-names."
        )
    within = config.within and find_column(present, config.within)
    if config.within and not within:
        raise _missing(config.within, present, source, "--within")
    carry = tuple(find_column(present, name) for name in config.carry)
    return Columns(title, offer_id, vendor, within, gtin, carry, choose_details(present, config))


def choose_details(present: Sequence[str], config: MatchConfig) -> DetailColumns:
    """Several likely columns are no error: each row takes the best one that it fills."""
    chosen = {}
    for detail in DETAIL_COLUMNS:
        wanted = getattr(config, f"{detail}_column") if detail in NAMED_DETAILS else None
        named = wanted and find_column(present, wanted)
        if names := (named,) if named else likely_columns(present, detail):
            chosen[detail] = names
    return DetailColumns(chosen, paired_columns(present))


def doubts(present: Sequence[str], config: MatchConfig) -> list[str]:
    if config.gtin_column or len(likeliest := likeliest_columns(present, "gtin")) < 2:
        return []
    return [
        f"it has several GTIN columns, {listed(likeliest)}, and the first is used. Choose with --gtin-column."
    ]


def require_named_columns(present: Sequence[str], config: MatchConfig, source: str) -> None:
    """Every column that a flag names must be in at least one source."""
    named = [
        (f"{role}_column", getattr(config, f"{role}_column")) for role in (*ROLES, *NAMED_DETAILS)
    ]
    for option, wanted in named + [("carry", name) for name in config.carry]:
        if wanted and not find_column(present, wanted):
            raise _missing(wanted, present, source, flag(option))


def likeliest_columns(present: Sequence[str], role: str) -> list[str]:
    keys = (
        (plain(re.sub(r" \(\d+\)$", "", name)), name) for name in present
    )  # a header's repeats are numbered
    ranks = [(NAMES[role][key], name) for key, name in keys if key in NAMES[role]]
    return [name for rank, name in ranks if rank == min(ranks)[0]]


def find_column(present: Sequence[str], wanted: str) -> str | None:
    """The column of exactly that name, else the first that differs only in letter case or spacing."""
    if wanted in present:
        return wanted
    return next((name for name in present if plain(name) == plain(wanted) != ""), None)


def _missing(wanted: str, present: Sequence[str], source: str, option: str) -> InputError:
    return InputError(
        f"{source} has no column {wanted!r}. Its columns are {listed(present)}. Correct {option}."
    )
