"""Other people's measurements, as they published them."""

import numpy as np
import pytest

from pvmodel.errors import InputError
from pvmodel.files.curves import read_curves
from pvmodel.files.hints import ReadHints
from pvmodel.files.irradiance import read_irradiance
from tests.pvmodel.files.samples import read, rows


@pytest.mark.parametrize(
    ("name", "curves", "points", "peak_watts"),
    [
        ("arduino-milliamps.csv", 1, 256, 0.059),
        ("esl-solar-500-module.txt", 1, 51, 415.52),  # as its summary row says
        ("headerless-amps-first.csv", 1, 52, 66.27),
        ("negative-current-one-row.csv", 1, 1260, 466.664),  # as its Pmp column says
        ("one-curve-per-row.csv", 4, 181, 104.67),
    ],
)
def test_reads_instruments_exports(shared_data, name, curves, points, peak_watts):
    found = read_curves(shared_data / "exports" / name)
    assert (len(found), len(found[0].curve)) == (curves, points)
    assert found[0].curve.peak_watts == pytest.approx(peak_watts, rel=0.005)


def test_an_oscilloscope_record_needs_its_channels_named_and_loses_its_idle_samples(shared_data):
    path = shared_data / "exports" / "oscilloscope-one-panel.csv"
    with pytest.raises(InputError, match="--volts-column 2 --amps-column 3"):
        read_curves(path)
    (only,) = read_curves(path, ReadHints(amps_column="CH2"))
    assert only.curve.amps[only.curve.volts < 10].min() > 2


def test_measured_curves_are_read_untouched_and_never_the_wrong_way_round(shared_data, tmp_path):
    paths, guessed = sorted(shared_data.glob("curves/*/*.csv"))[::3], 0
    for path in paths:
        volts, amps = np.loadtxt(path, delimiter=",", skiprows=1).T
        (only,) = read_curves(path)
        assert (only.curve.amps.tolist(), only.notes) == (amps.tolist(), ())
        try:
            (bare,) = read(tmp_path, rows("{i},{v}", volts=volts, amps=amps))
        except InputError:
            continue
        assert bare.curve.volts.tolist() == volts.tolist()
        guessed += 1
    assert guessed > 0.85 * len(paths)


def test_measured_days_run_from_midnight_to_midnight(shared_data):
    for path in shared_data.glob("irradiance/*-60s.csv"):
        seconds, irradiance = read_irradiance(path)
        assert (seconds[-1], irradiance.min()) == (86340, pytest.approx(0, abs=3))
