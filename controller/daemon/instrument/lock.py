"""One process for each instrument.

The lock is a name in Linux's abstract socket namespace. Unlike a file it has no owner or folder, so it
holds between users and through the service's sandbox, and it vanishes however its process ends.
"""

import asyncio
import contextlib
import errno
import hashlib
import socket
from pathlib import Path

from controller.daemon.control.sockets import peer_pid
from drivers.factory import lock_key
from drivers.interface import DriverError
from drivers.settings import DriverSettings


class InstrumentInUse(DriverError):
    """Another pvpeak process owns the instrument."""


class InstrumentLock:
    def __init__(self) -> None:
        self._key: str | None = None
        self._socket: socket.socket | None = None

    async def claim(self, settings: DriverSettings, directory: Path) -> None:
        """Own this instrument and no other. Repeat it at each connection, since ports get renamed.

        `directory` holds the settings file, beside which a profile may set the unit.
        """
        key = await asyncio.to_thread(lock_key, settings, directory)  # it may look a host up
        if key != self._key:
            self.close()
            if key:
                self._socket, self._key = _bind(key, settings), key

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._key = self._socket = None


def _bind(key: str, settings: DriverSettings) -> socket.socket:
    address = f"\0pvpeak/instrument/{hashlib.sha256(key.encode()).hexdigest()}"
    lock = socket.socket(socket.AF_UNIX)
    try:
        lock.bind(address)
        lock.listen()  # only so that whoever is refused can ask the kernel who we are
    except OSError as error:
        lock.close()
        if error.errno == errno.EADDRINUSE:
            raise InstrumentInUse(f"{settings.address} is in use by {_owner(address)}") from None
        raise
    return lock


def _owner(address: str) -> str:
    owner = "another pvpeak process"
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        probe.connect(address)
        pid = peer_pid(probe)
        owner += f" ({pid})"
        words = Path(f"/proc/{pid}/cmdline").read_text(errors="replace").strip("\0").split("\0")
        owner += f": {' '.join(words[1:])}"
    return owner
