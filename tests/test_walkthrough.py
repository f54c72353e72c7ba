"""The walk-through's own feeds, config and queries give the rows that the page shows."""

import re
from pathlib import Path

import pytest

from upm_spark.cli import run

pytestmark = pytest.mark.slow

FILE = re.compile(r"^cat > (\S+) <<'EOF'\n(.*?)^EOF$", re.DOTALL | re.MULTILINE)
QUERY_AND_OUTPUT = re.compile(
    r"^python query.py <<'EOF'\n(.*?)^EOF\n```\n\n```text\n(.*?)^```", re.DOTALL | re.MULTILINE
)


def shown_rows(output):
    """The header and rows of a table that `DataFrame.show` printed."""
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in output.splitlines() if line.startswith("|")]


def queried_rows(spark, query, output):
    """Each table is named by its path, since a view would outlast this test in the shared session."""
    result = spark.sql(re.sub(r"\b(FROM|JOIN) (\w+)", rf"\1 delta.`{output}/\2` AS \2", query))
    return [result.columns, *(["NULL" if cell is None else str(cell) for cell in row] for row in result.collect())]


def test_the_page_shows_what_its_commands_give(spark, tmp_path, capsys):
    page = Path("docs/walkthrough.md").read_text(encoding="utf-8")
    (tmp_path / "feeds").mkdir()
    for name, content in FILE.findall(page):
        # The JVM keeps the working directory that it started in, so the config's paths must be absolute.
        text = re.sub(r'"(feeds|tables)"', rf'"{tmp_path}/\1"', content) if name == "match.toml" else content
        (tmp_path / name).write_text(text, encoding="utf-8")

    run(["match", "--config", str(tmp_path / "match.toml")])

    summary = re.search(r"```text\n(\d+ offers in .*?)```", page, re.DOTALL)[1]
    assert capsys.readouterr().out.startswith(summary)
    (comparison, prices), (morning_check, runs) = QUERY_AND_OUTPUT.findall(page)
    assert queried_rows(spark, comparison, tmp_path / "tables") == shown_rows(prices)
    # The page also shows a second run, which is not worth another job here.
    header, _, first_run = shown_rows(runs)
    assert queried_rows(spark, morning_check, tmp_path / "tables") == [header, first_run]
