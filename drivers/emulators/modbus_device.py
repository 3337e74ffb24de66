"""The Modbus that every emulated device shares. It frames by hand, to be a check on the driver's library."""

import math
import struct
from abc import abstractmethod
from collections import Counter
from collections.abc import Container

from drivers.emulators.device import Device
from drivers.emulators.faults import Fault
from drivers.mock.load import MockLoad

UNKNOWN_FUNCTION, UNKNOWN_ADDRESS, BAD_VALUE, BUSY = 1, 2, 3, 6
WRONG_BAUD_NOISE = b"\xf8\x80\x00\xfe\x80\x78"
TCP_HEADER_BYTES = 6


class ModbusError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


def with_crc(frame: bytes) -> bytes:
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return frame + crc.to_bytes(2, "little")


def words_at(address: int, data: bytes) -> dict[int, int]:
    return dict(enumerate(struct.unpack(f">{len(data) // 2}H", data), address))


def floats_at(address: int, *values: float) -> dict[int, int]:
    return words_at(address, struct.pack(f">{len(values)}f", *values))


def text_at(address: int, text: str, count: int) -> dict[int, int]:
    return words_at(address, text.encode().ljust(2 * count, b"\0"))


def as_float(words: list[int]) -> float:
    if len(words) != 2:
        raise ModbusError(BAD_VALUE)
    return float(struct.unpack(">f", struct.pack(">2H", *words))[0])


class ModbusDevice(Device):
    units: tuple[int, ...] = (1,)
    functions: tuple[int, ...]
    measurements: Container[int]  # the addresses whose reading takes a new sample
    coil_junk = 0
    most_registers = 125  # in one read
    least_gap_s = 0.0  # a request that follows the last reply on its bus sooner than this goes unheard

    def __init__(self, load: MockLoad) -> None:
        self.neighbours: list[ModbusDevice] = []  # other units on its bus
        self.unheard = 0  # requests that came too soon
        self._replied_at = -math.inf
        super().__init__(load)

    def power_on(self) -> None:
        super().power_on()
        self.writes: Counter[int] = Counter()  # by register
        self.unknown: list[int] = []  # addresses that this unit's firmware lacks
        self.volts = self.amps = 0.0

    @abstractmethod
    def registers(self) -> dict[int, int]: ...

    @abstractmethod
    def write_registers(self, address: int, words: list[int]) -> None: ...

    def coils(self) -> dict[int, bool]:
        return {}

    def write_coil(self, address: int, on: bool) -> None:
        raise ModbusError(UNKNOWN_ADDRESS)

    def split_request(self, received: bytes, link: str) -> int:
        if len(received) < 8:
            return 0
        if link == "tcp":
            length = TCP_HEADER_BYTES + int.from_bytes(received[4:6])
        else:
            length = 9 + received[6] if received[1] == 16 else 8
            if len(received) >= length and with_crc(received[: length - 2]) != received[:length]:
                return len(received)  # noise, which a real device drops at the next silence
        return length if len(received) >= length else 0

    def exchange(self, request: bytes, link: str) -> bytes:
        """It stands for its whole bus, so the line's faults strike its neighbours too."""
        is_rtu = link != "tcp"
        echo = request if is_rtu and Fault.ECHO in self.faults else b""
        if Fault.WRONG_BAUD in self.faults:
            return echo + WRONG_BAUD_NOISE if is_rtu else b""
        if self.t - self._replied_at < self.least_gap_s:
            self.unheard += 1
            return echo
        unit = request[0 if is_rtu else TCP_HEADER_BYTES]
        neighbour = next((each for each in self.neighbours if unit in each.units), None)
        if reply := neighbour.exchange(request, link) if neighbour else super().exchange(request, link):
            self._replied_at = self.t
        return echo + reply

    def answer(self, request: bytes, link: str) -> bytes:
        body = request[TCP_HEADER_BYTES:] if link == "tcp" else request[:-2]
        if len(body) < 6 or body[0] not in self.units or (link != "tcp" and with_crc(body) != request):
            return b""
        try:
            reply = body[:2] + self._execute(body[1], body[2:])
        except ModbusError as error:
            reply = bytes([body[0], body[1] | 0x80, error.code])
        return request[:4] + len(reply).to_bytes(2) + reply if link == "tcp" else with_crc(reply)

    def garble(self, reply: bytes, link: str) -> bytes:
        # TCP's checksum keeps bits from flipping, so what goes wrong there is a frame cut short.
        return reply[:4] + b"\0\3" + reply[6:9] if link == "tcp" else super().garble(reply, link)

    def _execute(self, function: int, data: bytes) -> bytes:
        if self.faults.strikes(Fault.BUSY):
            raise ModbusError(BUSY)
        if function not in self.functions:
            raise ModbusError(UNKNOWN_FUNCTION)
        address, number = struct.unpack(">HH", data[:4])
        if address in self.unknown:
            raise ModbusError(UNKNOWN_ADDRESS)
        if function == 1:
            if number != 1 or address not in self.coils():
                raise ModbusError(UNKNOWN_ADDRESS)
            return bytes([1, self.coil_junk | self.coils()[address]])
        if function in (3, 4):
            return self._read(range(address, address + number))
        if function == 5:
            self.write_coil(address, number == 0xFF00)
        else:
            self.writes[address] += 1
            self.write_registers(address, [number] if function == 6 else list(words_at(0, data[5:]).values()))
        return data[:4]

    def _read(self, addresses: range) -> bytes:
        measuring = addresses.start in self.measurements
        if measuring:
            self.volts, self.amps = self.sense()
        registers = self.registers()
        if not 1 <= len(addresses) <= self.most_registers or any(each not in registers for each in addresses):
            raise ModbusError(UNKNOWN_ADDRESS)
        marker = measuring and self.faults.strikes(Fault.MARKER)
        words = [0xFFFF if marker else registers[address] for address in addresses]
        return struct.pack(f">B{len(words)}H", 2 * len(words), *words)
