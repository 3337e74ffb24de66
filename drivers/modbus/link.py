"""Modbus requests through pymodbus, with the checks on a reply that it leaves to its caller."""

import logging
import os
import select
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ConnectionException
from pymodbus.pdu import ModbusPDU

from drivers.address import Address
from drivers.instrument import BadReply, NoReply, Refused
from drivers.interface import LinkError
from drivers.modbus.profile import ModbusLinkTable
from drivers.serial_port import claim_port

QUIET_S = 0.1
MOST_JUNK = 4096
SHORTEST_FRAME = 5
WRITE_ECHO_BYTES = 8
EXCEPTIONS = {1: "unknown function", 2: "unknown address", 3: "bad value", 4: "device failure", 6: "busy"}
GATEWAY_EXCEPTIONS = (10, 11)

# Its every failure reaches the user as one of ours, once.
logging.getLogger("pymodbus.logging").disabled = True


class Rejected(BadReply):
    """An exception reply to a read."""


class ModbusLink:
    def __init__(self, address: Address, settings: ModbusLinkTable) -> None:
        self._address = address
        self._settings = settings
        self._is_rtu = address.link != "tcp"
        self._per_request = settings.connection_per_request and address.link == "tcp"
        self._heard = self._last_reply = b""
        self._troubled = True  # a reply to whoever had the port before may still be on its way
        self._next_request_at = 0.0
        options: dict[str, Any] = {"timeout": settings.timeout, "retries": 0, "trace_packet": self._trace}
        self._client: Any
        if address.link == "serial":
            options |= {
                "baudrate": settings.baud,
                "parity": settings.parity[0].upper(),
                "stopbits": settings.stop_bits,
            }
            self._client = ModbusSerialClient(address.place, **options)
        else:
            framer = FramerType.RTU if self._is_rtu else FramerType.SOCKET
            self._client = ModbusTcpClient(address.place, port=address.port, framer=framer, **options)
        if not self._per_request:
            self._connect()

    def read(self, space: str, address: int, count: int) -> list[int]:
        client, what = self._client, f"a read of {_named(space, address)}"
        if space == "coil":
            reply = self._request(partial(client.read_coils, address), 1, SHORTEST_FRAME + 1, what)
            if len(reply.bits) != 8:
                raise self._bad(f"the reply to {what} has the wrong length")
            return [int(reply.bits[0])]  # the other bits can be junk
        function, read = (
            (3, client.read_holding_registers) if space == "holding" else (4, client.read_input_registers)
        )
        reply = self._request(partial(read, address, count=count), function, SHORTEST_FRAME + 2 * count, what)
        if len(reply.registers) != count:
            raise self._bad(f"the reply to {what} has {len(reply.registers)} registers, not {count}")
        return list(reply.registers)

    def write(self, space: str, address: int, words: list[int]) -> None:
        client, what = self._client, f"a write to {_named(space, address)}"
        if space == "coil":
            function, send = 5, partial(client.write_coil, address, bool(words[0]))
        elif len(words) == 1 and self._settings.write_function == 6:
            function, send = 6, partial(client.write_register, address, words[0])
        else:
            function, send = 16, partial(client.write_registers, address, words)
        try:
            echo = self._request(send, function, WRITE_ECHO_BYTES, what)
        except Rejected as error:
            raise Refused(str(error)) from None
        finally:
            self._next_request_at = time.monotonic() + self._settings.write_gap
        repeated = {5: echo.bits[:1] == words, 6: echo.registers == words, 16: echo.count == len(words)}
        if echo.address != address or not repeated[function]:
            raise self._bad(f"the reply to {what} does not echo it")

    def fall_quiet(self) -> None:
        """After a failure, lets a late reply arrive and throws it away."""
        if self._client.socket:
            self._discard_waiting(QUIET_S if self._troubled and self._is_rtu else 0.0)
        self._troubled = False

    def abort(self) -> None:
        if isinstance(wire := self._client.socket, socket.socket):
            with suppress(OSError):
                wire.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        with suppress(OSError):
            self._client.close()

    def _connect(self) -> None:
        address = self._address
        if address.link == "serial":
            os.close(claim_port(address.place))  # pymodbus locks the port too, but never says why it failed
            if not self._client.connect():
                raise LinkError(f"cannot set up {address}; check the baud rate and parity")
            return
        try:
            self._client.socket = socket.create_connection(
                (address.place, address.port), self._settings.timeout
            )
            self._client.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except OSError as error:
            raise LinkError(f"cannot reach {address}: {error.strerror or error}") from None

    def _request(self, send: Callable[..., ModbusPDU], function: int, rtu_bytes: int, what: str) -> ModbusPDU:
        if (pause_s := self._next_request_at - time.monotonic()) > 0:
            time.sleep(pause_s)
        if self._per_request:
            self._connect()
        elif self._is_stale(self._discard_waiting(0.0), self._last_reply):
            raise self._bad("the instrument sent a reply unasked")
        reply = self._exchange(send, what)
        if reply.function_code & 0x7F != function:
            raise self._bad(f"the reply to {what} answers another request")
        size = SHORTEST_FRAME if reply.isError() else rtu_bytes
        self._last_reply = self._heard[:size]
        if self._is_stale(self._heard[size:], self._last_reply):
            raise self._bad(f"more than one reply came to {what}")
        if reply.isError():
            code = reply.exception_code
            if code in GATEWAY_EXCEPTIONS:
                raise NoReply(f"the gateway at {self._address} cannot reach unit {self._settings.unit}")
            raise Rejected(f"the instrument refuses {what}: {EXCEPTIONS.get(code, f'exception {code}')}")
        return reply

    def _exchange(self, send: Callable[..., ModbusPDU], what: str) -> ModbusPDU:
        self._heard = b""
        try:
            return send(device_id=self._settings.unit)
        except (ConnectionException, OSError) as error:
            self.close()
            # A device that always hangs up has only lost this one reply.
            failure = NoReply if self._per_request else LinkError
            raise failure(f"{self._address} closed the connection") from error
        except Exception as error:  # a broken frame can raise any kind from pymodbus's decoders
            if self._heard:
                raise self._bad(f"the reply to {what} is garbled") from error
            self._troubled = True
            raise NoReply(
                f"unit {self._settings.unit} at {self._address} did not answer {what} "
                f"within {self._settings.timeout:g} s"
            ) from error
        finally:
            if self._per_request:
                self.close()

    def _is_stale(self, extra: bytes, reply: bytes) -> bool:
        """An RTU reply does not say which request it answers, so a second one casts doubt on the first."""
        return self._is_rtu and len(extra) >= SHORTEST_FRAME and extra not in reply * 3

    def _discard_waiting(self, quiet_s: float) -> bytes:
        junk, wire = b"", self._client.socket
        try:
            while wire and len(junk) < MOST_JUNK and select.select([wire], [], [], quiet_s)[0]:
                if not (data := os.read(wire.fileno(), MOST_JUNK)):
                    self.close()
                    break
                junk, quiet_s = junk + data, quiet_s / 2
        except OSError:
            self.close()
        if not self._client.socket:  # pymodbus would reconnect by itself, to who knows what
            raise LinkError(f"{self._address} closed the connection")
        return junk

    def _bad(self, problem: str) -> BadReply:
        self._troubled = True
        return BadReply(problem)

    def _trace(self, sending: bool, data: bytes) -> bytes:
        if not sending:
            self._heard = data
        return data


def _named(space: str, address: int) -> str:
    return f"{'coil' if space == 'coil' else 'register'} {address:#06x}"
