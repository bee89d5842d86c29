"""Executed notebooks as pages of the site. What a reader can download goes into the folder `files`."""

import base64
import json
import re
import shutil
from collections.abc import Iterator
from html import escape
from pathlib import Path

import nbformat
import pandas as pd
from matplotlib.image import imread
from nbformat import NotebookNode

from simlib.compendium.figures import DENSITY, for_a_phone
from simlib.compendium.markdown import plain

from ._links import on_the_site
from ._sources import Sources

PHONE = "screen and (max-width: 40rem)"


def write_paper(name: str, root: Path, pages: Path, sources: Sources) -> str:
    """Write a notebook that opens with its title and abstract, and return its part of the front page."""
    cells = _offer(name, root, pages).cells
    imported: dict[str, object] = {}
    parts = []
    for cell in cells:
        if cell.cell_type == "markdown":
            parts.append(cell.source)
        else:
            parts.append(
                "\n\n".join(
                    [_code(cell, sources.used_by(cell.source, imported)), *_outputs(cell, name, root, pages)]
                )
            )

    title, _, rest = parts[0].partition("\n\n")
    page = "\n\n".join([title, _download(name, ""), rest, *parts[1:]])
    (pages / f"{name}.md").write_text(on_the_site(page, f"notebooks/{name}.ipynb"), "utf-8")

    headline = next((cell for cell in cells if _is_tagged(cell, "headline")), None)
    finding = [f"### [{title.lstrip('# ')}](/{name}.md)", rest.split("\n\n")[1]]
    if headline:
        figure = next(_outputs(headline, name, root, pages), "")
        # On the front page it stands beside the other papers' first figures.
        finding.append(re.sub(r"\*\*Figure \d+\.\*\* ", "", figure).replace(' id="', f' id="{name}-'))
    return "\n\n".join([*finding, _conclusions(root / "data/derived" / name / "conclusions.csv")])


def write_guide(name: str, root: Path, pages: Path) -> None:
    notebook = _offer(name, root, pages)
    title, _, rest = notebook.cells[0].source.partition("\n\n")
    notebook.cells[0].source = "\n\n".join([title, _download(name, "../"), rest])
    cells = []
    figures = 0
    for cell in notebook.cells:
        cells.append(cell)
        if cell.cell_type == "markdown":
            cell.source = on_the_site(cell.source, f"notebooks/{name}.ipynb")
        for output in list(cell.get("outputs", ())):
            if "image/png" in output.get("data", {}):
                figures += 1
                cell.outputs.remove(output)
                file = Path("figures", name, f"figure_{figures}.png")
                alt = f"Figure {figures}: the plot that the code above draws"
                shown = _picture(output, file, alt, root, pages, "../") + _data_link(
                    name, str(figures), pages, "../"
                )
                cells.append(nbformat.v4.new_markdown_cell(f"<figure>{shown}</figure>"))
    notebook.cells = cells
    nbformat.write(notebook, pages / f"{name}.ipynb")


def _offer(name: str, root: Path, pages: Path) -> NotebookNode:
    """Read a notebook, and copy it and its tables for downloading."""
    copy = pages / "files/notebooks" / f"{name}.ipynb"
    copy.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(root / "notebooks" / f"{name}.ipynb", copy)
    script = f"window.notebookText = {json.dumps(copy.read_text('utf-8'))};\n"  # for saveFromDisk, in site.js
    copy.with_suffix(".ipynb.js").write_text(script, "utf-8")
    if (tables := root / "data/derived" / name).is_dir():
        shutil.copytree(tables, pages / "files/data" / name)
    return nbformat.read(copy, 4)


def _offered(file: str, words: str) -> str:
    return f'<p class="offer"><a href="{file}" download>{words}</a></p>'


def _download(name: str, to_the_top: str) -> str:
    return _offered(f"{to_the_top}notebooks/{name}.ipynb", "Download this notebook")


def _data_link(name: str, figure: str, pages: Path, to_the_top: str = "", remark: str = "") -> str:
    file = f"data/{name}/figure_{figure}.csv"
    if not (pages / "files" / file).exists():
        return ""
    return _offered(to_the_top + file, f"Download the data behind this figure{remark}")


def _is_tagged(cell: NotebookNode, tag: str) -> bool:
    return tag in cell.metadata.get("tags", ())


def _fenced(text: str, language: str) -> str:
    fence = "`" * (3 + text.count("`"))  # longer than any run of backticks inside
    return f"{fence}{language}\n{text}\n{fence}"


def _code(cell: NotebookNode, links: dict[str, str]) -> str:
    code = _fenced(cell.source, "python")
    if _is_tagged(cell, "method"):
        return code
    if links:
        anchors = ", ".join(f'<a href="{address}"><code>{name}</code></a>' for name, address in links.items())
        code += f'\n\n<p class="offer">The source of {anchors}</p>'
    label = "Parameters" if _is_tagged(cell, "parameters") else "Code"
    return f'<details class="code"><summary>{label}</summary>\n\n{code}\n\n</details>'


def _outputs(cell: NotebookNode, name: str, root: Path, pages: Path) -> Iterator[str]:
    outputs = iter(cell.outputs)
    for output in outputs:
        data = output.get("data", {})
        if "image/png" in data:  # Report.figure follows each image with its caption
            yield _figure(output, next(outputs).data["text/markdown"], name, root, pages)
        elif "text/markdown" in data:
            yield data["text/markdown"]
        else:
            yield _fenced(data.get("text/plain", output.get("text", "")), "text")


def _picture(
    output: NotebookNode, file: Path, alt: str, root: Path, pages: Path, to_the_top: str = ""
) -> str:
    """The output's image, which a phone replaces by its narrow form if the build made one."""
    copy = pages / "files" / file
    copy.parent.mkdir(parents=True, exist_ok=True)
    copy.write_bytes(base64.b64decode(output.data["image/png"]))
    about = output.metadata.get("image/png", {})
    size = f' width="{about["width"]}" height="{about["height"]}"' if "width" in about else ""
    image = f'<img src="{to_the_top}{file.as_posix()}" alt="{escape(alt)}"{size}>'

    source = ""
    if (narrow := root / for_a_phone(file)).exists():
        for_a_phone(copy).parent.mkdir(exist_ok=True)
        shutil.copyfile(narrow, for_a_phone(copy))
        height, width = (pixels // DENSITY for pixels in imread(narrow).shape[:2])
        address = to_the_top + for_a_phone(file).as_posix()
        source = f'<source media="{PHONE}" srcset="{address}" width="{width}" height="{height}">'
    return f'<div class="picture"><picture>{source}{image}</picture></div>'


def _figure(output: NotebookNode, caption: str, name: str, root: Path, pages: Path) -> str:
    anchor = output.data["text/plain"].lower().replace(" ", "-")
    about = output.metadata["image/png"]
    file = Path("figures", name, f"{about.get('name', anchor)}.png")
    image = _picture(output, file, about["alt"], root, pages)
    slider = ""
    if frames := about.get("frames"):
        folder = f"figures/{name}/{about['name']}_frames"
        shutil.copytree(root / folder, pages / "files" / folder, dirs_exist_ok=True)
        slider = _slider(folder, **frames)
    remark = ", as it is before the slider moves" if frames else ""
    data = _data_link(name, about.get("name", ""), pages, remark=remark)
    return f'<figure id="{anchor}">{image}{slider}<figcaption>\n\n{caption}\n\n{data}</figcaption></figure>'


def _slider(folder: str, setting: str, values: list[float], start: float) -> str:
    label = escape(setting.replace("_", " "))
    return (
        f'<label class="slider" data-folder="{folder}" data-values="{json.dumps(values)}">{label} '
        '<input type="range" autocomplete="off" '
        f'min="0" max="{len(values) - 1}" value="{values.index(start)}"> '
        f"<output>{start:g}</output></label>"
    )


def _conclusions(path: Path) -> str:
    if not path.exists():  # an earlier release built this paper
        return ""
    rows = [f"| {plain(row.conclusion)} | {row.verdict} |" for row in pd.read_csv(path).itertuples()]
    return "\n".join(["| the report concludes | our verdict |", "| :--- | :--- |", *rows])
