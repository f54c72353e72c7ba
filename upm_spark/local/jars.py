"""Fetches Delta's jars from a folder, the local Maven cache, a mirror or Maven Central."""

import base64
import hashlib
import os
import urllib.request
import zipfile
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from urllib.parse import unquote, urlsplit
from xml.etree import ElementTree

from upm_spark.errors import SetupError

MAVEN_CENTRAL = "https://repo1.maven.org/maven2"
# Spark's minor version: Delta's minor version and the Scala version that go with it.
_COMPATIBLE = {"3.5": ("3.3", "2.12"), "4.0": ("4.0", "2.13")}


@dataclass(frozen=True)
class Jar:
    artifact: str
    version: str
    group: str = "io/delta"

    @property
    def file_name(self) -> str:
        return f"{self.artifact}-{self.version}.jar"

    @property
    def maven_path(self) -> str:
        return f"{self.group}/{self.artifact}/{self.version}/{self.file_name}"


@dataclass(frozen=True)
class Repository:
    url: str
    login: str | None = None


def required_jars(spark_version: str, delta_version: str) -> list[Jar]:
    delta_minor, scala = _COMPATIBLE.get(spark_version.rsplit(".", 1)[0], (None, None))
    if delta_version.rsplit(".", 1)[0] != delta_minor:
        raise SetupError(
            f"Cannot set up pyspark {spark_version} with delta-spark {delta_version}. Install pyspark 4.0 with "
            "delta-spark 4.0 (the [local] extra), or pyspark 3.5 with delta-spark 3.3, or add Delta's jars yourself."
        )
    return [Jar(f"delta-spark_{scala}", delta_version), Jar("delta-storage", delta_version)]


def fetch(jar: Jar) -> bytes:
    if folder := os.environ.get("UPM_JARS"):
        path = Path(folder) / jar.file_name
        if not zipfile.is_zipfile(path):
            raise SetupError(
                f"UPM_JARS is {folder}, which has no whole {jar.file_name}. Copy that jar there."
            )
        return path.read_bytes()
    cached = Path.home() / ".m2/repository" / jar.maven_path
    if zipfile.is_zipfile(cached):
        return cached.read_bytes()
    return _download(jar, repository())


def repository() -> Repository:
    """UPM_MAVEN_URL, else the mirror of Central in Maven's settings.xml, which Spark itself would ignore."""
    if url := os.environ.get("UPM_MAVEN_URL"):
        parts = urlsplit(url)
        login, _, host = parts.netloc.rpartition("@")
        return Repository(
            parts._replace(netloc=host).geturl() if login else url, unquote(login) or None
        )
    path = Path.home() / ".m2/settings.xml"
    if not path.exists():
        return Repository(MAVEN_CENTRAL)
    try:
        settings = ElementTree.parse(path)
    except ElementTree.ParseError as error:
        raise SetupError(
            f"{path} is not valid XML: {error}. Correct it, or set UPM_MAVEN_URL."
        ) from error
    logins = {
        _text(server, "id"): f"{_text(server, 'username')}:{_text(server, 'password')}"
        for server in settings.iterfind(".//{*}server")
    }
    for mirror in settings.iterfind(".//{*}mirror"):
        mirrored = {name.strip() for name in _text(mirror, "mirrorOf").split(",")}
        if mirrored & {"*", "central", "external:*"} and "!central" not in mirrored:
            return Repository(_text(mirror, "url"), logins.get(_text(mirror, "id")))
    return Repository(MAVEN_CENTRAL)


def _text(element: ElementTree.Element, child: str) -> str:
    return element.findtext("{*}" + child, "").strip()


def _download(jar: Jar, source: Repository) -> bytes:
    url = f"{source.url.rstrip('/')}/{jar.maven_path}"
    try:
        content, checksum = _get(url, source.login), _get(url + ".sha1", source.login)
    except (OSError, ValueError) as error:
        raise SetupError(
            f"Cannot download {url}: {error}. Set UPM_MAVEN_URL to your Maven mirror, or UPM_JARS to a folder "
            f"that holds {jar.file_name}."
        ) from error
    intact = hashlib.sha1(content).hexdigest().encode() == checksum[:40].lower()
    if not intact or not zipfile.is_zipfile(BytesIO(content)):
        raise SetupError(
            f"{url} does not match its checksum. Try again, or set UPM_MAVEN_URL to another mirror."
        )
    return content


def _get(url: str, login: str | None) -> bytes:
    request = urllib.request.Request(url)
    if login:
        request.add_unredirected_header(
            "Authorization", "Basic " + base64.b64encode(login.encode()).decode()
        )
    with urllib.request.urlopen(request, timeout=120) as response:
        return bytes(response.read())
