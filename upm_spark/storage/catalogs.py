"""Opens the place that --output names, and refuses a catalog that cannot keep the tables."""

from pyspark.sql import SparkSession

from upm_spark.errors import OutputError
from upm_spark.storage.paths import name_parts
from upm_spark.storage.places import Place, find_place, quoted

_SESSION_CATALOG = "spark_catalog"
_IMPLEMENTATION = "spark.sql.catalogImplementation"
# These keep their tables where `_IMPLEMENTATION` says. Any other class, such as Unity Catalog's,
# has a service of its own.
_DELEGATING_CLASSES = (None, "builtin", "org.apache.spark.sql.delta.catalog.DeltaCatalog")
# Glue allows a schema with no location, and Spark then fails on an empty or null string.
_SIGN_OF_NO_LOCATION = "Can not create a Path from a"


def find_output(spark: SparkSession, text: str, create: bool = False) -> Place:
    """As `find_place`, for tables that have to outlast the session."""
    parts = name_parts(text)
    if len(parts) == 2 and parts[0].lower() == _SESSION_CATALOG:
        _refuse_if_in_memory(spark, text)
        if create:
            _refuse_if_without_location(spark, text, parts[1])
    return find_place(spark, text, create)


def _refuse_if_in_memory(spark: SparkSession, text: str) -> None:
    try:
        is_in_memory = spark.conf.get(_IMPLEMENTATION) == "in-memory"
        catalog_class = spark.conf.get(f"spark.sql.catalog.{_SESSION_CATALOG}", None)
    except Exception:  # serverless compute hides both, and its catalog lasts
        return
    if is_in_memory and catalog_class in _DELEGATING_CLASSES:
        raise OutputError(
            f"{text} is in this session's in-memory catalog, which forgets its tables when the "
            "session ends. Name a folder as --output, or give Spark a metastore: pass "
            f"`--conf {_IMPLEMENTATION}=hive` to spark-submit, or set that in spark-defaults.conf."
        )


def _refuse_if_without_location(spark: SparkSession, text: str, schema: str) -> None:
    try:
        spark.sql(f"DESCRIBE SCHEMA {_SESSION_CATALOG}.{quoted(schema)}").collect()
    except Exception as error:  # `find_place` creates a missing schema, and reports all else
        if _SIGN_OF_NO_LOCATION in str(error):
            raise OutputError(
                f"The schema {text} has no location, so Spark cannot create tables in it. In Glue, "
                "set the database's location to a folder such as s3://BUCKET/warehouse/NAME."
            ) from error
