"""A password or a signed query in a path is never stored or printed."""

import threading

import pyarrow.parquet as pq
import pytest
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.servers import FTPServer

from tests.support import read_table, run_match, write_csv

PASSWORD = "s3cr3t"


@pytest.fixture
def ftp(tmp_path):
    """A folder, and its address on a server of this process."""
    (folder := tmp_path / "served").mkdir()
    authorizer = DummyAuthorizer()
    authorizer.add_user("shop", PASSWORD, str(folder))
    server = FTPServer(("127.0.0.1", 0), type("Handler", (FTPHandler,), {"authorizer": authorizer}))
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
