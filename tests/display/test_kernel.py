"""The notebooks, displays, completion and interrupts in a real Jupyter kernel."""

import os
import re
from pathlib import Path

import pytest

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")
manager = pytest.importorskip("jupyter_client.manager")
for package in ("ipykernel", "matplotlib", "tqdm"):
    pytest.importorskip(package)

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "docs" / "notebooks").glob("*.ipynb"))
PATIENCE = 120


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """This checkout, pictures inline, and none of the user's own settings."""
    inherited = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    return {**inherited, "PYTHONPATH": str(ROOT), "IPYTHONDIR": str(tmp_path_factory.mktemp("ip"))}


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def shown(notebook):
    """The numbers in each output, or a mark for a picture."""
    kept = [output for output in outputs(notebook) if output.get("name") != "stderr"]
    data = [output.get("data") or {"text/plain": output.text} for output in kept]
    return [
        "picture" if "image/png" in d else re.findall(r"-?[\d.]+", d["text/plain"]) for d in data
    ]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_what_it_has_stored(path, environment, tmp_path):
    if "libpysal" in path.read_text(encoding="utf-8"):
        pytest.importorskip("libpysal")
    stored, fresh = nbformat.read(path, 4), nbformat.read(path, 4)
    nbclient.NotebookClient(fresh, timeout=PATIENCE).execute(cwd=tmp_path, env=environment)
    assert [output.text for output in outputs(fresh) if "Warning" in output.get("text", "")] == []
    assert shown(fresh) == shown(stored)
    assert "picture" in shown(fresh)


@pytest.fixture(scope="module")
def kernel(environment):
    process, client = manager.start_new_kernel(env=environment, startup_timeout=PATIENCE)
    try:
        run(client, "import geospatw; gdf = geospatw.samples.sales(5_000).sw.knn(6)")
        yield process, client
    finally:
        client.stop_channels()
        process.shutdown_kernel(now=True)


def run(client, code, watch=lambda content: None):
    """The content of each message that a cell sends."""
    contents = []

    def keep(message):
        contents.append(message["content"])
        watch(message["content"])

    client.execute_interactive(code, output_hook=keep, timeout=PATIENCE, stop_on_error=False)
    return contents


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
