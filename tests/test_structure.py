"""Rules for the package's code that neither ruff nor the layers in pyproject.toml can state."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path("upm_spark")
PACKING = {"tobytes", "frombuffer", "itemsize", "shiftleft", "shiftright", "getbit", "left_shift", "right_shift"}


def packs_or_shifts(source):
    nodes = ast.walk(ast.parse(source))
    return any(isinstance(node, ast.LShift | ast.RShift) or getattr(node, "attr", "") in PACKING for node in nodes)


@pytest.mark.parametrize(
    ("source", "expected"),
    [("a << 2", True), ("a >>= 1", True), ("a.tobytes()", True), ("F.shiftleft(a, 1)", True), ("a & b | c", False)],
)
def test_packing_is_recognised(source, expected):
    assert packs_or_shifts(source) == expected


def test_only_compute_packs_bytes_or_shifts_bits():
    packing = [path for path in PACKAGE.rglob("*.py") if packs_or_shifts(path.read_bytes())]
    assert {path.parent for path in packing} == {PACKAGE / "compute"}
