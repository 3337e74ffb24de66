"""A file that could mean two things is refused, and the option that the message names settles it."""

import click
import pytest
from click.testing import CliRunner

from pvmodel.errors import InputError
from pvmodel.files.hints import ReadHints
from pvpeak.cli.reading import read_options
from tests.pvmodel.files.samples import AMPS, VOLTS, assert_curves, read, rows

CASES = {
    "two channels in volts": (
        "Source,CH1,CH2\nSecond,Volt,Volt\n" + rows("0.{n:03},{v},{i}"),
        '2 "CH1 (Volt)", 3 "CH2 (Volt)". By their shape, try --volts-column 2 --amps-column 3',
        {"volts_column": "2", "amps_column": "3"},
    ),
    "two voltages": (
        "Bus voltage,Load voltage,Current\n" + rows("{p},{v},{i}"),
        "which voltage goes with which current",
        {"volts_column": "load"},
    ),
    "a current in volts": (
        "Voltage,Current (mV)\n" + rows("{v},{ma}"),
        '"Current (mV)" is not in amps; --amps-scale',
        {"amps_scale": 0.001},
    ),
    "thousands of amps": ("V,I\n" + rows("{v},{ma}"), "--amps-scale 0.001", {"amps_scale": 0.001}),
    "thousands of volts": ("U,I\n" + rows("{mv},{i}"), "--volts-scale 0.001", {"volts_scale": 0.001}),
    "milliamps with no header": (
        rows("{v},{ma}"),
        "column 1 (0.0, ...), column 2 (8500.0, ...)",
        {"volts_column": "1", "amps_column": "2", "amps_scale": 0.001},
    ),
    "a unit in the title only": (
        "All readings in mA and V\n" + rows(),
        "--amps-scale",
        {"amps_scale": 1},
    ),
    "a unit in the preamble only": (
        "Current unit: mA\nV,I\n" + rows(),
        "the file says 'unit: mA'; give --amps-scale",
        {"amps_scale": 1},
    ),
    "a unit in brackets in the title": ("Current (mA)\nV,I\n" + rows(), "says '(mA)'", {"amps_scale": 1}),
    "a micro sign in a DOS code page": (
        ("V,Courant (µA)\n" + rows("{v},{ma}e3")).encode("cp850"),
        "is not in amps; --amps-scale",
        {"amps_scale": 1e-6},
    ),
    "a power of ten": ("U,I (10⁻³ A)\n" + rows("{v},{ma}"), "is not in amps", {"amps_scale": 0.001}),
    "a multiplier": ("U,I (A x 1000)\n" + rows("{v},{ma}"), "is not in amps", {"amps_scale": 0.001}),
    "a heading at odds with the shape": (
        "A,B\n" + rows(),
        "--volts-column",
        {"volts_column": "A", "amps_column": "B"},
    ),
    "two curves with no header": (
        rows("{v},{i},{v},{i}"),
        "--amps-column",
        {"volts_column": "3", "amps_column": "4"},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_is_refused_until_an_option_settles_it(tmp_path, case):
    text, advice, hints = CASES[case]
    with pytest.raises(InputError) as refusal:
        read(tmp_path, text)
    assert str(refusal.value).startswith(str(tmp_path))
    assert advice in str(refusal.value)
    assert_curves(read(tmp_path, text, **hints), 1)


def test_a_comma_before_three_digits_needs_the_decimal_mark(tmp_path):
    text = "V\tI\n1,100\t8,500\n20,200\t8,400\n30,300\t7,900\n37,400\t1,200\n"
    with pytest.raises(InputError, match=r"1,100 may mark decimals or thousands.*--decimal"):
        read(tmp_path, text)
    assert read(tmp_path, text, decimal=",")[0].curve.volts[0] == 1.1
    assert read(tmp_path, text, decimal=".", volts_scale=1, amps_scale=1)[0].curve.volts[0] == 1100


def test_one_cell_is_not_taken_for_a_module(tmp_path):
    (only,) = read(tmp_path, rows(volts=VOLTS / 60))
    assert only.curve.amps == pytest.approx(AMPS)
    with pytest.raises(InputError, match="cannot tell"):
        read(tmp_path, rows("{i},{v}", volts=VOLTS / 60))


@pytest.mark.parametrize(
    ("content", "hints", "cause"),
    [
        ("", {}, "is empty"),
        ("volts,amps\n", {}, "no table"),
        ("volts\n" + rows("{v}"), {}, "no table"),
        ("volts,amps\n1,2\n3,1\n", {}, "at least 3 points"),
        ("volts,watts\n" + rows("{v},{p}"), {}, '1 "volts", 2 "watts"'),
        ("volts,amps\n" + rows().replace(".", ","), {}, "commas both marked decimals and parted columns"),
        ("V,I\n" + rows(), {"amps_column": "Strom"}, "there is no column 'Strom'"),
        ("V,I\n" + rows(), {"volts_column": "1", "amps_column": "v"}, "cannot be both"),
        ("id,V,I\n" + rows("a,{v},{i}"), {"volts_column": "id"}, "holds no numbers"),
        ('{"volts": [0, 1, 2, 3], "amps": [3, 3, 2, 0]}', {}, "JSON"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", {}, "Excel workbook; save the numbers as CSV or xlsx"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_what_holds_no_curve_is_refused_with_the_cause(tmp_path, content, hints, cause):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, content, **hints)
    assert cause in str(refusal.value)


def test_the_options_reach_a_command_as_hints():
    @click.command()
    @read_options
    def command(hints):
        assert hints == ReadHints(amps_column="CH2", amps_scale=0.1, decimal=",")

    given = ["--amps-column", "CH2", "--amps-scale", "0.1", "--decimal", ","]
    assert CliRunner().invoke(command, given, catch_exceptions=False).exit_code == 0
    assert CliRunner().invoke(command, ["--volts-scale", "0"]).exit_code == 2
