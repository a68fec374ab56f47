"""Read an xlsx, xls or ods workbook as sheets of cells."""

import datetime
import io
import re
import warnings
import zipfile
from collections import defaultdict
from typing import Any
from xml.parsers import expat

import openpyxl
import xlrd
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.escape import unescape
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from ..._estimators.common.require import InputError
from .cells import Clock, Percent, Sheet, Stored, Unsure, column_number, refuse_over

_UNCOMPUTED = "a formula with no saved value"


def read_workbook(file: str, content: bytes) -> list[Sheet]:
    read = _read_zipped if content.startswith(b"PK") else _read_xls
    try:
        sheets = read(file, content)
    except (InputError, ImportError):
        raise
    except BaseException as error:  # A damaged workbook can fail in any of its layers.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise  # A panic is how calamine meets some kinds of damage.
        raise InputError(
            f"{file} is damaged, has a password, or is not an xlsx, xls or ods workbook; open it "
            "and save it as xlsx or CSV."
        ) from error
    if not sheets:
        raise InputError(f"{file} has no sheet of cells.")
    return sheets


def _read_zipped(file: str, content: bytes) -> list[Sheet]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # Check the declared sizes, and then that they are true, unpacking a little at a time.
        size = sum(member.file_size for member in archive.infolist())
        refuse_over("bytes in an unpacked workbook", size, file, "save the table as CSV")
        methods = {member.compress_type for member in archive.infolist()}
        if methods - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED} or archive.testzip():
            raise zipfile.BadZipFile(file)
        read = _read_ods if "content.xml" in archive.namelist() else _read_xlsx
        return read(file, content, archive)


def _as_text(value: object, number_format: str = "") -> str:
    if type(value) in (int, float):
        text = repr(value).removesuffix(".0")
        if "%" in number_format and "%" in re.sub(r'"[^"]*"|\\.', "", number_format):  # No label.
            return Percent(text)
        padded = text.isdigit() and set(number_format) == {"0"}  # 7 shown as 007.
        return Stored(text.zfill(len(number_format)) if padded else text)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, datetime.time | datetime.timedelta):
        return Clock(value)
    return "" if value is None else str(value).replace("\u200b", "").strip()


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

    def merge(self, sheet: Sheet, down: range, across: range) -> None:
        """A merged cell counts in each of its places."""
        if text := sheet.cell(down.start, across.start):
            self.fill(sheet.rows, down, across, text)


# openpyxl's streaming reader reports none of these. A tag may have a prefix, as in <x:c>.
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(
    rb"<(?:\w{1,9}:)?c ([^<>]*)>\s*<(?:\w{1,9}:)?f\b[^<>]*>(?:[^<]*</(?:\w{1,9}:)?f>)?\s*"
    rb"(<(?:\w{1,9}:)?v\b[^<>]*>([^<]*))?"
)
_HIDDEN = re.compile(rb'<(?:\w{1,9}:)?(row|col)( [^<>]{0,300}hidden="(?:1|true)"[^<>]{0,300})>')
_FILLED = re.compile(rb'<(?:\w{1,9}:)?c(?: r="([A-Z]{1,3})\d+")?(?: [^<>]*)?(?<!/)>')
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')
_STRICT = re.compile(rb"purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/(main|relationships)")
_TRANSITIONAL = rb"schemas.openxmlformats.org/\1/2006/\2"
_WIDEST = 16_384


def _read_xlsx(file: str, content: bytes, archive: zipfile.ZipFile) -> list[Sheet]:
    indexes = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    index = archive.read(indexes[0]) if indexes else b""
    source = _as_transitional(archive) if _STRICT.search(index) else io.BytesIO(content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern styles and extensions, never values.
        book = openpyxl.load_workbook(source, read_only=True, data_only=True, keep_links=False)
        counter, recalculate = _SizeCounter(file), bool(_RECALCULATE.search(index))
        return [_sheet(page, archive, counter, recalculate) for page in book.worksheets]


def _as_transitional(archive: zipfile.ZipFile) -> io.BytesIO:
    """For our purposes, Strict Open XML differs from the usual kind only in its namespaces."""
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in archive.namelist():
            target.writestr(name, _STRICT.sub(_TRANSITIONAL, archive.read(name)))
    return copy


def _sheet(page: Any, archive: zipfile.ZipFile, counter: _SizeCounter, recalculate: bool) -> Sheet:
    page.reset_dimensions()  # Some instruments declare a smaller sheet than they write.
    sheet = Sheet(counter.file, [], page.title, hidden=page.sheet_state != "visible")
    source = archive.read(page._worksheet_path)
    # Formatting may run far beyond the data. With no last column, each row is read to its own end.
    filled = {name.decode() for name in _FILLED.findall(source)}
    width = column_number(max(filled)) + 1 if set(map(len, filled)) == {1} else None
    for cells in page.iter_rows(max_col=width):
        counter.add(1, len(cells))
        sheet.rows.append(tuple(map(_text, cells)))
    for address in _uncomputed(source, recalculate):
        counter.fill(sheet.rows, *_ranges(address), _UNCOMPUTED)
    for address in _MERGED.findall(source):
        counter.merge(sheet, *_ranges(address.decode()))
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
    placeholders = recalculate and all(value in (b"", b"0") for _, _, value in formulas)
    addresses = []
    for attributes, saved, value in formulas:
        gives_no_text = saved and not value and _attribute("t", attributes) == "str"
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
    if type(cell.value) in (int, float):
        return _as_text(cell.value, cell.number_format)
    return _as_text(unescape(cell.value) if isinstance(cell.value, str) else cell.value)


def _read_xls(file: str, content: bytes) -> list[Sheet]:
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    counter, sheets = _SizeCounter(file), []
    for page in book.sheets():
        counter.add(page.nrows, page.nrows * page.ncols)
        rows = [tuple(_xls_text(book, cell) for cell in row) for row in page.get_rows()]
        sheet = Sheet(file, rows, page.name, hidden=bool(page.visibility))
        sheet.hidden_rows.update(n for n, row in page.rowinfo_map.items() if row.hidden)
        sheet.hidden_columns.update(n for n, column in page.colinfo_map.items() if column.hidden)
        for top, bottom, left, right in page.merged_cells:
            counter.merge(sheet, range(top, bottom), range(left, right))
        sheets.append(sheet)
    return sheets


def _xls_text(book: xlrd.Book, cell: xlrd.sheet.Cell) -> str:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    if cell.ctype == xlrd.XL_CELL_DATE:
        moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return _as_text(moment.time() if cell.value < 1 else moment)
    if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
        return Unsure()
    if cell.ctype != xlrd.XL_CELL_NUMBER or cell.xf_index >= len(book.xf_list):
        return _as_text(cell.value)
    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    return _as_text(cell.value, (style and style.format_str) or "")


def _read_ods(file: str, content: bytes, archive: zipfile.ZipFile) -> list[Sheet]:
    parser, survey, counter = expat.ParserCreate(), _Survey(_SizeCounter(file)), _SizeCounter(file)
    parser.StartElementHandler = survey.start
    with archive.open("content.xml") as source:
        parser.ParseFile(source)
    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), []
    for entry in book.sheets_metadata:
        values = book.get_sheet_by_name(entry.name).to_python(skip_empty_area=False)
        rows = [tuple(map(_as_text, row)) for row in values]
        sheet = Sheet(file, rows, entry.name, hidden=entry.visible != SheetVisibleEnum.Visible)
        for down, across, text in survey.texts[entry.name]:
            counter.fill(rows, down, across, text)
        for down, across in survey.merged[entry.name]:
            counter.merge(sheet, down, across)
        sheets.append(sheet)
    return sheets


class _Survey:
    """Finds what calamine does not report of an ods file: errors, percentages and merged cells.

    It also measures the file before calamine fills memory with it: one tag can repeat without end.
    """

    def __init__(self, counter: _SizeCounter) -> None:
        self.counter, self.name = counter, ""
        self.top = self.row = self.column = self.height = self.width = 0
        self.texts: dict[str, list[tuple[range, range, str]]] = defaultdict(list)
        self.merged: dict[str, list[tuple[range, range]]] = defaultdict(list)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.name = attributes.get("table:name", "")
            self.row = self.height = self.width = 0
        elif tag == "table:table-row":
            self.top, self.column = self.row, 0
            self.row += _number_of("rows-repeated", attributes)
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            left = self.column
            self.column += _number_of("columns-repeated", attributes)
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                self._filled_cell(left, attributes)
        elif tag == "text:s":  # A run of spaces, which could be as long.
            self.counter.add(0, abs(int(attributes.get("text:c", 1))))

    def _filled_cell(self, left: int, attributes: dict[str, str]) -> None:
        width = max(self.width, self.column)
        self.counter.add(self.row - self.height, self.row * width - self.height * self.width)
        self.height, self.width = self.row, width
        if text := _ods_text(attributes):
            place = range(self.top, self.row), range(left, self.column)
            self.texts[self.name].append((*place, text))
        down, across = (_number_of(f"{way}-spanned", attributes) for way in ("rows", "columns"))
        if down * across > 1:
            place = range(self.top, self.top + down), range(left, left + across)
            self.merged[self.name].append(place)


def _ods_text(attributes: dict[str, str]) -> str:
    """What a filled cell is, if calamine would not say."""
    if attributes.get("calcext:value-type") == "error":
        return "#ERROR"
    if attributes.get("office:value-type") == "percentage":
        return _as_text(float(attributes["office:value"]), "0%")
    uncomputed = "table:formula" in attributes and "office:value-type" not in attributes
    return _UNCOMPUTED if uncomputed else ""


def _number_of(what: str, attributes: dict[str, str]) -> int:
    return abs(int(attributes.get(f"table:number-{what}", 1)))
