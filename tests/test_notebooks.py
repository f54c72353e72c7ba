"""The notebooks' cells, today's and the released ones, run in the tests' own Spark session."""

import ast
import json
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

FOLDERS = {"current": Path("notebooks"), "release-1": Path("tests/fixtures/release-1")}


def code_cells(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def editions(name, folders=FOLDERS):
    """One test case per distinct program. Prose, comments and layout do not make a program distinct."""
    labels_by_program = {}
    for label, folder in folders.items():
        program = tuple(ast.dump(ast.parse(cell)) for cell in code_cells(folder / f"{name}.ipynb"))
        labels_by_program.setdefault(program, []).append(label)
    return [
        pytest.param(folders[labels[-1]] / f"{name}.ipynb", id="+".join(labels))
        for labels in labels_by_program.values()
    ]


def execute(notebook):
    plt.switch_backend("agg")
    plt.close("all")
    names = {}
    for number, cell in enumerate(code_cells(notebook), 1):
        exec(compile(cell, f"<{notebook}, code cell {number}>", "exec"), names)
    return names


@pytest.mark.slow
@pytest.mark.parametrize("notebook", editions("algorithm"))
def test_the_algorithm(spark, notebook):
    names = execute(notebook)
    assert names["f1"]["refined"] > names["f1"]["upm"] > 0.3
    assert len(plt.get_fignums()) == 4


@pytest.mark.slow
@pytest.mark.parametrize("notebook", editions("analytics"))
def test_analytics(spark, notebook):
    names = execute(notebook)
    assert (names["cheapest"]["spread"] > 0).sum() == 10
    assert names["overlap"].to_numpy().max() == 1
    assert names["changes"].query("_change_type == 'insert'")["vendor"].tolist() == ["shop-new"]


@pytest.mark.parametrize(
    ("code", "cases"),
    [("f(1)", ["new+old"]), ("f(\n    1,  # one\n)", ["new+old"]), ("f(2)", ["new", "old"])],
    ids=["equal", "laid out anew", "changed"],
)
def test_a_notebook_runs_twice_only_if_its_code_has_changed(tmp_path, code, cases):
    folders = {"new": tmp_path / "new", "old": tmp_path / "old"}
    for (label, folder), source in zip(folders.items(), (code, "f(1)"), strict=True):
        cells = [{"cell_type": "markdown", "source": [label]}, {"cell_type": "code", "source": [source]}]
        folder.mkdir()
        (folder / "a.ipynb").write_text(json.dumps({"cells": cells}))
    found = editions("a", folders)
    assert [case.id for case in found] == cases
    assert found[-1].values == (folders["old"] / "a.ipynb",)
