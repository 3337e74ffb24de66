"""An emulated DS18B20: a temporary folder whose `w1_slave` is kept as Linux's driver would show it."""

import shutil
import tempfile
import threading
import time
from pathlib import Path

from drivers.emulators.faults import ActiveFaults, Fault
from drivers.mock.scene import Scene
from drivers.sensors.mock import scene_values

CONVERSION_S = 0.75
COUNTS_PER_KELVIN = 16
POWER_UP_BYTES = bytes.fromhex("50 05 4b 46 7f ff 0c 10")  # 85 C, with no conversion made
ABSENT = (Fault.SENSOR_SILENT, Fault.MISSING, Fault.UNPLUGGED, Fault.POWER_CUT)


class Ds18b20Emulator:
    def __init__(self, scene: Scene) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="28-"))
        self.folder.chmod(0o755)
        self._scene, self._began_at = scene, time.monotonic()
        self._faults = ActiveFaults()
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._convert()
        self._thread = threading.Thread(target=self._keep_converting, name="emulator", daemon=True)
        self._thread.start()

    def inject(self, fault: Fault) -> None:
        self._faults.add(fault)
        self._convert()

    def clear(self, fault: Fault) -> None:
        self._faults.remove(fault)
        self._convert()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _keep_converting(self) -> None:
        while not self._closed.wait(CONVERSION_S):
            self._convert()

    def _convert(self) -> None:
        path, draft = self.folder / "w1_slave", self.folder / "draft"
        with self._lock:
            if any(fault in self._faults for fault in ABSENT):
                path.unlink(missing_ok=True)
            elif Fault.FROZEN not in self._faults:
                celsius = scene_values(self._scene, time.monotonic() - self._began_at)["temperature"]
                data = POWER_UP_BYTES if Fault.SENSOR_FALSE in self._faults else scratchpad(celsius)
                draft.write_text(w1_slave(data, crc_passes=Fault.GARBLED not in self._faults))
                draft.replace(path)


def scratchpad(celsius: float) -> bytes:
    """The probe's eight bytes after a conversion."""
    counts = round(COUNTS_PER_KELVIN * celsius)
    remainder = COUNTS_PER_KELVIN - counts % COUNTS_PER_KELVIN
    return counts.to_bytes(2, "little", signed=True) + bytes([0x4B, 0x46, 0x7F, 0xFF, remainder, 0x10])


def w1_slave(data: bytes, *, crc_passes: bool = True) -> str:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ 0x8C if crc & 1 else crc >> 1
    shown = (data + bytes([crc if crc_passes else crc ^ 0xFF])).hex(" ")
    millicelsius = int(1000 * int.from_bytes(data[:2], "little", signed=True) / COUNTS_PER_KELVIN)
    return f"{shown} : crc={crc:02x} {'YES' if crc_passes else 'NO'}\n{shown} t={millicelsius}\n"
