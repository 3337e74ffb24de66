"""The commands' end of the control socket. Light to import, for `pvpeak status`.

A request is one line of JSON, and so is its answer. While the daemon works on a request it sends empty
lines, so that a long sweep is never mistaken for a hung process.
"""

import json
import math
import socket
import time
from pathlib import Path
from typing import Any

from controller.daemon.control.sockets import control_address, peer_pid
from controller.daemon.store.folder import LEFT_ON_PREFIX, Store, current_stores, possible_stores
from drivers.interface import DriverError
from pvmodel.errors import InputError

PROTOCOL_VERSION = 1
SILENCE_S = 5.0


class NoDaemon(OSError):
    """No daemon of these settings can be reached, so a command may go to the instrument itself."""

    def __init__(self, message: str, *, was_running: bool = False) -> None:
        super().__init__(message)
        self.was_running = was_running


class DaemonHung(OSError):
    def __init__(self, pid: int, store: Store) -> None:
        super().__init__(f"the daemon (process {pid}) does not answer. `pvpeak off` still works")
        self.pid = pid
        self.store = store


def ask(settings_path: Path, command: str, patience_s: float = math.inf, **arguments: Any) -> dict[str, Any]:
    """Have the running daemon carry out a command. Its errors are raised here as they were there.

    A daemon that still says it is working after `patience_s` counts as hung.
    """
    request = {"version": PROTOCOL_VERSION, "settings": str(settings_path.resolve()), "command": command}
    for store in possible_stores(settings_path):
        match _exchange(store, request | arguments, patience_s):
            case {"result": dict(result)}:
                return result
            case {"error": "input", "message": message}:
                raise InputError(message)
            case {"error": "failed", "message": message}:
                raise DriverError(message)
            case {"error": "other_settings", "message": message}:
                raise NoDaemon(message)
    stores = current_stores(settings_path)
    fault = next(filter(None, (store.fault() for store in stores)), None)
    advice = f"A fault is latched until `pvpeak reset`: {fault}" if fault else "`pvpeak run` starts one"
    if any(store.note_names(LEFT_ON_PREFIX) for store in stores):
        advice = f"An instrument was left on, and may still be drawing power: run `pvpeak off`. {advice}"
    raise NoDaemon(f"no daemon is running on {settings_path}. {advice}")


def ask_running(settings_path: Path, command: str, **arguments: Any) -> dict[str, Any]:
    """Ask a daemon that the command cannot do without.

    If a wrong settings file is why there is none, say that.
    """
    try:
        return ask(settings_path, command, **arguments)
    except NoDaemon:
        from controller.config import load_config

        load_config(settings_path)
        raise


def _exchange(store: Store, request: dict[str, Any], patience_s: float) -> Any:
    """The answer, or None if no daemon listens there."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(SILENCE_S)
        try:
            with control_address(store.directory) as address:
                connection.connect(address)
        except (FileNotFoundError, NotADirectoryError, ConnectionRefusedError):
            return None
        except BlockingIOError:  # it has long stopped accepting connections
            raise DaemonHung(0, store) from None
        except PermissionError:
            raise PermissionError(
                f"only the owner and group of {store.directory} may command this array. "
                "Join that group, or use sudo"
            ) from None
        try:
            connection.sendall(json.dumps(request).encode() + b"\n")
            answer = _await_answer(connection, time.monotonic() + patience_s)
        except TimeoutError:
            raise DaemonHung(peer_pid(connection), store) from None
        except ConnectionError:
            answer = b""
    if not answer.endswith(b"\n"):
        raise NoDaemon("the daemon stopped before it answered", was_running=True)
    return json.loads(answer)


def _await_answer(connection: socket.socket, deadline: float) -> bytes:
    with connection.makefile("rb") as lines:
        while (line := lines.readline()) == b"\n":
            if time.monotonic() > deadline:
                raise TimeoutError
    return line
