"""From settings and options to a simulation. No instrument is ever opened, whatever [driver] names."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

from controller.config import Config, load_config
from controller.core.settings import ArraySettings
from drivers.mock.driver import mock_load
from drivers.mock.load import MockLoad
from drivers.mock.scenario import load_scenario
from drivers.mock.sources import CurveSource
from drivers.settings import DriverSettings
from pvmodel.curve import Curve
from pvmodel.errors import InputError
from pvmodel.files.curves import read_curve
from pvmodel.files.hints import NO_HINTS, ReadHints
from pvpeak.shipped import EXAMPLE
from pvpeak.simulation.instrument import assumed_instrument
from pvpeak.simulation.run import Simulation

DEFAULT_SCENARIO = "shade"
# A typical crystalline module, for a curve that comes with no datasheet.
_CELL_VOLTS, _CELLS_PER_DIODE, _MOST_MODULE_VOLTS = 0.63, 20, 75.0
_PEAK_VOLTS_SHARE, _PEAK_AMPS_SHARE = 0.81, 0.93

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Scenery:
    """What the user asks to see. Paths count from the current folder."""

    scenario: str | None = None
    curve: Path | None = None
    irradiance: Path | None = None
    irradiance_column: str | None = None
    hints: ReadHints = NO_HINTS


def set_up(settings_path: Path | None, asked: Scenery, seconds: float | None, *, compare: bool) -> Simulation:
    """Without settings, the array is the example module, or one rated to suit the curve."""
    config = load_config(settings_path or EXAMPLE)
    driver, directory = _driver(config, asked)
    origin = str(settings_path) if settings_path else "the example module"
    if driver.curve:
        source = CurveSource(read_curve(driver.curve, asked.hints))
        if settings_path:
            _warn_of_mismatch(source.curve(0.0), config.array)
        else:
            config = config.model_copy(update={"array": _rated_to_suit(source.curve(0.0), driver.curve)})
            origin = "rated to suit the curve"
        load, duration_s = mock_load(
            driver.model_copy(update={"curve": None}), config.array.model(), directory
        )
        load.source, scene_text = source, f"the curve in {driver.curve.name}"
    else:
        load, duration_s = mock_load(driver, config.array.model(), directory)
        scene_text = _describe(driver, directory)
    array, instrument = config.array, assumed_instrument(config)
    flaws = replace(load.flaws, timing=instrument.timing, min_volts=instrument.min_volts)
    return Simulation(
        instrument.config,
        MockLoad(load.source, flaws, driver.seed),
        duration_s=seconds or duration_s,
        period_s=instrument.period_s,
        array_text=f"{array.modules_per_string} in series x {array.strings} in parallel, "
        f"{round(array.v_mp * array.i_mp, 2):g} W ({origin})",
        scene_text=scene_text,
        compare=compare,
        instrument=instrument,
    )


def _driver(config: Config, asked: Scenery) -> tuple[DriverSettings, Path]:
    """Any scene on the command line replaces all of the one in the settings."""
    if asked.curve and (asked.scenario or asked.irradiance):
        raise InputError("--curve replaces the model, so leave out the scenario and --irradiance")
    if asked.irradiance and str(asked.irradiance).isdecimal() and not asked.irradiance.exists():
        raise InputError("--irradiance takes a file. For steady light, set irradiance in a scenario file")
    driver, directory = config.driver, config.path.parent
    if asked.scenario or asked.curve or asked.irradiance:
        scene = {key: value for key, value in vars(asked).items() if key != "hints"}
        driver, directory = driver.model_copy(update=scene), Path()
    elif not (driver.scenario or driver.curve or driver.irradiance):
        driver = driver.model_copy(update={"scenario": DEFAULT_SCENARIO})
    if asked.irradiance_column and not driver.irradiance:
        raise InputError("--irradiance-column needs --irradiance")
    if asked.hints != NO_HINTS and not driver.curve:
        raise InputError("the options for reading a curve need --curve")
    column = asked.irradiance_column or driver.irradiance_column
    return driver.model_copy(update={"irradiance_column": column}), directory


def _describe(driver: DriverSettings, directory: Path) -> str:
    parts = []
    if driver.scenario:
        description = load_scenario(driver.scenario, directory).description
        parts.append(f"{driver.scenario}: {description}" if description else driver.scenario)
    if driver.irradiance:
        parts.append(f"the light in {driver.irradiance.name}")
    return "; with ".join(parts)


def _rated_to_suit(curve: Curve, path: Path) -> ArraySettings:
    v_oc, i_sc = float(curve.volts[-1]), float(curve.amps.max())
    modules = int(v_oc // _MOST_MODULE_VOLTS) + 1
    v_oc /= modules
    cells = max(round(v_oc / _CELL_VOLTS), 1)
    module = {
        "v_oc": v_oc,
        "i_sc": i_sc,
        "v_mp": _PEAK_VOLTS_SHARE * v_oc,
        "i_mp": _PEAK_AMPS_SHARE * i_sc,
        "cells_in_series": cells,
        "bypass_diodes": round(cells / _CELLS_PER_DIODE),
    }
    try:
        return ArraySettings.model_validate({"module": module, "modules_per_string": modules})
    except ValueError:
        reach = f"{v_oc * modules:.3g} V and {i_sc:.3g} A"
        raise InputError(f"{path}: no lit array has a curve that ends at {reach}") from None


def _warn_of_mismatch(curve: Curve, array: ArraySettings) -> None:
    volts, amps = curve.volts[-1], curve.amps.max()
    if not 0.6 * array.v_oc < volts < 1.25 * array.v_oc or amps > 1.4 * array.i_sc:
        _log.warning(
            "The curve reaches %.3g V and %.3g A, but the array in the settings is rated %.3g V and %.3g A.",
            *(volts, amps, array.v_oc, array.i_sc),
        )
