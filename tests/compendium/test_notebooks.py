import ast

import nbformat
import pandas as pd
import pytest

from notebook_check import problems
from simlib.compendium import claims, conclusions, guides, parameters, reports

each_report = pytest.mark.parametrize("name", reports())
each_notebook = pytest.mark.parametrize("name", reports() + guides())


@pytest.mark.slow
@each_notebook
def test_the_notebook_gives_its_committed_outputs(name, root, tmp_path, one_core):
    assert problems(root, name, tmp_path) == []


@each_notebook
def test_the_outputs_are_quiet_and_every_statement_holds(name, root):
    notebook = nbformat.read(root / f"notebooks/{name}.ipynb", 4)
    kinds = {
        output.get("name", output.output_type)
        for cell in notebook.cells
        for output in cell.get("outputs", ())
    }
    may_print = {"stdout"} if name in guides() else set()
    assert kinds <= {"display_data", "execute_result", *may_print}
    assert "widget" not in str(notebook.metadata) and str(root) not in str(notebook)
    assert name in guides() or pd.read_csv(root / f"data/derived/{name}/checks.csv").holds.all()


@each_notebook
def test_every_parameter_is_used_and_its_default_is_allowed(name, root, monkeypatch):
    monkeypatch.chdir(root)
    notebook = nbformat.read(f"notebooks/{name}.ipynb", 4)
    nodes = [
        n
        for cell in notebook.cells
        if cell.cell_type == "code"
        for n in ast.walk(ast.parse(cell.source))
        if isinstance(n, ast.Name)
    ]
    for key, parameter in parameters.declared(notebook).items():
        uses = [type(node.ctx) for node in nodes if node.id == key]
        assert ast.Load in uses and uses.count(ast.Store) == 1, key
        if parameter.default != "":
            assert str(parameter.parse(str(parameter.default))).endswith(str(parameter.default))


@each_report
def test_the_verdicts_follow_from_the_numbers(name, root):
    table = pd.read_csv(root / f"data/derived/{name}/claims.csv")
    excess = (table.published - table.reproduced).abs() - table.tolerance
    clear = ~(excess.abs() < 1e-5 * table.published.abs().clip(lower=0.1))  # six digits are stored
    assert list(table) == claims.COLUMNS and ((excess <= 0) == (table.verdict == "agrees"))[clear].all()
    assert table.note[table.verdict == "explained"].notna().all()


@each_report
def test_a_paper_judges_five_to_ten_conclusions(name, root):
    table = pd.read_csv(root / f"data/derived/{name}/conclusions.csv")
    assert 5 <= len(table) <= 10 and table.notna().all(axis=None)
    assert set(table.verdict) <= set(conclusions.VERDICTS)
    assert conclusions.OTHER_SETTINGS not in table.evidence.tolist()


@each_report
def test_a_reader_in_jupyterlab_meets_each_sentence_once(name, root):
    cells = nbformat.read(root / f"notebooks/{name}.ipynb", 4).cells
    in_view = [
        c for c in cells if c.cell_type == "code" and not c.metadata.get("jupyter", {}).get("source_hidden")
    ]
    assert in_view and not any(cell.outputs for cell in in_view)
    # The headline figure comes before any code that is not folded away.
    first_figure = next(i for i, cell in enumerate(cells) if "image/png" in str(cell.get("outputs")))
    assert "headline" in cells[first_figure].metadata.tags and first_figure < cells.index(in_view[0])


def test_the_published_tables_are_whole(root):
    def read(name):
        return pd.read_csv(root / f"data/published/{name}.csv")

    runs = read("census/appendix_b_2")
    assert len(runs) == 900 and (runs.ones_1970 + runs.zeros_1970 == 300).all()
    assert read("taxometric/appendix_b").groupby(["p_i", "p_j"]).ngroups == 45
    v = read("sequential/table_5").dropna(subset="lower")
    assert (
        (v.lower + v.upper) / 2 - v["mean"]
    ).abs().max() < 5e-5  # confirms the digits that the scan garbles
