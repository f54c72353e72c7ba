"""Every setting, declared once. Flags, config keys and keywords all derive from these fields."""

import math
import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import Field, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from upm_spark.errors import ConfigError
from upm_spark.source_settings import SourceSettings, checked_entries, is_encoding, merged
from upm_spark.wording import spelling_hint

METHODS = ("refined", "upm", "upm+")
# A title's combinations of tokens grow exponentially in number with k.
LARGEST_K = 10
# The kinds of evidence that --ignore can leave out.
IGNORABLE = tuple(
    "price brand mpn gtin colour size condition accessory quantity number variant".split()
)
# Each colour, size, pack and flavour has a GTIN of its own, yet ignoring one puts them together.
_TOLD_APART_BY_GTINS = ("gtin", "colour", "size", "quantity", "variant")
# What a message calls the values of each type.
_KIND_IN_WORDS = {
    bool: "true or false",
    tuple: "text or a list of texts",
    str: "text",
    int: "a whole number",
    float: "a number",
}
# For each numeric setting: its test, and the same in words.
_RANGES: dict[str, tuple[Callable[[float], bool], str]] = {
    "k": (lambda value: 2 <= value <= LARGEST_K, f"from 2 to {LARGEST_K}"),
    "threshold": (lambda value: 0 < value <= 1, "above 0 and at most 1"),
    "min_precision": (lambda value: 0 < value <= 1, "above 0 and at most 1"),
    "alpha": (lambda value: value > 0, "above 0"),
    "b": (lambda value: 0 <= value <= 1, "from 0 to 1"),
    "tau": (lambda value: 0 <= value <= 1, "from 0 to 1"),
}


def unsettles_gtins(ignore: Collection[str]) -> str | None:
    """Returns the ignored kind, if any, under which different GTINs may be one product."""
    return next((kind for kind in _TOLD_APART_BY_GTINS if kind in ignore), None)


def _option(
    default: Any, kind: type, help: str, metavar: str = "", choices: tuple[str, ...] = ()
) -> Any:
    metadata = {"kind": kind, "help": help, "metavar": metavar, "choices": choices}
    return field(default=default, metadata=metadata)


def flag(name: str) -> str:
    """Returns a setting's name on the command line: "id_column" gives "--id-column"."""
    return "--" + name.replace("_", "-")


def _checked(option: Field[Any], value: Any) -> Any:
    """The value in the field's own type, whether it came from a flag, a file or a keyword."""
    kind = option.metadata["kind"]
    choices = option.metadata["choices"]
    if value is None and option.default is None:
        return None
    if kind is SourceSettings:
        return checked_entries(value, [each.name for each in fields(JobConfig)])
    if kind is bool and value in ("on", "off"):
        return value == "on"
    if kind is bool and isinstance(value, bool):
        return value
    if kind is tuple:
        items = value if isinstance(value, list | tuple | set | frozenset) else [value]
        if all(isinstance(item, str | Path) or type(item) is int for item in items):
            return tuple(dict.fromkeys(map(str, items)))
    if kind is str and isinstance(value, str | Path) and (not choices or value in choices):
        return str(value)
    if kind is int and type(value) is int:
        return value
    if kind is float and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    expected = " or ".join(choices) or _KIND_IN_WORDS[kind]
    raise ConfigError(f"{flag(option.name)} must be {expected}, not {value!r}.")


def _ignored(given: tuple[str, ...]) -> tuple[str, ...]:
    """Returns the kinds in one spelling and order, so that equal choices compare equal."""
    # A scheduler's one value may be "price,brand".
    words = " ".join(given).lower().replace(",", " ").split()
    kinds = ["colour" if word == "color" else word for word in words]
    if unknown := [kind for kind in kinds if kind not in IGNORABLE]:
        raise ConfigError(
            f"--ignore does not know {unknown[0]!r}. Choose among {', '.join(IGNORABLE)}."
        )
    return tuple(kind for kind in IGNORABLE if kind in kinds)


@dataclass(frozen=True, kw_only=True)
class MatchConfig:
    """How offers are matched."""

    # False for overrides and known clusters, whose columns and rows are taken as they are.
    reads_offers: ClassVar[bool] = True
    method: str = _option("refined", str, "the matching method", choices=METHODS)
    id_column: str | None = _option(None, str, "column with the shop's own id for an offer", "NAME")
    title_column: str | None = _option(None, str, "column with the title", "NAME")
    vendor_column: str | None = _option(None, str, "column with the shop", "NAME")
    gtin_column: str | None = _option(None, str, "column with the GTIN, EAN or UPC", "NAME")
    price_column: str | None = _option(None, str, "column with the price", "NAME")
    currency_column: str | None = _option(None, str, "column with the price's currency", "NAME")
    brand_column: str | None = _option(None, str, "column with the brand", "NAME")
    mpn_column: str | None = _option(
        None, str, "column with the manufacturer's part number", "NAME"
    )
    ignore: tuple[str, ...] = _option(
        (), tuple, f"evidence to leave out: {', '.join(IGNORABLE)}", "WHAT"
    )
    carry: tuple[str, ...] = _option(
        (), tuple, "input columns to copy to `matches`, such as price or URL", "NAME"
    )
    within: str | None = _option(
        None, str, "match only offers with the same value in this column", "COLUMN"
    )
    vendor_rule: bool = _option(
        True, bool, "one offer per vendor per product", choices=("on", "off")
    )
    marketplace: tuple[str, ...] = _option(
        (), tuple, "a vendor that may list a product many times", "VENDOR"
    )
    trust_prices: tuple[str, ...] = _option(
        (), tuple, "a vendor whose prices count although their level is implausible", "VENDOR"
    )
    threshold: float | None = _option(
        None,
        float,
        "higher trades recall for precision (default: 0.2 under the vendor rule, else 0.25)",
        "X",
    )
    min_precision: float | None = _option(
        None,
        float,
        "choose the threshold with the most recall at this precision, as GTINs estimate it",
        "X",
    )
    k: int | None = _option(
        None, int, "most tokens in a combination (default: half the mean title length)", "N"
    )
    alpha: float = _option(
        1.0, float, "damps the weight of a combination's position in the title", "X"
    )
    b: float = _option(1.0, float, "how far a combination's score is normalised by its length", "X")
    tau: float = _option(
        0.4, float, "cosine above which an evicted offer joins another cluster", "X"
    )
    scratch: str | None = _option(
        None, str, "folder or catalog.schema for intermediate data", "DEST"
    )

    def __post_init__(self) -> None:
        for option in fields(self):
            object.__setattr__(self, option.name, _checked(option, getattr(self, option.name)))
        object.__setattr__(self, "ignore", _ignored(self.ignore))
        for name, (is_in_range, expected) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not is_in_range(value):
                raise ConfigError(f"{flag(name)} must be {expected}, not {value}.")
        if self.threshold and self.method != "refined":
            raise ConfigError(
                "--threshold belongs to --method refined. The paper's methods have --tau."
            )
        if self.min_precision:
            self._check_min_precision()

    @property
    def is_update(self) -> bool:
        """Whether a source may leave out any column but its key's, as stored values stand in."""
        return False

    def _check_min_precision(self) -> None:
        if self.threshold:
            raise ConfigError(
                "--min-precision chooses the threshold, so it cannot go with --threshold. "
                "Give only one."
            )
        if self.method != "refined":
            raise ConfigError(
                "--min-precision belongs to --method refined. The paper's methods make no estimate."
            )
        if kind := unsettles_gtins(self.ignore):
            raise ConfigError(
                f"--min-precision needs GTINs to tell products apart, which --ignore {kind} turns "
                "off. Give only one."
            )

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        """Builds the config from settings by name. An unknown name raises ConfigError."""
        known = [option.name for option in fields(cls)]
        for name in options:
            if name not in known:
                raise ConfigError(f"Unknown setting {name!r}. {spelling_hint(name, known)}")
        return cls(**options)


@dataclass(frozen=True, kw_only=True)
class JobConfig(MatchConfig):
    """A whole job: what it reads, how it matches and where it writes."""

    input: tuple[str, ...] = _option(
        (), tuple, "files, folders, globs, Delta paths or catalog tables", "SOURCE"
    )
    output: str = _option("", str, "folder, URI or catalog.schema for the Delta tables", "DEST")
    mode: str = _option(
        "snapshot",
        str,
        "the input is the whole catalogue, or only new and changed offers",
        choices=("snapshot", "update"),
    )
    overrides: str | None = _option(
        None, str, "rows that force two offers together or apart", "SOURCE"
    )
    allow_shrink: bool = _option(
        False,
        bool,
        "accept a snapshot that is empty or drops over half the offers, or a file that does",
    )
    rematch: bool = _option(
        False, bool, "give no weight to the earlier products; ids are still inherited"
    )
    encoding: str | None = _option(
        None, str, "the encoding of files that are not UTF-8 or UTF-16", "NAME"
    )
    column_names: str | None = _option(
        None, str, "the columns of files that have no header, in order", "A,B,C"
    )
    vendor_pattern: str | None = _option(
        None, str, "a regular expression whose first group is a file's vendor", "REGEX"
    )
    skip_unreadable: bool = _option(
        False, bool, "go on without files that cannot be read, keeping their earlier offers"
    )
    verbose: bool = _option(False, bool, "show Spark's own log and the stack trace of an error")
    source: tuple[SourceSettings, ...] = _option(
        (), SourceSettings, "the config file's [[source]] entries, which have no flag"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.encoding and not is_encoding(self.encoding):
            raise ConfigError(f"--encoding {self.encoding} is unknown. Use a name such as cp1250.")
        try:
            re.compile(self.vendor_pattern or "")
        except re.error as error:
            raise ConfigError(
                f"--vendor-pattern is not a regular expression: {error}. Correct it."
            ) from error
        if self.rematch and self.mode == "update":
            raise ConfigError(
                "--rematch decides the whole catalogue afresh, which an update cannot do. "
                "Run it with --mode snapshot."
            )
        for name in self._required():
            if not getattr(self, name):
                raise ConfigError(
                    f"No {name} was given. Pass {flag(name)}, or set `{name}` in the config file."
                )

    @property
    def is_update(self) -> bool:
        """Whether the mode is `update`."""
        return self.mode == "update"

    def _required(self) -> tuple[str, ...]:
        only_overrides = self.is_update and self.overrides
        return ("output",) if only_overrides else ("input", "output")

    def settings_of(self, path: str) -> SourceSettings:
        """Returns what the `[[source]]` entries say of one file or table. The last to fit wins."""
        return merged(self.source, path)

    def for_source(self, path: str) -> Self:
        """Returns the config with one source's own columns and encoding in place of the flags'.

        A column of "" means that the source has none. So has one whose `vendor` is set.
        """
        given = self.settings_of(path).given
        own = {name: given[name] for name in given if name == "encoding" or "column" in name}
        return replace(self, **own) if own else self

    def idle_patterns(self, paths: Collection[str]) -> list[str]:
        """Returns the patterns of the `[[source]]` entries that fit none of these sources."""
        return [entry.pattern for entry in self.source if not any(map(entry.fits, paths))]


class InspectConfig(JobConfig):
    """A job that is only looked at, and so needs no output."""

    def _required(self) -> tuple[str, ...]:
        return ("input",)


def read_config_file(path: str) -> dict[str, Any]:
    """Returns the settings in a TOML file. A key may be spelt with hyphens, like its flag."""
    try:
        settings = tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise ConfigError(
            f"Cannot read the config file {path}: {error.strerror}. Check --config."
        ) from error
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise ConfigError(
            f"The config file {path} is not valid TOML in UTF-8: {error}. Correct it."
        ) from error
    return {key.replace("-", "_"): value for key, value in settings.items()}
