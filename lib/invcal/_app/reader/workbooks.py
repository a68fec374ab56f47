"""Read an xlsx, xls or ods workbook as sheets of cells."""

import datetime
import io
import re
import warnings
import zipfile
from typing import Any
from xml.parsers import expat

import openpyxl
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.escape import unescape
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ..._estimators.common.require import InputError
from .cells import Clock, Percent, Sheet, Stored, refuse_over


def read_workbook(file: str, content: bytes) -> list[Sheet]:
    try:
        sheets = _by_kind(file, content)
    except (InputError, ImportError):
        raise
    except Exception as error:  # A damaged workbook can fail in any of its layers.
        raise InputError(
            f"{file} is damaged, has a password, or is not an xlsx, xls or ods workbook; open it "
            "and save it as xlsx or CSV."
        ) from error
    if not sheets:
        raise InputError(f"{file} has no sheet of cells.")
    return sheets


def _by_kind(file: str, content: bytes) -> list[Sheet]:
    if not content.startswith(b"PK"):
        return _read_xls(file, content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_size(file, archive)
        if "content.xml" in archive.namelist():
            return _read_ods(file, content, archive)
        return _read_xlsx(file, content, archive)


def _check_size(file: str, archive: zipfile.ZipFile) -> None:
    """The declared sizes, and then that they are true, unpacking a little at a time."""
    members = archive.infolist()
    size = sum(member.file_size for member in members)
    refuse_over("bytes in an unpacked workbook", size, file, "save the table as CSV")
    usual = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if any(member.compress_type not in usual for member in members) or archive.testzip():
        raise zipfile.BadZipFile(file)


def _as_text(value: object) -> str:
    if value is None:
        return ""
    if type(value) in (int, float):
        return Stored(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, datetime.time | datetime.timedelta):
        return Clock(value)
    return str(value).replace("\u200b", "").strip()


class _SizeCounter:
    """Counts as it goes, since a few bytes can claim a billion empty cells."""

    def __init__(self, file: str) -> None:
        self.file, self.rows, self.cells = file, 0, 0

    def add(self, rows: int, cells: int) -> None:
        self.rows, self.cells = self.rows + rows, self.cells + cells
        refuse_over("rows in a file", self.rows, self.file)
        refuse_over("cells in a file", self.cells, self.file)

    def fill(self, rows: list[tuple[str, ...]], down: range, across: range, text: str) -> None:
        """Write ``text`` over a range of cells, as far as the sheet has rows."""
        for index in range(down.start, min(down.stop, len(rows))):
            self.add(0, max(across.stop - len(rows[index]), len(across)))
            row = rows[index] + ("",) * (across.stop - len(rows[index]))
            rows[index] = row[: across.start] + (text,) * len(across) + row[across.stop :]


# openpyxl's streaming reader reports none of these. A tag may have a prefix, as in <x:c>.
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(
    rb"<(?:\w{1,9}:)?c ([^<>]*)>\s*<(?:\w{1,9}:)?f\b[^<>]*>(?:[^<]*</(?:\w{1,9}:)?f>)?\s*"
    rb"(?:<(?:\w{1,9}:)?v(?: [^<>/]*)?>([^<]*))?"
)
_HIDDEN = re.compile(rb'<(?:\w{1,9}:)?(row|col)( [^<>]{0,300}hidden="(?:1|true)"[^<>]{0,300})>')
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')
_STRICT = {
    b"purl.oclc.org/ooxml/spreadsheetml/main": (
        b"schemas.openxmlformats.org/spreadsheetml/2006/main"
    ),
    b"purl.oclc.org/ooxml/officeDocument/relationships": (
        b"schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}
_WIDEST = 16_384


def _read_xlsx(file: str, content: bytes, archive: zipfile.ZipFile) -> list[Sheet]:
    indexes = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    index = archive.read(indexes[0]) if indexes else b""
    strict = any(namespace in index for namespace in _STRICT)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern styles and extensions, never values.
        book = openpyxl.load_workbook(
            _as_transitional(archive) if strict else io.BytesIO(content),
            read_only=True,
            data_only=True,
            keep_links=False,
        )
        counter, recalculate = _SizeCounter(file), bool(_RECALCULATE.search(index))
        return [_sheet(page, archive, counter, recalculate) for page in book.worksheets]


def _as_transitional(archive: zipfile.ZipFile) -> io.BytesIO:
    """For our purposes, Strict Open XML differs from the usual kind only in its namespaces."""
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in archive.namelist():
            part = archive.read(name)
            for strict, usual in _STRICT.items():
                part = part.replace(strict, usual)
            target.writestr(name, part)
    return copy


def _sheet(page: Any, archive: zipfile.ZipFile, counter: _SizeCounter, recalculate: bool) -> Sheet:
    page.reset_dimensions()  # Some instruments declare a smaller sheet than they write.
    sheet = Sheet(counter.file, [], page.title, hidden=page.sheet_state != "visible")
    for cells in page.iter_rows():
        counter.add(1, len(cells))
        sheet.rows.append(tuple(map(_text, cells)))
    source = archive.read(page._worksheet_path)
    for address in _uncomputed(source, recalculate):
        counter.fill(sheet.rows, *_ranges(address), "a formula with no saved value")
    for address in _MERGED.findall(source):
        down, across = _ranges(address.decode())
        if text := sheet.cell(down.start, across.start):
            counter.fill(sheet.rows, down, across, text)
    for tag, attributes in _HIDDEN.findall(source):
        if tag == b"row":
            sheet.hidden_rows.add(int(_attribute("r", attributes) or 0) - 1)
        else:
            first, last = int(_attribute("min", attributes)), int(_attribute("max", attributes))
            counter.add(0, max(min(last, _WIDEST) - first, 0))
            sheet.hidden_columns.update(range(max(first - 1, 0), min(last, _WIDEST)))
    return sheet


def _uncomputed(source: bytes, recalculate: bool) -> list[str]:
    """A program that computes nothing saves no values, or saves zeros and asks Excel for help."""
    formulas = _FORMULA.findall(source)
    placeholders = recalculate and all(value in (b"", b"0") for _, value in formulas)
    addresses = []
    for attributes, value in formulas:
        gives_no_text = not value and _attribute("t", attributes) == "str"
        if not gives_no_text and (placeholders or not value):
            addresses.append(_attribute("r", attributes))
    return addresses


def _attribute(name: str, attributes: bytes) -> str:
    found = re.search(rf'\b{name}="(\w+)"', attributes.decode())
    return found[1] if found else ""


def _ranges(address: str) -> tuple[range, range]:
    left, top, right, bottom = range_boundaries(address)
    return range(top - 1, bottom), range(left - 1, right)


def _text(cell: Any) -> str:
    value = cell.value
    text = _as_text(unescape(value) if isinstance(value, str) else value)
    if not isinstance(text, Stored):
        return text
    shown_as = cell.number_format
    if "%" in shown_as and "%" in re.sub(r'"[^"]*"|\\.', "", shown_as):  # Quoted, it is a label.
        return Percent(text)
    if text.isdigit() and set(shown_as) == {"0"}:  # 7 shown as 007.
        return Stored(text.zfill(len(shown_as)))
    return text


def _read_xls(file: str, content: bytes) -> list[Sheet]:
    try:
        return _sheets(file, content)
    except BaseException as error:
        if type(error).__name__ == "PanicException":  # How calamine meets some kinds of damage.
            raise ValueError(error) from None
        raise


def _read_ods(file: str, content: bytes, archive: zipfile.ZipFile) -> list[Sheet]:
    parser, extent = expat.ParserCreate(), _Extent(_SizeCounter(file))
    parser.StartElementHandler = extent.start
    with archive.open("content.xml") as source:
        parser.ParseFile(source)
    return _read_xls(file, content)


def _sheets(file: str, content: bytes) -> list[Sheet]:
    book, counter, sheets = (
        CalamineWorkbook.from_filelike(io.BytesIO(content)),
        _SizeCounter(file),
        [],
    )
    for entry in book.sheets_metadata:
        if entry.typ != SheetTypeEnum.WorkSheet:
            continue
        page = book.get_sheet_by_name(entry.name)
        last_row, last_column = page.end or (0, 0)
        counter.add(last_row + 1, (last_row + 1) * (last_column + 1))
        rows = [tuple(map(_as_text, row)) for row in page.to_python(skip_empty_area=False)]
        hidden = entry.visible != SheetVisibleEnum.Visible
        sheet = Sheet(file, rows, entry.name, hidden=hidden, knows_formats=False)
        for (top, left), (bottom, right) in page.merged_cell_ranges or ():
            if text := sheet.cell(top, left):
                counter.fill(rows, range(top, bottom + 1), range(left, right + 1), text)
        sheets.append(sheet)
    return sheets


class _Extent:
    """Measures an ods file before calamine fills memory with it: one tag can repeat without end."""

    def __init__(self, counter: _SizeCounter) -> None:
        self.counter = counter
        self.row = self.column = self.height = self.width = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.row = self.height = self.width = 0
        elif tag == "table:table-row":
            self.row += abs(int(attributes.get("table:number-rows-repeated", 1)))
            self.column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.column += abs(int(attributes.get("table:number-columns-repeated", 1)))
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                width = max(self.width, self.column)
                self.counter.add(
                    self.row - self.height, self.row * width - self.height * self.width
                )
                self.height, self.width = self.row, width
        elif tag == "text:s":  # A run of spaces, which could be as long.
            self.counter.add(0, abs(int(attributes.get("text:c", 1))))
