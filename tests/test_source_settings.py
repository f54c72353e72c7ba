"""The config file's [[source]] entries. Needs no JVM."""

import json
import pickle
import tomllib
from dataclasses import asdict

import pytest

from upm_spark.cli import parse
from upm_spark.config import JobConfig
from upm_spark.errors import ConfigError
from upm_spark.source_settings import SourceSettings


def job(toml, **options):
    return JobConfig.from_options({"input": "in", "output": "out"} | tomllib.loads(toml) | options)


@pytest.mark.parametrize(
    ("pattern", "path", "fits"),
    [
        ("north*.xml", "/feeds/north_1.xml", True),
        ("north*.xml", "/feeds/north.xml.gz", False),
        ("north*", "/north/south.xml", False),
        ("North*", "/feeds/north.xml", False),
        ("{north,south}.csv", "s3a://bucket/south.csv", True),
        ("list [new].csv", "/feeds/list [new].csv", True),
        ("eu/*.csv", "/feeds/eu/a.csv", True),
        ("eu/*.csv", "/feeds/neu/a.csv", False),
        ("eu/*.csv", "/feeds/eu/old/a.csv", False),
        ("eu/**/*.csv", "/feeds/eu/old/a.csv", True),
        ("eu/**/*.csv", "/feeds/eu/a.csv", True),
        ("us/**/*.csv", "/feeds/eu/a.csv", False),
        ("./eu/", "/feeds/eu/old/a.csv", True),
        ("/eu/a.csv", "/feeds/eu/a.csv", False),
        ("/feeds/*/a.csv", "/feeds/eu/a.csv", True),
        ("s3a://bucket/*.csv", "s3a://bucket/a.csv", True),
        ("north", "/feeds/north/day=1/part-0001.csv", True),
        ("north", "`main`.`shops`.`North`", True),
        ("Shops.*", "`main`.`shops`.`north`", True),
        ("shops", "`main`.`shops`.`north`", False),
    ],
)
def test_what_a_pattern_fits(pattern, path, fits):
    assert SourceSettings(pattern=pattern).fits(path) is fits


def test_a_source_beats_a_flag_and_a_later_entry_an_earlier(tmp_path):
    (tmp_path / "job.toml").write_text("""
        [[source]]
        pattern = "*.csv"
        title-column = "Text"
        vendor_column = "Seller"
        currency = "eur"
        [[source]]
        pattern = "north*"
        columns = {title = "Label", gtin = ""}
        column_names = ["Label", "Code"]
        vendor_name = "North"
    """)
    config = parse(
        ["--input=a", "--output=b", f"--config={tmp_path}/job.toml", "--title-column=T", "--id-column=I"]
    ).job
    own = [config.for_source(name) for name in ("/north.csv", "/south.csv", "/west.xml")]
    assert [(each.title_column, each.id_column, each.gtin_column, each.vendor_column) for each in own] == [
        ("Label", "I", "", ""),
        ("Text", "I", None, "Seller"),
        ("T", "I", None, None),
    ]
    north = own[0].settings_of("/north.csv")
    assert (north.vendor, north.currency, own[0].column_names) == ("North", "EUR", "Label,Code")
    assert config.idle_patterns(["/south.csv"]) == ["north*"]


def test_entries_survive_being_stored_and_sent():
    config = job("[[source]]\npattern = 'a*'\nid_column = ''\nmarketplace = false\nsheet = 2024")
    assert config.source == (SourceSettings(pattern="a*", id_column="", marketplace=False, sheet="2024"),)
    assert JobConfig.from_options(json.loads(json.dumps(asdict(config)))) == config
    assert pickle.loads(pickle.dumps(config)) == config


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("title = 'Name'", "'title' is unknown. Did you mean 'title_column'"),
        ("curency = 'EUR'", "Did you mean 'currency'"),
        ("columns = {titel = 'Name'}", "Did you mean 'title_column'"),
        ("columns = ['id', 'title']", "set column_names"),
        ("output = 'out'", r"Move it above the first \[\[source"),
        ("id_column = 'a'\nid-column = 'b'", "id_column is set twice"),
        ("marketplace = 'north'", "must be true or false, not 'north'"),
        ("title_column = ['a']", "must be text"),
        ("title_column = ''", "title_column is empty"),
        ("encoding = 'klingon'", "'klingon' is unknown"),
        ("currency = '$'", "a code such as EUR"),
        ("vendor = 'a'\nvendor_column = 'b'", "Keep only one"),
    ],
)
def test_a_mistake_names_the_entry_and_the_fix(keys, message):
    with pytest.raises(ConfigError, match=rf"number 2 \('b\*'\): .*{message}"):
        job(f"[[source]]\npattern = 'a*'\n[[source]]\npattern = 'b*'\n{keys}")


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("[[source]]\nvendor = 'a'", "it has no pattern"),
        ("source = 'feeds'", "set `input`"),
        ("[[sources]]\npattern = 'a'", "Did you mean 'source'"),
    ],
)
def test_what_is_no_entry(toml, message):
    with pytest.raises(ConfigError, match=message):
        job(toml)
