"""What many tests need: a typical module, settings, and the installed command."""

import subprocess
import sys
from pathlib import Path

from controller.config import Config

ROOT = Path(__file__).parents[1]
SHARED_DATA = ROOT.parent / "shared" / "data"
PVPEAK = str(Path(sys.executable).parent / "pvpeak")

MODULE = {"v_oc": 37.9, "i_sc": 8.62, "v_mp": 31.0, "i_mp": 8.07, "cells_in_series": 60, "bypass_diodes": 3}


def make_config(modules=1, strings=1, module=MODULE, **tables):
    """Settings for a mock array. Each further keyword is a table, such as limits={"amps": 5}."""
    array = {"module": module, "modules_per_string": modules, "strings": strings}
    return Config.model_validate({"array": array, "driver": {"kind": "mock"}, **tables})


def write_settings(directory, rest='[driver]\nkind = "mock"\n', modules=1, strings=1, module=MODULE):
    """Write the array's tables followed by `rest`, and return the file's path."""
    path = directory / "roof.toml"
    ratings = "".join(f"{key} = {value}\n" for key, value in module.items())
    layout = f"modules_per_string = {modules}\nstrings = {strings}\n"
    path.write_text(f"[array]\n{layout}\n[array.module]\n{ratings}\n{rest}")
    return path


def pvpeak(*arguments, **options):
    """Run the command as a user would."""
    command = [PVPEAK, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)
