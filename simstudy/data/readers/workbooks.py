"""Excel workbooks: a sheet for each visible worksheet."""

import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from simstudy.data.options import Source
from simstudy.data.readers.sheet import Sheet


def read_xlsx(path: Path, source: Source) -> list[Sheet]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for sheet in visible:
        sheet.reset_dimensions()  # Some writers declare a wrong size.
    return [_sheet(sheet.title, sheet.values) for sheet in visible]


def read_xls(path: Path, source: Source) -> list[Sheet]:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment if cell.value >= 1 else moment.time()
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    book = xlrd.open_workbook(file_contents=path.read_bytes(), logfile=io.StringIO())
    visible = [sheet for sheet in book.sheets() if sheet.visibility == 0]
    return [_sheet(sheet.name, (map(value, row) for row in sheet.get_rows())) for sheet in visible]


def _sheet(name: str, values: Iterable[Iterable[Any]]) -> Sheet:
    rows = [[_text(value) for value in row] for row in values]
    width = max(map(len, rows), default=0)
    return Sheet.of_rows([row + [""] * (width - len(row)) for row in rows], name=name)


def _text(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # The extra zero keeps a true number from looking like thousands.
        return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    return "" if value is None else str(value).strip()
