"""A loopback port or a pseudo-terminal, served by threads so that any test or program can use it."""

import os
import select
import socket
import threading
import tty
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

LOOPBACK = "127.0.0.1"

Conversation = Callable[[Iterator[bytes], Callable[[bytes], object]], None]
"""Given the chunks that arrive and a way to send, talks to one client until the chunks end."""


class TcpWire:
    def __init__(self, converse: Conversation, port: int, single_client: bool) -> None:
        self._converse = converse
        self._single_client = single_client
        self._clients: set[socket.socket] = set()
        self._turn = threading.Lock()
        self._listener: socket.socket | None = None
        # Bound but never listening, which keeps the port ours while the instrument is unplugged.
        self._reservation = socket.socket()
        try:
            self._reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            self._reservation.bind((LOOPBACK, port))
            self.port: int = self._reservation.getsockname()[1]
            self.plug_in()
        except OSError:
            self._reservation.close()
            raise

    def plug_in(self) -> None:
        if not self._listener:
            self._listener = listener = socket.create_server((LOOPBACK, self.port))
            _in_background(lambda: self._accept(listener))

    def unplug(self) -> None:
        if listener := self._listener:
            self._listener = None
            listener.shutdown(socket.SHUT_RDWR)
            listener.close()
        self.hang_up()

    def hang_up(self) -> None:
        for client in list(self._clients):
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self.unplug()
        self._reservation.close()

    def _accept(self, listener: socket.socket) -> None:
        with suppress(OSError):
            while True:
                client = listener.accept()[0]
                self._clients.add(client)
                _in_background(partial(self._serve, client))

    def _serve(self, client: socket.socket) -> None:
        # The wait lets the thread of a client that has just left notice it.
        admitted = not self._single_client or self._turn.acquire(timeout=0.5)
        try:
            with client, suppress(OSError):
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                if admitted:
                    self._converse(iter(lambda: client.recv(4096), b""), client.sendall)
        finally:
            self._clients.discard(client)
            if admitted and self._single_client:
                self._turn.release()


class SerialWire:
    """A serial line has no connection to lose: an instrument that is offline is only silent."""

    def __init__(self, converse: Conversation) -> None:
        # Holding the client's end open as well keeps ours readable between clients.
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.path = os.ttyname(self._theirs)
        self._stop_read, self._stop_write = os.pipe()
        self._thread = _in_background(lambda: converse(self._chunks(), self._send))

    def close(self) -> None:
        os.write(self._stop_write, b"x")
        self._thread.join()
        for descriptor in (self._ours, self._theirs, self._stop_read, self._stop_write):
            os.close(descriptor)

    def _chunks(self) -> Iterator[bytes]:
        while self._stop_read not in select.select([self._ours, self._stop_read], [], [])[0]:
            with suppress(BlockingIOError):
                yield os.read(self._ours, 4096)

    def _send(self, data: bytes) -> None:
        with suppress(BlockingIOError):  # nobody is reading
            os.write(self._ours, data)


def _in_background(job: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=job, name="emulator", daemon=True)
    thread.start()
    return thread
