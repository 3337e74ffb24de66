"""Joins emulators to the array of a settings file, or to a typical module."""

import json
import os
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from controller.config import Config, load_config
from drivers.emulators.boost import Boost
from drivers.emulators.catalogue import DEVICES, emulated_model
from drivers.emulators.emulator import Emulator
from drivers.emulators.rig import SENSORS, Rig
from drivers.mock.driver import mock_load
from drivers.mock.load import MockLoad
from pvmodel.errors import InputError

CHARGED_BATTERY_RISE = 1.15  # the output limit that is suggested, over the battery's nominal voltage
TYPICAL_ARRAY = """\
[array]
modules_per_string = 1

[array.module]
v_oc = 37.9
i_sc = 8.62
v_mp = 31.0
i_mp = 8.07
cells_in_series = 60
bypass_diodes = 3

"""


def typical_config() -> Config:
    return Config.model_validate(tomllib.loads(TYPICAL_ARRAY) | {"driver": {"kind": "mock"}})


def start_emulator(
    profile: str,
    settings_path: Path | None,
    scenario: str | None,
    link: str | None,
    port: int,
    timing: str | None = None,
) -> tuple[Emulator, str]:
    """The running instrument, and the settings that reach it.

    Its timing is the kind named here, or else the one named in the settings, or else the model's own.
    """
    model = emulated_model(profile)
    config = load_config(settings_path) if settings_path else typical_config()
    load = _load(config, scenario, timing)
    if not timing and "timing" not in config.driver.model_fields_set:
        load = MockLoad(load.source, replace(load.flaws, timing=model.timing), config.driver.seed)
    with _listening_on(port):
        emulator = Emulator(profile.strip().lower(), load, link, port)
    limits = ""
    if isinstance(device := emulator.device, Boost):
        device.size_for(config.array.v_oc, config.array.i_sc)
        device.power_on()
        volts, amps = CHARGED_BATTERY_RISE * device.battery_volts, device.rated_output_amps / 2
        limits = f"\n[limits]\noutput_volts = {volts:.1f}\noutput_amps = {amps:g}\n"
    return emulator, emulator.driver_toml if settings_path else TYPICAL_ARRAY + emulator.driver_toml + limits


@contextmanager
def emulating(
    profile: str,
    sensors: Sequence[str] = (),
    settings_path: Path | None = None,
    scenario: str | None = None,
    link: str | None = None,
    port: int = 0,
    timing: str | None = None,
) -> Iterator[tuple[Rig, str]]:
    """An instrument or a sensor, with further sensors in the same scene, and the settings that reach them."""
    if (name := profile.strip().lower()) not in (*DEVICES, *SENSORS):
        known = ", ".join((*DEVICES, *SENSORS))
        raise InputError(f"there is no emulator for {profile!r}; there is one for: {known}")
    if name in DEVICES:
        emulator, settings = start_emulator(name, settings_path, scenario, link, port, timing)
        rig = Rig(emulator.device.load)
        rig.add_instrument(emulator)
        link, port = None, 0
    else:
        rig = Rig(_load(load_config(settings_path) if settings_path else typical_config(), scenario, None))
        settings, sensors = "" if settings_path else TYPICAL_ARRAY + _mock_toml(scenario), [name, *sensors]
    with rig:
        with _listening_on(port):
            for sensor in sensors:
                rig.add_sensor(sensor, link, port)
        yield rig, "\n".join(filter(None, (settings, rig.sensors_toml)))


def _load(config: Config, scenario: str | None, timing: str | None) -> MockLoad:
    mock, directory = config.driver, config.path.parent
    if scenario:
        mock, directory = mock.model_copy(update={"scenario": scenario, "curve": None}), Path()
    if timing:
        mock = mock.model_copy(update={"timing": timing})
    return mock_load(mock, config.array.model(), directory)[0]


def _mock_toml(scenario: str | None) -> str:
    """A sensor alone needs an array to go with it, in the same scenario."""
    table = '[driver]\nkind = "mock"\n'
    if not scenario:
        return table
    name_or_path = str(Path(scenario).resolve()) if Path(scenario).is_file() else scenario
    return f"{table}scenario = {json.dumps(name_or_path, ensure_ascii=False)}\n"


@contextmanager
def _listening_on(port: int) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot listen on port {port}: {os.strerror(error.errno or 0)}") from None
