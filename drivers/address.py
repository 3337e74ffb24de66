"""Where an instrument is: the addresses that the settings accept, and which of them name the same place."""

import ipaddress
import os
import re
import socket
from dataclasses import dataclass
from typing import Literal

MODBUS_PORT = 502
SCPI_FORMS = (
    "TCPIP0::host::port::SOCKET, TCPIP0::host::INSTR, USB0::vendor::product::serial::INSTR "
    "or ASRL/dev/ttyUSB0::INSTR"
)
MODBUS_FORMS = "tcp://host:port, rtu+tcp://host:port or a serial port's path, such as /dev/ttyUSB0"

_HOST = r"(?P<host>[\w-]{1,63}(?:\.[\w-]{1,63})*\.?)"
_USB_ID = r"0x[0-9a-f]{1,4}|\d{1,5}"


@dataclass(frozen=True)
class Address:
    link: Literal["tcp", "rtu+tcp", "vxi11", "usb", "serial"]
    place: str  # a host, a port's path, or a USB vendor and product
    port: int = 0
    resource: str = ""  # as VISA spells it

    def __str__(self) -> str:
        if self.link in ("tcp", "rtu+tcp"):
            return f"{self.place}:{self.port}"
        return self.resource if self.link == "usb" else self.place

    def lock_key(self) -> str:
        """A name for this place that is the same however its address is spelt."""
        if self.link == "serial":
            return f"serial {os.path.realpath(self.place)}"
        if self.link == "usb":
            return f"usb {self.place}"
        device = self.resource.lower().split("::")[2] if self.link == "vxi11" else ""
        behind_gateway = "" if device in ("", "instr", "inst0") else f" {device}"
        return f"network {_numeric_host(self.place)}:{self.port}{behind_gateway}"


def scpi_address(text: str) -> Address:
    """Parse a VISA name or a serial port's path. Raises ValueError with the forms that would do."""
    text = text.strip()
    if found := _match(rf"(?:TCPIP\d*::{_HOST}::(?P<port>\d+)::SOCKET)", text):
        host, port = found["host"], _port(found["port"])
        return Address("tcp", host, port, f"TCPIP0::{host}::{port}::SOCKET")
    if found := _match(
        rf"TCPIP\d*::(?P<rest>{_HOST}(?:,(?P<port>\d+))?(?:::(?!INSTR$|SOCKET$)[a-z][\w,]*)?)(?:::INSTR)?",
        text,
    ):
        port = _port(found["port"]) if found["port"] else 0
        return Address("vxi11", found["host"], port, f"TCPIP0::{found['rest']}::INSTR")
    if found := _match(rf"USB\d*::({_USB_ID})::({_USB_ID})::([^:\s]+)((?:::\d+)?)(?:::INSTR)?", text):
        vendor, product = (int(part, 16 if "x" in part.lower() else 10) for part in found.group(1, 2))
        place = f"{vendor:04x}:{product:04x}:{found[3].rstrip('*').lower()}"
        return Address("usb", place, 0, f"USB0::{vendor:#06x}::{product:#06x}::{found[3]}{found[4]}::INSTR")
    if found := _match(r"(?:ASRL)?(/.+?)(?:::INSTR)?", text):
        return Address("serial", found[1], 0, f"ASRL{found[1]}::INSTR")
    raise ValueError(f"address {text!r} should look like {SCPI_FORMS}")


def modbus_address(text: str) -> Address:
    """Parse a URL or a serial port's path. Raises ValueError with the forms that would do."""
    text = text.strip()
    host = rf"(?:{_HOST}|\[(?P<ipv6>[0-9a-f:]+)\])"
    if found := _match(rf"(?P<rtu>rtu\+)?tcp://{host}(?::(?P<port>\d+))?/?", text):
        port = _port(found["port"]) if found["port"] else MODBUS_PORT
        return Address("rtu+tcp" if found["rtu"] else "tcp", found["host"] or found["ipv6"], port)
    if _match(r"/.+", text):
        return Address("serial", text)
    raise ValueError(f"address {text!r} should look like {MODBUS_FORMS}")


def _match(pattern: str, text: str) -> re.Match[str] | None:
    return re.fullmatch(pattern, text, re.IGNORECASE | re.ASCII) if text.isprintable() else None


def _port(digits: str) -> int:
    if len(digits) > 5 or not 1 <= int(digits) <= 65535:
        raise ValueError(f"address has port {digits}, which should be from 1 to 65535")
    return int(digits)


def _numeric_host(host: str) -> str:
    try:
        found = {str(info[4][0]) for info in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)}
    except OSError:
        return host.lower().rstrip(".")
    numbers = sorted(map(ipaddress.ip_address, found), key=lambda number: (number.version, int(number)))
    return "127.0.0.1" if str(numbers[0]) == "::1" else str(numbers[0])
