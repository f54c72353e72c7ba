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
# Spark's minor version: the minor versions of Delta that are built for it, oldest first.
_DELTAS = {
    "3.5": ("3.3",),
    "4.0": ("4.0", "4.1", "4.2", "4.3", "4.4"),
    "4.1": ("4.1", "4.2", "4.3", "4.4"),
    "4.2": ("4.4",),
}
# Later releases of Delta have an artifact for each minor version of Spark.
_SINGLE_ARTIFACTS = {"3.3": "delta-spark_2.12", "4.0": "delta-spark_2.13"}
# The jars of `required_jars`, for any pair of versions.
DELTA_JAR_PATTERNS = ("delta-spark_*.jar", "delta-storage-[0-9]*.jar")
# Long enough for a mirror that must first fetch the jar itself.
_TIMEOUT_SECONDS = 120


@dataclass(frozen=True)
class Jar:
    """One version of a Maven artifact."""

    artifact: str
    version: str
    group: str = "io/delta"

    @property
    def file_name(self) -> str:
        """The name that Maven gives the file, such as "delta-storage-4.0.1.jar"."""
        return f"{self.artifact}-{self.version}.jar"

    @property
    def maven_path(self) -> str:
        """Where the file lies below a repository's root."""
        return f"{self.group}/{self.artifact}/{self.version}/{self.file_name}"


@dataclass(frozen=True)
class Repository:
    """A Maven repository, with its login as "user:password" if it needs one."""

    url: str
    login: str | None = None


def required_jars(spark_version: str, delta_version: str) -> list[Jar]:
    """Returns Delta's jars for this Spark, or raises SetupError if the versions do not fit."""
    spark, delta = minor_version(spark_version), minor_version(delta_version)
    if delta not in _DELTAS.get(spark, ()):
        fitting = spark if spark in _DELTAS else list(_DELTAS)[-1]
        raise SetupError(
            f"Cannot set up pyspark {spark_version} with delta-spark {delta_version}. Run `pip "
            f'install "pyspark=={fitting}.*" "delta-spark=={_DELTAS[fitting][-1]}.*"`.'
        )
    artifact = _SINGLE_ARTIFACTS.get(delta, f"delta-spark_{spark}_2.13")
    # The POMs also name Delta Kernel and Unity Catalog's client, which only tables that are
    # managed by a Unity Catalog server load.
    return [Jar(artifact, delta_version), Jar("delta-storage", delta_version)]


def minor_version(version: str) -> str:
    """Returns "4.0" for "4.0.1"."""
    return ".".join(version.split(".")[:2])


def fetch(jar: Jar) -> bytes:
    """Returns the jar's bytes: from UPM_JARS, else from Maven's cache, else by download."""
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
    """Returns UPM_MAVEN_URL, else the mirror in Maven's settings.xml, else Maven Central."""
    if url := os.environ.get("UPM_MAVEN_URL"):
        return _repository_at(url)
    return _mirror_in(Path.home() / ".m2/settings.xml") or Repository(MAVEN_CENTRAL)


def _repository_at(url: str) -> Repository:
    """Takes the login out of the URL, which messages show."""
    parts = urlsplit(url)
    login, _, host = parts.netloc.rpartition("@")
    if not login:
        return Repository(url)
    return Repository(parts._replace(netloc=host).geturl(), unquote(login))


def _mirror_in(path: Path) -> Repository | None:
    """Returns the mirror of Central in Maven's settings, which Spark itself would ignore."""
    if not path.exists():
        return None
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
    return None


def _text(element: ElementTree.Element, child: str) -> str:
    return element.findtext("{*}" + child, "").strip()


def _download(jar: Jar, source: Repository) -> bytes:
    url = f"{source.url.rstrip('/')}/{jar.maven_path}"
    try:
        content = _get(url, source.login)
        checksum = _get(url + ".sha1", source.login)
    except (OSError, ValueError) as error:
        raise SetupError(
            f"Cannot download {url}: {error}. Set UPM_MAVEN_URL to your Maven mirror, or UPM_JARS "
            f"to a folder that holds {jar.file_name}."
        ) from error
    digest = hashlib.sha1(content).hexdigest().encode()
    is_intact = checksum.lower().startswith(digest)  # a file name may follow
    if not is_intact or not zipfile.is_zipfile(BytesIO(content)):
        raise SetupError(
            f"{url} does not match its checksum. Try again, or set UPM_MAVEN_URL to another mirror."
        )
    return content


def _get(url: str, login: str | None) -> bytes:
    request = urllib.request.Request(url)
    if login:
        encoded = base64.b64encode(login.encode()).decode()
        request.add_unredirected_header("Authorization", f"Basic {encoded}")
    with urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS) as response:
        return bytes(response.read())
