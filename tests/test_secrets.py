"""A password or a signed query in a path is never stored or printed."""

import json
import threading
import traceback

import pyarrow.parquet as pq
import pytest
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.servers import ThreadedFTPServer

from tests.support import frame, read_table, run_match, write_csv
from upm_spark.cli import run
from upm_spark.errors import InputError
from upm_spark.redaction import without_secrets
from upm_spark.storage.migration import redacted
from upm_spark.storage.tables import REJECTS

PASSWORD = "s3cr3t"


@pytest.fixture
def ftp(tmp_path):
    """A folder, and its address on a server of this process."""
    (folder := tmp_path / "served").mkdir()
    authorizer = DummyAuthorizer()
    authorizer.add_user("shop", PASSWORD, str(folder))
    server = ThreadedFTPServer(
        ("127.0.0.1", 0), type("Handler", (FTPHandler,), {"authorizer": authorizer, "auth_failed_timeout": 0})
    )
    threading.Thread(target=server.serve_forever, kwargs={"timeout": 0.1}, daemon=True).start()
    yield folder, f"ftp://shop:{PASSWORD}@127.0.0.1:{server.address[1]}"
    server.close_all()


def all_that_is_stored(output):
    files = (path for path in output.rglob("*") if path.is_file())
    return "".join(
        str(pq.read_table(path).to_pylist()) if path.suffix == ".parquet" else path.read_text("latin-1")
        for path in files
    )


@pytest.mark.slow
def test_a_run_neither_stores_nor_prints_a_password(spark, ftp, tmp_path, capfd):
    folder, address = ftp
    write_csv(folder / "offers.csv", [("1", "Acme X100 camera", "a"), ("2", "", "a")])
    (folder / "other.xml").write_text("<rss><item>")
    run_match(address + "/", tmp_path / "out", "--method=upm+", "--skip-unreadable")
    assert [row["source"] for row in read_table(tmp_path / "out", "rejects")] == [
        address.replace(f":{PASSWORD}", "") + "/offers.csv"
    ]
    assert PASSWORD not in all_that_is_stored(tmp_path / "out")
    assert PASSWORD not in "".join(capfd.readouterr())


PATHS = [
    ("ftp://shop:s3cr3t@host:21/a@b.csv", "ftp://shop@host:21/a@b.csv"),
    ("sftp://me@shop.example:s3cr3t@x@host/feed.xml", "sftp://me@shop.example@host/feed.xml"),
    ("s3a://AKIA:s3/cr+3t@bucket/feeds", "s3a://AKIA@bucket/feeds"),
    ("ftp://:12my s3cr3t@host/a.csv", "ftp://@host/a.csv"),
    ("https://host/feed.csv?code=s3cr3t", "https://host/feed.csv"),
    ("wasbs://box@account/feed.csv?sv=1&sig=s3cr3t&se=2", "wasbs://box@account/feed.csv"),
    ("/feeds/feed.php?shop=1&pw=s3cr3t", "/feeds/feed.php?shop=1"),
    ("https://s3cr3t@host/feed.csv", "https://host/feed.csv"),
    ("https://host/download/apikey/0123456789s3cr3t/fid/7", "https://host/download/fid/7"),
    ("/feeds/north.csv?X-Amz-Signature=s3cr3t", "/feeds/north.csv"),
    *(
        (path, path)
        for path in ("hdfs://host:8020/a@b.csv", "abfss://box@account/a:b@c", "/f/feed?.csv", "/f/a?author=1")
    ),
]


@pytest.mark.parametrize(("path", "expected"), PATHS)
def test_only_secrets_leave_a_path(path, expected):
    assert without_secrets(f"Cannot read '{path}' today") == f"Cannot read '{expected}' today"
    settings = {"input": [path, "hdfs://host:8020"], "vendor": "a@b"}
    assert json.loads(without_secrets(json.dumps(settings))) == settings | {"input": [expected, "hdfs://host:8020"]}


def test_spark_takes_the_same_out_of_stored_paths(spark):
    rows = redacted(REJECTS, frame(spark, [(path,) for path, _ in PATHS], ["source"]))
    assert [row.source for row in rows.collect()] == [expected for _, expected in PATHS]


def test_an_error_quotes_no_password(spark, ftp, capfd):
    with pytest.raises(InputError) as error:
        run(["inspect", "--input", ftp[1].replace(PASSWORD, f"{PASSWORD}-wrong") + "/offers.csv"])
    printed = "".join([*capfd.readouterr(), *traceback.format_exception(error.value)])
    assert "ftp://shop@127.0.0.1" in printed
    assert f":{PASSWORD}" not in printed
