"""The build and the check, on a project of one tiny notebook."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from jupyter_client.manager import start_new_kernel

from notebook_check import problems
from simlib.compendium._staging import sweep
from simlib.compendium.build import build
from simlib.compendium.execute import NotebookError, our_kernel

pytestmark = pytest.mark.xdist_group("build")  # so that the project is built once

PARAMETERS = (
    'n = 3  # 0 to 9: a = sign is harmless here\nlabel = "a"  # text: any\npause = 0  # 0 to 99: seconds'
)
BODY = """import time, pandas as pd, matplotlib.pyplot as plt
from simlib.compendium.report import Report
report = Report("tiny")
printed = report.published("table", "item").value
report.table("hidden", pd.DataFrame({"label": label, "x": printed.astype(float) * n}))
report.figure("line", plt.plot([0, n])[0].axes, "A line.")
time.sleep(pause)
float(printed.iloc[0]) / n"""
# Cells that papermill and nbval would treat differently, left to themselves.
AWKWARD = ["plt.plot([0, 1]);", "", "_ + 1"]


def snapshot(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    (folder / "data/published/tiny").mkdir(parents=True)
    (folder / "data/published/tiny/table.csv").write_text("item,value\na,6\nb,7\n")
    cells = [
        nbformat.v4.new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}),
        *map(nbformat.v4.new_code_cell, [BODY, *AWKWARD]),
    ]
    (folder / "notebooks").mkdir()
    nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / "notebooks/tiny.ipynb")
    list(build([], {}, folder, folder))
    return folder


@pytest.fixture
def project(built, tmp_path):
    return shutil.copytree(built, tmp_path / "project")


def test_a_rebuild_changes_no_byte(built, project):
    list(build([], {}, project, project))
    assert snapshot(project) == snapshot(built)


def test_parameters_go_to_their_own_folder_with_their_types(built, project):
    (notebook,) = build(["tiny"], {"n": "2", "label": "007"}, root=project)
    table = pd.read_csv(notebook.parents[1] / "data/derived/tiny/hidden.csv", dtype={"label": str})
    assert table.label[0] == "007" and table.x.tolist() == [12, 14]
    shutil.rmtree(project / "build")
    assert snapshot(project) == snapshot(built)
    with pytest.raises(ValueError, match="committed outputs"):
        list(build([], {"n": "2"}, project, project))


def test_an_edited_default_replaces_nothing_until_it_is_adopted(project):
    notebook = project / "notebooks/tiny.ipynb"
    notebook.write_text(notebook.read_text().replace("n = 3 ", "n = 2 "))
    before = snapshot(project)
    with pytest.raises(ValueError, match="n is 2, and was 3.*delete data/derived/tiny/build.json"):
        list(build([], {}, project, project))
    assert snapshot(project) == before

    (project / "data/derived/tiny/build.json").unlink()
    list(build([], {}, project, project))
    assert pd.read_csv(project / "data/derived/tiny/hidden.csv").x.tolist() == [12, 14]


def test_a_failed_run_leaves_the_previous_one_whole(built, project, tmp_path):
    out = shutil.copytree(built, tmp_path / "out")
    with pytest.raises(NotebookError, match="ZeroDivisionError"):
        list(build([], {"n": "0"}, out, project))
    assert snapshot(out) == snapshot(built)


PAUSED_BUILD = """
import os, signal, sys
from pathlib import Path
from simlib.compendium.build import build

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    list(build([], {"n": "5", "pause": "60"}, *map(Path, sys.argv[1:])))
except KeyboardInterrupt:
    sys.exit(130)
"""


@contextmanager
def paused_build(out, project):
    with subprocess.Popen(
        [sys.executable, "-c", PAUSED_BUILD, out, project], stderr=subprocess.PIPE
    ) as process:
        while not list(out.glob(".staging-*/figures/tiny/line.png")) and process.poll() is None:
            time.sleep(0.1)
        assert process.poll() is None
        yield process


def test_an_interrupted_run_leaves_the_previous_one_whole(built, project, tmp_path):
    out = shutil.copytree(built, tmp_path / "out")
    with paused_build(out, project) as process:
        process.send_signal(signal.SIGINT)
        assert process.stderr.read() == b""
    assert process.returncode == 130 and snapshot(out) == snapshot(built)


def test_a_killed_builds_folder_is_cleared_and_a_running_builds_is_not(built, project, tmp_path):
    out = shutil.copytree(built, tmp_path / "out")
    with paused_build(out, project) as process:
        list(build([], {}, out, project))
        left_alone = list(out.glob(".staging-*/figures/tiny/line.png"))
        process.kill()
    assert len(left_alone) == 1 and left_alone[0].exists()
    list(build([], {}, out, project))
    assert snapshot(out) == snapshot(built) and not list(out.glob(".staging-*"))


KILLED_SWAP = """
import os, sys
from pathlib import Path
from simlib.compendium._staging import publish, staging

out, moves_left, rename = Path(sys.argv[1]), iter(range(int(sys.argv[2]))), Path.rename
Path.rename = lambda a, b: os._exit(9) if next(moves_left, None) is None else rename(a, b)
with staging(out) as staged:
    for name in "ab":
        (staged / name).write_text("new")
    publish(staged, out, [Path("a"), Path("b")])
"""


@pytest.mark.parametrize("moves", range(4))
def test_a_swap_that_was_killed_is_undone_by_the_next_build(moves, tmp_path):
    for name in "ab":
        (tmp_path / name).write_text("old")
    assert subprocess.run([sys.executable, "-c", KILLED_SWAP, tmp_path, str(moves)]).returncode == 9
    sweep(tmp_path)
    assert snapshot(tmp_path) == {Path("a"): b"old", Path("b"): b"old"}


@pytest.mark.parametrize("name", ["run{1}", "{n} $HOME ${PATH} $$ [a] %s é"])
def test_any_name_will_do_for_a_folder(built, name, tmp_path, capfd):
    project = shutil.copytree(built, tmp_path / name / "project")
    list(build([], {}, tmp_path / name / name, project))
    assert snapshot(tmp_path / name / name).items() <= snapshot(built).items()
    assert (tmp_path / name / name / "data/derived/tiny/hidden.csv").exists()
    assert capfd.readouterr() == ("", "")


def test_only_a_running_cell_is_interrupted(project, tmp_path):
    with our_kernel(tmp_path, project):
        manager, client = start_new_kernel(kernel_name="python3")
    try:
        client.execute_interactive("import subprocess; worker = subprocess.Popen(['sleep', '60'])")
        assert manager.kernel_spec.interrupt_mode == "message"
        # An interrupt could reach the next cell late. A reply on its channel shows that it has been handled.
        for request in ("interrupt_request", "kernel_info_request"):
            client.control_channel.send(client.session.msg(request))
        assert client.get_control_msg(timeout=60)["msg_type"] == "kernel_info_reply"
        reply = client.execute_interactive("import time; time.sleep(1); assert worker.poll() is None")
        assert reply["content"]["status"] == "ok"
        reply = client.execute_interactive(
            "print(flush=True); time.sleep(60)",
            output_hook=lambda message: message["msg_type"] == "stream" and manager.interrupt_kernel(),
        )
        assert reply["content"]["ename"] == "KeyboardInterrupt"
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_a_failure_while_swapping_is_undone(built, project, tmp_path, monkeypatch):
    out, rename = shutil.copytree(built, tmp_path / "out"), Path.rename
    monkeypatch.setattr(
        Path, "rename", lambda a, b: rename(a, "/nowhere/x" if a == out / "notebooks/tiny.ipynb" else b)
    )
    with pytest.raises(OSError):
        list(build([], {"n": "5"}, out, project))
    assert snapshot(out) == snapshot(built)


def test_a_users_own_files_are_not_replaced(project, tmp_path):
    (tmp_path / "out/figures/tiny").mkdir(parents=True)
    with pytest.raises(ValueError, match="not made by simlib"):
        list(build([], {}, tmp_path / "out", project))


@pytest.mark.parametrize(
    "table, expected",
    [
        ("a,6\nb,7", []),
        ("a,6\nb,7.001", ["hidden.csv differs"]),
        ("a,9\nb,7", ["nbval", "hidden.csv differs"]),
    ],
)
def test_the_check_fails_when_a_result_changes(project, tmp_path, table, expected):
    (project / "data/published/tiny/table.csv").write_text(f"item,value\n{table}\n")
    (scratch := tmp_path / "scratch").mkdir()
    assert [problem.split(":")[0] for problem in problems(project, "tiny", scratch)] == expected


def test_make_rebuilds_exactly_what_is_out_of_date(root, tmp_path):
    for part in ("simlib", "notebooks", "data", "figures"):
        shutil.copytree(root / part, tmp_path / part)
    for part in ("Makefile", "pyproject.toml", "requirements.lock"):
        shutil.copy(root / part, tmp_path)
    names = [
        path.relative_to(root / "notebooks").with_suffix("") for path in root.glob("notebooks/**/*.ipynb")
    ]
    for stamp in (".venv/.simlib", *(f"build/{name}.stamp" for name in names)):
        (tmp_path / stamp).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / stamp).touch()

    def plan(*arguments, **environment):
        command, environment = ["make", "--dry-run", *arguments], {"PATH": os.environ["PATH"], **environment}
        lines = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).splitlines()
        return [line for line in lines if "simlib build" in line]

    assert plan() == []
    assert plan("-W", "data/published/census/table_3_1_1.csv") == [
        'exec ".venv/bin/python" -m simlib build census'
    ]
    assert len(plan("-W", "simlib/_base/style.py")) == len(names)
    assert len(plan("-W", "notebooks/sequential.ipynb")) == 1
    assert plan(CONDA_DEFAULT_ENV="base", CONDA_PREFIX="/other") == []
    assert plan(CONDA_DEFAULT_ENV="simlib", CONDA_PREFIX="/conda")[0].startswith('exec "/conda/bin/python"')
    shutil.rmtree(tmp_path / "figures/taxometric")
    assert len(plan()) == 1


def test_a_users_matplotlibrc_changes_no_byte(built, project, tmp_path, monkeypatch):
    (tmp_path / "matplotlibrc").write_text("lines.linewidth: 9\nsavefig.facecolor: red\nxtick.direction: in")
    monkeypatch.setenv("MATPLOTLIBRC", str(tmp_path / "matplotlibrc"))
    list(build([], {}, project, project))
    assert snapshot(project) == snapshot(built)


def test_a_cell_that_exits_is_no_interrupt(project):
    notebook = nbformat.read(project / "notebooks/tiny.ipynb", 4)
    notebook.cells.insert(1, nbformat.v4.new_code_cell("import sys; sys.exit()"))
    nbformat.write(notebook, project / "notebooks/tiny.ipynb")
    with pytest.raises(NotebookError, match=r"called sys.exit\(\)"):
        list(build([], {}, project, project))
