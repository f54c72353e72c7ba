"""An S3 server on loopback, and the jars and settings with which Spark reaches it and nothing else."""

import logging
import os
import uuid
from contextlib import contextmanager
from pathlib import Path

import pyspark

from upm_spark.local.jars import Jar, fetch

_SDK_2 = "software/amazon/awssdk"
_ACCELERATOR = "software/amazon/s3/analyticsaccelerator"
# What each release of hadoop-aws was built with, by the POM of hadoop-project.
_NEEDED_BY_HADOOP = {
    "3.3.4": [Jar("aws-java-sdk-bundle", "1.12.262", "com/amazonaws")],
    "3.4.1": [Jar("bundle", "2.24.6", _SDK_2)],
    "3.4.2": [Jar("bundle", "2.29.52", _SDK_2), Jar("analyticsaccelerator-s3", "1.2.1", _ACCELERATOR)],
    "3.5.0": [Jar("bundle", "2.35.4", _SDK_2), Jar("analyticsaccelerator-s3", "1.3.1", _ACCELERATOR)],
}
# Tells the processes that a test starts where its server is.
ENDPOINT_VARIABLE = "UPM_TEST_S3"
_REGION = "us-east-1"
_DUMMY = "testing"


def s3a_jars():
    """The jars for this Spark's own Hadoop. They are large, so they are kept between runs."""
    client = next(Path(pyspark.__file__).with_name("jars").glob("hadoop-client-api-*.jar"))
    hadoop = client.stem.rpartition("-")[2]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "upm-spark-tests"
    cache.mkdir(parents=True, exist_ok=True)
    jars = [Jar("hadoop-aws", hadoop, "org/apache/hadoop"), *_NEEDED_BY_HADOOP[hadoop]]
    for jar in jars:
        if not (cache / jar.file_name).exists():
            partial = cache / uuid.uuid4().hex
            partial.write_bytes(fetch(jar))
            partial.replace(cache / jar.file_name)
    return [str(cache / jar.file_name) for jar in jars]


class Bucket:
    """A bucket of the server at `endpoint`, seen without Spark."""

    name = "shop"
    uri = f"s3a://{name}"

    def __init__(self, endpoint):
        import boto3

        self.endpoint = endpoint
        self.client = boto3.client(
            "s3", _REGION, endpoint_url=endpoint, aws_access_key_id=_DUMMY, aws_secret_access_key=_DUMMY
        )

    def spark_settings(self):
        settings = {
            "endpoint": self.endpoint,
            "endpoint.region": _REGION,
            "path.style.access": "true",
            "connection.ssl.enabled": "false",
            "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
            "access.key": _DUMMY,
            "secret.key": _DUMMY,
        }
        hadoop = {f"spark.hadoop.fs.s3a.{key}": value for key, value in settings.items()}
        return hadoop | {"spark.driver.extraClassPath": os.pathsep.join(s3a_jars())}

    def put(self, key, content):
        self.client.put_object(Bucket=self.name, Key=key, Body=content)

    def keys(self, prefix=""):
        pages = self.client.get_paginator("list_objects_v2").paginate(Bucket=self.name, Prefix=prefix)
        return [item["Key"] for page in pages for item in page.get("Contents", [])]

    def upload(self, folder, prefix):
        for path in filter(Path.is_file, folder.rglob("*")):
            self.put(f"{prefix}/{path.relative_to(folder).as_posix()}", path.read_bytes())

    def download(self, prefix, folder):
        for key in self.keys(f"{prefix}/"):
            if not key.endswith("/"):
                path = folder / key.removeprefix(f"{prefix}/")
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(self.client.get_object(Bucket=self.name, Key=key)["Body"].read())
        return folder


@contextmanager
def serving():
    """Gives the one bucket of a new server."""
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    try:
        bucket = Bucket(f"http://127.0.0.1:{server.get_host_and_port()[1]}")
        bucket.client.create_bucket(Bucket=bucket.name)
        yield bucket
    finally:
        server.stop()
