"""A curve carries the irradiance and module temperature that its file states, and no others."""

import pytest

from tests.pvmodel.files.samples import AMPS, VOLTS, assert_curves, beside, listed, read, rows

CURVE = "V,I\n" + rows()


def conditions(found):
    return [(each.irradiance, each.temperature) for each in found]


STATED = {
    "names and values": "Irradiance (W/m^2),812\nTemperature Thermocouple 1 (Deg C),44.5\n"
    "Irradiance used in model (W/m^2),900\nPmax,250,260\nVoc,38,38.2\n" + CURVE,
    "one comment": "# G=812 W/m2, T=44.5 C\n" + CURVE,
    "words and spaces": "Irradiance 812 W/m2\nAmbient temperature: 20\nModule temperature: 44.5\nV I\n"
    + rows("{v} {i}"),
    "units in a third cell": "Intensity:\t0.812\t[suns]\nTcell:\t317.65\t[K]\nV\tI\n" + rows("{v}\t{i}"),
    "German": "Einstrahlung;812 W/m²\nModultemperatur;44,5 °C\nU;I\n" + rows("{v};{i}").replace(".", ","),
    "a footer": CURVE + "\nIrradiance,812\nCell temp (°F),112.1\n",
    "a summary table": "Isc,POA (kW/m2),Tamb,Tmod\n8.5,0.812,20,44.5\n" + CURVE,
    "columns": "V,I,GHI,POA,Air temp,T_module\n" + rows("{v},{i},600,812,20,44.5"),
    "the first row of columns": "V,I,G,T (°C)\n" + rows("{v},{i},,").replace(",,", ",812,44.5", 1),
    "beside ratings": "STC: 1000 W/m2, 25 C\nNOCT: 45 C\nIrradiance: 812\nTemperature: 44.5\n" + CURVE,
}


@pytest.mark.parametrize("case", STATED)
def test_finds_the_conditions(tmp_path, case):
    assert conditions(read(tmp_path, STATED[case])) == [(812, 44.5)]


@pytest.mark.parametrize(
    "text",
    [
        "Ambient temperature,20\nReference cell temperature,35\nInverter temperature,60\n" + CURVE,
        "Temperature coefficient,-0.4\nIrradiance uncertainty (%),3\nPower per area (W/m2),180\n" + CURVE,
        "Irradiance,-9999\nTemperature,850\n" + CURVE,
        "Irradiance,0.81\n" + CURVE,
        "V,I,T,Irradiance (mV)\n" + rows("{v},{i},{n},7.5"),
        "string,V,I\n" + rows("G,{v},{i}"),
    ],
    ids=["of other things", "of other quantities", "no reading", "no unit", "a time and a signal", "a name"],
)
def test_takes_no_other_figure_for_them(tmp_path, text):
    assert conditions(read(tmp_path, text)) == [(None, None)]


EACH_ITS_OWN = {
    "a long table": "curve,time,irradiance,temperature,volts,amps,seconds\n"
    + rows("17,2026-06-01T12:00:05+02:00,800,45,{v},{i},0.{n}")
    + rows("18,2026-06-01T12:05:05+02:00,400,30,{v},{i},0.{n}", 0.5),
    "above each": f"Irradiance,800\nTmod,45\n{CURVE}Irradiance,400\nTmod,30\nV,I\n" + rows(light=0.5),
    "beneath each": f"{CURVE}Irradiance,800\nTmod,45\nV,I\n{rows(light=0.5)}Irradiance,400\nTmod,30\n",
    "side by side": "G,Tmod,V,I,G,Tmod,V,I\n" + beside(rows("800,45,{v},{i}"), rows("400,30,{v},{i}", 0.5)),
    "above pairs": "Irradiance,800,,400\nTmod,45,,30\nV,I,V,I\n" + beside(rows(), rows(light=0.5)),
    "a row each": f"POA,Back temperature (degC),V,I\n800,45,{listed(VOLTS, ';')},{listed(AMPS, ';')}\n"
    f"400,30,{listed(VOLTS, ';')},{listed(AMPS / 2, ';')}\n",
}


@pytest.mark.parametrize("layout", EACH_ITS_OWN)
def test_each_curve_has_its_own(tmp_path, layout):
    found = read(tmp_path, EACH_ITS_OWN[layout])
    assert_curves(found, 1, 0.5)
    assert conditions(found) == [(800, 45), (400, 30)]


def test_a_curve_with_blank_conditions_does_not_borrow_anothers(tmp_path):
    body = rows("1,,,{v},{i}") + rows("2,800,45,{v},{i}") + rows("3,,,{v},{i}")
    found = read(tmp_path, "curve,irradiance,temperature,volts,amps\n" + body)
    assert conditions(found) == [(None, None), (800, 45), (None, None)]


def test_figures_that_cannot_be_matched_to_the_curves_are_not_used(tmp_path):
    found = read(tmp_path, EACH_ITS_OWN["above each"] + "V,I\n" + rows(light=0.2))
    assert conditions(found) == [(None, None)] * 3
