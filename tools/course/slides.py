"""A PowerPoint deck for each week of the module, and for each chapter that is not in it."""

import io
from pathlib import Path
from typing import Any

from PIL import Image
from pptx import Presentation
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.util import Inches, Pt

from .. import chapters
from ..numbering import chapter_numbers
from .outline import Slide, outline
from .typesetting import DOTS_PER_INCH, equation_pictures, plain_text, runs

WEEKS = {
    1: ("reading-a-curve", "replicates", "zinc"),
    2: ("weighted-calibration", "choosing-weights", "chemcal", "detection-limits"),
    3: ("quantal-assays", "vitamin-e", "potency"),
    4: ("bootstrap-line", "logistic-curves", "elisa", "mixtures"),
    5: ("many-laboratories", "fiducial-argument", "copper-cadmium", "interlab-coverage"),
    6: ("which-interval", "real-runs", "your-data"),
}
CREDIT = "From Reading the Curve Backwards, under CC BY 4.0"

# A wide slide, and the part of it beneath the title, in inches.
_SIZE = (13.333, 7.5)
_LEFT, _TOP, _WIDTH, _HEIGHT = 0.7, 1.4, 11.9, 5.7
_OPENING, _BULLETS, _TITLE_ONLY = 0, 1, 5  # Layouts of python-pptx's template.


def write(folder: Path) -> None:
    print("==> Making the slides")
    folder.mkdir(parents=True)
    for week, names in WEEKS.items():
        deck(names).save(str(folder / f"week-{week}.pptx"))
    taught = {name for names in WEEKS.values() for name in names}
    for name in set(chapters.lessons()) - taught:
        deck((name,)).save(str(folder / f"{name}.pptx"))


def deck(names: tuple[str, ...]) -> Any:
    presentation = _wide_presentation()
    for name in names:
        opening, *rest = outline(name)
        page = _add(presentation, _OPENING, opening)
        _fill(page.placeholders[1], [opening.caption], 18)
        credit = _text(page, f"Chapter {chapter_numbers()[name]}. {CREDIT}", 14, _LEFT, 6.7, _WIDTH)
        credit.text_frame.paragraphs[0].alignment = PP_ALIGN.CENTER
        for slide in rest:
            page = _add(presentation, _BULLETS if slide.bullets else _TITLE_ONLY, slide)
            if slide.bullets:
                _show_bullets(page, slide)
            elif slide.picture:
                _show_figure(page, slide)
            else:
                _show_equations(page, slide)
    return presentation


def _wide_presentation() -> Any:
    """The look is set in the master, so that a lecturer's own theme can replace it."""
    presentation: Any = Presentation()
    stretch = Inches(_SIZE[0]) / presentation.slide_width
    presentation.slide_width, presentation.slide_height = map(Inches, _SIZE)
    master = presentation.slide_master
    shapes = [shape for part in (master, *presentation.slide_layouts) for shape in part.shapes]
    boxes = [(shape.left, shape.top, shape.width, shape.height) for shape in shapes]
    for shape, (left, top, width, height) in zip(shapes, boxes, strict=True):
        shape.left, shape.width = round(left * stretch), round(width * stretch)
        shape.top, shape.height = top, height
    master.element.xpath("//p:titleStyle//a:defRPr")[0].attrib.update({"sz": "3200", "b": "1"})
    master.element.xpath("//p:bodyStyle//a:defRPr")[0].set("sz", "2400")
    presentation.core_properties.author = presentation.core_properties.last_modified_by = ""
    presentation.core_properties.title, presentation.core_properties.comments = "", CREDIT
    return presentation


def _add(presentation: Any, layout: int, slide: Slide) -> Any:
    page = presentation.slides.add_slide(presentation.slide_layouts[layout])
    _fill(page.shapes.title, [slide.title])
    page.notes_slide.notes_text_frame.text = "\n\n".join(map(plain_text, slide.notes))
    return page


def _show_bullets(page: Any, slide: Slide) -> None:
    body = page.placeholders[1]
    if slide.caption:  # A question, with lettered options.
        _fill(body, [f"**{slide.caption}**", *slide.bullets])
        for paragraph in body.text_frame.paragraphs:
            look = paragraph._p.get_or_add_pPr()
            look.attrib.update({"marL": "0", "indent": "0"})
            look.append(look.makeelement(f"{{{look.nsmap['a']}}}buNone"))
    else:
        _fill(body, slide.bullets)
    for paragraph in body.text_frame.paragraphs:
        paragraph.space_after = Pt(10)


def _show_figure(page: Any, slide: Slide) -> None:
    width, height = Image.open(io.BytesIO(slide.picture)).size
    scale = min(8.2 / width, _HEIGHT / height)
    left, top = _LEFT + (8.2 - scale * width) / 2, _TOP + (_HEIGHT - scale * height) / 2
    _picture(page, slide.picture, slide.alt, left, top, scale * width)
    points = 18 if len(plain_text(slide.caption)) < 360 else 15
    _text(page, slide.caption, points, _LEFT + 8.4, _TOP, _WIDTH - 8.4, _HEIGHT)


def _show_equations(page: Any, slide: Slide) -> None:
    """Each equation has its words above it. The equations shrink if they would not all fit."""
    pictures = [equation_pictures(equation.tex, 30) for equation in slide.equations]
    sizes = [[Image.open(io.BytesIO(line)).size for line in own] for own in pictures]
    leads = [0.45 + 0.33 * (len(plain_text(one.lead)) // 102) for one in slide.equations]
    tall = sum(height for own in sizes for _, height in own)
    widest = max(width for own in sizes for width, _ in own)
    spare = _HEIGHT - sum(leads)
    scale = min(1 / DOTS_PER_INCH, (_WIDTH - 2.6) / widest, (spare - 0.3 * len(leads)) / tall)
    gap = min(0.45, (spare - scale * tall) / (2 * len(leads)))
    top = _TOP + (spare - scale * tall - 2 * gap * len(leads)) / 3
    for equation, lead, lines, own in zip(slide.equations, leads, pictures, sizes, strict=True):
        _text(page, equation.lead, 20, _LEFT, top, _WIDTH, lead)
        top += lead + gap
        height = scale * sum(size[1] for size in own)
        _text(page, f"({equation.number})", 18, _LEFT + _WIDTH - 1.1, top, 1.1, height)
        left = (_SIZE[0] - scale * max(size[0] for size in own)) / 2
        for line, size in zip(lines, own, strict=True):
            _picture(page, line, equation.tex, left, top, scale * size[0])
            top += scale * size[1]
        top += gap


def _picture(page: Any, image: bytes, alt: str, left: float, top: float, width: float) -> None:
    shape = page.shapes.add_picture(io.BytesIO(image), *map(Inches, (left, top, width)))
    shape.element.xpath(".//p:cNvPr")[0].set("descr", alt)


def _text(
    page: Any, text: str, points: int, left: float, top: float, width: float, height: float = 0.5
) -> Any:
    box = page.shapes.add_textbox(*map(Inches, (left, top, width, height)))
    box.text_frame.word_wrap, box.text_frame.vertical_anchor = True, MSO_ANCHOR.MIDDLE
    _fill(box, [text], points)
    return box


def _fill(shape: Any, paragraphs: list[str], points: int | None = None) -> None:
    frame = shape.text_frame
    for place, markdown in enumerate(paragraphs):
        paragraph = frame.add_paragraph() if place else frame.paragraphs[0]
        for text, style in runs(markdown):
            if not text:
                continue
            run = paragraph.add_run()
            run.text, run.font.size = text, Pt(points) if points else None
            if style == "bold":
                run.font.bold = True
            elif style:
                run.font.italic = any(letter.isalpha() for letter in text)
            if style in ("_", "^"):
                run.font._element.set("baseline", "30000" if style == "^" else "-25000")
