"""A PowerPoint deck for each lecture in book/lectures."""

import io
import re
import textwrap
from collections.abc import Callable
from itertools import groupby
from pathlib import Path
from typing import Any

from PIL import Image
from pptx import Presentation
from pptx.enum.dml import MSO_THEME_COLOR
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.util import Inches, Pt

from .. import BuildError
from ..numbering import chapter_numbers
from . import outline
from .outline import Figure, Slide
from .typesetting import DOTS_PER_INCH, equation_picture, plain_text, runs

CREDIT = "From Reading the Curve Backwards, under CC BY 4.0"

# A wide slide, and the part of it beneath the title, in inches.
_SIZE = (13.333, 7.5)
_LEFT, _TOP, _WIDTH, _HEIGHT = 0.7, 1.5, 11.9, 5.35
_FIGURE_WIDTH, _GAP, _ROW = 7.4, 0.16, 0.52
_POINTS, _SPACING = 22, 18
_OPENING, _TITLE_ONLY = 0, 5  # Layouts of python-pptx's template.
_LIGHT_TABLE = "{3B4B98B0-60AC-42C2-AFA5-B58CD77FA1E5}"  # PowerPoint's "Light Style 1, Accent 1".


def write(folder: Path) -> None:
    print("==> Making the slides")
    folder.mkdir(parents=True)
    for source in outline.sources():
        deck(outline.read(source)).save(str(folder / f"{source.stem}.pptx"))


def deck(slides: list[Slide]) -> Any:
    presentation = _wide_presentation()
    opening, *rest = slides
    presentation.core_properties.title = opening.title
    page = _add(presentation, _OPENING, opening)
    _fill(page.placeholders[1].text_frame, opening.blocks, _POINTS)
    _footer(page, CREDIT, "")
    for number, slide in enumerate(rest, start=2):
        page = _add(presentation, _TITLE_ONLY, slide)
        _lay_out(page, slide)
        chapter = f"Chapter {chapter_numbers()[slide.chapter]}" if slide.chapter else ""
        origin = slide.origin[:1].upper() + slide.origin[1:]
        _footer(page, " · ".join(filter(None, (origin, chapter))), str(number))
    return presentation


def _wide_presentation() -> Any:
    """The titles' look is set in the master, so that a lecturer's own theme can replace it."""
    presentation: Any = Presentation()
    presentation.slide_width, presentation.slide_height = map(Inches, _SIZE)
    master, opening = presentation.slide_master, presentation.slide_layouts[_OPENING]
    for part in (master, *presentation.slide_layouts):
        for shape in part.shapes:
            for place in shape.element.xpath(".//a:off | .//a:ext[@cx]"):
                across = "x" if "x" in place.attrib else "cx"
                place.set(across, str(int(place.get(across)) * 4 // 3))  # The template is 4:3.
    _move(master.placeholders[0], _LEFT, 0.4, _WIDTH, 1.0)
    _move(opening.placeholders[0], _LEFT, 2.6, _WIDTH, 1.0)
    _move(opening.placeholders[1], _LEFT, 3.7, _WIDTH, 2.4)
    master.placeholders[0].text_frame.vertical_anchor = MSO_ANCHOR.TOP
    master.element.xpath("//p:titleStyle/a:lvl1pPr")[0].set("algn", "l")
    master.element.xpath("//p:titleStyle//a:defRPr")[0].attrib.update({"sz": "2600", "b": "1"})
    master.element.xpath("//p:titleStyle//a:schemeClr")[0].set("val", "tx2")
    opening.element.xpath("//a:lvl1pPr")[0].set("algn", "l")
    colour = opening.element.xpath("//a:lvl1pPr//a:schemeClr")[0]
    colour.remove(colour[0])  # Its tint, which is too pale to project.
    properties = presentation.core_properties
    properties.author, properties.last_modified_by, properties.comments = "", "", CREDIT
    return presentation


def _move(shape: Any, *box: float) -> None:
    shape.left, shape.top, shape.width, shape.height = map(Inches, box)


def _add(presentation: Any, layout: int, slide: Slide) -> Any:
    page = presentation.slides.add_slide(presentation.slide_layouts[layout])
    _fill(page.shapes.title.text_frame, [slide.title], 40 if layout == _OPENING else None)
    _fill(page.notes_slide.notes_text_frame, slide.notes)
    return page


def _footer(page: Any, source: str, number: str) -> None:
    for text, left, width in ((source, _LEFT, _WIDTH - 0.7), (number, _LEFT + _WIDTH - 0.6, 0.6)):
        box = page.shapes.add_textbox(*map(Inches, (left, 6.92, width, 0.4)))
        box.text_frame.word_wrap = True
        _fill(box.text_frame, [text], 15)


def _lay_out(page: Any, slide: Slide) -> None:
    """The blocks go one under another, in the room that the figure leaves."""
    width = _place_figure(page, slide.figure) if slide.figure else _WIDTH
    top = page.shapes.title.top.inches + page.shapes.title.height.inches + 0.1
    shapes = []
    for kind, blocks in groupby(slide.blocks, _maker):
        shapes += kind(page, list(blocks), width)
    spare = _TOP + _HEIGHT - top - sum(shape.height.inches for shape in shapes)
    gaps = len(shapes) - 1
    if spare < _GAP * gaps or max(shape.width.inches for shape in shapes) > width + 0.01:
        raise BuildError(f"There is too much on the slide {slide.title!r}; shorten or split it.")
    gap = min(2 * _GAP, spare / max(1, gaps))
    top += (spare - gap * gaps) / (3 if slide.figure else 4)
    for shape in shapes:
        shape.top = Inches(top)
        top += shape.height.inches + gap


def _place_figure(page: Any, figure: Figure) -> float:
    """On the right. A tall one rises beside the title. Returns the width that is left."""
    across, down = Image.open(io.BytesIO(figure.picture)).size
    tall = down > 0.85 * across
    top = 0.3 if tall else _TOP
    height = _TOP + _HEIGHT - top
    scale = min((6.6 if tall else _FIGURE_WIDTH) / across, height / down)
    picture = _picture(page, figure.picture, figure.alt, scale * across)
    picture.left = Inches(_LEFT + _WIDTH - scale * across)
    picture.top = Inches(top + (height - scale * down) / 2)
    width = _WIDTH - scale * across - 0.2
    if tall:
        _move(page.shapes.title, _LEFT, 0.4, width, 1.5)
    return width


def _maker(block: str) -> Callable[[Any, list[str], float], list[Any]]:
    if block.startswith("$$"):
        return _equations
    return _tables if block.startswith("|") else _text


def _equations(page: Any, blocks: list[str], width: float) -> list[Any]:
    pictures = []
    for block in blocks:
        tex = block.strip("$ \n")
        image = equation_picture(tex, _POINTS + 5)
        picture = _picture(page, image, tex, Image.open(io.BytesIO(image)).width / DOTS_PER_INCH)
        picture.left = Inches(_LEFT + 0.05 * width)
        pictures.append(picture)
    return pictures


def _picture(page: Any, image: bytes, alt: str, width: float) -> Any:
    shape = page.shapes.add_picture(io.BytesIO(image), 0, 0, Inches(width))
    shape.element.xpath(".//p:cNvPr")[0].set("descr", alt)
    return shape


def _letter_width(points: int) -> float:
    """In inches. It is generous, because a computer that lacks the font may use a wider one."""
    return 0.55 * points / 72


def _text(page: Any, blocks: list[str], width: float) -> list[Any]:
    """One box for a run of paragraphs, lists and indented commands."""
    paragraphs = [text for block in blocks for text in re.split(r"\n(?=- )", block)]
    letters = int((width - 0.3) / _letter_width(_POINTS))
    lines = sum(len(textwrap.wrap(plain_text(text), letters)) for text in paragraphs)
    height = (1.2 * _POINTS * lines + _SPACING * (len(paragraphs) - 1)) / 72 + 0.1
    box = page.shapes.add_textbox(*map(Inches, (_LEFT, 0, width, height)))
    box.text_frame.word_wrap = True
    _fill(box.text_frame, [text.removeprefix("- ") for text in paragraphs], _POINTS)
    for text, paragraph in zip(paragraphs, box.text_frame.paragraphs, strict=True):
        paragraph.space_after = Pt(_SPACING)
        if text.startswith("- "):
            look = paragraph._p.get_or_add_pPr()
            look.attrib.update({"marL": str(Inches(0.35)), "indent": str(-Inches(0.35))})
            look.append(look.makeelement(f"{{{look.nsmap['a']}}}buChar", {"char": "•"}))
        elif text.startswith("    "):
            paragraph.runs[0].font.name = "Courier New"
    return [box]


def _tables(page: Any, blocks: list[str], width: float) -> list[Any]:
    return [_table(page, block, width - 0.1) for block in blocks]


def _table(page: Any, block: str, room: float) -> Any:
    heads, rules, *body = (line.split("|")[1:-1] for line in block.splitlines())
    rows, points = [[f"**{head.strip()}**" for head in heads], *body], _POINTS - 2
    needed = [
        _letter_width(points) * max(map(_letters, column)) + 0.3
        for column in zip(*rows, strict=True)
    ]
    stretch = max(1, min(1.25, room / sum(needed)))
    box = map(Inches, (_LEFT + 0.1, 0, room, _ROW * len(rows)))
    shape = page.shapes.add_table(len(rows), len(heads), *box)
    shape.table.horz_banding = False
    shape.element.xpath(".//a:tableStyleId")[0].text = _LIGHT_TABLE
    for place, column in enumerate(shape.table.columns):
        column.width = Inches(stretch * needed[place])
        for number, row in enumerate(rows):
            cell = shape.table.cell(number, place)
            cell.vertical_anchor = MSO_ANCHOR.MIDDLE
            _fill(cell.text_frame, [row[place]], points)
            if rules[place].endswith(":"):
                cell.text_frame.paragraphs[0].alignment = PP_ALIGN.RIGHT
            if number == 0:
                cell.fill.solid()
                cell.fill.fore_color.theme_color = MSO_THEME_COLOR.ACCENT_1
                cell.fill.fore_color.brightness = 0.8
    return shape


def _letters(cell: str) -> float:
    """Bold ones count for more."""
    return len(plain_text(cell)) * (1.15 if "**" in cell else 1)


def _fill(frame: Any, paragraphs: list[str], points: int | None = None) -> None:
    for place, markdown in enumerate(paragraphs):
        paragraph = frame.add_paragraph() if place else frame.paragraphs[0]
        for text, style in runs(markdown):
            if not text:
                continue
            run = paragraph.add_run()
            run.text, run.font.size = text, Pt(points) if points else None
            if style == "bold":
                run.font.bold, run.font.color.theme_color = True, MSO_THEME_COLOR.TEXT_2
            elif style:
                run.font.italic = any(letter.isalpha() for letter in text)
            if style in ("_", "^"):
                run.font._element.set("baseline", "30000" if style == "^" else "-25000")
