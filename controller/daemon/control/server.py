"""The daemon's end of the control socket. client.py describes the protocol."""

import asyncio
import contextlib
import json
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from pathlib import Path
from typing import Any

from controller.daemon.control.client import PROTOCOL_VERSION
from controller.daemon.control.sockets import CONTROL_SOCKET, control_address
from controller.view import Refused
from drivers.interface import DriverError
from pvmodel.errors import InputError

Commands = Mapping[str, Callable[..., Awaitable[dict[str, Any]]]]

_REQUEST_S = 10.0
_STILL_WORKING_S = 1.0
_PARTING_S = 1.0


@contextlib.asynccontextmanager
async def control_socket(directory: Path, settings_path: Path, commands: Commands) -> AsyncIterator[None]:
    """Serve `commands`. The caller has claimed the store, so a socket found there is a dead daemon's."""
    control = _Control(settings_path, commands)
    server = await asyncio.start_unix_server(control.accept, sock=_bind(directory))
    try:
        yield
    finally:
        server.close()
        with contextlib.suppress(OSError):
            (directory / CONTROL_SOCKET).unlink()
        await control.finish()


def _bind(directory: Path) -> socket.socket:
    path = directory / CONTROL_SOCKET
    listener = socket.socket(socket.AF_UNIX)
    try:
        path.unlink(missing_ok=True)
        with control_address(directory) as address:
            listener.bind(address)
        path.chmod(0o660)  # nobody can connect before it listens
    except OSError as error:
        listener.close()
        raise OSError(f"cannot make the control socket {path}: {error.strerror}") from error
    return listener


class _Control:
    def __init__(self, settings_path: Path, commands: Commands) -> None:
        self._settings = str(settings_path.resolve())
        self._commands = commands
        self._tasks: set[asyncio.Task[Any]] = set()

    def accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.create_task(self._converse(reader, writer))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def finish(self) -> None:
        """Let the last answers out."""
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=_PARTING_S)
        for task in self._tasks:
            task.cancel()

    async def _converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(OSError, ValueError):
            line = await asyncio.wait_for(reader.readline(), _REQUEST_S)
            # The work goes on if the asker leaves: an `off` that was sent is carried out.
            work = asyncio.create_task(self._answer(line))
            while not (await asyncio.wait([work], timeout=_STILL_WORKING_S))[0]:
                if not writer.is_closing():
                    writer.write(b"\n")
            writer.write(json.dumps(work.result(), default=_plain).encode() + b"\n")
            await writer.drain()

    async def _answer(self, line: bytes) -> dict[str, Any]:
        try:
            request = json.loads(line)
            if request.pop("version") != PROTOCOL_VERSION:
                raise Refused("the daemon is another version of pvpeak. Restart it")
            if request.pop("settings") != self._settings:
                message = f"this store is in use by the daemon of {self._settings}. Name that file with -c"
                return {"error": "other_settings", "message": message}
            return {"result": await self._commands[request.pop("command")](**request)}
        except InputError as error:
            return {"error": "input", "message": str(error)}
        except (Refused, DriverError, OSError) as error:
            return {"error": "failed", "message": str(error)}
        except Exception as error:
            return {"error": "failed", "message": f"the daemon could not follow the request: {error!r}"}


def _plain(numpy_value: Any) -> Any:
    """A figure that was worked out from a curve may still be of numpy's own type."""
    return numpy_value.tolist()
