"""The example, what importing costs, and the direction of imports."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import geospatw

ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "docs" / "examples" / "four_calls.py"


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=False)


def test_the_example_prints_four_results():
    run = python(EXAMPLE)
    assert (run.returncode, run.stdout.count(">>> gdf.sw.")) == (0, 4), run.stderr
    assert "synthetic" in run.stdout


def test_the_example_takes_a_file(tmp_path):
    path = tmp_path / "counties.gpkg"
    geospatw.samples.counties().rename(columns={"z": "score"}).to_file(path)
    run = python(EXAMPLE, path, "--value", "score", "--events", "O", "--base", "P")
    assert (run.returncode, run.stdout.count(">>> gdf.sw.")) == (0, 4), run.stderr
    run = python(EXAMPLE, path, "--value", "scor")
    assert (run.returncode, run.stderr) == (1, "There is no column 'scor'. Did you mean 'score'?\n")


def test_importing_loads_nothing_heavy():
    script = (
        "import sys, geopandas; before = set(sys.modules); import geospatw; "
        "print(*{name.partition('.')[0] for name in set(sys.modules) - before})"
    )
    loaded = set(python("-c", script).stdout.split()) - sys.stdlib_module_names
    assert loaded - {"numpy"} == {"geospatw"}  # numpy.typing may be new


def imports(folder):
    for path in (ROOT / "geospatw" / folder).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("stats", ("pandas", "geopandas", "geospatw.accessor")),
        ("weights", ("geopandas", "geospatw.accessor", "geospatw.stats")),
        ("io", ("geopandas", "geospatw.accessor")),
        ("plot", ("geospatw.accessor",)),
    ],
)
def test_data_flows_one_way(folder, forbidden):
    assert [name for name in imports(folder) if name.startswith(forbidden)] == []
