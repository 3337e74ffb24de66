"""Irradiance records, and recordings of voltage and current."""

import pytest

from pvmodel.errors import InputError
from pvmodel.files.hints import ReadHints
from pvmodel.files.irradiance import read_irradiance
from pvmodel.files.recording import read_recording
from tests.pvmodel.files.samples import write

# Each is three times, a minute apart.
TIMES = {
    "seconds": ["30", "90", "150"],
    "t (min)": ["1", "2", "3"],
    "millis": ["0", "60000", "120000"],
    "epoch": ["1714600740", "1714600800", "1714600860"],
    "timestamp": ["1714600740000", "1714600800000", "1714600860000"],
    "Date": ["45413.99930555556", "45414", "45414.00069444444"],
    "iso": ["2024-05-01T23:59:00Z", "2024-05-02T00:00:00Z", "2024-05-02T00:01:00Z"],
    "clocks go back": ["2024-10-27 02:59+02:00", "2024-10-27 02:00+01:00", "2024-10-27 02:01+0100"],
    "day first": ["01.02.2024 23:59", "02.02.2024 00:00", "02.02.2024 00:01"],
    "month first": ["2/1/24 11:59 PM", "2/2/24 12:00 AM", "2/2/24 12:01 AM"],
    "month names": ["Apr 30 2024 23:59", "May 1 2024 00:00", "May 1 2024 00:01"],
    "compact": ["20240501:2359", "20240502:0000", "20240502:0001"],
    "clock": ["23:59:00.5", "00:00:00.5", "00:01:00.5"],
    "Datum,Uhrzeit": ["31.12.2023,23:59", "01.01.2024,00:00", "01.01.2024,00:01"],
    "Year,Month,Day,Hour,Minute": ["2024,4,30,23,59", "2024,5,1,0,0", "2024,5,1,0,1"],
}


def irradiance(tmp_path, text, column=None):
    return [values.tolist() for values in read_irradiance(write(tmp_path, text), column)]


@pytest.mark.parametrize("heading", TIMES)
def test_time_may_be_written_in_any_common_way(tmp_path, heading):
    lines = [f"{time},{watts}" for time, watts in zip(TIMES[heading], [100, 200, 300], strict=True)]
    seconds, watts = irradiance(tmp_path, "\n".join([f"{heading},sensor", *lines]))
    assert seconds == pytest.approx([0, 60, 120], abs=1e-3)
    assert watts == [100, 200, 300]


@pytest.mark.parametrize(
    "text",
    [
        "0 950\n1 1020\n",
        "s,Air temperature,DNI,GHI\n0,20,5,950\n1,20,5,1020\n",
        "Zeit;Einstrahlung [kW/m²]\n0;0,95\n1;1,02\n",
        "t,E (mW/cm2)\n0,95\n1,102\n",
        'seconds,poa\n0,950\n1,"1,020"\n',
        "seconds,poa\n1,1020\n0,950\n",
        "seconds,poa\n0,950\nseconds,poa\n1,1020\n",
    ],
)
def test_finds_the_irradiance_in_watts_per_square_metre(tmp_path, text):
    assert irradiance(tmp_path, text) == [[0, 1], pytest.approx([950, 1020])]


def test_takes_the_first_of_many_sensors_and_says_so(tmp_path, caplog):
    text = "seconds,s2,s7\n0,1,3\n1,20,40\n"
    assert irradiance(tmp_path, text, "S7")[1] == [3, 40]
    assert not caplog.text
    assert irradiance(tmp_path, text)[1] == [1, 20]
    assert '"s2", the first of 2 columns' in caplog.text


def test_night_offsets_are_dark_and_missing_readings_are_bridged(tmp_path, caplog):
    text = "seconds,ghi\n0,-2.6\n1,\n2,-7999\n3,10\n4,11\n5,12\n900,500\n"
    assert irradiance(tmp_path, text) == [[0, 3, 4, 5, 900], [0, 10, 11, 12, 500]]
    assert "Left out 2 of 7 rows" in caplog.text
    assert "Gaps of up to 895 s" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ghi,poa\n1,2\n3,4\n", "no column of time"),
        ("seconds,volts\n1,2\n3,4\n", "no column of irradiance"),
        ("seconds,lux\n1,90000\n3,91000\n", "not sunlight in W/m2"),
        ("seconds,ghi\n1,900\n", "at least two"),
        ("when,ghi\n31/31/2024 12:00,1\n31/31/2024 12:01,2\n", "cannot read dates like 31/31/2024"),
    ],
)
def test_what_is_no_record_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        irradiance(tmp_path, text)


def test_a_recording_keeps_its_order_and_drops_incomplete_rows(tmp_path):
    path = write(tmp_path, "Time;I (mA);U\n12:00:00;-8000;31,5\n12:00:01;;\n12:00:02;-7500;30\n")
    assert [values.tolist() for values in read_recording(path)] == [[0, 2], [31.5, 30], [8, 7.5]]


def test_a_recording_of_two_strings_needs_a_choice(tmp_path):
    path = write(tmp_path, "seconds,volts1,volts2,amps1,amps2\n0,260,270,9,8\n1,261,271,9,7\n")
    with pytest.raises(InputError, match=r"found 2 pairs.*--volts-column"):
        read_recording(path)
    assert read_recording(path, ReadHints(volts_column="volts2"))[2].tolist() == [8, 7]
