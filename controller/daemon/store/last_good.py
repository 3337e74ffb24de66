"""The settings with which the instrument was last switched on, kept so that `off` survives a broken file."""

from pathlib import Path

from controller.config import Config
from controller.daemon.store.folder import Store, possible_stores
from pvmodel.errors import InputError
from pvmodel.files.toml import validate

_NOTE = "last-good.json"
# Enough to reach the instrument. [mqtt] would put a password in a second place.
_TABLES = {"array", "driver", "limits"}


def save_last_good(store: Store, config: Config) -> None:
    tables = config.model_dump(mode="json", include=_TABLES, exclude_unset=True)
    note = {"path": str(config.path.resolve()), "settings": tables}
    if not note.items() <= store.read_note(_NOTE).items():  # spares the SD card at each reconnection
        store.write_note(_NOTE, note)


def load_last_good(settings_path: Path) -> Config | None:
    for store in possible_stores(settings_path):
        note = store.read_note(_NOTE)
        if note.get("path") != str(settings_path.resolve()):
            continue
        try:
            config = validate(note.get("settings", {}), Config, settings_path)
        except InputError:
            continue
        config._path = settings_path.absolute()
        return config
    return None
