import io
import zipfile
from datetime import datetime, timedelta

import openpyxl
import pytest

from pvmodel.errors import InputError
from pvmodel.files.irradiance import read_irradiance
from tests.pvmodel.files.samples import AMPS, VOLTS, assert_curves, read, write


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def points(light=1.0):
    return [["U [V]", "I [A]"], *zip(VOLTS.tolist(), (AMPS * light).tolist(), strict=True)]


def test_finds_the_curve_on_any_visible_sheet(tmp_path):
    data = workbook(
        cover=[["Report"], ["Modules", 12, 2]], hidden=points(0.1), data=[["Roof"], [], *points()]
    )
    assert_curves(read(tmp_path, data), 1)


def test_lines_of_a_csv_file_in_one_column_are_split(tmp_path):
    assert_curves(read(tmp_path, workbook(data=[["Roof"], *([f"{v};{i}"] for v, i in points())])), 1)


def test_sheets_label_their_curves(tmp_path):
    found = read(tmp_path, workbook(east=points(), west=points(0.5)))
    assert_curves(found, 1, 0.5)
    assert [each.label for each in found] == ["east", "west"]


def test_a_number_is_never_taken_for_thousands_beside_text_with_decimal_commas(tmp_path):
    (only,) = read(tmp_path, workbook(data=[["V", "I"], [1.125, "8,5"], [20.125, "8,4"], [37.125, "0,5"]]))
    assert only.curve.volts.tolist() == [1.125, 20.125, 37.125]
    assert only.curve.amps.tolist() == [8.5, 8.4, 0.5]


def test_dates_give_a_record_its_time(tmp_path):
    start = datetime(2024, 5, 1, 23, 59)
    rows = [["When", "GHI"], *([start + timedelta(minutes=n), 100 * n] for n in range(3))]
    seconds, irradiance = read_irradiance(write(tmp_path, workbook(log=rows), "sun.xlsx"))
    assert (seconds.tolist(), irradiance.tolist()) == ([0, 60, 120], [0, 100, 200])


def test_a_workbook_that_unpacks_hugely_is_refused_unopened(tmp_path):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(101_000_000))
    with pytest.raises(InputError, match="unpacks to more than the limit of 100 MB"):
        read(tmp_path, file.getvalue())


def test_cells_far_apart_are_refused_and_not_filled_in(tmp_path):
    with pytest.raises(InputError, match="too far apart"):
        read(tmp_path, workbook(data=[{"XFD": "x"}] * 300))


@pytest.mark.parametrize("kept", [10, 2000])
def test_a_damaged_workbook_is_refused(tmp_path, kept):
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path, workbook(data=points())[:kept])
