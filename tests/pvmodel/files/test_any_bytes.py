"""No file makes a reader crash or hang: it gives a sound result or an InputError."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvmodel.errors import InputError
from pvmodel.files.curves import read_curves
from pvmodel.files.irradiance import read_irradiance
from pvmodel.files.recording import read_recording
from tests.pvmodel.files.samples import read, rows, write

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

CELLS = st.sampled_from(
    [
        *(
            "",
            "0",
            "1",
            "-3",
            "8.5",
            "38",
            "1,5",
            "1.234",
            "1e308",
            "1e-320",
            "nan",
            "inf",
            "(2)",
            "5 mA",
            "\u0663",
        ),
        *("V", "I", "mA", "seconds", "GHI", "id", "Total", "#", '"', "[1 2 3 4]", "[4 4 3 0]", "\0"),
        *("12:00", "2024-05-01", "31/12/99 1:00 pm", "year", "month", "day", "hour"),
        *("Tmod", "G=800 W/m2", "P (W)", "J", "dark", "[[0 8] [9 0]]", "{'V': [0]}", '{"I": "\\u001f"}'),
    ]
)
TABLES = st.builds(
    lambda separator, lines: "\n".join(map(separator.join, lines)).encode(),
    st.sampled_from(",;\t "),
    st.lists(st.lists(CELLS, max_size=6), max_size=14),
)
SOUND = ("seconds,V,I,GHI\n" + rows("{n},{v},{i},{p}")).encode()
DAMAGED = st.builds(
    lambda at, cut, patch: SOUND[:at] + patch + SOUND[at + cut :],
    st.integers(0, len(SOUND)),
    st.integers(0, 200),
    st.binary(max_size=8) | TABLES,
)


def try_every_reader(path):
    with contextlib.suppress(InputError):
        for each in read_curves(path):
            assert len(each.curve) > 0
            assert np.isfinite(each.curve.watts).all()
            assert (np.diff(each.curve.volts) >= 0).all()
    for reader in (read_irradiance, read_recording):
        with contextlib.suppress(InputError):
            record = reader(path)
            assert np.isfinite(record).all()
            assert (np.diff(record[0]) > 0).all()


@settings(max_examples=120)
@given(st.binary() | TABLES | DAMAGED)
def test_any_bytes_are_read_or_refused(tmp_path, content):
    try_every_reader(write(tmp_path, content))


@pytest.mark.parametrize("piece", ["1", " ", ",", "1,", "1 ", "(", '"', "\n", "1;2;3;", "V,I\n", "1.1."])
def test_long_runs_do_not_hang_it(tmp_path, piece):
    """Any step that took quadratic time would need minutes here."""
    try_every_reader(write(tmp_path, "V,I\n1,2\n" + piece * (100_000 // len(piece)) + "x"))


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(50_000_001)
    with pytest.raises(InputError, match="larger than the limit of 50 MB"):
        read_curves(path)


def test_one_long_row_does_not_pad_all_the_others(tmp_path):
    with pytest.raises(InputError, match="differ too much in length"):
        read(tmp_path, "V,I\n" + "1,2\n" * 5000 + "1," * 10_000)
