"""The notebooks, displays, completion and interrupts in a real Jupyter kernel."""

import os
import re
from pathlib import Path

import pytest

nbformat = pytest.importorskip("nbformat")
manager = pytest.importorskip("jupyter_client.manager")
for package in ("ipykernel", "matplotlib", "tqdm"):
    pytest.importorskip(package)

ROOT = Path(__file__).parents[2]
NOTEBOOKS = ROOT / "docs" / "notebooks"
PATIENCE = 120


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """One kernel for all tests, as its imports are slow. It has none of the user's settings."""
    folder = str(tmp_path_factory.mktemp("kernel"))
    inherited = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    environment = {**inherited, "PYTHONPATH": str(ROOT), "IPYTHONDIR": folder}
    process, client = manager.start_new_kernel(PATIENCE, env=environment, cwd=folder)
    yield process, client
    client.stop_channels()
    process.shutdown_kernel(now=True)


@pytest.fixture
def kernel(running):
    run(running[1], "import geospatw; gdf = geospatw.samples.sales(5_000).sw.knn(6)")
    return running


def run(client, code, watch=lambda content: None):
    """The content of each message that a cell sends."""
    contents = []

    def keep(message):
        contents.append(message["content"])
        watch(message["content"])

    client.execute_interactive(code, output_hook=keep, timeout=PATIENCE, stop_on_error=False)
    return contents


def shown(outputs):
    """The numbers in a cell's output, and a mark for each picture."""
    marks = []
    for output in outputs:
        data = output.get("data", {})
        if "image/png" in data:
            marks.append("picture")
        elif output.get("name") != "stderr":
            marks += re.findall(r"-?[\d.]+", data.get("text/plain") or output.get("text", ""))
    return marks


@pytest.mark.parametrize("name", sorted(path.stem for path in NOTEBOOKS.glob("*.ipynb")))
def test_a_notebook_runs_and_shows_what_it_has_stored(running, name):
    text = (NOTEBOOKS / f"{name}.ipynb").read_text(encoding="utf-8")
    for package in ("libpysal", "sklearn"):
        if f"from {package}" in text:
            pytest.importorskip(package)
    if "make_grid" in text:
        pytest.importorskip("geopandas", minversion="1.2")
    notebook = nbformat.reads(text, 4)
    nbformat.validate(notebook)
    run(running[1], "%reset -f")
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        fresh = run(running[1], cell.source)
        assert [
            each for each in fresh if "ename" in each or "Warning" in each.get("text", "")
        ] == []
        assert shown(fresh) == shown(cell.outputs), cell.source


@pytest.mark.parametrize("code", ["gdf.sw", "gdf.sw.weights", "gdf.sw.moran('price')"])
def test_displays_come_as_text_and_html(kernel, code):
    [data] = [content["data"] for content in run(kernel[1], code) if "data" in content]
    assert "knn(6)" in data["text/plain"]
    assert "knn(6)" in data["text/html"]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("gdf.sw.local_m", "local_moran"),
        ("gdf.sw.plot.", "clusters"),
        ("gdf.sw.knn(3, sym", "symmetric="),
    ],
)
def test_tab_completes(kernel, typed, offered):
    matches = kernel[1].complete(typed, reply=True, timeout=PATIENCE)["content"]["matches"]
    assert any(match.endswith(offered) for match in matches)


@pytest.mark.parametrize("name", ["gdf.sw", "gdf.sw.lag", "gdf.sw.plot", "gdf.sw.plot.moran"])
def test_a_question_mark_shows_an_example(kernel, name):
    reply = kernel[1].inspect(name, reply=True, timeout=PATIENCE)["content"]
    assert "geospatw.samples" in reply["data"]["text/plain"]


def warnings_of(client, code):
    contents = run(client, code)
    assert [content for content in contents if "ename" in content] == []
    return "".join(each["text"] for each in contents if each.get("name") == "stderr")


def weights_of(client, name):
    """The weights that a call on a frame uses, and whether it warns."""
    warned = "WeightsWarning" in warnings_of(client, f"result = {name}.sw.moran('z')")
    printed = "".join(each.get("text", "") for each in run(client, "print(result.weights)"))
    return printed.strip(), warned


@pytest.fixture
def cells(running):
    run(running[1], "import geospatw; C = geospatw.samples.counties()")
    return running[1]


@pytest.mark.parametrize("form", ["{}", "{};", "_ = {}", "%time {}", "%%time\n{}", "{}\nlen(C)"])
def test_a_cell_is_a_statement_that_holds_whatever_becomes_of_its_output(cells, form):
    assert warnings_of(cells, form.format("C.sw.knn(30)")) == ""
    run(cells, "_.sw.weights")
    run(cells, "_.sw.moran('z')")
    run(cells, "%reset -f out")
    assert weights_of(cells, "C") == ("knn(30)", False)


@pytest.mark.parametrize("form", ["{}", "_ = {}", "%time {}"])
def test_a_statement_on_own_weights_warns_in_its_cell(cells, form):
    run(cells, "g = C.sw.queen()")
    assert "keeps its own weights, queen()" in warnings_of(cells, form.format("g.sw.knn(30)"))
    assert weights_of(cells, "g") == ("queen()", False)


@pytest.mark.parametrize("jedi", [True, False])
def test_completion_help_and_displays_change_no_later_result(cells, jedi):
    run(cells, f"%config Completer.use_jedi = {jedi}\ng = C.sw.knn(30)")
    for typed in ("g.", "g.sw.", "g.sw.la", "g.sw.weights.", "g.sw.plot."):
        cells.complete(typed, reply=True, timeout=PATIENCE)
        cells.inspect(typed.rstrip("."), reply=True, timeout=PATIENCE)
    run(cells, "%config Completer.use_jedi = True")
    for code in ("g", "g.sw", "g.sw.weights", "hasattr(g, 'sw')", "help(g.sw)"):
        run(cells, code)
    assert weights_of(cells, "C") == ("knn(30)", True)
    assert weights_of(cells, "g") == ("knn(30)", False)
    assert [weights_of(cells, "C") for _ in "12"] == [("queen()", True), ("queen()", False)]


def test_a_statement_outlasts_a_cell_that_raises(cells):
    for code in ("C.sw.rook()", "C.sw.knn(30).head()", "C.sw.knn(30).query('nothing > 1')"):
        run(cells, code)
    assert weights_of(cells, "C") == ("rook()", False)


def test_long_work_shows_a_bar_and_stops_on_an_interrupt(kernel):
    process, client = kernel
    bars = []

    def interrupt_at_the_bar(content):
        # With ipywidgets the bar is a display, and without them it is text.
        text = content.get("text") or content.get("data", {}).get("text/plain", "")
        if re.search(r"Permutations: +\d+%", text) and not bars:
            bars.append(text)
            process.interrupt_kernel()

    contents = run(client, "gdf.sw.moran('price', permutations=10_000_000)", interrupt_at_the_bar)
    assert [content["ename"] for content in contents if "ename" in content] == ["KeyboardInterrupt"]
    after = run(client, "print(gdf.sw.lag('price').count())")
    assert "".join(content.get("text", "") for content in after).strip() == "5000"
