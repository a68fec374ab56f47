"""Draw a chapter's slides from its own aims, figures, equations and summary."""

import base64
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from nbformat import NotebookNode

from .. import chapters, questions
from ..numbering import equation_numbers, number_captions
from .typesetting import plain_text

_EQUATION = re.compile(r"\$\$\n(.*?)\n\$\$ \(([\w-]+)\)", re.S)
_CAPTION = re.compile(r'<div class="figure-caption"[^>]*>\s*(.*?)\s*</div>', re.S)
_FOR_PRIVATE_STUDY = ("Reproducing the paper", "Your own data", "Exercises")
_MOST_LETTERS = 640  # Of bullets on a slide.
_MOST_LINES = 3  # Of equations on a slide.
_MOST_LEAD = 290  # Letters above an equation.


@dataclass
class Equation:
    lead: str  # The words that lead up to it in the chapter.
    tex: str
    number: str

    @property
    def lines(self) -> int:
        return self.tex.count("\\\\") + 1


@dataclass
class Slide:
    """All text is the chapter's Markdown."""

    title: str
    notes: list[str]
    bullets: list[str] = field(default_factory=list)
    equations: list[Equation] = field(default_factory=list)
    picture: bytes = b""
    alt: str = ""
    caption: str = ""


def outline(name: str) -> list[Slide]:
    """The first slide is the chapter's title, with the paragraph that asks its question."""
    notebook = chapters.stored(name)
    number_captions(notebook, name)
    slides: list[Slide] = []
    for part, heading, blocks in _sections(notebook):
        paragraphs = [block for block in blocks if isinstance(block, str)]
        if not slides:
            asking = [text for text in paragraphs if "?**" in text]
            question = asking[0] if asking else ""
            slides.append(Slide(heading, paragraphs, caption=question))
        elif part in ("What you will learn", "Summary"):
            slides += _bulleted(heading, paragraphs)
        elif part not in _FOR_PRIVATE_STUDY:
            slides += _taught(heading, blocks)
    for question in questions.load(name).get("quick", []):
        options = dict(zip("ABCDE", question["options"], strict=False))
        bullets = [f"{letter}. {option['say']}" for letter, option in options.items()]
        notes = [
            f"{letter} is {'right' if option.get('right') else 'wrong'}. {option['why']}"
            for letter, option in options.items()
        ]
        slides.append(Slide("A quick question", notes, bullets, caption=question["ask"]))
    return slides


def _sections(notebook: NotebookNode) -> list[tuple[str, str, list[str | Slide]]]:
    """For each heading: the main heading above it, itself, and its paragraphs and figures."""
    sections: list[tuple[str, str, list[str | Slide]]] = []
    part = ""
    for block in _blocks(notebook):
        if isinstance(block, str) and (heading := re.search(r"(?m)^(#+) (.*)", block)):
            part = heading[2] if len(heading[1]) <= 2 else part
            sections.append((part, heading[2], []))
        else:
            sections[-1][2].append(block)
    return sections


def _blocks(notebook: NotebookNode) -> Iterator[str | Slide]:
    figure = None
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            yield from _paragraphs(cell.source)
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            text = data.get("text/markdown", "")
            if "image/png" in data:
                picture = base64.b64decode(data["image/png"])
                figure = Slide("", [], picture=picture, alt=data["text/plain"])
            elif figure and (caption := _CAPTION.search(text)):
                figure.caption = caption[1]
                yield figure
                figure = None
            else:
                yield from _paragraphs(text)


def _paragraphs(text: str) -> list[str]:
    """Without folded algebra and tables."""
    text = re.sub(r"(?ms)^:::\{dropdown\}.*?^:::$|^<div .*?^</div>", "", text)
    parts = [part.strip() for part in re.split(r"\n\s*\n", text)]
    return [part for part in parts if part and not part.startswith("|")]


def _bulleted(heading: str, paragraphs: list[str]) -> list[Slide]:
    bullets = [item for text in paragraphs for item in re.split(r"(?m)^- ", text)[1:]]
    count = 1 + sum(map(len, bullets)) // _MOST_LETTERS
    size = max(1, -(-len(bullets) // count))
    groups = [bullets[start : start + size] for start in range(0, len(bullets), size)]
    return [Slide(heading, group, group) for group in groups]


def _taught(heading: str, blocks: list[str | Slide]) -> list[Slide]:
    """A slide's notes are the paragraphs since the slide before; the last slide takes the rest."""
    slides: list[Slide] = []
    waiting: list[str] = []
    for block in blocks:
        if isinstance(block, Slide):
            block.title, block.notes = heading, [block.caption, *waiting]
            slides.append(block)
        elif found := _EQUATION.match(block):
            lead = _last_sentences(waiting[-1]) if waiting else ""
            equation = Equation(lead, found[1], equation_numbers()[found[2]])
            shown = slides[-1].equations if slides else []
            # One that only continues a sentence, as after "where", stays with its start if it can.
            room = 2 if lead[:1].islower() and len(lead) < 60 else 1
            lines = sum(one.lines for one in (*shown, equation))
            if not 0 < len(shown) <= room or lines > _MOST_LINES:
                slides.append(Slide(heading, []))
                # The end of the last slide's sentence would make no sense at the top of this one.
                equation.lead = re.sub(r"(?s)^[a-z][a-z]+ .*?\.\s+(?=[A-Z*\[])", "", lead)
            slides[-1].equations.append(equation)
            slides[-1].notes += [*waiting, f"[Equation {equation.number}]"]
        else:
            waiting.append(block)
            continue
        waiting = []
    if slides:
        slides[-1].notes += waiting
    return slides


def _last_sentences(paragraph: str) -> str:
    *earlier, lead = re.split(r"(?<=[.?])\s+(?=[A-Z*\[])", paragraph)
    while earlier and len(plain_text(f"{earlier[-1]} {lead}")) <= _MOST_LEAD:
        lead = f"{earlier.pop()} {lead}"
    return lead
