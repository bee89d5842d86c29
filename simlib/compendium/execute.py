"""Run one notebook with papermill, on this Python, and strip what differs from run to run."""

import json
import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbformat import NotebookNode
from traitlets.config import Config

from simlib._base.progress import watched

from . import IS_CHECKOUT, ROOT

LONGEST_SOCKET_FOLDER = 80  # bytes; a socket's whole path may have about 100
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


class NotebookError(RuntimeError):
    """A cell raised an exception."""


def execute(source: Path, out: Path, parameters: dict[str, Any], root: Path) -> None:
    """Write the executed notebook, its tables and its figures under `out`."""
    notebook = nbformat.read(source, 4)
    notebook.cells = [cell for cell in notebook.cells if "injected-parameters" not in _tags(cell)]
    notebook.metadata = nbformat.from_dict(METADATA)
    logging.getLogger("papermill").setLevel(logging.ERROR)  # it misreads our parameters' comments, and warns
    # After Ctrl-C two tasks race to shut the kernel down, and the loser would be logged at length.
    logging.getLogger("asyncio").setLevel(logging.CRITICAL)
    guide = f"guides/{source.stem}" if source.parent.name == "guides" else ""
    bar = {"desc": source.stem, "leave": False} if watched() else False

    try:
        with our_kernel(out, root, guide) as config:
            # papermill reads a path as a template, so it gets the notebook itself.
            notebook = papermill.execute_notebook(notebook, None, parameters, progress_bar=bar, config=config)
    except papermill.PapermillExecutionError as error:
        raise NotebookError(
            f"{source.name} failed in cell [{error.exec_count}]: {error.ename}: {error.evalue}"
        ) from error
    except RuntimeError as error:
        raise NotebookError(f"{source.name} could not be run: {error}") from error
    for cell in notebook.cells:
        if any(output.get("ename") == "SystemExit" for output in cell.get("outputs", ())):
            raise NotebookError(
                f"{source.name} stopped early, since cell [{cell.execution_count}] called sys.exit()"
            )
    # papermill answers Ctrl-C by returning the notebook as far as it got.
    if any(cell.metadata.papermill.status != "completed" for cell in notebook.cells):
        raise KeyboardInterrupt

    _normalise(notebook, folds=not guide)
    target = out / source.relative_to(root)
    target.parent.mkdir(parents=True)
    nbformat.write(notebook, target)


@contextmanager
def our_kernel(out: Path, root: Path, guide: str = "") -> Iterator[Config]:
    """Make the kernel called python3 be this Python, with this simlib, writing under `out`.

    It yields the settings with which to start that kernel.
    """
    before = os.environ.get("JUPYTER_PATH")
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "kernels/python3/kernel.json")
        spec.parent.mkdir(parents=True)
        spec.write_text(json.dumps(_kernel_spec(out, root, folder, guide)))
        os.environ["JUPYTER_PATH"] = folder
        try:
            yield _connection(folder)
        finally:
            if before is None:
                del os.environ["JUPYTER_PATH"]
            else:
                os.environ["JUPYTER_PATH"] = before


def _connection(folder: str) -> Config:
    """Socket files, where they can be had. Kernels that start together can pick the same free port."""
    if sys.platform == "win32" or len(os.fsencode(folder)) > LONGEST_SOCKET_FOLDER:
        return Config()
    return Config({"KernelManager": {"transport": "ipc", "ip": str(Path(folder, "kernel"))}})


def _kernel_spec(out: Path, root: Path, scratch: str, guide: str) -> dict[str, Any]:
    environment = {
        "SIMLIB_BATCH": "1",
        "SIMLIB_OUT": str(out),
        "SIMLIB_ROOT": str(root),
        # A paper shows its figures through its Report. A guide leaves that to Jupyter, as a user does.
        "MPLBACKEND": "module://matplotlib_inline.backend_inline" if guide else "agg",
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "IPYTHONDIR": scratch,  # the user's start-up files must not change the outputs
    }
    if IS_CHECKOUT:
        environment["PYTHONPATH"] = str(ROOT)
    command = [sys.executable, "-P", "-m", "ipykernel", "-f", "{connection_file}", "--log-level=CRITICAL"]
    command.append("--IPKernelApp.kernel_class=simlib.compendium._kernel.BatchKernel")
    if guide:
        environment["SIMLIB_GUIDE"] = guide
        command.append("--InlineBackend.figure_formats=retina")
    return {
        "argv": command,
        "display_name": "Python 3",
        "language": "python",
        "interrupt_mode": "signal" if sys.platform == "win32" else "message",
        # Jupyter would read a dollar sign in a path as the start of a variable.
        "env": {name: value.replace("$", "$$") for name, value in environment.items()},
    }


def _tags(cell: NotebookNode) -> list[str]:
    return cell.metadata.get("tags", [])


def _normalise(notebook: NotebookNode, folds: bool) -> None:
    """A paper's code writes its sentences, so JupyterLab `folds` it away, apart from the methods."""
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        tags = _tags(cell)
        cell.metadata = nbformat.from_dict({"tags": tags} if tags else {})
        if cell.cell_type == "code":
            cell.outputs = _joined_streams(cell.outputs)
            if folds and not {"method", "injected-parameters"} & set(tags):
                cell.metadata.jupyter = nbformat.from_dict({"source_hidden": True})


def _joined_streams(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """Printed text arrives in pieces whose sizes depend on timing."""
    joined: list[NotebookNode] = []
    for output in outputs:
        if joined and output.output_type == "stream" and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined
