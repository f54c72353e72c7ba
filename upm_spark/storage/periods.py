"""How long a table keeps its history, as its properties say."""

import json
import re
from collections.abc import Mapping

FILE_RETENTION = "delta.deletedFileRetentionDuration"
LOG_RETENTION = "delta.logRetentionDuration"
# During a hold both periods are HELD, and this property notes what they were.
HOLD_PROPERTY = "upm_spark.retention_before_hold"
HELD = "interval 36500 days"
DAY = 86_400
# Delta's own, in seconds.
DEFAULTS = {FILE_RETENTION: 7 * DAY, LOG_RETENTION: 30 * DAY}
_SECONDS = {"week": 7 * DAY, "day": DAY, "hour": 3600, "minute": 60, "second": 1}


def retention_seconds(properties: Mapping[str, str], name: str) -> float:
    """One of the two retention periods of a table with these properties."""
    if name not in properties:
        return DEFAULTS[name]
    parts = re.findall(rf"([\d.]+)\s*({'|'.join(_SECONDS)})", properties[name].lower())
    return sum(float(number) * _SECONDS[unit] for number, unit in parts)


def own_periods(properties: Mapping[str, str]) -> dict[str, str]:
    """The periods that a table sets, apart from any hold."""
    before = json.loads(properties.get(HOLD_PROPERTY, "{}"))
    periods = {name: properties.get(name) for name in DEFAULTS}
    periods |= {name: before.get(name) for name in DEFAULTS if periods[name] == HELD}
    return {name: period for name, period in periods.items() if period}


def keeping_files(properties: Mapping[str, str]) -> dict[str, str]:
    """What to set so that replaced files last as long as the log, unless the owner chose a period.

    Any VACUUM goes by that, such as that of Databricks' predictive optimisation.
    """
    own = own_periods(properties)
    if FILE_RETENTION in own or retention_seconds(own, LOG_RETENTION) < DEFAULTS[FILE_RETENTION]:
        return {}
    own[FILE_RETENTION] = own.get(LOG_RETENTION, f"interval {DEFAULTS[LOG_RETENTION] // DAY} days")
    # Newer releases of Delta compare the two within one statement, so the log's is set again.
    return {HOLD_PROPERTY: json.dumps(own)} if properties.get(FILE_RETENTION) == HELD else own
