"""The bytes to and from a Modbus device: a serial port, a TCP connection or a transparent gateway."""

import os
import select
import socket
import termios
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Protocol

import serial

from drivers.address import Address
from drivers.instrument import NoReply
from drivers.interface import LinkError
from drivers.modbus.bus import Bus
from drivers.modbus.profile import ModbusLinkTable
from drivers.serial_port import claim_port

CHUNK_BYTES = 4096
SHORTEST_BUS_WAIT_S = 3.0  # longer than any built-in time-out, for which a neighbour may keep the bus


class Wire(Protocol):
    """Carries a Modbus link's bytes. Every method may raise LinkError."""

    def turn(self) -> AbstractContextManager[None]:
        """Have the wire to ourselves for one request and its reply."""

    def send(self, data: bytes) -> None: ...

    def receive(self, within_s: float) -> bytes:
        """Whatever arrives first. Empty if nothing does."""

    def abort(self) -> None:
        """From another thread: break off whatever is blocking."""

    def close(self) -> None: ...


def open_wire(address: Address, settings: ModbusLinkTable, *, per_request: bool) -> Wire:
    if address.link == "tcp":
        return SocketWire(address, settings.timeout, per_request or settings.connection_per_request)
    bus = Bus(address.lock_key(), max(SHORTEST_BUS_WAIT_S, 1.5 * settings.timeout))
    if address.link == "serial":
        return SerialWire(address, settings, bus)
    # `connection_per_request` is about a device's own socket, and not a gateway's.
    return GatewayWire(address, settings.timeout, per_request, bus)


class SerialWire:
    """A serial port, which other Modbus links may share, each with its own baud rate and parity."""

    def __init__(self, address: Address, settings: ModbusLinkTable, bus: Bus) -> None:
        self._address, self._settings, self._bus = address, settings, bus
        self._claim = claim_port(address.place, shared=True)
        self._port: serial.Serial | None = None
        self._attributes: list[object] = []

    @contextmanager
    def turn(self) -> Iterator[None]:
        try:
            self._bus.take_turn()
            if not self._port:
                self._set_up()  # within a turn, since it empties the port's buffers
            elif termios.tcgetattr(self._claim) != self._attributes:
                termios.tcsetattr(self._claim, termios.TCSANOW, self._attributes)  # type: ignore[arg-type]
            yield
        except (OSError, termios.error) as error:
            raise LinkError(f"the serial port {self._address} has failed; was it unplugged?") from error
        finally:
            self._bus.end_turn()

    def send(self, data: bytes) -> None:
        assert self._port
        self._port.write(data)

    def receive(self, within_s: float) -> bytes:
        if select.select([self._claim], [], [], within_s)[0]:
            with suppress(BlockingIOError):
                if not (data := os.read(self._claim, CHUNK_BYTES)):
                    raise OSError("ready to read, but empty")
                return data
        return b""

    def abort(self) -> None:
        """Nothing here blocks for longer than the time-out."""

    def close(self) -> None:
        with suppress(OSError):
            if self._port:
                self._port.close()
        os.close(self._claim)
        self._bus.close()

    def _set_up(self) -> None:
        settings = self._settings
        try:
            # A pseudo-terminal, such as an emulator's or socat's, has no parity and refuses to be given one.
            is_pseudo = os.path.realpath(self._address.place).startswith("/dev/pts/")
            self._port = serial.Serial(
                self._address.place,
                settings.baud,
                parity="N" if is_pseudo else settings.parity[0].upper(),
                stopbits=settings.stop_bits,
                write_timeout=settings.timeout,
            )
        except (OSError, ValueError, termios.error):
            raise LinkError(
                f"cannot set {self._address} to {settings.line}; check the baud rate and parity"
            ) from None
        self._attributes = termios.tcgetattr(self._claim)


class SocketWire:
    """A TCP connection. One that is lost is not made again, since another device might answer."""

    def __init__(self, address: Address, timeout_s: float, per_request: bool) -> None:
        self._address, self._timeout_s = address, timeout_s
        self._per_request = per_request
        self._socket: socket.socket | None = None

    @contextmanager
    def turn(self) -> Iterator[None]:
        self._socket = self._socket or self._connect()
        try:
            yield
        except OSError as error:
            # Where each request has a connection of its own, only this one reply is lost.
            failure = NoReply if self._per_request else LinkError
            raise failure(f"{self._address} closed the connection") from error
        finally:
            if self._per_request:
                self._disconnect()

    def send(self, data: bytes) -> None:
        assert self._socket
        self._socket.sendall(data)

    def receive(self, within_s: float) -> bytes:
        assert self._socket
        if not select.select([self._socket], [], [], within_s)[0]:
            return b""
        if not (data := self._socket.recv(CHUNK_BYTES)):
            raise ConnectionResetError
        return data

    def abort(self) -> None:
        if connection := self._socket:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._disconnect()

    def _connect(self) -> socket.socket:
        try:
            connection = socket.create_connection((self._address.place, self._address.port), self._timeout_s)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except OSError as error:
            raise LinkError(f"cannot reach {self._address}: {error.strerror or error}") from None
        return connection

    def _disconnect(self) -> None:
        if self._socket:
            self._socket.close()
            self._socket = None


class GatewayWire(SocketWire):
    """RTU frames through a transparent gateway.

    Many take one client, or send every reply to all of theirs. So a connection is kept only while nobody
    else wants the bus, and from then on each turn makes its own.
    """

    def __init__(self, address: Address, timeout_s: float, per_request: bool, bus: Bus) -> None:
        super().__init__(address, timeout_s, per_request)
        self._bus = bus

    @contextmanager
    def turn(self) -> Iterator[None]:
        try:
            self._bus.take_turn()
            self._per_request |= self._bus.is_shared
            with super().turn():
                yield
        finally:
            if not self._socket:
                self._bus.end_turn()

    def close(self) -> None:
        super().close()
        self._bus.close()
