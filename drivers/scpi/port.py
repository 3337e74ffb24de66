"""Bytes to and from a VISA resource, with the time-outs that pyvisa-py does not keep by itself."""

import os
import select
import socket
import traceback
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import pyvisa
from pyvisa.constants import Parity, StatusCode, StopBits

from drivers.address import Address
from drivers.interface import LinkError
from drivers.profiles.common import LinkTable
from drivers.scpi.usbtmc import UsbRecovery
from drivers.serial_port import claim_port
from drivers.trace import FAILED, Tap

CHUNK = 4096
SHORTEST_WAIT_MS = 100
PROGRAMMING_ERRORS = (TypeError, AttributeError, NameError, LookupError, AssertionError)


class Port:
    def __init__(self, address: Address, settings: LinkTable) -> None:
        self._address = address
        self._tap = Tap(address)
        self._tap.note("opening")
        self._usb: UsbRecovery | None = None
        self._last_written = b""
        # A socket or a serial line can be watched. USBTMC and VXI-11 hand over a reply only when asked.
        self.is_stream = address.link in ("tcp", "serial")
        with ExitStack() as opened, self._as_link_errors():
            if address.link == "serial":
                opened.callback(os.close, claim_port(address.place))
            with warnings.catch_warnings(action="ignore"):  # of libraries for links that we do not use
                manager: Any = pyvisa.ResourceManager("@py")  # shared, so never closed
            self._timeout_ms = round(1000 * settings.timeout)
            self._resource: Any = manager.open_resource(address.resource, open_timeout=self._timeout_ms)
            opened.callback(self._resource.close)
            self._resource.timeout = self._timeout_ms
            opened.enter_context(self._resource.ignore_warning(StatusCode.success_max_count_read))
            # Not public, but the only way to the socket.
            self._wire = self._resource.visalib.sessions[self._resource.session].interface
            if address.link == "serial":
                self.configure_serial(settings)
            elif address.link == "tcp":
                self._wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or a cycle takes 40 ms
            elif address.link == "usb":
                self._usb = UsbRecovery(self._wire, self._timeout_ms, self._tap)
            self._opened = opened.pop_all()

    def configure_serial(self, settings: LinkTable) -> None:
        with self._as_link_errors():
            self._resource.baud_rate = settings.baud
            self._resource.parity = Parity[settings.parity]
            self._resource.stop_bits = StopBits.two if settings.stop_bits == 2 else StopBits.one

    def write(self, data: bytes) -> None:
        self._tap.sent(data)
        self._last_written = data
        with self._as_link_errors():
            if self._usb:
                self._usb.despite_halts(self._write_last, ask_again=lambda: None)
            else:
                self._write_last()

    def read(self, wait_s: float) -> bytes:
        """What arrives first within `wait_s`; nothing if nothing does."""
        with self._as_link_errors():
            data = self._read_stream(wait_s) if self.is_stream else self._read_message(wait_s)
        self._tap.received(data)
        if wait_s and not data:
            self._tap.note(f"nothing within {wait_s:.3g} s")
        return data

    def clear(self) -> None:
        """Have a USBTMC or VXI-11 instrument drop the replies that it is holding."""
        self._tap.note("device clear")
        with self._as_link_errors():
            (self._usb or self._resource).clear()

    def abort(self) -> None:
        if self._address.link == "tcp":
            with suppress(OSError):
                self._wire.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        with suppress(LinkError), self._as_link_errors():
            self._opened.close()

    def _write_last(self) -> None:
        self._resource.write_raw(self._last_written)

    def _read_stream(self, wait_s: float) -> bytes:
        """Takes only bytes that have arrived, as pyvisa-py spins on a socket that the peer has closed."""
        if not select.select([self._wire], [], [], wait_s)[0]:
            return b""
        if self._address.link == "tcp":
            data = self._wire.recv(CHUNK)
        else:
            data = self._resource.visalib.read(self._resource.session, self._resource.bytes_in_buffer)[0]
        if not data:
            raise LinkError(f"{self._address} closed the connection")
        return bytes(data)

    def _read_message(self, wait_s: float) -> bytes:
        self._resource.timeout = max(round(1000 * wait_s), SHORTEST_WAIT_MS)
        try:
            read = self._resource.read_raw
            return bytes(self._usb.despite_halts(read, self._write_last) if self._usb else read()) + b"\n"
        except pyvisa.VisaIOError as error:
            if error.error_code == StatusCode.error_timeout:
                return b""
            raise
        finally:
            self._resource.timeout = self._timeout_ms

    @contextmanager
    def _as_link_errors(self) -> Iterator[None]:
        try:
            yield
        except LinkError as error:
            self._tap.note(f"{FAILED}{error}")
            raise
        except Exception as error:  # pyvisa-py and the libraries under it raise every kind
            reason = getattr(error, "strerror", None) or " ".join(str(error).split()) or type(error).__name__
            if isinstance(error, PROGRAMMING_ERRORS):
                if _is_our_own(error):  # no reconnection will mend it
                    raise
                reason = f"unexpected {type(error).__name__} in a library: {reason}"
            elif str(int(StatusCode.error_timeout)) in reason:
                reason = "no answer"
            if self._address.link == "usb" and not self._usb:
                reason += " (is it plugged in, is libusb installed, and does a udev rule give access?)"
            message = f"cannot reach {self._address}: {reason}"
            self._tap.note(f"{FAILED}{message}")
            raise LinkError(message) from error


def _is_our_own(error: Exception) -> bool:
    raised_in = Path(traceback.extract_tb(error.__traceback__)[-1].filename)
    return raised_in.parent == Path(__file__).parent
