"""A boost converter with pvpeak's own register map, charging a battery."""

import math

from drivers.emulators.device import Protection
from drivers.emulators.faults import Fault
from drivers.emulators.modbus_device import (
    BAD_VALUE,
    UNKNOWN_ADDRESS,
    ModbusDevice,
    ModbusError,
    as_float,
    floats_at,
    text_at,
)
from drivers.mock.load import MockLoad

DUTY_COUNTS = 50_000
MOST_DUTY = 0.9
# Losses, which the textbook formula leaves out.
DIODE_VOLTS = 0.7
COIL_OHMS = 0.08
EFFICIENCY = 0.96
BATTERY_OHMS = 0.1
FULL_BATTERY_RISE = 1.11
FAULT_BITS = {None: 0, "output over-voltage": 1, "over-current": 2, "over-voltage": 4, "over-power": 8}


class Boost(ModbusDevice):
    """With its output lost, only a capacitor is left to take the charge."""

    links = ("tcp", "serial", "rtu+tcp")
    functions = (3, 6, 16)
    measurements = range(0x0100, 0x0108)

    def __init__(self, load: MockLoad) -> None:
        self.size_for(v_oc=38.0, i_sc=8.6)
        super().__init__(load)

    def size_for(self, v_oc: float, i_sc: float) -> None:
        """Chooses ratings and a battery to suit an array. `power_on` must follow."""
        self.battery_volts = 12.0 * math.ceil(1.25 * v_oc / 12)
        self.rated_volts, self.rated_amps = 1.25 * self.battery_volts, float(math.ceil(3 * i_sc))
        self.rated_watts = self.rated_volts * self.rated_amps / 2
        self.rated_output_volts, self.rated_output_amps = 1.5 * self.battery_volts, self.rated_amps

    def power_on(self) -> None:
        super().power_on()
        self.mode, self.by_duty, self.duty, self.watchdog_s = "CV", False, 0.0, None
        self.output_volts, self.output_amps = self.battery_volts, 0.0
        self.highest_output_volts = self.output_volts
        self.over_output_volts = Protection(self.rated_output_volts)
        self.over_output_amps = Protection(self.rated_output_amps, delay_s=3.0)

    def operating_volts(self, t: float) -> float | None:
        if Fault.OUTPUT_LOST in self.faults:
            return None
        source, duty = self.load.source, self.duty if self.by_duty else MOST_DUTY
        duty = duty if self.input_on else 0.0  # the diode conducts whatever the switch does
        low, high = 0.0, source.open_circuit_volts(t)
        for _ in range(24):
            volts = (low + high) / 2
            amps = max(source.amps(t, volts), 0.0)
            output_volts = self._resting_volts() + BATTERY_OHMS * (1 - duty) * amps
            needed = (1 - duty) * (output_volts + DIODE_VOLTS) + COIL_OHMS * amps
            low, high = (volts, high) if volts < needed else (low, volts)
        if self.input_on and not self.by_duty:
            return max(high, min(self.level, self._resting_volts() + DIODE_VOLTS))
        return high

    def sense(self) -> tuple[float, float]:
        reading = super().sense()
        if Fault.OUTPUT_LOST in self.faults:
            self.output_volts, self.output_amps = self._pumped_volts(), 0.0
        else:
            self.output_amps = EFFICIENCY * self.load.volts * self.load.amps / self._resting_volts()
            self.output_volts = self._resting_volts() + BATTERY_OHMS * self.output_amps
        self.highest_output_volts = max(self.highest_output_volts, self.output_volts)
        if self.over_output_volts.trips(self.output_volts, self.t):
            self.trip("output over-voltage")
        elif self.over_output_amps.trips(self.output_amps, self.t):
            self.trip("over-current")
        return reading

    def registers(self) -> dict[int, int]:
        rated_input = (self.rated_volts, self.rated_amps, self.rated_watts)
        return {
            **text_at(0x0000, "EMULATED", 8),
            **text_at(0x0008, self.serial_number, 8),
            **floats_at(0x0010, *rated_input, self.rated_output_volts, self.rated_output_amps),
            **floats_at(0x0100, self.volts, self.amps, self.output_volts, self.output_amps),
            0x0108: self.input_on,
            0x0109: FAULT_BITS[self.tripped],
            0x0200: self.input_on,
            0x0201: self.by_duty,
            **floats_at(0x0202, self.level),
            0x0204: round(self.duty * DUTY_COUNTS),
            **floats_at(0x0206, self.over_output_volts.level, self.over_output_amps.level),
            0x020A: round(self.watchdog_s or 0),
        }

    def write_registers(self, address: int, words: list[int]) -> None:
        match address:
            case 0x0200:
                self.switch(bool(words[0]))
            case 0x0201:
                self.by_duty = bool(words[0])
            case 0x0202:
                self.set_level(as_float(words))
            case 0x0204 if words[0] > MOST_DUTY * DUTY_COUNTS:
                raise ModbusError(BAD_VALUE)
            case 0x0204:
                duty = min(words[0] / DUTY_COUNTS, 0.8 if Fault.CLAMPED in self.faults else 1)
                self.duty = self.duty if self.faults.strikes(Fault.REFUSED) else duty
            case 0x0206:
                self.over_output_volts.level = as_float(words)
            case 0x0208:
                self.over_output_amps.level = as_float(words)
            case 0x020A:
                self.watchdog_s = words[0]
            case 0x020B:
                self.tripped = None
            case _:
                self.abuses.append(f"a write to {address:#06x}")
                raise ModbusError(UNKNOWN_ADDRESS)

    def _resting_volts(self) -> float:
        return self.battery_volts * (FULL_BATTERY_RISE if Fault.BATTERY_FULL in self.faults else 1)

    def _pumped_volts(self) -> float:
        if not self.input_on:
            return self.output_volts
        if self.by_duty:
            return max(self.output_volts, self.load.volts / (1 - self.duty))
        return 1.08 * self.output_volts if self.level < self.load.volts else self.output_volts
