"""The folder that holds the history, the control socket and the daemon's notes for one settings file.

`pvpeak status` starts here, so nothing in this file imports pydantic or numpy.
"""

import contextlib
import fcntl
import json
import os
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pvmodel.errors import InputError
from pvmodel.files.text import decode, read_bytes

if TYPE_CHECKING:
    from controller.config import Config

SYSTEM_SETTINGS = Path("/etc")
SYSTEM_STORES = Path("/var/lib/pvpeak")
NOTE_VERSION = 1
LAST_GOOD_NOTE, LEFT_ON_PREFIX = "last-good.json", "left-on-"
_FAULT_NOTE = "fault.json"
_MAX_SETTINGS_MEGABYTES = 1


class AlreadyRunning(OSError):
    """Another process owns the store."""


def store_directory(config: "Config") -> Path:
    """The folder of these settings' store. Creates nothing."""
    return config.store.directory or default_directory(config.path)


def default_directory(settings_path: Path) -> Path:
    """`roof.state` beside `roof.toml`, but /var/lib/pvpeak/roof for /etc/pvpeak/roof.toml.

    Only the file's place counts, never who asks, so that the service, root and a technician all agree.
    """
    path = settings_path.resolve()
    name = path.name.removesuffix(".toml")
    if not path.is_relative_to(SYSTEM_SETTINGS):
        return path.with_name(f"{name}.state")
    folders = path.parent.relative_to(SYSTEM_SETTINGS).parts
    return SYSTEM_STORES / (name if folders == ("pvpeak",) else "-".join(("etc", *folders, name)))


def signpost(settings_path: Path) -> Path:
    """A link to a store that [store] has moved, so that `off` finds it when the settings are unreadable."""
    path = settings_path.resolve()
    return path.with_name(f".{path.name}.store")


def possible_stores(settings_path: Path) -> list["Store"]:
    """Where a daemon that was started on this file may be, likeliest first. The file may be broken now."""
    link = signpost(settings_path)
    places = [
        _named_directory(settings_path),
        link.resolve() if os.path.lexists(link) else None,
        default_directory(settings_path),
    ]
    return [Store(place) for place in dict.fromkeys(places) if place]


def current_stores(settings_path: Path) -> list["Store"]:
    """The possible stores whose notes still count. A former one on a read-only disk keeps stale copies."""
    stores = possible_stores(settings_path)
    in_use = next((store for store in stores if store.has_note(LAST_GOOD_NOTE)), stores[-1])
    return stores[: stores.index(in_use) + 1]


def _named_directory(settings_path: Path) -> Path | None:
    try:
        value: Any = tomllib.loads(decode(read_bytes(settings_path, _MAX_SETTINGS_MEGABYTES)))
        for wanted in ("store", "directory"):
            value = {key.strip().lower(): item for key, item in value.items()}[wanted]
        return settings_path.absolute().parent / Path(value).expanduser()
    except (ValueError, LookupError, AttributeError, TypeError, RuntimeError):
        return None


@dataclass(frozen=True)
class Store:
    directory: Path

    def create(self, settings_path: Path) -> None:
        try:
            if not self.directory.is_dir():
                self.directory.mkdir(mode=0o770, parents=True, exist_ok=True)
                self._hand_to_parents_owner()
            if not os.access(self.directory, os.R_OK | os.W_OK | os.X_OK):
                raise PermissionError(0, "this user may not write there")
            if former := self._former_store(settings_path):
                self._take_notes_from(former)
        except OSError as error:
            raise InputError(
                f"{settings_path}: cannot keep the store in {self.directory}: {error.strerror}. "
                "Name a folder that you can write to as [store] directory"
            ) from error
        with contextlib.suppress(OSError):  # a service may not write beside its settings
            self.put_up_signpost(settings_path)

    def put_up_signpost(self, settings_path: Path) -> None:
        link, target = signpost(settings_path), self.directory.resolve()
        if link.is_symlink():
            link.unlink()
        if target != default_directory(settings_path).resolve():
            link.symlink_to(os.path.relpath(target, link.parent))

    def _former_store(self, settings_path: Path) -> "Store | None":
        """The store with which these settings last switched on, if [store] directory has changed since."""
        if self.has_note(LAST_GOOD_NOTE):
            return None
        path, stores = str(settings_path.resolve()), possible_stores(settings_path)
        return next((each for each in stores if each.read_note(LAST_GOOD_NOTE).get("path") == path), None)

    def _take_notes_from(self, former: "Store") -> None:
        """Move the notes here, so that a new folder forgets no fault, finding or instrument left on."""
        # The last good settings go last, since their presence marks the move as done.
        names = sorted(former.note_names(""), key=lambda name: name == LAST_GOOD_NOTE)
        for name in names:
            self.write_note(name, former.read_note(name))
        with contextlib.suppress(OSError), former.claimed():  # it may be read-only, or still in use
            for name in names:
                former.remove_note(name)

    def _hand_to_parents_owner(self) -> None:
        """Give a new folder to its parent's owner, so that one use of sudo locks nobody out."""
        if os.geteuid() == 0:
            parent = self.directory.parent.stat()
            with contextlib.suppress(OSError):
                os.chown(self.directory, parent.st_uid, parent.st_gid)

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        """Be the store's one owner. The kernel drops the lock however the process ends."""
        folder = os.open(self.directory, os.O_RDONLY | os.O_DIRECTORY)
        try:
            try:
                fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise AlreadyRunning(
                    f"pvpeak is already running on these settings, or on others that share {self.directory}. "
                    "`pvpeak status` asks it how it is doing"
                ) from None
            yield
        finally:
            os.close(folder)

    def fault(self) -> str | None:
        """Why a fault is latched. The file's presence is the latch, whatever has become of its text."""
        if not self.has_note(_FAULT_NOTE):
            return None
        return str(self.read_note(_FAULT_NOTE).get("reason") or "the reason was not saved")

    def latch_fault(self, reason: str) -> None:
        """Store the latch. Raises OSError unless it will outlive a power cut; its reason may not."""
        if not self.has_note(_FAULT_NOTE):
            (self.directory / _FAULT_NOTE).touch()  # an empty file fits on a full disk
        self._sync_folder()
        with contextlib.suppress(OSError):
            self.write_note(_FAULT_NOTE, {"reason": reason})

    def clear_fault(self) -> None:
        self.remove_note(_FAULT_NOTE)

    def note_names(self, prefix: str) -> list[str]:
        """The notes with this prefix. None are found in a store that is missing or closed to this user."""
        try:
            return sorted(path.name for path in self.directory.glob(f"{prefix}*.json"))
        except OSError:
            return []

    def has_note(self, name: str) -> bool:
        return os.path.lexists(self.directory / name)

    def read_note(self, name: str) -> dict[str, Any]:
        """A note's content. Empty if the note is missing, damaged or from another version."""
        try:
            note = json.loads((self.directory / name).read_bytes())
        except (OSError, ValueError, RecursionError):
            return {}
        return note if isinstance(note, dict) and note.get("version") == NOTE_VERSION else {}

    def write_note(self, name: str, note: dict[str, Any]) -> None:
        """Replace a note atomically, so that a power cut leaves the old one or the new."""
        draft = self.directory / f"{name}.new"
        draft.unlink(missing_ok=True)
        with draft.open("x") as file:
            json.dump({"version": NOTE_VERSION, **note}, file, indent=2)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.directory / name)
        self._sync_folder()

    def remove_note(self, name: str) -> None:
        if self.has_note(name):
            (self.directory / name).unlink()
            self._sync_folder()

    def _sync_folder(self) -> None:
        folder = os.open(self.directory, os.O_RDONLY | os.O_DIRECTORY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
