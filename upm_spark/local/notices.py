"""Silences PySpark's notice about pandas 3, which it repeats for every kernel and sample."""

import warnings


def ignore_pandas_notice() -> None:
    """It is about PySpark as a whole. The parts that the job uses are tested on pandas 3."""
    warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas", FutureWarning)
