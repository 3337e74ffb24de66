"""Files that hold more than one curve."""

import pytest

from pvmodel.files.curves import read_curve
from tests.pvmodel.files.samples import AMPS, VOLTS, assert_curves, beside, listed, read, rows, write

HALF = AMPS / 2


def interleaved(*blocks):
    return "".join("\n".join(parts) + "\n" for parts in zip(*map(str.splitlines, blocks), strict=True))


def numbered(pattern, count=None):
    return ",".join(map(pattern.format, range(count or len(VOLTS))))


LAYOUTS = {
    "a column of names": ("string,V,I\n" + rows("east,{v},{i}") + rows("west,{v},{i}", 0.5), "east", "west"),
    "a column of numbers": ("sweep,V,I\n" + rows("7,{v},{i}") + rows("8,{v},{i}", 0.5), "sweep 7", "sweep 8"),
    "a name typed in two ways": (
        "id,V,I\n" + rows("east,{v},{i}").replace("east,19", "\uff25AST.,19") + rows("west,{v},{i}", 0.5),
        "east",
        "west",
    ),
    "ids that turn from numbers to words": (
        "id,V,I\n" + rows("1A,{v},{i}") + rows("B1,{v},{i}", 0.5),
        "id 1A",
        "id B1",
    ),
    "names that take turns": ("id,V,I\n" + interleaved(rows("a,{v},{i}"), rows("b,{v},{i}", 0.5)), "a", "b"),
    "a name on the first row only": (
        "name,V,I\nx" + rows(",{v},{i}") + "y" + rows(",{v},{i}", 0.5),
        "x",
        "y",
    ),
    "a time for each sweep": (
        "time,V,I\n" + rows("12:00,{v},{i}") + rows("12:05,{v},{i}", 0.5),
        "12:00",
        "12:05",
    ),
    "a column for each point": (
        f"id,{numbered('V{}')},{numbered('I{} (mA)')}\n"
        f"east,{listed(VOLTS)},{listed(1000 * AMPS)}\nwest,{listed(VOLTS)},{listed(1000 * HALF)}\n",
        "east",
        "west",
    ),
    "one after the other": ("V,I\n" + rows() + rows(light=0.5), "curve 1", "curve 2"),
    "parted by a blank line": ("V,I\n" + rows() + "\n" + rows(light=0.5), "curve 1", "curve 2"),
    "parted by titles": ("East\n" + rows() + "West\n" + rows(light=0.5), "East", "West"),
    "each with a header": (
        "East\nV,I\n" + rows() + "\nWest\nI (mA),V\n" + rows("{ma},{v}", 0.5),
        "East",
        "West",
    ),
    "each with settings": (
        "Module,A1\nV,I\n" + rows() + "Module,A2\nV,I\n" + rows(light=0.5),
        "Module A1",
        "Module A2",
    ),
    "pairs of columns": ("V1,I1,V2,I2\n" + beside(rows(), rows(light=0.5)), "I1", "I2"),
    "voltages, then currents": ("V1,V2,I2,I1\n" + beside(rows("{v},{v},{i}", 0.5), rows("{i}")), "I1", "I2"),
    "pairs under merged cells": ("East,,West,\nV,I,V,I\n" + beside(rows(), rows(light=0.5)), "East", "West"),
    "one voltage for all": ("V,I am,I pm\n" + beside(rows(), rows("{i}", 0.5)), "I am", "I pm"),
    "currents headed by their light": (
        "Voltage,1000 W/m2,500 W/m2\n" + beside(rows(), rows("{i}", 0.5)),
        "1000 W/m2",
        "500 W/m2",
    ),
    "lists in cells": (
        f'at,volts,amps\nam,"[{listed(VOLTS, ", ")}]","[{listed(AMPS, ", ")}]"\n'
        f'pm,"[{listed(VOLTS, ", ")}]","[{listed(HALF, ", ")}]"\n',
        "am",
        "pm",
    ),
    "lists with semicolons": (
        f"at,Voc,V,I\nam,38,{listed(VOLTS, ';')},{listed(-AMPS, ';')}\n"
        f"pm,38,{listed(VOLTS, ';')},{listed(-HALF, ';')}\n",
        "am",
        "pm",
    ),
    "lists wrapped over lines": (
        f'at,V,I\nam,"{VOLTS}","[{listed(AMPS, chr(10))}]"\npm,"{VOLTS}","[{listed(HALF, " ")}]"\n',
        "am",
        "pm",
    ),
    "along rows": (
        f"VOpc,{listed(VOLTS)}\nIOpc,{listed(AMPS)}\nPOpc,{listed(VOLTS * AMPS)}\n\n"
        f"VOpc,{listed(VOLTS)}\nIOpc,{listed(HALF)}\n",
        "curve 1",
        "curve 2",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_finds_and_labels_each_curve(tmp_path, layout):
    text, *labels = LAYOUTS[layout]
    found = read(tmp_path, text)
    assert_curves(found, 1, 0.5)
    assert [each.label for each in found] == labels


def test_two_columns_together_may_name_a_curve(tmp_path):
    blocks = [rows(f"{roof},{string},{{v}},{{i}}") for roof in "AB" for string in "12"]
    found = read(tmp_path, "roof,string,V,I\n" + "".join(blocks))
    assert sorted(each.label for each in found) == ["string 1 A", "string 1 B", "string 2 A", "string 2 B"]


def test_curves_side_by_side_may_differ_in_length(tmp_path):
    short = "".join(rows().splitlines(keepends=True)[::2]) + ",\n" * 20
    found = read(tmp_path, "V,I,V,I\n" + beside(short, rows()))
    assert [(len(each.curve), each.notes) for each in found] == [(21, ()), (41, ())]


def test_the_user_may_name_the_column_of_curves(tmp_path):
    text = "k,V,I\n" + interleaved(rows("1,{v},{i}"), rows("2,{v},{i}", 0.5))
    assert_curves(read(tmp_path, text, curve_column="k"), 1, 0.5)


def test_choosing_one_voltage_chooses_its_current(tmp_path):
    assert_curves(read(tmp_path, LAYOUTS["pairs of columns"][0], volts_column="v2"), 0.5)


def test_one_bad_row_of_lists_does_not_lose_the_others(tmp_path):
    found = read(tmp_path, LAYOUTS["lists in cells"][0] + 'night,"[1, 2, 3, 4, 5]","[1, 2, 3, 4]"\n')
    assert_curves(found, 1, 0.5)
    assert "line 4 lists 5 voltages but 4 currents" in found[0].notes[0]


def test_a_table_that_is_not_read_is_named(tmp_path):
    (only,) = read(tmp_path, "V,I\n" + rows() + "x,y\n" + rows())
    assert "table at line 44" in only.notes[0]


def test_replay_takes_the_first_curve_and_says_so(tmp_path, caplog):
    curve = read_curve(write(tmp_path, LAYOUTS["a column of names"][0]))
    assert curve.amps == pytest.approx(AMPS)
    assert "first of its 2 curves, east" in caplog.text


def test_many_curves_side_by_side_are_not_taken_for_a_curve_on_each_row(tmp_path):
    lights = [1 - n / 10 for n in range(10)]
    header = numbered("V{0},I{0}", 10)
    assert_curves(read(tmp_path, header + "\n" + beside(*(rows(light=each) for each in lights))), *lights)
