"""What both ends of a Unix socket need."""

import contextlib
import os
import socket
import struct
from collections.abc import Iterator
from pathlib import Path

CONTROL_SOCKET = "control.sock"


@contextlib.contextmanager
def control_address(directory: Path) -> Iterator[str]:
    """A name for the store's socket. An address holds only 107 bytes, so it goes through the open folder."""
    folder = os.open(directory, os.O_PATH | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{folder}/{CONTROL_SOCKET}"
    finally:
        os.close(folder)


def peer_pid(connection: socket.socket) -> int:
    """The id of the process at the other end, or 0 if that is in another container."""
    layout = struct.Struct("3i")
    pid, _uid, _gid = layout.unpack(connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, layout.size))
    return int(pid)
