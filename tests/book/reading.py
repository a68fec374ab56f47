"""What a reader gets from an executed chapter."""

import re

from nbformat.v4 import new_notebook

from tools.chapters import tags
from tools.for_page import for_page


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def prose(notebook):
    """The typed and the computed Markdown, in the page's order."""
    parts = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(cell.source)
        parts += [one.get("data", {}).get("text/markdown", "") for one in cell.get("outputs", [])]
    return "\n".join(parts)


def words(notebook):
    """Captions, tables and folds count."""
    return _words(prose(notebook))


def words_in_view(notebook):
    """Those outside folds, tables and code."""
    cells = [cell for cell in notebook.cells if "solution" not in tags(cell)]
    unread = r"(?ms)^:::\{dropdown\}.*?^:::$|<details>.*?</details>|^```.*?^```$|^\|[^\n]*"
    return _words(re.sub(unread, "", prose(new_notebook(cells=cells))))


def _words(text):
    """A formula is one word, and an address is none."""
    text = re.sub(r"(?s)\$\$.*?\$\$( \([\w-]+\))?|\$[^$]*\$", " formula ", text)
    text = re.sub(r"\]\([^)]*\)|</?div[^>]*>|(?m:^\([\w-]+\)=$)", "", text)
    return [word for word in text.split() if re.search(r"\w", word)]


def is_displayed(cell):
    """Whether the page shows a cell's code, at once or under a fold."""
    return cell.cell_type == "code" and not {"remove-input", "remove-cell"} & set(tags(cell))


def displayed_cells(notebook, name):
    return list(filter(is_displayed, for_page(notebook, name, on_screen=True).cells))
