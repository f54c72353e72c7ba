"""The job definitions, against the vendors' own models. Nothing here makes a client or a connection."""

import json
import re
from importlib import metadata
from pathlib import Path

import botocore.loaders
import botocore.model
import botocore.validate
import pytest
import yaml
from databricks.bundles.jobs import Job

from upm_spark.cli import parse, run

BUNDLE = yaml.safe_load(Path("conf/databricks/databricks.yml").read_text())
JOB = BUNDLE["resources"]["jobs"]["match"]


def emr(name):
    return json.loads(Path(f"conf/emr/{name}.json").read_text())


def test_the_bundle_fits_databricks_model():
    job = Job.from_dict(JOB)
    assert (job.max_concurrent_runs, job.schedule.pause_status.value) == (1, "UNPAUSED")
    assert job.tasks[0].environment_key == job.environments[0].environment_key
    with pytest.raises(ValueError, match="max_concurent_runs"):
        Job.from_dict(JOB | {"max_concurent_runs": 1})


def test_the_wheel_task_reaches_the_entry_point_with_valid_arguments():
    task = JOB["tasks"][0]["python_wheel_task"]
    entries = metadata.distribution(task["package_name"]).entry_points
    assert entries[task["entry_point"]].load() is run
    defaults = {f"${{var.{name}}}": variable["default"] for name, variable in BUNDLE["variables"].items()}
    job = parse([f"--{name}={defaults[value]}" for name, value in task["named_parameters"].items()]).job
    assert (job.input, job.output) == (("/Volumes/main/upm/feeds",), "main.upm")


def check_values(value, shape):
    """botocore leaves enums, patterns and upper bounds to the service."""
    if shape.type_name == "structure":
        for name, member in value.items():
            check_values(member, shape.members[name])
    elif shape.type_name == "list":
        for member in value:
            check_values(member, shape.member)
    elif shape.type_name == "string":
        assert value in (shape.enum or [value])
        assert len(value) <= shape.metadata.get("max", len(value))
        if "\\u" not in (pattern := shape.metadata.get("pattern", "")):  # Python cannot read Java's surrogate ranges
            assert re.match(pattern, value)
    elif shape.type_name in ("integer", "long"):
        assert value <= shape.metadata.get("max", value)


@pytest.mark.parametrize(
    ("name", "service", "operation"),
    [
        ("ec2-cluster", "emr", "RunJobFlow"),
        ("ec2-step", "emr", "AddJobFlowSteps"),
        ("serverless-application", "emr-serverless", "CreateApplication"),
        ("serverless-job", "emr-serverless", "StartJobRun"),
    ],
)
def test_emr_definitions_fit_amazons_models(name, service, operation):
    model = botocore.model.ServiceModel(botocore.loaders.Loader().load_service_model(service, "service-2"))
    operation = model.operation_model(operation)
    request = emr(name) | dict.fromkeys(operation.idempotent_members, "added-by-the-client")
    botocore.validate.validate_parameters(request, operation.input_shape)
    check_values(request, operation.input_shape)


def test_emr_runs_one_job_at_a_time_with_valid_arguments():
    assert emr("ec2-cluster")["StepConcurrencyLevel"] == 1
    assert emr("serverless-application")["schedulerConfiguration"]["maxConcurrentRuns"] == 1
    serverless = emr("serverless-job")["jobDriver"]["sparkSubmit"]
    step = emr("ec2-step")["Steps"][0]["HadoopJarStep"]["Args"]
    for arguments in (serverless["entryPointArguments"], step[step.index(serverless["entryPoint"]) + 1 :]):
        assert parse(["match", *arguments]).job.output.startswith("s3://")


def test_emr_keeps_its_catalog_in_glue_and_new_schemas_on_s3():
    ec2 = {entry["Classification"]: entry["Properties"] for entry in emr("ec2-cluster")["Configurations"]}
    serverless = emr("serverless-application")["runtimeConfiguration"][0]["properties"]
    factory = "hive.metastore.client.factory.class"
    assert ec2["spark-hive-site"][factory] == serverless[f"spark.hadoop.{factory}"]
    assert ec2["spark-hive-site"][factory].endswith(".AWSGlueDataCatalogHiveClientFactory")
    for settings in (ec2["spark-defaults"], serverless):
        assert settings["spark.sql.catalogImplementation"] == "hive"
        assert settings["spark.sql.warehouse.dir"].startswith("s3://")


def test_an_emr_serverless_worker_has_disk_for_the_shuffles_of_a_million_offers():
    settings = emr("serverless-application")["runtimeConfiguration"][0]["properties"]
    gigabytes = int(settings.get("spark.emr-serverless.executor.disk", "20G").removesuffix("G"))
    assert 28 < gigabytes <= 200  # the most that a standard disk may have
