"""Curves that our own model did not make."""

import csv

import numpy as np
import pytest

from controller.core.settings import ArraySettings
from pvmodel.curve import Curve
from pvmodel.files.curves import read_curve
from tests.controller.diagnosis.support import curve_report, found, reasons


def two_diode_string(modules, suns=(), shunt_ohms=None):
    """From PVMismatch: modules of 96 cells. `suns` lights the first few, and the very first may leak."""
    from pvmismatch import pvcell, pvconstants, pvmodule, pvstring

    constants = pvconstants.PVconstants(npts=300)

    def cell(ohms):
        return pvcell.PVcell(pvconst=constants, VRBD=-18.0, Rsh=ohms)

    healthy = cell(60.0)
    first = pvmodule.PVmodule(pvcells=[cell(shunt_ohms or 60.0)] + [healthy] * 95, pvconst=constants)
    if suns:
        first.setSuns(list(suns), list(range(len(suns))))
    rest = [pvmodule.PVmodule(pvcells=[healthy] * 96, pvconst=constants)] * (modules - 1)
    string = pvstring.PVstring(pvmods=[first, *rest], pvconst=constants)
    whole = Curve.from_points(string.Vstring, string.Istring)
    volts = np.linspace(0, np.interp(0, -whole.amps, whole.volts), 100)
    return Curve(volts, whole.amps_at(volts))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("modules", [1, 4])
def test_another_simulator_gets_the_same_verdicts(modules):
    assert not found(curve_report(two_diode_string(modules), None))
    assert found(curve_report(two_diode_string(modules, [0.4] * 24), None)) == {"steps"}
    weak = curve_report(two_diode_string(modules, [0.4], shunt_ohms=5.0), None)["findings"][0]
    assert weak["kind"] == "hotspot_risk"
    assert weak["cell_ohms"] == pytest.approx(5.0, rel=0.2)


def rows(path):
    with path.open() as file:
        return {row["file"]: row for row in csv.DictReader(file)}


def test_healthy_measured_modules_raise_nothing_against_their_datasheets(shared_data):
    conditions = rows(shared_data / "curves/conditions.csv")
    rated = {name: row for name, row in rows(shared_data / "curves/index.csv").items() if row["voc_stc"]}
    assert len(rated) == 14
    for name, row in rated.items():
        module = {f"{key[0]}_{key[1:]}": float(row[f"{key}_stc"]) for key in ("voc", "isc", "vmp", "imp")}
        array = ArraySettings.model_validate(
            {"module": module | {"cells_in_series": int(row["cells"] or 72)}}
        )
        given = float(conditions[name]["irradiance_w_m2"]), float(conditions[name]["temperature_c"])
        report = curve_report(read_curve(shared_data / "curves" / name), array, *given)
        assert not found(report), name
        assert given[0] < 200 or not reasons(report), name


@pytest.mark.parametrize("modules", [4, 10, 20])
def test_long_strings_of_healthy_measured_modules_raise_no_hotspot(shared_data, modules):
    for name, row in rows(shared_data / "curves/index.csv").items():
        if row["source"] in ("sunsvoc", "sandia", "pvstand") and row["peaks"] == "1":
            curve = read_curve(shared_data / "curves" / name)
            assert not found(curve_report(Curve(curve.volts * modules, curve.amps), None)), name


def test_a_masked_cell_makes_a_step_though_it_makes_no_second_peak(shared_data):
    for name, expected in (("1240", {"steps"}), ("1245", set()), ("1300", {"steps"})):
        assert found(curve_report(read_curve(shared_data / f"curves/dumre/{name}.csv"), None)) == expected
