"""The rows of an xlsx workbook, as text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import openpyxl

from pvmodel.errors import InputError
from pvmodel.files.table import JOINT
from pvmodel.files.text import MEGABYTE

MAX_UNPACKED_MEGABYTES = 100
# Empty cells take no room in the file, so a tiny one could otherwise describe billions.
_FREE_CELLS = 3_000_000

Rows = Iterator[tuple[int, list[str]]]


def workbook_rows(data: bytes) -> Iterator[tuple[str, Rows]]:
    """Each visible sheet's name and numbered rows. Read one sheet's rows before asking for the next."""
    with _as_input_error():
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > MAX_UNPACKED_MEGABYTES * MEGABYTE:
            raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_MEGABYTES} MB; save it as CSV")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    cells_left = _FREE_CELLS + unpacked // 4

    def rows(sheet: Any) -> Rows:
        nonlocal cells_left
        with _as_input_error():
            sheet.reset_dimensions()  # some programs state a wrong size
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                cells_left -= len(values) + 1
                if cells_left < 0:
                    raise InputError("its cells lie too far apart; save the table alone, or as CSV")
                if values:
                    yield number, [_text(value) for value in values]

    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            yield sheet.title, rows(sheet)


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.16e}" if f"{value!r}"[-4:-3] == "." else repr(value)  # 1.234 might pass for 1234
    return "" if value is None else str(value).replace(JOINT, "")


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            yield
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything from openpyxl
        raise InputError(f"not an xlsx workbook, or a damaged one ({error!s:.80}); save it as CSV") from error
