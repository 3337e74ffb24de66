"""Joins an emulator to the array of a settings file, or to a typical module."""

import os
import tomllib
from pathlib import Path

from controller.config import Config, load_config
from drivers.emulators.boost import Boost
from drivers.emulators.emulator import DEVICES, Emulator
from drivers.mock.driver import mock_load
from pvmodel.errors import InputError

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
    profile: str, settings_path: Path | None, scenario: str | None, link: str | None, port: int
) -> tuple[Emulator, str]:
    """The running emulator, and the settings that reach it."""
    if (name := profile.strip().lower()) not in DEVICES:
        raise InputError(f"there is no emulator for {profile!r}; there is one for: {', '.join(DEVICES)}")
    config = load_config(settings_path) if settings_path else typical_config()
    mock, directory = config.driver, config.path.parent
    if scenario:
        mock, directory = mock.model_copy(update={"scenario": scenario, "curve": None}), Path()
    load, _ = mock_load(mock, config.array.model(), directory)
    try:
        emulator = Emulator(name, load, link, port)
    except OSError as error:
        raise InputError(f"cannot listen on port {port}: {os.strerror(error.errno or 0)}") from None
    limits = ""
    if isinstance(device := emulator.device, Boost):
        device.size_for(config.array.v_oc, config.array.i_sc)
        device.power_on()
        volts, amps = 1.15 * device.battery_volts, device.rated_output_amps / 2
        limits = f"\n[limits]\noutput_volts = {volts:.1f}\noutput_amps = {amps:g}\n"
    return emulator, emulator.driver_toml if settings_path else TYPICAL_ARRAY + emulator.driver_toml + limits
