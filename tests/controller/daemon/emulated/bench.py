"""Settings that reach an emulator and run as fast as it answers."""

import pytest

QUICK = "[control]\nperiod = 0.01\nsettle = 0.0\nmax_slew = 5000\n"
RATINGS = "[limits]\nvolts = 100\namps = 20\nwatts = 300\n"
OUTPUT = "output_volts = 60\noutput_amps = 20\n"

both_protocols = pytest.mark.parametrize("profile", ["siglent-sdl1000x", "ea-el"])


def tables(emulator, timeout=20.0):
    """Replies get ample time on a busy machine, unless a test waits for one to be missed."""
    output = OUTPUT if emulator.profile.startswith("boost") else ""
    return f"{emulator.driver_toml}timeout = {timeout}\n{QUICK}{RATINGS}{output}"
