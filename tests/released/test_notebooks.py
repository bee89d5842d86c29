"""People work in copies of the released notebooks, so those must keep running."""

import json
import shutil
from pathlib import Path

import pytest

from simlib.compendium.build import build

NOTEBOOKS = sorted(Path(__file__).parents[1].glob("data/released/*/notebooks/*.ipynb"))
SMALL = {
    "census": {"runs": "20", "study_runs": "10", "imputations": "2"},
    "sequential": {"runs": "50", "study_runs": "40"},
    "taxometric": {"runs": "20", "replications": "3", "cases": "300"},
}


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: f"{path.parents[1].name}-{path.stem}")
def test_a_released_notebook_runs_into_a_folder_that_its_release_built(path, root, tmp_path, one_core):
    project = tmp_path / "project"
    for folder in ("published", "examples"):
        shutil.copytree(root / "data" / folder, project / "data" / folder)
    shutil.copytree(path.parent, project / "notebooks")
    tables = tmp_path / "out/data/derived" / path.stem
    tables.mkdir(parents=True)
    shutil.copy(path.parents[1] / "build.json", tables)

    list(build([path.stem], SMALL[path.stem], tmp_path / "out", project))

    assert (tables / "claims.csv").exists()
    manifest = json.loads((tables / "build.json").read_text())
    assert set(json.loads((path.parents[1] / "build.json").read_text())) <= set(manifest)
