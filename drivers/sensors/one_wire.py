"""A DS18B20 probe, through the file that Linux's w1_therm driver keeps for it."""

import re
from pathlib import Path

from drivers.interface import LinkError
from drivers.sensors.reading import SensorReading

# Only this file shows the probe's nine bytes, by which its false values are known.
FILE_NAME = "w1_slave"
MOST_BYTES = 256
CONTENT = re.compile(
    rb"(?P<bytes>(?:[0-9a-f]{2} ){9}): crc=\w\w (?P<crc>YES|NO)\s+.*t=(?P<milli>-?\d+)\s*", re.I
)
POWER_UP_MILLICELSIUS, POWER_UP_BYTE_6 = 85_000, 0x0C  # a true 85 C has 0x10 there


class OneWireProbe:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._is_warmed_up = False

    def read(self) -> SensorReading:
        """Blocks for the conversion, which takes up to 0.75 s."""
        if not self._is_warmed_up:  # after power-up, some clones give 25 C or their last value
            self._convert()
        self._is_warmed_up = False
        reading = self._convert()
        self._is_warmed_up = not reading.problem
        return reading

    def close(self) -> None:
        """There is no link to let go of."""

    def _convert(self) -> SensorReading:
        if not (found := CONTENT.fullmatch(self._content())):
            return SensorReading(problem=f"its {FILE_NAME} holds no temperature")
        data, millicelsius = bytes.fromhex(found["bytes"].decode()), int(found["milli"])
        if found["crc"].upper() == b"NO":
            return SensorReading(problem="its checksum fails; check the wiring and the pull-up resistor")
        if not any(data):
            return SensorReading(problem="it sends only zeros; check the data line and the pull-up resistor")
        if millicelsius == POWER_UP_MILLICELSIUS and data[6] == POWER_UP_BYTE_6:
            return SensorReading(problem="it gives its power-up value of 85 C; check its supply")
        return SensorReading({"temperature": millicelsius / 1000})

    def _content(self) -> bytes:
        try:
            with (self._folder / FILE_NAME).open("rb") as file:
                return file.read(MOST_BYTES)
        except (FileNotFoundError, NotADirectoryError):
            raise LinkError(
                f"there is no {FILE_NAME} there. A probe is a folder /sys/bus/w1/devices/28-*; "
                "check the wiring, and that config.txt has dtoverlay=w1-gpio"
            ) from None
        except OSError as error:
            raise LinkError(f"cannot read its {FILE_NAME}: {error.strerror}") from None
