"""Rebuild reports, replacing the old outputs only when the new ones are complete."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import nbformat

from simlib._base import checks
from simlib._base.storage import read_document, write_document

from . import IS_CHECKOUT, ROOT, guides, parameters, reports
from ._staging import publish, staging, sweep
from .execute import NotebookError, execute

FORMAT = "simlib report"
VERSION = 1


def build(
    names: Sequence[str], given: Mapping[str, str], out: Path | None = None, root: Path = ROOT
) -> Iterator[Path]:
    """Check everything, then build each report in turn and yield its notebook."""
    # A build that was killed in mid-swap may have left a notebook or a manifest out of its place.
    sweep(root)
    names = list(dict.fromkeys(names)) or reports(root)
    known = {}
    for name in names:
        checks.choice("a report", name, reports(root) + guides(root))
        known[name] = parameters.declared(nbformat.read(root / _notebook(name), 4))
    values = parameters.resolve(known, given, root)

    out = (out or _default_folder(given, root)).resolve()
    in_place = out == root.resolve()
    if in_place and given:
        raise ValueError("a run with parameters cannot replace the committed outputs; choose another --out")
    if in_place:
        for name in names:
            _refuse_edited_defaults(root, name, known[name])
    else:
        sweep(out)
        for name in names:
            _refuse_to_overwrite(out, name, values[name])

    out.mkdir(parents=True, exist_ok=True)
    for name in names:
        source = root / _notebook(name)
        before = source.read_bytes()
        with staging(out) as staged:
            for folder in _outputs(name)[:-1]:
                (staged / folder).mkdir(parents=True)
            execute(source, staged, values[name], root)
            defaults = {key: parameter.default for key, parameter in known[name].items()}
            write_document(staged / _manifest(name), FORMAT, VERSION, {"parameters": defaults | values[name]})
            if in_place and source.read_bytes() != before:
                raise NotebookError(f"{source.name} was edited while it ran, and has been left as it is")
            publish(staged, out, _outputs(name))
        yield out / _notebook(name)


def _notebook(name: str) -> Path:
    return Path("notebooks", f"{name}.ipynb")


def _manifest(name: str) -> Path:
    return Path("data/derived", name, "build.json")


def _outputs(name: str) -> list[Path]:
    """Folders, and last the notebook."""
    return [Path("figures", name), Path("data/derived", name), _notebook(name)]


def _default_folder(given: Mapping[str, str], root: Path) -> Path:
    base = root if IS_CHECKOUT else Path("simlib-reports")
    if not given:
        return base
    label = ",".join(f"{name}={value}" for name, value in sorted(given.items()))
    if not re.fullmatch(r"[\w=,.+-]{1,80}", label):
        short_hash = hashlib.sha256(label.encode()).hexdigest()[:8]
        label = "-".join([*sorted(given)[:3], short_hash])
    return base / "build/runs" / label


def _refuse_edited_defaults(root: Path, name: str, known: Mapping[str, parameters.Parameter]) -> None:
    """JupyterLab saves a notebook by itself, so a value that was only tried out can become its default."""
    if not (root / _manifest(name)).exists():
        return
    built = read_document(root / _manifest(name), FORMAT, VERSION, lambda document: document["parameters"])
    edits = [
        f"{key} is {parameter.default!r}, and was {built[key]!r}"
        for key, parameter in known.items()
        if built.get(key, parameter.default) != parameter.default
    ]
    if edits:
        raise ValueError(
            f"the parameters in {_notebook(name)} have been edited since its figures and tables were made: "
            f"{'; '.join(edits)}. Nothing has been replaced. To keep the committed outputs, put the old "
            f"values back, or build elsewhere with `simlib build {name} --out FOLDER`. To make the new "
            f"values the defaults, delete {_manifest(name)} and build again"
        )


def _refuse_to_overwrite(out: Path, name: str, values: Mapping[str, object]) -> None:
    for output in _outputs(name):
        path = out / output
        if path.exists() and not (out / _manifest(name)).exists():
            raise ValueError(
                f"{path} was not made by simlib build, and would be replaced; choose another --out"
            )
        for key, value in values.items():
            if isinstance(value, str) and Path(value).is_relative_to(path):
                raise ValueError(f"{key} is in {path}, which the build replaces; choose another --out")
