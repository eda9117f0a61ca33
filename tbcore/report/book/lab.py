"""Each chapter as a notebook for a reviewer: in the site to download, and in a folder to edit."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from tbcore.files import fingerprint, replacing_file
from tbcore.report.book.contents import Chapter
from tbcore.report.book.markdown import DOWNLOADS, Rendered
from tbcore.report.book.notebooks import KERNEL
from tbcore.report.book.pages import title_of
from tbcore.report.edition import Edition
from tbcore.report.jupyter import plain_markdown, references

LAB = "lab"
"""The folder of an edition that holds a reviewer's copies. No build writes in it."""
_GIVEN = ".given.json"
_REMARK = (
    "*Change a value in the next cell and choose Run > Run All Cells. Tables, figures and the "
    "lines under each cell then follow; the numbers in the prose stay those of the book.*"
)


def notebook_files(
    edition: Edition, chapters: Mapping[str, Chapter], pages: Mapping[str, Rendered]
) -> dict[str, bytes]:
    """Return each executed chapter's notebook, its prose as plain Markdown, by its path."""
    titles = {name: title_of(page) for name, page in pages.items()}
    elsewhere = {
        label: f"{text} of [{titles[name]}]({name}.ipynb)"
        for name, page in pages.items()
        for label, text in page.labels.items()
    }
    return {
        f"{DOWNLOADS}/{name}.ipynb": _notebook(edition, chapters[name], pages, titles | elsewhere)
        for name, page in pages.items()
        if page.code
    }


def _notebook(
    edition: Edition, chapter: Chapter, pages: Mapping[str, Rendered], labels: dict[str, str]
) -> bytes:
    page = pages[chapter.name]

    def number(key: str) -> str:
        other, _, key = key.rpartition(":")
        entry = pages[other or chapter.name].ledger.get(key) if other in ("", *pages) else None
        return entry["text"] if entry else "…"

    def link(name: str) -> str:
        return f"{name}.ipynb" if name in pages and pages[name].code else f"../html/{name}.html"

    cells, labels = [], labels | page.labels
    for cell in page.cells:
        tags = [tag for tag in cell.metadata.get("tags", []) if ":" not in tag]
        if cell.cell_type != "code":
            text = plain_markdown(cell.source, edition.run.parameters, number, labels, link)
            cells.append(nbformat.v4.new_markdown_cell(text))
            continue
        source = cell.source
        if "parameters" in tags:
            cells.append(nbformat.v4.new_markdown_cell(_REMARK))
            for name, value in chapter.parameters.items():
                line = f"{name} = {value!r}".replace("\\", "\\\\")
                source = re.sub(rf"^{name} = \S+", line, source, flags=re.MULTILINE)
        metadata = {"tags": tags} if tags else {"jupyter": {"source_hidden": True}}
        cells.append(nbformat.v4.new_code_cell(source, metadata=metadata, outputs=cell.outputs))
    if cited := references(page.text):
        cells.append(nbformat.v4.new_markdown_cell("\n".join(["## References", "", *cited])))
    for place, cell in enumerate(cells):
        cell["id"] = f"cell-{place}"
    notebook = nbformat.v4.new_notebook(metadata={"kernelspec": KERNEL}) | {"cells": cells}
    return json.dumps(notebook, indent=1, ensure_ascii=False, sort_keys=True).encode()


def prepare_lab(folder: Path) -> list[str]:
    """Copy an edition's notebooks into its folder `LAB`, and return the names of those kept.

    A copy is kept, and not brought up to date, once anyone has changed one of its cells.
    """
    lab, given, kept = folder / LAB, {}, []
    lab.mkdir(exist_ok=True)
    with suppress(OSError, ValueError):
        given = json.loads((lab / _GIVEN).read_text(encoding="utf-8"))
    for source in sorted((folder / "html" / DOWNLOADS).glob("*.ipynb")):
        copy, latest = lab / source.name, _cells_key(source)
        if copy.exists() and _cells_key(copy) not in (given.get(copy.name, latest), latest):
            kept.append(copy.name)
            continue
        with replacing_file(copy) as new:
            new.write_bytes(source.read_bytes())
        given[copy.name] = latest
    (lab / _GIVEN).write_text(json.dumps(given, indent=1), encoding="utf-8")
    return kept


def _cells_key(path: Path) -> str:
    """Return a key for what was typed in a notebook. Running and saving it changes nothing."""
    try:
        cells: list[NotebookNode] = json.loads(path.read_bytes())["cells"]
        return fingerprint(filter(None, ("".join(cell["source"]) for cell in cells)))
    except (ValueError, KeyError, TypeError):
        return "unreadable"
