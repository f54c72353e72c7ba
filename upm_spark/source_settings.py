"""The config file's `[[source]]` entries: settings for the files and tables that fit a pattern."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from upm_spark.errors import ConfigError
from upm_spark.patterns import fits_source
from upm_spark.wording import spelling_hint

_OTHER_SPELLINGS = {"vendor_name": "vendor", "item": "item_element"}
# For any other text, "" takes back a guess, a flag or an earlier entry.
_NEVER_BLANK = ("pattern", "title_column", "vendor")
# A shop, a sheet or a column may be called 2024.
_MAY_BE_A_NUMBER = re.compile(r"vendor|sheet|\w+_column")


@dataclass(frozen=True, kw_only=True)
class SourceSettings:
    """How to read one source. None is "not set", and a column of "" is "the source has none"."""

    pattern: str = "*"
    vendor: str | None = None
    marketplace: bool | None = None
    # An ISO code, for the prices that state none.
    currency: str | None = None
    # "." or ",", for a price such as 1.299.
    decimal_mark: str | None = None
    sheet: str | None = None
    item_element: str | None = None
    encoding: str | None = None
    column_names: str | None = None
    id_column: str | None = None
    title_column: str | None = None
    vendor_column: str | None = None
    gtin_column: str | None = None
    price_column: str | None = None
    currency_column: str | None = None
    brand_column: str | None = None
    mpn_column: str | None = None

    @property
    def given(self) -> dict[str, Any]:
        """The settings that are set, by name, without the pattern."""
        named = vars(self).items()
        return {name: value for name, value in named if value is not None and name != "pattern"}

    def fits(self, path: str) -> bool:
        """Whether the pattern covers this file, URI or catalog table."""
        return fits_source(self.pattern, path)

    def then(self, later: Self) -> Self:
        """Returns these settings with a later entry's on top."""
        given = later.given
        # Both say where the vendor comes from, so either replaces the other.
        if later.vendor:
            given["vendor_column"] = ""
        elif later.vendor_column:
            given["vendor"] = None
        return replace(self, pattern=later.pattern, **given)


_KEYS = [key.name for key in fields(SourceSettings)]


def merged(entries: Iterable[SourceSettings], path: str) -> SourceSettings:
    """Returns the settings of all the entries that fit the path. Key by key, the last one wins."""
    settings = SourceSettings()
    for entry in entries:
        if entry.fits(path):
            settings = settings.then(entry)
    return settings


def checked_entries(given: object, general: Collection[str]) -> tuple[SourceSettings, ...]:
    """Returns the entries of a config file or of a stored run, or raises ConfigError.

    `general` names the settings of the whole job, which TOML makes it easy to put in an entry.
    """
    entries: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(entry, Mapping | SourceSettings) for entry in entries):
        raise ConfigError(
            f"`source` must be [[source]] entries, each with a pattern, not {given!r}. "
            "To say what to read, set `input`."
        )
    return tuple(
        entry if isinstance(entry, SourceSettings) else _entry(entry, number, general)
        for number, entry in enumerate(entries, start=1)
    )


def _entry(table: Mapping[str, Any], number: int, general: Collection[str]) -> SourceSettings:
    try:
        values = _by_key(table, general)
        if "pattern" not in values:
            raise ConfigError('it has no pattern. Add one, such as pattern = "north*.xml".')
        if values.get("vendor") and values.get("vendor_column"):
            raise ConfigError("vendor and vendor_column both give the vendor. Keep only one.")
        return SourceSettings(**{key: _checked(key, value) for key, value in values.items()})
    except ConfigError as error:
        pattern = f" ({table['pattern']!r})" if table.get("pattern") else ""
        raise ConfigError(f"[[source]] number {number}{pattern}: {error}") from None


def _by_key(table: Mapping[str, Any], general: Collection[str]) -> dict[str, Any]:
    """Returns the values under the fields' own names, with `columns = {title = …}` spelt out."""
    pairs = [(key, value) for key, value in table.items() if key != "columns"]
    columns = table.get("columns", {})
    if not isinstance(columns, Mapping):
        raise ConfigError(
            'columns must be a table, such as {title = "Name"}. '
            "For a file with no header, set column_names."
        )
    pairs += [(f"{role.removesuffix('_column')}_column", name) for role, name in columns.items()]
    values = {}
    for typed, value in pairs:
        key = _OTHER_SPELLINGS.get(typed.replace("-", "_"), typed.replace("-", "_"))
        if key not in _KEYS:
            raise ConfigError(_why_unknown(key, general))
        if key in values:
            raise ConfigError(f"{key} is set twice. Keep only one.")
        if value is not None:  # a stored run spells out what is not set
            values[key] = value
    return values


def _why_unknown(key: str, general: Collection[str]) -> str:
    if key in general:
        return f"{key} is a setting of the whole job. Move it above the first [[source]]."
    meant = f"{key}_column" if f"{key}_column" in _KEYS else key
    return f"{key!r} is unknown. {spelling_hint(meant, _KEYS)}"


def _checked(key: str, value: object) -> Any:
    if key == "marketplace":
        if not isinstance(value, bool):
            raise ConfigError(f"marketplace must be true or false, not {value!r}.")
        return value
    if key == "column_names" and isinstance(value, list):
        if not all(isinstance(name, str) and "," not in name for name in value):
            raise ConfigError(f"column_names must be texts without commas, not {value!r}.")
        value = ",".join(value)
    if type(value) is int and _MAY_BE_A_NUMBER.fullmatch(key):
        value = str(value)
    if not isinstance(value, str):
        raise ConfigError(f"{key} must be text in quotes, not {value!r}.")
    if key in _NEVER_BLANK and not value.strip():
        raise ConfigError(f"{key} is empty. Fill it in.")
    if key == "encoding" and value and not is_encoding(value):
        raise ConfigError(f"the encoding {value!r} is unknown. Use a name such as cp1250.")
    if key == "currency" and not re.fullmatch("([A-Za-z]{3})?", value):
        raise ConfigError(f"currency must be a code such as EUR, not {value!r}.")
    if key == "decimal_mark" and value not in ("", ".", ","):
        raise ConfigError(f'decimal_mark must be "." or ",", not {value!r}.')
    if key == "currency":
        return value.upper()
    return value.strip() if key == "vendor" else value


def is_encoding(name: str) -> bool:
    """Whether Python can decode a file by this name."""
    try:
        b"a".decode(name, "replace")
    except (LookupError, ValueError):
        return False
    return True
