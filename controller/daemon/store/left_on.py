"""A note for each instrument that was switched on, and has not been confirmed safe since."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from controller.config import Config
from controller.daemon.store.folder import Store
from controller.daemon.store.last_good import settings_from_note, settings_note
from drivers.settings import DriverSettings

_PREFIX = "left-on-"


def address_of(driver: DriverSettings) -> str:
    """Where the settings look for their instrument, in words."""
    unit = "" if driver.unit is None else f" unit {driver.unit}"
    return "the mock" if driver.kind == "mock" else f"{driver.address}{unit}"


@dataclass(frozen=True, eq=False)
class LeftOn:
    name: str  # the instrument's own
    config: Config  # with which it can be reached

    def __str__(self) -> str:
        return f"{self.name} at {self.address}"

    @property
    def address(self) -> str:
        return address_of(self.config.driver)

    def save(self, store: Store) -> None:
        store.write_note(self._file_name, {"instrument": self.name, **settings_note(self.config)})

    def remove(self, store: Store) -> None:
        store.remove_note(self._file_name)

    @property
    def _file_name(self) -> str:
        key = f"{self.config.path.resolve()} {self}".encode(errors="replace")
        return f"{_PREFIX}{hashlib.sha256(key).hexdigest()[:12]}.json"


def load_left_on(store: Store, settings_path: Path) -> list[LeftOn]:
    notes = map(store.read_note, store.note_names(_PREFIX))
    return [
        LeftOn(str(note.get("instrument")), config)
        for note in notes
        if (config := settings_from_note(note, settings_path))
    ]
