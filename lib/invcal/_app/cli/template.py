"""A template: the marks and options of one analysis, as JSON, for the next file of its shape."""

import json
from argparse import ArgumentParser
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile
from typing import NoReturn

from ..._estimators.common.require import InputError
from ..analyses.run import Run
from ..reader.assemble import marks_for, open_file
from ..reader.cells import is_number, shorten
from ..reader.choices import Choices
from ..reader.formats import content_of
from ..reader.log import ADDED_TO, Options, ReadLog, listed
from ..reader.pointed import Block, locate, wells_of
from ..reader.ranges import Address, Range, parse_marks
from . import options as parsers

FORMAT = 1
_ASKED_AGAIN = ("layout", "controls")  # They name files, which only the user may do.
_OUTPUTS = ("format", "output", "report", "notebook", "plot", "save_template")
_NEVER_KEPT = (*_ASKED_AGAIN, *_OUTPUTS, "template", "exclude")


def as_template(run: Run) -> str:
    given = run.options.given
    headings: dict[str, dict[str, str]] = {}
    for blocks in _blocks(run.files, run.command, given):
        for block in blocks:
            cells = {str(Range.around([c])): block.sheet.cell(*c) for c in _beside(block, blocks)}
            headings.setdefault(str(block.mark), cells)
    kept = {
        "format": FORMAT,
        "command": run.command,
        "options": {name: value for name, value in given.items() if name not in _NEVER_KEPT},
        "needs": [name for name in _ASKED_AGAIN if name in given],
        "headings": headings,
    }
    return json.dumps(kept, indent=2, ensure_ascii=False) + "\n"


def apply(path: str, command: str, files: Sequence[str], given: Options) -> dict[str, object]:
    """The template's options and then those ``given``, if the files have its headings."""
    content = content_of(path)
    try:
        kept = json.loads(content)
        version, own = kept["format"], kept["command"]
        if version == FORMAT:
            stored, needs = dict(kept["options"]), list(map(str, kept["needs"]))
            headings = {mark: dict(cells) for mark, cells in kept["headings"].items()}
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path} is not a template; make one with --save-template.") from None
    if version != FORMAT:
        raise InputError(f"{path} has format {version!r}; upgrade invcal, which reads {FORMAT}.")
    if own != command:
        raise InputError(f"{path} is a template for invcal {own}; use that command.")
    if lacking := [name for name in needs if not given.get(name)]:
        raise InputError(f"{path} was made with --{lacking[0]}, which it cannot keep; give it too.")
    options = _checked(stored, command, path)
    for name, value in given.items():
        options[name] = listed(options.get(name)) + listed(value) if name in ADDED_TO else value
    for blocks in _blocks(files, command, options):
        for block in blocks:
            _check_headings(block, headings.get(str(block.mark), {}), path)
    return options


def _checked(stored: Mapping[str, object], command: str, path: str) -> dict[str, object]:
    """As the command itself would take them, so that a template can say nothing more."""

    class Parser(ArgumentParser):
        def error(self, message: str) -> NoReturn:
            raise InputError(f"{path} has a bad option ({message}); save the template again.")

    parser, words = Parser(add_help=False, allow_abbrev=False), ["file"]
    getattr(parsers, command)(parser)
    for name, values in stored.items():
        flag = f"--{name}".replace("_", "-")
        words += [flag if value is True else f"{flag}={value}" for value in listed(values)]
    parsed = vars(parser.parse_args(words))
    options = {name: own for name, own in parsed.items() if own is not None and name != "files"}
    if barred := [name for name in options if name in _NEVER_KEPT]:
        raise InputError(f"{path} has the option {barred[0]}, which no template may; remove it.")
    return options


def _blocks(files: Sequence[str], command: str, options: Options) -> Iterable[list[Block]]:
    """For each file, where its marks fall."""
    kind = "estimate" if command == "validate" else command
    choices = Choices.of(kind, {name: options.get(name) for name in ("sheet", "encoding")})
    for file in files:
        if marks := marks_for(file, files, parse_marks(options.get("cells"))):
            sheets = open_file(file, "y", choices, ReadLog())
            yield [locate(mark, sheets, choices) for mark in marks]


def _beside(block: Block, blocks: list[Block]) -> list[Address]:
    """The labels above a range and on its left, and the gaps that show where it starts and ends."""
    sheet, rows, columns = block.sheet, block.range.rows, block.range.columns
    wells, is_typed = wells_of(sheet), block.mark.text is not None
    on_plate = (rows[0], columns[0]) in wells
    data = [each.range for each in blocks if each.sheet is sheet and each.mark.text is None]

    def label(cells: Iterable[Address], skipped: list[Range]) -> list[Address]:
        free = (c for c in cells if c not in wells and not any(c in own for own in skipped))
        filled = (cell for cell in free if sheet.cell(*cell))
        return next(([c] for c in filled if on_plate or not is_number(sheet.cell(*c))), [])

    found, upwards = [], range(min(rows[0], len(sheet.rows)))[::-1]
    above = list(takewhile(lambda row: any(sheet.rows[row]), upwards))  # In the same table.
    for column in (columns[0], columns[-1]):
        found += label(((row, column) for row in above), data)
    if on_plate or is_typed or len(columns) > len(rows):
        for row in (rows[0], rows[-1]):  # What is typed for a row suits only a row of that name.
            found += label(((row, c) for c in range(columns[0])[::-1]), [] if is_typed else data)
    ends = [rows[0] - 1] if block.mark.range.open_ended else [rows[0] - 1, rows[-1] + 1]
    gaps = [(row, columns[0]) for row in ends if row >= 0 and not sheet.cell(row, columns[0])]
    if not (on_plate or is_typed or block.mark.range.open_ended):
        found += label(((ends[-1], c) for c in range(columns[-1] + 1)), data)  # Such as "Mean".
    return found if is_typed else found + gaps


def _check_headings(block: Block, headings: Mapping[str, object], path: str) -> None:
    for name, then in headings.items():
        if not (cell := Range.parse(name)):
            raise InputError(f"{path} has a heading in {name!r}, which is no cell; save it again.")
        if (now := block.sheet.cell(cell.rows[0], cell.columns[0])) != then:
            was, found = (repr(shorten(str(text))) if text else "nothing" for text in (then, now))
            raise InputError(
                f"{block.sheet.label} does not fit {path}: beside {block.mark}, cell {name} has "
                f"{found} where the template has {was}. Mark this file's cells with --cells or "
                "invcal app, and save a new template."
            )
