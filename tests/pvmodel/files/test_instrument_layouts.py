"""Layouts of flashers, inverters, cell testers and databases, where a misreading would be silent."""

import json

import numpy as np
import pytest

from pvmodel.errors import InputError
from pvmodel.files.curves import read_curves
from pvmodel.files.hints import ReadHints
from pvmodel.key_points import key_points
from tests.pvmodel.files.samples import AMPS, VOLTS, assert_curves, beside, listed, read, rows

CELL = {"volts": (VOLTS / 60).round(4)}  # with the same figures for its current, in mA
LAB_CELL = {"volts": (VOLTS / 33).round(4)}

MILLIAMPS = {
    "a side column gives the unit": "x__V\tx__J\tx__I\tx__Value\tx__Name\n"
    + rows("{v}\t{p}\t{i}\t\t", **CELL).replace("\t\t\n", "\t34\tJsc (mA/cm²)\n", 1),
    "a long preamble gives it": "Isc (mA),8.5\n" + "Note,none\n" * 30 + "V,I\n" + rows(**CELL),
    "a footer gives it": "V,I\n" + rows(**CELL) + "\nIsc = 8.5mA\n",
    "the power is in mW": "V,I,P (mW)\n" + rows("{v},{i},{p}"),
    "the power is a thousandth of what it would be": "V,I,P (W)\n" + rows("{v},{i},{p}e-3"),
    "a density beside it is in mA": "V,I,J (mA/cm2)\n" + rows("{v},{i},{p}", **CELL),
    "a density has no unit": "darkV,darkJ,lightV,lightJ\n" + rows("{v},0.0{n},{v},{i}", **CELL),
    "a density's letter names a pixel": "V,Current density_a\n" + rows(**CELL),
    "a density is cut short": "V,Curr. Dens.\n" + rows(**CELL),
    "a column names the unit": "unit,V,I\n" + rows("mA,{v},{i}"),
    "the stated Isc is a thousandth": "Isc,0.0085,A\nV,I\n" + rows(),
    "the stated power is a thousandth": "Pmax (W): 0.26\nV,I\n" + rows(),
    "no cell of that area gives amps": "Cell area = 0.25 cm2\nV,I\n" + rows(**CELL),
    "no cell of that voltage gives amps": "V,I\n" + rows(**LAB_CELL),
    "no header, and no such cell": rows(**LAB_CELL),
}


@pytest.mark.parametrize("case", MILLIAMPS)
def test_a_current_that_may_be_in_milliamps_is_asked_about(tmp_path, case):
    with pytest.raises(InputError, match="--amps-scale"):
        read(tmp_path, MILLIAMPS[case])
    (only,) = read(tmp_path, MILLIAMPS[case], amps_scale=0.001)
    assert only.curve.amps == pytest.approx(AMPS / 1000)


@pytest.mark.parametrize("heading", ["I (mA)", "J (mA/cm2)"])
def test_a_cells_millivolts_are_not_taken_for_a_strings_volts(tmp_path, heading):
    with pytest.raises(InputError, match=r"--volts-scale 0\.001"):
        read(tmp_path, f"V,{heading}\n" + rows(volts=VOLTS * 16))


@pytest.mark.parametrize(
    ("preamble", "share"),
    [
        *((line, 1) for line in ("alpha,4.3 mA/K", "Step,10 mV", "Site,Boston MA", "Cell area,24 cm2")),
        *((line, 1) for line in ("Isc,8.5,A", "Isc,0.005 A/K", "Pmax,0.26 kW", "Isc,0")),
        ("Compliance,100 mA", 0.001),
    ],
)
def test_a_mention_that_cannot_be_the_columns_unit_is_no_reason_to_ask(tmp_path, preamble, share):
    assert_curves(read(tmp_path, f"{preamble}\nV,I\n" + rows(light=share)), share)


def test_amps_from_one_wafer_are_believed_with_a_note(tmp_path):
    (only,) = read(tmp_path, "V,I\n" + rows(**CELL))
    assert "as amps, as it has no unit" in only.notes[0]


def test_points_before_three_digits_of_milliamps_need_the_decimal_mark(tmp_path):
    text = "U (V);I (mA)\n1;8.500\n20;8.400\n30;7.900\n37;1.200\n"
    with pytest.raises(InputError, match=r"8\.500 may mark decimals or thousands"):
        read(tmp_path, text)
    assert read(tmp_path, text, decimal=",")[0].curve.amps[0] == 8.5


@pytest.mark.parametrize(
    ("heading", "area"),
    [
        *((f"J ({unit})", "cm2") for unit in ("mAcm-2", "mA cm⁻²", "mA·cm^{-2}", "mA/cm**2", "mA/sq cm")),
        ("current density in mA/cm²", "cm2"),
        ("J_mA_per_cm2", "cm2"),
        ("JmAcm2", "cm2"),
        ("Current Density(M A/Cm^2) A Forward", "cm2"),
        ("Stromdichte [mA/cmÂ²]", "cm2"),
        ("I (mA/m2)", "m2"),
        ("Current density (mA)", "unit of area"),
    ],
)
def test_a_current_density_is_never_plain_amps(tmp_path, heading, area):
    found = read(tmp_path, f"device: demo 7\tarea: 0.160000\nvoltage in V\t{heading}\n" + rows("{v}\t{ma}"))
    assert_curves(found, 1)
    assert found[0].per_area == area
    assert f"for 1 {area}" in found[0].notes[0]


@pytest.mark.parametrize("header", ["U (В),I (мА)", "U В,I мА", "电压(伏),电流(毫安)"])  # noqa: RUF001
def test_units_in_other_scripts_are_obeyed(tmp_path, header):
    assert read(tmp_path, f"{header}\n" + rows())[0].curve.amps == pytest.approx(AMPS / 1000)


def test_a_density_is_still_one_when_the_user_gives_its_scale(tmp_path):
    assert "current density" in read(tmp_path, "V,J\n" + rows(), amps_scale=0.001)[0].notes[0]


@pytest.mark.parametrize(
    "others",
    [
        "SunsVoc_Voltage_(V),SunsVoc_Current_(A)",
        "Pseudo V,Pseudo I",
        "Ucor [[V]],Icor [[A]]",
        "Vfit,Ifit",
        "V_sim,I_sim",
        "Vdark,Idark",
    ],
)
def test_the_measured_pair_is_read_and_the_other_is_named(tmp_path, others):
    found = read(tmp_path, f"{others},Vload_(V),ILoad_(A)\n" + beside(rows(light=1.1), rows()))
    assert_curves(found, 1)
    assert others.split(",")[1] in found[0].notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "Measured,,At STC,\nV,I,V,I\n" + beside(rows(), rows(light=1.1)),
        "Raw,,Corrected,\nV,I,V,I\n" + beside(rows(), rows(light=1.1)),
        "Measured\nV,I\n" + rows() + "Translated\nV,I\n" + rows(light=1.1),
        "kind,V,I\n" + rows("raw,{v},{i}") + rows("fit,{v},{i}", 1.1),
        "V,I\n" + rows() + "\nV_STC,I_STC\n" + rows(light=1.1),
    ],
    ids=[
        "beside",
        "beside, as the title might say it",
        "beneath",
        "named by a column",
        "in a table of its own",
    ],
)
def test_a_calculated_curve_is_marked_and_takes_no_measured_conditions(tmp_path, text):
    found = read(tmp_path, "Irradiance: 909 W/m2\n\n" + text)
    assert [each.calculated for each in found] == [False, True]
    assert [each.irradiance for each in found] == [909, None]
    assert "calculated, not measured" in found[1].notes[-1]


@pytest.mark.parametrize(
    ("title", "calculated"),
    [("Translated to STC", True), ("Model AB-250, measured at STC", False), ("Corrected: no", False)],
)
def test_the_title_of_an_only_curve_may_call_it_calculated(tmp_path, title, calculated):
    assert read(tmp_path, f"{title}\nV;I\n" + rows("{v};{i}"))[0].calculated is calculated


@pytest.mark.parametrize("unused", ["0.0,0.000", "0.0{n},0.001"])
def test_an_inverters_inputs_are_told_apart_and_unused_ones_left_out(tmp_path, unused):
    scans = [
        rows(f"{day},PV{n},{{n}}," + ("{v},{i}" if n in used else unused))
        for day, used in (("2025-03-01", [2]), ("2025-06-01", [2, 5]))
        for n in range(1, 7)
    ]
    found = read(tmp_path, "Date,PV_Input,point,Voltage_V,Current_A\n" + "".join(scans))
    assert_curves(found, 1, 1, 1)
    assert [each.label for each in found] == ["PV2 2025-03-01", "PV2 2025-06-01", "PV5 2025-06-01"]
    assert "9 of the sweeps stayed at 0 V and 0 A" in found[0].notes[0]


def test_sweeps_with_no_names_are_told_apart_across_rows_of_zeros(tmp_path):
    zeros = rows("0,0")
    assert_curves(read(tmp_path, "V,I\n" + zeros + rows() + zeros + rows(light=0.9) + zeros), 1, 0.9)


def test_beside_a_current_that_says_it_is_measured_any_other_name_is_a_model(tmp_path):
    found = read(tmp_path, "V,I_exp,I_SDM\n" + beside(rows(), rows("{i}", 1.02)))
    assert_curves(found, 1)
    assert 'not "I_SDM"' in found[0].notes[0]


def test_like_strings_that_take_turns_are_told_apart_by_a_number_of_any_name(tmp_path):
    turns = zip(*(rows(f"{n},{{v}},{{i}}", 1 - n / 100).splitlines(True) for n in (1, 2)), strict=True)
    assert_curves(read(tmp_path, "k,V,I\n" + "".join(map("".join, turns))), 0.99, 0.98)


def test_a_dark_scan_beside_a_lit_one_is_left_out(tmp_path):
    found = read(tmp_path, "lamp,V,I\n" + rows("dark,{v},{i}", amps=AMPS - 8.5) + rows("light,{v},{i}"))
    assert_curves(found, 1)
    assert "taken in the dark" in found[0].notes[0]


def test_named_sweeps_are_told_apart_though_none_is_whole(tmp_path):
    part = {"volts": VOLTS[:20], "amps": AMPS[:20]}
    found = read(tmp_path, "string,V,I\n" + rows("a,{v},{i}", **part) + rows("b,{v},{i}", **part))
    assert [each.label for each in found] == ["a", "b"]


def test_a_column_that_changes_during_one_sweep_does_not_cut_it(tmp_path):
    assert_curves(read(tmp_path, "test,V,I\n" + rows("high,{v},{i}").replace("high", "low", 30)), 1)


def test_a_sweep_that_comes_back_another_way_is_two_curves(tmp_path):
    back = rows(light=0.9, volts=VOLTS[::-1], amps=AMPS[::-1])
    found = read(tmp_path, "V,I\n" + rows() + back)
    assert_curves(found, 1, 0.9)


def in_cells(write):
    cells = (str(write(VOLTS.tolist(), (AMPS * share).tolist())).replace('"', '""') for share in (1, 0.5))
    return "name,curve\n" + "".join(f'{name},"{cell}"\n' for name, cell in zip("ab", cells, strict=True))


def in_rows(write):
    return "name,Isc (A),pairs\n" + "".join(
        f"{name},8.5,{len(VOLTS)},{listed(write(VOLTS, AMPS * share))}\n"
        for name, share in (("a", 1), ("b", 0.5))
    )


def points(volts, amps):
    return list(zip(volts, amps, strict=True))


A_ROW_EACH = {
    "JSON lists": in_cells(lambda v, i: json.dumps({"I_mA": [1000 * x for x in i], "V": v, "ok": True})),
    "JSON pairs": in_cells(lambda v, i: json.dumps(points(v, i))),
    "JSON points": in_cells(lambda v, i: json.dumps([{"v": x, "i": y} for x, y in points(v, i)])),
    "JSON with a fit": in_cells(lambda v, i: json.dumps({"fit": {"v": v, "i": v}, "raw": {"v": v, "i": i}})),
    "two JSON lists": in_cells(lambda v, i: json.dumps([v, i])),
    "Python's tuples": in_cells(points),
    "Python's dictionary": in_cells(lambda v, i: {"voltage": v, "current": i}),
    "numpy's numbers": in_cells(lambda v, i: {"v": list(np.array(v)), "i": list(np.array(i))}),
    "numpy's arrays": in_cells(lambda v, i: {"v": np.array(v), "i": np.array(i)}),
    "a count, currents, voltages": in_rows(lambda v, i: np.concatenate([i, v])),
    "a count, then pairs": in_rows(lambda v, i: np.ravel([v, i], order="F")),
    "a row for each reading": "name,point,quantity,value,unit\n"
    + "".join(
        rows(f"{name},{{n}},Voltage,{{v}},V\n{name},{{n}},Current,{{ma}},mA", share)
        for name, share in (("a", 1), ("b", 0.5))
    ),
}


@pytest.mark.parametrize("layout", A_ROW_EACH)
def test_reads_a_databases_dump(tmp_path, layout):
    found = read(tmp_path, A_ROW_EACH[layout])
    assert_curves(found, 1, 0.5)
    assert [each.label for each in found] == ["a", "b"]


@pytest.mark.parametrize(
    ("layout", "lost"),
    [("a count, currents, voltages", 1), ("a count, currents, voltages", 2), ("JSON pairs", 3)],
)
def test_a_row_that_was_cut_short_is_left_out_and_named(tmp_path, layout, lost):
    text = A_ROW_EACH[layout].rsplit(",", lost)[0] + '"' * layout.startswith("JSON")
    found = read(tmp_path, text)
    assert_curves(found, 1)
    assert "line 3 lists no whole curve" in found[0].notes[-1]


def test_readings_that_do_not_pair_up_are_refused(tmp_path):
    with pytest.raises(InputError, match="unequal numbers"):
        read(tmp_path, A_ROW_EACH["a row for each reading"].replace("a,3,Voltage,1.9,V\n", ""))


def test_a_summary_beside_the_curves_is_no_curve(tmp_path):
    body = beside(rows(), rows("{v},{i},,,", 0.5)).replace(",,,\n", ",,30.5,250\n", 3)
    assert_curves(read(tmp_path, "Voltage,Current,Voltage,Current,,V,Power (W)\n" + body), 1, 0.5)


def test_each_voltage_serves_the_currents_after_it(tmp_path):
    body = beside(rows(), rows("{i}", 0.8), rows(light=0.5))
    assert_curves(read(tmp_path, "V,I am,I pm,V,I\n" + body), 1, 0.8, 0.5)


@pytest.mark.parametrize(
    ("name", "amps_scale", "watts"),
    [
        ("suffix-headings-milliamps.txt", 0.001, [0.003835]),
        ("inverter-dump.csv", None, [4295, 4445, 4594, 4219, 4295, 4370, 4445, 4520, 4594]),
        ("flasher-with-pseudo-curve.txt", None, [199.3]),
        ("density-no-slash.txt", None, [0.01892]),
        ("units-in-words.dat", None, [0.01892]),
        ("dark-light-suffix.txt", None, [0.01892, 0.01626]),
        ("dark-light-joined.csv", 0.001, [0.01892]),
        ("pairs-with-summary.csv", None, [258, 173.4]),
        ("json-in-cell.csv", None, [258, 173.4, 115.1]),
        ("json-points-in-cell.csv", None, [258, 173.4, 115.1]),
        ("mpert-row.csv", None, [258, 173.4, 115.1]),
    ],
)
def test_sample_files_give_their_known_power(shared_data, name, amps_scale, watts):
    path = shared_data / "failing" / name
    if amps_scale:
        with pytest.raises(InputError, match=r"--amps-scale 0\.001"):
            read_curves(path)
    found = read_curves(path, ReadHints(amps_scale=amps_scale))
    assert [key_points(each.curve).p_mp for each in found] == pytest.approx(watts, rel=0.01)  # few points
