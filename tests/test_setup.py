"""Setting up pip's Spark: Delta's jars, from a mirror on loopback and from a folder, and the check of Java."""

import hashlib
import os
import shutil
import subprocess
import sys
import threading
import tomllib
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from importlib import metadata
from pathlib import Path

import pyspark
import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from tests.support import own_spark
from upm_spark.cli import run
from upm_spark.errors import SetupError
from upm_spark.local.install import install_delta, pip_spark_home
from upm_spark.local.jars import Jar, fetch, required_jars
from upm_spark.local.java import require_java, spark_env

JAR = Jar("delta-storage", "4.0.1")
# Releases of delta-spark, each with the versions of pyspark that its metadata accepts.
DELTA_RELEASES = {
    "3.3.3": ">=3.5.3,<3.6.0",
    "4.0.1": ">=4.0.0",
    "4.1.0": ">=4.0.1",
    "4.2.0": ">=4.0.1,<=4.1.1",
    "4.3.1": ">=4.0.1,<=4.1.1",
    "4.4.1": ">=4.0.1,<=4.2.0",
}
SPARK_RELEASES = ["3.5.3", "3.5.10", "4.0.0", "4.0.5", "4.1.0", "4.1.4", "4.2.0", "4.2.1", "4.3.0"]


@pytest.fixture
def published(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("UPM_JARS", "UPM_MAVEN_URL"):
        monkeypatch.delenv(name, raising=False)
    path = tmp_path / "repository" / JAR.maven_path
    path.parent.mkdir(parents=True)
    with zipfile.ZipFile(path, "w") as jar:
        jar.writestr("content", "jar")
    path.with_suffix(".jar.sha1").write_text(hashlib.sha1(path.read_bytes()).hexdigest())
    return path


@pytest.fixture
def mirror(published, tmp_path):
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "repository"))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}/"
    server.shutdown()


def test_the_mirror_in_mavens_settings_is_used(published, mirror, tmp_path):
    (tmp_path / ".m2").mkdir()
    (tmp_path / ".m2/settings.xml").write_text(
        '<settings xmlns="http://maven.apache.org/SETTINGS/1.0.0"><mirrors>'
        f"<mirror><id>m</id><mirrorOf>*</mirrorOf><url>{mirror}</url></mirror></mirrors></settings>"
    )
    assert fetch(JAR) == published.read_bytes()


def test_a_damaged_download_is_refused(published, mirror, monkeypatch):
    monkeypatch.setenv("UPM_MAVEN_URL", mirror)
    published.with_suffix(".jar.sha1").write_text("0" * 40)
    with pytest.raises(SetupError, match="checksum"):
        fetch(JAR)


def test_a_folder_of_jars_needs_no_network(published, monkeypatch):
    monkeypatch.setenv("UPM_JARS", str(published.parent))
    assert fetch(JAR) == published.read_bytes()
    with pytest.raises(SetupError, match=r"no whole delta-spark_2\.13-4\.0\.1\.jar"):
        fetch(required_jars("4.0.2", "4.0.1")[0])


@pytest.mark.parametrize(
    ("spark_version", "delta_version", "name"),
    [
        ("3.5.7", "3.3.3", "delta-spark_2.12-3.3.3.jar"),
        ("4.0.5", "4.0.1", "delta-spark_2.13-4.0.1.jar"),
        ("4.0.5", "4.4.1", "delta-spark_4.0_2.13-4.4.1.jar"),
        ("4.1.0", "4.1.0", "delta-spark_4.1_2.13-4.1.0.jar"),
        ("4.2.0", "4.4.1", "delta-spark_4.2_2.13-4.4.1.jar"),
    ],
)
def test_each_pair_of_versions_has_its_jar(spark_version, delta_version, name):
    jars = required_jars(spark_version, delta_version)
    assert [jar.file_name for jar in jars] == [name, f"delta-storage-{delta_version}.jar"]


@pytest.mark.parametrize(("version", "advised"), [("4.1.0", "4.1"), ("4.3.0", "4.2")])
def test_versions_that_do_not_go_together(version, advised):
    with pytest.raises(SetupError, match=rf"pyspark {version} with delta-spark 4\.0\.1.*pyspark=={advised}.*==4\.4"):
        required_jars(version, "4.0.1")


def test_every_pair_that_the_extra_allows_can_be_set_up():
    extra = tomllib.loads(Path("pyproject.toml").read_text())["project"]["optional-dependencies"]["local"]
    allowed = {each.name: each.specifier for each in map(Requirement, extra)}
    artifacts = {
        required_jars(spark_version, delta_version)[0].artifact
        for delta_version in allowed["delta-spark"].filter(DELTA_RELEASES)
        for spark_version in (allowed["pyspark"] & SpecifierSet(DELTA_RELEASES[delta_version])).filter(SPARK_RELEASES)
    }
    assert artifacts == {"delta-spark_2.12", "delta-spark_4.0_2.13", "delta-spark_4.1_2.13", "delta-spark_4.2_2.13"}


@pytest.fixture
def upgraded(tmp_path, monkeypatch):
    """A Spark with the jars of earlier versions, which pip leaves behind, and one of the user's own."""
    install_delta(pip_spark_home())
    monkeypatch.setenv("UPM_JARS", str(pip_spark_home() / "jars"))
    (tmp_path / "jars").mkdir()
    old = ("delta-spark_2.13-4.0.0", "delta-spark_4.0_2.13-4.2.0", "delta-storage-4.0.0")
    for name in (*old, "delta-storage-s3-dynamodb-4.0.0"):
        (tmp_path / f"jars/{name}.jar").touch()
    return tmp_path


def test_an_upgrade_removes_the_jars_of_other_versions(upgraded):
    install_delta(upgraded)
    fitting = {jar.file_name for jar in required_jars(pyspark.__version__, metadata.version("delta-spark"))}
    assert {path.name for path in (upgraded / "jars").iterdir()} == fitting | {"delta-storage-s3-dynamodb-4.0.0.jar"}


def test_spark_submit_after_an_upgrade_asks_for_a_new_set_up(upgraded, monkeypatch):
    monkeypatch.setattr("upm_spark.local.install.pip_spark_home", lambda: upgraded)
    monkeypatch.setenv("PYSPARK_GATEWAY_PORT", "0")
    with pytest.raises(SetupError, match=r"delta-spark_2\.13-4\.0\.0\.jar is left .* `upm-spark setup` again"):
        run(["demo", "--output", str(upgraded / "out")])


def java_home(folder, version):
    """A Java that does nothing but tell its version."""
    (folder / "bin").mkdir()
    (folder / "bin/java").write_text(f"#!/bin/sh\necho 'openjdk full version \"{version}\"' >&2\n")
    (folder / "bin/java").chmod(0o755)
    return str(folder)


@pytest.mark.parametrize(
    ("spark_version", "java", "refusal"),
    [
        ("3.5.7", "1.8.0_452-b09", ""),
        ("3.5.7", "21.0.7+6-LTS", "Spark 3.5 runs on Java 8, 11 or 17, not on Java 21"),
        ("4.0.5", "1.8.0_452-b09", "Spark 4.0 runs on Java 17 or 21, not on Java 8"),
        ("4.0.5", "21+35", ""),
        ("4.1.4", "25.0.3+9-LTS", "Spark 4.1 runs on Java 17 or 21, not on Java 25"),
        ("4.2.0", "25.0.3+9-LTS", ""),
        ("4.2.0", "26-ea+3", "Spark 4.2 runs on Java 17, 21 or 25, not on Java 26"),
        ("4.2.0", "unheard of", ""),
    ],
)
def test_python_and_the_shell_accept_the_same_javas(tmp_path, monkeypatch, spark_version, java, refusal):
    monkeypatch.setenv("JAVA_HOME", java_home(tmp_path, java))
    monkeypatch.setattr(pyspark, "__version__", spark_version)
    shell = subprocess.run(["bash"], input=spark_env(spark_version[:3]), capture_output=True)
    if refusal:
        with pytest.raises(SetupError, match=refusal) as raised:
            require_java()
        assert (shell.returncode, shell.stderr.decode()) == (2, f"error: {raised.value}\n")
    else:
        require_java()
        assert (shell.returncode, shell.stderr) == (0, b"")


def test_a_platforms_own_build_may_run_on_another_java(tmp_path, monkeypatch):
    monkeypatch.setenv("JAVA_HOME", java_home(tmp_path, "21.0.7+6-LTS"))
    monkeypatch.setattr(pyspark, "__version__", "3.5.5+amzn.0")
    require_java()
    monkeypatch.setattr(pyspark, "__version__", "3.5.5")
    with pytest.raises(SetupError, match="not on Java 21"):
        require_java()


@pytest.mark.parametrize(
    "command",
    [
        "python -m upm_spark setup",
        "python -m upm_spark demo --output {out}",
        "spark-submit jobs/match.py --input upm_spark/sample/offers.csv --output {out}",
        # As under the spark-submit of a Spark that pip did not install.
        "env PYSPARK_GATEWAY_PORT=0 python -m upm_spark demo --output {out}",
    ],
)
def test_an_unsupported_java_gets_one_line(tmp_path, command):
    install_delta(pip_spark_home())
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    environment = own_spark(JAVA_HOME=java_home(tmp_path, "24.0.1+9"), PATH=path)
    words = [word.format(out=tmp_path / "out") for word in command.split()]
    result = subprocess.run(words, env=environment, capture_output=True, text=True)
    (line,) = (result.stdout + result.stderr).splitlines()
    assert line.endswith("not on Java 24. Install Java 17, and set JAVA_HOME to its folder.")
    assert result.returncode == 2


def test_a_java_home_with_no_java_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    with pytest.raises(SetupError, match=f"not found in JAVA_HOME, which is {tmp_path}"):
        require_java()


def test_missing_java_is_explained(tmp_path):
    result = subprocess.run([shutil.which("make"), "-s", "java"], env={"PATH": str(tmp_path)}, capture_output=True)
    assert result.returncode
    assert result.stderr.startswith(b"Java was not found")
