"""What importing costs, the direction of imports, and types as a user's checker sees them."""

import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
CAPTURED = {"capture_output": True, "text": True, "check": False}


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], **CAPTURED)


def test_importing_loads_nothing_heavy():
    script = (
        "import sys, geopandas; before = set(sys.modules); import geospatw; "
        "print(*{name.partition('.')[0] for name in set(sys.modules) - before})"
    )
    loaded = set(python("-c", script).stdout.split()) - sys.stdlib_module_names
    assert loaded - {"numpy"} == {"geospatw"}  # numpy.typing may be new


#: Each part may import only those after it.
ORDER = [
    *("sklearn", "dask", "accessor", "plot", "frame", "stats", "io", "builders", "weights"),
    *("geometry", "samples", "options", "_support", "errors"),
]
#: The same holds for the subfolders of a folder.
SUBFOLDERS = {
    "dask": ["methods", "reductions", "halo", "tasks"],
    "accessor": ["plots", "autocorrelation", "builders", "variables"],
    "stats": ["local_tests", "global_tests", "pairs", "exact"],
    "io": ["formats", "objects", "tables"],
    "frame": ["recipes"],
}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in (ROOT / "geospatw").rglob("*.py")
}


def imports(module):
    """What a module imports, inside functions and for types too."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield whole if whole in MODULES else node.module


def part(module):
    return module.split(".")[1]


@pytest.mark.parametrize("name", ORDER)
def test_a_folder_imports_only_those_below_it(name):
    allowed = ORDER[ORDER.index(name) :]
    found = {each for module in MODULES if part(module) == name for each in imports(module)}
    assert "geospatw" not in found
    assert [m for m in found if m.startswith("geospatw.") and part(m) not in allowed] == []


@pytest.mark.parametrize("folder", SUBFOLDERS)
def test_a_subfolder_imports_only_those_below_it(folder):
    prefixes = [f"geospatw.{folder}.{name}." for name in SUBFOLDERS[folder]]
    for at, prefix in enumerate(prefixes):
        found = {each for m in MODULES if m.startswith(prefix) for each in imports(m)}
        assert [each for each in found if each.startswith(tuple(prefixes[:at]))] == [], prefix


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: set(imports(module)) & set(MODULES) for module in MODULES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_every_folder_has_a_place_in_the_order_and_a_namesake_in_the_tests():
    assert {part(module) for module in MODULES} == {*ORDER, "__init__"}
    folders = [name for name in ORDER if (ROOT / "geospatw" / name).is_dir()]
    folders += [f"{folder}/{name}" for folder, names in SUBFOLDERS.items() for name in names]
    found = {path.parent.relative_to(ROOT / "geospatw").as_posix() for path in MODULES.values()}
    assert found == {".", *folders}
    assert [name for name in folders if not list((ROOT / "tests" / name).glob("test_*"))] == []


@pytest.mark.parametrize(
    ("name", "forbidden"),
    [("stats", "pandas"), *((name, "geopandas") for name in ORDER[5:10] if name != "io")],
)
def test_the_lower_folders_know_no_frames(name, forbidden):
    assert [m for m in MODULES if part(m) == name and forbidden in imports(m)] == []


def test_mypy_checks_calls_through_the_accessors_class(tmp_path):
    pytest.importorskip("mypy")
    program = tmp_path / "program.py"
    program.write_text(
        "import geospatw\n"
        "sw = geospatw.SpatialWeightsAccessor(geospatw.samples.grid())\n"
        "sw.moran('value', alternative='greater')\n"
        "sw.moran('value', alternative='grater')\n"
        "sw.geary('value', permutation=99)\n"
    )
    run = subprocess.run([sys.executable, "-m", "mypy", program], cwd=ROOT, **CAPTURED)
    lines = re.findall(r"program\.py:(\d+): error: .*\[([\w-]+)\]", run.stdout)
    assert lines == [("4", "arg-type"), ("5", "call-arg")], run.stdout
