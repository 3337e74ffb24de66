"""A sensor on Modbus, as its profile describes it. Nothing here writes."""

from dataclasses import replace

from drivers.address import Address
from drivers.instrument import NoReply
from drivers.interface import LinkError
from drivers.modbus.link import ModbusLink, Rejected
from drivers.modbus.registers import NoValue, Registers
from drivers.sensors.profile import SensorProfile
from drivers.sensors.reading import SensorReading
from drivers.sensors.settings import Quantity

DECIMAL_PLACES = range(-3, 4)  # what a `decimals` register can mean


class ModbusSensor:
    def __init__(self, address: Address, profile: SensorProfile, gives: list[Quantity]) -> None:
        self._address, self._profile, self._gives = address, profile, gives
        self._link: ModbusLink | None = None
        self._absent: set[str] = set()  # optional registers that this sensor lacks

    def read(self) -> SensorReading:
        """Gives up at the first request that fails, so a shared bus loses one time-out at most."""
        self._link = self._link or ModbusLink(self._address, self._profile.link, per_request=True)
        self._link.skip_old_replies()
        self._link.waited_s = 0.0
        try:
            reading = self._read(Registers(self._link, self._profile))
        except LinkError as error:
            self.close()
            if isinstance(error, NoReply):
                raise NoReply(f"{error}. A slow sensor needs a longer timeout") from None
            raise
        return replace(reading, bus_s=self._link.waited_s)

    def close(self) -> None:
        if link := self._link:
            self._link = None
            link.close()

    def _read(self, registers: Registers) -> SensorReading:
        profile, problem = self._profile, None
        words: dict[str, list[int]] = {}
        values: dict[str, float] = {}
        scaling = ["decimals"] if "decimals" in profile.registers and "irradiance" in self._gives else []
        for name in (*self._gives, *scaling, *(condition.read for condition in profile.invalid)):
            try:
                if name not in self._absent:
                    values |= registers.read([name], words)
            except (NoValue, Rejected, NoReply) as error:
                if profile.registers[name].optional and values:  # some answer only for what they have
                    self._absent.add(name)
                elif isinstance(error, NoReply):
                    raise
                elif name in self._gives:  # the other quantity may still be good
                    problem = str(error)
                else:
                    return SensorReading(problem=str(error))
        for condition in profile.invalid:
            if any(registers.outcomes([condition], values)):
                return SensorReading(problem=f"it reports {condition.name or condition.read}")
        if scaling and "irradiance" in values:
            if values["decimals"] not in DECIMAL_PLACES:
                return SensorReading(problem=f"it reports {values['decimals']:g} decimal places")
            values["irradiance"] /= 10 ** values["decimals"]
        return SensorReading({name: values[name] for name in self._gives if name in values}, problem)
