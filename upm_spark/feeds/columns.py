"""Chooses which of a source's columns is the title, the id, the vendor and so on."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from upm_spark.config import MatchConfig, flag
from upm_spark.errors import InputError
from upm_spark.feeds.detail_names import likely_columns, paired_columns
from upm_spark.feeds.details import DETAIL_COLUMNS, DetailColumns
from upm_spark.feeds.names import NAMES, plain, without_repeat_number
from upm_spark.wording import listed

OPTIONAL_ROLES = ("id", "vendor", "gtin")
ROLES = ("title", *OPTIONAL_ROLES)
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
    """Returns the column for each role, or raises InputError where one is missing or ambiguous.

    A flag applies only where the source has that column, so it can settle one file among many.
    """
    chosen = {role: _choose(present, role, config, source) for role in ROLES}
    if chosen["title"] is None:
        wanted = f"column {config.title_column!r}" if config.title_column else "title column"
        raise InputError(
            f"{source} has no {wanted}. Its columns are {listed(present)}. Name the title with "
            "--title-column or, if it has no header, all columns with --column-names."
        )
    within = config.within and find_column(present, config.within)
    if config.within and not within:
        raise _missing(config.within, present, source, "--within")
    return Columns(
        title=chosen["title"],
        id=chosen["id"],
        vendor=chosen["vendor"],
        within=within,
        gtin=chosen["gtin"],
        carry=tuple(find_column(present, name) for name in config.carry),
        details=choose_details(present, config),
    )


def _choose(present: Sequence[str], role: str, config: MatchConfig, source: str) -> str | None:
    if named := named_column(present, role, config):
        return named
    likeliest = likeliest_columns(present, role)
    if len(likeliest) > 1 and role != "gtin":
        raise InputError(
            f"{source} has more than one likely {role} column: {listed(likeliest)}. "
            f"Choose one with --{role}-column."
        )
    return likeliest[0] if likeliest else None


def choose_details(present: Sequence[str], config: MatchConfig) -> DetailColumns:
    """Returns the columns for each detail. Of several, each row takes the best that it fills."""
    chosen = {}
    for detail in DETAIL_COLUMNS:
        named = named_column(present, detail, config) if detail in NAMED_DETAILS else None
        names = (named,) if named else likely_columns(present, detail)
        if names:
            chosen[detail] = names
    return DetailColumns(chosen, paired_columns(present))


def column_warnings(present: Sequence[str], config: MatchConfig) -> list[str]:
    """Returns a warning for each choice of column that was a guess."""
    likeliest = likeliest_columns(present, "gtin")
    if config.gtin_column or len(likeliest) < 2:
        return []
    return [
        f"it has several GTIN columns, {listed(likeliest)}, and the first is used. "
        "Choose with --gtin-column."
    ]


def require_named_columns(present: Sequence[str], config: MatchConfig, source: str) -> None:
    """Raises InputError unless every column that a flag names is among those present."""
    options = [f"{role}_column" for role in (*ROLES, *NAMED_DETAILS)]
    named = [(option, getattr(config, option)) for option in options]
    named += [("carry", name) for name in config.carry]
    for option, wanted in named:
        if wanted and not find_column(present, wanted):
            raise _missing(wanted, present, source, flag(option))


def has_column(present: Sequence[str], role: str, config: MatchConfig) -> bool:
    """Whether some column fits the role, by a usual name or by the role's flag."""
    return bool(likeliest_columns(present, role) or named_column(present, role, config))


def named_column(present: Sequence[str], role: str, config: MatchConfig) -> str | None:
    """Returns the column that the role's flag names, or None if it is not given or not present."""
    wanted = getattr(config, f"{role}_column")
    return find_column(present, wanted) if wanted else None


def likeliest_columns(present: Sequence[str], role: str) -> list[str]:
    """Returns the columns whose names rank best for the role: none, one, or several that tie."""
    by_rank: dict[int, list[str]] = {}
    for name in present:
        rank = NAMES[role].get(plain(without_repeat_number(name)))
        if rank is not None:
            by_rank.setdefault(rank, []).append(name)
    return by_rank[min(by_rank)] if by_rank else []


def find_column(present: Sequence[str], wanted: str) -> str | None:
    """Returns the column of that name, else the first that differs only in case or spacing."""
    if wanted in present:
        return wanted
    return next((name for name in present if plain(name) == plain(wanted) != ""), None)


def _missing(wanted: str, present: Sequence[str], source: str, option: str) -> InputError:
    return InputError(
        f"{source} has no column {wanted!r}. Its columns are {listed(present)}. Correct {option}."
    )
