"""What `inspect` finds. The fields' names are those of `--json`, so they must not change."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from upm_spark.feeds.files import Report
from upm_spark.feeds.formats.records import CUT_OFF, NOT_AN_OFFER
from upm_spark.feeds.readings import unpriced_warning
from upm_spark.inspection.tally import REPEATED_KEY, Counts
from upm_spark.storage.paths import name_of
from upm_spark.wording import listed

# Most feeds have a few bad rows and codes. Above these shares a wrong column is the likelier cause.
_MANY_REJECTS = 0.05
_MANY_BAD_CODES = 0.2
# A message names this many files, to stay readable.
_MOST_NAMED = 5
_FIX_OF_REJECTS = {
    REPEATED_KEY: "If they are different offers, name a column that tells them apart with "
    "--id-column, or their shop with --vendor-column.",
    "malformed row": "Check the file's quotes and its number of cells in a row.",
    CUT_OFF: "Fetch the file again.",
    "nested too deeply": "Export the offers with less nesting.",
    "undecodable text": "Name the file's encoding with --encoding.",
}
_FIX_OF_TITLES = "If the titles are in another column, name it with --title-column."


@dataclass(frozen=True)
class Problem:
    """A cause and its fix. An error would stop a run."""

    severity: Literal["error", "warning"]
    message: str


@dataclass(frozen=True)
class Finding:
    """What one file or table would yield."""

    path: str
    readable: bool = True
    format: str | None = None
    encoding: str | None = None
    # By role: the column, and in words why that one.
    columns: dict[str, str] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    unused_columns: list[str] = field(default_factory=list)
    # The name that a run gives all its offers. None if they state their own, or have none.
    vendor: str | None = None
    vendors: int = 0
    # False where the counts are of its first rows only.
    complete: bool = True
    offers: int = 0
    rejects: int = 0
    rejects_by_reason: dict[str, int] = field(default_factory=dict)
    shares: dict[str, float] = field(default_factory=lambda: _shares(Counts()))
    examples: list[dict[str, Any]] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


@dataclass(frozen=True)
class Inspection:
    """The findings on each source, and the problems of the input as a whole."""

    sources: list[Finding]
    problems: list[Problem]

    @property
    def errors(self) -> int:
        """The number of problems that would stop a run."""
        problems = self.problems + [each for source in self.sources for each in source.problems]
        return sum(problem.severity == "error" for problem in problems)


def unreadable(path: str, error: str, report: Report | None = None) -> Finding:
    """Returns the finding on a source that cannot be read, with what is known of it."""
    report = report or Report(path)
    return Finding(
        path,
        readable=False,
        format=report.format or None,
        encoding=report.encoding or None,
        problems=[Problem("error", error)],
    )


def finding(
    path: str, reports: list[Report], counts: Counts, vendor: str | None, complete: bool
) -> Finding:
    """Returns the finding on a source that was read. Each of its part-files has a report."""
    report = reports[0]
    columns = {role: name for role, name in report.choices.items() if name}
    warnings = dict.fromkeys(warning for each in reports for warning in each.warnings)
    messages = [text[:1].upper() + text[1:] for text in warnings]
    if not any("--id-column" in message for message in messages):
        messages += _doubts_on_ids(columns, counts)
    messages += [*_doubts_on_values(columns, counts), *_doubts_on_rejects(counts)]
    return Finding(
        path,
        format=report.format or None,
        encoding=report.encoding or None,
        columns=columns,
        reasons={role: _reason(report, role) for role in columns},
        unused_columns=[name for name in report.present if name not in report.used],
        vendor=vendor,
        vendors=counts.vendors,
        complete=complete,
        offers=counts.offers,
        rejects=sum(counts.rejects.values()),
        rejects_by_reason=counts.rejects,
        shares=_shares(counts),
        examples=counts.examples,
        problems=[Problem("warning", message) for message in messages],
    )


def shared_vendors(findings: list[Finding]) -> Iterator[str]:
    """Yields a warning for each vendor that several sources are, if keys then repeat."""
    by_vendor = defaultdict(list)
    for each in findings:
        by_vendor[each.vendor].append(each)
    for vendor, own in by_vendor.items():
        if vendor and len(own) > 1 and any(REPEATED_KEY in each.rejects_by_reason for each in own):
            yield (
                f"{listed([name_of(each.path) for each in own], _MOST_NAMED)} are all the vendor "
                f"{vendor!r}, so an id may be in only one of them. If they are different shops, "
                "rename a file, or set `vendor` in its [[source]]."
            )


def unpriced(findings: list[Finding]) -> Iterator[str]:
    """Yields a warning if some sources have prices and others none."""
    without = [each.path for each in findings if each.offers and not each.shares["price"]]
    if without and any(each.shares["price"] for each in findings):
        yield unpriced_warning(without)


def _reason(report: Report, role: str) -> str:
    others = report.fallbacks.get(role)
    return report.reasons[role] + (f"; where it is empty, {listed(others)}" if others else "")


def _shares(counts: Counts) -> dict[str, float]:
    having = {"gtin": counts.with_gtin, "price": counts.with_price, "brand": counts.with_brand}
    return {name: count / (counts.offers or 1) for name, count in having.items()}


def _doubts_on_ids(columns: dict[str, str], counts: Counts) -> Iterator[str]:
    if without_id := counts.offers - counts.with_id:
        cause = f"{without_id:,} offers have no id" if "id" in columns else "It has no id column"
        yield (
            f"{cause}, so ids derive from the titles and change when they do. "
            "If a column identifies each offer, name it with --id-column."
        )


def _doubts_on_values(columns: dict[str, str], counts: Counts) -> Iterator[str]:
    if columns and not counts.offers and not counts.rejects:
        yield "It holds no offers. Check that it was exported whole."
    if counts.ruined:
        yield f"{counts.ruined:,} GTINs look like 5.05E+12 and are ignored. Export them as text."
    invalid = counts.with_code - counts.with_gtin - counts.ruined
    if invalid > _MANY_BAD_CODES * counts.with_code:
        yield (
            f"{invalid:,} values in {columns.get('gtin')!r} are in-store codes or no valid GTINs, "
            "and are ignored. If another column has the GTINs, name it with --gtin-column."
        )
    if "price" in columns and counts.offers and not counts.with_price:
        yield f"{columns['price']!r} holds no prices. Name their column with --price-column."


def _doubts_on_rejects(counts: Counts) -> Iterator[str]:
    rows = counts.offers + sum(counts.rejects.values())
    for reason, count in counts.rejects.items():
        # Totals and headings are no fault, unless there is nothing else.
        if count > _MANY_REJECTS * rows and (reason != NOT_AN_OFFER or not counts.offers):
            first = counts.first_rejects[reason].strip()
            yield (
                f"{count:,} of {rows:,} rows are rejected ({reason})"
                + (f", such as {first!r}. " if first else ". ")
                + _FIX_OF_REJECTS.get(reason, _FIX_OF_TITLES)
            )
