"""What a user sees in Jupyter. The build cannot see it, since it has no inline back end and no widgets."""

import os
import shutil

import nbclient
import nbformat
import pytest

from simlib.compendium.explorer import HINT

pytestmark = pytest.mark.xdist_group("live kernel")  # so that the cells are run once

WIDGET = "application/vnd.jupyter.widget-view+json"
CELLS = {
    "imports": """
import time, numpy as np, pandas as pd, matplotlib as mpl, matplotlib.pyplot as plt
from simlib import census, sequential, taxometric
from simlib._base.progress import progress
from simlib.compendium.report import Report
mpl.rcParams.update({"font.size": 14, "axes.spines.top": True})
before = dict(mpl.rcParams)
rng = np.random.default_rng(1)
sample = taxometric.ContinuousPopulation(0.3).sample(400, rng=1)
rates = pd.DataFrame({"old": 1, "new": ["a", "b"], "rate": [0.9, 0.1]})
recoder = census.from_crosswalk(rates, "old", "new", rates="rate")
""",
    "first plot": "taxometric.maxcov(sample).plot()",
    "grid of plots": "taxometric.analyze(sample, rng=1, samples=3).plot()",
    "own plot": "plt.plot([1, 2]);",
    "experiment plot": "sequential.experiment_test(rng.normal(size=500), rng.random(500) < 0.5).plot()",
    "census plot": "census.pool_shares(recoder.impute(pd.DataFrame({'old': [1] * 50}), rng=1)).plot()",
    "kept plot": "ax = recoder.plot()",
    "plot of an earlier cell": "ax",
    "result": "recoder",
    "report": "report = Report('sequential')",
    "log plot": """
ax = plt.subplots()[1]
ax.semilogy([1, 100])
ax.figure.canvas.draw()
tick = ax.get_yticklabels()[1]
assert tick.get_parse_math() and tick.get_window_extent().width < 60
""",
    "settings": """
changed = [name for name in before if mpl.rcParams[name] != before[name]]
assert set(changed) <= {"backend", "interactive"} and mpl.is_interactive(), changed
""",
    "loop that ends early": """
for step in progress(range(100), 100, "runs"):
    time.sleep(0.3)
    if step == 5:
        break
""",
    "file beside the notebook": "assert report.input('mine.csv').read_text() == 'x'",
    "sliders": """
from simlib.compendium import explorer
from unittest.mock import patch

def draw(slope):
    if slope == 3:
        raise ValueError("too steep")
    return plt.plot([0, slope])[0].axes

with patch.object(explorer, "show", wraps=explorer.show) as show:
    report.explore(draw, "A line.", slope=(1, 0, 5, 1))
(slider,) = show.call_args.args[0].children
slider.value = 2
""",
    "impossible sliders": """
with patch.object(explorer, "show", wraps=explorer.show) as show:
    report.explore(draw, "A line.", slope=(1, 0, 5, 1))
show.call_args.args[0].children[0].value = 3
""",
}


def run(cells, folder, **variables):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code) for code in cells.values()])
    ours = {name: value for name, value in os.environ.items() if not name.startswith(("SIMLIB", "MPLBACK"))}
    ours |= {"SIMLIB_OUT": str(folder), "IPYTHONDIR": str(folder), **variables}
    client = nbclient.NotebookClient(notebook, kernel_name="python3", store_widget_state=False)
    client.execute(env=ours, cwd=folder)
    return {name: cell.outputs for name, cell in zip(cells, notebook.cells)}


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    (folder / "mine.csv").write_text("x")
    return run(CELLS, folder)


def shown(outputs, kind):
    return [output.data[kind] for output in outputs if kind in output.get("data", {})]


@pytest.mark.parametrize("cell", [name for name in CELLS if "plot" in name])
def test_every_plot_shows_once_and_no_axes_are_named(cell, outputs):
    assert len(shown(outputs[cell], "image/png")) == 1
    assert not any("<Axes" in text for text in shown(outputs[cell], "text/plain"))


def test_a_result_shows_as_a_table(outputs):
    assert "<table" in shown(outputs["result"], "text/html")[0]


def test_nothing_is_red_and_only_sliders_are_widgets(outputs):
    for name, cell in outputs.items():
        assert not [output for output in cell if output.get("name") == "stderr"], name
        assert bool(shown(cell, WIDGET)) == ("sliders" in name)


def test_a_loop_that_ends_early_erases_its_bar(outputs):
    assert shown(outputs["loop that ends early"], "text/plain") == [""]


def test_sliders_leave_the_last_picture_and_its_settings_in_the_saved_notebook(outputs):
    cell = outputs["sliders"]
    assert len(shown(cell, "image/png")) == 1
    assert shown(cell, "text/markdown") == ["**Figure 1.** A line. Drawn with slope = 2."]
    assert HINT in shown(cell, "text/plain") and HINT in shown(cell, "text/html")[0]


def test_sliders_say_why_they_cannot_draw(outputs):
    assert "too steep" in shown(outputs["impossible sliders"], "text/markdown")[0]


def test_only_the_call_that_compiles_says_so(tmp_path):
    call = "from simlib import sequential; path = sequential.spacings_path(range(30), range(11))"
    cells = run({"first": call, "second": call}, tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
    assert ["compiling" in text for text in shown(cells["first"], "text/plain")] == [True]
    assert cells["second"] == []


@pytest.mark.parametrize("name", ["census", "sequential", "taxometric"])
def test_a_papers_sliders_need_only_its_first_two_cells(name, root, tmp_path):
    path = shutil.copy(root / f"notebooks/{name}.ipynb", tmp_path)
    code = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    sliders = {f"sliders {i}": source for i, source in enumerate(code) if "report.explore(" in source}
    outputs = run({"parameters": code[0], "set-up": code[1], **sliders}, tmp_path)
    assert sliders and all(
        shown(outputs[name], WIDGET) and shown(outputs[name], "image/png") for name in sliders
    )
