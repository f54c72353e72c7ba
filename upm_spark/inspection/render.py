"""An inspection as text for a terminal, or as JSON."""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from upm_spark.inspection.findings import Finding, Inspection, Problem
from upm_spark.wording import listed, price_text, printable

# These keep a line readable whatever a feed holds. The JSON has everything.
_MOST_UNUSED = 20
_LONGEST_CELL = 100
_SHARES = {"gtin": "a valid GTIN", "price": "a price", "brand": "a brand"}


def as_json(inspection: Inspection) -> str:
    """One JSON object in ASCII, which any terminal and pipe pass on unchanged."""
    return json.dumps(asdict(inspection), indent=2)


def as_text(inspection: Inspection) -> str:
    """A paragraph for each source, and the totals."""
    lines = [line for source in inspection.sources for line in (*_paragraph(source), "")]
    lines += [*map(_problem, inspection.problems), _totals(inspection.sources)]
    messages = (problem.message for source in inspection.sources for problem in source.problems)
    if len(inspection.sources) > 1 and any("-column" in message for message in messages):
        lines.append("A flag applies to all files, and a [[source]] in the config file to some.")
    return "\n".join(map(printable, lines))


def _paragraph(source: Finding) -> Iterator[str]:
    yield source.path
    facts = {"Format": [source.format], "Encoding": [source.encoding]}
    if source.readable:
        facts |= {
            "Columns": list(_columns(source)),
            "Unused": [listed(source.unused_columns, _MOST_UNUSED)],
            "Vendor": [_vendor(source)],
            "Offers": [_offers(source)],
            "Rejects": [_rejects(source)],
            "Examples": [line for offer in source.examples for line in _example(offer)],
        }
    for label, lines in facts.items():
        for number, line in enumerate(filter(None, lines)):
            yield f"  {'' if number else label:<10}{line}"
    if not source.complete:
        rows = source.offers + source.rejects
        yield f"  These counts are of the first {rows:,} rows only. --all reads the rest."
    yield from (f"  {_problem(problem)}" for problem in source.problems)


def _columns(source: Finding) -> Iterator[str]:
    names = {role: listed([name]) for role, name in source.columns.items()}
    width = max(map(len, names.values()), default=0)
    role_width = max(map(len, ["currency ", *names]))
    for role, name in names.items():
        yield f"{role:<{role_width}} {name:<{width}}  {source.reasons[role]}".rstrip()


def _vendor(source: Finding) -> str:
    if source.vendor:
        return source.vendor
    if "vendor" in source.columns:
        return f"{source.vendors:,} in the column {source.columns['vendor']!r}"
    return "none; in a run with other sources it would be named after the file"


def _offers(source: Finding) -> str:
    shares = (f"{_percent(source.shares[name])} have {words}" for name, words in _SHARES.items())
    return f"{source.offers:,}: {', '.join(shares)}" if source.offers else "0"


def _percent(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    return f"{min(max(round(100 * share), math.ceil(share)), 99 + math.floor(share))}%"


def _rejects(source: Finding) -> str:
    reasons = (f"{count:,} {reason}" for reason, count in source.rejects_by_reason.items())
    return ", ".join(reasons) or "none"


def _example(offer: dict[str, Any]) -> Iterator[str]:
    yield _cut(offer["title"].strip())
    facts = offer | {
        name: price_text(offer[name], offer["currency"]) for name in ("price", "shipping")
    }
    facts["in_stock"] = {True: "yes", False: "no"}.get(offer["in_stock"])
    names = (name for name in facts if facts[name] and name not in ("title", "currency"))
    yield "  " + "; ".join(f"{name} {_cut(facts[name])}" for name in names)


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}..."


def _problem(problem: Problem) -> str:
    return f"{problem.severity.capitalize()}: {problem.message}"


def _totals(sources: list[Finding]) -> str:
    offers, rejects = sum(each.offers for each in sources), sum(each.rejects for each in sources)
    totals = f"Sources: {len(sources):,}. Offers: {offers:,}. Rejects: {rejects:,}."
    if failed := sum(not source.readable for source in sources):
        totals += f" Unreadable sources: {failed:,}."
    if parts := sum(not source.complete for source in sources):
        totals += f" Sources read only in part: {parts:,}."
    return totals
