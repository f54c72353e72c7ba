"""The same listing, reading and clean-up on every kind of path.

tests/test_s3.py runs this file again on s3a, in a classic session and over Spark Connect.
"""

import os
import shutil
import sys
import uuid
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import write_deltalake
from pyspark.sql import SparkSession

from tests.s3 import ENDPOINT_VARIABLE, Bucket
from upm_spark.config import JobConfig
from upm_spark.errors import InputError, OutputError
from upm_spark.feeds.limits import USUAL_ROOM
from upm_spark.feeds.listing import list_sources
from upm_spark.feeds.side_tables import read_columns, read_truth
from upm_spark.feeds.sources import read_sources
from upm_spark.feeds.vendors import name_vendors
from upm_spark.progress import Progress
from upm_spark.session import is_classic
from upm_spark.storage import file_systems, paths
from upm_spark.storage.places import Folder, find_place
from upm_spark.storage.scratch import Scratch

# "hadoop" is a URI that only Hadoop can open. The last two are the same on Databricks, with and without dbutils.
KINDS = os.environ.get("UPM_TEST_PATHS", "local file hadoop dbutils spark").split()
IS_NESTED = ENDPOINT_VARIABLE in os.environ
LONG = [pytest.mark.slow, pytest.mark.long]
# Reading takes seconds, and differs only between files that Python can open and the others.
READING = [pytest.param(kind, marks=() if kind in ("local", "hadoop") else LONG) for kind in KINDS]
reading = pytest.mark.parametrize("site", READING, indirect=True)
only_once = pytest.mark.skipif(IS_NESTED, reason="It needs no S3.")
FEED = "id,title\n1,Pan\n"
MOUNT = "viewfs://tests/mounted"


@dataclass
class Site:
    """A folder that a test fills at `local` and the job sees at `root`."""

    spark: SparkSession
    kind: str
    local: Path
    root: str
    bucket: Bucket | None = None

    def write(self, files):
        for name, content in files.items():
            (self.local / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, str):
                (self.local / name).write_text(content)
            else:
                with (self.local / name).open("wb") as file:
                    pq.write_table(pa.table(content), file)
        if self.bucket:
            self.bucket.upload(self.local, self.local.name)

    def contents(self):
        """Every file and folder."""
        if self.bucket:
            return sorted(key.partition("/")[2] for key in self.bucket.keys(f"{self.local.name}/"))
        return sorted(str(path.relative_to(self.local)) for path in self.local.rglob("*"))

    def config(self, *sources, **options):
        options = {"output": f"{self.root}/unused"} | options
        return JobConfig(input=[f"{self.root}/{source}" for source in sources], **options)

    def listed(self, *sources, **options):
        found = list_sources(self.spark, self.config(*sources, **options), Progress())
        return sorted(source.path.partition(f"/{self.local.name}/")[2] for source in found)

    def read(self, *sources, columns=("vendor", "title"), **options):
        scratch = Scratch.open(self.spark, f"file:{self.local}-scratch")
        feeds = read_sources(self.spark, self.config(*sources, **options), scratch, Progress())
        return sorted(map(tuple, feeds.rows.select(*columns).collect()), key=str)


class Utilities:
    """Stands in for `dbutils.fs`, as Databricks documents it."""

    def __init__(self, mounted):
        self.mounted = mounted

    def ls(self, path):
        if not path.startswith(MOUNT):
            raise RuntimeError("Public DBFS root is disabled.")
        local = Path(path.replace(MOUNT, str(self.mounted)))
        if not local.exists():
            raise RuntimeError(f"java.io.FileNotFoundException: {path}")
        if local.is_file():
            return [SimpleNamespace(path=path, name=local.name, size=local.stat().st_size)]
        sizes = {each.name + "/" * each.is_dir(): each.is_file() * each.stat().st_size for each in local.iterdir()}
        return [SimpleNamespace(path=f"{path}/{name}", name=name, size=size) for name, size in sizes.items()]

    def rm(self, path, recurse):
        assert recurse
        shutil.rmtree(path.replace(MOUNT, str(self.mounted)))


def open_without_credentials(files, path, opened=file_systems.HadoopFiles._open):
    assert not path.startswith(MOUNT), "Hadoop lacks Unity Catalog's credentials."
    return opened(files, path)


@pytest.fixture(scope="session")
def mounted(tmp_path_factory):
    """Hadoop keeps its first mount table for as long as the JVM lives."""
    return tmp_path_factory.mktemp("mounted")


@pytest.fixture(scope="module")
def session(request, mounted):
    if IS_NESTED:
        return SparkSession.active()
    spark = request.getfixturevalue("spark")
    spark.conf.set("fs.viewfs.mounttable.tests.link./mounted", mounted.as_uri())
    return spark


@pytest.fixture(params=[pytest.param(kind, marks=LONG if kind == "spark" else ()) for kind in KINDS])
def site(request, session, mounted, monkeypatch):
    kind, local = request.param, mounted / uuid.uuid4().hex
    local.mkdir()
    if kind == "s3a":
        return Site(session, kind, local, f"{Bucket.uri}/{local.name}", Bucket(os.environ[ENDPOINT_VARIABLE]))
    if kind in ("dbutils", "spark"):
        monkeypatch.setenv("DATABRICKS_RUNTIME_VERSION", "17.3")
        monkeypatch.setattr(file_systems.HadoopFiles, "_open", open_without_credentials)
    if kind == "dbutils":
        module = SimpleNamespace(DBUtils=lambda _: SimpleNamespace(fs=Utilities(mounted)))
        monkeypatch.setitem(sys.modules, "pyspark.dbutils", module)
    return Site(
        session, kind, local, {"local": str(local), "file": f"file://{local}"}.get(kind, f"{MOUNT}/{local.name}")
    )


def test_a_folder_gives_its_feeds_at_any_depth_and_nothing_hidden(site):
    feeds = ["a.csv", "empty.csv", "lone/lone", "x/y/b.csv"]
    hidden = [".a.csv", "_SUCCESS", "~$a.xlsx", "x_$folder$", "c.csv._COPYING_", "_old/a.csv", "x/.git/a", "README.md"]
    site.write({f"in/{name}": "" if "empty" in name else FEED for name in feeds + hidden} | {"in/t/part-0.csv": ""})
    assert site.listed("in") == site.listed("in/", "in//a.csv") == [f"in/{name}" for name in feeds]
    assert site.listed("in/README.md", "in/_old", "in/lone") == ["in/README.md", "in/_old/a.csv", "in/lone/lone"]


GLOBS = {
    "*.csv": ["a.csv", "b 12:30.csv", "e.csv"],
    "*/*.csv": ["new [1]/d.csv", "x/c.csv"],
    "**/c.*": ["x/c.csv", "x/y/c.xml"],
    "x/**": ["x/c.csv", "x/y/c.xml"],
    "{a,x/c}.cs?": ["a.csv", "x/c.csv"],
    "[^b-e].csv": ["a.csv"],
    "new [1]/*": ["new [1]/d.csv"],
    r"new \[1\]/*": ["new [1]/d.csv"],
}


def test_globs(site):
    names = ["a.csv", "b 12:30.csv", "_a.csv", "x/c.csv", "x/y/c.xml", "new [1]/d.csv", "_old/c.csv"]
    site.write(dict.fromkeys(names, FEED) | {"e.csv": ""})
    assert {pattern: site.listed(pattern) for pattern in GLOBS} == GLOBS


def test_a_path_with_nothing_at_it_is_an_error(site):
    site.write({"a.csv": FEED, "marked/_SUCCESS": ""})
    for missing in ("b.csv", "*.xml", "none/*.csv", "marked"):
        with pytest.raises(InputError, match="No file or table was found"):
            site.listed("a.csv", missing)


def test_the_jobs_own_files_are_no_input(site):
    table = {"matches/_delta_log/0.json": "{}", "matches/part-0.parquet": "x"}
    others = ["a.csv", "outlet/b.csv", "rules.csv", "out/report.html", "tmp/_upm_scratch_1/0_offers/part-0.parquet"]
    site.write({f"in/out/{name}": text for name, text in table.items()} | {f"in/{name}": FEED for name in others})
    # Spelled otherwise than the input.
    root = {"local": f"file:{site.local}", "file": str(site.local)}.get(site.kind, f"{site.root}/")
    own = {"output": f"{root}/in/out/", "overrides": f"{root}/in/rules.csv"}
    for source in ("in", "in/*", "in/**/*"):
        assert site.listed(source, **own) == ["in/a.csv", "in/outlet/b.csv"]
    assert site.listed("in/a.csv", output="main.upm") == ["in/a.csv"]
    assert site.listed("in/out", **own) == ["in/out/report.html"]
    assert site.listed("in/out/matches", **own) == ["in/out/matches"]


@reading
def test_an_empty_feed_fails_the_run(site):
    site.write({"in/north.csv": FEED, "in/south.csv": ""})
    with pytest.raises(InputError, match=r"south\.csv: it is empty"):
        site.read("in")


@pytest.mark.parametrize("site", ["s3a" if IS_NESTED else "hadoop"], indirect=True)
def test_a_remote_file_that_spark_cannot_hand_over_is_refused(site, monkeypatch):
    site.write({"_a.csv": "title\nPan\n", "b.csv": FEED})
    with pytest.raises(InputError, match=r"hidden\. Rename it|No file or table"):
        site.read("_a.csv")
    monkeypatch.setattr("upm_spark.feeds.tasks.USUAL_ROOM", USUAL_ROOM._replace(remote_file=len(FEED) - 1))
    with pytest.raises(InputError, match="Compress it, split it"):
        site.read("b.csv")


@reading
def test_reading_names_with_any_character(site):
    names = ["a b", "50%", "a%20b", "a+b", "a[1]", "{a,b}", "a, b", "μ#?"]
    site.write({f"in [%]/{name}.csv": FEED for name in names} | {"in [%]/{t}.parquet": {"title": ["Pan"]}})
    assert site.read("in [%]/*") == sorted(((name, "Pan") for name in [*names, "{t}"]), key=str)


@reading
def test_reading_names_with_a_colon(site):
    if site.root.startswith(MOUNT):  # which cannot open them
        site.root = f"file:{site.local}"
    site.write({"a 1:30.csv": FEED, "a 2:30.parquet": {"title": ["Pan"]}, "b[1]:.csv": FEED, "b[2]:.csv": FEED})
    if is_classic(site.spark) or site.kind == "local":
        assert site.read("*") == [(name, "Pan") for name in ("a 1:30", "a 2:30", "b[1]:", "b[2]:")]
    else:
        assert site.read("a*") == [("a 1:30", "Pan"), ("a 2:30", "Pan")]
        with pytest.raises(InputError, match="both a colon and"):
            site.read("b*")


@reading
def test_reading_a_partition_of_a_parquet_table(site):
    shops = {"day=1/shop=007": "Pan", "day=1/shop=a%2Fb": "Pot", "day=2/shop=007": "Mug"}
    site.write({f"t/{part}/part-0.parquet": {"title": [title]} for part, title in shops.items()})
    assert site.read("t/day=2", "t/day=2/shop=007") == [("007", "Mug")]
    assert site.read("t/*/shop=a*", "t/day=2/shop=007/part-0.parquet") == [("007", "Mug"), ("a/b", "Pot")]
    assert len(site.read("t", "t/day=1")) == 3


@reading
def test_reading_a_partition_of_a_delta_table_as_it_is_now(site):
    for titles in (["Old"] * 3, ["Pan", "Pot", "Mug"]):
        rows = pa.table({"title": titles, "day": [1, 2, None], "shop": ["a", "b", "c"]})
        write_deltalake(site.local / "t", rows, partition_by=["day", "shop"], mode="overwrite")
    site.write({})
    assert site.read("t/day=2", "t/day=__HIVE*/*/*.parquet") == [("b", "Pot"), ("c", "Mug")]
    file = next(site.local.glob("t/day=1/*/*.parquet")).relative_to(site.local)
    with pytest.raises(InputError, match="data file of a Delta table"):
        site.listed(str(file))


@reading
def test_reading_side_files(site):
    site.write({"rules [1].csv": "offer_id_a,decision\n1,same\n", "labels/a.csv": "id,cluster\n1,x\n", "none.csv": ""})
    scratch, config = Scratch.open(site.spark, f"{site.root}/scratch"), site.config("labels")
    rules = read_columns(site.spark, f"{site.root}/rules [1].csv", ["offer_id_a", "decision"], config, scratch)
    labels = read_truth(site.spark, config, "cluster", scratch, lambda _: False)
    assert [tuple(row) for row in rules.collect() + labels.collect()] == [("1", "same"), ("1", "x")]
    with pytest.raises(InputError, match="it is empty"):
        read_columns(site.spark, f"{site.root}/none.csv", ["decision"], config, scratch)


@pytest.mark.parametrize("site", KINDS, indirect=True)
def test_scratch_is_removed_and_so_is_that_of_killed_runs(site):
    stay = ["_upm_scratch_mine_4/0_a/part-0.parquet", "_upm_scratch_other_1/0_a/part-0.parquet", "matches/a"]
    site.write({f"out [1]/{name}": "x" for name in stay})
    before = site.contents()
    killed = ["_upm_scratch_mine_1/0_a/part-0.parquet", "_upm_scratch_mine_2/0_a/_temporary/0/_temporary/try/part-0"]
    site.write({f"out [1]/{name}": "x" for name in killed})
    scratch = Scratch(find_place(site.spark, f"{site.root}/out [1]"), "3", "mine")
    assert scratch.keep(site.spark.range(2), "a").count() == 2
    scratch.remove_older()
    scratch.close()
    # A store may mark a folder that it has taken something from.
    assert [name for name in site.contents() if name != "out [1]/"] == before


def test_the_last_commit_is_read_from_the_log(site):
    def commits(*versions):
        return {f"out [1]/t/_delta_log/{version:020}.json": "{}" for version in versions}

    site.write(commits(9, 10) | {f"out [1]/t/_delta_log/{11:020}.crc": "", "out [1]/half/_delta_log/.0.tmp": ""})
    folder = Folder(site.spark, f"{site.root}/out [1]")
    assert [folder.last_commit(table) for table in ("t", "half", "none")] == [10, None, None]
    assert [folder.has_empty_log(table) for table in ("t", "half", "none")] == [False, True, False]
    assert [folder.has(table) for table in ("t", "none")] == [True, False]
    for latest in (12, 25):
        site.write(commits(*range(9, latest + 1)))
        assert folder.last_commit("t") == latest
    folder.remove("t")
    assert folder.last_commit("t") is None


@only_once
def test_a_long_log_is_listed_once(session, tmp_path, monkeypatch):
    log = tmp_path / "at 12:30" / "t" / "_delta_log"
    log.mkdir(parents=True)
    for name in ["note 12:30", *(f"{version:020}.json" for version in range(3000))]:
        (log / name).touch()
    folder = Folder(session, str(log.parent.parent))
    assert folder.last_commit("t") == 2999
    monkeypatch.setattr(file_systems.HadoopFiles, "names", None)
    (log / f"{3000:020}.json").touch()
    assert folder.last_commit("t") == 3000


@only_once
def test_mounted_files_are_read_where_the_default_file_system_is_another(session, tmp_path, monkeypatch):
    site = Site(session, "local", tmp_path, str(tmp_path))
    site.write({"in/a.parquet": {"title": ["Pan"]}, "in/b/part-0.parquet": {"title": ["Pot"]}, "in/c.csv": FEED})
    write_deltalake(tmp_path / "in/d", pa.table({"title": ["Mug"]}))
    monkeypatch.setattr("upm_spark.feeds.native.LARGE_CSV_BYTES", 1)
    session.conf.set("fs.defaultFS", "viewfs://tests/")
    try:
        found = site.read("in")
    finally:
        session.conf.unset("fs.defaultFS")
    assert found == [("a", "Pan"), ("b", "Pot"), ("c", "Pan"), ("d", "Mug")]


@only_once
@pytest.mark.parametrize(("scheme", "fix"), [("s3a", "org.apache.hadoop:hadoop-aws"), ("s3", "s3a://")])
def test_a_missing_s3_connector_is_named(session, scheme, fix):
    if session._jvm.Thread.currentThread().getContextClassLoader().getResource("org/apache/hadoop/fs/s3a"):
        pytest.skip("This Spark has the connector, and would call Amazon.")
    with pytest.raises(InputError, match=fix):
        list_sources(session, JobConfig(input=f"{scheme}://shop/in", output="unused"), Progress())
    with pytest.raises(OutputError, match=fix):
        find_place(session, f"{scheme}://shop/out")


@pytest.mark.parametrize(
    ("local", "on_databricks"),
    [("/Volumes/a/b", "/Volumes/a/b"), ("/dbfs/a", "dbfs:/a"), ("/Workspace/a", "file:/Workspace/a")],
)
def test_databricks_mounts_keep_their_own_spelling(monkeypatch, local, on_databricks):
    assert paths.for_spark(local) == f"file:{local}"
    monkeypatch.setenv("DATABRICKS_RUNTIME_VERSION", "17.3")
    assert paths.for_spark(local) == on_databricks


def test_a_windows_path_names_its_vendor_after_the_file(monkeypatch):
    class Windows(PureWindowsPath):
        expanduser = absolute = lambda self: self

    monkeypatch.setattr(paths, "Path", Windows)
    path = paths.absolute(r"C:\feeds\north.csv")
    assert list(name_vendors([path], 2, None, lambda _: False).values()) == ["north"]
    assert paths.for_python(paths.for_spark(path)) == path
