"""Real datasheets fit. `pytest -rP` shows the worst errors."""

import numpy as np
import pytest

from controller.core.settings import ModuleSettings
from pvmodel.array import Array, Conditions
from pvmodel.cec import listed_modules
from pvmodel.module import Datasheet, fit_module


def fitted(listed):
    return ModuleSettings(**listed.sheet._asdict(), cells_in_series=listed.cells).fitted()


@pytest.fixture(scope="module")
def sample():
    """Every 70th crystalline module of the CEC list, and all that count their cut cells."""
    crystalline = [listed for listed in listed_modules() if listed.crystalline]
    cut = [listed for listed in crystalline if listed.sheet.v_oc / listed.cells < 0.4]
    assert len(cut) > 100
    return crystalline[::70] + cut


def test_listed_modules_reproduce_their_ratings(sample):
    errors = []
    for listed in sample:
        curve, sheet = Array(fitted(listed)).curve(Conditions(), points=2000), listed.sheet
        found = curve.volts[-1], curve.amps[0], curve.peak_watts, curve.peak_volts
        errors.append(np.divide(found, [sheet.v_oc, sheet.i_sc, sheet.v_mp * sheet.i_mp, sheet.v_mp]) - 1)
    worst = np.abs(errors).max(axis=0)
    print(f"{len(sample)} modules; worst Voc, Isc, Pmp and Vmp: {worst}")
    assert (worst < [1e-4, 1e-4, 1e-4, 1e-3]).all()


def test_listed_modules_follow_their_temperature_coefficients(sample):
    for listed in sample[::4]:
        cool, warm = (Array(fitted(listed)).curve(Conditions(celsius=c), points=2) for c in (15, 35))
        assert (warm.volts[-1] - cool.volts[-1]) / 20 == pytest.approx(listed.sheet.beta_voc, rel=0.02)
        assert (warm.amps[0] - cool.amps[0]) / 20 == pytest.approx(listed.sheet.alpha_sc, rel=0.02)


def test_half_cut_cells_count_as_two_rows():
    ratings = {"v_oc": 41.2, "i_sc": 11.3, "v_mp": 34.4, "i_mp": 10.76}
    cut, whole = (ModuleSettings(**ratings, cells_in_series=cells).fitted() for cells in (120, 60))
    assert cut == whole


def test_ratings_that_no_diode_has_are_refused():
    with pytest.raises(ValueError, match="no solar module"):
        fit_module(Datasheet(38.0, 9.0, 37.99, 8.999, 0.004, -0.12), 60, 3)
