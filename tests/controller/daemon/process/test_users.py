"""The lock holds between users, and the control socket is for the store's owner and group alone."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from pvpeak.commands.install.system import grant
from tests.controller.daemon.emulated.bench import tables
from tests.controller.daemon.process.processes import spawned, wait_for_state
from tests.drivers.rig import emulate
from tests.support import write_settings

NOBODY, GROUP = 65534, 54321

# The user changes after the imports, since the installation may lie in root's home.
AS_ANOTHER_USER = f"""
import asyncio, concurrent.futures.thread, encodings.idna, os, sys
from pathlib import Path
from controller import load_config
from controller.daemon.control.client import ask
from controller.daemon.instrument.lock import InstrumentLock
path = Path(sys.argv[1])
settings = load_config(path).driver
os.setgroups([])
for group in ({NOBODY}, {GROUP}):
    os.seteuid(0), os.setegid(group), os.seteuid({NOBODY})
    try:
        print(ask(path, "status")["name"])
    except PermissionError as error:
        print(error)
try:
    asyncio.run(InstrumentLock().claim(settings, Path()))
except Exception as error:
    print(error)
"""


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as other users")
def test_another_user_needs_the_stores_group_and_cannot_take_the_instrument():
    with tempfile.TemporaryDirectory() as name, emulate() as emulator:
        folder = Path(name)
        folder.chmod(0o755)
        path = write_settings(folder, tables(emulator))
        (folder / "roof.state").mkdir()
        grant(folder / "roof.state", GROUP)
        with spawned("run", path):
            wait_for_state(path, "tracking")
            told = subprocess.check_output([sys.executable, "-c", AS_ANOTHER_USER, path], text=True)
    stranger, member, rival = told.splitlines()
    assert "Join that group" in stranger
    assert member == "roof"
    assert "in use by another pvpeak process" in rival
