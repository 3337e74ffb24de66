"""The Maynuo and EA loads and the Morningstar charger, with the quirks that owners and manuals report."""

import struct
from types import MappingProxyType

from drivers.emulators.faults import Fault
from drivers.emulators.modbus_device import (
    BAD_VALUE,
    UNKNOWN_ADDRESS,
    ModbusDevice,
    ModbusError,
    as_float,
    floats_at,
    text_at,
    words_at,
)
from drivers.mock.timing import KINDS


class Maynuo(ModbusDevice):
    """Writes by function 16 only, has junk above a coil's bit, and applies a set point on command 2."""

    links = ("serial", "rtu+tcp")
    functions = (1, 3, 5, 16)
    measurements = range(0x0B00, 0x0B04)
    coil_junk = 0x48
    rated_volts, rated_amps, rated_watts = 150, 30, 300
    timing = KINDS["bench"]  # a guess
    _MODES = MappingProxyType({1: "CC", 2: "CV", 3: "CP", 4: "CR", 38: "battery test"})  # by command

    def power_on(self) -> None:
        super().power_on()
        self.level = self._pending_level = 0.0

    def suffer(self, fault: Fault) -> None:
        super().suffer(fault)
        if fault is Fault.BATTERY_TEST:
            self.mode = "battery test"

    def registers(self) -> dict[int, int]:
        return {
            **floats_at(0x0A03, self._pending_level),
            **floats_at(0x0A34, self.rated_amps, self.rated_volts, self.rated_watts),
            **floats_at(0x0B00, self.volts, self.amps),
            0x0B04: 0x5A00 | next(number for number, mode in self._MODES.items() if mode == self.mode),
            0x0B05: self.input_on,
            0x0B06: 101 if self.rated_volts == Maynuo.rated_volts else 102,  # an M9812, or a 500 V model
            0x0B07: 22,
        }

    def coils(self) -> dict[int, bool]:
        reasons = ("over-current", "over-voltage", "over-power", "heat", "reversed", "unregulated")
        trips = {0x0520 + index: self.tripped == reason for index, reason in enumerate(reasons)}
        return {0x0500: self.remote, 0x0510: self.input_on, **trips}

    def write_coil(self, address: int, on: bool) -> None:
        if address != 0x0500:
            self.abuses.append(f"a write to coil {address:#06x}")
        else:
            self.remote = on

    def write_registers(self, address: int, words: list[int]) -> None:
        if address not in (0x0A00, 0x0A03) or words == [26]:
            self.abuses.append(f"a write of {words} to {address:#06x}")
        elif not self.remote:
            return
        elif address == 0x0A03:
            self._pending_level = self.obeyed(as_float(words), self._pending_level)
        elif words[0] in (42, 43):
            self.tripped = None if words[0] == 42 else self.tripped
            self.switch(words[0] == 42)
        elif words[0] in self._MODES:
            self.mode, self.level = self._MODES[words[0]], self._pending_level


class ElektroAutomatik(ModbusDevice):
    """In "Limited" mode: answers unit 0 only. Has no CV command, and limits that clamp and start at zero."""

    links = ("serial", "rtu+tcp")
    units = (0,)
    functions = (3, 5, 6)
    measurements = range(507, 510)
    model = "EL 9200-36 B"
    rated_volts, rated_amps, rated_watts = 200, 36, 1000
    timing = KINDS["quick"]  # a guess
    _FULL_SCALE, _MOST = 52428, 53477
    _NOT_IN_REMOTE = 7

    def power_on(self) -> None:
        super().power_on()
        self.mode, self.level, self.clamp_amps, self.clamp_watts = "CV", 0.0, 0.0, 0.0

    def registers(self) -> dict[int, int]:
        status = (0x803 if self.remote else 0) | self.input_on << 7 | bool(self.tripped) << 15
        return {
            **text_at(1, self.model, 20),
            **text_at(151, self.serial_number, 20),
            **floats_at(121, self.rated_volts, self.rated_amps, self.rated_watts),
            **self._shares(500, self.level, self.clamp_amps, self.clamp_watts),
            **words_at(505, struct.pack(">I", status)),
            **self._shares(507, self.volts, self.amps, self.volts * self.amps),
        }

    def write_coil(self, address: int, on: bool) -> None:
        if address == 402:
            self.remote = on
        elif address != 405:
            raise ModbusError(UNKNOWN_ADDRESS)
        elif not self.remote:
            raise ModbusError(self._NOT_IN_REMOTE)
        else:
            self.tripped = None if on else self.tripped
            self.switch(on)

    def write_registers(self, address: int, words: list[int]) -> None:
        if address not in (500, 501, 502):
            self.abuses.append(f"a write to {address}")
            raise ModbusError(UNKNOWN_ADDRESS)
        if not self.remote:
            raise ModbusError(self._NOT_IN_REMOTE)
        if words[0] > self._MOST:
            raise ModbusError(BAD_VALUE)
        share = words[0] / self._FULL_SCALE
        if address == 500:
            self.set_level(share * self.rated_volts)
        elif address == 501:
            self.clamp_amps = share * self.rated_amps
        else:
            self.clamp_watts = share * self.rated_watts

    def _shares(self, address: int, *values: float) -> dict[int, int]:
        nominal = (self.rated_volts, self.rated_amps, self.rated_watts)
        shares = (max(value, 0) / full for value, full in zip(values, nominal, strict=True))
        return dict(enumerate((min(round(self._FULL_SCALE * share), 0xFFFE) for share in shares), address))


class TriStar(ModbusDevice):
    """A buck charger on a 12 V battery. Its array current is 15 % high, and an EEPROM write faults it."""

    links = ("tcp", "serial", "rtu+tcp")
    closes_after_reply = True
    functions = (1, 3, 5, 6)
    measurements = (*range(0x0018, 0x001E), 0x003A)
    rated_volts, rated_amps, rated_watts = 150, 60, 3200
    battery_volts = 13.2
    firmware = 0x0012
    release_word = 0  # the target that hands back. Sources differ: set it to 0xFFF0 for the other reading
    timing = KINDS["filtered"]  # the manual says that its readings are filtered; how much is a guess
    _V_PU, _I_PU = 180, 80
    _EFFICIENCY = 0.98
    _FLOAT_SHARE_OF_VOC = 0.99

    def power_on(self) -> None:
        super().power_on()
        self.mode, self.level, self.input_on = "CV", 0.0, True
        self.share_of_voc = self._target_word = 0
        self._is_tracking = True  # by itself

    @property
    def is_safe(self) -> bool:
        return self._is_tracking and self.share_of_voc in (0, self.release_word)

    def operating_volts(self, t: float) -> float | None:
        if not self.input_on:
            return None
        source = self.load.source
        if self.is_safe:
            target = source.curve(t).peak_volts
        elif self._is_tracking:
            target = self.share_of_voc / 0x10000 * source.open_circuit_volts(t)
        else:
            target = self.level
        volts = max(target, self.battery_volts)
        if Fault.BATTERY_FULL in self.faults:
            return max(volts, self._FLOAT_SHARE_OF_VOC * source.open_circuit_volts(t))
        return volts

    def registers(self) -> dict[int, int]:
        watts = max(self.volts, 0) * max(self.amps, 0)
        faults = {None: 0, "over-voltage": 1 << 4, "settings edited": 1 << 6}.get(self.tripped, 1)
        return {
            0x0000: self._V_PU,
            0x0001: 0,
            0x0002: self._I_PU,
            0x0003: 0,
            0x0004: self.firmware,
            0x0018: _signed(self.battery_volts / self._V_PU),
            0x001B: _signed(self.volts / self._V_PU) or 0xFFFF,  # in the dark, its offset shows as -1 count
            0x001C: _signed(self._EFFICIENCY * watts / self.battery_volts / self._I_PU),
            0x001D: _signed(1.15 * self.amps / self._I_PU),
            0x002C: faults,
            0x002E: 1 << (19 - 16),  # "was reset", which is no fault
            0x002F: 0,
            0x0032: self._state(),
            0x003A: round(self._EFFICIENCY * watts * 131072 / self._V_PU / self._I_PU),
            0x005A: self._target_word,
            0x005B: self.share_of_voc,
        }

    def write_coil(self, address: int, on: bool) -> None:
        if address == 0x0002:
            self.input_on = not on
        elif address != 0x0014:
            self.abuses.append(f"a write to coil {address:#06x}")
        elif self.tripped and self.tripped != "settings edited":
            self.tripped, self.input_on = None, True

    def write_registers(self, address: int, words: list[int]) -> None:
        if address == 0x005A:
            self._write_target(words[0])
        elif address == 0x005B:
            self.share_of_voc = words[0]
        else:
            self.abuses.append(f"a write to {address:#06x}")
            self.trip("settings edited")

    def _write_target(self, word: int) -> None:
        if 0 < word < 0x8000:
            self.switched_on += self.is_safe
            self.set_level(word * self._V_PU / 32768)
            self._target_word, self._is_tracking = _signed(self.level / self._V_PU), False
        elif Fault.STUCK_ON not in self.faults:
            # The wrong release value reads back as written, and leaves the array where it was.
            self._target_word = word
            self._is_tracking |= word == self.release_word

    def _state(self) -> int:
        if not self.input_on:
            return 4 if self.tripped else 2
        if self.load.source.open_circuit_volts(self.t) < self.battery_volts:
            return 3
        return 7 if Fault.BATTERY_FULL in self.faults else 5


def _signed(share: float) -> int:
    return min(round(share * 32768), 0x7FFE) & 0xFFFF
