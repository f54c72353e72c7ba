"""Reads the word lists in `words/`, whose format `words/README.txt` describes."""

from importlib.resources import files
from typing import NamedTuple

from upm_spark.text.folding import fold


class Row(NamedTuple):
    """A value of a word list, with the words and phrases that mean it."""

    section: str
    value: str
    entries: list[str]  # folded; the words of a phrase have spaces between them


def rows_of(name: str) -> list[Row]:
    """The rows of `words/<name>.txt`, in order."""
    text = (files("upm_spark.text") / "words" / f"{name}.txt").read_text(encoding="utf-8")
    rows: list[Row] = []
    section = ""
    for line in text.splitlines():
        if line.startswith("["):
            section = line.strip("[] ")
        elif line and not line.startswith("#"):
            if not line.startswith(" "):
                value, _, line = line.partition(":")
                rows.append(Row(section, value, []))
            entries = ",".join(line.split()).replace("_", " ")
            rows[-1].entries.extend(fold(entries).split(","))
    return rows
