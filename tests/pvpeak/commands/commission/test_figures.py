"""The figures, against instruments whose flaws are known."""

from dataclasses import replace

import numpy as np
import pytest

from controller.assembly import Controller
from drivers.interface import Identity, Pacing, Ratings
from drivers.mock.load import Flaws, MockLoad
from drivers.mock.scenario import Scenario
from drivers.mock.scene import Scene
from drivers.mock.sources import ModelSource
from drivers.mock.timing import KINDS, Timing
from drivers.settings import DriverSettings
from pvpeak.bench.instruments import INSTRUMENTS
from pvpeak.commands.commission.figures import figures_of, resolution_of
from pvpeak.commands.commission.procedure import CommissioningCore
from pvpeak.commands.commission.report import Report
from pvpeak.simulation.closed_loop import ClosedLoop
from tests.drivers.rig import SHADED, array_of, steady_source
from tests.support import make_config

NOISY = Flaws(noise_volts=0.02, noise_amps=0.004)


def measure(flaws, period_s=0.1, source=None, **settings):
    """The report, the highest true power on the way, and what the core keeps for the next command."""
    config = make_config(control={"period": period_s}, **settings)
    core, load = CommissioningCore(config), MockLoad(source or steady_source(), flaws)
    highest_watts = 0.0
    for _ in ClosedLoop(core, load, period_s).until(300):
        highest_watts = max(highest_watts, load.volts * load.amps)
        if core.outcome:
            break
    identity = Identity("A load", "mock", Ratings(), Pacing(period_s, 0.0), "input off")
    return Report(config, identity, figures_of(core.outcome, config.array)), highest_watts, core.save()


def time_of_a_sweep(flaws, period_s, saved):
    controller = Controller(make_config(control={"period": period_s}))
    controller.restore(saved)
    controller.request_sweep(100)
    loop = ClosedLoop(controller, MockLoad(steady_source(), flaws), period_s)
    next(decision for decision in loop.until(600) if decision.events)
    return loop.t


def disagreements(report):
    return [each["about"] for each in report.as_json()["disagreements"]]


# The delay is the latest set point, the oldest result, the average, and 4.6 time constants of any filter.
@pytest.mark.parametrize(
    ("kind", "delay_s", "refresh_s"),
    [
        ("quick", 0.27, 0.15),
        ("bench", 0.54, 0.2),
        ("sluggish", 1.12, 0.5),
        ("averaging", 1.01, 0.15),
        ("filtered", 2.49, 0.25),
        ("converter", 0.46, 0.1),
    ],
)
def test_each_kind_of_instrument_is_measured_as_it_is(kind, delay_s, refresh_s):
    instrument, array = INSTRUMENTS[kind], make_config().array
    flaws = replace(instrument.flaws(array, kind), setpoint_error=0.005)
    report, _, saved = measure(flaws, instrument.period_s)
    figures = report.figures
    assert delay_s - instrument.period_s < figures.delay_s < 1.1 * delay_s + instrument.period_s
    assert figures.refresh_s == pytest.approx(refresh_s, rel=0.15)
    assert figures.resolution_volts == pytest.approx(flaws.resolution_volts)
    assert figures.resolution_amps == pytest.approx(flaws.resolution_amps)
    assert figures.setpoint_error_volts == pytest.approx(0.005 * 32, abs=0.06)
    assert (figures.highest_volts, figures.lowest_volts) == pytest.approx((37.9, 0), abs=0.1)
    if not instrument.ripple:
        assert figures.noise_volts == pytest.approx(flaws.noise_volts, rel=0.4)
        assert figures.noise_amps == pytest.approx(flaws.noise_amps, rel=0.4)

    assert (
        0.8 < figures.sweep_s / time_of_a_sweep(flaws, instrument.period_s, saved) < 2
    )  # as the manual says


def test_a_sweeps_time_includes_its_waits_at_the_end_of_the_reach():
    flaws = replace(NOISY, min_volts=6)
    report, _, saved = measure(flaws, 0.05)
    assert report.figures.sweep_s == pytest.approx(time_of_a_sweep(flaws, 0.05, saved), rel=0.2)


def test_a_flawless_instrument_has_nothing_to_report():
    report = measure(Flaws())[0]
    assert report.as_json() | {"delay_s": 0.1, "refresh_s": 0.1, "disagreements": []} == report.as_json()
    assert (report.figures.resolution_volts, report.figures.noise_volts) == (None, pytest.approx(0, abs=1e-6))
    assert "0.1 s or less" in report.describe()
    assert "Nothing disagrees" in report.describe()


def test_a_pure_delay_is_timed_with_no_noise_to_go_by():
    report = measure(Flaws(timing=Timing(delay_s=0.65)))[0]
    assert (report.as_json()["delay_s"], report.figures.refresh_s) == (0.7, None)
    assert disagreements(report) == ["delay"]


@pytest.mark.parametrize("source", ["shade", "cloud"])
def test_the_light_does_not_pass_for_the_instrument(source):
    cloud = Scenario.model_validate({"irradiance": [[3 * n, 400 + 600 * (n % 2)] for n in range(20)]})
    source = steady_source(SHADED) if source == "shade" else ModelSource(Scene(array_of(), cloud))
    figures = measure(replace(NOISY, timing=KINDS["bench"]), source=source)[0].figures
    assert figures.delay_s == pytest.approx(0.5, abs=0.11)
    assert abs(figures.setpoint_error_volts) < 0.05


@pytest.mark.parametrize("limits", [{"watts": 100}, {"amps": 3}])
@pytest.mark.parametrize("kind", ["bench", "averaging", "filtered"])
def test_an_oversize_array_is_tested_within_the_limits(kind, limits):
    instrument = INSTRUMENTS[kind]
    report, highest_watts, _ = measure(replace(NOISY, timing=KINDS[kind]), instrument.period_s, limits=limits)
    assert highest_watts < limits.get("watts", 3 * 36.4)
    assert report.figures.lowest_set_by == "limits"
    assert 0.7 * instrument.wait_s < report.figures.delay_s < 1.6 * instrument.wait_s
    assert "a limit of current or power allows no lower" in report.describe()
    assert "noise hid the last" in report.describe()


@pytest.mark.parametrize(
    ("flaws", "about"),
    [
        ({"min_volts": 12}, "reach"),
        ({"setpoint_error": 0.015}, "setpoint"),
        ({"offset_amps": -0.3}, "open_circuit"),
    ],
)
def test_an_instrument_that_is_not_as_its_profile_says_is_named(flaws, about):
    assert disagreements(measure(replace(NOISY, **flaws))[0]) == [about]


@pytest.mark.parametrize(
    ("real", "told", "about"), [((1, 2), {}, "array_amps"), ((1, 1), {"modules": 2}, "array_volts")]
)
def test_an_array_that_is_not_as_the_settings_say_is_named(real, told, about):
    source = ModelSource(Scene(make_config(*real).array.model(), Scenario()))
    assert disagreements(measure(NOISY, source=source, **told)[0]) == [about]


@pytest.mark.parametrize(("step", "decimals"), [(150 / 2**16, 6), (0.01, 2), (0.0054931640625, 12)])
def test_the_resolution_is_found_among_scattered_readings(step, decimals):
    counts = np.cumsum([2, 3, 7, 5, 12, 40, 90, 333, 700, 2100] * 3)  # no two are neighbours
    assert resolution_of((counts * step).round(decimals).tolist()) == pytest.approx(step, rel=1e-4)


def test_readings_that_are_not_rounded_have_no_resolution():
    assert resolution_of(np.random.default_rng(0).uniform(0, 40, 100).tolist()) is None


def test_the_last_bit_of_a_float_is_no_resolution():
    readings = np.float32(8) + np.arange(40, dtype=np.float32) * np.spacing(np.float32(8))
    assert resolution_of(readings.tolist()) is None


def test_what_a_converters_diode_conducts_is_not_called_an_offset():
    report = measure(NOISY)[0]
    boost = DriverSettings(kind="modbus", address="tcp://127.0.0.1", profile="boost")
    config = report.config.model_copy(update={"driver": boost})
    conducting = Report(config, report.identity, replace(report.figures, open_circuit_amps=0.9))
    (note,) = conducting.as_json()["disagreements"]
    assert "diode conducts" in note["message"] and "offset" not in note["message"]
