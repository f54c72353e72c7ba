"""What an output remembers of each source, and how a source finds its row again. No Spark."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from upm_spark.config import JobConfig
from upm_spark.feeds.file_names import ENDINGS, file_names, path_parts, split_name, undated
from upm_spark.feeds.vendors import stated_vendor

_KEY_ROLES = ("id", "variant", "vendor")
# Among the choices: that the file's last line has no line break, although it is whole.
OPEN_END = "open_end"
# Given to a reader with the choices: with fewer rows and no such line break, the file seems cut.
EXPECTED_ROWS = "expected_rows"
# A file that never ends in one must lose more than a night's turnover for that.
_LEAST_SHARE_IF_OPEN = 0.8


@dataclass(frozen=True)
class KnownSource:
    """A row of `known_sources`."""

    source: str
    # None if its offers have several.
    vendor: str | None = None
    offers: int = 0
    with_gtin: int = 0
    with_price: int = 0
    held_back: int = 0
    # Both are None if only `evidence` tells of the source, as in an earlier release's output.
    columns: dict[str, str] | None = None
    choices: dict[str, str] | None = None
    mode: str = "snapshot"
    missed_snapshots: int = 0
    # How many snapshots in a row have held it back or skipped it.
    broken_snapshots: int = 0

    @property
    def staleness(self) -> tuple[int, bool]:
        """Sorts the sources of the last snapshot first."""
        return self.missed_snapshots, self.mode != "snapshot"

    @property
    def is_current(self) -> bool:
        """Whether it was a source of the last snapshot."""
        return not any(self.staleness)


def _own_name(source: str) -> str:
    return ENDINGS.sub("", path_parts(source)[-1])


def _part(source: str) -> str:
    return split_name(path_parts(source)[-1])[1]


# What may stay the same of a source's path, the surest first.
_LIKENESSES: tuple[Callable[[str], str], ...] = (
    str,
    undated,
    lambda source: f"{file_names(source)[1]}/{_part(source)}",
    _own_name,
    lambda source: f"{file_names(source)[0]}/{_part(source)}",
)


def is_same_name(source: str, other: str) -> bool:
    """Whether the two are called the same, apart from their folders, dates and endings."""
    return _LIKENESSES[-1](source) == _LIKENESSES[-1](other)


def find_again(
    sources: Collection[str], known: Sequence[KnownSource], config: JobConfig
) -> dict[str, KnownSource]:
    """Pairs sources with their rows, even with another date in the name or in another folder.

    A likeness that several sources or rows share pairs none of them.
    """
    found: dict[str, KnownSource] = {}
    for likeness in _LIKENESSES:
        if len(found) in (len(sources), len(known)):
            return found
        keys = {source: likeness(source) for source in sources}
        _pair(found, keys, [(likeness(row.source), row) for row in known])
    vendors = {source: name for source in sources if (name := stated_vendor(source, config))}
    _pair(found, vendors, [(row.vendor, row) for row in known if row.vendor])
    return found


def _pair(
    found: dict[str, KnownSource], keys: Mapping[str, str], known: list[tuple[str, KnownSource]]
) -> None:
    rows = defaultdict(list)
    for key, row in sorted(known, key=lambda each: each[1].staleness):
        rows[key].append(row)
    uses = Counter(keys.values())
    taken = {row.source for row in found.values()}
    for source, key in keys.items():
        if source in found or uses[key] > 1 or key not in rows:
            continue
        best, *others = rows[key]
        if best.source not in taken and not (others and others[0].staleness == best.staleness):
            found[source] = best


def remembered_choices(
    sources: Collection[str],
    known: Sequence[KnownSource],
    found: Mapping[str, KnownSource],
    mode: str = "snapshot",
) -> dict[str, dict[str, str]]:
    """The choices for each source that has some: its own, or those of its other dates.

    `found` is what `find_again` gives.
    """
    stalest_first = sorted(known, key=lambda row: (row.staleness, row.source), reverse=True)
    by_name = {undated(row.source): row for row in stalest_first if row.choices}
    rows = {source: found.get(source) or by_name.get(undated(source)) for source in sources}
    own = {source: row.choices for source, row in rows.items() if row and row.choices}
    for source, row in found.items():
        if mode == "snapshot" and row.offers and source in own:
            share = _LEAST_SHARE_IF_OPEN if OPEN_END in own[source] else 1
            own[source] = own[source] | {EXPECTED_ROWS: str(int(share * row.offers))}
    shared = _shared_key_choices(known) if mode == "update" else None
    return dict.fromkeys(sources, shared) | own if shared else own


def _shared_key_choices(known: Sequence[KnownSource]) -> dict[str, str] | None:
    """How all of the last snapshot's sources key their offers, if they agree.

    An update's file may have a new name, and too few rows to show the same by its content.
    """
    choices = [row.choices for row in known if row.is_current and row.choices]
    keys = [{role: each[role] for role in _KEY_ROLES if role in each} for each in choices]
    return keys[0] if keys and all(each == keys[0] for each in keys) else None
