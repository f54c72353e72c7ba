"""Chooses the columns of an offer's key: its vendor and its id."""

from collections.abc import Sequence

from upm_spark.feeds.choosing.choice import Choice
from upm_spark.feeds.columns import (
    BY_SETTING,
    columns_by_rank,
    find_column,
    is_turned_off,
    likeliest_columns,
    named_column,
)
from upm_spark.feeds.content import gtins, keys, titles
from upm_spark.feeds.content.sample import Finding
from upm_spark.feeds.detail_names import VARIANT_TRAITS
from upm_spark.wording import listed

# An id with more repeats than this gives way to another that has none, such as the variants' SKU.
_MOST_REPEATED_SHARE = 0.05


def choose_vendor(choice: Choice, title: str) -> str | None:
    """Returns the vendor's column if there is one, or raises InputError if it is in doubt."""
    if is_turned_off("vendor", choice.config):
        return None
    if settled := choice.settled("vendor"):
        return settled
    named = likeliest_columns(choice.present, "vendor")
    if len(named) > 1:
        filled = titles.without_copies(choice.sample, list(filter(choice.sample.values, named)))
        if len(filled) != 1:
            raise choice.ambiguous("vendor", named)
        return choice.take("vendor", Finding(filled[0], "the others are empty or repeat it"))
    if named or choice.remembered.get("vendor") == "":
        return next(iter(named), None)
    ids = (
        named_column(choice.present, "id", choice.config),
        *likeliest_columns(choice.present, "id"),
    )
    id_column = next(filter(None, ids), None)
    return choice.take("vendor", keys.find_vendor(choice.sample, choice.free(), title, id_column))


def choose_id(choice: Choice, title: str, vendor: str | None, codes: Sequence[str]) -> str | None:
    """Returns the id's column, if one identifies the offers. `codes` are the GTINs' columns."""
    if is_turned_off("id", choice.config):
        return None
    if settled := choice.settled("id"):
        return settled
    sample, had_none = choice.products, choice.remembered.get("id") == ""
    groups = columns_by_rank(choice.present, "id")
    named = [name for group in groups for name in group]
    # Beside "product-id-type", a "product-id" is a GTIN or the like, and not the shop's own.
    named.sort(key=lambda name: find_column(choice.present, f"{name} type") is not None)
    usable = [name for name in named if not keys.identifies_nothing(sample, name, vendor, title)]
    if had_none:
        usable = [name for name in usable if sample.is_unique(name, vendor)]
    counts = {name: sample.count_keys(name, vendor) for name in usable}
    chosen = _best_named_id(choice, counts, vendor)
    if not any(counts.values()) and not had_none:
        found = keys.find_id(sample, [name for name in choice.free() if name != vendor], vendor)
        found = found or keys.find_id(sample, list(filter(gtins.may_be_an_id, codes)), vendor)
        chosen = choice.take("id", found) or chosen
        if found and keys.counts_rows(sample.values(found.column)):
            choice.warnings.append(
                f"{chosen!r} is taken for the id. If it only numbers the rows, set "
                'id_column = "" in a [[source]] for this file.'
            )
    if named and chosen != named[0] and not had_none:
        _note_passed_over(choice, named[0], chosen)
    elif groups and len(groups[0]) > 1 and chosen in groups[0]:
        choice.reasons["id"] = f"it is the first of {listed(groups[0])} that is unique"
        choice.warnings.append(
            f"it has more than one likely id column, {listed(groups[0])}, and {chosen!r} is "
            "used. Choose with --id-column."
        )
    return chosen


def choose_id_parts(choice: Choice, offer_id: str | None, vendor: str | None) -> tuple[str, ...]:
    """Returns the columns of colour and size, if they tell apart variants that share their id."""
    ranked, sample = choice.details.ranked, choice.products
    parts = tuple(ranked[trait][0] for trait in VARIANT_TRAITS if trait in ranked)
    parts = tuple(name for name in parts if name in choice.present)
    if not parts or not offer_id or choice.reasons.get("id") == BY_SETTING:
        return ()
    if choice.remembered:
        return parts if choice.remembered.get("variant") else ()
    rows = zip(*map(sample.cells, (vendor, offer_id, *parts)), strict=True)
    variants = len({row for row in rows if row[1]})
    if sample.count_keys(offer_id, vendor) >= (1 - _MOST_REPEATED_SHARE) * variants:
        return ()
    choice.reasons["variant"] = f"it tells apart the rows that share a value of {offer_id!r}"
    return parts


def _best_named_id(choice: Choice, counts: dict[str, int], vendor: str | None) -> str | None:
    """The first, unless it is empty or repeats and a later one is full and unique."""
    sample = choice.products
    first = next(iter(counts), None)
    if first and counts[first] > (1 - _MOST_REPEATED_SHARE) * len(sample.values(first)):
        return first
    full = (name for name, count in counts.items() if 0 < count == len(sample))
    return next(full, first)


def _note_passed_over(choice: Choice, usual: str, chosen: str | None) -> None:
    if chosen:
        choice.reasons.setdefault("id", f"its values are unique, unlike those of {usual!r}")
    if choice.sample.values(usual):
        instead = f"{chosen!r} is used" if chosen else "ids are derived from the titles"
        choice.warnings.append(
            f"different offers share a value of {usual!r}, so it is no id, and {instead}. "
            "If they are different shops' offers, pass --vendor-column; else --id-column."
        )
