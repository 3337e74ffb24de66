"""What to check first, when a device has given no sensible answer since the link was opened."""

from drivers.address import Address
from drivers.modbus.framing import rtu_frames, tcp_frame
from drivers.modbus.profile import ModbusLinkTable

ECHOING = "Each request comes back before its reply, as some two-wire RS-485 adapters do: set echo = true"
NOT_ECHOING = "The adapter does not hand each request back: leave out echo = true"
NEEDS_A_GAP = "It answered the first request, so it may need a pause after each reply: see link.request_gap"


def likely_cause_of_hang_up(address: Address) -> str:
    other, scheme = (
        ("transparent gateway", "rtu+tcp") if address.link == "tcp" else ("Modbus TCP device", "tcp")
    )
    return f"Another program may have its one connection. A {other} needs {scheme}://{address}"


def likely_cause(address: Address, settings: ModbusLinkTable, heard: bytes) -> str:
    """Advice for a user, from what was `heard` in place of a reply, without any echo."""
    if address.link == "tcp":
        if any(rtu_frames(heard)):
            return f"It answers in RTU frames: use rtu+tcp://{address}"
        return f"Check the unit number. A transparent gateway needs rtu+tcp://{address}"
    if address.link == "rtu+tcp" and tcp_frame(heard):
        return f"It answers in Modbus TCP frames: use tcp://{address}"
    if other := next(rtu_frames(heard), None):
        return f"Unit {other[0]} was heard instead: check the unit number"
    line = "the gateway's baud rate and parity"
    if address.link == "serial":
        line = f"the baud rate and parity ({settings.line} here)"
    if heard:
        return f"Check {line}, and that no other device has this unit number"
    if address.link == "serial":
        return f"Check the unit number, {line}, and that A and B are not swapped"
    return f"Check the unit number and {line}. A Modbus TCP device or gateway needs tcp://{address}"
