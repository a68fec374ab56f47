"""Write sheets of cells as text, xlsx, ods or xls. An empty cell is the empty string."""

import csv
import struct
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

import openpyxl

SEPARATORS = {"csv": ",", "tabs": "\t", "semicolons": ";"}
WORKBOOKS = ("xlsx", "ods", "xls")
ERRORS = {"#DIV/0!": 0x07, "#VALUE!": 0x0F, "#REF!": 0x17, "#N/A": 0x2A}  # With xls's codes.
UNCOMPUTED = "=5*2"  # A formula with no saved value. It is not written to xls.
MERGED = "^"  # This cell is merged with the one above it.


def write(stem, kind, sheets):
    """Returns the file's name. In text, the sheets come one after another."""
    name = f"{stem}.{kind if kind in WORKBOOKS else 'txt' if kind == 'tabs' else 'csv'}"
    if kind in WORKBOOKS:
        {"xlsx": _xlsx, "ods": _ods, "xls": _xls}[kind](name, sheets)
        return name
    mark = "," if kind == "semicolons" else "."
    rows = [row for sheet in sheets.values() for row in (*sheet, [])][:-1]
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=SEPARATORS[kind]).writerows(
            [cell if isinstance(cell, str) else str(cell).replace(".", mark) for cell in row]
            for row in rows
        )
    return name


def _cells(rows):
    for i, row in enumerate(rows):
        yield from ((i, j, cell) for j, cell in enumerate(row) if cell not in ("", MERGED))


def _height(rows, i, j):
    """How many rows the cell spans."""
    height = 1
    while i + height < len(rows) and rows[i + height][j : j + 1] == [MERGED]:
        height += 1
    return height


def _xlsx(name, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for i, j, cell in _cells(rows):
            sheet.cell(i + 1, j + 1, cell)
            if (height := _height(rows, i, j)) > 1:
                sheet.merge_cells(None, i + 1, j + 1, i + height, j + 1)
    book.save(name)


def _ods_cell(cell, height):
    if cell in ("", MERGED):
        return "<table:covered-table-cell/>" if cell else "<table:table-cell/>"
    if cell == UNCOMPUTED:
        return f'<table:table-cell table:formula="of:{cell}"/>'
    if cell in ERRORS:
        kind = 'table:formula="of:=1/0" office:value-type="string" office:string-value=""'
        kind += ' calcext:value-type="error"'
    elif isinstance(cell, str):
        kind = 'office:value-type="string"'
    else:
        kind = f'office:value-type="float" office:value="{cell}"'
    if height > 1:
        kind += f' table:number-columns-spanned="1" table:number-rows-spanned="{height}"'
    return f"<table:table-cell {kind}><text:p>{escape(str(cell))}</text:p></table:table-cell>"


def _ods(name, sheets):
    oasis, mime = "urn:oasis:names:tc:opendocument:xmlns", "application/vnd.oasis.opendocument"
    spaces = " ".join(f'xmlns:{part}="{oasis}:{part}:1.0"' for part in ("office", "table", "text"))
    spaces += (
        ' xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    )
    body = ""
    for title, rows in sheets.items():
        body += f'<table:table table:name="{title}">'
        for i, row in enumerate(rows):
            cells = (_ods_cell(cell, _height(rows, i, j)) for j, cell in enumerate(row or [""]))
            body += f"<table:table-row>{''.join(cells)}</table:table-row>"
        body += "</table:table>"
    with zipfile.ZipFile(name, "w") as archive:
        archive.writestr("mimetype", f"{mime}.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f'<manifest xmlns="{oasis}:manifest:1.0"/>')
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>{body}"
            "</office:spreadsheet></office:body></office:document-content>",
        )


def _record(code, layout="", *values, text=""):
    content = struct.pack(f"<{layout}", *values) + text.encode("utf-16-le")
    return struct.pack("<HH", code, len(content)) + content


def _xls_sheet(rows):
    records = [_record(0x809, "HH12x", 0x600, 0x10)]
    for i, j, cell in _cells(rows):
        if cell in ERRORS:
            records.append(_record(0x205, "HH2xBB", i, j, ERRORS[cell], 1))
        elif isinstance(cell, str):
            records.append(_record(0x204, "HH2xHB", i, j, len(cell), 1, text=cell))
        else:
            records.append(_record(0x203, "HH2xd", i, j, cell))
        if (height := _height(rows, i, j)) > 1:
            records.append(_record(0xE5, "5H", 1, i, i + height - 1, j, j))
    return b"".join(records) + _record(0x0A)


def _xls(name, sheets):
    """The fewest BIFF8 records that make a workbook, as the one stream of a compound file."""
    head = _record(0x809, "HH12x", 0x600, 5) + _record(0x42, "H", 1200) + _record(0xE0, "20x")
    start, body = len(head) + sum(12 + 2 * len(title) for title in sheets) + 4, b""
    for title, rows in sheets.items():
        head += _record(0x85, "I2xBB", start + len(body), len(title), 1, text=title)
        body += _xls_sheet(rows)
    stream = head + _record(0x0A) + body
    sectors = max(8, len(stream) // 512 + 1)  # A stream under 4,096 bytes is stored another way.
    free, end = -1, -2

    def entry(title, kind, child, first, size):
        fields = title.encode("utf-16-le"), 2 * len(title) + 2, kind, 1, free, free, child
        return struct.pack("<64sHBB3i36xiQ", *fields, first, size)

    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H10x9i", 0x3E, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, end, 0, end, 0, 0
    )
    chain = struct.pack(f"<{sectors + 2}i", -3, end, *range(3, sectors + 2), end)
    folder = entry("Root Entry", 5, 1, end, 0) + entry("Workbook", 2, free, 2, 512 * sectors)
    parts = header.ljust(512, b"\xff"), chain.ljust(512, b"\xff"), folder.ljust(512, b"\0")
    Path(name).write_bytes(b"".join(parts) + stream.ljust(512 * sectors, b"\0"))
