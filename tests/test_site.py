"""The manual builds into a site, and its reference is complete."""

import html
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import geospatw

ROOT = Path(__file__).parents[1]
REFERENCE = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
LISTED = re.findall(r"^\| `([\w.]+)` \|", REFERENCE, re.MULTILINE)


def public(owner):
    return [name for name in dir(owner) if not name.startswith("_")]


def test_the_reference_lists_every_public_call():
    sw = geospatw.samples.grid().sw
    calls = [f"gdf.sw.{name}" for name in public(sw)]
    calls += [f"gdf.sw.plot.{name}" for name in public(sw.plot)]
    calls += [f"geospatw.samples.{name}" for name in geospatw.samples.__all__]
    assert [call for call in calls if call not in LISTED] == []
    assert [name for name in public(geospatw.Weights) if f"`{name}`" not in REFERENCE] == []


def test_the_reference_lists_every_dask_call():
    pytest.importorskip("dask_geopandas")
    from geospatw.dask._accessor import DaskAccessor

    assert [name for name in public(DaskAccessor) if f"ddf.sw.{name}" not in LISTED] == []


def test_the_site_builds_without_warnings(tmp_path):
    pytest.importorskip("mkdocs")
    pytest.importorskip("mkdocstrings_handlers.python")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "-f", ".mkdocs.yml"]
    built = subprocess.run([*command, "-d", tmp_path], cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    assert "WARNING" not in built.stderr
    topics = [path.read_text(encoding="utf-8") for path in (tmp_path / "reference").glob("*.html")]
    assert len(topics) == REFERENCE.count("\n## ")
    page = re.sub(r"<[^>]+>", "", "".join(topics))
    assert [call for call in LISTED if ".sw." in call and page.count(call) < 2] == []
    rook = " ".join(page.split("Link polygons that share a line")[1].split())
    assert re.search(r"cumulative \( ?bool, default: False ?\)", rook)
    assert set(re.findall(r"correction \([^()]*default: (\S+) ?\)", rook)) == {"None"}
    assert "The Earth is a sphere of radius" in " ".join(page.split())

    start = (tmp_path / "index.html").read_text(encoding="utf-8")
    sidebar = html.unescape(start.split('class="wy-menu')[1].split("</nav>")[0])
    index = json.loads((tmp_path / "search" / "search_index.json").read_text(encoding="utf-8"))
    titles = html.unescape(" ".join(each["title"] for each in index["docs"]))
    for method in ("LISA", "Moran's I", "Gi*", "variogram", "Empirical Bayes"):
        assert method in sidebar
        assert method in titles
    for notebook in (ROOT / "docs" / "notebooks").glob("*.ipynb"):
        assert f'href="notebooks/{notebook.stem}.html"' in start
        rendered = (tmp_path / "notebooks" / f"{notebook.stem}.html").read_text(encoding="utf-8")
        assert f'href="{notebook.name}" download' in rendered
        assert (tmp_path / "notebooks" / notebook.name).read_bytes() == notebook.read_bytes()
        assert rendered.count("data:image/png") == notebook.read_text("utf-8").count('"image/png"')
