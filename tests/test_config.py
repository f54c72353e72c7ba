import re
from pathlib import Path

import pytest

from upm_spark.cli import build_parser, main, parse
from upm_spark.config import MatchConfig
from upm_spark.errors import InputError
from upm_spark.feeds.choosing import choose_columns


def test_flags_win_over_the_file(tmp_path):
    path = tmp_path / "job.toml"
    path.write_text('input = "a.csv"\noutput = "o"\nmethod = "upm"\nvendor-rule = "off"\ntau = 0.5\n')
    job = parse(["match", "--config", str(path), "--tau=0.7", "--input", "b.csv", "c.csv"]).job
    assert (job.input, job.output, job.method, job.vendor_rule, job.tau) == (("b.csv", "c.csv"), "o", "upm", False, 0.7)


def test_the_reference_covers_every_command(capsys):
    page = Path("docs/configuration.md").read_text()
    for command in re.search(r"{(.*?)}", build_parser().format_help())[1].split(","):
        with pytest.raises(SystemExit):
            parse([command, "--help"])
        flags = set(re.findall(r"--[a-z-]+", capsys.readouterr().out.split("\n\n")[0])) - {"--help"}
        assert [name for name in (f"upm-spark {command}", *flags) if name not in page] == []


def test_a_schedulers_named_parameters():
    job = parse(["--input=a", "--output=b", "--allow-shrink=true", "--skip-unreadable=false", "--verbose"]).job
    assert (job.input, job.allow_shrink, job.skip_unreadable, job.verbose) == (("a",), True, False, True)


def test_ignore_has_one_spelling_and_order():
    job = parse(["--input=a", "--output=b", "--ignore", "Color", "brand,price", "--ignore=colour"]).job
    assert job.ignore == MatchConfig(ignore=["brand", "colour", "price"]).ignore == ("price", "brand", "colour")


def test_the_example_config_is_valid():
    assert parse(["match", "--config", "conf/match.toml"]).job.output == "out/demo"


@pytest.mark.parametrize(
    ("toml", "flags", "message"),
    [
        ("metod = 'upm'", "", "Did you mean 'method'"),
        ("k = 'four'", "", "--k must be a whole number"),
        ("k = ", "", "not valid TOML"),
        ("", "--tau 2", "--tau must be from 0 to 1"),
        ("", "--alpha nan", "--alpha must be a number"),
        ("ignore = ['price', 'weight']", "", "--ignore does not know 'weight'. Choose among price, brand"),
        ("", "--method best", "invalid choice"),
    ],
)
def test_a_mistake_gives_one_line(tmp_path, capsys, toml, flags, message):
    (tmp_path / "job.toml").write_text(toml)
    with pytest.raises(SystemExit) as stop:
        main(["match", "--input=a", "--output=b", "--config", str(tmp_path / "job.toml"), *flags.split()])
    error = capsys.readouterr().err
    assert (stop.value.code, error.count("\n")) == (2, 1)
    assert message in error


@pytest.mark.parametrize(
    ("present", "chosen"),
    [
        (
            "Product ID,Product Title, Merchant ID, Cluster ID, Cluster Label",
            ("Product Title", "Product ID", " Merchant ID"),
        ),
        ("SKU,ID,NAME", ("NAME", "ID", None)),
        ("Händler;x,Artikelnummer,Bezeichnung", ("Bezeichnung", "Artikelnummer", None)),
        ("ΚΑΤΑΣΤΗΜΑ,ΤΙΤΛΟΣ", ("ΤΙΤΛΟΣ", None, "ΚΑΤΑΣΤΗΜΑ")),
    ],
)
def test_columns_are_found_by_name(present, chosen):
    columns = choose_columns(present.split(","), MatchConfig(), "feed")
    assert (columns.title, columns.id, columns.vendor) == chosen


@pytest.mark.parametrize(
    ("present", "options", "message"),
    [
        ("foo,bar", {}, "no title column. Its columns are 'foo', 'bar'.*--title-column"),
        ("title,name", {}, "more than one likely title column: 'title', 'name'.*--title-column"),
        ("title", {"within": "kind"}, "no column 'kind'. Its columns are 'title'.*--within"),
    ],
)
def test_column_errors_name_the_fix(present, options, message):
    with pytest.raises(InputError, match=message):
        choose_columns(present.split(","), MatchConfig(**options), "feed")
