"""However one curve is written down, it reads the same."""

import numpy as np
import pytest

from pvmodel.curve import Curve
from pvmodel.files.curves import read_curve, write_curve
from tests.pvmodel.files.samples import AMPS, VOLTS, assert_curves, listed, read, rows

PLAIN = "volts,amps\n" + rows()


def commas(text):
    return text.replace(".", ",")


STYLES = {
    "semicolons and decimal commas": "U;I\n" + commas(rows("{v};{i}")),
    "tabs and decimal commas": "U\tI\n" + commas(rows("{v}\t{i}")),
    "quoted decimal commas": "U,I\n" + commas(rows('"{v}","{i}"')),
    "bars": "| V | I |\n|---|---|\n" + rows("| {v} | {i} |"),
    "spaces": "Voltage (V) Current (mA)\n" + rows("{v} {ma}"),
    "aligned": "  Point no   Panel current   Panel voltage\n" + rows("{n:10} {i:15} {v:15}"),
    "spaces and time stamps": "when I V\n" + rows("2024-05-01 12:00:{n:02} {i} {v}"),
    "commented header": "# sweep 1\n# I[mA] U[V]\n" + rows("{ma} {v}"),
    "separator line": "sep=;\nV;I\n" + rows("{v};{i}"),
    "exponents": "V,I\n" + rows("{v:+.6E},{i:+.6E}"),
    "Fortran's exponents": "V,I\n" + rows("{v:.6E},{i:.6E}").replace("E", "D"),
    "thousands with commas": "mV,mA\n" + rows('"{mv:,}","{ma:,.1f}"'),
    "thousands with points": "U/mV;I/A\n" + rows("{mv:,};{i}").translate({44: 46, 46: 44}),
    "thousands with spaces": "U/mV;I/A\n" + rows("{mv:,};{i}").replace(",", "\u202f"),
    "units in a row": "Current,Voltage\n[mA],[mV]\n" + rows("{ma},{mv}"),
    "units alone": "mA,V\n" + rows("{ma},{v}"),
    "units in the cells": rows("{ma} mA;{v}V"),
    "units in spaced cells": rows("{ma} mA {v} V"),
    "units that change with the range": "V,I\n"
    + rows("{v},{i} A").replace(f",{AMPS[-2]} A", f",{AMPS[-2] * 1e3} mA"),
    "the same current in two units": "V,I (mA),I (A)\n" + rows("{v},{ma},{i}"),
    "negative current": "V,I\n" + rows("{v},{minus_i}"),
    "reversed leads": "V,I\n" + rows("{minus_v},{minus_i}"),
    "a typographer's minus": "V,I\n" + rows("{v},{minus_i}").replace("-", "\u2212"),
    "full-width signs": "V,I\n" + rows("{v},{minus_i}").translate({45: 0xFF0D, 46: 0xFF0E, 56: 0xFF18}),
    "falling voltage": "V,I\n" + rows(volts=VOLTS[::-1], amps=AMPS[::-1]),
    "blank lines throughout": PLAIN.replace("\n", "\r\r\n"),
    "a comment among the points": PLAIN.replace("\n19.0", "\n# range change\n,\n19.0"),
    "a header on every page": "V,I\n" + rows().replace("\n19.0", "\nV,I\n19.0"),
    "a table away from the corner": ",,,\n,Roof,,\n,,V,I\n" + rows(",,{v},{i}"),
    "a row of totals": "n,V,I\n" + rows("{n},{v},{i}") + "Total,779,300\n",
    "totals under a column of names": "id,V,I\n" + rows("Maxeon,{v},{i}") + "Total,779,300\n",
    "a sensor that fails part way": "V,I,T\n"
    + rows("{v},{i},25.5").replace(",25.5", ",open").replace(",open", ",25.5", 9),
    "a footer": PLAIN + "\nIsc,8.5\nVoc,38\nOperator,night shift\n",
    "an index called i": "i,V,I\n" + rows("{n},{v},{i}"),
    "row names without a heading": '"V","I"\n' + rows('"{n}",{v},{i}'),
    "a stray quotation mark": '"6 inch cells\n' + PLAIN,
    "settings that name quantities": "Current range,10 A\nVoltage,auto\n" + PLAIN,
    "set points beside readings": "Set voltage,Voltage,Current\n" + rows("{n},{v},{i}"),
    "corrected beside measured": "V STC,I STC,V OPC,I OPC\n" + rows("{p},{ma},{v},{i}"),
    "key points beside the curve": "Voc,Isc,Voltage,Current\n" + rows("38,8.5,{v},{i}"),
    "key points in Spanish": "V,I,Icc,Tensión de circuito abierto\n" + rows("{v},{i},8.{n},38.{n}"),
    "key points on the first row": "U,I,Ik,U0 (V)\n" + rows("{v},{i},,").replace(",,", ",8.5,38", 1),
    "tolerances that never change": "U (V),u(U),I (A),u(I)\n" + rows("{v},0.01,{i},0.002"),
    "errors beside readings": "U (V),ΔU (V),Strom (A),Fehler Strom (A)\n" + rows("{v},0.{n},{i},0.{n}"),
    "errors in the cells": "U;I\n" + commas(rows("{v} ± 0.01;{i} ± 0.002")),
    "formulas beside readings": "U,I,R = U/I,U*I,ln(I)\n" + rows("{v},{i},{n}.5,{p},0.{n}"),
    "a model in French": "Tension,Courant théorique,Courant mesuré\n" + rows("{v},{n},{i}"),
    "a battery in Spanish": "Tensión,Corriente batería,Corriente panel\n" + rows("{v},{n},{i}"),
    "set points in German": "Usoll,Uist,Iist\n" + rows("{n},{v},{i}"),
    "a potentiostat": "Potential applied (V),Current (A),Potential (V)\n" + rows("{n},{i},{v}"),
    "an intensity of light": "Intensité lumineuse,Tension,Intensité\n" + rows("9{n:02},{v},{i}"),
    "units spelt out in the cells": rows("{ma} mA DC,{v} Volts"),
    "each row in quotes": '"V,I"\n' + rows('"{v},{i}"'),
    "each row in brackets": rows("({v}, {i})"),
    "single quotes": "'V','I'\n" + rows("'{v}','{i}'"),
    "saved again with semicolons": "n,V,I;;\n" + rows("{n},{v},{i};;"),
    "a serial monitor's clock": "12:00:00.100 -> V,I\n" + rows("12:00:{n:02}.100 -> {v},{i}"),
    "a temperature that flickers": "V,I,T\n" + rows("{v},{i},25.{n}").replace("25.1", "25.2"),
    "zeros that pad the end": PLAIN + "0,0\n" * 9,
    "a field tracer": "Report,1\nPmax,250,W\n,Measured,Predicted\nIsc,8.5,8.6\nVoc,38,38.2\nVmp,31,31\n\n"
    "IV Measurements\nVOLTS,AMPS,WATTS\n" + rows("{v},{i},{p}"),
    "a source meter's buffer": "Style,Standard\nCount,41\n"
    "Index,Reading,Unit,Range Digits,Math,Value,Unit,Date\n"
    + rows("{n},{minus_i},Amp DC,10,F,{v},Volt DC,05/01/2024"),
    "a logger with four header rows": '"TOA5","roof","CR1000"\n"TIMESTAMP","RECORD","Ipv","Vpv"\n'
    '"TS","RN","mA","V"\n'
    '"","","Smp","Smp"\n' + rows('"2024-05-01 12:00:{n:02}",{n},{ma},{v}'),
    "a scanner's numbered channels": "Scan,101 (mA),102 (VDC)\n" + rows("{n},{ma},{v}"),
    "a serial monitor": rows("Voltage: {v} V Current: {ma} mA"),
    "a serial plotter": rows("I:{ma}mA,V:{v}"),
    "labelled readings": rows("V={v}, I={i}"),
    "units above the names": "V,mA\nVoltage,Current\n" + rows("{v},{ma}"),
    "figures under a footer's title": PLAIN + "\nIrradiance and temperature\n950,45\n",
    "a converter's input and output": "Vout,Iout,Vin,Iin\n" + rows("48,{n},{v},{i}"),
    "a summary to the left": "Isc,8.5,,mA,V\n" + rows(",,,{ma},{v}").replace(",,,", "Voc,38,,", 1),
    "along two rows": f"Current (A),{listed(AMPS)}\nVoltage (V),{listed(VOLTS)}\n",
    "along two bare rows": f"{listed(VOLTS)}\n{listed(AMPS)}\n",
    "no header": rows(),
    "no header, amps first": rows("{i}\t{v}"),
    "no header, with an index and power": rows("{n},{p},{i},{v}"),
    "a title and no header": "Roof, east side\n\n" + rows("{v};{i}"),
    "headings in an unknown language": "jännite,virta\n" + rows(),
}


@pytest.mark.parametrize("style", STYLES)
def test_reads_the_same_in_any_style(tmp_path, style):
    assert_curves(read(tmp_path, STYLES[style]), 1)


@pytest.mark.parametrize(
    "header",
    [
        "Current (mA),Voltage (V)",
        "CURRENT_MA,VOLTAGE_V",
        "currentmA,busVoltage",
        "milliamps,volts",
        "ImA,U",
        "I/mA,U/V",
        "Stromstärke in mA,Modulspannung in V",
        "Intensité [mA],Tension [V]",
        "Courant (mA),Tension",
        "Corriente (mA),Tensión (V)",
        "Intensidad mA,Voltaje",
        "I_raw[mA],U_raw[V]",
        "Panel mA,Panel V",
        "IpvmA,Vpv",
        "I_PV (m A),U_PV",
        "Current (mAdc),Circuit voltage",
        "Intensidad solar (mA),Diferencia de potencial (V)",
        "Strom durch Widerstand in mA,Spannung am Widerstand in V",
        "Power meter current (mA),Power meter voltage (V)",
        "SMU1 I (mA),SMU1 V",
        " Current \uff08mA\uff09 , Voltage ",
    ],
)
def test_understands_headings(tmp_path, header):
    found = read(tmp_path, header + "\n" + rows("{ma},{v}"))
    assert_curves(found, 1)
    assert found[0].notes == ()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_reads_any_common_encoding(tmp_path, encoding, line_end):
    text = "Intensité (µA),Tensión\n" + rows("{ma}e3,{v}")
    assert_curves(read(tmp_path, text.replace("\n", line_end).encode(encoding)), 1)


@pytest.mark.parametrize("seed", range(5))
def test_shuffled_points_are_one_curve(tmp_path, seed):
    order = np.random.default_rng(seed).permutation(len(VOLTS))
    assert_curves(read(tmp_path, "V,I\n" + rows(volts=VOLTS[order], amps=AMPS[order])), 1)


@pytest.mark.parametrize("again", [rows(), rows(volts=VOLTS[::-1], amps=AMPS[::-1])])
def test_repeated_points_are_one_curve(tmp_path, again):
    (only,) = read(tmp_path, PLAIN + again)
    assert len(only.curve) == 2 * len(VOLTS)


@pytest.mark.parametrize("cell", ["", "nan", "#DIV/0!", "OVERFLOW", "about 8", "9.9E37", "-9999"])
@pytest.mark.parametrize("at", [0, 20, 40])
def test_a_row_without_a_number_is_left_out_and_named(tmp_path, cell, at):
    lines = rows().splitlines()
    lines[at] = f"{VOLTS[at]},{cell}"
    (only,) = read(tmp_path, "\n".join(["V,I", *lines]))
    assert only.curve.amps == pytest.approx(np.delete(AMPS, at))
    assert f"line {at + 2}" in only.notes[0]


def test_says_what_it_assumed(tmp_path):
    (only,) = read(tmp_path, rows("{minus_i},{v}"))
    assert "column 2 as volts and column 1 as amps" in only.notes[0]
    assert "sign of the current" in only.notes[1]


def test_current_density_is_read_per_area_and_says_so(tmp_path):
    found = read(tmp_path, "Voltage (V),J (mA/cm²)\n" + rows("{v},{ma}"))
    assert_curves(found, 1)
    assert "for 1 cm2" in found[0].notes[0]


def test_a_sweep_far_past_open_circuit_keeps_its_sign(tmp_path):
    volts = np.linspace(-2, 44, 47)
    amps = 8.5 * -np.expm1((volts - 38) / 2.2)
    (only,) = read(tmp_path, "V,I\n" + rows(volts=volts, amps=amps))
    assert only.curve.amps == pytest.approx(amps, abs=1e-6)


@pytest.mark.parametrize("light", [1 / 3, 0])
def test_what_is_written_reads_back_exactly(tmp_path, light):
    curve = Curve(VOLTS / 3, AMPS * light)
    write_curve(tmp_path / "sweep.csv", curve)
    assert (tmp_path / "sweep.csv").read_text().startswith("volts,amps\n")
    assert read_curve(tmp_path / "sweep.csv") == curve
