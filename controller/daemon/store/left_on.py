"""A note for each instrument that was switched on, and has not been confirmed safe since."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from controller.config import Config
from controller.daemon.store.folder import LEFT_ON_PREFIX, Store
from controller.daemon.store.last_good import settings_from_note, settings_note


@dataclass(frozen=True, eq=False)
class LeftOn:
    name: str  # the instrument's own
    address: str  # with its unit or channel, as they were then: the profile may have been edited since
    config: Config  # with which it can be reached

    def __str__(self) -> str:
        return f"{self.name} at {self.address}"

    def save(self, store: Store) -> None:
        note = {"instrument": self.name, "address": self.address, **settings_note(self.config)}
        store.write_note(self._file_name, note)

    def remove(self, store: Store) -> None:
        store.remove_note(self._file_name)

    @property
    def _file_name(self) -> str:
        key = f"{self.config.path.resolve()} {self}".encode(errors="replace")
        return f"{LEFT_ON_PREFIX}{hashlib.sha256(key).hexdigest()[:12]}.json"


def load_left_on(store: Store, settings_path: Path) -> list[LeftOn]:
    notes = map(store.read_note, store.note_names(LEFT_ON_PREFIX))
    return [
        LeftOn(str(note.get("instrument")), str(note.get("address")), config)
        for note in notes
        if (config := settings_from_note(note, settings_path))
    ]
