"""Wraps a request for the wire, and picks one unit's replies out of whatever was heard."""

import struct
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU

DECODER = DecodePDU(is_server=False)
EXCEPTION_BIT = 0x80
READ_FUNCTIONS, WRITE_FUNCTIONS = (1, 2, 3, 4), (5, 6, 15, 16)
CRC_BYTES = 2
RTU_EXCEPTION_BYTES, RTU_WRITE_REPLY_BYTES, RTU_READ_HEADER_BYTES = 5, 8, 3
TCP_HEADER = struct.Struct(">HHH")  # transaction, protocol (always 0), and the bytes that follow


class Heard(NamedTuple):
    replies: list[bytes]  # each from its function code on
    garbled: bool  # some bytes belong to no whole frame


class Framing(Protocol):
    def wrap(self, request: ModbusPDU) -> bytes: ...

    def sort(self, data: bytes) -> Heard:
        """Frames that are plainly meant for someone else are left out."""


class RtuFraming:
    def __init__(self, unit: int) -> None:
        self._unit = unit
        self._framer = FramerRTU(DECODER)

    def wrap(self, request: ModbusPDU) -> bytes:
        request.dev_id = self._unit
        return self._framer.buildFrame(request)

    def sort(self, data: bytes) -> Heard:
        frames = list(rtu_frames(data))
        ours = [frame[1:-CRC_BYTES] for frame in frames if frame[0] == self._unit]
        return Heard(ours, garbled=sum(map(len, frames)) < len(data))


class TcpFraming:
    def __init__(self, unit: int) -> None:
        self._unit = unit
        self._framer = FramerSocket(DECODER)
        self._transaction = 0

    def wrap(self, request: ModbusPDU) -> bytes:
        self._transaction = self._transaction % 0xFFFF + 1
        request.dev_id, request.transaction_id = self._unit, self._transaction
        return self._framer.buildFrame(request)

    def sort(self, data: bytes) -> Heard:
        """Only the reply to the last request counts, so a late one can never pass for it."""
        while (frame := tcp_frame(data)) and TCP_HEADER.unpack_from(frame)[0] != self._transaction:
            data = data[len(frame) :]
        start = data.find(struct.pack(">HH", self._transaction, 0))  # past the tail of a late reply
        frame = tcp_frame(data[start:]) if start >= 0 else b""
        unit_and_reply = frame[TCP_HEADER.size :]
        if unit_and_reply[:1] == bytes([self._unit]) or (frame and not self._unit):  # any unit answers 0
            return Heard([unit_and_reply[1:]], garbled=False)
        return Heard([], garbled=bool(data))


def rtu_frames(data: bytes) -> Iterator[bytes]:
    """Every reply with a good checksum. Stray bytes, which a bus gives as it turns round, are passed over."""
    start = 0
    while len(data) - start >= RTU_EXCEPTION_BYTES:
        length = _rtu_length(function=data[start + 1], byte_count=data[start + 2])
        frame = data[start : start + length]
        if 0 < length == len(frame) and FramerRTU.check_CRC(
            frame[:-CRC_BYTES], int.from_bytes(frame[-CRC_BYTES:])
        ):
            yield frame
            start += length
        else:
            start += 1


def tcp_frame(data: bytes) -> bytes:
    """The whole frame that `data` starts with, or nothing."""
    if len(data) <= TCP_HEADER.size:
        return b""
    _, protocol, length = TCP_HEADER.unpack_from(data)
    is_whole = not protocol and 0 < length <= len(data) - TCP_HEADER.size
    return data[: TCP_HEADER.size + length] if is_whole else b""


def _rtu_length(function: int, byte_count: int) -> int:
    if function & EXCEPTION_BIT:
        return RTU_EXCEPTION_BYTES
    if function in READ_FUNCTIONS:
        return RTU_READ_HEADER_BYTES + byte_count + CRC_BYTES
    return RTU_WRITE_REPLY_BYTES if function in WRITE_FUNCTIONS else 0
