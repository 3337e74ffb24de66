"""Joins an emulator to the array of a settings file, or to a typical module."""

import os
import tomllib
from dataclasses import replace
from pathlib import Path

from controller.config import Config, load_config
from drivers.emulators.boost import Boost
from drivers.emulators.catalogue import emulated_model
from drivers.emulators.emulator import Emulator
from drivers.mock.driver import mock_load
from drivers.mock.load import MockLoad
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
    profile: str,
    settings_path: Path | None,
    scenario: str | None,
    link: str | None,
    port: int,
    timing: str | None = None,
) -> tuple[Emulator, str]:
    """The running emulator, and the settings that reach it.

    Its timing is the kind named here, or else the one named in the settings, or else the model's own.
    """
    model = emulated_model(profile)
    config = load_config(settings_path) if settings_path else typical_config()
    mock, directory = config.driver, config.path.parent
    if scenario:
        mock, directory = mock.model_copy(update={"scenario": scenario, "curve": None}), Path()
    if timing:
        mock = mock.model_copy(update={"timing": timing})
    load, _ = mock_load(mock, config.array.model(), directory)
    if "timing" not in mock.model_fields_set:
        load = MockLoad(load.source, replace(load.flaws, timing=model.timing), mock.seed)
    try:
        emulator = Emulator(profile.strip().lower(), load, link, port)
    except OSError as error:
        raise InputError(f"cannot listen on port {port}: {os.strerror(error.errno or 0)}") from None
    limits = ""
    if isinstance(device := emulator.device, Boost):
        device.size_for(config.array.v_oc, config.array.i_sc)
        device.power_on()
        volts, amps = 1.15 * device.battery_volts, device.rated_output_amps / 2
        limits = f"\n[limits]\noutput_volts = {volts:.1f}\noutput_amps = {amps:g}\n"
    return emulator, emulator.driver_toml if settings_path else TYPICAL_ARRAY + emulator.driver_toml + limits
