"""The book as a PDF, from the stored notebooks, by XeLaTeX."""

import re
import shutil
import subprocess
from pathlib import Path

import nbformat

from . import BUILD, BuildError, chapters, pages

# Each of Debian's packages, with a program or a TeX file by which to tell that it is there.
_PROGRAMS = {"texlive-xetex": "xelatex", "latexmk": "latexmk"}
_FILES = {
    "texlive-latex-extra": "tabulary.sty",
    "texlive-fonts-recommended": "pzdr.tfm",
    "fonts-freefont-otf": "FreeSerif.otf",
}


def missing_packages() -> list[str]:
    def found(name: str) -> bool:
        search = shutil.which("kpsewhich")
        return bool(search and subprocess.run([search, name], capture_output=True).stdout)

    programs = [package for package, name in _PROGRAMS.items() if not shutil.which(name)]
    return programs + [package for package, name in _FILES.items() if not found(name)]


def build() -> Path:
    if missing := missing_packages():
        raise BuildError(
            f"A PDF needs TeX. On Debian or Ubuntu, install these: {' '.join(missing)}\n"
            "Elsewhere, a full TeX Live has them all."
        )
    print("==> Writing LaTeX")
    index, changed = chapters.stored("index"), BUILD / "pdf-index.ipynb"
    for cell in index.cells:  # Otherwise each of its sections would be a chapter.
        cell.source = re.sub(r"(?m)^## (.*)", r"```{rubric} \1\n```", cell.source)
    BUILD.mkdir(exist_ok=True)
    nbformat.write(index, changed)
    folder = pages.compile_book({"index": changed}, BUILD / "pdf-source", "latex")
    print("==> Typesetting")
    command = ["latexmk", "-xelatex", "-interaction=nonstopmode", "-halt-on-error", "book.tex"]
    if subprocess.run(command, cwd=folder, capture_output=True).returncode:
        raise BuildError(f"TeX stopped; the end of {folder / 'book.log'} says why.")
    return Path(shutil.copy(folder / "book.pdf", BUILD / "reading-the-curve-backwards.pdf"))
