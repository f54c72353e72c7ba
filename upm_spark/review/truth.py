"""The settings with which `evaluate` reads the truth, so that it gives an offer the run's key."""

from collections.abc import Mapping
from typing import Any

from upm_spark.config import JobConfig

_KEY_COLUMNS = ("id_column", "title_column", "vendor_column")
_READING = (*_KEY_COLUMNS, "encoding", "column_names")
# Of an entry, what says how to open a file and whose it is.
_OF_ENTRY = ("pattern", "vendor", "sheet", "item_element", "encoding", "column_names")


def truth_config(settings: Mapping[str, Any], truth: str, output: str) -> JobConfig:
    """Returns the config for any list of known clusters, from a run's stored settings."""
    reading = {name: settings.get(name) for name in _READING}
    return JobConfig.from_options(reading | {"input": truth, "output": output})


def with_entries_of_run(config: JobConfig, settings: Mapping[str, Any]) -> JobConfig:
    """Adds the run's `[[source]]` entries, for a truth that is named like one of its sources.

    A labelled copy may have fewer columns, so the entries name none. The output's memory of each
    source's columns stands in, and a flag must not beat that where an entry beat the flag.
    """
    stored = settings.get("source") or ()
    entries = [
        {key: value for key, value in entry.items() if key in _OF_ENTRY or value == ""}
        for entry in stored
    ]
    beaten = {key: None for key in _KEY_COLUMNS if any(entry.get(key) for entry in stored)}
    return JobConfig.from_options(vars(config) | beaten | {"source": entries})
