"""The command line."""

import io
import logging
import os
import re
import sys
import traceback
import warnings
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import Field, fields
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from upm_spark.config import InspectConfig, JobConfig, flag, read_config_file
from upm_spark.errors import ConfigError, InputError, SetupError, UpmError
from upm_spark.local.archive import make_archive
from upm_spark.local.imports import prefer_unpacked_pyspark
from upm_spark.local.install import check_submitted_spark, install_delta, pip_spark_home
from upm_spark.local.java import require_java
from upm_spark.local.launch import is_small_job
from upm_spark.local.notices import ignore_pandas_notice
from upm_spark.progress import log
from upm_spark.redaction import without_secrets
from upm_spark.storage.tables import TABLES
from upm_spark.terminal import TerminalHandler, is_terminal
from upm_spark.version import VERSION

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

SAMPLE = Path(__file__).parent / "sample" / "offers.csv"
# What the help of `inspect` lists. It accepts the rest too, so that it can stand in for `match`.
_READING_OPTIONS = re.compile("input|output|.*column.*|encoding|vendor_pattern|verbose")


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ConfigError(f"{message}. See `{self.prog} --help`.")


def _switch(text: str) -> bool:
    """A scheduler's named parameters always have a value."""
    if text.lower() not in ("true", "false", "on", "off"):
        raise ArgumentTypeError(f"{text!r} must be true or false")
    return text.lower() in ("true", "on")


def _add_job_options(parser: ArgumentParser, only_reads: bool = False) -> None:
    parser.add_argument(
        "--config", metavar="FILE.toml", help="settings by the names of these flags; flags win"
    )
    required_first = sorted(
        fields(JobConfig), key=lambda each: each.name not in ("input", "output")
    )
    for option in required_first:
        if option.name == "source":  # only a config file can hold its entries
            continue
        text = option.metadata["help"]
        if option.default:
            default = "on" if option.default is True else option.default
            text += f" (default: {default})"
        if only_reads and option.name == "output":
            text = "an existing output, whose remembered columns and vendors count; optional"
        if only_reads and not _READING_OPTIONS.fullmatch(option.name):
            text = SUPPRESS
        parser.add_argument(flag(option.name), default=SUPPRESS, help=text, **_value_syntax(option))


def _value_syntax(option: Field[Any]) -> dict[str, Any]:
    """Returns the keywords that tell argparse which values the option takes."""
    kind = option.metadata["kind"]
    metavar = option.metadata["metavar"] or None
    if choices := option.metadata["choices"]:
        return {"choices": choices}
    if kind is bool:
        return {"nargs": "?", "const": True, "type": _switch, "metavar": "true|false"}
    if kind is tuple:
        return {"nargs": "+", "action": "extend", "metavar": metavar}
    return {"type": kind, "metavar": metavar}


def _export_name(name: str) -> str:
    if not name.lower().endswith((".csv", ".parquet")):
        raise ArgumentTypeError(f"{name!r} must end in .csv or .parquet")
    return name


def build_parser() -> ArgumentParser:
    """Returns the parser of all the commands. It raises ConfigError for a mistake."""
    parser = _Parser(
        prog="upm-spark", description="Group shops' offers into products by their titles."
    )
    parser.add_argument("--version", action="version", version=f"upm-spark {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, text: str) -> ArgumentParser:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False)

    def command_on_output(name: str, text: str) -> ArgumentParser:
        parser = command(name, text)
        parser.add_argument(
            "--output",
            required=True,
            metavar="DEST",
            help="folder, URI or catalog.schema of the tables",
        )
        parser.add_argument("--verbose", action="store_true", help="show Spark's own log")
        return parser

    _add_job_options(command("match", "match offers and write the Delta tables"))
    inspect = command("inspect", "show what each file would yield, and write nothing")
    _add_job_options(inspect, only_reads=True)
    inspect.add_argument("--all", action="store_true", help="read even huge files to their end")
    inspect.add_argument("--json", action="store_true", help="print the findings as JSON")
    command_on_output("demo", "match the bundled sample")

    evaluate = command_on_output("evaluate", "score a result against known clusters")
    evaluate.add_argument(
        "--truth", required=True, metavar="SOURCE", help="offers with their true cluster"
    )
    evaluate.add_argument(
        "--truth-column", default="cluster", metavar="NAME", help="its column (default: cluster)"
    )
    evaluate.add_argument("--json", action="store_true", help="print the scores as JSON")

    explain = command_on_output(
        "explain", "show how an offer was matched, or why two are together or apart"
    )
    explain.add_argument("offer", metavar="OFFER", help="vendor:id, or an id that is unique")
    explain.add_argument(
        "other", metavar="OFFER", nargs="?", help="a second offer, to compare with the first"
    )

    report = command_on_output(
        "report", "write a page for looking over the result and reviewing doubtful pairs"
    )
    report.add_argument("--html", required=True, metavar="FILE", help="the page to write")

    export = command_on_output("export", "write a table as one file")
    export.add_argument(
        "--table",
        default="matches",
        choices=TABLES,
        metavar="NAME",
        help="such as offers or prices (default: matches)",
    )
    export.add_argument(
        "--to", required=True, type=_export_name, metavar="FILE", help="ending in .csv or .parquet"
    )

    restore = command_on_output("restore", "make an earlier run's result the current one")
    restore.add_argument(
        "--run", required=True, metavar="RUN_ID", help="its id in the `runs` table"
    )

    command("setup", "add Delta's jars to a Spark that pip installed, and speed up its start")
    return parser


def parse(argv: Sequence[str]) -> Namespace:
    """Parses the command line.

    For `match`, `demo` and `inspect`, `given` holds the settings that the user gave and `job` the
    checked JobConfig, so that a mistake shows before Spark starts.
    """
    if argv and argv[0].startswith("--") and argv[0] not in ("--help", "--version"):
        argv = ["match", *argv]  # a wheel task's named parameters leave no room for a command
    arguments = build_parser().parse_args(argv)
    if arguments.command == "demo":
        arguments.command = "match"
        arguments.input = [SAMPLE]
        arguments.config = None
    if arguments.command == "explain":
        arguments.names = [name for name in (arguments.offer, arguments.other) if name is not None]
    if arguments.command in ("match", "inspect"):
        flags = {
            name: value
            for name, value in vars(arguments).items()
            if name not in ("command", "config", "all", "json")
        }
        from_file = read_config_file(arguments.config) if arguments.config else {}
        arguments.given = from_file | flags
        kind = JobConfig if arguments.command == "match" else InspectConfig
        arguments.job = kind.from_options(arguments.given)
        arguments.verbose = arguments.job.verbose
    return arguments


@contextmanager
def _progress_on_standard_error() -> Iterator[None]:
    is_live = is_terminal()
    handler = TerminalHandler() if is_live else logging.StreamHandler()
    level = log.level
    propagate = log.propagate
    log.addHandler(handler)
    log.setLevel(logging.DEBUG if is_live else logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        handler.close()
        log.setLevel(level)
        log.propagate = propagate


def _set_up() -> None:
    _require_pyspark()
    require_java()
    home = pip_spark_home()
    if home is None:
        raise SetupError(
            "This Spark was not installed by pip. "
            "Unset SPARK_HOME, or add Delta's jars to it yourself."
        )
    install_delta(home)
    make_archive(home)


def run(argv: Sequence[str] | None = None) -> None:
    """The entry point for schedulers: it returns on success and raises on failure."""
    _carry_out(parse(sys.argv[1:] if argv is None else argv))


@contextmanager
def _keeping_secrets() -> Iterator[None]:
    """Another library's error may quote a password, and so may any trace that leads to it."""
    try:
        yield
    except Exception as error:
        trace = "".join(traceback.format_exception(error))
        if without_secrets(trace) == trace:
            raise
        told = type(error)(str(error)) if isinstance(error, UpmError) else UpmError(trace)
        raise told from None


def _carry_out(arguments: Namespace) -> None:
    prefer_unpacked_pyspark()
    with _keeping_secrets(), _progress_on_standard_error(), warnings.catch_warnings():
        ignore_pandas_notice()
        if arguments.command == "setup":
            _set_up()
        elif arguments.command == "inspect":
            _inspect(arguments)
        elif arguments.command == "explain" and (text := _explain_without_spark(arguments)):
            print(text)
        else:
            with _session(arguments.verbose, _is_small(arguments)) as spark:
                from upm_spark import commands

                print(getattr(commands, arguments.command)(spark, arguments))


def _is_small(arguments: Namespace) -> bool:
    inputs = arguments.job.input if arguments.command == "match" else ()
    output = arguments.job.output if arguments.command == "match" else arguments.output
    return is_small_job(inputs, output)


def _require_pyspark() -> None:
    if find_spec("pyspark") is None:
        raise SetupError(
            "pyspark is not installed. Outside Databricks and EMR, install upm-spark[local]."
        )


@contextmanager
def _session(verbose: bool, is_small: bool = False) -> Iterator["SparkSession"]:
    _require_pyspark()
    if "PYSPARK_GATEWAY_PORT" in os.environ and "DATABRICKS_RUNTIME_VERSION" not in os.environ:
        check_submitted_spark()
    from upm_spark.session import count_tasks, job_session

    with job_session(verbose, is_small) as spark:
        for handler in log.handlers:
            if isinstance(handler, TerminalHandler):
                handler.count_tasks = partial(count_tasks, spark)
        yield spark


def _explain_without_spark(arguments: Namespace) -> str | None:
    """Returns None if the output is not a local folder that is whole."""
    from upm_spark.review.explain import explain_offers
    from upm_spark.storage.delta_log import NeedsSpark
    from upm_spark.storage.local_reader import LocalReader

    try:
        return explain_offers(LocalReader(arguments.output), arguments.names)
    except NeedsSpark:
        return None


def _inspect(arguments: Namespace) -> None:
    from upm_spark.inspection.render import as_json, as_text
    from upm_spark.inspection.survey import inspect

    with ExitStack() as stack:
        # Spark starts only once a source needs it.
        spark = cache(lambda: stack.enter_context(_session(arguments.verbose)))
        inspection = inspect(arguments.job, spark, reads_all=arguments.all)
    print(as_json(inspection) if arguments.json else as_text(inspection), flush=True)
    if inspection.errors:
        raise InputError("A run would fail on this input. Mend the errors that are listed.")


def main(argv: Sequence[str] | None = None) -> None:
    """The entry point for people: a mistake gives one message and exit status 2."""
    argv = sys.argv[1:] if argv is None else argv
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A title may have characters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = Namespace(verbose="--verbose" in argv, command=None)
    try:
        arguments = parse(argv)
        _carry_out(arguments)
    except UpmError as error:
        if getattr(arguments, "verbose", False):
            raise
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        if arguments.command != "inspect":
            raise
        # As after `| head`. Python would otherwise complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
