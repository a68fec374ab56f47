"""The package as others install it, and the promises about its shape."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from itertools import chain

import pytest
from packaging.requirements import Requirement

import invcal

from .support import ROOT

USE = """
import invcal
print(invcal.__file__)
assert all(len(invcal.datasets.load(name)) for name in invcal.datasets.names())
print(invcal.fit([0, 1, 2, 3], [0.1, 0.9, 2.1, 2.9]).invert(1.5).estimate)
"""


def call(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_package_loads_its_data_and_runs_the_readmes_examples(tmp_path, route):
    project, target = tmp_path / "project", tmp_path / "installed"
    for folder in ("lib", "data"):
        shutil.copytree(ROOT / folder, project / folder)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, project)
    if route == "wheel":
        call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", cwd=project)
        source = str(next(project.glob("dist/*.whl")))
    else:
        if not shutil.which("git"):
            pytest.skip("git is not installed")
        git = ["git", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
        for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "Copy"]):
            call(*git, *words, cwd=project)
        source = f"git+{project.as_uri()}"
    offline = ["--no-index", "--no-deps", "--no-build-isolation"]
    call(sys.executable, "-m", "pip", "install", "-q", *offline, "--target", str(target), source)
    environment = {**os.environ, "PYTHONPATH": str(target)}
    where, estimate = call(sys.executable, "-c", USE, cwd=tmp_path, env=environment).splitlines()
    assert where.startswith(str(target))
    assert float(estimate) == pytest.approx(1.5)
    if route == "wheel":
        lines = re.findall(r"^invcal ([^#\n]*)", (ROOT / "README.md").read_text("utf-8"), re.M)
        for line in lines:
            call(sys.executable, "-m", "invcal", *line.split(), cwd=tmp_path, env=environment)
        assert "Plate map" in (tmp_path / "plate.html").read_text("utf-8")


def test_the_source_archive_is_the_whole_project_and_its_wheel_credits_the_data(tmp_path):
    call(sys.executable, "-m", "hatchling", "build", "-t", "sdist", "-d", str(tmp_path), cwd=ROOT)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        names = {name.partition("/")[2] for name in archive.getnames()}
        archive.extractall(tmp_path / "unpacked", filter="data")
    assert {"run.py", "requirements.txt", "_toc.yml", "book/zinc.md", "tools/tasks.py"} <= names
    if (ROOT / ".git").exists():
        assert set(call("git", "ls-files", cwd=ROOT).splitlines()) <= names

    project = next((tmp_path / "unpacked").iterdir())
    call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", cwd=project)
    wheel = zipfile.Path(next(project.glob("dist/*.whl")))
    about = wheel / f"invcal-{invcal.__version__}.dist-info"
    assert "credit its source" in (about / "licenses/data/NOTICE.md").read_text(encoding="utf-8")
    assert not re.search(r"\]\((?!https://)", (about / "METADATA").read_text(encoding="utf-8"))


def test_a_plain_estimate_imports_nothing_heavy():
    script = "import invcal, sys; invcal.fit([0, 1, 2], [0, 1, 3]).invert(1); print(*sys.modules)"
    loaded = set(call(sys.executable, "-c", script).split())
    assert not loaded & {"pandas", "matplotlib", "scipy.stats", "scipy.optimize"}


def test_the_lock_names_no_index_and_satisfies_the_package():
    lock = (ROOT / "requirements.txt").read_text("utf-8")
    assert not re.search("://|^-", lock, re.M)
    pins = [Requirement(line) for line in lock.splitlines()]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    for wanted in map(Requirement, chain(project["dependencies"], *extras.values())):
        if wanted.name != "invcal":
            versions = [next(iter(p.specifier)).version for p in pins if p.name == wanted.name]
            assert versions, f"{wanted.name} is not in the lock."
            assert all(version in wanted.specifier for version in versions)


# The last is the rest.
BUDGETS = {"_estimators": 13_212, "_app": 10_568, "papers": 3_824, "": 1_396}


def test_each_part_keeps_to_its_budget_of_lines():
    package, sizes = ROOT / "lib/invcal", dict.fromkeys(BUDGETS, 0)
    modules = list(package.rglob("*.py"))
    for path in modules:
        part = path.relative_to(package).parts[0]
        sizes[part if part in sizes else ""] += len(path.read_text("utf-8").splitlines())
    assert sum(BUDGETS.values()) <= 29_000 and len(modules) < 150
    assert all(sizes[part] < most for part, most in BUDGETS.items()), sizes
