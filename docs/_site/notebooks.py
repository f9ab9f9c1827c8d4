"""A MkDocs hook: each notebook becomes a page, with its stored outputs and a download link."""

import json
import shutil
from pathlib import Path

from mkdocs.structure.files import File


class NotebookFile(File):
    def is_documentation_page(self):
        return True

    @property
    def content_string(self):
        cells = json.loads(super().content_string)["cells"]
        markdown = "\n\n".join(part for cell in cells for part in as_markdown(cell))
        title, text = markdown.split("\n", 1)
        # MkDocs would point a Markdown link at this page, and leaves one in HTML as it is.
        return f'{title}\n\n<a href="{self.name}.ipynb" download>Download this notebook</a>\n{text}'


def as_markdown(cell):
    source = "".join(cell["source"])
    if cell["cell_type"] != "code":
        return [source]
    return [f"```python\n{source}\n```", *map(shown, cell["outputs"])]


def shown(output):
    data = {kind: "".join(lines) for kind, lines in output.get("data", {}).items()}
    if "image/png" in data:
        return f"![The plot of the code above](data:image/png;base64,{data['image/png'].strip()})"
    text = data.get("text/plain") or "".join(output["text"])
    return f"```text\n{text.rstrip()}\n```"


def on_files(files, config):
    for file in [each for each in files if each.src_uri.endswith(".ipynb")]:
        files.remove(file)
        files.append(
            NotebookFile(file.src_uri, file.src_dir, file.dest_dir, config.use_directory_urls)
        )
    return files


def on_post_build(config):
    for path in Path(config.docs_dir, "notebooks").glob("*.ipynb"):
        shutil.copy(path, Path(config.site_dir, "notebooks"))
