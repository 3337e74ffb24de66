"""A boost converter with pvpeak's own register map, charging a battery or feeding a resistor."""

import math
import random
from collections import deque
from dataclasses import replace
from functools import partial

from drivers.emulators.boost_circuit import BoostCircuit, Drive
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
from drivers.mock.meter import Meter, Pair
from drivers.mock.timing import IDEAL, KINDS

DUTY_COUNTS = 50_000
MOST_DUTY, CLAMPED_DUTY = 0.9, 0.8
BLEEDER_OHMS = 10e3  # all that is left across an output that has come loose
FULL_BATTERY_RISE = 1.11
TICK_S = 0.005
MOST_TICKS = 100  # a longer silence is crossed in longer ticks
IDEAL_SETTLING_S = (0.1, 1.0, 10.0)  # with ideal timing, the circuit has had this long by every request
FAULT_BITS = {None: 0, "output over-voltage": 1, "over-current": 2, "over-voltage": 4, "over-power": 8}


class Boost(ModbusDevice):
    """Set `battery_volts` to 0 for a resistor of `load_ohms`, and change `circuit` for other parts."""

    links = ("tcp", "serial", "rtu+tcp")
    functions = (3, 6, 16)
    measurements = range(0x0100, 0x0108)
    timing = KINDS["converter"]  # a guess
    load_ohms = 0.1

    def __init__(self, load: MockLoad) -> None:
        # Delay and error are on the commands, ahead of the circuit. The load only follows it, and meters it.
        self._timing, self._setpoint_gain = load.flaws.timing, 1 + load.flaws.setpoint_error
        undelayed = replace(self._timing, delay_s=0.0, delay_jitter_s=0.0)
        load.flaws = replace(load.flaws, timing=undelayed, setpoint_error=0.0, lag_s=0.0, min_volts=0.0)
        self._chance = random.Random(0)
        self._output_meter = Meter(replace(self._timing, refresh_s=0.0), 0.0, self._with_noise)
        self._input_result: Pair | None = None
        self._output_result = self._shown_output = (0.0, 0.0)
        self._simulated_to: float | None = None
        self.circuit = BoostCircuit()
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
        self._drive = Drive()
        self._pending: deque[tuple[float, Drive]] = deque()  # commands, and when each takes effect
        self.highest_output_volts = self.highest_output_amps = 0.0
        self.over_output_volts = Protection(self.rated_output_volts)
        self.over_output_amps = Protection(self.rated_output_amps, delay_s=3.0)

    @property
    def output_volts(self) -> float:
        """The truth, as is `output_amps`."""
        return self.circuit.output_volts

    @property
    def output_amps(self) -> float:
        return 0.0 if Fault.OUTPUT_LOST in self.faults else self.circuit.output_amps

    def operating_volts(self, t: float) -> float | None:
        if self._simulated_to is None:
            self._settle(t)
            self._output_meter.start(t, self.output_volts, self.output_amps)
            self._simulated_to = t
        if self._timing == IDEAL:
            self._drive = self._commanded()
            self._settle(t)
            self._meter(t)
        else:
            self._run_from(self._simulated_to, t)
            self._queue_command(t)
        self._simulated_to = t
        if Fault.FROZEN not in self.faults:
            self._shown_output = self._output_result
        return self.circuit.input_volts

    def trip(self, reason: str) -> None:
        """A trip is in hardware, with no delay."""
        super().trip(reason)
        self._drive = Drive()
        self._pending.clear()

    def registers(self) -> dict[int, int]:
        rated_input = (self.rated_volts, self.rated_amps, self.rated_watts)
        return {
            **text_at(0x0000, "EMULATED", 8),
            **text_at(0x0008, self.serial_number, 8),
            **floats_at(0x0010, *rated_input, self.rated_output_volts, self.rated_output_amps),
            **floats_at(0x0100, self.volts, self.amps, *self._shown_output),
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
                duty = min(words[0] / DUTY_COUNTS, CLAMPED_DUTY if Fault.CLAMPED in self.faults else 1)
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

    def _commanded(self) -> Drive:
        """The diode conducts whatever the switch does, so off is a duty of zero."""
        if not self.input_on:
            return Drive()
        if self.by_duty:
            return Drive(self.duty)
        return Drive(MOST_DUTY, self._setpoint_gain * self.level, is_fixed=False)

    def _queue_command(self, t: float) -> None:
        if (drive := self._commanded()) != (self._pending[-1][1] if self._pending else self._drive):
            jitter_s = self._chance.uniform(-1, 1) * self._timing.delay_jitter_s
            self._pending.append((t + self._timing.delay_s + jitter_s, drive))

    def _settle(self, t: float) -> None:
        for seconds in IDEAL_SETTLING_S:
            self._step(t, seconds)
        self._protect_output(t)

    def _run_from(self, began: float, until: float) -> None:
        ticks = min(math.ceil((until - began) / TICK_S), MOST_TICKS)
        for to_go in reversed(range(ticks)):
            t = until - to_go * (tick_s := (until - began) / ticks)
            while self._pending and self._pending[0][0] <= t:
                self._drive = self._pending.popleft()[1]
            self._step(t, tick_s)
            self._protect_output(t)
            self._meter(t)

    def _step(self, t: float, seconds: float) -> None:
        circuit = self.circuit
        circuit.load_volts = self.battery_volts * (
            FULL_BATTERY_RISE if Fault.BATTERY_FULL in self.faults else 1
        )
        circuit.load_ohms = self.load_ohms
        if Fault.OUTPUT_LOST in self.faults:
            circuit.load_volts, circuit.load_ohms = 0.0, BLEEDER_OHMS
        circuit.step(partial(self.load.source.amps, t), self._drive, seconds)

    def _protect_output(self, t: float) -> None:
        if self.input_on and self.over_output_volts.trips(self.output_volts, t):
            # The comparator acts within a cycle, far sooner than a tick.
            self.circuit.output_volts = max(self.over_output_volts.level, self.circuit.load_volts)
            self.trip("output over-voltage")
        elif self.over_output_amps.trips(self.output_amps, t):
            self.trip("over-current")
        self.highest_output_volts = max(self.highest_output_volts, self.output_volts)
        self.highest_output_amps = max(self.highest_output_amps, self.output_amps)

    def _meter(self, t: float) -> None:
        """One converter measures both sides, so the output's result is renewed with the input's."""
        self.load.hold(self.circuit.input_volts)
        self._output_meter.add(t, self.output_volts, self.output_amps)
        if (result := self.load.read(t)) is not self._input_result:
            self._input_result, self._output_result = result, self._output_meter.result()

    def _with_noise(self, volts: float, amps: float) -> Pair:
        flaws = self.load.flaws
        return self._chance.gauss(volts, flaws.noise_volts), self._chance.gauss(amps, flaws.noise_amps)
