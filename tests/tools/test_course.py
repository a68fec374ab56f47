"""What a teacher and a reader take away: the course's notebooks, and the book's settings."""

import os
import re
import subprocess
import sys
import tomllib

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pytest
import yaml

import invcal
from invcal.notebook import _slider
from tools import ROOT, BuildError, chapters, pages, pdf, tasks
from tools.chapters import tags
from tools.course import editions, lab_class

CHAPTERS = chapters.lessons()


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_chapter_has_three_to_five_exercises_whose_solutions_check_themselves(name):
    cells = chapters.stored(name).cells
    solutions = [place for place, cell in enumerate(cells) if "solution" in tags(cell)]
    assert 3 <= len(solutions) <= 5
    for number, place in enumerate(solutions, start=1):
        assert f"**{number}. " in cells[place - 1].source
        assert re.search(r"^assert |^terminal\(", cells[place].source, re.M)
        assert cells[place].outputs


def test_each_student_has_other_data_no_solutions_and_a_key_that_fits(tmp_path):
    editions.write(tmp_path)
    lab_class.write(tmp_path, ["student-1", "student-2"], seed=1)
    key = pd.read_csv(tmp_path / "instructor/answer-key.csv", index_col="student")
    assert key.q2_A_estimate.nunique() == 2
    for student, answers in key.iterrows():
        text = (tmp_path / f"assignments/{student}.ipynb").read_text("utf-8")
        assert not re.search("truth|seed|default_rng|invert", text)
        given = {}
        for cell in nbformat.reads(text, 4).cells:
            exec(cell.source if cell.cell_type == "code" else "", given)
        curve = invcal.fit(given["concentration"], given["response"], weights="1/y^2")
        assert curve.invert(given["samples"]["B"]).high == pytest.approx(
            answers.q2_B_high, rel=1e-3
        )
    for role, solved in (("student", False), ("instructor", True)):
        text = (tmp_path / role / "replicates.ipynb").read_text("utf-8")
        assert ("where pens were scarce" in text, "# Your answer" in text) == (solved, not solved)
        assert "**3. Plan a trial." in text


def test_the_students_folder_has_no_page_for_others_and_no_link_to_one(tmp_path):
    editions.write(tmp_path)
    files = {path.stem: path for path in (tmp_path / "student").iterdir()}
    assert {"notation", "reading-a-curve"} <= set(files)
    assert not [name for name in files if re.match("api|benchmarks|teaching|calculator", name)]
    for path in files.values():
        text = path.read_text("utf-8")
        assert set(re.findall(r"\]\(([\w-]+)\.(?:ipynb|md)", text)) <= set(files), path.name
        assert path.suffix == ".ipynb" or not re.search(r"```\{|\{\w+\}`", text), path.name


def test_an_explorers_frame_lands_on_its_axes_and_leaves_no_trace():
    fig = plt.figure(figsize=(2, 1))
    ax = fig.add_axes((0, 0, 1, 1), xscale="log", xlim=(1, 100), ylim=(0, 4))
    _slider.freeze(fig)
    frame = _slider.frame(fig, lambda top: ax.plot([10, 100], [0, top]) and "Some\n words", 3)
    assert 'd="M72.0 72.0L144.0 18.0"' in frame["svg"]
    assert (frame["text"], len(ax.lines)) == ("Some words", 0)
    plt.close(fig)


def test_the_repositorys_buttons_come_from_the_environment_alone():
    assert not re.search("repository_|binder", str(pages.configuration({})))
    with pytest.raises(BuildError, match="OWNER/NAME"):
        pages.configuration({"BOOK_REPOSITORY": "owner/name"})


def test_the_conda_environment_has_the_packages_requirements():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    wanted = {*project["dependencies"], *extras["notebooks"], *extras["app"], *extras["lab"]}
    wanted.remove("invcal[app,notebooks]")
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))["dependencies"]
    names = {entry.replace("matplotlib-base", "matplotlib") for entry in conda + pip["pip"]}
    assert names == wanted | {"python=3.12", "pip", "."}  # Binder reads only that form of version.


def test_the_citation_and_the_readmes_picture_are_current():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == invcal.__version__
    assert tasks.PICTURE.read_bytes() == tasks.first_picture(chapters.stored("index"))


def test_without_tex_the_pdf_task_names_what_is_missing(monkeypatch):
    monkeypatch.setenv("PATH", os.devnull)
    with pytest.raises(BuildError, match=r"texlive-xetex latexmk .* fonts-freefont-otf"):
        pdf.build()


def test_a_bad_number_of_students_is_refused():
    command = [sys.executable, ROOT / "run.py", "course", "--students", "-3"]
    outcome = subprocess.run(command, capture_output=True, text=True)
    assert (outcome.returncode, "whole number" in outcome.stderr) == (2, True)
