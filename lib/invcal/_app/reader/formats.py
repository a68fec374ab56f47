"""Open a file as sheets of cells, by its contents and not by its name. Text is split here."""

import codecs
import csv
import hashlib
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from ..._estimators.common.require import InputError
from .cells import ALIGNED, CEILINGS, SPACED, Row, Sheet, refuse_over, shorten
from .log import ReadLog

_SEPARATORS = ("\t", ";", ",", "|", ALIGNED, SPACED)  # The earlier wins a tie.
_FIELDS = {ALIGNED: re.compile(r"\S+(?: \S+)*"), SPACED: re.compile(r'"[^"]*"|\S+')}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # It starts with UTF-16's mark, so it is tried first.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE = 100_000  # The characters on which each separator is tried.
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def open_sheets(
    file: str, encoding: str | None, log: ReadLog, recognised: Callable[[Sheet], int]
) -> list[Sheet]:
    """A text file is split at the separator that lets most of it be ``recognised``."""
    content = content_of(file, log)
    if content.startswith((_ZIP, _OLD_OFFICE)):
        from .workbooks import read_workbook  # Its libraries are slow to import.

        return read_workbook(file, content)
    text = decode(file, content, encoding, log.notes)
    if not text.strip():
        raise InputError(f"{file} is empty.")
    if re.match(r"\s*<(\?xml|!doctype|html|table)\b", text, re.I):
        raise InputError(
            f"{file} is a web page or XML; open it in a spreadsheet, and save it as xlsx or CSV."
        )
    return [split(file, text, recognised)]


def content_of(file: str, log: ReadLog | None = None) -> bytes:
    """The file's bytes, whose checksum goes in the ``log``."""
    limit = "bytes in a file"
    try:
        with Path(file).open("rb") as stream:
            size = Path(file).stat().st_size  # A pipe has none, so what is read is limited too.
            content = b"" if size > CEILINGS[limit] else stream.read(CEILINGS[limit] + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot open {file}: {getattr(error, 'strerror', error)}.") from None
    refuse_over(limit, max(size, len(content)), file)
    if log:
        log.checksums[file] = hashlib.sha256(content).hexdigest()
    return content


def decode(file: str, content: bytes, encoding: str | None, notes: list[str]) -> str:
    """The file's text, with plain line ends. A byte-order mark overrides ``encoding``."""
    marked = [name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)]
    known = marked[0] if marked else encoding
    even, odd = (content[start:2000:2].count(0) for start in (0, 1))
    if not known and max(even, odd) > len(content[:2000]) / 4:
        known = "utf-16-le" if odd > even else "utf-16-be"  # Every other byte of Latin text is 0.
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {known} is not known; try cp1252 or utf-8.") from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        line = content.count(b"\n", 0, start) + 1
        if known:
            raise InputError(
                f"{file}, row {line} is not {known} text; save the file again as UTF-8, or name "
                "its encoding with --encoding."
            ) from None
        # Numbers read alike in every code page, so only names can suffer from this choice.
        text = content.decode(errors="replace")
        if 2 * text.count("\ufffd") <= len(re.findall("[^\0-\x7f]", text)):
            notes.append(f"{file}, row {line} has a letter that is not UTF-8, as the rest are.")
        else:
            text = content.decode("cp1252", errors="replace")
            word = text[max(start - 10, 0) : start + 10].strip()
            notes.append(
                f"{file} is not UTF-8, and was read as Western European (cp1252). If {word!r} "
                "looks wrong, name the code page, as in --encoding cp1251."
            )
    text = text.rstrip("\0\x1a").replace("\ufeff", "").replace("\u200b", "")
    if "\0" in text:
        raise InputError(f"{file} is neither text nor a workbook; export it as CSV or xlsx.")
    text = re.sub("\r{1,2}\n|[\r\x85\u2028]", "\n", text)
    return re.sub(r"(?m)^```\w*$", "", text)  # The fence around a pasted table.


def split(file: str, text: str, recognised: Callable[[Sheet], int]) -> Sheet:
    """Split at the separator under which the most columns are ``recognised``.

    Counting marks would not do: titles and decimal commas can have as many as the table.
    """
    lines = text.count("\n")
    refuse_over("rows in a file", lines, file)
    start, scores = text[:_SAMPLE], dict.fromkeys(_SEPARATORS, 0)
    for separator in _SEPARATORS:
        if separator in _FIELDS and "\t" in start:
            continue  # Beside tabs, a space is part of a name.
        if separator in start or separator == "\t":  # A single column has no separator.
            with suppress(InputError):
                rows = _rows(file, start, separator, lenient=True)
                scores[separator] = recognised(Sheet(file, rows, separator=separator))
    best = max(_SEPARATORS, key=scores.__getitem__)
    if not scores[best]:  # The error to come should list the headings as well as it can.
        best = max("\t;,", key=lambda mark: sum(mark in line for line in start.split("\n")))
    refuse_over("cells in a file", 0 if best in _FIELDS else text.count(best) + lines, file)
    return Sheet(file, _rows(file, text, best), separator=best)


def _rows(file: str, text: str, separator: str, lenient: bool = False) -> list[Row]:
    if separator in _FIELDS:
        return list(_split_at_spaces(file, text, separator))
    cells = partial(csv.reader, delimiter=separator, skipinitialspace=True)
    with suppress(csv.Error):
        return [tuple(map(str.strip, row)) for row in cells(io.StringIO(text), strict=True)]
    rows = []  # A line at a time, so that a stray quotation mark cannot swallow the rest.
    for number, line in enumerate(text.split("\n"), start=1):
        try:
            row = next(cells([line + "\n"]))
        except csv.Error:
            raise InputError(f"{file}, row {number} has a cell too long for a table.") from None
        if row and "\n" in row[-1] and not lenient:
            raise InputError(
                f"{file}, row {number} opens a quotation mark before {shorten(row[-1][:-1])!r} "
                "and never closes it; close or remove it."
            )
        rows.append(tuple(map(str.strip, row)))
    return rows


def _split_at_spaces(file: str, text: str, separator: str) -> Iterator[Row]:
    """In aligned text, a short row's cells belong under those of the fuller row above."""
    guide: list[re.Match[str]] = []
    total = 0
    for line in io.StringIO(text):
        refuse_over("cells in a file", total + line.count(" ") // 2, file)
        fields = list(_FIELDS[separator].finditer(line))
        total += len(fields)
        cells = [field[0].strip('"') for field in fields]
        if separator == ALIGNED and 0 < len(fields) < len(guide) < 100:
            slots = [
                [i for i, g in enumerate(guide) if g.start() < f.end() and f.start() < g.end()]
                for f in fields
            ]
            placed = {s[0]: cell for s, cell in zip(slots, cells, strict=True) if len(s) == 1}
            if len(placed) == len(cells):
                yield tuple(placed.get(i, "") for i in range(len(guide)))
                continue
        guide = fields or guide
        yield tuple(cells)
