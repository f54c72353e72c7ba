"""Chooses which of a source's columns is the title, the id, the vendor and so on.

For each role a flag or setting comes first, then the last run's choice, then a usual name that the
values bear out, and then the values alone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from upm_spark.config import InspectConfig, JobConfig, MatchConfig
from upm_spark.feeds.choosing.choice import Choice
from upm_spark.feeds.choosing.extras import choose_extras
from upm_spark.feeds.choosing.gtins import choose_gtins
from upm_spark.feeds.choosing.key import choose_id, choose_id_parts, choose_vendor
from upm_spark.feeds.choosing.prices import choose_money
from upm_spark.feeds.choosing.title import choose_title, no_title
from upm_spark.feeds.columns import (
    BY_MEMORY,
    BY_SETTING,
    DECIMAL_MARK,
    Columns,
    choose_details,
    find_column,
    is_needed,
    likeliest_columns,
    missing_column,
)
from upm_spark.feeds.content import titles
from upm_spark.feeds.content.sample import Sample
from upm_spark.feeds.detail_columns import DetailColumns
from upm_spark.feeds.detail_names import TRAITS
from upm_spark.feeds.values.notation import Notation

# With no hint in the title's name and no price, id or GTIN beside it, a smaller table may be a
# server's message that has commas in it.
_FEWEST_BARE_CELLS = 15


def choose_columns(
    present: Sequence[str],
    config: MatchConfig,
    source: str,
    sample: Sample | None = None,
    remembered: Mapping[str, str] | None = None,
    leaves: Sequence[str] = (),
) -> Columns:
    """Returns the column for each role, or raises InputError where one is missing or ambiguous.

    A flag applies only where the source has that column, so it can settle one file among many.
    `leaves` are a table's single values, those inside structs too, among which details are sought.
    """
    currency = given_mark = ""
    if isinstance(config, JobConfig):
        settings = config.settings_of(source)
        for key, wanted in settings.given.items():
            is_wanted = key.endswith("_column") and wanted and is_needed(key, config)
            if is_wanted and not find_column([*present, *leaves], wanted):
                raise missing_column(wanted, present, source, f"{key} in its [[source]]")
        config, currency = config.for_source(source), settings.currency or ""
        given_mark = settings.decimal_mark or ""
    within = config.within and find_column(present, config.within)
    sample = sample if sample is not None and config.reads_offers else Sample()
    remembered = remembered or {}
    notation = Notation(given_mark, remembered.get(DECIMAL_MARK, ""))
    details = choose_details(leaves or present, config)
    details = replace(details, currency=currency, notation=notation)
    columns = _choose(Choice(present, config, source, sample, remembered, details))
    if config.within and not within and columns.title:
        raise missing_column(config.within, present, source, "--within")
    columns.details.learn(sample.records, columns.gtins)
    carry = tuple(find_column(present, name) for name in config.carry)
    return replace(columns, within=within or None, carry=carry)


def _require_price_update(choice: Choice, offer_id: str | None, details: DetailColumns) -> None:
    """A source with no titles can only give known offers new values."""
    config = choice.config
    may_update = config.is_update or isinstance(config, InspectConfig)
    is_keyed = offer_id and (choice.settled("id") or likeliest_columns([offer_id], "id"))
    has_values = not {"price", "in_stock"}.isdisjoint(details.stated)
    has_values |= any(find_column(choice.present, name) for name in config.carry)
    if not (may_update and config.reads_offers and is_keyed and has_values):
        raise no_title(choice)
    if not config.is_update:
        choice.warnings.append(
            "it has no title column, so it can only update known offers, with --mode update. A "
            "snapshot would refuse it."
        )


def _choose(choice: Choice) -> Columns:
    """Settles the roles in an order in which each can lean on the ones before."""
    title = choose_title(choice)
    choice.taken.add(title)
    codes = choose_gtins(choice, title)
    choice.taken.update(codes)
    details = choose_money(choice)
    choice.taken.update(set(details.names) - set(choice.details.names))
    vendor = choose_vendor(choice, title)
    offer_id = choose_id(choice, title, vendor, codes)
    if not title:
        _require_price_update(choice, offer_id, details)
    has_details = not details.ranked.keys().isdisjoint(("price", "currency", *TRAITS))
    is_bare = not (offer_id or codes or has_details or titles.is_hinted(title))
    is_guess = choice.reasons.get("title") not in (None, BY_SETTING, BY_MEMORY)
    cells = choice.products.distinct(title) * len(choice.present)
    if is_guess and is_bare and cells < _FEWEST_BARE_CELLS:
        raise no_title(choice)
    choice.taken.update(filter(None, (vendor, offer_id)))
    writers = (*filter(None, [vendor]), *details.ranked.get("currency", ()))
    details = replace(details, ranked=choose_extras(choice, details.ranked), writers=writers)
    return Columns(
        title=title,
        id=offer_id,
        id_parts=choose_id_parts(choice, offer_id, vendor),
        vendor=vendor,
        gtins=codes,
        details=details,
        reasons=choice.reasons,
        warnings=tuple(choice.warnings),
    )
