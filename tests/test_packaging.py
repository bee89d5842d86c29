import json
import os
import re
import site
import subprocess
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement

import simlib


def python(*arguments, **options):
    return subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, check=True, **options
    ).stdout


def test_the_lock_file_satisfies_the_project_and_conda_uses_it(root):
    project, lock = (
        tomllib.loads((root / "pyproject.toml").read_text())["project"],
        (root / "requirements.lock").read_text(),
    )
    pins = [Requirement(line) for line in lock.splitlines() if not line.startswith("#")]
    versions = {pin.name: str(pin.specifier)[2:] for pin in pins if not pin.marker or pin.marker.evaluate()}
    for wanted in map(
        Requirement, project["dependencies"] + sum(project["optional-dependencies"].values(), [])
    ):
        assert wanted.name == "simlib" or versions[wanted.name] in wanted.specifier
    assert "://" not in lock and all(str(pin.specifier).startswith("==") for pin in pins)
    conda = yaml.safe_load((root / "environment.yml").read_text())
    assert conda["name"] == "simlib" and conda["dependencies"][-1] == {
        "pip": ["--requirement requirements.lock", "--editable ."]
    }
    assert f"python={project['requires-python'][2:]}" in conda["dependencies"]
    assert yaml.safe_load((root / "CITATION.cff").read_text())["version"] == simlib.__version__


@pytest.mark.slow
def test_an_installed_wheel_builds_every_report_and_runs_every_verb(root, tmp_path):
    """simlib comes from the wheel alone; its dependencies are borrowed, so that no network is needed."""
    python("-m", "build", "--no-isolation", "--outdir", tmp_path, root)
    python("-m", "venv", "--without-pip", environment := tmp_path / "environment")
    python(
        "-m", "pip", "--python", environment, "install", "--no-deps", "--no-index", *tmp_path.glob("*.whl")
    )
    (packages,) = environment.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    # Even root cannot write a cache into a folder whose name a file has taken.
    for cache in list(packages.glob("simlib/**/__pycache__")):
        cache.rename(cache.with_name("_moved"))
        cache.touch()
    assert (packages / "simlib/py.typed").exists()
    before = sorted(packages.rglob("*"))

    def run(command):
        # Everything is compiled afresh here, for small inputs, so optimising it would not pay.
        variables = {"PATH": os.environ["PATH"], "HOME": str(tmp_path), "NUMBA_OPT": "1"}
        done = subprocess.run(
            [environment / "bin/simlib", *command.split()],
            cwd=tmp_path,
            env=variables,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert (
        len(
            re.findall(
                "Built", run("build --out out -p seed 2 -p runs 50 -p study_runs 40 -p replications 3")
            )
        )
        == 3
    )
    assert len(list(tmp_path.glob("out/data/derived/*/claims.csv"))) == 3
    run("guide recoding --out mine")
    copy, original = (
        json.loads(path.read_bytes())["cells"]
        for path in (tmp_path / "mine/recoding.ipynb", root / "notebooks/guides/recoding.ipynb")
    )
    assert copy[:-1] == original[:-1]  # the last cell's link to the manual becomes plain text
    site_command = [environment / "bin/python", "-m", "simlib.compendium.paper", "site"]
    refused = subprocess.run(site_command, cwd=tmp_path, capture_output=True, text=True)
    assert refused.returncode == 1 and "Make them with `simlib build --out REPORTS`" in refused.stderr
    assert (packages / "simlib/_bundled/docs/site/conf.py").exists()
    examples = packages / "simlib/_bundled/data/examples"
    assert "categorical" in run(f"taxometrics {examples}/simulated_indicators.csv --out t")
    assert "reject" in run(f"sequential {examples}/flight_delays_2013.csv --value arr_delay --group carrier")
    recode = f"recode {examples}/simulated_double_coded.csv {examples}/simulated_records.csv"
    assert json.loads(run(f"{recode} --old old --new new --json"))["recoded"] == 5000
    assert sorted(packages.rglob("*")) == before
