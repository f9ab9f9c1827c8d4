"""A MkDocs hook: a page of docstrings for each section of reference.md.

That page so stays a plain list in the repository, and the site names calls as users type them.
"""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROW = re.compile(r"^\| `([\w.]+)` \|", re.MULTILINE)
SECTION = re.compile(r"^## (.+)\n((?:(?!## ).*\n)+)", re.MULTILINE)
OWNERS = {
    "gdf.sw.plot": "geospatw.accessor.plots._namespace.Plots",
    "gdf.sw": "geospatw.SpatialWeightsAccessor",
    "ddf.sw": "geospatw.dask._accessor.DaskAccessor",
}
#: These show only their own docstring, since each of their methods has a row of its own.
CLASSES = {"gdf.sw": OWNERS["gdf.sw"], "ddf.sw": OWNERS["ddf.sw"], "Plots": OWNERS["gdf.sw.plot"]}
ONLY_THE_CLASS = "      members: false\n      inherited_members: false\n"


def defined_as(call):
    if call in CLASSES:
        return CLASSES[call]
    if call == "gdf.sw.plot":
        return f"{OWNERS[call]}.__call__"
    prefix = next((prefix for prefix in OWNERS if call.startswith(prefix)), None)
    return call.replace(prefix, OWNERS[prefix]) if prefix else call


def topics(config):
    """Yield the path, the title and the text of each section."""
    listing = Path(config.docs_dir, "reference.md").read_text(encoding="utf-8")
    for title, text in SECTION.findall(listing):
        yield f"reference/{title.lower().replace(' ', '-')}.md", title, text


def linked(text):
    return ROW.sub(lambda row: f"| [`{row[1]}`][{defined_as(row[1])}] |", text)


def docstring(call):
    options = f"    options:\n      heading: {call}\n      toc_label: {call}\n"
    return f"::: {defined_as(call)}\n{options}" + ONLY_THE_CLASS * (call in CLASSES)


def on_config(config):
    [pages] = [section["Reference"] for section in config.nav if "Reference" in section]
    pages[1:] = [path for path, _, _ in topics(config)]


def on_files(files, config):
    for path, title, text in topics(config):
        content = "\n".join([f"# {title}", linked(text), *map(docstring, ROW.findall(text))])
        files.append(File.generated(config, path, content=content))
    return files


def on_page_markdown(markdown, page, **_):
    return linked(markdown) if page.file.src_uri == "reference.md" else markdown


def on_page_content(html, **_):
    return html.replace(">__call__<", ">plot<")
