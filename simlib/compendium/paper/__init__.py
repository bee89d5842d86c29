"""The site: the papers, the guides, the manual and the reference. It opens from disk, with no network."""

import shutil
import tempfile
from pathlib import Path

try:
    from sphinx.cmd.build import build_main
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "writing the site needs Sphinx; install simlib with its `paper` extra"
    ) from error

from simlib.compendium import ROOT, guides, reports

from . import _ledger, _notebooks, _reference
from ._links import on_the_site
from ._sources import Sources


def write_site(out: Path, root: Path = ROOT) -> Path:
    """Write the site for the notebooks that were built under `root`, and return its front page's path."""
    with tempfile.TemporaryDirectory() as scratch:
        pages = Path(scratch, "pages")
        _write_pages(pages, root)
        # Any warning, such as one for a broken cross-reference, fails the build.
        options = ["--fail-on-warning", "--quiet", "--doctree-dir", str(Path(scratch, "doctrees"))]
        if build_main([*options, str(pages), str(out)]):
            raise ValueError("the site has the faults that are listed above")
    return out / "index.html"


def _write_pages(pages: Path, root: Path) -> None:
    shutil.copytree(ROOT / "docs/site", pages)
    for page in [*ROOT.glob("docs/*.md"), ROOT / "data/README.md"]:
        place = page.relative_to(ROOT).as_posix()
        target = "data.md" if page.name == "README.md" else page.name
        (pages / "manual" / target).write_text(on_the_site(page.read_text("utf-8"), place), "utf-8")

    sources = Sources()
    # A folder that holds a run with other parameters may lack some notebooks, and then ours stand in.
    homes = {name: root if (root / f"notebooks/{name}.ipynb").exists() else ROOT for name in reports(ROOT)}
    homes |= dict.fromkeys(reports(root), root)
    if unbuilt := [name for name, home in homes.items() if not (home / "data/derived" / name).is_dir()]:
        raise ValueError(
            f"the site needs the tables and figures of {', '.join(unbuilt)}. Make them with `simlib build "
            "--out REPORTS`, and then run `python -m simlib.compendium.paper SITE REPORTS`"
        )
    findings = [_notebooks.write_paper(name, home, pages, sources) for name, home in homes.items()]
    (pages / "findings.txt").write_text("\n\n".join(findings), "utf-8")
    (pages / "papers.txt").write_text("```{toctree}\n:maxdepth: 1\n\n" + "\n".join(homes) + "\n```", "utf-8")
    for name in guides(ROOT):
        _notebooks.write_guide(name, root if name in guides(root) else ROOT, pages)

    _ledger.write_claims(homes, pages)
    _reference.write_reference(pages / "reference", sources)
    sources.write(pages / "source")
