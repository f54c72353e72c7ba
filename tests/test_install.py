"""The package as users get it: in a new virtual environment, away from the checkout."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import matches_in, own_spark, product_ids, write_csv

pytestmark = pytest.mark.slow

OLDEST = Path(__file__).parent / "stacks/spark-3.5.txt"


@pytest.fixture
def source(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree("upm_spark", tmp_path / "source/upm_spark", ignore=ignored)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(name, tmp_path / "source")
    return tmp_path / "source"


def install(folder, *requirements, installer="uv"):
    """Returns a function that runs one of the environment's programs, which are not on the PATH.

    Both installers read the same metadata, and uv takes seconds where pip takes a minute or two.
    """
    python = folder / "venv/bin/python"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "venv"], check=True)
    words = {
        "uv": ["uv", "pip", "install", "--python", python],
        "pip": ["pip", "--python", python, "install", "--no-compile"],
    }
    subprocess.run([sys.executable, "-m", *words[installer], "--quiet", *requirements], cwd=folder, check=True)

    def call(program, *arguments):
        """Returns all that the program printed."""
        # Without PYTHONPATH, the checkout cannot stand in for the installed package.
        environment = {key: value for key, value in own_spark().items() if key != "PYTHONPATH"}
        command = [folder / "venv/bin" / program, *arguments]
        result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
        return result.stdout + result.stderr

    return call


def minor_versions(call):
    """Of Spark and pandas."""
    code = "import pyspark, pandas; print(pyspark.__version__, pandas.__version__)"
    return [version.rpartition(".")[0] for version in call("python", "-c", code).split()]


@pytest.mark.parametrize("installer", ["uv", pytest.param("pip", marks=pytest.mark.long)])
def test_from_a_git_url_on_the_newest_spark_and_libraries(source, tmp_path, demo, installer):
    for words in ("init", "add .", "-c user.name=test -c user.email=test@example.com commit --message=all"):
        subprocess.run(["git", *words.split()], cwd=source, check=True, capture_output=True)
    call = install(tmp_path, f"upm-spark[local] @ git+file://localhost{source}", installer=installer)
    spark, pandas = minor_versions(call)
    assert (spark, pandas[0]) == ("4.2", "3")
    printed = call("upm-spark", "demo", "--output", "out")
    assert "334 offers in" in printed
    assert "Warning:" not in printed
    assert matches_in(tmp_path / "out") == matches_in(demo)


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="The oldest libraries have wheels only up to Python 3.11.")
def test_from_a_wheel_on_the_oldest_spark_and_libraries(source, tmp_path, demo):
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--no-build-isolation", source]
    subprocess.run(build, cwd=tmp_path, check=True)
    call = install(tmp_path, f"{next(tmp_path.glob('*.whl'))}[local]", "-c", OLDEST)
    assert minor_versions(call) == ["3.5", "1.5"]
    call("upm-spark", "demo", "--output", "out")
    assert matches_in(tmp_path / "out") == matches_in(demo)

    new = write_csv(tmp_path / "new.csv", [("new", "Sennheiser HD 600 open back headphones", "shop-new")])
    call("upm-spark", "match", "--input", new, "--output", "out", "--mode", "update")
    assert product_ids(tmp_path / "out")["new"] in product_ids(demo).values()
