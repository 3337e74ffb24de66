"""An emulated instrument on its wire, with faults that can be switched while it runs.

with Emulator("siglent-sdl1000x", load) as emulator:
    ...  # reach it with emulator.driver_settings
    emulator.inject(Fault.GARBLED, times=1)
    assert emulator.device.is_safe
"""

import threading
from collections.abc import Callable, Iterator, Mapping
from typing import ClassVar, Self

from drivers.emulators.catalogue import DEVICES
from drivers.emulators.device import Device
from drivers.emulators.faults import Fault
from drivers.emulators.scpi.device import ScpiDevice
from drivers.emulators.vxi11 import serve_vxi11
from drivers.emulators.wires import LOOPBACK, SerialWire, TcpWire
from drivers.mock.load import MockLoad
from pvmodel.errors import InputError

__all__ = ["DEVICES", "Emulator"]

SLOW_S = 0.2
SPLIT_S = 0.02
LONGEST_REQUEST = 4096


class Emulator:
    families: ClassVar[Mapping[str, type[Device]]] = DEVICES

    def __init__(self, profile: str, load: MockLoad, link: str | None = None, port: int = 0) -> None:
        """Listens at once, on loopback only. Port 0 is any that is free."""
        family = self.families[profile]
        self.link = link or family.links[0]
        if self.link not in family.links:
            raise InputError(f"{profile} has no {self.link} link; it has {', '.join(family.links)}")
        self.profile = profile
        self.device = family(load)
        self.late_s = 3.0  # longer than any profile's time-out
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._wire: TcpWire | SerialWire
        if self.link == "serial":
            self._wire = SerialWire(self._converse)
        else:
            self._wire = TcpWire(self._converse, port, family.single_client)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def port(self) -> int:
        """Zero on a pseudo-terminal."""
        return self._wire.port if isinstance(self._wire, TcpWire) else 0

    @property
    def driver_settings(self) -> dict[str, str]:
        """The [driver] table that reaches it."""
        scpi = isinstance(self.device, ScpiDevice)
        if isinstance(self._wire, SerialWire):
            address = f"ASRL{self._wire.path}::INSTR" if scpi else self._wire.path
        elif self.link == "vxi11":  # with the port named, since there is no port mapper
            address = f"TCPIP0::{LOOPBACK},{self.port}::INSTR"
        elif scpi:
            address = f"TCPIP0::{LOOPBACK}::{self.port}::SOCKET"
        else:
            address = f"{self.link}://{LOOPBACK}:{self.port}"
        return {"kind": "scpi" if scpi else "modbus", "address": address, "profile": self.profile}

    @property
    def driver_toml(self) -> str:
        return "[driver]\n" + "".join(f'{key} = "{value}"\n' for key, value in self.driver_settings.items())

    def inject(self, fault: Fault | str, times: int | None = None) -> None:
        """A fault lasts until it is cleared, or for this many replies or set points."""
        fault = Fault(fault)
        with self._lock:
            self.device.inject(fault, times)
        if isinstance(self._wire, TcpWire):
            if self._is_offline:
                self._wire.unplug()
            elif fault is Fault.HANG_UP:
                self._wire.hang_up()

    def clear(self, fault: Fault | str) -> None:
        with self._lock:
            self.device.clear(Fault(fault))
        if isinstance(self._wire, TcpWire) and not self._is_offline:
            self._wire.plug_in()

    def close(self) -> None:
        if not self._closed.is_set():
            self._closed.set()
            self._wire.close()

    @property
    def _is_offline(self) -> bool:
        return Fault.UNPLUGGED in self.device.faults or Fault.POWER_CUT in self.device.faults

    def _converse(self, chunks: Iterator[bytes], send: Callable[[bytes], object]) -> None:
        if self.link == "vxi11":
            serve_vxi11(chunks, send, self._whole_reply)
            return
        received = b""
        for chunk in chunks:
            received = (received + chunk)[-LONGEST_REQUEST:]
            while length := self.device.split_request(received, self.link):
                request, received = received[:length], received[length:]
                self._respond(request, send)
                if self.device.closes_after_reply and self.link == "tcp":
                    return

    def _whole_reply(self, request: bytes) -> bytes:
        parts: list[bytes] = []
        self._respond(request, parts.append)
        return b"".join(parts)

    def _respond(self, request: bytes, send: Callable[[bytes], object]) -> None:
        device = self.device
        if Fault.SLOW in device.faults:
            self._closed.wait(SLOW_S)
        with self._lock:
            if self._is_offline:
                return
            reply = device.exchange(request, self.link)
            if not reply or device.faults.strikes(Fault.MISSING):
                return
            late, garbled, doubled, split = map(
                device.faults.strikes, (Fault.LATE, Fault.GARBLED, Fault.DOUBLED, Fault.SPLIT)
            )
        if late:
            self._closed.wait(self.late_s)
        if garbled:
            reply = device.garble(reply, self.link)
        if doubled:
            reply *= 2
        if split:
            send(reply[: len(reply) // 2])
            self._closed.wait(SPLIT_S)
            reply = reply[len(reply) // 2 :]
        send(reply)
