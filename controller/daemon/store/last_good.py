"""The settings with which the instrument was last switched on, kept so that `off` survives a broken file."""

from pathlib import Path
from typing import Any

from controller.config import Config
from controller.daemon.store.folder import LAST_GOOD_NOTE, Store, possible_stores
from pvmodel.errors import InputError
from pvmodel.files.toml import validate

# Enough to reach the instrument. [mqtt] would put a password in a second place.
_TABLES = {"array", "driver", "limits"}


def save_last_good(store: Store, config: Config) -> None:
    note = settings_note(config)
    if not note.items() <= store.read_note(LAST_GOOD_NOTE).items():  # spares the SD card at each reconnection
        store.write_note(LAST_GOOD_NOTE, note)


def load_last_good(settings_path: Path) -> Config | None:
    notes = (store.read_note(LAST_GOOD_NOTE) for store in possible_stores(settings_path))
    return next(filter(None, (settings_from_note(note, settings_path) for note in notes)), None)


def settings_note(config: Config) -> dict[str, Any]:
    tables = config.model_dump(mode="json", include=_TABLES, exclude_unset=True)
    return {"path": str(config.path.resolve()), "settings": tables}


def settings_from_note(note: dict[str, Any], settings_path: Path) -> Config | None:
    """The settings in a note. None if it is damaged, or from another file that shares the store."""
    if note.get("path") != str(settings_path.resolve()):
        return None
    try:
        config = validate(note.get("settings", {}), Config, settings_path)
    except InputError:
        return None
    config._path = settings_path.absolute()
    return config
