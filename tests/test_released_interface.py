"""What release 1 offered is still there, and has grown only in ways that no caller notices. Needs no JVM."""

import ast
import dataclasses
import inspect
import json
import re
import shlex
import subprocess
import sys
import tomllib
from argparse import SUPPRESS
from functools import cache
from importlib import import_module
from inspect import Parameter
from pathlib import Path
from pkgutil import resolve_name as find

import pytest
import yaml

import upm_spark
from upm_spark.cli import SAMPLE, build_parser, parse
from upm_spark.config import JobConfig

FIXTURE = Path("tests/fixtures/release-1")
RELEASED = tomllib.loads((FIXTURE / "interface.toml").read_text(encoding="utf-8"))


def each(argument, names):
    """One test case per released item, under its own name."""
    return pytest.mark.parametrize(argument, list(names))


# Python

POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def parameters_in(text):
    return list(inspect.signature(eval(f"lambda {text[1:-1]}: None")).parameters.values())


def parameters_of(function):
    """As a caller sees them: a dataclass's default factory stands for the value that it makes."""
    fields = dataclasses.fields(function) if dataclasses.is_dataclass(function) else ()
    made = {field.name: field.default_factory() for field in fields if callable(field.default_factory)}
    parameters = inspect.signature(function).parameters.values()
    return [one.replace(default=made.get(one.name, one.default), annotation=one.empty) for one in parameters]


def signature_breaks(old, new):
    """Why a call that suits the old parameters could fail, or mean something else, with the new ones."""
    kinds = {parameter.kind for parameter in new}
    named = {parameter.name: parameter for parameter in new if parameter.kind not in VARIADIC}
    in_order = [parameter.name for parameter in new if parameter.kind in POSITIONAL]
    for at, was in enumerate(old):
        now = named.pop(was.name, None)
        if was.kind in VARIADIC:
            if was.kind not in kinds:
                yield f"{was} is gone"
            elif was.kind is Parameter.VAR_POSITIONAL and len(in_order) > at:
                yield f"{in_order[at]} takes an argument from {was}"
        elif now is None:
            yield f"{was.name} is gone"
        elif now.kind not in (was.kind, Parameter.POSITIONAL_OR_KEYWORD):
            yield f"{was.name} is now {now.kind.description}"
        elif was.kind in POSITIONAL and in_order.index(was.name) != at:
            yield f"{was.name} has moved"
        elif was.default is not was.empty and repr(now.default) != repr(was.default):
            yield f"{was} is now {now}"
    yield from (f"{name} is new and required" for name, now in named.items() if now.default is now.empty)


@pytest.mark.parametrize(
    ("old", "new", "breaks"),
    [
        ("(a, b=1)", "(a, b=1)", []),
        ("(a, b=1)", "(a, b=1, c=2, *rest, d=3, **more)", []),
        ("(a)", "(a=1)", []),
        ("(a, /, *, b=1, c=2)", "(a, c=2, b=1)", []),
        ("(*rest, **more)", "(*others, a=1, **options)", []),
        ("(a, b)", "(a)", ["b is gone"]),
        ("(a)", "(b)", ["a is gone", "b is new and required"]),
        ("(a=1)", "(**more)", ["a is gone"]),
        ("(a, b)", "(b, a)", ["a has moved", "b has moved"]),
        ("(a, b=1)", "(a, c=2, b=1)", ["b has moved"]),
        ("(a)", "(*, a)", ["a is now keyword-only"]),
        ("(a)", "(a, /)", ["a is now positional-only"]),
        ("(a)", "(a, *, b)", ["b is new and required"]),
        ("(a=1)", "(a=2)", ["a=1 is now a=2"]),
        ("(a=1)", "(a=True)", ["a=1 is now a=True"]),
        ("(a=None)", "(a)", ["a=None is now a"]),
        ("(a, **more)", "(a)", ["**more is gone"]),
        ("(a, *rest)", "(a, b=1, *rest)", ["b takes an argument from *rest"]),
    ],
)
def test_the_rule_for_signatures(old, new, breaks):
    assert list(signature_breaks(parameters_in(old), parameters_in(new))) == breaks


@each("name", RELEASED["all"])
def test_exported(name):
    assert name in upm_spark.__all__
    assert hasattr(upm_spark, name)


@each("name", RELEASED["modules"])
def test_module(name):
    # A folder that holds only stale bytecode can be imported too, but has no file.
    assert import_module(name).__file__


@each("path", RELEASED["functions"] | RELEASED["classes"] | RELEASED["methods"])
def test_signature(path):
    released = (RELEASED["functions"] | RELEASED["classes"] | RELEASED["methods"])[path]
    assert inspect.isclass(find(path)) == (path in RELEASED["classes"])
    assert list(signature_breaks(parameters_in(released), parameters_of(find(path)))) == []


@each("path", [f"{owner}.{name}" for owner, names in RELEASED["attributes"].items() for name in names])
def test_attribute(path):
    """A field may become a property, or the reverse, but neither may become a method."""
    owner, _, name = path.rpartition(".")
    owner = find(owner)
    declared = {name for base in owner.__mro__ for name in inspect.get_annotations(base)}
    assert name in declared or hasattr(owner, name)
    assert not callable(getattr(owner, name, None))


@each("path", RELEASED["bases"])
def test_base_class(path):
    assert issubclass(find(path), find(RELEASED["bases"][path]))


@each("path", RELEASED["enum_members"])
def test_enum_member(path):
    assert (find(path).name, find(path).value) == (path.rpartition(".")[2], RELEASED["enum_members"][path])


@each("path", RELEASED["constants"])
def test_constant(path):
    assert isinstance(find(path), find(RELEASED["constants"][path]))


@each("name", RELEASED["sample_columns"])
def test_sample_column(name):
    assert name in SAMPLE.read_text(encoding="utf-8").partition("\n")[0].split(",")


# The command line


@cache
def commands():
    """Each command's arguments in the fixture's terms, by flag or, for a positional, by place."""
    top = build_parser()
    (parsers,) = (action.choices for action in top._actions if action.dest == "command")
    return {name: dict(arguments_of(parser)) for name, parser in {"upm-spark": top, **parsers}.items()}


def arguments_of(parser):
    place = 0
    for action in parser._actions:
        # The flags of `match` leave their defaults to the job's settings, so that a config file can come between.
        default = getattr(JobConfig, action.dest, None) if action.default == SUPPRESS else action.default
        described = {
            "values": {None: "1", "A...": "1"}.get(action.nargs, str(action.nargs)),
            "required": action.required,
            "default": repr(default),
        }
        if action.choices:
            described["choices"] = list(action.choices)
        place += not action.option_strings
        for name in action.option_strings or [f"positional {place}"]:
            yield name, described


# For each of argparse's numbers of values, those that accept at least as much.
WIDER = {"0": "0?*", "1": "1?+*", "?": "?*", "+": "+*", "*": "*"}


def argument_breaks(old, new):
    if new["values"] not in WIDER[old["values"]]:
        yield f"it takes {new['values']} values, not {old['values']}"
    if new["required"] and not old["required"]:
        yield "it is now required"
    if not old["required"] and new["default"] != old["default"]:
        yield f"its default is {new['default']}, not {old['default']}"
    if "choices" in new and "choices" not in old:
        yield "it is now limited to choices"
    elif "choices" in new:
        yield from (f"{choice} is no longer a choice" for choice in old["choices"] if choice not in new["choices"])


@pytest.mark.parametrize(
    ("was", "now", "breaks"),
    [
        ({"choices": ["a"]}, {"choices": ["b", "a"]}, []),
        ({"choices": ["a"]}, {"values": "+"}, []),
        ({"required": True}, {"default": "1"}, []),
        ({"choices": ["a", "b"]}, {"choices": ["a"]}, ["b is no longer a choice"]),
        ({}, {"choices": ["a"]}, ["it is now limited to choices"]),
        ({}, {"required": True}, ["it is now required"]),
        ({}, {"default": "1"}, ["its default is 1, not None"]),
        ({"values": "+"}, {}, ["it takes 1 values, not +"]),
    ],
)
def test_the_rule_for_arguments(was, now, breaks):
    plain = {"values": "1", "required": False, "default": "None"}
    assert list(argument_breaks(plain | was, plain | now)) == breaks


@each("command", RELEASED["commands"])
def test_command_requires_nothing_new(command):
    required = {name for name, argument in commands()[command].items() if argument["required"]}
    assert required <= RELEASED["commands"][command].keys()


@each("item", [f"{command} {name}" for command, names in RELEASED["commands"].items() for name in names])
def test_argument(item):
    command, name = item.split(" ", 1)
    assert name in commands()[command]
    assert list(argument_breaks(RELEASED["commands"][command][name], commands()[command][name])) == []


@each("item", RELEASED["defaults_in_help"])
def test_default_that_only_the_help_states(item, capsys):
    with pytest.raises(SystemExit):
        parse(["match", "--help"])
    options = " ".join(capsys.readouterr().out.partition("options:")[2].split())
    stated = re.search(rf"{item.split()[-1]} \w+ [^(]*\(default: ([^)]*)\)", options)[1]
    assert stated == RELEASED["defaults_in_help"][item]


def settings_of(arguments, names):
    """In TOML's types."""
    return json.loads(json.dumps({name: getattr(getattr(arguments, "job", arguments), name) for name in names}))


@each("line", RELEASED["command_lines"])
def test_command_line(line):
    expected = RELEASED["command_lines"][line]
    assert settings_of(parse(shlex.split(line)), expected) == expected


@each("key", RELEASED["config_keys"])
def test_setting_as_key_and_as_flag(key, tmp_path):
    given, expected = (RELEASED["config_keys"][key][name] for name in ("given", "means"))
    least = {name: value for name, value in {"input": "in.csv", "output": "out"}.items() if name != key}
    flags, hyphenated = [f"--{name}={value}" for name, value in least.items()], key.replace("_", "-")
    for spelling in {key, hyphenated}:
        (tmp_path / "job.toml").write_text(f"{spelling} = {json.dumps(given)}")
        assert settings_of(parse([*flags, "--config", str(tmp_path / "job.toml")]), [key]) == {key: expected}
    values = given if isinstance(given, list) else [given]
    assert settings_of(parse([*flags, f"--{hyphenated}", *map(str, values)]), [key]) == {key: expected}


# The project


def project():
    return tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]


@each("name", RELEASED["entry_points"])
def test_entry_point(name):
    group, entry = name.split()
    groups = {"console_scripts": project()["scripts"], **project()["entry-points"]}
    assert find(groups[group][entry]) is find(RELEASED["entry_points"][name])


def test_the_script_for_spark_submit_takes_the_flags_of_match():
    shown = subprocess.run([sys.executable, "jobs/match.py", "--help"], check=True, capture_output=True, text=True)
    assert RELEASED["commands"]["match"].keys() <= set(re.findall(r"--?[a-z][a-z-]*", shown.stdout))


@each("name", RELEASED["extras"])
def test_extra(name):
    assert project()["optional-dependencies"][name]


@each("path", RELEASED["files"])
def test_file(path):
    assert Path(path).is_file()


@each("name", RELEASED["runnable_modules"])
def test_runnable_module(name):
    assert '__name__ == "__main__"' in Path(name.replace(".", "/") + ".py").read_text(encoding="utf-8")


@each("name", RELEASED["make_targets"])
def test_make_target(name):
    assert name in re.findall(r"^([\w-]+):(?!=)", Path("Makefile").read_text(), re.MULTILINE)


@each("name", RELEASED["make_variables"])
def test_make_variable(name):
    assert f"$({name})" in Path("Makefile").read_text()


@each("name", RELEASED["bundle_variables"])
def test_bundle_variable(name):
    assert name in yaml.safe_load(Path("conf/databricks/databricks.yml").read_text())["variables"]


@cache
def strings_in(folder):
    """Whole string literals, so that a mention in a message or a comment does not count."""
    trees = (ast.parse(path.read_bytes()) for path in Path(folder).rglob("*.py"))
    return {node.value for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant)}


@each("name", RELEASED["environment"])
def test_environment_variable(name):
    assert name in strings_in(RELEASED["environment"][name])
